"""What the manager says of the traffic lights, and what it expects of human drivers because of them."""

from functools import lru_cache
from typing import NamedTuple

from traffic_gdl.planning.setup import Setup
from traffic_gdl.protocol.messages import SignalGroup
from traffic_gdl.road.graph import Arc, Road, hops
from traffic_gdl.road.signals.conflicts import movements_of
from traffic_gdl.road.signals.programs import AMBER, ASPECTS, GOING, RED, Signals

_STAYS_RED = 5.0  # s; a driver whose green comes sooner is reckoned with as if it had come
_SETTING_OFF = 3.0  # s of green, after which a driver who still stands is waiting for something else
_LONGEST_QUEUE = 30  # arcs


class Lights(NamedTuple):
    red: frozenset[Arc] = frozenset()
    """The arcs before which a driver has to stop, now and for a while."""
    queues: frozenset[str] = frozenset()
    """The waypoints at which a driver may stand in a queue for a signal, or wait for a gap behind one."""
    cycle: float = 0.0
    """The seconds for which one may stand there."""


NO_LIGHTS = Lights()


def lights_at(setup: Setup, now: float) -> Lights:
    if not (signals := setup.signals):
        return NO_LIGHTS
    red = (each for each in signals.groups if signals.next_showing(each, (*GOING, AMBER), now).time > now + _STAYS_RED)
    arcs = frozenset(arc for group in red for arc in signals.groups[group])
    return Lights(arcs, _queues(setup.road), signals.longest_cycle)


class Greens:
    """Knows at which stop lines a driver who stands is about to set off."""

    def __init__(self) -> None:
        self._stopped_at: dict[str, float] = {}

    def beginning(self, signals: Signals, now: float) -> dict[str, float]:
        """The seconds until the green, for each line where that comes soon or has only just come."""
        found: dict[str, float] = {}
        for group, arcs in signals.groups.items():
            wait = signals.next_showing(group, GOING, now).time - now
            if wait > 0:
                self._stopped_at[group] = now
            if wait <= _STAYS_RED and now - self._stopped_at.setdefault(group, now) <= _SETTING_OFF:
                found |= {line: min(wait, found.get(line, wait)) for line, _ in arcs}
        return found


def aspects_to_expect(signals: Signals, now: float) -> dict[str, str]:
    """What each group shows, or for a red that is about to end, what follows it."""
    aspects = signals.aspects(now)
    coming = {group: signals.next_showing(group, GOING, now) for group in aspects if aspects[group] == RED}
    return aspects | {group: each.aspect for group, each in coming.items() if each.time <= now + _STAYS_RED}


def published(signals: Signals, now: float) -> tuple[SignalGroup, ...]:
    found, waved = [], signals.waved_through(now)
    for group, aspect in signals.aspects(now).items():
        change = signals.next_showing(group, [each for each in ASPECTS if each != aspect], now)
        found.append(SignalGroup(group, aspect, change.aspect, change.time - now, group in waved))
    return tuple(found)


@lru_cache(maxsize=4)
def _queues(road: Road) -> frozenset[str]:
    backwards = [*(("", line) for line, _ in road.signals.group_of), *((b, a) for a, b in road.arcs)]
    before = (name for name, count in hops("", backwards).items() if 0 < count <= _LONGEST_QUEUE)
    return frozenset(before).union(start for way in movements_of(road).ways.values() for start, _ in way)
