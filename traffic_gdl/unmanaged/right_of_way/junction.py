"""One junction as every vehicle works it out from the map: its lines, and where bodies on its ways touch."""

import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import accumulate, product
from operator import or_
from typing import NamedTuple

import numpy as np
import shapely

from traffic_gdl.errors import InputError
from traffic_gdl.road.body import REACTION, Body, Floats, Limits, Pose
from traffic_gdl.road.graph import Arc, Road
from traffic_gdl.road.junctions.finding import find_junctions
from traffic_gdl.road.junctions.junction import MIRRORED, Junction
from traffic_gdl.road.junctions.lanes import steer
from traffic_gdl.road.space import reserved_poses
from traffic_gdl.road.speeds import lost_to_jerk, passing_times, reachable
from traffic_gdl.road.sweep import Sweep
from traffic_gdl.unmanaged.right_of_way.assumptions import NOTICE, SharedAssumptions
from traffic_gdl.unmanaged.right_of_way.conflict_zone import ConflictZone
from traffic_gdl.unmanaged.right_of_way.star import STAR4

_SWING = 4  # lengths, at most, that a body takes to come back into its lane


@dataclass(frozen=True)
class Lines:
    """The lines before a junction, as distances along any way from one lane, for the centre of one size of body."""

    wait: float
    """Where the vehicle stops to give way."""
    verge: float
    """A vehicle that stands beyond here could commit before another has had notice."""
    commit: float
    """The last place at which the body touches no way from another lane."""


class FreeRun(NamedTuple):
    """How a vehicle goes on if nothing is in its way. The arrays are of one length."""

    times: Floats
    distances: Floats
    stops: Floats
    """At each time, the furthest distance that the vehicle has so far needed for stopping."""
    last_speed: float


class SweptWay:
    """A way as one size of body drives it. Distances count from the beginning of the lane that leads in."""

    def __init__(self, junction: "SurveyedJunction", number: int, body: Body) -> None:
        self.junction, self.number, self.body = junction, number, body
        self.way = way = junction.ways[number]
        self.lane = junction.lanes.index(way.entry)
        self.turn = junction.turns[number]
        self.path, self.marks = steer(junction.road, body, way.waypoints)
        self.approach, self.start, self.exit = (
            min(self.marks[waypoint] * body.step + beyond, self.path.last * body.step)
            for waypoint, beyond in (way.approach, way.start, way.end)
        )
        # A turn swings wide, and so may be across other lanes well beyond the place at which lanes touch.
        self.end = self.exit + self._swing()
        self._first = self.path.index(
            max(self.start - (_SWING + 2) * junction.assumptions.largest.length, self.approach)
        )
        self._last = self.path.index(self.end)
        limits = junction.assumptions.limits
        poses, indices = reserved_poses(self.path, body, limits, float(self.path.speeds(limits)[0]))
        within = (indices >= self._first) & (indices <= self._last)
        self._poses, self._indices = poses[within], indices[within]
        self._sweep = Sweep(body.padded(), self._poses, self._indices)
        self.conflict_zone = cache(self._conflict_zone)

    @cached_property
    def lines(self) -> Lines:
        swept_ways, body = self.junction.swept_ways, self.body
        rivals = [
            each for size in self.junction.assumptions.sizes for each in swept_ways(size) if each.lane != self.lane
        ]
        zones = (own.conflict_zone(rival) for own in swept_ways(body) if own.lane == self.lane for rival in rivals)
        commit = min((each.start for each in zones if each), default=self.start) - body.step
        verge = commit - self.junction.assumptions.reach(0.0, NOTICE)
        return Lines(verge - body.margin, verge, commit)

    @cached_property
    def clear(self) -> float:
        """The distance at which the body is out of the way of all that is bound for other lanes."""
        junction = self.junction
        others = (each for size in junction.assumptions.sizes for each in junction.swept_ways(size))
        zones = (self.conflict_zone(other) for other in others if other.way.exit != self.way.exit)
        return max((each.until for each in zones if each), default=self.start)

    def ahead(self, distance: float) -> int:
        """The STAR relations to the junction's centre of all that the body has yet to cover in it."""
        index = max(self.path.index(distance) - self._first, 0)
        return self._ahead[index] if index < len(self._ahead) else 0

    def speed(self, distance: float) -> float:
        """The highest speed that any vehicle has at this distance."""
        return float(self.path.speeds(self.junction.assumptions.limits)[self.path.index(distance)])

    def free_run(self, distance: float, speed: float, limits: Limits) -> FreeRun:
        first, step = min(self.path.index(distance), self._last), self.path.step
        allowed = np.append(speed, self.path.speeds(limits)[first + 1 : self._last + 1])
        speeds = reachable(allowed, step, limits.acceleration)
        times = passing_times(speeds, step)
        times[1:] += lost_to_jerk(speeds, limits)
        distances = distance + step * np.arange(len(times))
        stops = distances + self.junction.assumptions.limits.stopping_distance(speeds, REACTION)
        return FreeRun(times, distances, np.maximum.accumulate(stops), float(speeds[-1]))

    def _swing(self) -> float:
        """The distance beyond the junction until the body is where it would be had it come along that lane."""
        waypoints, body = self.way.waypoints[self.way.end[0] :], self.body
        room = min(_SWING * body.length, self.path.last * body.step - self.exit)
        if len(waypoints) < 2:
            return 0.0
        lane = steer(self.junction.road, body, waypoints)[0]
        for beyond in np.arange(0.0, room, body.step).tolist():
            pose, about = self.path.pose(self.exit + beyond), self.way.end[1] + beyond
            nearest = lane.pose(lane.progress(pose, about - body.length, about + body.length))
            if body.displacement(pose, nearest) <= body.margin / 2:
                return float(beyond)
        return room

    @cached_property
    def _ahead(self) -> list[int]:
        covered = [0] * (self._last + 1 - self._first)
        for corners, index in zip(self.body.padded().corners(self._poses).tolist(), self._indices, strict=True):
            covered[index - self._first] |= STAR4.covered(self.junction.centre, corners)
        return list(accumulate(covered[::-1], or_))[::-1]

    def _conflict_zone(self, other: "SweptWay") -> ConflictZone | None:
        # It is worked out from the side of the longer body, which has fewer poses. Both sides then agree exactly.
        if (self.body, self.number) < (other.body, other.number):
            theirs = other.conflict_zone(self)
            return theirs.swapped() if theirs else None
        (overlap,) = self._sweep.overlaps([other._sweep])
        return ConflictZone.of(overlap, self.body.step, other.body.step) if len(overlap.mine) else None


