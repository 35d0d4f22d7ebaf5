"""Works out, for all the vehicles in a scene, who has to wait for whom and for how long."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from traffic_gdl.unmanaged.right_of_way.scene import Scene, SceneCar

_SPARE = 0.2  # s between one vehicle's being out of the way and another's being due
_GRACE = 1.0  # s by which a vehicle that is held anyway may be held longer
_HEADWAY = 2.0  # s between two vehicles of a queue

Pair = tuple[SceneCar, SceneCar]


@dataclass(frozen=True)
class TurnTaking:
    scene: Scene
    defers: frozenset[Pair] = frozenset()
    """Pairs of vehicles in which the first lets the second go before it, unless it can be out of the way in time."""
    delays: Mapping[SceneCar, float] = field(default_factory=dict)
    """For each vehicle that has been given its turn, the seconds by which it is held."""
    waits_for: Mapping[SceneCar, SceneCar] = field(default_factory=dict)

    @classmethod
    def by_the_law(cls, scene: Scene, conflicts: frozenset[Pair], idle: frozenset[SceneCar]) -> "TurnTaking":
        """Sets out who defers to whom by the law, before any turn is given.

        Committed vehicles have their turn already, and those that do not move are taken to stay.
        """
        delays = {car: math.inf if car.is_standing else 0.0 for car in scene.others if car.is_committed}
        delays |= dict.fromkeys(idle, math.inf)
        defers = frozenset((car, other) for car, other in conflicts if car not in delays and must_yield(car, other))
        return cls(scene, defers, delays)

    def awaited(self, car: SceneCar) -> Iterator[SceneCar]:
        """The vehicles with no turn yet that have to be given theirs before this one."""
        leader = self.scene.leader(car)
        for other in self.scene.cars:
            if other in self.delays:
                continue
            if other is leader or ((car, other) in self.defers and not is_out_in_time(car, other)):
                yield other

    def behind(self, car: SceneCar) -> set[SceneCar]:
        """All vehicles with no turn yet that wait for this one, directly or by way of others."""
        awaits = {each: set(self.awaited(each)) for each in self.scene.cars if each not in self.delays}
        found, pending = set[SceneCar](), [car]
        while pending:
            last = pending.pop()
            fresh = [each for each, others in awaits.items() if last in others and each not in found]
            found.update(fresh)
            pending += fresh
        return found

    def given_to(self, car: SceneCar) -> "TurnTaking":
        delay, waits_for = 0.0, dict(self.waits_for)
        if leader := self.scene.leader(car):
            delay, waits_for[car] = max(self._due(leader) + _HEADWAY - car.due, 0.0), leader
        for other in sorted((each for each in self.scene.cars if (car, each) in self.defers), key=self._due):
            held = self.delays.get(other, 0.0)
            if other.is_committed or (
                held < math.inf and not is_out_in_time(car, other, held + min(held, _GRACE) - delay)
            ):
                delay = math.inf if math.inf in (delay, held) else max(delay, held + other.holds_up(car))
                if not other.is_committed:
                    waits_for.setdefault(car, other)
        return replace(self, delays={**self.delays, car: delay}, waits_for=waits_for)

    def waived(self, car: SceneCar, by: SceneCar) -> "TurnTaking":
        """Has the vehicle `by` let `car` go before it, though the law has it the other way round."""
        return replace(self, defers=self.defers - {(car, by)} | {(by, car)})

    def _due(self, car: SceneCar) -> float:
        return -math.inf if car.is_committed else car.due + self.delays.get(car, 0.0)


def must_yield(car: SceneCar, other: SceneCar) -> bool:
    """Whether a vehicle has to give way to another, on every way that it may be on itself.

    It knows its own way, but has to allow for any that the other may take.
    """
    yielding = {
        mine
        for mine, theirs, _ in car.conflict_zones(other)
        if other.is_committed or mine.swept.junction.gives_way(mine.swept, theirs.swept)
    }
    return len(yielding) == len(car.options)


def is_out_in_time(car: SceneCar, other: SceneCar, extra: float = 0.0) -> bool:
    """Whether a vehicle can go first without making the other brake, given `extra` seconds more."""
    return car.holds_up(other) + _SPARE <= extra
