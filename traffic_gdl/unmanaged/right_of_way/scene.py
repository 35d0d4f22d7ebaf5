"""The vehicles at one junction at one instant, as one of them sees it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from itertools import product
from operator import or_

import numpy as np

from traffic_gdl.protocol.messages import SeenObject
from traffic_gdl.road.body import Limits
from traffic_gdl.road.junctions.junction import ONCOMING
from traffic_gdl.unmanaged.right_of_way.assumptions import NOTICE
from traffic_gdl.unmanaged.right_of_way.conflict_zone import ConflictZone
from traffic_gdl.unmanaged.right_of_way.junction import FreeRun, SurveyedJunction, SweptWay
from traffic_gdl.unmanaged.right_of_way.messages import UNREADABLE, Surroundings

_QUEUE = 3  # vehicles of one lane that count; any behind them can neither commit nor be due before they have gone
# A vehicle that stands is the same from look to look, and vehicles that share a process see the same things.
_CARS_KEPT, _PAIRS_KEPT = 256, 2048


@dataclass(frozen=True, eq=False)
class Option:
    """A swept way that a vehicle may be on, with its distance along that and its speed."""

    swept: SweptWay
    distance: float
    speed: float
    limits: Limits

    @cached_property
    def stop(self) -> float:
        """The distance along the way at which the vehicle is seen to be able to stop."""
        return self.distance + self.swept.junction.assumptions.reach(self.speed)

    @cached_property
    def due(self) -> float:
        """The seconds until the vehicle has to go on or begin to brake."""
        return float(np.interp(self.swept.lines.wait, self._free_run.stops, self._free_run.times))

    def holds_up(self, other: "Option", zone: ConflictZone) -> float:
        """The seconds by which the other has to be later, to follow this one without braking. Below 0 is to spare."""
        mine, theirs, (passed, allowed) = self._free_run, other._free_run, zone.frontier
        to_come = passed.searchsorted(self.distance, side="right")
        late = np.interp(passed[to_come:], mine.distances, mine.times)
        late -= np.interp(allowed[to_come:], theirs.stops, theirs.times)
        if other.swept.way.exit == self.swept.way.exit:
            # In the one lane, it goes on losing ground until it is as fast as the other.
            slower = max(theirs.last_speed - mine.last_speed, 0.0)
            late[-1] += slower**2 / (2 * self.limits.acceleration * theirs.last_speed) if slower else 0.0
        in_the_way = float(np.interp(zone.last_stretch, mine.distances, mine.times))
        return max(float(late.max()), in_the_way - other.due if in_the_way else -math.inf)

    def conflict_zone(self, other: "Option") -> ConflictZone | None:
        """The conflict zone of the two ways, or None if they have none or either vehicle is past it."""
        mine, theirs = self.swept.conflict_zone(other.swept), other.swept.conflict_zone(self.swept)
        return mine if mine and theirs and self.distance < mine.until and other.distance < theirs.until else None

    @cached_property
    def _free_run(self) -> FreeRun:
        return self.swept.free_run(self.distance, self.speed, self.limits)


class SceneCar:
    def __init__(self, options: Sequence[Option], *, is_signalling: bool = True) -> None:
        self.options = options
        self.is_signalling = is_signalling
        first = options[0]
        swept, lines = first.swept, first.swept.lines
        self.lane, self.body, self.distance = swept.lane, swept.body, first.distance
        self.is_standing = swept.body.is_standing(first.speed)
        self.is_committed = any(each.stop > each.swept.lines.commit for each in options)
        """Whether the vehicle can no longer stop short of the junction, or is inside."""
        self.is_far = first.distance + swept.junction.assumptions.reach(first.speed, NOTICE) <= lines.commit
        """Whether the vehicle, whatever it does, sees what happens now before it is committed."""
        self.is_on_the_verge = first.distance > lines.verge
        self.is_at_the_line = first.distance > lines.wait - swept.body.length / 4

    @staticmethod
    @lru_cache(maxsize=_CARS_KEPT)
    def of(junction: SurveyedJunction, seen: SeenObject) -> "SceneCar | None":
        """An object as a vehicle at this junction, or None if it is on no way through it."""
        if not seen.is_vehicle:
            return None
        matches = junction.match(seen.pose, junction.assumptions.recognise(seen.body), seen.turn)
        options = [Option(*match, max(seen.speed, 0.0), junction.assumptions.limits) for match in matches]
        return SceneCar(options, is_signalling=seen.turn != UNREADABLE) if options else None

    @staticmethod
    @lru_cache(maxsize=_CARS_KEPT)
    def on(swept: SweptWay, distance: float, speed: float, limits: Limits) -> "SceneCar":
        """A vehicle whose way is known, as our own is."""
        return SceneCar([Option(swept, distance, speed, limits)])

    @cached_property
    def due(self) -> float:
        return 0.0 if self.is_committed else min(option.due for option in self.options)

    @cached_property
    def relations(self) -> int:
        """The STAR relations of what is left of the vehicle's trajectory, whichever way it takes."""
        return reduce(or_, (option.swept.ahead(option.distance) for option in self.options))

    def conflict_zones(self, other: "SceneCar") -> list[tuple[Option, Option, ConflictZone]]:
        """The conflict zones that the two vehicles have yet to pass, for all their options from different lanes."""
        return _conflict_zones(self, other)

    def holds_up(self, other: "SceneCar") -> float:
        """The most seconds by which this vehicle delays the other, if it goes first."""
        return _holds_up(self, other)


