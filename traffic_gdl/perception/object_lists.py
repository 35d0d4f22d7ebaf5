"""Makes one set of strangers of the object lists that sensors at the roadside send."""

import cmath
import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from traffic_gdl.perception.beams import Mask, Points
from traffic_gdl.perception.feed import CLOCK_SKEW, TOO_OLD, Feed
from traffic_gdl.perception.objects import FusedObject
from traffic_gdl.perception.sensors import as_rows
from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.protocol.messages import PERSON, VEHICLE, Event, ObjectList, SeenObject
from traffic_gdl.protocol.validation import check_word, fault_of_objects

_KEPT = 1.0  # s for which an object is reported after it was last listed
_STANDING = 1 / 15  # design lengths a second, below which a speed is taken for noise
_SLACK = 1 / 6  # design lengths by which two sensors may differ about where something is
_TRAILS = 1.5  # s
_MOST_SENSORS = 1000


class _Track(NamedTuple):
    """An object as it was last listed."""

    seen: SeenObject
    stamp: float
    velocity: complex
    past: list[tuple[float, complex]]
    """When it has been where, oldest first. A connected vehicle's poses may come much later than the list."""
    is_connected: bool = False
    """Once found, that holds until it is listed again, since the vehicle may have left the road."""

    def centre(self, time: float) -> complex:
        return complex(self.seen.pose.x, self.seen.pose.y) + self.velocity * (time - self.stamp)

    def covers(self, points: Points, time: float, slack: float) -> Mask:
        local, body = (points - self.centre(time)) * cmath.exp(-1j * self.seen.pose.yaw), self.seen.body
        return (np.abs(local.real) <= body.length / 2 + slack) & (np.abs(local.imag) <= body.width / 2 + slack)

    def has_passed(self, points: Points, slack: float) -> Mask:
        """Whether it has just driven over each. What a lidar holds of a moving vehicle trails behind that."""
        centres = np.array([centre for stamp, centre in self.past if self.stamp - stamp <= _TRAILS])
        reach = self.seen.body.radius + slack
        if not self.velocity or np.abs(points - centres[-1]).min() > reach + abs(centres[-1] - centres[0]):
            return np.zeros(len(points), dtype=bool)
        back = self.seen.body.length / 2 * cmath.exp(1j * cmath.phase(centres[min(3, len(centres) - 1)] - centres[0]))
        line = shapely.linestrings(as_rows(np.array([centres[0] - back, *centres])))
        return np.asarray(shapely.dwithin(line, shapely.points(as_rows(points)), self.seen.body.width / 2 + slack))

    def as_object(self) -> FusedObject:
        corners = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1)]) @ (self.seen.body.length, 1j * self.seen.body.width)
        points = self.centre(self.stamp) + corners / 2 * cmath.exp(1j * self.seen.pose.yaw)
        kind = PERSON if self.seen.is_person else VEHICLE if self.seen.is_vehicle else ""
        return FusedObject(points, self.velocity, self.stamp, kind=kind, yaw=self.seen.pose.yaw)


class ObjectLists:
    def __init__(self, length: float) -> None:
        """`length` is the road's design length."""
        self._length = length
        self._new: dict[str, ObjectList] = {}
        self._stamps: dict[str, float] = {}
        self._silent: set[str] = set()
        self._tracks: list[_Track] = []

    @property
    def heard(self) -> tuple[str, ...]:
        """The sensors that have not fallen silent."""
        return tuple(name for name in self._stamps if name not in self._silent)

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
        """Takes in the new lists, and finds the connected vehicles in them. Tells of sensors that fall silent."""
        for listed in sorted(self._new.values(), key=lambda each: each.stamp):
            self._take_in(listed, surface)
        self._new = {}
        self._tracks = [each for each in self._tracks if now - each.stamp <= _KEPT + 1e-6]
        is_connected = np.array([each.is_connected for each in self._tracks], dtype=bool)
        for feed in connected if self._tracks else ():
            is_connected |= _may_be(feed, self._tracks) & [not each.seen.is_person for each in self._tracks]
        self._tracks = [
            each._replace(is_connected=found) for each, found in zip(self._tracks, is_connected, strict=True)
        ]
        silent = {name for name, stamp in self._stamps.items() if now - stamp > _KEPT + 1e-6}
        news = [f"{name} has fallen silent" for name in sorted(silent - self._silent)]
        news += [f"{name} is heard again" for name in sorted(self._silent - silent)]
        self._silent = silent
        return [Event(now, "", "occupancy", each) for each in news]

    def in_place_of(self, pieces: Sequence[FusedObject]) -> Iterator[FusedObject]:
        """The strangers, and those of the lidars' objects that are no part of one."""
        strangers, slack = [each for each in self._tracks if not each.is_connected], _SLACK * self._length
        yield from (each.as_object() for each in strangers)
        for piece in pieces:
            is_covered = np.zeros(len(piece.points), dtype=bool)
            for each in strangers:
                is_covered |= each.covers(piece.points, piece.seen, slack) | each.has_passed(piece.points, slack)
            if not is_covered.all():
                yield piece

    def _take_in(self, listed: ObjectList, surface: shapely.Geometry) -> None:
        stamp, slack = listed.stamp, _SLACK * self._length / 2
        on_the_road = [seen for seen in listed.objects if shapely.contains_xy(surface, seen.pose.x, seen.pose.y)]
        centres = np.array([complex(seen.pose.x, seen.pose.y) for seen in on_the_road], dtype=complex)
        continued, kept = dict[int, _Track](), []
        for track in self._tracks:
            is_alike = [seen.is_person == track.seen.is_person for seen in on_the_road]
            matches = np.flatnonzero(np.logical_and(track.covers(centres, stamp, slack), is_alike)).tolist()
            continued |= dict.fromkeys(matches, track)
            if track.stamp > stamp or not matches:
                kept.append(track)
        for number, seen in enumerate(on_the_road):
            before = continued.get(number)
            if before is None or before.stamp <= stamp:
                is_moving = abs(seen.speed) >= _STANDING * self._length
                past = [each for each in before.past if 0 < stamp - each[0] <= TOO_OLD] if before else []
                velocity = cmath.rect(seen.speed, seen.pose.yaw) if is_moving else 0j
                kept.append(_Track(seen, stamp, velocity, [*past, (stamp, centres[number])]))
        self._tracks = kept


def _may_be(feed: Feed, tracks: Sequence[_Track]) -> Mask:
    """For each track, whether it may be that vehicle. It is judged as it was at the vehicle's last pose, if it was."""
    places, found = defaultdict(list), np.zeros(len(tracks), dtype=bool)
    for number, track in enumerate(tracks):
        index = bisect_right(track.past, feed.trail.latest.stamp + 1e-6, key=lambda each: each[0])
        stamp, centre = track.past[max(index - 1, 0)]
        places[stamp].append((number, centre))
    for stamp, alike in places.items():
        numbers, centres = map(np.array, zip(*alike, strict=True))
        if abs((fix := feed.trail.at(stamp)).beyond) <= TOO_OLD:
            found[numbers] = feed.trail.may_cover(fix, centres, np.zeros(len(centres)))
    return found
