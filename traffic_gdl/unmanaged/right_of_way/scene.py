"""The vehicles at one junction at one instant, as one of them sees it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import product
from operator import or_

import numpy as np

from traffic_gdl.road.body import Limits
from traffic_gdl.unmanaged.right_of_way.custom import NOTICE
from traffic_gdl.unmanaged.right_of_way.junction import Junction, Meeting, Schedule, Track
from traffic_gdl.unmanaged.right_of_way.law import ONCOMING
from traffic_gdl.unmanaged.right_of_way.messages import SeenObject, Surroundings

_QUEUE = 3  # vehicles of one lane that count; any behind them can neither commit nor be due before they have gone


@dataclass(frozen=True, eq=False)
class Option:
    """A track that a vehicle may be on."""

    track: Track
    distance: float
    speed: float
    limits: Limits

    @cached_property
    def stop(self) -> float:
        """Where it is seen to be able to stop."""
        return self.distance + self.track.junction.custom.reach(self.speed)

    @cached_property
    def due(self) -> float:
        """The seconds until it has to go on or begin to brake."""
        return float(np.interp(self.track.lines.wait, self._schedule.stops, self._schedule.times))

    def holds_up(self, other: "Option", meeting: Meeting) -> float:
        """The seconds by which the other has to be later, to follow it without braking. Less than 0 is to spare."""
        mine, theirs, (passed, allowed) = self._schedule, other._schedule, meeting.frontier
        late = np.interp(passed, mine.distances, mine.times) - np.interp(allowed, theirs.stops, theirs.times)
        if other.track.way.exit == self.track.way.exit:
            # In the one lane, it goes on losing ground until it is as fast as the other.
            slower = max(theirs.last_speed - mine.last_speed, 0.0)
            late[-1] += slower**2 / (2 * self.limits.acceleration * theirs.last_speed) if slower else 0.0
        in_the_way = float(np.interp(meeting.last_stretch, mine.distances, mine.times))
        return max(float(late[passed > self.distance].max()), in_the_way - other.due if in_the_way else -math.inf)

    def meeting(self, other: "Option") -> Meeting | None:
        """If it is not yet over for either."""
        mine, theirs = self.track.meeting(other.track), other.track.meeting(self.track)
        return mine if mine and theirs and self.distance < mine.until and other.distance < theirs.until else None

    @cached_property
    def _schedule(self) -> Schedule:
        return self.track.schedule(self.distance, self.speed, self.limits)


class Car:
    def __init__(self, options: Sequence[Option]) -> None:
        self.options = options
        first = options[0]
        track, lines = first.track, first.track.lines
        self.lane, self.body, self.distance = track.lane, track.body, first.distance
        self.is_standing = track.body.is_standing(first.speed)
        self.is_committed = any(each.stop > each.track.lines.commit for each in options)
        """It can no longer stop short of the junction, or is inside."""
        self.is_far = first.distance + track.junction.custom.reach(first.speed, NOTICE) <= lines.commit
        """Whatever it does, it sees what happens now before it is committed."""
        self.is_on_the_verge = first.distance > lines.verge
        self.is_at_the_line = first.distance > lines.wait - track.body.length / 4
        self._meetings: dict[Car, list[tuple[Option, Option, Meeting]]] = {}
        self._times: dict[Car, float] = {}

    @cached_property
    def due(self) -> float:
        return 0.0 if self.is_committed else min(option.due for option in self.options)

    @property
    def relations(self) -> int:
        """What is left of its trajectory, whichever way it takes."""
        return reduce(or_, (option.track.ahead(option.distance) for option in self.options))

    def meetings(self, other: "Car") -> list[tuple[Option, Option, Meeting]]:
        """For each two tracks from different lanes that the two may be on, where they have yet to meet."""
        if other not in self._meetings:
            self._meetings[other] = [
                (mine, theirs, meeting)
                for mine, theirs in product(self.options, other.options)
                if mine.track.lane != theirs.track.lane and (meeting := mine.meeting(theirs))
            ]
        return self._meetings[other]

    def holds_up(self, other: "Car") -> float:
        """By how many seconds at most, if it goes first."""
        if other not in self._times:
            times = (mine.holds_up(theirs, meeting) for mine, theirs, meeting in self.meetings(other))
            self._times[other] = max(times, default=-math.inf)
        return self._times[other]


@dataclass(frozen=True)
class Scene:
    junction: Junction
    me: Car
    others: tuple[Car, ...]
    """In each lane, from the front."""
    obstacles: tuple[SeenObject, ...]
    """All that stands anywhere but in a queue before the junction."""

    @classmethod
    def of(cls, own: Option, objects: Sequence[SeenObject]) -> "Scene":
        junction, found, obstacles = own.track.junction, [], []
        for each in objects:
            if (
                matches := junction.match(each.pose, junction.custom.recognise(each.body), each.turn)
                if each.is_vehicle
                else []
            ):
                found.append(Car([Option(*match, max(each.speed, 0.0), junction.custom.limits) for match in matches]))
            if each.body.is_standing(each.speed) and (not matches or found[-1].is_committed):
                obstacles.append(each)
        me, queued = Car([own]), [0] * len(junction.lanes)
        others = []
        for car in sorted(found, key=lambda car: -car.distance):
            queued[car.lane] += not car.is_committed
            is_behind = car.lane == me.lane and car.distance < me.distance
            if not is_behind and (car.is_committed or queued[car.lane] <= _QUEUE):
                others.append(car)
        return cls(junction, me, tuple(others), tuple(obstacles))

    @property
    def cars(self) -> tuple[Car, ...]:
        return (*self.others, self.me)

    def leader(self, car: Car) -> Car | None:
        """The one next in front of it, if that is still outside the junction."""
        ahead = [each for each in self.cars if each.lane == car.lane and each.distance > car.distance]
        return ahead[-1] if ahead and not ahead[-1].is_committed else None

    def unseen(self, look: Surroundings) -> Iterator[Car]:
        """For each other lane that is not in sight all the way, one that comes at full speed from just out of sight."""
        tracks, limits = self.junction.tracks(self.me.body), self.junction.custom.limits
        stopped = {car.lane for car in self.others if car.is_standing and not car.is_committed}
        for lane in set(range(len(self.junction.lanes))) - stopped - {self.me.lane}:
            track, *_ = ways = [each for each in tracks if each.lane == lane]
            first = track.path.index(track.approach)
            x, y, _ = track.path.poses[first : track.path.index(track.lines.wait) + 1].T
            if len(hidden := np.flatnonzero(np.hypot(x - look.pose.x, y - look.pose.y) > look.sight)):
                distance = (first + int(hidden[-1])) * track.path.step
                yield Car([Option(way, distance, way.speed(distance), limits) for way in ways])

    def name(self, car: Car) -> str:
        """For a log."""
        if car.lane == self.me.lane:
            return "the vehicle ahead"
        side = self.junction.side(self.me.lane, car.lane)
        return "an oncoming vehicle" if side == ONCOMING else f"a vehicle from the {side}"
