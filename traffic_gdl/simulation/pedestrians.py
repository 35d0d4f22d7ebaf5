"""Simulated people on foot. At a crossing they do not step in front of what cannot stop."""

import cmath
from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from traffic_gdl.report.recorder import Crossed
from traffic_gdl.road.body import Body, Pose, as_array
from traffic_gdl.road.design import design_scale
from traffic_gdl.road.graph import Road
from traffic_gdl.scenario.walk import APPROACH, Walk
from traffic_gdl.simulation.car import Car, stopping_poses

# Lengths are those on a road for cars of the usual size, and are scaled to others.
_SIZE = 0.5  # m
_KERB, _AWAY = 0.5, 1.5  # m from the road at which one waits, and is gone
_LOOKS_AHEAD = 2.5  # m
_DETOUR = 12.0  # m to either side, at most, by which one walks round a vehicle that stands
_NOTICE = 0.5  # s that a person allows a driver for noticing


class Pedestrian:
    def __init__(self, walk: Walk, scale: float) -> None:
        self.walk, self._scale = walk, scale
        self.body = Body(scale * _SIZE, scale * _SIZE)
        self.speed = walk.speed
        before, beyond = (APPROACH, _AWAY) if walk.crossing else (0.0, 0.0)
        self._local, self._end = complex(-scale * before, walk.aside), walk.way.length + scale * beyond
        self._facing = 1 + 0j
        self.delay = 0.0

    @property
    def pose(self) -> Pose:
        return Pose(*self.walk.way.place(self._local), cmath.phase(self.walk.way.direction * self._facing))

    @property
    def is_across(self) -> bool:
        return self._local.real >= self._end

    def has_room(self, cars: Sequence[Car]) -> bool:
        """Whether the person can appear: in no vehicle, nor in front of one unless that one does not look."""
        space, place = _claim if self.walk.crossing else _outline, self._strip(self._local - self._scale, self._scale)
        return not any(space(car).intersects(place) for car in cars)

    def step(self, cars: Sequence[Car], seconds: float) -> None:
        way = self._way(cars)
        self._facing, self.speed = way or self._facing, abs(way) * self.walk.speed
        self._local += way * self.walk.speed * seconds
        self.delay += (1 - way.real) * seconds

    def _way(self, cars: Sequence[Car]) -> complex:
        """1 to go on, 0 to wait, or a step to the left or the right."""
        scale, here, pose = self._scale, self._local, self.pose
        sight = scale * (_LOOKS_AHEAD + _DETOUR)
        near = [car for car in cars if _gap(car, pose) <= sight + car.limits.stopping_distance(car.speed, _NOTICE)]
        # A crossing may begin at an island, so that the way to it leads over another lane.
        is_on_the_way = here.real < -scale * _KERB
        if is_on_the_way and not any(_claim(car).intersects(self._strip(here, scale * _SIZE)) for car in near):
            return 1
        # One who does not look still does not walk into the side of a vehicle.
        space, ahead = (_claim, _LOOKS_AHEAD) if self.walk.crossing else (_outline, _SIZE)
        moving = [space(car) for car in near if not car.body.is_standing(car.speed)]
        standing = [_outline(car) for car in near if car.body.is_standing(car.speed)]
        if any(claim.intersects(self._strip(here, 1e-3)) for claim in moving):
            is_free = not any(_outline(car).intersects(self._strip(here, scale)) for car in near)
            return complex(is_free)  # It is in somebody's lane already, and gets out of that.
        if any(claim.intersects(self._strip(here, scale * ahead)) for claim in moving):
            return 0
        if (side := self._way_round(standing)) is None:
            return 0
        if side == 0:
            return 1
        is_safe = not any(claim.intersects(self._strip(here + 1j * scale * side, 1e-3)) for claim in moving)
        return 1j * side if is_safe else 0

    def _way_round(self, standing: Sequence[shapely.Geometry]) -> int | None:
        """The side with the shorter way round the vehicles that stand, or 0 if none is in the way."""
        scale, sides = self._scale, [1, -1]

        def is_free(offset: float, metres: float) -> bool:
            return not any(each.intersects(self._strip(self._local + 1j * offset, metres)) for each in standing)

        for offset in (scale * _SIZE / 2 * np.arange(2 * _DETOUR / _SIZE)).tolist():
            sides = [side for side in sides if not offset or is_free(side * offset, 1e-3)]
            for side in sides:
                if is_free(side * offset, scale * _LOOKS_AHEAD):
                    return side if offset else 0
        return None

    def _strip(self, start: complex, metres: float) -> shapely.Geometry:
        """What the person takes up on walking so far from there."""
        half, way = 0.7 * self.body.width, self.walk.way
        corners = (
            start + complex(along, aside)
            for along, aside in ((0, -half), (0, half), (metres + half, half), (metres + half, -half))
        )
        return shapely.Polygon([way.place(each) for each in corners])


class Pedestrians:
    def __init__(self, road: Road, walks: Sequence[Walk]) -> None:
        self._to_come = deque(walks)
        self._scale = design_scale(road)
        self._due: list[Pedestrian] = []
        self.walking: dict[str, Pedestrian] = {}

    @property
    def are_all_across(self) -> bool:
        return not (self._to_come or self._due or self.walking)

    def move(self, cars: Sequence[Car], seconds: float) -> None:
        for each in self.walking.values():
            each.step(cars, seconds)

    def admit(self, cars: Sequence[Car], now: float) -> None:
        while self._to_come and self._to_come[0].depart <= now + 1e-9:
            self._due.append(Pedestrian(self._to_come.popleft(), self._scale))
        self.walking |= {each.walk.id: each for each in self._due if each.has_room(cars)}
        self._due = [each for each in self._due if each.walk.id not in self.walking]

    def dismiss(self, *, all_of_them: bool = False) -> Iterator[Crossed]:
        if all_of_them:  # Those who have had no room to appear have not got across.
            self.walking, self._due = self.walking | {each.walk.id: each for each in self._due}, []
        for name in [name for name, each in self.walking.items() if each.is_across or all_of_them]:
            person = self.walking.pop(name)
            yield Crossed(name, person.walk.crossing, person.delay, person.is_across)


def _gap(car: Car, pose: Pose) -> float:
    return abs(complex(car.pose.x - pose.x, car.pose.y - pose.y)) - car.body.radius


def _outline(car: Car) -> shapely.Geometry:
    return car.body.outlines(as_array(car.pose))[0]


def _claim(car: Car) -> shapely.Geometry:
    """The space that a vehicle takes up, and needs in order to stop."""
    poses = stopping_poses(car, _NOTICE, to_the_end=True)
    return shapely.GeometryCollection(list(car.body.outlines(as_array(*poses))))