@lru_cache(maxsize=_PAIRS_KEPT)
def _conflict_zones(one: SceneCar, other: SceneCar) -> list[tuple[Option, Option, ConflictZone]]:
    return [
        (mine, theirs, zone)
        for mine, theirs in product(one.options, other.options)
        if mine.swept.lane != theirs.swept.lane and (zone := mine.conflict_zone(theirs))
    ]


@lru_cache(maxsize=_PAIRS_KEPT)
def _holds_up(one: SceneCar, other: SceneCar) -> float:
    return max((mine.holds_up(theirs, zone) for mine, theirs, zone in _conflict_zones(one, other)), default=-math.inf)


def _queued(cars: Sequence[SceneCar]) -> dict[SceneCar, float]:
    """Maps each committed vehicle that is behind one which is not to how far it can get while that stays outside."""
    found, heads = {}, dict[int, SceneCar]()
    for car in sorted(cars, key=lambda car: -car.distance):
        if not car.is_committed:
            heads.setdefault(car.lane, car)
        elif head := heads.get(car.lane):
            found[car] = head.options[0].swept.lines.commit - (head.body.length + car.body.length) / 2
    return found


@dataclass(frozen=True)
class Scene:
    junction: SurveyedJunction
    me: SceneCar
    others: tuple[SceneCar, ...]
    """The other vehicles that count, in each lane from the front."""
    obstacles: tuple[SeenObject, ...]
    """The objects that stand anywhere but in a queue before the junction."""
    committed: tuple[SceneCar, ...]
    """All other vehicles that are committed, those behind ours too."""
    queued: Mapping[SceneCar, float]
    """The committed vehicles that are behind one which is not, each with how far it can get until that one goes.

    A bus has its line further back than a car, so one that starts far down a queue may be past its line.
    """

    @classmethod
    def of(cls, me: SceneCar, objects: Sequence[SeenObject]) -> "Scene":
        junction, found, obstacles = me.options[0].swept.junction, [], []
        for each in objects:
            if (car := SceneCar.of(junction, each)) and car not in found:
                found.append(car)
            if each.body.is_standing(each.speed) and (car is None or car.is_committed):
                obstacles.append(each)
        others, waiting = [], [0] * len(junction.lanes)
        for car in sorted(found, key=lambda car: -car.distance):
            if not car.is_committed:
                waiting[car.lane] += 1
            is_behind = car.lane == me.lane and car.distance < me.distance
            if not is_behind and (car.is_committed or waiting[car.lane] <= _QUEUE):
                others.append(car)
        committed = tuple(car for car in found if car.is_committed)
        return cls(junction, me, tuple(others), tuple(obstacles), committed, _queued([*found, me]))

    @cached_property
    def cars(self) -> tuple[SceneCar, ...]:
        return (*self.others, self.me)

    def leader(self, car: SceneCar) -> SceneCar | None:
        """The nearest vehicle in front of this one in its lane that is not committed."""
        return self._leaders.get(car)

    @cached_property
    def _leaders(self) -> dict[SceneCar, SceneCar]:
        leaders, last = {}, dict[int, SceneCar]()
        for car in sorted(self.cars, key=lambda car: -car.distance):
            if car.lane in last:
                leaders[car] = last[car.lane]
            if not car.is_committed:
                last[car.lane] = car
        return leaders

    def can_get_in_the_way(self, car: SceneCar, of: SceneCar) -> bool:
        """False for a vehicle that is queued so far back that it meets the other only after its leader has gone."""
        if car not in self.queued:
            return True
        reach = max(self.queued[car], *(option.stop for option in car.options))
        left = (zone.ahead_of(mine.distance, theirs.distance) for mine, theirs, zone in car.conflict_zones(of))
        return any(starts[0] <= reach + car.body.step for starts in left if starts)

    def unseen(self, look: Surroundings) -> Iterator[SceneCar]:
        """Imagines a vehicle at full speed just out of sight, in each other lane that is not in sight all the way."""
        swept_ways, limits = self.junction.swept_ways(self.me.body), self.junction.assumptions.limits
        stopped = {car.lane for car in self.others if car.is_standing and not car.is_committed}
        for lane in set(range(len(self.junction.lanes))) - stopped - {self.me.lane}:
            swept, *_ = ways = [each for each in swept_ways if each.lane == lane]
            first = swept.path.index(swept.approach)
            x, y, _ = swept.path.poses[first : swept.path.index(swept.lines.wait) + 1].T
            if len(hidden := np.flatnonzero(np.hypot(x - look.pose.x, y - look.pose.y) > look.sight)):
                distance = (first + int(hidden[-1])) * swept.path.step
                yield SceneCar([Option(way, distance, way.speed(distance), limits) for way in ways])

    def name(self, car: SceneCar) -> str:
        """How a log speaks of another vehicle."""
        if car.lane == self.me.lane:
            return "the vehicle ahead"
        side = self.junction.side(self.me.lane, car.lane)
        return "an oncoming vehicle" if side == ONCOMING else f"a vehicle from the {side}"
