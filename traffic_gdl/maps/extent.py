"""Where a road ends: at a circle that it is cropped to, and for a closed town, in the middle of its streets."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from itertools import chain, product

from traffic_gdl.maps.lanes import rows
from traffic_gdl.road.graph import Arc, Point, Road, both_ways, hops

_STREET = 4  # arcs in a row, at least, for traffic to start and end there
_ROOM_TO_PASS = 0.32  # of the spacing: the width of a vehicle with its margins
_STREETS_SERVED = 40  # by one entry or exit, at most: a stray lane does not open a town


def cropped(road: Road, centre: Point, radius: float) -> Road:
    """The road with only the arcs that lie within the circle. There may be none."""
    inside = {name for name, point in road.waypoints.items() if math.dist(point, centre) <= radius}
    lanes = [arc for arc in road.arcs if inside.issuperset(arc) and arc not in road.lane_changes]
    on_lanes, were_on_lanes = (
        set(chain(*arcs)) for arcs in (lanes, (arc for arc in road.arcs if arc not in road.lane_changes))
    )
    whole = (
        arc
        for run in _runs(road.lane_changes, stops=were_on_lanes)
        if {run[0][0], run[-1][1]} <= on_lanes
        for arc in run
    )
    arcs = {*lanes, *whole}
    names, spare = set(chain(*arcs)), set(road.edges) - set(both_ways(road.arcs))
    edges = {*both_ways(arcs), *(edge for edge in spare if names.issuperset(edge))}
    cut = [arc for arc in road.arcs if arc not in arcs and arc not in road.lane_changes]
    starts, ends = {a for a, _ in lanes}, {b for _, b in lanes}
    return replace(
        road,
        waypoints={name: point for name, point in road.waypoints.items() if name in names},
        arcs=tuple(arc for arc in road.arcs if arc in arcs),
        edges=tuple(edge for edge in road.edges if edge in edges),
        priorities=tuple(pair for pair in road.priorities if edges.issuperset(pair)),
        speed_limits={arc: limit for arc, limit in road.speed_limits.items() if arc in edges},
        shapes={arc: shape for arc, shape in road.shapes.items() if arc in edges},
        lane_changes=road.lane_changes & arcs,
        zones={zone: tuple(name for name in own if name in names) for zone, own in road.zones.items()},
        signals=road.signals.kept_on(arcs),
        ways_in=tuple(name for name in dict.fromkeys([*road.ways_in, *(b for _, b in cut)]) if name in starts),
        ways_out=tuple(name for name in dict.fromkeys([*road.ways_out, *(a for a, _ in cut)]) if name in ends),
    )


def opened(road: Road, junctions: Collection[str]) -> Road:
    """Adds an exit and then an entry along each street of those parts that traffic could hardly enter or leave.

    The exit comes first, so that no trip has to pass where others appear. `junctions` are waypoints of no street.
    """
    entries, exits = list(road.ways_in), list(road.ways_out)
    part_of, parts = _parts(road.arcs), defaultdict(list)
    for run in _runs([arc for arc in road.arcs if arc not in road.lane_changes], stops=junctions):
        parts[part_of[run[0][0]]].append(run)
    present = Counter(part_of[name] for name in entries) & Counter(part_of[name] for name in exits)
    for part, runs in parts.items():
        streets = [run for run in runs if len(run) >= _STREET] or [max(runs, key=len)]
        if present[part] * _STREETS_SERVED < len(streets):
            exits += [run[len(run) // 3][0] for run in streets]
            entries += [run[-1 - len(run) // 3][1] for run in streets]
    return replace(road, ways_in=tuple(dict.fromkeys(entries)), ways_out=tuple(dict.fromkeys(exits)))


def without_head_on_ends(road: Road) -> Road:
    """Makes a narrow lane by which traffic would enter and leave an exit only, unless nothing else leads there.

    A vehicle that appeared there could face one that is on its way out, and neither can reverse.
    """
    leaving, arriving = {arc[0]: arc for arc in road.arcs}, {arc[1]: arc for arc in road.arcs}
    entries = [name for name in road.entries if name in leaving]
    exits = [name for name in road.exits if name in arriving]
    for start, end in product(entries[::-1], exits):
        near = math.dist(road.waypoints[start], road.waypoints[end]) < _ROOM_TO_PASS * road.spacing
        if near and start in entries and math.cos(road.heading(leaving[start]) - road.final_heading(arriving[end])) < 0:
            if hops(end, [(b, a) for a, b in road.arcs]).keys() & set(entries) - {start}:
                entries.remove(start)
            elif end in exits:
                exits.remove(end)
    return replace(road, ways_in=tuple(entries), ways_out=tuple(exits))


def _parts(arcs: Iterable[Arc]) -> dict[str, str]:
    """Maps each waypoint to one that stands for its connected part of the road."""
    neighbours = defaultdict(list)
    for a, b in both_ways(arcs):
        neighbours[a].append(b)
    found: dict[str, str] = {}
    for first in neighbours:
        pending = [first]
        while pending:
            if (name := pending.pop()) not in found:
                found[name] = first
                pending += neighbours[name]
    return found


def _runs(arcs: Collection[Arc], stops: Collection[str]) -> Iterator[list[Arc]]:
    """Rows of arcs with no fork, merge or stop between them."""
    arriving, leaving = Counter(b for _, b in arcs), Counter(a for a, _ in arcs)
    onward = {arc[0]: arc for arc in arcs if arriving[arc[0]] == leaving[arc[0]] == 1 and arc[0] not in stops}
    return rows(arcs, {arc: onward[arc[1]] for arc in arcs if arc[1] in onward})
