"""Finds the junctions of a road, and the ways through each.

A junction is where a body on one lane can touch one on another, together with any stretch in between that is too short
to wait on.
"""

import heapq
import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations, count, pairwise

import numpy as np

from traffic_gdl.errors import InputError
from traffic_gdl.road import path as paths
from traffic_gdl.road.body import Body, Indices, Pose
from traffic_gdl.road.graph import Arc, Road
from traffic_gdl.road.junctions.junction import Junction, Place, Way
from traffic_gdl.road.junctions.lanes import LaneGraph, steer
from traffic_gdl.road.sweep import touching

MAX_WAYS = 300  # through one junction


@dataclass(eq=False)
class _Lane:
    waypoints: tuple[str, ...]
    path: paths.Path
    marks: list[int]
    pieces: list["_Piece"] = field(default_factory=list)

    def place(self, index: int, before: int) -> Place:
        """The place of a pose along a way, which has `before` waypoints before the lane's first."""
        number = bisect_right(self.marks, index) - 1
        return before + number, (index - self.marks[number]) * self.path.step

    def pose(self, index: int) -> Pose:
        return self.path.pose(index * self.path.step)


@dataclass(eq=False)
class _Piece:
    """The poses of a lane from `first` to `last`, all inside a junction or all outside."""

    lane: _Lane
    first: int
    last: int
    inside: bool
    following: list["_Piece"] = field(default_factory=list)
    touched: list["_Piece"] = field(default_factory=list)


def find_junctions(
    road: Road, arcs: Sequence[Arc], body: Body, room: float, no_waiting_after: Collection[Pose] = ()
) -> list[Junction]:
    """The junctions among these arcs of the road, for a body at least as large as any that drives there.

    The arcs include no lane changes. `room` is the length of lane that a vehicle needs between two junctions.
    After an exit in `no_waiting_after`, the lane up to the next junction counts as too short, whatever its length.
    """
    lanes = [_Lane(waypoints, *steer(road, body, waypoints)) for waypoints in LaneGraph(arcs).lanes()]
    contacts = list(_contacts(lanes, body))
    marked = {lane: np.zeros(lane.path.last + 1, dtype=bool) for lane in lanes}
    for one, mine, other, theirs in contacts:
        marked[one][mine] = marked[other][theirs] = True
    for lane in lanes:
        lane.pieces = list(_pieces(lane, np.flatnonzero(marked[lane]).tolist(), room / body.step, no_waiting_after))
    for one, mine, other, theirs in contacts:
        numbers = (
            np.searchsorted([each.last for each in lane.pieces], at) for lane, at in ((one, mine), (other, theirs))
        )
        for a, b in set(zip(*(each.tolist() for each in numbers), strict=True)):
            one.pieces[a].touched.append(other.pieces[b])
            other.pieces[b].touched.append(one.pieces[a])
    leading = _link(lanes)
    clusters = _clusters([each for lane in lanes for each in lane.pieces])
    junctions = (_junction(road, pieces, leading) for pieces in clusters)
    return [junction for junction in junctions if junction is not None]


def _contacts(lanes: Sequence[_Lane], body: Body) -> Iterator[tuple[_Lane, Indices, _Lane, Indices]]:
    """Each two lanes on which bodies can touch, with the poses at which they do."""
    padded = body.padded()
    lows = {lane: lane.path.poses[:, :2].min(axis=0) - padded.radius for lane in lanes}
    highs = {lane: lane.path.poses[:, :2].max(axis=0) + padded.radius for lane in lanes}
    for one, other in combinations(lanes, 2):
        if (lows[one] <= highs[other]).all() and (lows[other] <= highs[one]).all():
            mine, theirs = touching(padded, one.path.poses, padded, other.path.poses)
            if len(mine):
                yield one, mine, other, theirs


