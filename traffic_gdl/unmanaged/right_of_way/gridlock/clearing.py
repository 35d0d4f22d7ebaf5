"""The order in which vehicles that are all committed to one junction clear it.

The law has no say here. They are many where queues start past the lines, or where drivers take no notice of those.
"""

import math
from collections.abc import Callable, Iterator
from enum import IntEnum
from functools import lru_cache
from itertools import combinations, product

from traffic_gdl.protocol.messages import SeenObject
from traffic_gdl.road.body import Pose
from traffic_gdl.unmanaged.right_of_way.assumptions import NOTICE
from traffic_gdl.unmanaged.right_of_way.junction import SweptWay
from traffic_gdl.unmanaged.right_of_way.scene import Option, Scene, SceneCar
from traffic_gdl.unmanaged.right_of_way.separation import contacts

_PATIENCE = 2.0  # s for which all stand, before one whose way is free goes out of its turn
_STAGGER = NOTICE + 0.1  # s more for each lane before its own, so that it is seen to move before the next gives up

_Sighted = tuple[tuple[SweptWay, float, float], ...]
"""A vehicle as all can see it: each way that it may be on, with its distance and speed."""


class Claim(IntEnum):
    """A vehicle's claim to what is left of a conflict zone. The greater goes first."""

    CAN_STOP_SHORT = 0
    CANNOT_STOP_SHORT = 1
    IS_THERE = 2
    BLOCKS_THE_OTHER = 3
    """It is so far in that the other could not even squeeze past."""


class Clearing:
    """One vehicle's part in that, at one junction."""

    def __init__(self) -> None:
        self._all_stand_since = math.inf
        self._is_out_of_turn = False

    def room(self, scene: Scene, pose: Pose, now: float, is_way_free: Callable[[], bool]) -> float:
        """How far along its way ours may go, and keep out of all that committed vehicles before it will drive.

        `is_way_free` says whether nothing stands on its way, up to where it is clear of the junction.
        """
        stops = list(_stops(scene, pose))
        me = scene.me
        if stops and me.is_committed and me.is_standing and all(car.is_standing for car in scene.committed):
            self._all_stand_since = min(self._all_stand_since, now)
            lanes_before = {car.lane for car in scene.committed if car.lane < me.lane}
            self._is_out_of_turn |= now - self._all_stand_since >= _PATIENCE + _STAGGER * len(lanes_before)
        else:
            self._all_stand_since = math.inf
        # One that can get all the way out leaves the others no worse off.
        self._is_out_of_turn = self._is_out_of_turn and is_way_free()
        return min((stop for car, stop in stops if not (self._is_out_of_turn and car.is_standing)), default=math.inf)


def _stops(scene: Scene, pose: Pose) -> Iterator[tuple[SceneCar, float]]:
    """The committed vehicles that go before ours, each with where ours has to stop for it."""
    (mine,) = scene.me.options
    for car in (each for each in scene.others if each.is_committed):
        for theirs in car.options:
            if contest := _contest(mine, theirs):
                my_claim, their_claim, contested = contest
                if their_claim > my_claim or (their_claim == my_claim and _wins_a_tie(scene, pose, car)):
                    yield car, contested - 2 * mine.swept.path.step


@lru_cache(maxsize=1024)
def _contest(one: Option, other: Option) -> tuple[Claim, Claim, float] | None:
    """The claims of two vehicles to what is left of their conflict zone, and where that begins for the first."""
    zone = one.conflict_zone(other)
    if zone is None or (ahead := zone.ahead_of(one.distance, other.distance)) is None:
        return None
    first, second = _claim(one, ahead[0]), _claim(other, ahead[1])
    if first == second == Claim.IS_THERE:
        first = Claim.BLOCKS_THE_OTHER if _blocks(one, other) else first
        second = Claim.BLOCKS_THE_OTHER if _blocks(other, one) else second
    return first, second, ahead[0]


def _claim(option: Option, contested: float) -> Claim:
    if contested <= option.distance + option.swept.path.step:
        return Claim.IS_THERE
    return Claim.CANNOT_STOP_SHORT if contested <= option.stop else Claim.CAN_STOP_SHORT


def _blocks(one: Option, other: Option) -> bool:
    body = SeenObject(one.swept.path.pose(one.distance), one.speed, one.swept.body)
    return bool(contacts(other.swept.path, other.swept.body, other.distance, other.swept.end, [body]))


def _wins_a_tie(scene: Scene, pose: Pose, car: SceneCar) -> bool:
    """Whether a committed vehicle goes before ours, when neither has the better claim."""
    if not scene.me.is_committed:
        return car not in scene.queued
    # One whose signal cannot be read may be a person's, or may come to another order, since it knows its own turn.
    if not car.is_signalling and not car.is_standing:
        return True
    (mine,) = scene.me.options
    as_others_see_it = scene.junction.match(pose, mine.swept.body, mine.swept.turn) or [(mine.swept, mine.distance)]
    me = tuple((swept, distance, mine.speed) for swept, distance in as_others_see_it)
    queued = frozenset(me if each is scene.me else _sighted(each) for each in scene.queued)
    order = _order(frozenset([me, *map(_sighted, scene.committed)]), queued)
    return order.index(_sighted(car)) < order.index(me)


def _sighted(car: SceneCar) -> _Sighted:
    return tuple((option.swept, option.distance, option.speed) for option in car.options)


@lru_cache(maxsize=16)
def _order(vehicles: frozenset[_Sighted], queued: frozenset[_Sighted]) -> list[_Sighted]:
    """An order in which each comes after all that have a better claim, and otherwise by lane and from the front.

    The first can always leave, and no other moves into the way of one before it. So if there is such an order at all,
    there still is after any of them has moved. It follows from what all can see, so they come to the same one.
    Those that are `queued` come as late as they can, since they wait for a vehicle that waits for all the rest.
    """
    left = sorted(vehicles, key=lambda each: (each in queued, each[0][0].lane, -each[0][1], each[0][0].number))
    options = {each: [Option(*seen, seen[0].junction.assumptions.limits) for seen in each] for each in left}
    after: dict[_Sighted, set[_Sighted]] = {each: set() for each in left}
    for one, other in combinations(left, 2):
        for mine, theirs in product(options[one], options[other]):
            if contest := _contest(mine, theirs):
                first, second, _ = contest
                if first > second:
                    after[other].add(one)
                elif second > first:
                    after[one].add(other)
    order: list[_Sighted] = []
    while left:
        order.append(next((each for each in left if after[each].isdisjoint(left)), left[0]))
        left.remove(order[-1])
    return order
