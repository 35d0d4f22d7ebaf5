"""A road's junctions as a highway code speaks of them: their stop lines, their ways out, and the turns."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import shapely

from traffic_gdl.road.conflicts import conflicts
from traffic_gdl.road.design import design_car, design_length
from traffic_gdl.road.graph import Arc, Road, both_ways, hops, shortest_route
from traffic_gdl.road.junctions.junction import LEFT, MIRRORED, RIGHT, STRAIGHT
from traffic_gdl.road.junctions.lanes import LaneGraph
from traffic_gdl.road.junctions.waypoints import junctions_of
from traffic_gdl.road.rings import ring_arcs

AHEAD, BACK = math.radians(45), math.radians(165)
"""A way that turns by less than the first goes straight on, and one that turns by more than the second turns round."""


@dataclass(frozen=True)
class Layout:
    """One junction. Its name is one of its waypoints."""

    name: str
    arcs: frozenset[Arc]
    inside: tuple[str, ...]
    stop_lines: tuple[str, ...]
    ways_out: tuple[str, ...]
    turns: dict[Arc, str]
    """The first arc of each way through on which every vehicle turns alike, and how."""
    shared_turns: tuple[tuple[str, str], ...]
    """The stop line and the turn of each way that has no such arc."""


@lru_cache(maxsize=4)
def layout_of(road: Road) -> list[Layout]:
    """The places where lanes cross or merge, laid out for the road's design car, whatever drives there."""
    car, arcs = design_car(road), set(road.arcs)
    inside, merges = junctions_of(road, car).waypoints, LaneGraph(road.lane_arcs).merges()
    crossings = list(crossing_arcs(road))
    crossed = {arc for arc, _ in crossings}
    members = sorted(crossed | {arc for arc in arcs if not inside.isdisjoint(arc)})
    # Arcs are of one junction if they meet in it, leave from one line, cross, or pass close to a waypoint in it.
    links = [(arc[0], arc[1]) for arc in members if arc[1] in inside]
    links += [(one[0], other[0]) for one, other in crossings]
    links += [(arc[0], name) for arc, name in conflicts(road, car, car).brushes if name in inside and arc in members]
    found, left, joined = [], members, both_ways(links)
    while left:
        group = hops(left[0][0], joined)
        own, left = [arc for arc in left if arc[0] in group], [arc for arc in left if arc[0] not in group]
        if any(arc in crossed or arc[1] in merges for arc in own):  # Else it is a narrow bend.
            found.append(_layout(road, own, inside))
    return found


@lru_cache(maxsize=1024)
def junction_arcs(road: Road, arc: tuple[str, ...]) -> frozenset[tuple[str, ...]]:
    """Those of the junction that the arc is in, or else the arc alone."""
    return next((each.arcs for each in layout_of(road) if arc in each.arcs), frozenset({arc}))


def crossing_arcs(road: Road) -> Iterator[tuple[Arc, Arc]]:
    """The pairs, both ways round, whose lines cross."""
    arcs = road.lane_arcs
    lines = [shapely.LineString(road.shape(arc)) for arc in arcs]
    for one, other in shapely.STRtree(lines).query(lines, predicate="intersects").T.tolist():
        if set(arcs[one]).isdisjoint(arcs[other]):
            yield arcs[one], arcs[other]


def _layout(road: Road, arcs: Sequence[Arc], inside: frozenset[str]) -> Layout:
    within = sorted({name for arc in arcs for name in arc if name in inside})
    lines, exits = (sorted({arc[end] for arc in arcs} - inside) for end in (0, 1))
    lanes = [arc for arc in arcs if arc not in road.lane_changes]
    routes = (shortest_route(line, end, lanes) for line in lines for end in exits if end != line)
    ways = [(way := list(pairwise(route)), _turn(road, way)) for route in routes if route]
    turns_on = defaultdict(set)
    for way, turn in ways:
        for arc in way:
            turns_on[arc].add(turn)
    turns, shared = {}, []
    for way, turn in ways:
        if own := next((arc for arc in way if len(turns_on[arc]) == 1), None):
            turns[own] = turn
        else:
            shared.append((way[0][0], turn))
    return Layout(
        min(within or lines), frozenset(arcs), tuple(within), tuple(lines), tuple(exits), turns, tuple(shared)
    )


def _turn(road: Road, way: Sequence[Arc]) -> str:
    if ring_arcs(road, design_length(road)).issuperset(way):
        return STRAIGHT
    line, first = way[0]
    coming = [(a, b) for a, b in road.lane_arcs if b == line and a != first]
    heading = road.final_heading(coming[0]) if len(coming) == 1 else road.heading(way[0])
    angle = math.remainder(road.final_heading(way[-1]) - heading, math.tau)
    if abs(angle) > BACK:
        return MIRRORED[road.drives_on]
    return STRAIGHT if abs(angle) < AHEAD else LEFT if angle > 0 else RIGHT
