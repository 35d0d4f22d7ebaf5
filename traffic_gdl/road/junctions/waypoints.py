"""Where a standing vehicle would be in the way of traffic that is not merely following it."""

from dataclasses import dataclass
from functools import cache, lru_cache, partial

from traffic_gdl.road.body import Body
from traffic_gdl.road.conflicts import conflicts
from traffic_gdl.road.graph import Arc, Road
from traffic_gdl.road.junctions.lanes import LaneGraph


@dataclass(frozen=True, eq=False)
class JunctionWaypoints:
    """The places on a road at which one size of body should not come to stand."""

    waypoints: frozenset[str]
    """Where lanes meet, or where the body stands across another lane."""
    lane_changes: frozenset[Arc]
    """The arcs on which the body is in two lanes at once."""
    are_kept_clear: bool
    """Whether a vehicle waits for others outside them."""


@lru_cache(maxsize=16)
def junctions_of(road: Road, body: Body, are_kept_clear: bool = True) -> JunctionWaypoints:
    return JunctionWaypoints(_waypoints(road, body), road.lane_changes, are_kept_clear)


@lru_cache(maxsize=16)
def _waypoints(road: Road, body: Body) -> frozenset[str]:
    """The waypoints where lanes meet, and those at which the body stands across another lane.

    A lane change makes no junction of the lanes that it joins.
    """
    graph = LaneGraph(road.lane_arcs)
    found, arcs = graph.merges(), set(road.lane_arcs)
    # On closely spaced waypoints a body also reaches over the next ones of its own lane.
    just_ahead = cache(partial(graph.within, moves=int(1 + body.padded().length / road.spacing)))
    for (a, b), name in conflicts(road, body, body).brushes:
        if (a, b) in arcs and name not in just_ahead(b) and a not in just_ahead(name):
            found.add(name)
    return frozenset(found)
