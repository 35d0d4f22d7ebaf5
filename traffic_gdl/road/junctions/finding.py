"""Finds the junctions of a road, and the ways through each.

A lane is a chain of arcs with no branch. A junction is where the largest body on one lane can touch one on another,
together with any stretch in between that is too short to wait on.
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
from traffic_gdl.road.body import Body, Pose
from traffic_gdl.road.graph import Arc, Road
from traffic_gdl.road.sweep import touching

MAX_WAYS = 300  # through one junction

Place = tuple[int, float]
"""The number of a waypoint in a way, and the metres beyond it."""


@dataclass(frozen=True)
class Way:
    """One of the shortest ways from a lane that leads into a junction to one that leads out."""

    waypoints: tuple[str, ...]
    """With the whole of both lanes."""
    approach: Place
    """Where the junction before ends, or the map begins."""
    start: Place
    end: Place
    entry: Pose
    """At its start. Ways from the same lane have the same."""
    exit: Pose

    @property
    def arcs(self) -> list[Arc]:
        """From its start to its end."""
        return list(pairwise(self.waypoints[self.start[0] : self.end[0] + 2]))


@dataclass(frozen=True)
class Site:
    arcs: frozenset[Arc]
    ways: tuple[Way, ...]


@dataclass(eq=False)
class _Lane:
    waypoints: tuple[str, ...]
    path: paths.Path
    marks: list[int]
    pieces: list["_Piece"] = field(default_factory=list)

    def place(self, index: int, before: int) -> Place:
        """`before` is how many waypoints of the way come before the lane's first."""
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


def find_sites(road: Road, arcs: Sequence[Arc], body: Body, room: float) -> list[Site]:
    """`room` is the length of lane that a vehicle needs between two junctions."""
    lanes = [_steered(road, body, chain) for chain in _chains(arcs)]
    contacts = list(_contacts(lanes, body))
    marked = {lane: np.zeros(lane.path.last + 1, dtype=bool) for lane in lanes}
    for one, mine, other, theirs in contacts:
        marked[one][mine] = marked[other][theirs] = True
    for lane in lanes:
        lane.pieces = list(_pieces(lane, np.flatnonzero(marked[lane]).tolist(), room / body.step))
    for one, mine, other, theirs in contacts:
        numbers = (
            np.searchsorted([each.last for each in lane.pieces], at) for lane, at in ((one, mine), (other, theirs))
        )
        for a, b in set(zip(*(each.tolist() for each in numbers), strict=True)):
            one.pieces[a].touched.append(other.pieces[b])
            other.pieces[b].touched.append(one.pieces[a])
    leading = _link(lanes)
    return [_site(pieces, leading) for pieces in _clusters([each for lane in lanes for each in lane.pieces])]


def _chains(arcs: Sequence[Arc]) -> Iterator[tuple[str, ...]]:
    leads_to, comes_from = defaultdict(list), defaultdict(list)
    for a, b in arcs:
        leads_to[a].append(b)
        comes_from[b].append(a)
    plain = {name for name, ends in leads_to.items() if len(ends) == len(comes_from[name]) == 1}
    plain -= {name for name in plain if leads_to[name] == comes_from[name]}
    left = set(arcs)
    # What is still left after the arcs that begin at a branch lies on rings.
    for arc in sorted(arcs, key=lambda arc: arc[0] in plain):
        chain = [arc[0]]
        while arc in left:
            left.remove(arc)
            chain.append(arc[1])
            arc = (arc[1], leads_to[arc[1]][0]) if arc[1] in plain else arc
        if len(chain) > 1:
            yield tuple(chain)


def steer(road: Road, body: Body, waypoints: Sequence[str]) -> tuple[paths.Path, list[int]]:
    """The path along the waypoints, and the index at which it passes each."""
    start = Pose(*road.waypoints[waypoints[0]], road.heading((waypoints[0], waypoints[1])))
    path, marks = paths.extend(paths.standing(road, body, start), road, body, waypoints)
    return path.up_to(marks[-1]), [0, *marks]


def _steered(road: Road, body: Body, waypoints: tuple[str, ...]) -> _Lane:
    return _Lane(waypoints, *steer(road, body, waypoints))


def _contacts(lanes: Sequence[_Lane], body: Body) -> Iterator[tuple[_Lane, np.ndarray, _Lane, np.ndarray]]:
    padded = body.padded()
    lows = {lane: lane.path.poses[:, :2].min(axis=0) - padded.radius for lane in lanes}
    highs = {lane: lane.path.poses[:, :2].max(axis=0) + padded.radius for lane in lanes}
    for one, other in combinations(lanes, 2):
        if (lows[one] <= highs[other]).all() and (lows[other] <= highs[one]).all():
            mine, theirs = touching(padded, one.path.poses, padded, other.path.poses)
            if len(mine):
                yield one, mine, other, theirs


def _pieces(lane: _Lane, marked: Sequence[int], room: float) -> Iterator[_Piece]:
    runs: list[list[int]] = []
    for index in marked:
        if runs and index - runs[-1][1] <= room:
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


def _site(pieces: Collection[_Piece], leading: dict[_Piece, list[_Piece]]) -> Site:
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
    return Site(arcs, tuple(ways))


def _shortest(entry: _Piece) -> Iterator[tuple[_Piece, ...]]:
    """All that tie for the fewest arcs, since a vehicle's route may be any of them."""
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
    )
