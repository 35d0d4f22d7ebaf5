"""Where a standing vehicle would be in the way of traffic that is not merely following it."""

from collections import Counter
from functools import lru_cache

from traffic_gdl.road.body import Body
from traffic_gdl.road.conflicts import conflicts
from traffic_gdl.road.graph import Road, hops


@lru_cache(maxsize=16)
def junction_waypoints(road: Road, body: Body) -> frozenset[str]:
    """The waypoints where lanes meet, and those at which the body stands across another lane."""
    arcs = set(road.arcs)
    arriving = Counter(b for _, b in road.arcs)
    turning_back = Counter(b for a, b in road.arcs if (b, a) in arcs)
    found = {name for name, count in arriving.items() if count - (turning_back[name] > 1) > 1}
    for (a, b), name in conflicts(road, body, body).brushes:
        # On closely spaced waypoints a body also reaches over the next ones of its own lane.
        near = 1 + body.padded().length / road.spacing
        if (a, b) in arcs and min(
            hops(b, road.arcs).get(name, near + 1), hops(name, road.arcs).get(a, near + 1)
        ) > near:
            found.add(name)
    return frozenset(found)
