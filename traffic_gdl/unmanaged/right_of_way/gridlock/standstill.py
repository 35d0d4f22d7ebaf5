"""Who waits for whom among the vehicles that are seen to stand, and where those waits end."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from traffic_gdl.manager.gridlock.cycles import heads, shortest_cycle
from traffic_gdl.protocol.messages import SeenObject
from traffic_gdl.road.graph import hops
from traffic_gdl.unmanaged.right_of_way.gridlock.blocks import circuits_entered
from traffic_gdl.unmanaged.right_of_way.itinerary import Chart
from traffic_gdl.unmanaged.right_of_way.junction import SurveyedJunction
from traffic_gdl.unmanaged.right_of_way.scene import SceneCar
from traffic_gdl.unmanaged.right_of_way.separation import GAP, contacts


@dataclass(frozen=True)
class Knot:
    """Vehicles that wait for each other, or one that holds others up and is not seen to wait for anything."""

    members: tuple[SeenObject, ...]
    """Each waits for the next, and the last for the first. The first is the one to move."""
    held: tuple[SeenObject, ...]
    """All other vehicles that wait for those, at first hand or not."""


@lru_cache(maxsize=4)
def knots(chart: Chart, junctions: tuple[SurveyedJunction, ...], objects: frozenset[SeenObject]) -> list[Knot]:
    """The knots among all that is in sight, the observer included. It is the same for all who see the same."""
    standstill = _Standstill(chart, junctions, sorted(objects, key=lambda each: (each.pose.x, each.pose.y)))
    return [knot for group in heads(standstill.waits) if (knot := standstill.knot(group))]


class _Standstill:
    def __init__(self, chart: Chart, junctions: Sequence[SurveyedJunction], objects: Sequence[SeenObject]) -> None:
        self._chart = chart
        self._at: dict[SeenObject, list[SceneCar]] = defaultdict(list)
        """Each vehicle, as it is at each junction that it is in or comes to."""
        for seen in objects:
            self._at[seen] = [car for junction in junctions if (car := SceneCar.of(junction, seen))]
        self._standing = [each for each in objects if each.body.is_standing(each.speed)]
        self._named = {str(number): each for number, each in enumerate(self._standing)}
        self.waits = {
            name: [other for other, each in self._named.items() if each in awaited]
            for name, seen in self._named.items()
            for awaited in [self._awaited(seen)]
        }

    def knot(self, group: Sequence[str]) -> Knot | None:
        """The knot that a group makes which waits for nobody else. None if it is no vehicle, or has only to wait."""
        backwards = [(other, name) for name, others in self.waits.items() for other in others]
        waiting = hops(group[0], backwards)
        if len(group) > 1:
            members = shortest_cycle(self.waits, max(group, key=self._worth_moving))
        else:
            seen = self._named[group[0]]
            has_a_moving_rival = any(not each.body.is_standing(each.speed) for each in self._rivals(seen))
            if len(waiting) == 1 or not self._at[seen] or has_a_moving_rival:
                return None
            members = list(group)
        held = (name for name in waiting if name not in members)
        return Knot(tuple(self._named[name] for name in members), tuple(self._named[name] for name in held))

    def _awaited(self, seen: SeenObject) -> set[SeenObject]:
        """What stands first on each way that a vehicle may take, and those that keep it from passing its line."""
        others, gap = [each for each in self._standing if each is not seen], GAP * seen.body.margin
        found = set[SeenObject]()
        for option in (option for car in self._at[seen] for option in car.options):
            end = max(option.swept.clear, option.distance + seen.body.length / 2) + gap
            if touched := contacts(option.swept.path, seen.body, option.distance, end, others):
                first = min(touched, key=touched.__getitem__)
                if touched[first] <= option.distance + 2 * gap:
                    return {first}
                found.add(first)
        for car in (each for each in self._at[seen] if not each.is_committed):
            found |= {
                other
                for other in others
                if any(theirs.is_committed and _are_in_conflict(car, theirs) for theirs in self._at[other])
            }
            for swept in (option.swept for option in car.options):
                for circuit in circuits_entered(self._chart, swept):
                    found.update(circuit.filled_by(swept.junction, others))
        return found

    def _rivals(self, seen: SeenObject) -> list[SeenObject]:
        return [
            other
            for other, cars in self._at.items()
            if any(_are_in_conflict(mine, theirs) for mine in self._at[seen] for theirs in cars)
        ]

    def _worth_moving(self, name: str) -> tuple[bool, float]:
        """Moving one that only follows another lets the next close up. Of the rest, the longest makes most room."""
        seen, awaited = self._named[name], (self._named[each] for each in self.waits[name])
        only_follows = all(math.cos(each.pose.yaw - seen.pose.yaw) > 0.9 for each in awaited)
        return not only_follows, seen.body.length


def _are_in_conflict(one: SceneCar, other: SceneCar) -> bool:
    return one.options[0].swept.junction is other.options[0].swept.junction and bool(one.conflict_zones(other))
