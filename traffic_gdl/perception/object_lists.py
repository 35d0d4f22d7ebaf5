"""Makes one set of strangers of the object lists that sensors at the roadside send."""

import cmath
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from traffic_gdl.perception.beams import Mask, Points
from traffic_gdl.perception.feed import CLOCK_SKEW, TOO_OLD, Feed
from traffic_gdl.perception.objects import FusedObject
from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.protocol.messages import Event, ObjectList, SeenObject
from traffic_gdl.protocol.validation import check_word, fault_of_objects

_KEPT = 1.0  # s for which an object is reported after it was last listed
_STANDING = 1 / 15  # design lengths a second, below which a speed is taken for noise
_SLACK = 1 / 6  # design lengths by which two sensors may differ about where something is
_MOST_SENSORS = 1000


class _Detection(NamedTuple):
    seen: SeenObject
    stamp: float
    velocity: complex

    def centre(self, time: float) -> complex:
        return complex(self.seen.pose.x, self.seen.pose.y) + self.velocity * (time - self.stamp)

    def covers(self, points: Points, time: float, slack: float) -> Mask:
        local, body = (points - self.centre(time)) * cmath.exp(-1j * self.seen.pose.yaw), self.seen.body
        return (np.abs(local.real) <= body.length / 2 + slack) & (np.abs(local.imag) <= body.width / 2 + slack)

    def as_object(self) -> FusedObject:
        corners = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1)]) @ (self.seen.body.length, 1j * self.seen.body.width)
        points = self.centre(self.stamp) + corners / 2 * cmath.exp(1j * self.seen.pose.yaw)
        return FusedObject(points, self.velocity, self.stamp)


class ObjectLists:
    def __init__(self, length: float) -> None:
        """`length` is the road's design length."""
        self._length = length
        self._new: dict[str, ObjectList] = {}
        self._stamps: dict[str, float] = {}
        self._silent: set[str] = set()
        self._strangers: list[_Detection] = []

    def add(self, listed: ObjectList, now: float) -> None:
        name = listed.sensor
        check_word(name)
        if not now - TOO_OLD <= listed.stamp <= now + CLOCK_SKEW:
            when = "in the future" if listed.stamp > now else "long ago"
            raise RefusedError(f"the object list of {name} is stamped {when}; is use_sim_time set alike?")
        if fault := fault_of_objects(listed.objects):
            raise RefusedError(f"the object list of {name} {fault}")
        if name not in self._stamps and len(self._stamps) >= _MOST_SENSORS:
            raise RefusedError(f"{name} is one more than the limit of {_MOST_SENSORS} sensors")
        if listed.stamp > self._stamps.get(name, -math.inf):
            self._new[name], self._stamps[name] = listed, listed.stamp

    def update(self, now: float, connected: Sequence[Feed], surface: shapely.Geometry) -> list[Event]:
        """Takes in the new lists, but for what is off the road or is a connected vehicle. Tells of silent sensors."""
        for listed in sorted(self._new.values(), key=lambda each: each.stamp):
            self._take_in(listed, connected, surface)
        self._new = {}
        self._strangers = [each for each in self._strangers if now - each.stamp <= _KEPT + 1e-6]
        before, self._silent = (
            self._silent,
            {name for name, stamp in self._stamps.items() if now - stamp > _KEPT + 1e-6},
        )
        changed = sorted(before ^ self._silent)
        return [
            Event(now, "", "occupancy", f"{n} {'is heard again' if n in before else 'has fallen silent'}")
            for n in changed
        ]

    def in_place_of(self, pieces: Sequence[FusedObject]) -> Iterator[FusedObject]:
        """The strangers, and those of the lidars' objects that are no part of one."""
        yield from (each.as_object() for each in self._strangers)
        slack = _SLACK * self._length
        for piece in pieces:
            is_covered = np.zeros(len(piece.points), dtype=bool)
            for each in self._strangers:
                is_covered |= each.covers(piece.points, piece.seen, slack)
            if not is_covered.all():
                yield piece

    def _take_in(self, listed: ObjectList, connected: Sequence[Feed], surface: shapely.Geometry) -> None:
        stamp, found = listed.stamp, []
        for seen in listed.objects:
            if shapely.contains_xy(surface, seen.pose.x, seen.pose.y):
                is_moving = abs(seen.speed) >= _STANDING * self._length
                found.append(_Detection(seen, stamp, cmath.rect(seen.speed, seen.pose.yaw) if is_moving else 0j))
        centres = np.array([each.centre(stamp) for each in found], dtype=complex)
        is_expected, is_outdated, kept = np.zeros(len(found), dtype=bool), np.zeros(len(found), dtype=bool), []
        for earlier in self._strangers:
            is_it = earlier.covers(centres, stamp, _SLACK * self._length / 2)
            is_expected |= is_it
            if earlier.stamp > stamp:
                is_outdated |= is_it
            if earlier.stamp > stamp or not is_it.any():
                kept.append(earlier)
        is_connected = np.zeros(len(found), dtype=bool)
        for feed in connected if found else ():
            fix = feed.trail.at(stamp)
            if abs(fix.beyond) <= TOO_OLD:
                # Where the vehicle only may have been, a stranger that was expected there stays one.
                is_there = feed.trail.may_cover(fix, centres, np.zeros(len(found)))
                is_connected |= is_there & ~is_expected if fix.is_guess else is_there
        self._strangers = kept + [
            each for each, is_known in zip(found, is_connected | is_outdated, strict=True) if not is_known
        ]
