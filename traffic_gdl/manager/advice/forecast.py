"""When each vehicle is expected where, if all goes as it should.

Advice is all that comes of it. A wrong forecast costs time, and takes nothing from what the authority guarantees.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from traffic_gdl.law.law import Law
from traffic_gdl.manager.advice.pacing import LATENCY, Gate, Progress, Turn, free_run, latency_behind, turn_speed
from traffic_gdl.manager.lifecycle import State
from traffic_gdl.manager.precedence.conflict_zones import ConflictZones
from traffic_gdl.manager.precedence.precedence import Precedence
from traffic_gdl.manager.precedence.reservation import Reservation
from traffic_gdl.manager.traffic import Traffic
from traffic_gdl.planning.route import Route
from traffic_gdl.protocol.messages import Report
from traffic_gdl.road.body import REACTION, Floats, Limits
from traffic_gdl.road.path import Path

_ASKS_AHEAD = 1.3  # s by which a vehicle is granted a pose before it needs that
_AGE = LATENCY / 3  # s; that of a report
_REFRESH = 1.0  # s
_STEP = 0.25  # s
_CLOSES = 0.6  # of the gap between its speed and its pace, in a step
CRAWL = 0.7  # s from pose to pose at the slowest pace
_HORIZON = 240.0  # s


@dataclass(frozen=True, eq=False)
class Drive:
    route: Route
    path: Path
    """That of its whole way, of which a cut route has only the beginning."""
    limits: Limits
    times: list[float]
    distances: list[float]
    speeds: list[float]
    released: Floats
    """When nothing bars its way any more, up to each pose."""
    latency: float
    """From its leaving a place until another acts on that."""

    @cached_property
    def releases(self) -> Floats:
        """When another vehicle can act on its having passed each pose."""
        path = self.path
        beyond = np.minimum(np.arange(1, path.last + 2), path.last) * path.step
        return self._at(beyond, np.array(self.distances)) + self.latency

    @cached_property
    def _reaches(self) -> Floats:
        """How far it needs the authority for, at each of its times."""
        return np.maximum.accumulate(self.distances + self.limits.stopping_distance(np.array(self.speeds), REACTION))

    def grants(self, pose: int) -> float:
        """When another vehicle can act on its having been granted beyond this pose."""
        pose = min(pose + 1, len(self.released) - 1)
        needed = self._at(np.array([pose * self.path.step]), self._reaches)[0]
        return float(max(self.released[pose], needed - _ASKS_AHEAD))

    def _at(self, wanted: Floats, distances: Floats) -> Floats:
        return np.asarray(np.interp(wanted, distances, self.times, left=self.times[0] - LATENCY, right=math.inf))


class Forecast:
    def __init__(self, *, is_close: bool) -> None:
        self._is_close = is_close
        self._traffic: Traffic
        self._drives: dict[str, Drive] = {}
        self._turns: dict[str, Turn | None] = {}
        self._pending: set[str] = set()
        self._made_at = -math.inf

    def pace(self, traffic: Traffic, vehicle: str) -> tuple[float, str]:
        """The advice for a vehicle, in m/s, or 0 for none, and the vehicle that it then leaves time for."""
        self._traffic = traffic
        reservation, report = traffic.order.reservations.get(vehicle), traffic.vehicles[vehicle].report
        if (
            reservation is None
            or report is None
            or not reservation.route.exits
            or _goes_by_lights(traffic, reservation)
            or Law.of(traffic.setup).rewards_coming_first  # One that dawdled would lose its turn.
        ):
            return 0.0, ""
        if traffic.now - self._made_at >= _REFRESH - 1e-6:
            self._made_at, self._drives, self._turns = traffic.now, {}, {}
        if (turn := self._turn(reservation)) is None:
            return 0.0, ""
        # The advice is for where it will be when it gets that.
        speed = max(report.speed + report.acceleration * LATENCY, 0.0)
        soon = Progress(report.progress + report.speed * LATENCY, speed, report.acceleration)
        pace = turn.pace(soon, traffic.now - _AGE + LATENCY)
        return (pace, turn.after) if pace < math.inf else (0.0, "")

    def _of(self, vehicle: str) -> Drive:
        traffic, known = self._traffic, self._drives.get(vehicle)
        reservation, record = traffic.order.reservations[vehicle], traffic.vehicles[vehicle]
        if known and known.route is reservation.route:
            return known
        route, alone = reservation.route, vehicle in self._pending  # Two can each go first in some zone.
        self._pending.add(vehicle)
        released = np.full(reservation.way.path.last + 1, -math.inf)
        for pose, time in traffic.awaited_ticks(vehicle):
            released[pose] = time + LATENCY / 2
        for other, precedence in () if alone else self._awaited(reservation):
            (mine, theirs), drive = precedence.awaited, self._of(other)
            np.maximum.at(released, mine, drive.releases[theirs])
        for pose, time, _ in () if alone else self._entries(reservation):
            released[pose] = max(released[pose], time)
        released[: reservation.granted + 1] = -math.inf
        if not route.exits or record.state is State.STALLED:
            released[route.end + 1 :] = math.inf
        turn = None if alone else self._turn(reservation)
        latency = latency_behind(reservation.announcement.limits, is_close=self._is_close)
        drive = _drive(reservation, _progress(reservation, record.report), traffic.now - _AGE, released, turn, latency)
        if not alone:
            self._pending.remove(vehicle)
            self._drives[vehicle] = drive
        return drive

    def _awaited(self, reservation: Reservation) -> list[tuple[str, Precedence]]:
        """The vehicles that have yet to pass somewhere before this one does."""
        order = self._traffic.order
        return [
            (other, precedence)
            for other, precedence in order.precedences[reservation.vehicle].items()
            if precedence.second and precedence.first_awaiting(order.reservations[other].progress) is not None
        ]

    def _entries(self, reservation: Reservation) -> Iterator[Gate]:
        """The first pose in each junction ahead, with a time before which it will not be let in, and for whose sake."""
        for other, precedence in self._awaited(reservation):
            for leg, last in precedence.entries.items():
                pose = reservation.way.begin(leg) + 1
                if pose > reservation.granted and last >= self._traffic.order.reservations[other].makes_way_to:
                    crossings = precedence.other_route.crossings(self._traffic.order.junctions)
                    gates = [gate for entry, _ in crossings if (gate := precedence.other_route.begin(entry)) <= last]
                    yield pose, self._of(other).grants(max(gates, default=last)), other

    def _turn(self, reservation: Reservation) -> Turn | None:
        """Only other vehicles are paced for. A signal or a planned stop is driven up to."""
        name = reservation.vehicle
        if name in self._turns:
            return self._turns[name]
        gates, awaited_at = list(self._entries(reservation)), math.inf
        path, limits = reservation.way.path, reservation.announcement.limits
        for other, precedence in self._awaited(reservation):
            for zone, (begins, ends) in precedence.zones.spans.items():
                if zone not in precedence.second and ends >= reservation.progress:
                    awaited_at = min(awaited_at, begins)
                elif zone in precedence.second and ends > reservation.granted:
                    gates += self._worst_in(reservation, other, precedence.zones, zone)
        # Two vehicles that each go first somewhere would hold each other up, if they dawdled before that zone.
        timed = [(pose, time, other) for pose, time, other in gates if pose <= awaited_at and time < math.inf]
        self._turns[name] = Turn.at_worst(timed, path, limits, path.step / CRAWL) if timed else None
        return self._turns[name]

    def _worst_in(self, reservation: Reservation, other: str, zones: ConflictZones, zone: int) -> list[Gate]:
        """The pose in a zone at which the other would hold it up longest, if there is one."""
        path, passed = reservation.way.path, self._traffic.order.reservations[other].progress
        rows = (zones.numbers == zone) & (zones.mine > reservation.granted) & (zones.last >= passed)
        if not rows.any():
            return []
        poses, times = zones.mine[rows], self._of(other).releases[zones.last[rows]]
        speed = max(turn_speed(path.speed_limit, reservation.announcement.limits), path.step / CRAWL)
        worst = (times - poses * path.step / speed).argmax()
        return [(int(poses[worst]), float(times[worst]), other)]


def _progress(reservation: Reservation, report: Report | None) -> Progress:
    step = reservation.way.path.step
    if report is None:
        return Progress(reservation.progress * step, 0.0, 0.0)
    distance = min(max(report.progress, reservation.progress * step), (reservation.progress + 1) * step)
    return Progress(distance, max(report.speed, 0.0), report.acceleration)


def _goes_by_lights(traffic: Traffic, reservation: Reservation) -> bool:
    """Whether traffic lights decide who goes at its next junction. The forecast knows nothing of those."""
    signals = traffic.setup.signals
    ahead = (leg.arc for leg in reservation.way.legs[reservation.legs_done :] if leg.arc in signals.group_of)
    if not signals or (arc := next(ahead, None)) is None:
        return False
    return not signals.waved_through(traffic.now).issuperset(signals.program_of[signals.group_of[arc]].groups)


def _drive(
    reservation: Reservation, motion: Progress, now: float, released: Floats, turn: Turn | None, latency: float
) -> Drive:
    """As a driver would go, if each pose is released at the given time."""
    path, limits = reservation.way.path, reservation.announcement.limits
    allowed, step, last = free_run(path, limits).speeds, path.step, path.last
    latest = np.maximum.accumulate(released)
    times = now + _STEP * np.arange(1, max(min(latest[-1] - now, _HORIZON), 0.0) / _STEP + 1)
    ends = iter(((latest.searchsorted(times, side="right") - 1) * step).tolist() if len(times) else ())
    (distance, speed, acceleration), horizon = motion, now + _HORIZON
    stands = math.isinf(latest[-1]) and latest[-1] > 0
    easing = (limits.jerk or math.inf) * _STEP
    drive = Drive(reservation.route, path, limits, [now], [distance], [speed], latest, latency)
    while distance < last * step and now < horizon:
        ahead, end = distance + speed * _STEP, next(ends, math.inf)
        wanted, firm = allowed[min(int(ahead / step), last)], math.inf
        if end < last * step:
            firm = limits.speed_to_stop_in(end - ahead, REACTION)
            if stands and not firm and latest[int(end / step + 1.5)] == math.inf:
                break
        if turn and now < turn.time and (pace := turn.pace(Progress(distance, speed, acceleration), now)) < wanted:
            slowest = speed + max(acceleration - easing, -limits.pace_braking) * _STEP
            wanted = min(wanted, max(speed + (pace - speed) * _CLOSES, slowest) if limits.jerk else pace)
        wanted = min(wanted, firm, speed + min(acceleration + easing, limits.acceleration) * _STEP)
        wanted = max(wanted, speed - limits.braking * _STEP, 0.0)
        acceleration = (wanted - speed) / _STEP
        distance, speed, now = distance + (speed + wanted) / 2 * _STEP + 1e-9, wanted, now + _STEP
        drive.times.append(now)
        drive.distances.append(distance)
        drive.speeds.append(speed)
    return drive
