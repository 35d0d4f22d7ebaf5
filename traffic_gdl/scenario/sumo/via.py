"""Keeps a vehicle to the edges that its demand names, by a waypoint on each that it could otherwise leave out."""

from collections.abc import Sequence
from functools import lru_cache
from heapq import heappop, heappush
from itertools import pairwise
from typing import NamedTuple

from traffic_gdl.road.graph import Arc, hops
from traffic_gdl.scenario.sumo.vehicles import Lanes

_CHANGE = 3  # moves that a lane change counts for, besides its own


class Tour(NamedTuple):
    route: tuple[str, ...]
    via: tuple[str, ...]


class _Step(NamedTuple):
    waypoint: str
    edge: int
    """The number of the last edge that the way to it has come onto."""


@lru_cache(maxsize=256)
def tour(lanes: Lanes, firsts: tuple[Arc, ...], edges: tuple[str, ...], ends: tuple[str, ...]) -> Tour | None:
    """From one of the arcs on the first edge, to one of the ends on the last. None if cars cannot drive that."""
    if not (way := _way_along(lanes, firsts, edges, ends)):
        return None
    stops = [_stop_on(lanes, way[1:], number) for number in range(1, len(edges) - 1)]
    kept, since = [way[1]], 0
    for number, (stop, following) in enumerate(pairwise([*stops, way[-1]]), 1):
        on_it = lanes.arcs_on(edges[number])
        without = hops(kept[-1].waypoint, (arc for arc in lanes.road.arcs if arc not in on_it))
        passed = [each.waypoint for each in way[way.index(kept[-1]) - 1 : way.index(stop)]]
        comes_round = edges[number + 1] in edges[since:number] or following.waypoint in passed
        if (following.waypoint in without or comes_round) and stop not in (kept[-1], way[-1]):
            kept, since = [*kept, stop], number
    return Tour(tuple(each.waypoint for each in way), tuple(each.waypoint for each in kept[1:]))


def _way_along(lanes: Lanes, firsts: Sequence[Arc], edges: tuple[str, ...], ends: Sequence[str]) -> list[_Step]:
    """The way over just these edges that has the fewest moves and lane changes, or an empty one."""
    pending: list[tuple[int, _Step, _Step]] = []
    for a, b in firsts:
        names = lanes.edges_under((a, b))
        if (number := _come_onto(edges, 0, names[names.index(edges[0]) :])) is not None:
            heappush(pending, (0, _Step(b, number), _Step(a, -1)))
    before: dict[_Step, _Step] = {}
    while pending:
        cost, here, last = heappop(pending)
        if here in before:
            continue
        before[here] = last
        if here.edge == len(edges) - 1 and here.waypoint in ends:
            way = [here]
            while way[-1] in before:
                way.append(before[way[-1]])
            return way[::-1]
        for arc in lanes.onward(here.waypoint):
            if (number := _come_onto(edges, here.edge, lanes.edges_under(arc))) is not None:
                begins_a_change = lanes.road.changes.get(arc, ())[:2] == arc
                heappush(pending, (cost + 1 + _CHANGE * begins_a_change, _Step(arc[1], number), here))
    return []


def _come_onto(edges: tuple[str, ...], number: int, names: Sequence[str]) -> int | None:
    """The number of the edge reached over `names`, or None if they leave the route. An arc may run beyond its end."""
    if not names:
        return number
    first = number + (names[0] != edges[number])
    wanted = edges[first : first + len(names)]
    return first + len(wanted) - 1 if wanted and wanted == tuple(names[: len(wanted)]) else None


def _stop_on(lanes: Lanes, way: Sequence[_Step], edge: int) -> _Step:
    """The middle one of the way's waypoints in a lane of that edge. If the edge has none, the first beyond it."""
    in_lane = [each for each in way if each.edge == edge and lanes.place(each.waypoint, leaving=False)]
    return in_lane[len(in_lane) // 2] if in_lane else next(each for each in way if each.edge >= edge)
