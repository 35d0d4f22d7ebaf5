"""Where human drivers have to wait: for a connected vehicle, by the lights or the priorities, and behind a queue."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import lru_cache

from traffic_gdl.manager.lifecycle import State
from traffic_gdl.manager.lights import aspects_to_expect
from traffic_gdl.manager.precedence.reservation import Reservation
from traffic_gdl.manager.traffic import Traffic
from traffic_gdl.manager.ways import Leader, extent
from traffic_gdl.perception.identities import KnownObject
from traffic_gdl.road.body import Pose
from traffic_gdl.road.graph import Arc, Road
from traffic_gdl.road.junctions.layout import layout_of
from traffic_gdl.road.signals.conflicts import movements_of
from traffic_gdl.road.signals.programs import AMBER, GIVE_WAY, GREEN

_SOON = 6  # lengths of a vehicle


def given_way_on(traffic: Traffic, reservation: Reservation) -> frozenset[Arc]:
    """The arcs on which a driver has to let that vehicle go first, at the next junction or the one that it is in."""
    road, signals, way = traffic.setup.road, traffic.setup.signals, reservation.way
    through = (
        (entry, clear) for entry, clear in way.crossings(traffic.order.junctions) if reservation.progress < clear
    )
    entry, clear = next(through, (0, 0))
    arcs = [leg.arc for leg in way.legs[max(entry - 1, 0) : way.legs_begun(clear)]]
    if not (groups := [signals.group_of[arc] for arc in arcs if arc in signals.group_of]):
        return frozenset(other for arc in arcs for other in _yielding_to(road).get(arc, ()))
    aspects = aspects_to_expect(signals, traffic.now)
    if all(aspects[group] == GREEN for group in groups):
        giving_way = {group for group in aspects if aspects[group] == GIVE_WAY}
    elif all(aspects[group] == AMBER for group in groups):  # One who turns on amber still lets oncoming traffic pass.
        giving_way = {each for each in _giving_way_to(road)[groups[0]] if aspects[each] in (GIVE_WAY, AMBER)}
    else:
        return frozenset()
    firsts = (arc for group in giving_way for arc in signals.groups[group])
    return frozenset(arc for first in firsts for arc in movements_of(road).own_ways.get(first, ()))


def leaders(traffic: Traffic, objects: Sequence[KnownObject]) -> list[Leader]:
    """The drivers who stand, and the connected vehicles that have to stop soon.

    Else two of ours that face each other would each wait for the drivers who close up behind the other.
    """
    if not any(each.is_vehicle and each.speed for each in objects):
        return []
    found = []
    for each in objects:
        if each.is_vehicle and not each.speed and each.heading is not None:
            rear = _rear(Pose(each.hull.centroid.x, each.hull.centroid.y, each.heading), extent(each.hull)[0])
            found.append(Leader(rear, rear))
    for name, reservation in traffic.order.reservations.items():
        path, furthest = reservation.way.path, reservation.granted
        is_near = (furthest - reservation.progress) * path.step <= _SOON * reservation.body.length
        if is_near and not reservation.backs and traffic.vehicles[name].state is State.PLANNED:
            ends = (path.pose(each * path.step) for each in (reservation.progress, furthest))
            found.append(Leader(*(_rear(each, reservation.body.length) for each in ends)))
    return found


def _rear(pose: Pose, length: float) -> Pose:
    return Pose(pose.x - length / 2 * math.cos(pose.yaw), pose.y - length / 2 * math.sin(pose.yaw), pose.yaw)


@lru_cache(maxsize=4)
def _giving_way_to(road: Road) -> dict[str, frozenset[str]]:
    """For each signal group, those that give way to it whenever both go."""
    phases = (phase for program in road.signals.programs.values() for phase in program.phases)
    pairs = {(first, second) for phase in phases for first in phase.green for second in phase.give_way}
    return {
        group: frozenset(second for first, second in pairs if first == group and (second, first) not in pairs)
        for group in road.signals.groups
    }


@lru_cache(maxsize=4)
def _in_junctions(road: Road) -> frozenset[Arc]:
    return frozenset(arc for junction in layout_of(road) for arc in junction.arcs)


@lru_cache(maxsize=4)
def _yielding_to(road: Road) -> dict[Arc, list[Arc]]:
    """With each arc that gives way go those before it in the junction, as far as they lead nowhere else."""
    found, leading_to, listed = defaultdict[Arc, list[Arc]](list), defaultdict(list), set(road.priorities)
    onward = Counter(start for start, _ in road.lane_arcs)
    for arc in _in_junctions(road):
        leading_to[arc[1]].append(arc)
    for arc, other in road.priorities:
        if (other, arc) not in listed:
            found[arc].append(other)
            while len(before := leading_to[other[0]]) == 1 and onward[other[0]] == 1 and before[0] not in found[arc]:
                found[arc].append(other := before[0])
    return found