def _pieces(lane: _Lane, marked: Sequence[int], room: float, no_waiting_after: Collection[Pose]) -> Iterator[_Piece]:
    """Cuts a lane into pieces. The marked poses are inside a junction, and so are gaps of up to `room` poses."""
    runs: list[list[int]] = []
    for index in marked:
        if runs and (index - runs[-1][1] <= room or lane.pose(runs[-1][1]) in no_waiting_after):
            runs[-1][1] = index
        else:
            runs.append([index, index])
    free = 0
    for first, last in runs:
        if first > free:
            yield _Piece(lane, free, first - 1, inside=False)
        yield _Piece(lane, first, last, inside=True)
        free = last + 1
    if free <= lane.path.last:
        yield _Piece(lane, free, lane.path.last, inside=False)


def _link(lanes: Sequence[_Lane]) -> dict[_Piece, list[_Piece]]:
    """Sets what follows each piece, and returns what leads to each."""
    beginning, leading = defaultdict(list), defaultdict(list)
    for lane in lanes:
        beginning[lane.waypoints[0]].append(lane)
    for lane in lanes:
        onward = [each for each in beginning[lane.waypoints[-1]] if each.waypoints[1] != lane.waypoints[-2]]
        for piece, after in (*pairwise(lane.pieces), *((lane.pieces[-1], each.pieces[0]) for each in onward)):
            piece.following.append(after)
            leading[after].append(piece)
    return leading


def _clusters(pieces: Sequence[_Piece]) -> Iterator[list[_Piece]]:
    """The groups of pieces that touch one another, directly or by way of others."""
    placed: set[_Piece] = set()
    for seed in pieces:
        if seed.inside and seed not in placed:
            cluster = [seed]
            placed.add(seed)
            for piece in cluster:
                fresh = [each for each in dict.fromkeys(piece.touched) if each not in placed]
                placed.update(fresh)
                cluster += fresh
            yield cluster


def _junction(road: Road, pieces: Collection[_Piece], leading: dict[_Piece, list[_Piece]]) -> Junction | None:
    """The junction that these pieces make up, or None if no way leads through them."""
    arcs = frozenset(
        arc
        for piece in pieces
        for arc, (first, last) in zip(pairwise(piece.lane.waypoints), pairwise(piece.lane.marks), strict=True)
        if first < piece.last and last > piece.first
    )
    ways: list[Way] = []
    for entry in (piece for piece in pieces if not any(before.inside for before in leading[piece])):
        for passed in _shortest(entry):
            ways.append(_way(passed))
            if len(ways) > MAX_WAYS:
                raise InputError(f"the junction at '{min(arcs)[0]}' has more than the limit of {MAX_WAYS} ways through")
    return Junction(road, arcs, ways) if ways else None


def _shortest(entry: _Piece) -> Iterator[tuple[_Piece, ...]]:
    """The ways on from an entry: all that tie for the fewest arcs, since a vehicle's route may be any of them."""
    order = count()
    fewest: dict[_Piece, float] = defaultdict(lambda: math.inf)
    pending: list[tuple[int, int, tuple[_Piece, ...]]] = [(0, next(order), (entry,))]
    while pending:
        arcs, _, passed = heapq.heappop(pending)
        if arcs <= fewest[passed[-1]]:
            fewest[passed[-1]] = arcs
            onward = [piece for piece in passed[-1].following if piece.inside]
            for piece in onward:
                heapq.heappush(pending, (arcs + len(piece.lane.waypoints) - 1, next(order), (*passed, piece)))
            if not onward:
                yield passed


def _way(passed: Sequence[_Piece]) -> Way:
    first, last = passed[0], passed[-1]
    waypoints = (*first.lane.waypoints, *(name for piece in passed[1:] for name in piece.lane.waypoints[1:]))
    number = first.lane.pieces.index(first)
    return Way(
        waypoints,
        approach=first.lane.place(first.lane.pieces[max(number - 1, 0)].first, 0),
        start=first.lane.place(first.first, 0),
        end=last.lane.place(last.last, len(waypoints) - len(last.lane.waypoints)),
        entry=first.lane.pose(first.first),
        exit=last.lane.pose(last.last),
        last_exit=first.lane.pose(first.lane.pieces[number - 2].last) if number >= 2 else None,
    )
