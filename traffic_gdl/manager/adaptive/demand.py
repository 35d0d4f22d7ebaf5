"""Who is coming up to each stop line, and who is on the way through."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from traffic_gdl.manager.keep_out import may_be_vehicle
from traffic_gdl.manager.law.restraint import speed_of
from traffic_gdl.manager.precedence.reservation import Reservation
from traffic_gdl.manager.traffic import Traffic
from traffic_gdl.manager.ways import arc_along
from traffic_gdl.road.body import Limits
from traffic_gdl.road.design import design_length
from traffic_gdl.road.graph import Road
from traffic_gdl.road.signals.conflicts import movements_of
from traffic_gdl.road.speeds import passing_times, reachable

_USUAL = Limits()
_REACH = 25  # design lengths before a line, within which a vehicle counts
_DOUBT = 0.2  # s of its way by which a driver who seems too near to stop may do so all the same


class Call(NamedTuple):
    """A vehicle that is coming up to a stop line."""

    metres: float
    """From its nose to the line."""
    speed: float
    arrives: float
    """The seconds in which it would be there, with nothing to hold it up."""
    groups: frozenset[str]
    """Those by which it may go. A human's route is not known, so that is all of its line's."""
    is_human: bool
    stood: float = 0.0

    @property
    def can_stop(self) -> bool:
        return _USUAL.stopping_distance(self.speed, 0.0) < self.metres + self.speed * _DOUBT or not self.speed


class Passing(NamedTuple):
    """A vehicle that is past a signal, or a connected one that has been let past."""

    group: str
    seconds: float
    """Until it is through the junction."""
    is_human: bool = False


class Demand(NamedTuple):
    lanes: Mapping[str, list[Call]]
    """For each stop line, nearest first."""
    passing: list[Passing]


def demand_of(traffic: Traffic) -> Demand:
    lanes, passing = defaultdict(list), list[Passing]()
    for line, human in _humans(traffic):
        if isinstance(human, Passing):
            passing.append(human)
        else:
            lanes[line].append(human)
    road, group_of = traffic.setup.road, traffic.setup.signals.group_of
    for name, reservation in traffic.order.reservations.items():
        way, speed, length = reservation.way, speed_of(traffic, name), reservation.body.length
        for number, leg in enumerate(way.legs):
            if leg.arc not in group_of or (way.behind and not number):
                continue
            metres, limit = (way.begin(number) - reservation.progress) * way.path.step, road.limit(leg.arc)
            to_go = metres + movements_of(road).depth(leg.arc) + length / 2
            if reservation.granted > way.begin(number) + 1 and to_go > 0 and (speed or reservation.has_room):
                passing.append(Passing(group_of[leg.arc], _through(reservation, speed, to_go)))
            if -way.path.step <= metres <= _REACH * design_length(road):
                metres = max(metres - length / 2, 0.0)
                stood = traffic.now - traffic.vehicles[name].progressed_at if reservation.standing else 0.0
                groups = frozenset({group_of[leg.arc]})
                lanes[leg.arc[0]].append(
                    Call(metres, speed, _USUAL.time_for(metres, speed, limit), groups, False, stood)
                )
                break
    return Demand({line: sorted(calls, key=lambda each: each.metres) for line, calls in lanes.items()}, passing)


def _through(reservation: Reservation, speed: float, metres: float) -> float:
    """The seconds for so much of its way, with the bends of that."""
    path, limits, first = reservation.way.path, reservation.announcement.limits, reservation.progress
    allowed = np.append(speed, path.speeds(limits)[first + 1 : first + 2 + math.ceil(metres / path.step)])
    return float(passing_times(reachable(allowed, path.step, limits.acceleration), path.step)[-1])


def _humans(traffic: Traffic) -> Iterator[tuple[str, Call | Passing]]:
    road = traffic.setup.road
    car, groups, movements = design_length(road), _groups_at(road), movements_of(road)
    for known in (zone.known for zone in traffic.keep_out.zones if zone.known and not zone.approach):
        if not may_be_vehicle(road, known):
            continue
        here = (known.hull.centroid.x, known.hull.centroid.y)
        # A sensor may take the rear of one that stands for its front, and it would then never get its green.
        if (arc := arc_along(road, here, known.heading if known.speed else None)) is None:
            continue
        behind, ahead = arc
        lines = {line: metres + math.dist(here, road.waypoints[ahead]) for line, metres in _lines(road)[ahead].items()}
        if arc in road.signals.group_of:
            is_at_the_line = not known.speed and math.dist(here, road.waypoints[behind]) < car / 4
            lines = {behind: 0.0} if is_at_the_line else {}
        for first, way in movements.ways.items() if behind not in lines else ():
            if arc in way:
                to_go = movements.depth(first) - way[arc] + math.dist(here, road.waypoints[ahead]) + car / 2
                seconds = _USUAL.time_for(to_go, known.speed, road.limit(arc))
                yield first[0], Passing(road.signals.group_of[first], seconds, is_human=True)
        for line, metres in lines.items():
            metres = max(metres - car / 2 - known.speed * known.sighting.age, 0.0)
            arrives = _USUAL.time_for(metres, known.speed, road.limit((behind, ahead)))
            yield line, Call(metres, known.speed, arrives, groups[line], True, known.stood)


@lru_cache(maxsize=4)
def _groups_at(road: Road) -> dict[str, frozenset[str]]:
    found: dict[str, frozenset[str]] = defaultdict(frozenset)
    for (line, _), group in road.signals.group_of.items():
        found[line] |= {group}
    return found


@lru_cache(maxsize=4)
def _lines(road: Road) -> dict[str, dict[str, float]]:
    """For each waypoint, the next stop lines that its lane leads to, with the metres to them."""
    leading_to, found = defaultdict(list), defaultdict[str, dict[str, float]](dict)
    for arc in road.lane_arcs:
        if arc not in road.signals.group_of:
            leading_to[arc[1]].append(arc)
    for line in _groups_at(road):
        pending = [(0.0, line)]
        while pending:
            metres, name = heapq.heappop(pending)
            if line not in found[name] and metres <= _REACH * design_length(road):
                found[name][line] = metres
                for arc in leading_to[name]:
                    heapq.heappush(pending, (metres + road.length(arc), arc[0]))
    return found
