"""When each vehicle is expected where, if all goes as it should.

Advice is all that comes of it. A wrong forecast costs time, and takes nothing from what the authority guarantees.
"""

import math
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from weakref import WeakKeyDictionary

import numpy as np

from traffic_gdl.negotiation.booking import Booking, Route
from traffic_gdl.negotiation.clock import GameClock
from traffic_gdl.negotiation.contact import Contact
from traffic_gdl.negotiation.ledger import Ledger
from traffic_gdl.negotiation.pacing import REACTION, Turn
from traffic_gdl.road.body import Floats, Indices, Limits
from traffic_gdl.road.path import Path

LATENCY = 0.3  # s from one vehicle's leaving a place until the next acts on its authority for it
_ASKS_AHEAD = 1.3  # s by which a vehicle is granted a pose before it needs that
_REFRESH = 1.0  # s
_STEP = 0.25  # s
_CRAWL = 0.7  # s from pose to pose at the slowest pace
_HORIZON = 240.0  # s

Contacts = Iterable[tuple[str, Contact]]


@dataclass(frozen=True, eq=False)
class Drive:
    booking: Booking
    times: list[float]
    distances: list[float]
    speeds: list[float]
    released: Floats
    """When nothing bars its way any more, up to each pose."""

    @cached_property
    def arrivals(self) -> Floats:
        """When it gets to each pose of its path."""
        return self._by_pose(np.array(self.distances))

    @cached_property
    def needs(self) -> Floats:
        """When it needs the authority for each."""
        speeds, limits = np.array(self.speeds), self.booking.announcement.limits
        return self._by_pose(np.maximum.accumulate(self.distances + speeds * (REACTION + speeds / 2 / limits.braking)))

    def releases(self, poses: Indices) -> Floats:
        """When another vehicle can act on its having passed these."""
        return self.arrivals[np.minimum(poses + 1, len(self.arrivals) - 1)] + LATENCY

    def grants(self, pose: int) -> float:
        """When another vehicle can act on its having been granted beyond this pose."""
        pose = min(pose + 1, len(self.released) - 1)
        return float(max(self.released[pose], self.needs[pose] - _ASKS_AHEAD))

    def _by_pose(self, distances: Floats) -> Floats:
        path = self.booking.route.path
        poses = np.arange(path.last + 1) * path.step
        return np.asarray(np.interp(poses, distances, self.times, left=self.times[0] - LATENCY, right=math.inf))