class SurveyedJunction(Junction):
    """A junction with its ways swept by each size of body, and with the law that holds there."""

    def __init__(self, junction: Junction, assumptions: SharedAssumptions) -> None:
        super().__init__(junction.road, junction.arcs, junction.ways)
        self.assumptions = assumptions
        self.swept_ways = lru_cache(64)(lambda body: tuple(SweptWay(self, n, body) for n in range(len(self.ways))))
        self._is_surveyed = False
        self.match = lru_cache(256)(self._match)
        self._atlas = lru_cache(64)(self._draw_atlas)

    def survey(self) -> None:
        """Works out in advance what would otherwise hold up the first decisions."""
        if not self._is_surveyed:
            swept_ways = [swept for size in self.assumptions.sizes for swept in self.swept_ways(size)]
            for swept in swept_ways:
                self.match(swept.path.pose(swept.lines.wait), swept.body, swept.turn)
                swept.ahead(swept.clear)
                for other in swept_ways:
                    swept.conflict_zone(other)
            self._is_surveyed = True

    def gives_way(self, one: SweptWay, other: SweptWay) -> bool:
        """Whether a vehicle on one way gives way to one on the other. Of two from different lanes, exactly one does.

        The law decides, and where it names neither, the lane that comes first has the way.
        """
        law, side = self.assumptions.law, self.side(one.lane, other.lane)
        if law.gives_way(other.turn, MIRRORED[side], one.turn):
            return False
        return law.gives_way(one.turn, side, other.turn) or other.lane < one.lane

    def _match(self, pose: Pose, body: Body, turn: str) -> list[tuple[SweptWay, float]]:
        """The swept ways on which a vehicle that is seen at this pose may be, each with the distance along it."""
        swept_ways, (features, squares, firsts) = self.swept_ways(body), self._atlas(body)
        point = self._features(np.array([[pose.x, pose.y, pose.yaw]]), body)[0]
        errors = squares - 2 * (features @ point)
        nearest = errors.argmin(axis=1)
        misses = np.sqrt(np.maximum(errors[np.arange(len(swept_ways)), nearest] + point @ point, 0.0)).tolist()
        near = [swept for swept in swept_ways if misses[swept.number] <= body.width]
        likely = [swept for swept in near if misses[swept.number] <= min(misses) + 2 * body.margin]
        # Where it is seen to be counts for more than what it signals.
        signalled = [swept for swept in likely if swept.turn == turn]
        found = []
        for swept in signalled or likely:
            about = (firsts[swept.number] + int(nearest[swept.number])) * body.step
            if (distance := swept.path.progress(pose, about, about)) < swept.end:
                found.append((swept, distance))
        return found

    @cached_property
    def outline(self) -> Floats:
        """The corners of what a vehicle has to see before it goes: each way from its line to where it is clear."""
        swept_ways = (swept for size in self.assumptions.sizes for swept in self.swept_ways(size))
        ways = [t.path.poses[t.path.index(t.lines.wait) : t.path.index(t.clear) + 1, :2] for t in swept_ways]
        return np.asarray(shapely.get_coordinates(shapely.convex_hull(shapely.multipoints(np.vstack(ways)))))

    def sight_needed(self, pose: Pose) -> float:
        """The sight that a vehicle needs at this pose to see all of the junction, and every vehicle as near to it."""
        across = np.hypot(self.outline[:, 0] - pose.x, self.outline[:, 1] - pose.y).max(initial=0.0)
        return max(float(across), 2 * math.dist((pose.x, pose.y), self.centre))

    def _features(self, poses: Floats, body: Body) -> Floats:
        """Poses as points, whose distance apart is about the most that any part of the body is displaced."""
        x, y, yaw = poses.T
        return np.column_stack(
            [x - self.centre[0], y - self.centre[1], body.radius * np.cos(yaw), body.radius * np.sin(yaw)]
        )

    def _draw_atlas(self, body: Body) -> tuple[Floats, Floats, list[int]]:
        """The features of all swept ways as one array, their squared lengths, and the index at which each begins."""
        swept_ways = self.swept_ways(body)
        spans = [(swept.path.index(swept.approach), swept.path.index(swept.end)) for swept in swept_ways]
        steps = np.arange(max(last - first for first, last in spans) + 1)
        features = np.stack(
            [
                self._features(swept.path.poses[np.minimum(first + steps, last)], body)
                for swept, (first, last) in zip(swept_ways, spans, strict=True)
            ]
        )
        return features, (features**2).sum(axis=2), [first for first, _ in spans]


