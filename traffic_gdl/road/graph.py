"""Waypoints and the links between them."""

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from statistics import median
from typing import Literal, NamedTuple

import numpy as np
import shapely

from traffic_gdl.road.body import Body, Floats, Indices, Pose
from traffic_gdl.road.crossings import Crossing
from traffic_gdl.road.signals.programs import Signals

Arc = tuple[str, str]
Point = tuple[float, float]


class Guidance(NamedTuple):
    """How a road that guides its vehicles moves one body along a route, on from the pose that it has."""

    poses: Floats
    """The poses after the first, one for each `step` of the body."""
    speed_limits: Floats
    """The speed limit at the first pose, and then at each of `poses`."""
    passed: Indices
    """The number of steps to each waypoint of the route after the first."""


@dataclass(frozen=True, eq=False)
class Road:
    waypoints: Mapping[str, Point]
    arcs: tuple[Arc, ...]
    edges: tuple[Arc, ...]
    """Every physically possible link, once in each direction. The arcs are among them."""
    priorities: tuple[tuple[Arc, Arc], ...]
    """Pairs of an arc and one that gives way to it."""
    speed_limit: float
    """The speed limit of every link that has none of its own."""
    speed_limits: Mapping[Arc, float] = field(default_factory=dict)
    shapes: Mapping[Arc, tuple[Point, ...]] = field(default_factory=dict)
    """The points that a link passes between its waypoints, if it is not straight. One direction serves for both."""
    lane_changes: frozenset[Arc] = frozenset()
    """The arcs that lead from one lane into the one beside it."""
    drives_on: Literal["right", "left"] = "right"
    ways_in: tuple[str, ...] = ()
    """The entries, where the arcs alone do not tell them."""
    ways_out: tuple[str, ...] = ()
    zones: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Named sets of waypoints, for the rules to speak of."""
    signals: Signals = field(default_factory=Signals)
    """The traffic lights that it has, whether or not a scenario switches them on."""
    crossings: Mapping[str, Crossing] = field(default_factory=dict)
    """Those for pedestrians."""

    @cached_property
    def top_speed(self) -> float:
        return max(self.limit(edge) for edge in self.edges)

    @cached_property
    def tick_seconds(self) -> float:
        """The time that a typical arc takes at its speed limit."""
        return median(self.length(arc) / self.limit(arc) for arc in self.arcs)

    @cached_property
    def spacing(self) -> float:
        """The length of a typical arc."""
        return median(self.length(arc) for arc in self.arcs)

    @cached_property
    def lane_arcs(self) -> tuple[Arc, ...]:
        """The arcs that keep to a lane: all but the lane changes."""
        return tuple(arc for arc in self.arcs if arc not in self.lane_changes)

    @cached_property
    def entries(self) -> tuple[str, ...]:
        """The waypoints at which traffic comes from beyond the map."""
        return self.ways_in or _outermost(self.arcs)

    @cached_property
    def exits(self) -> tuple[str, ...]:
        """The waypoints at which the road goes on beyond the map."""
        return self.ways_out or _outermost([(b, a) for a, b in self.arcs])

    def destinations(self, start: str) -> list[str]:
        """The exits that arcs lead to from a waypoint, without passing where other traffic enters."""
        others = set(self.entries) - {start}
        reached = hops(start, (arc for arc in self.arcs if arc[0] not in others))
        return [name for name in self.exits if name != start and name in reached]

    def length(self, arc: Arc) -> float:
        return sum(math.dist(a, b) for a, b in pairwise(self.shape(arc)))

    def limit(self, arc: Arc) -> float:
        return self.speed_limits.get(arc, self.speed_limit)

    def shape(self, arc: Arc) -> list[Point]:
        """The line of a link, from its start to its end."""
        start, end = arc
        between = self.shapes[arc] if arc in self.shapes else self.shapes.get((end, start), ())[::-1]
        return [self.waypoints[start], *between, self.waypoints[end]]

    def line(self, route: Sequence[str]) -> tuple[Floats, list[int]]:
        """The points along a route, and the index among them of each of its waypoints."""
        points, marks = [self.waypoints[route[0]]], [0]
        for arc in pairwise(route):
            points += self.shape(arc)[1:]
            marks.append(len(points) - 1)
        return np.array(points, dtype=float), marks

    def heading(self, arc: Arc) -> float:
        """The direction of a link at its start."""
        (ax, ay), (bx, by) = self.shape(arc)[:2]
        return math.atan2(by - ay, bx - ax)

    def final_heading(self, arc: Arc) -> float:
        (ax, ay), (bx, by) = self.shape(arc)[-2:]
        return math.atan2(by - ay, bx - ax)

    def points(self, names: Iterable[str]) -> Floats:
        return np.array([self.waypoints[name] for name in names], dtype=float).reshape(-1, 2)

    def route(self, start: str, destination: str, via: Sequence[str] = ()) -> list[str] | None:
        """A way with the fewest moves: along arcs if there is one, and else along edges."""
        along_arcs = shortest_route(start, destination, self.arcs, via)
        return along_arcs or shortest_route(start, destination, self.edges, via)

    def guide(self, body: Body, pose: Floats, route: Sequence[str]) -> Guidance | None:
        """How the road moves a body along a route, from a pose on its first arc. None means that vehicles steer.

        A road whose vehicles are moved in some other way overrides this, and their limits are `on_rails`.
        """
        return None

    def locate(self, pose: Pose, destination: str | None = None) -> tuple[str | None, str]:
        """Finds a vehicle on the road: the waypoint that it has left, and the one that it is at or comes to next.

        The first is None if it stands on a waypoint.

        Where lanes have only just parted, it is taken to be on one that leads to its destination, with no detour.
        """
        here, close = shapely.Point(pose.x, pose.y), self.spacing / 8
        tree = self.edge_lines
        reach = here.distance(tree.geometries[tree.nearest(here)]) + 1.5 * self.spacing
        nearby = np.sort(tree.query(shapely.box(pose.x - reach, pose.y - reach, pose.x + reach, pose.y + reach)))
        lines, edges = tree.geometries[nearby], [self.edges[index] for index in nearby]
        off, along = shapely.distance(lines, here), shapely.line_locate_point(lines, here)
        behind, ahead = (
            shapely.get_coordinates(shapely.line_interpolate_point(lines, np.maximum(along + step, 0)))
            for step in (-close, close)
        )
        askew = 1 - np.cos(np.arctan2(*(ahead - behind).T[::-1]) - pose.yaw)
        unusual = np.where([edge in self._arc_set for edge in edges], 0.0, 1.0)
        unusual += np.where([edge in self.lane_changes for edge in edges], 0.02, 0.0)
        if destination is not None:
            to_go = hops(destination, [(b, a) for a, b in self.arcs])
            leads_away = [b not in to_go or to_go[b] > to_go.get(a, math.inf) for a, b in edges]
            unusual += np.where(leads_away, 0.25, 0.0)
        best = int((off + self.spacing * (askew + unusual) / 2).argmin())
        # Lanes cross and overlap, so a waypoint of another lane may be nearer than those of its own.
        names = edges[best] if off[best] < close else [name for edge in edges for name in edge]
        gap, nearest = min((math.dist(self.waypoints[name], (pose.x, pose.y)), name) for name in names)
        return (None, nearest) if gap < close else edges[best]

    @cached_property
    def edge_lines(self) -> shapely.STRtree:
        return shapely.STRtree([shapely.LineString(self.shape(edge)) for edge in self.edges])

    @cached_property
    def _arc_set(self) -> frozenset[Arc]:
        return frozenset(self.arcs)


def both_ways(links: Iterable[Arc]) -> tuple[Arc, ...]:
    return tuple(dict.fromkeys(edge for a, b in links for edge in ((a, b), (b, a))))


def hops(start: str, links: Iterable[Arc]) -> dict[str, int]:
    """The fewest moves from `start` to each waypoint that the links lead to."""
    following = defaultdict(list)
    for a, b in links:
        following[a].append(b)
    found, pending = {start: 0}, deque([start])
    while pending:
        here = pending.popleft()
        for there in following[here]:
            if there not in found:
                found[there] = found[here] + 1
                pending.append(there)
    return found


def shortest_route(start: str, destination: str, links: Sequence[Arc], via: Sequence[str] = ()) -> list[str] | None:
    """The waypoints of a way with the fewest moves, which passes those of `via` in their order."""
    route = [start]
    for end in (*via, destination):
        to_go = hops(end, [(b, a) for a, b in links])
        if route[-1] not in to_go:
            return None
        nearer = {a: b for a, b in reversed(links) if b in to_go and to_go[b] < to_go[a]}
        while route[-1] != end:
            route.append(nearer[route[-1]])
    return route


def turnings(route: Sequence[str], links: Iterable[Arc]) -> set[Arc]:
    """Those of the links that lead off a route."""
    return {link for link in links if link[0] in route}.difference(pairwise(route))


def still_to_pass(via: tuple[str, ...], passed: Iterable[str]) -> tuple[str, ...]:
    """What is left of `via` for a vehicle that has been at these waypoints, in this order."""
    for waypoint in passed if via else ():
        via = via[1:] if via[:1] == (waypoint,) else via
    return via


def _outermost(arcs: Iterable[Arc]) -> tuple[str, ...]:
    """Waypoints that arcs lead from, and that none lead to but by turning back."""
    leads_to, comes_from = defaultdict(set), defaultdict(set)
    for a, b in arcs:
        leads_to[a].add(b)
        comes_from[b].add(a)
    return tuple(a for a, ends in leads_to.items() if not comes_from[a] or (len(ends) == 1 and comes_from[a] == ends))
