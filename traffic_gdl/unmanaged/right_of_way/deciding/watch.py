"""The little that a vehicle remembers of a junction from one look to the next."""

import math
from collections.abc import Collection

from traffic_gdl.unmanaged.right_of_way.assumptions import NOTICE
from traffic_gdl.unmanaged.right_of_way.scene import Scene, SceneCar

_PATIENCE = 2.0  # s for which a vehicle may stand although it is its turn
_STAGGER = 1.0  # s more for each vehicle that has waited longer than ours, so that not all give up at once


class Watch:
    """Remembers who came to the junction when, by lane: vehicles have no names, but each lane has one at its head."""

    def __init__(self) -> None:
        self.has_stood = False
        """Whether our vehicle has stood on the verge."""
        self._in_view_since = math.inf
        self._arrived: dict[int, float] = {}
        self._free_since: dict[int, float] = {}
        self._idle: set[int] = set()

    def has_looked(self, now: float, *, in_view: bool) -> bool:
        """Whether the junction has been in view for long enough, so that those at it have seen ours too."""
        self._in_view_since = min(self._in_view_since, now) if in_view else math.inf
        return now - self._in_view_since >= NOTICE - 1e-6

    def note(self, scene: Scene, now: float) -> None:
        heads = _heads(scene)
        self._arrived = {car.lane: self._arrived.get(car.lane, now) for car in heads if car.is_at_the_line}
        self._idle &= {car.lane for car in heads if car.is_standing}
        self.has_stood |= scene.me.is_on_the_verge and scene.me.is_standing

    def precedence(self, scene: Scene) -> list[SceneCar]:
        """The vehicles that are not committed, in the order in which they came to their lines, and then by lane."""
        arrived = {car: self._arrived.get(car.lane, math.inf) for car in _heads(scene)}
        waiting = (car for car in scene.cars if not car.is_committed)
        return sorted(waiting, key=lambda car: (arrived.get(car, math.inf), car.lane, -car.distance))

    def idle(self, scene: Scene) -> frozenset[SceneCar]:
        """The vehicles that have let their turn go by, and have not moved since."""
        return frozenset(car for car in _heads(scene) if car.lane in self._idle)

    def count(self, scene: Scene, free: Collection[SceneCar], now: float) -> None:
        """Times the vehicles that stand although it is their turn, and marks them as idle when patience runs out.

        `free` are the vehicles whose turn it is.
        """
        moving = [car for car in scene.others if car.is_committed and not car.is_standing]
        self._free_since = {
            car.lane: self._free_since.get(car.lane, now)
            for car in _heads(scene)
            if car in free and car.is_standing and car.lane != scene.me.lane
            if not any(car.conflict_zones(other) for other in moving)
        }
        if self._free_since:
            patience = _PATIENCE + _STAGGER * self.precedence(scene).index(scene.me)
            self._idle |= {lane for lane, since in self._free_since.items() if now - since >= patience}


def _heads(scene: Scene) -> list[SceneCar]:
    return [car for car in scene.cars if not car.is_committed and not scene.leader(car)]