class Forecast:
    def __init__(self, ledger: Ledger, clock: GameClock) -> None:
        self._ledger = ledger
        self._clock = clock
        self._drives: dict[str, Drive] = {}
        self._turns: dict[str, Turn | None] = {}
        self._entries: WeakKeyDictionary[Contact, list[tuple[int, int]]] = WeakKeyDictionary()
        self._leads: WeakKeyDictionary[Contact, list[int]] = WeakKeyDictionary()
        self._pending: set[str] = set()
        self._made_at = -math.inf

    def renew(self) -> None:
        self._made_at, self._drives, self._turns = self._ledger.now, {}, {}

    def pace(self, vehicle: str) -> float:
        """The advice for a vehicle, in m/s, or 0 for none."""
        ledger = self._ledger
        booking, report = ledger.order.bookings.get(vehicle), ledger.members[vehicle].report
        if booking is None or report is None or not booking.route.exits:
            return 0.0
        if ledger.now - self._made_at >= _REFRESH - 1e-6:
            self.renew()
        if vehicle not in self._turns:
            self._turns[vehicle] = self._turn(booking, ledger.order.contacts_of(vehicle))
        turn = self._turns[vehicle]
        pace = turn.pace(report.progress + report.speed * LATENCY, ledger.now + LATENCY / 2) if turn else math.inf
        return 0.0 if math.isinf(pace) else pace

    def of(self, vehicle: str) -> Drive:
        booking, known = self._ledger.order.bookings[vehicle], self._drives.get(vehicle)
        if known and known.booking is booking and len(known.arrivals) == booking.route.path.last + 1:
            return known
        if vehicle in self._pending:  # Two can each go first at some place.
            return self.trial(booking, ())
        self._pending.add(vehicle)
        drive = self._drives[vehicle] = self.trial(booking, self._ledger.order.contacts_of(vehicle))
        self._pending.remove(vehicle)
        return drive

    def trial(self, booking: Booking, contacts: Contacts) -> Drive:
        """The drive of a vehicle that yields as these contacts say."""
        ledger, route, member = self._ledger, booking.route, self._ledger.members[booking.vehicle]
        contacts, released = list(contacts), np.full(route.path.last + 1, -math.inf)
        for pose, time in self._ticks_awaited(booking):
            released[pose] = time
        for other, contact in contacts:
            mine, theirs, _ = contact.awaited
            if len(mine) and theirs.max() >= ledger.order.bookings[other].progress:
                released[mine] = np.maximum(released[mine], self.of(other).releases(theirs))
                for entry, last in self.entries(booking, contact):
                    released[entry] = max(released[entry], self.of(other).grants(last))
        released[: booking.granted + 1] = -math.inf
        if not route.exits or member.stalled:
            released[route.end + 1 :] = math.inf
        speed = max(member.report.speed, 0.0) if member.report else 0.0
        return _drive(booking, speed, ledger.now - LATENCY / 2, released, self._turn(booking, contacts))

    def entries(self, booking: Booking, contact: Contact) -> list[tuple[int, int]]:
        """The first pose in each junction ahead, and the other's pose that has to be granted before it may enter."""
        if contact not in self._entries:
            self._entries[contact] = _entries(booking.route, contact, self._ledger.junction)
        return [(entry, last) for entry, last in self._entries[contact] if entry > booking.granted]

    def _ticks_awaited(self, booking: Booking) -> list[tuple[int, float]]:
        route, clock = booking.route, self._clock
        return [
            (route.begin(number) + 1, clock.opens(leg) + LATENCY / 2)
            for number, leg in enumerate(route.legs)
            if booking.granted <= route.begin(number) < route.path.last and not clock.allows(leg)
        ]

    def _in_the_way(self, booking: Booking, other: str, contact: Contact) -> list[int]:
        """The poses at which it goes before a vehicle that it yields to somewhere else."""
        if contact not in self._leads:
            route, their_route = booking.route, self._ledger.order.bookings[other].route
            leads = ~contact.yields & (contact.mine <= route.end) & (contact.theirs <= their_route.end)
            self._leads[contact] = np.unique(contact.mine[leads]).tolist() if contact.yields.any() else []
        return self._leads[contact]

    def _turn(self, booking: Booking, contacts: Contacts) -> Turn | None:
        """Only other vehicles are paced for. A signal or a planned stop is driven up to."""
        gates, awaited_at = [], math.inf
        for other, contact in contacts:
            poses = self._in_the_way(booking, other, contact)
            awaited_at = min([awaited_at, *poses[bisect_left(poses, booking.progress) :][:1]])
            mine, theirs, beginnings = contact.awaited
            for at in beginnings:
                if mine[at] > booking.granted and theirs[at] >= self._ledger.order.bookings[other].progress:
                    gates.append((int(mine[at]), float(self.of(other).releases(theirs[at]))))
            for entry, last in self.entries(booking, contact):
                if last >= self._ledger.order.bookings[other].granted:
                    gates.append((entry, self.of(other).grants(last)))
        path, limits = booking.route.path, booking.announcement.limits
        allowed = _speeds(path, limits)
        # Two vehicles that each go first somewhere would hold each other up, if they dawdled before that place.
        timed = [
            (pose * path.step, time, allowed[pose]) for pose, time in gates if pose <= awaited_at and time < math.inf
        ]
        return Turn.at_worst(timed, max(allowed), limits, path.step / _CRAWL) if timed else None


def _entries(route: Route, contact: Contact, junction: frozenset[str]) -> list[tuple[int, int]]:
    mine, theirs, _ = contact.awaited
    stretches = ((route.begin(entry) + 1, clear) for entry, clear in route.crossings(junction) if contact.keeps_clear)
    inside = ((entry, theirs[(mine >= entry) & (mine <= clear)]) for entry, clear in stretches)
    return [(entry, int(poses.max())) for entry, poses in inside if len(poses)]


@lru_cache(maxsize=256)
def _speeds(path: Path, limits: Limits) -> list[float]:
    speeds: list[float] = path.speeds(limits).tolist()
    return speeds


def _drive(booking: Booking, speed: float, now: float, released: Floats, turn: Turn | None) -> Drive:
    """As a driver would go, if each pose is released at the given time."""
    path, limits = booking.route.path, booking.announcement.limits
    allowed, step, last = _speeds(path, limits), path.step, path.last
    latest = np.maximum.accumulate(released)
    times = now + _STEP * np.arange(1, max(min(latest[-1] - now, _HORIZON), 0.0) / _STEP + 1)
    ends = iter(((latest.searchsorted(times, side="right") - 1) * step).tolist() if len(times) else ())
    distance, horizon, stands = booking.progress * step, now + _HORIZON, math.isinf(latest[-1]) and latest[-1] > 0
    gain, loss = limits.acceleration * _STEP, limits.braking * _STEP
    drive = Drive(booking, [now], [distance], [speed], latest)
    while distance < last * step and now < horizon:
        ahead, end = distance + speed * _STEP, next(ends, math.inf)
        wanted = min(allowed[min(int(ahead / step), last)], speed + gain)
        if end < last * step:
            wanted = min(wanted, limits.speed_to_stop_in(end - ahead, REACTION))
            if stands and not wanted and latest[int(end / step + 1.5)] == math.inf:
                break
        if turn and now < turn.time:
            wanted = min(wanted, turn.pace(distance, now))
        wanted = max(wanted, speed - loss)
        distance, speed, now = distance + (speed + wanted) / 2 * _STEP + 1e-9, wanted, now + _STEP
        drive.times.append(now)
        drive.distances.append(distance)
        drive.speeds.append(speed)
    return drive
