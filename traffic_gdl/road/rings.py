"""Finds a road's rings: the loops that are so short that one queue can reach all the way round."""

import math
from functools import lru_cache
from itertools import pairwise

import shapely

from traffic_gdl.road.graph import Arc, Road, shortest_route
from traffic_gdl.road.junctions.lanes import LaneGraph

_LONGEST = 45  # lengths of a car
_ROUNDNESS = 0.6  # of the area of a circle as long. Two U-turns and the street between them enclose far less.


@lru_cache(maxsize=8)
def ring_arcs(road: Road, car_length: float) -> frozenset[Arc]:
    """The arcs of roundabouts, and those around small blocks."""
    found, longest = set[Arc](), _LONGEST * car_length
    merges = LaneGraph(road.lane_arcs).merges()
    for a, b in (arc for arc in road.lane_arcs if arc[1] in merges):
        centre = road.waypoints[b]
        nearby = [arc for arc in road.lane_arcs if math.dist(road.waypoints[arc[1]], centre) <= longest / 2]
        route = shortest_route(b, a, nearby)
        if route and len(route) > 2:
            loop = shapely.Polygon(road.line([*route, b])[0])
            if loop.length <= longest and loop.area >= _ROUNDNESS * loop.length**2 / (4 * math.pi):
                found.update(pairwise([*route, b]))
    return frozenset(found)
