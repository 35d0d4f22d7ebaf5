"""One vehicle's course, and the way that it takes through each junction."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from traffic_gdl.errors import InputError
from traffic_gdl.planning.route import Route
from traffic_gdl.protocol.plan import Move, Plan
from traffic_gdl.road.body import Body, Pose
from traffic_gdl.road.graph import Arc, Road, shortest_route
from traffic_gdl.road.path import standing
from traffic_gdl.unmanaged.right_of_way.assumptions import SharedAssumptions
from traffic_gdl.unmanaged.right_of_way.junction import SurveyedJunction, SweptWay, junctions


@dataclass(frozen=True)
class Passage:
    swept: SweptWay
    offset: float
    """A distance along the course, less the same place's distance along the swept way."""

    @property
    def wait(self) -> float:
        return self.offset + self.swept.lines.wait

    @property
    def end(self) -> float:
        return self.offset + self.swept.end


@dataclass(frozen=True)
class Itinerary:
    route: Route
    passages: tuple[Passage, ...]

    def passages_after(self, progress: float) -> list[Passage]:
        """The passages that are not yet over. One is over at the latest when the vehicle is at the next one's line."""
        lines = [*(each.wait - each.swept.body.margin for each in self.passages[1:]), math.inf]
        return [each for each, line in zip(self.passages, lines, strict=False) if progress < min(each.end, line)]


@dataclass(frozen=True)
class Chart:
    """The road as vehicles use it where there is no manager."""

    road: Road
    closed: frozenset[Arc]
    assumptions: SharedAssumptions
    sight: float
    """How far simulated sensors see. A vehicle goes by what its own sensor says."""

    @property
    def arcs(self) -> tuple[Arc, ...]:
        return tuple(arc for arc in self.road.lane_arcs if arc not in self.closed)

    @property
    def junctions(self) -> tuple[SurveyedJunction, ...]:
        return junctions(self.road, self.arcs, self.assumptions)

    def itinerary(self, body: Body, start: str, destination: str, via: tuple[str, ...] = ()) -> Itinerary:
        return _itinerary(self, body, start, destination, via)

    def rejoining(self, itinerary: Itinerary, body: Body, pose: Pose, progress: float) -> Itinerary:
        """The rest of the itinerary, from a pose that is off its course."""
        route = itinerary.route
        behind, ahead, *rest = route.waypoints[max(route.legs_begun(route.path.index(progress)) - 1, 0) :]
        return _along(self, Route(standing(self.road, body, pose), ahead, behind), body, rest)


@lru_cache(maxsize=256)
def _itinerary(chart: Chart, body: Body, start: str, destination: str, via: tuple[str, ...]) -> Itinerary:
    road, waypoints = chart.road, shortest_route(start, destination, chart.arcs, via)
    if waypoints is None:
        raise InputError(f"no open arcs lead from '{start}' to '{destination}' without a change of lane")
    yaw = road.heading((start, waypoints[1])) if len(waypoints) > 1 else 0.0
    return _along(chart, Route(standing(road, body, Pose(*road.waypoints[start], yaw)), start), body, waypoints[1:])


def _along(chart: Chart, start: Route, body: Body, waypoints: Sequence[str]) -> Itinerary:
    route = start.continued(chart.road, body, Plan("", tuple(Move(0, name) for name in waypoints)), 0)
    passages: list[Passage] = []
    for junction in chart.junctions:
        # By their numbers, since a route with a loop has an arc more than once.
        to_cover = {number: arc for number, arc in enumerate(pairwise(route.waypoints)) if arc in junction.arcs}
        for swept in junction.swept_ways(chart.assumptions.recognise(body)) if to_cover else ():
            for shift in _alignments(route.waypoints, swept.way.waypoints):
                first, last = (max(shift + place[0], 0) for place in (swept.way.start, swept.way.end))
                if covered := [n for n, arc in to_cover.items() if first <= n <= last and arc in swept.way.arcs]:
                    to_cover = {number: arc for number, arc in to_cover.items() if number not in covered}
                    passages.append(_passage(route, swept, shift))
        if to_cover and not start.behind:
            raise InputError(
                f"its route from '{min(to_cover.values())[0]}' is part of no way through the junction there"
            )
    return Itinerary(route, tuple(sorted(passages, key=lambda passage: passage.end)))


def _alignments(route: Sequence[str], way: Sequence[str]) -> Iterator[int]:
    """Each number by which the way's waypoints can be shifted along the route, so that the two agree."""
    for shift in range(2 - len(way), len(route) - 1):
        if all(a == b for a, b in zip(route[max(shift, 0) :], way[max(-shift, 0) :], strict=False)):
            yield shift


def _passage(route: Route, swept: SweptWay, shift: int) -> Passage:
    """Lines a swept way up with a route, at a waypoint near the junction's start, since that is where the lines are."""
    shared = [number for number in range(len(swept.marks)) if 0 < number + shift <= len(route.legs)]
    number = min(shared, key=lambda each: abs(swept.marks[each] * swept.path.step - swept.start))
    along, path = swept.marks[number] * swept.path.step, route.path
    about = route.ends[number + shift - 1] * path.step
    return Passage(swept, path.progress(swept.path.pose(along), about - 2 * path.step, about + 2 * path.step) - along)


def find_on(itinerary: Itinerary, body: Body, pose: Pose) -> float:
    """The progress of a vehicle that may be anywhere along its course."""
    path = itinerary.route.path
    x, y, yaw = path.poses.T
    askew = np.abs((yaw - pose.yaw + math.pi) % math.tau - math.pi)
    about = float((np.hypot(x - pose.x, y - pose.y) + body.radius * askew).argmin()) * path.step
    return path.progress(pose, about - path.step, about + path.step)
