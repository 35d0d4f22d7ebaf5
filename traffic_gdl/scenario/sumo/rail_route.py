"""The poses that a body takes along a route on rails, and how fast it may go there."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, groupby, pairwise
from typing import TYPE_CHECKING

import numpy as np

from traffic_gdl.road.body import Body, Floats
from traffic_gdl.road.graph import Arc, Guidance
from traffic_gdl.road.speeds import within_grip
from traffic_gdl.scenario.sumo.rail import Rail

if TYPE_CHECKING:
    from traffic_gdl.scenario.sumo.rails import Rails

_GRIP = 9.0  # m/s² sideways; SUMO itself turns a car at any speed
_RUN_OFF = 3.0  # m/s²; the braking that a path leaves room for beyond its end
_HALF_SLIDE = np.linspace(0, 1, 9)


@dataclass
class Piece:
    """As much of a lane as the front bumper is in."""

    rail: Rail
    start: float
    end: float
    slides_in: bool = False
    """Whether it is entered from the lane beside it."""
    slide: list[tuple[float, float]] = field(default_factory=list)
    """Positions, each with how far to the left of the lane's line the body is there."""

    def left(self, positions: Floats) -> Floats | None:
        return (
            np.interp(positions, [at for at, _ in self.slide], [left for _, left in self.slide]) if self.slide else None
        )


class RailRoute:
    """The lanes along a route, from the beginning of the first to the end of the last, for one size of body."""

    def __init__(self, road: "Rails", body: Body, route: Sequence[str]) -> None:
        self._road, self._body = road, body
        self._first_arc = sum(end - start for _, start, end in road.runs[route[0], route[1]])
        self._lead_in: list[Rail] = []
        self._slide_limits: list[tuple[int, float, float, float]] = []
        first = road.changes.get((route[0], route[1]), route[:2])
        self.pieces = [Piece(road.runs[first[0], first[1]][0][0], 0.0, 0.0)]
        places: list[tuple[int, float]] = []
        for chain, arcs in groupby(pairwise(route), road.changes.get):
            if chain:
                places += self._change_lane(chain, list(arcs))
            else:
                places += [self._keep_lane(arc) for arc in arcs]
        self.pieces[-1].end = self.pieces[-1].rail.length
        self.begins = list(accumulate((piece.end - piece.start for piece in self.pieces), initial=0.0))
        self.marks = [self.distance(*place) for place in places]
        """The distance along the route of each waypoint after the first."""

    def distance(self, piece: int, position: float) -> float:
        return self.begins[piece] + position - self.pieces[piece].start

    def place(self, distance: float) -> tuple[int, float]:
        """The number of the piece at this distance, and the position on its lane."""
        number = min(max(bisect_right(self.begins, distance) - 1, 0), len(self.pieces) - 1)
        return number, self.pieces[number].start + distance - self.begins[number]

    def poses(self, distances: Floats) -> Floats:
        """The poses of the body's centre at these distances, which are in rising order."""
        length = self._body.length
        fronts, backs = np.empty((2, len(distances), 2))
        for number, within, positions in self._spread(distances):
            rail, left = self.pieces[number].rail, self.pieces[number].left(positions)
            # With no lane to put its back on, a body lies along the one that it is on.
            fronts[within], backs[within] = (
                rail.at(np.maximum(positions, 1e-3), left),
                rail.at(positions - length, left),
            )
            overhang = length - positions
            for behind in self._behind(number):
                if not (over := overhang > 0).any():
                    break
                backs[within][over] = behind.at(behind.length - overhang[over])
                overhang = overhang - behind.length
        yaws = np.unwrap(np.arctan2(*(fronts - backs).T[::-1]))
        return np.column_stack([fronts - length / 2 * np.column_stack([np.cos(yaws), np.sin(yaws)]), yaws])

    def speed_limits(self, distances: Floats) -> Floats:
        limits = np.empty(len(distances))
        for number, within, _ in self._spread(distances):
            limits[within] = self.pieces[number].rail.speed_limit
        for number, start, length, limit in self._slide_limits:
            sliding = np.abs(distances - self.distance(number, start) - length / 2) < length / 2
            limits[sliding] = np.minimum(limits[sliding], limit)
        return limits

    def first_pose(self, distance: float) -> Floats:
        """The pose of a body that is put down at this distance, with its back on the first lanes that lead in."""
        self._lead_in = max(self._lead_ins(self.pieces[0].rail, self._body.length - distance), key=len)
        pose: Floats = self.poses(np.array([distance]))[0]
        return pose

    def find(self, pose: Floats) -> float:
        """The distance at which the body has this pose, with its centre somewhere along the first arc."""
        body = self._body
        front = pose[:2] + body.length / 2 * np.array([math.cos(pose[2]), math.sin(pose[2])])
        found, reach = self.marks[0], self._first_arc + body.length
        for _ in range(2):
            tried = np.linspace(max(found - reach, 0.0), min(found + min(reach, body.length), self.begins[-1]), 65)
            poses = self.poses(tried)
            fronts = poses[:, :2] + body.length / 2 * np.column_stack([np.cos(poses[:, 2]), np.sin(poses[:, 2])])
            found, reach = float(tried[np.linalg.norm(fronts - front, axis=1).argmin()]), tried[1] - tried[0]
        if found < body.length:
            self._lead_in = min(
                self._lead_ins(self.pieces[0].rail, body.length - found),
                key=lambda each: self._askew(each, found, pose),
            )
        return found

    def _askew(self, lead_in: list[Rail], distance: float, pose: Floats) -> float:
        self._lead_in = lead_in
        return abs(math.remainder(self.poses(np.array([distance]))[0, 2] - pose[2], math.tau))

    def _lead_ins(self, rail: Rail, overhang: float) -> Iterator[list[Rail]]:
        """The lanes that the back of the body may still be on, nearest first."""
        yield []
        for before in self._road.before[rail] if overhang > 0 else ():
            yield from ([before, *rest] for rest in self._lead_ins(before, overhang - before.length))

    def _behind(self, number: int) -> Iterator[Rail]:
        for index in range(number, 0, -1):
            if not self.pieces[index].slides_in:
                yield self.pieces[index - 1].rail
        yield from self._lead_in

    def _spread(self, distances: Floats) -> Iterator[tuple[int, slice, Floats]]:
        """For each piece, which of the distances fall in it, and their positions."""
        cuts = [0, *np.searchsorted(distances, self.begins[1:-1]).tolist(), len(distances)]
        for number, (first, last) in enumerate(pairwise(cuts)):
            if first < last:
                yield number, slice(first, last), distances[first:last] - self.distance(number, 0.0)

    def _enter(self, rail: Rail) -> Piece:
        piece = self.pieces[-1]
        if rail is not piece.rail:
            piece.end = piece.rail.length
            self.pieces.append(Piece(rail, 0.0, 0.0))
        return self.pieces[-1]

    def _keep_lane(self, arc: Arc) -> tuple[int, float]:
        for rail, _, end in self._road.runs[arc]:
            piece = self._enter(rail)
            piece.end = max(piece.end, end)
        return len(self.pieces) - 1, end

    def _change_lane(self, chain: tuple[str, ...], arcs: list[Arc]) -> list[tuple[int, float]]:
        """Adds a lane change, and returns the piece and position at the end of each of its arcs.

        The body slides while its centre goes along the chain, as far as all of it is then on the one edge.
        """
        runs, length = self._road.runs, self._body.length
        (old, start, _), (new, _, end) = runs[chain[0], chain[1]][0], runs[chain[-2], chain[-1]][-1]
        leaving, number = self._enter(old), len(self.pieces) - 1
        last = min(end + length / 2, new.length)
        first = max(min(max(start + length / 2, length), last - (end - start) / 2), leaving.end)
        leaving.end = middle = (first + last) / 2
        abreast, across = old.beside(new, middle)
        joining = Piece(new, min(abreast, last), last, slides_in=True)
        shares = (1 - np.cos(np.pi / 2 * _HALF_SLIDE)) / 2
        leaving.slide += zip(first + (middle - first) * _HALF_SLIDE, across * shares, strict=True)
        joining.slide += zip(joining.start + (last - joining.start) * _HALF_SLIDE, -across * shares[::-1], strict=True)
        self.pieces.append(joining)
        span = max(last - first, self._body.step)
        self._slide_limits.append((number, first, span, span / math.pi * math.sqrt(2 * _GRIP / max(abs(across), 1e-3))))
        ends = [runs[arc][-1][2] for arc in arcs]
        return [(number + 1 if position > middle else number, position) for position in ends]


