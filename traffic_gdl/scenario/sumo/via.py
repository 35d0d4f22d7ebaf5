"""Keeps a vehicle to the edges that its demand names, by a waypoint on each that it could otherwise leave out."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from traffic_gdl.road.graph import Arc, hops, shortest_route
from traffic_gdl.scenario.sumo.vehicles import Lanes

_CHANGE = 3  # moves that a lane change counts for, besides its own


class Tour(NamedTuple):
    route: tuple[str, ...]
    via: tuple[str, ...]


@lru_cache(maxsize=256)
def tour(lanes: Lanes, firsts: tuple[Arc, ...], edges: tuple[str, ...], ends: tuple[str, ...]) -> Tour | None:
    """From one of the arcs on the first edge, to one of the ends on the last. None if cars cannot drive that."""
    if not all(map(lanes.has, edges)):
        return None
    behind = {b: a for a, b in firsts}
    halfway = (lanes.ends(edge, lanes.of(edge, 0)[0].length / 2) for edge in edges[1:-1])
    choices = [list(behind), *halfway, list(ends)]
    if (stops := _in_the_best_lanes(lanes, choices)) is None:
        return None
    kept, since = [stops[0]], 0
    for number in range(1, len(edges) - 1):
        on_it = lanes.arcs_on(edges[number])
        without = hops(kept[-1], (arc for arc in lanes.road.arcs if arc not in on_it))
        has_a_bypass = any(waypoint in without for waypoint in choices[number + 1])
        comes_round = edges[number + 1] in edges[since:number]
        if (has_a_bypass or comes_round) and stops[number] != kept[-1]:
            kept, since = [*kept, stops[number]], number
    route = shortest_route(stops[0], stops[-1], lanes.road.arcs, kept[1:]) or []
    return Tour((behind[stops[0]], *route), tuple(kept[1:]))


def _in_the_best_lanes(lanes: Lanes, choices: Sequence[Sequence[str]]) -> list[str] | None:
    """One waypoint of each choice, such that the way through them has few moves and lane changes."""
    best = [(0, [start]) for start in choices[0]]
    for choice in choices[1:]:
        reached = (
            [
                (cost + len(way) + _CHANGE * lanes.changes_along(way), [*stops, end])
                for cost, stops in best
                if (way := lanes.way(stops[-1], end))
            ]
            for end in choice
        )
        best = [min(ways) for ways in reached if ways]
    return min(best)[1] if best else None