@lru_cache(maxsize=8)
def junctions(road: Road, arcs: tuple[Arc, ...], assumptions: SharedAssumptions) -> tuple[SurveyedJunction, ...]:
    """The junctions of the road, if only these arcs are driven.

    Two are one if a vehicle that waits at the second's line is still swinging out of the first. Otherwise it would take
    itself to be waiting outside a junction, while others take it to be inside one.
    """
    body = assumptions.largest
    room = assumptions.reach(0.0, NOTICE) + body.length / 2

    def find(no_waiting_after: Collection[Pose]) -> tuple[SurveyedJunction, ...]:
        found = find_junctions(road, arcs, body, room, no_waiting_after)
        return tuple(SurveyedJunction(junction, assumptions) for junction in found)

    surveyed, joined = find(()), set[Pose]()
    with suppress(InputError):  # Those that would have too many ways as one junction stay apart.
        while more := set(_exits_too_near_a_line(surveyed)) - joined:
            joined |= more
            surveyed = find(joined)
    return surveyed


def _exits_too_near_a_line(junctions: Sequence[SurveyedJunction]) -> Iterator[Pose]:
    """The exits after which some vehicle comes to the next junction's line before it is clear of the last."""
    exits = {way.exit: junction for junction in junctions for way in junction.ways}
    for junction in junctions:
        streets = {way.last_exit: number for number, way in enumerate(junction.ways) if way.last_exit in exits}
        for (start, number), size in product(streets.items(), junction.assumptions.sizes):
            onward, largest = junction.swept_ways(size)[number], junction.assumptions.largest
            if start is None or onward.start - onward.approach > 2 * (_SWING + 1) * largest.length:
                continue
            leaving = (swept for swept in exits[start].swept_ways(size) if swept.way.exit == start)
            if any(swept.clear - swept.exit > onward.lines.wait - onward.approach for swept in leaving):
                yield start
