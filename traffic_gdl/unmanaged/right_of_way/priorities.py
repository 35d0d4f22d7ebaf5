"""The law as priorities between arcs, for a junction that has a manager."""

import math
from itertools import permutations

import shapely

from traffic_gdl.road.graph import Arc, Road
from traffic_gdl.road.junctions.junction import Way
from traffic_gdl.unmanaged.right_of_way.itinerary import Chart


def priorities(chart: Chart) -> tuple[tuple[Arc, Arc], ...]:
    """Pairs of an arc and one that gives way to it: those on which two ways first cross or merge.

    Where several turns share an arc, the law can go both ways between two arcs. The shortest ways then decide.
    """
    fewest: dict[tuple[Arc, Arc], float] = {}
    for junction in chart.junctions:
        for (first, its_turn), (second, turn) in permutations(zip(junction.ways, junction.turns, strict=True), 2):
            lanes = junction.lanes.index(second.entry), junction.lanes.index(first.entry)
            if lanes[0] != lanes[1] and chart.assumptions.law.gives_way(turn, junction.side(*lanes), its_turn):
                for pair in _meetings(chart.road, first, second)[:1]:
                    fewest[pair] = min(fewest.get(pair, math.inf), len(first.arcs) + len(second.arcs))
    return tuple(sorted(pair for pair, arcs in fewest.items() if arcs < fewest.get(pair[::-1], math.inf)))


def _meetings(road: Road, first: Way, second: Way) -> list[tuple[Arc, Arc]]:
    return [
        (one, other)
        for other in second.arcs
        for one in first.arcs
        if one[0] not in other and other[0] not in one
        if shapely.intersects(shapely.LineString(road.shape(one)), shapely.LineString(road.shape(other)))
    ]
