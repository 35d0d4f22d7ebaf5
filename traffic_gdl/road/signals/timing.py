"""The times that signals need, and a safe program for the groups that have none."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations_with_replacement, count, product

from traffic_gdl.road.design import design_length
from traffic_gdl.road.graph import Arc, Road, both_ways, hops
from traffic_gdl.road.signals.conflicts import Movements, movements_of
from traffic_gdl.road.signals.programs import Phase, Program

_GREEN = 20.0  # s
_REACTION, _BRAKING = 1.0, 3.5  # s and m/s², of a driver who sees amber
_NOTICE, _LEAST_CROSSING = 3.5, 2.0  # s
_TURNING = 1.8  # design lengths a second
_CLEARING = 0.7  # of the speed limit, at which the last vehicle of a phase is taken to cross


def amber_for(road: Road, arcs: Iterable[Arc]) -> float:
    """The seconds in which a driver at the speed limit can either stop at these signals, or pass them."""
    starts = {start for start, _ in arcs}
    fastest = max((road.limit(arc) for arc in road.arcs if not starts.isdisjoint(arc)), default=0.0)
    return _REACTION + fastest / (2 * _BRAKING)


def with_made_up_programs(road: Road) -> Road:
    """Groups that have to do with each other get one program. Those of one lane are always on together."""
    signals = road.signals
    groups = [group for group in signals.groups if group not in signals.program_of]
    if not groups:
        return road
    starts = {group: {start for start, _ in signals.groups[group]} for group in groups}
    in_one_lane = [(a, b) for a, b in product(groups, groups) if not starts[a].isdisjoint(starts[b])]
    movements, programs = movements_of(road), dict(signals.programs)
    names = (name for number in count(1) if (name := f"made_up{number}") not in programs)
    for junction in _connected(groups, [*in_one_lane, *movements.conflicting_groups]):
        stages = _stages(movements, list(_connected(junction, in_one_lane)))
        programs[next(names)] = Program(tuple(_phase(road, movements, stage) for stage in stages))
    return replace(road, signals=replace(signals, programs=programs))


def _connected(groups: Sequence[str], links: Iterable[tuple[str, str]]) -> Iterator[list[str]]:
    joined, left = both_ways(filter(set(groups).issuperset, links)), list(groups)
    while left:
        reached = hops(left[0], joined)
        yield [group for group in left if group in reached]
        left = [group for group in left if group not in reached]


def _stages(movements: Movements, units: Sequence[list[str]]) -> Iterator[list[str]]:
    """Each begins with groups that have had no turn yet, and has all others that can go with those."""
    served: list[list[str]] = []
    while waiting := [unit for unit in units if unit not in served]:
        stage: list[str] = []
        for unit in [*waiting, *served]:
            if all(_go_together(movements, *pair) for pair in product(unit, stage)):
                stage += unit
                served = served if unit in served else [*served, unit]
        yield stage


def _go_together(movements: Movements, one: str, other: str) -> bool:
    is_free = (one, other) not in movements.conflicting_groups
    return is_free or _waits_for_oncoming(movements, one, other) or _waits_for_oncoming(movements, other, one)


def _waits_for_oncoming(movements: Movements, group: str, other: str) -> bool:
    pairs = movements.conflicting_groups[group, other]
    return all(movements.turns_across(arc) and movements.is_oncoming(arc, theirs) for arc, theirs in pairs)


def _phase(road: Road, movements: Movements, stage: Collection[str]) -> Phase:
    """Of two that conflict, the one that turns across gives way. Where neither does, both do."""
    yielding = set()
    for one, other in combinations_with_replacement(stage, 2):
        if (one, other) in movements.conflicting_groups:
            turning = {a for a, b in ((one, other), (other, one)) if _waits_for_oncoming(movements, a, b)}
            yielding |= turning or {one, other}
    arcs = [arc for group in stage for arc in road.signals.groups[group]]
    clearing = ((movements.depth(arc) + design_length(road)) / (_CLEARING * road.limit(arc)) for arc in arcs)
    return Phase(
        _GREEN,
        tuple(group for group in stage if group not in yielding),
        tuple(group for group in stage if group in yielding),
        amber=max(float(math.ceil(amber_for(road, arcs))), Phase.amber),
        clearance=max(float(math.ceil(max(clearing))), Phase.clearance),
    )


def lead_for(road: Road, program: Program) -> float:
    """The seconds before a human driver gets to the line, from which adaptive signals have to know of that one.

    That is the time for a vehicle which can no longer stop to get through the junction, and the driver's own notice.
    """
    arcs = (arc for group in program.groups for arc in road.signals.groups[group])
    crossing = max(movements_of(road).depth(arc) for arc in arcs) / (_TURNING * design_length(road))
    return _NOTICE + max(crossing, _LEAST_CROSSING)
