"""Feeds a bag through occupancy, decision and manager, the same way every time."""

import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path

from traffic_gdl.bags import run
from traffic_gdl.bags.files.reader import Bag
from traffic_gdl.bags.parameters import Parameters, settings
from traffic_gdl.bags.replay.configuration import Configuration, node_of
from traffic_gdl.bags.replay.feed import Feed, is_wanted
from traffic_gdl.bags.replay.page import ReplayPage
from traffic_gdl.bags.replay.results import Results
from traffic_gdl.bags.replay.retracing import Retracing, Tally
from traffic_gdl.bags.replay.roadside import Roadside
from traffic_gdl.bags.replay.sensing.sight import Sight
from traffic_gdl.bags.replay.untraced import Untraced
from traffic_gdl.errors import InputError
from traffic_gdl.perception.sensors import SensorSettings
from traffic_gdl.protocol.messages import Decision, Event, Odometry, Scan
from traffic_gdl.road.body import Body, Limits
from traffic_gdl.wire.convert import type_name
from traffic_gdl.wire.trace import DecisionTrace

VERSION = 1
_PERIOD = 0.05  # s between updates, as in the nodes
_LONGEST_SILENCE = 60.0  # s in a bag that are acted out; the rest of a longer one is skipped


@dataclass(frozen=True)
class Request:
    bag: Path
    out: Path
    scenario: str | None
    parameters: Parameters
    sensors: Sequence[str] | None
    """The only topics of odometry and lidars that may be used."""
    needs_trace: bool


@dataclass(frozen=True)
class Outcome:
    version: int
    whole: bool
    """Whether all of the bag could be read."""
    vehicles: list[str]
    seconds: float
    decisions: int
    check: Tally
    notes: list[str]
    unseen: dict[str, float]
    """The vehicles whose way ahead could not be seen, and for how many seconds."""


def replay(request: Request, say: Callable[[str], None]) -> Outcome:
    """Replays a bag and writes the results. `say` is told, once each, of faults in the bag and of what is assumed."""
    notes: list[str] = []

    def note(text: str) -> None:
        if text not in notes:
            notes.append(text)
            say(text)

    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        bag = stack.enter_context(closing(Bag(request.bag, partial(is_wanted, sensors=request.sensors), note)))
        described = bag.first(run.TOPIC)
        recorded = described and run.Run.read(described.data, bag.path)
        configuration = Configuration(recorded, request.scenario, request.parameters, scratch, note)
        feed = Feed(bag, configuration, note)
        _insist_on_content(request, bag, feed)
        scenario, title = configuration.scenario, f"Replay of {request.bag}"
        page = ReplayPage(scenario, title, has_manager=configuration.has_manager) if scenario else None
        results = stack.enter_context(closing(Results(request.out, page)))
        actors: list[Untraced | Roadside] = [Untraced(feed, configuration, results.tell, note)]
        if scenario:
            roadside = Roadside(scenario, configuration, feed.frames, scratch, results.tell)
            actors.append(stack.enter_context(closing(roadside)))
        else:
            note("without a scenario there is no road, so occupancy and the manager do not run")
        retracing = Retracing(configuration.traced_decider, results.note)
        sights = {name: _sight(feed, name) for name in feed.sources if feed.is_foreign(name)}
        seconds = round(_play(feed, actors, sights, retracing, results), 3)
        tally, unseen = retracing.finish(), _unseen(sights, note)
        outcome = Outcome(VERSION, bag.whole, list(feed.sources), seconds, results.decisions, tally, notes, unseen)
        results.conclude(asdict(outcome))
        return outcome


def _sight(feed: Feed, vehicle: str) -> Sight:
    given = feed.values(vehicle), node_of(vehicle, "decision")
    return Sight(settings(Body(), *given), settings(Limits(), *given), settings(SensorSettings(), *given))


def _unseen(sights: Mapping[str, Sight], note: Callable[[str], None]) -> dict[str, float]:
    found = {}
    for name, sight in sights.items():
        seconds, cause = sight.unseen()
        if cause:
            found[name] = round(seconds, 1)
            note(f"{name} cannot see ahead for {seconds:.1f} s, so a hazard would be missed: {cause}")
        if sight.is_always_empty:
            note(f"no scan of {name} has a single return; that counts as open road, but the lidar may have been dead")
    return found


def _insist_on_content(request: Request, bag: Bag, feed: Feed) -> None:
    for topic in request.sensors or ():
        if topic not in bag.topics:
            raise InputError(f"{bag.path}: has no odometry, scans or point clouds on '{topic}'")
    if bag.of_type(type_name(DecisionTrace)):
        return
    if not feed.sources:
        raise InputError(f"{bag.path}: {'holds no' if bag.whole else 'ends before its first'} nav_msgs/Odometry")
    if request.needs_trace:
        raise InputError(
            f"{bag.path}: has no NS/decision_trace to check against; "
            "`launch --record` records it, and a decision node publishes it with trace:=true"
        )


def _play(
    feed: Feed,
    actors: Sequence[Untraced | Roadside],
    sights: Mapping[str, Sight],
    retracing: Retracing,
    results: Results,
) -> float:
    """Gives every message to the actors, and returns the seconds from the first message to the last."""
    start = last = None
    for now, is_own, message in feed.messages():
        start = now if start is None else start
        for tick in _ticks(start, now if last is None else last, now):
            results.now = tick
            for actor in actors:
                actor.update(tick)
        last = results.now = now
        if is_own:
            retracing.receive(message, now)
        if isinstance(message, Event):
            results.tell(message)
        # A retraced decision comes too late for the page, which shows the recorded one instead.
        if isinstance(message, Odometry) or (
            isinstance(message, Decision) and feed.has(DecisionTrace, message.vehicle)
        ):
            results.show(message)
        if isinstance(message, Odometry | Scan) and message.vehicle in sights:
            sights[message.vehicle].receive(message, now)
        for actor in actors:
            actor.receive(message, now)
    return 0.0 if start is None or last is None else last - start


def _ticks(start: float, since: float, until: float) -> Iterator[float]:
    """The timer's beats from one message up to the next. One that falls on a message's time comes after it."""
    first, end = (-int((start - time + 1e-5) // _PERIOD) for time in (since, min(until, since + _LONGEST_SILENCE)))
    return (min(max(start + number * _PERIOD, since), until) for number in range(first, end))
