"""All that an audit goes by, and the file in which a run's folder keeps what its tracks do not say."""

import json
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, field, replace
from pathlib import Path

from traffic_gdl.audit.signals import Signals
from traffic_gdl.audit.tracks import Track
from traffic_gdl.errors import InputError
from traffic_gdl.law.checks import traffic_rules
from traffic_gdl.planning.schedule import Schedule
from traffic_gdl.planning.setup import Setup
from traffic_gdl.protocol.messages import Event
from traffic_gdl.protocol.plan import Player
from traffic_gdl.road.body import Body, Limits
from traffic_gdl.road.file import load_road, road_text
from traffic_gdl.road.signals.shown import AdaptiveSignals, Showing

VERSION = 1


@dataclass(frozen=True)
class Record:
    setup: Setup
    vehicles: Mapping[str, tuple[Player, Limits]]
    """Those with a radio. The rules know of no others."""
    signals: Signals = field(default_factory=Signals)
    origin: float = 0.0
    """What the nodes' clock read at the time 0 of the tracks."""
    tracks: Sequence[Track] = ()
    events: Sequence[Event] = ()

    def with_lights_as_shown(self, until: float) -> "Record":
        """If a manager has been heard, its setup then has what the lights showed, up to that time of the tracks."""
        if (heads := self.signals.heads) is None:
            return self
        heads.advance(self.origin + until)
        return replace(self, setup=replace(self.setup, signals=heads.shown))


def setting_text(record: Record) -> str:
    """The record without its tracks and events. The road and the rules are in the formats of a user's files."""
    setup, signals = record.setup, record.signals
    vehicles = [[astuple(player)[:5], astuple(can)[:3], can.top_speed] for player, can in record.vehicles.values()]
    stored = {
        "version": VERSION,
        "road": road_text(setup.road),
        "rules": setup.rule_texts,
        "tick": setup.tick_seconds,
        "closed": sorted(setup.closed),
        "authorised": sorted(setup.authorised),
        "scheduled": setup.schedule.has_actions,
        "periods": setup.periods,
        "sizes": [astuple(size) for size in setup.sizes],
        "vehicles": vehicles,
        "origin": record.origin,
        "signals_are_on": bool(setup.signals),
        "signals": signals.changes,
        "ticks": signals.ticks,
        "priorities": signals.priorities,
    }
    if isinstance(setup.signals, AdaptiveSignals):
        stored["lights"] = [[time, aspects, sorted(waved)] for time, aspects, waved in setup.signals.showings]
    return json.dumps(stored) + "\n"


def read_setting(path: Path) -> Record:
    try:
        stored = json.loads(path.read_text(encoding="utf-8-sig"))
        if (version := stored["version"]) != VERSION:
            raise InputError(f"{path}: is of version {version}, and this release reads version {VERSION}")
        with tempfile.TemporaryDirectory() as scratch:
            (road_file := Path(scratch, "road.yaml")).write_text(stored["road"], encoding="utf-8")
            road = load_road(road_file)
        texts = tuple((str(name), str(text)) for name, text in stored["rules"])
        setup = Setup(
            road,
            traffic_rules(texts, str(path)),
            float(stored["tick"]),
            closed=frozenset((a, b) for a, b in stored["closed"]),
            schedule=Schedule(once={0: "noop"} if stored["scheduled"] else {}),  # Its effects are in the signals.
            authorised=frozenset(stored["authorised"]),
            sizes=tuple(Body(*size) for size in stored["sizes"]),
            periods={name: [(float(a), float(b)) for a, b in spans] for name, spans in stored["periods"].items()},
            rule_texts=texts,
        )
        setup = replace(setup, signals=road.signals) if stored.get("signals_are_on") else setup
        if "lights" in stored:
            groups, programs = road.signals.groups, road.signals.programs
            showings = [
                Showing(
                    float(time), {group: str(aspects[group]) for group in groups}, frozenset(groups).intersection(waved)
                )
                for time, aspects, waved in stored["lights"]
            ]
            setup = replace(setup, signals=AdaptiveSignals(groups, programs, showings))
        vehicles = {
            traits[0]: (Player(*traits), replace(Limits(*map(float, limits)), top_speed=float(top_speed)))
            for traits, limits, top_speed in stored["vehicles"]
        }
        signals = Signals(
            [(float(time), None if shown is None else tuple(map(tuple, shown))) for time, shown in stored["signals"]],
            [float(time) for time in stored["ticks"]],
            [(float(time), is_added, tuple(names)) for time, is_added, names in stored["priorities"]],
        )
        return Record(setup, vehicles, signals, float(stored["origin"]))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path}: is damaged; --scenario gives the road and the rules instead") from None
