"""Where a standing vehicle would be in the way of traffic that is not merely following it."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cache, lru_cache

from traffic_gdl.road.body import Body
from traffic_gdl.road.conflicts import conflicts
from traffic_gdl.road.graph import Arc, Road


@dataclass(frozen=True, eq=False)
class JunctionWaypoints:
    waypoints: frozenset[str]
    lane_changes: frozenset[Arc]


@lru_cache(maxsize=16)
def junctions_of(road: Road, body: Body) -> JunctionWaypoints:
    return JunctionWaypoints(_waypoints(road, body), road.lane_changes)


def _waypoints(road: Road, body: Body) -> frozenset[str]:
    """The waypoints where lanes meet, and those at which the body stands across another lane.

    A lane change makes no junction of the lanes that it joins.
    """
    arcs = set(road.arcs) - road.lane_changes
    arriving = Counter(b for _, b in arcs)
    turning_back = Counter(b for a, b in arcs if (b, a) in arcs)
    found = {name for name, count in arriving.items() if count - (turning_back[name] > 1) > 1}
    following = defaultdict(list)
    for a, b in arcs:
        following[a].append(b)

    @cache
    def just_ahead(start: str) -> set[str]:
        """On closely spaced waypoints a body also reaches over the next ones of its own lane."""
        reached = {start}
        for _ in range(int(1 + body.padded().length / road.spacing)):
            reached |= {b for a in reached for b in following[a]}
        return reached

    for (a, b), name in conflicts(road, body, body).brushes:
        if (a, b) in arcs and name not in just_ahead(b) and a not in just_ahead(name):
            found.add(name)
    return frozenset(found)
