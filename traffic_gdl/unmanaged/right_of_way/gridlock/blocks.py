"""Keeps the streets around a block from filling up, so that each waits for room in the next.

A place is kept free in each circuit of streets. Those that drive around it take no place that they do not give back,
so only those that come from outside are held.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache

from traffic_gdl.protocol.messages import SeenObject
from traffic_gdl.road.body import Pose
from traffic_gdl.road.graph import shortest_route
from traffic_gdl.unmanaged.right_of_way.itinerary import Chart
from traffic_gdl.unmanaged.right_of_way.junction import SurveyedJunction, SweptWay
from traffic_gdl.unmanaged.right_of_way.scene import SceneCar
from traffic_gdl.unmanaged.right_of_way.separation import GAP

_Street = tuple[Pose, Pose]
"""A lane from one junction to the next: the pose at which it leaves the first, and that at which it enters the next."""


class Circuit:
    """Streets of which each leads into the next, and the last into the first."""

    def __init__(self, streets: Sequence[_Street], junctions: Sequence[SurveyedJunction]) -> None:
        self._streets = streets
        self._starts, self._ends = {start for start, _ in streets}, {end for _, end in streets}
        self._junctions = [each for each in junctions if not self._ends.isdisjoint(each.lanes)]
        self._places = self._count_places()

    def _count_places(self) -> int:
        """How many of the longest vehicles can wait in its streets. With any fewer, one street has room for another."""
        assumptions = self._junctions[0].assumptions
        ways = [swept for each in self._junctions for size in assumptions.sizes for swept in each.swept_ways(size)]
        headway = assumptions.largest.length + 2 * GAP * assumptions.largest.margin
        places = 0
        for start, end in self._streets:
            first = max(each.clear - each.exit for each in ways if each.way.exit == start)
            last = min(each.lines.wait - each.approach for each in ways if each.way.entry == end)
            places += 1 + int(max(last - first, 0.0) / headway)
        return places

    def filled_by(self, junction: SurveyedJunction, objects: Iterable[SeenObject]) -> list[SeenObject]:
        """The vehicles that leave only the last place free for one that enters at this junction. Empty if more are."""
        before = self._junctions[: self._junctions.index(junction)]
        found = [seen for seen in objects if any(self._has(each, seen, before) for each in self._junctions)]
        return found if len(found) + 1 >= self._places else []

    def _has(self, junction: SurveyedJunction, seen: SeenObject, before: Sequence[SurveyedJunction]) -> bool:
        """Whether a vehicle counts. Of two that are about to enter, the one at the earlier junction does."""
        if (car := SceneCar.of(junction, seen)) is None:
            return False
        if junction.lanes[car.lane] in self._ends:
            return True
        may_enter = any(option.swept.way.exit in self._starts for option in car.options)
        return may_enter and (car.is_committed or (junction in before and not car.is_far))


@lru_cache(maxsize=1024)
def circuits_entered(chart: Chart, swept: SweptWay) -> list[Circuit]:
    """The shortest circuits that a way leads into from a lane that is on none, if they are wholly within sight."""
    streets, links = _streets(chart)
    entry, exit_ = swept.way.entry, swept.way.exit
    if any(end == entry and _circuits(name, links) for name, (_, end) in streets.items()):
        return []
    found = (
        [streets[each] for each in names]
        for name, (start, _) in streets.items()
        if start == exit_
        for names in _circuits(name, links)
    )
    return [
        Circuit(each, chart.junctions)
        for each in found
        if all(math.hypot(end.x - entry.x, end.y - entry.y) <= chart.sight for _, end in each)
    ]


@lru_cache(maxsize=8)
def _streets(chart: Chart) -> tuple[dict[str, _Street], list[tuple[str, str]]]:
    """The streets by a name, and the pairs of which the first leads into the second."""
    ways = [way for junction in chart.junctions for way in junction.ways]
    streets = dict.fromkeys((way.last_exit, way.entry) for way in ways if way.last_exit)
    named = {str(number): street for number, street in enumerate(streets)}
    beginning, ending = defaultdict(list), defaultdict(list)
    for name, (start, end) in named.items():
        beginning[start].append(name)
        ending[end].append(name)
    return named, sorted({(one, other) for way in ways for one in ending[way.entry] for other in beginning[way.exit]})


def _circuits(street: str, links: Sequence[tuple[str, str]]) -> list[list[str]]:
    """For each street that this one leads into, the shortest way from there back into this one."""
    routes = (shortest_route(following, street, links) for each, following in links if each == street)
    return [route for route in routes if route]