def trace(road: "Rails", body: Body, pose: Floats, route: Sequence[str]) -> Guidance:
    """How SUMO moves a body along a route, on from this pose.

    A waypoint is reached by the body's centre. But the front bumper chooses the way, so it goes no further than the
    next fork; and it is what arrives.
    """
    track = RailRoute(road, body, route)
    start, goals = track.find(pose), list[int]()
    stop = math.ceil((track.marks[-1] - start) / body.step)
    for name, mark in zip(route[:0:-1], track.marks[::-1], strict=True):
        if goals and name in road.forks:
            stop = min(stop, math.floor((mark - start) / body.step))
        goals.append(min(stop, round((mark + body.length / 2 - start) / body.step)))
        stop = goals[-1] - 1
    order = np.arange(len(goals))
    passed = np.maximum.accumulate(np.maximum(np.array(goals[::-1]) - order, 0)) + order
    distances = start + body.step * np.arange(passed[-1] + 1)
    poses = track.poses(distances)
    poses[:, 2] += math.tau * round((pose[2] - poses[0, 2]) / math.tau)
    limits = within_grip(track.speed_limits(distances), poses[:, 2], body.step, _GRIP)
    # SUMO takes a vehicle off the road where it arrives, at any speed. So the path runs on there, but on the spot.
    more = math.ceil((limits[-1] + limits[-1] ** 2 / (2 * _RUN_OFF)) / body.step)
    poses[0] = pose
    return Guidance(np.pad(poses, ((0, more), (0, 0)), "edge")[1:], np.pad(limits, (0, more), "edge"), passed)
