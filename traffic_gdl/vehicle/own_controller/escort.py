"""All that the client node does: it announces the vehicle's own path, and has its commands gated.

A trip is one announcement. A new one begins only while the vehicle stands, so the manager books it where it is.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from traffic_gdl.protocol.messages import Announcement, Authority, Course, Decision, Event, Odometry, Verdict
from traffic_gdl.road import corridor
from traffic_gdl.road.body import Pose
from traffic_gdl.vehicle.own_controller.gated_driver import GatedDriver, OwnVehicle
from traffic_gdl.vehicle.own_controller.intent import Intent
from traffic_gdl.vehicle.own_controller.messages import OwnPath, Wish

_ANNOUNCE_EVERY = 0.5  # s
_FIRST_PATH = 1.0  # s that it waits for a path, before it announces that it has none
_SETTLING = 0.3  # s for which a reason for a new trip has to last


class Escort:
    inputs: tuple[type, ...] = (Odometry, Authority, Verdict, Decision)

    def __init__(
        self, vehicle: OwnVehicle, announcement: Announcement, make_driver: Callable[[int], GatedDriver], session: int
    ) -> None:
        """`session` has to be higher at each restart, as the time in nanoseconds is. Trips count on from it."""
        self._vehicle = vehicle
        self._make_driver = make_driver
        self._session = session
        self._driver = make_driver(session)
        self._trip = replace(announcement, trip=session)
        self._announce_at = math.inf
        self._unplaced: OwnPath | None = None
        """A path that came before any pose."""
        self._latest: Intent | None = None
        self._agreed: Intent | None = None
        """The path of the present trip. None if the vehicle is parked."""
        self._is_outdated = True
        """Whether it is to stop, and begin a new trip."""
        self._has_arrived = self._is_astray = self._is_wanted = False
        self._unsettled_since = self._first_stood_at = math.inf
        self._refusal = ""
        self._last_heard: dict[type, object] = {}
        self._courses_alone = 0

    def receive(self, message: object, now: float) -> list[object]:
        match message:
            case OwnPath():
                self._take(message)
                return []
            case Verdict():
                return self._heed(message, now) if message.offer == self._trip.trip else []
        sent = self._driver.receive(message, now)
        if not isinstance(message, Authority):
            self._last_heard[type(message)] = message
        if isinstance(message, Odometry) and (odometry := self._driver.odometry):
            if self._unplaced:
                self._take(self._unplaced)
            sent += self._watch(odometry.pose, now)
        return sent

    def update(self, now: float) -> list[object]:
        sent = self._driver.update(now)
        self._is_wanted = self._driver.wish(now).speed_at(1.0) > 0
        if now >= self._announce_at:
            self._announce_at = now + _ANNOUNCE_EVERY
            sent.append(self._trip)
        return sent

    def troubles(self) -> list[str]:
        """What an operator should know of."""
        name, latest = self._vehicle.name, self._latest
        found = [f"{name} waits: {self._refusal}"] if self._refusal else []
        if latest is None and self._is_wanted and self._driver.odometry:
            found.append(f"{name} waits: its controller wants to move, and it has no path")
        if latest and self._is_astray:
            found.append(f"{name} is astray: {corridor.astray_by(latest.distance, self._vehicle.tolerance)}")
        return [*found, *self._driver.troubles()]

    def _take(self, path: OwnPath) -> None:
        vehicle, odometry = self._vehicle, self._driver.odometry
        self._unplaced = None if odometry else path
        if odometry is None:
            return
        before, self._latest = self._latest, None  # One that is refused still replaces the one before.
        try:
            if len(path.points):
                self._latest = Intent(path.points, odometry.pose, vehicle.body, vehicle.tolerance)
        finally:
            if self._differs_from(before if self._has_arrived else self._agreed):
                self._has_arrived = False
                self._stop_for_new_trip()

    def _differs_from(self, present: Intent | None) -> bool:
        """Whether the latest path calls for a new trip."""
        latest = self._latest
        if present is None:
            return latest is not None and latest.is_in_reach
        return latest is None or not latest.is_like(present)

    def _stop_for_new_trip(self) -> None:
        self._is_outdated, self._driver.trip = True, None

    def _heed(self, verdict: Verdict, now: float) -> list[object]:
        trip, vehicle = self._trip, self._vehicle
        if verdict.free and not (self._driver.has_left or self._is_outdated):
            corners = np.reshape(trip.path, (-1, 2))
            if path := corridor.lay(corners, trip.start, vehicle.body, vehicle.tolerance, spins=trip.spins):
                path = path.up_to(path.index(verdict.free))
                self._courses_alone = serial = self._courses_alone + 1
                speeds = np.full(len(path.poses), vehicle.limits.top_speed)
                course = Course(vehicle.name, serial, serial, path.poses.ravel(), path.step, speeds)
                course = replace(course, allowance=path.allowance, swing=path.swing, trip=trip.trip)
                return self._driver.go_alone(course, verdict.free if self._agreed else 0.0)
        before, self._refusal = self._refusal, "" if verdict.accepted else verdict.reason
        is_news = self._refusal and not before and self._driver.is_at_rest(now)
        return [Event(now, vehicle.name, "waits", self._refusal)] if is_news else []

    def _watch(self, pose: Pose, now: float) -> list[object]:
        """Notes where the vehicle is, and begins a new trip if the present one is of no more use."""
        for intent in filter(None, {self._latest, self._agreed}):
            intent.locate(pose)
        sent, keeper = self._notice_straying(pose, now), self._driver.keeper
        if self._driver.has_left and keeper and keeper.is_astray(pose):  # It may have been taken on to the road.
            self._stop_for_new_trip()
            sent += self._come_back(now)
        if not self._driver.is_at_rest(now):
            self._unsettled_since, self._refusal = math.inf, ""
            return sent
        if self._is_outdated:
            self._first_stood_at = min(self._first_stood_at, now)
            may_yet_get_path = self._latest is None and now - self._first_stood_at < _FIRST_PATH
            return sent if may_yet_get_path else sent + self._begin_trip(pose, now)
        has_arrived = self._is_at_its_end(now)
        if not (has_arrived or self._needs_other_room(pose, now)):
            self._unsettled_since = math.inf
        elif now - (since := min(self._unsettled_since, now)) < _SETTLING:
            self._unsettled_since = since
        else:
            if has_arrived and not (self._has_arrived or self._driver.has_left):
                sent.append(
                    Event(now, self._vehicle.name, "arrived", "at the end of its path, where it stays on the road")
                )
            self._has_arrived |= has_arrived
            sent += self._begin_trip(pose, now, parks=has_arrived)
        return sent

    def _notice_straying(self, pose: Pose, now: float) -> list[object]:
        keeper, tolerance = self._driver.keeper, self._vehicle.tolerance
        is_out = keeper is not None and keeper.is_open and not self._driver.is_waiting and keeper.is_astray(pose)
        if is_out:
            self._stop_for_new_trip()
        distance = self._latest.distance if self._latest and not self._has_arrived else 0.0
        was_astray = self._is_astray
        self._is_astray = is_out or distance > (0.8 if was_astray else 1.0) * tolerance
        if was_astray or not self._is_astray:
            return []
        if is_out and keeper:
            distance = max(distance, keeper.distance)
        return [Event(now, self._vehicle.name, "astray", corridor.astray_by(distance, tolerance))]

    def _is_at_its_end(self, now: float) -> bool:
        keeper, agreed, body = self._driver.keeper, self._agreed, self._vehicle.body
        if agreed is None or keeper is None or not keeper.is_open or self._driver.is_waiting:
            return False
        wish = self._driver.wish(now)
        is_idle = body.is_standing(wish.speed_at(body.radius))
        return is_idle and agreed.remaining <= body.length

    def _needs_other_room(self, pose: Pose, now: float) -> bool:
        """Whether the controller wants to move, and a trip from here would give it room that it lacks."""
        driver, latest, trip, body = self._driver, self._latest, self._trip, self._vehicle.body
        keeper, wish = driver.keeper, driver.wish(now)
        if latest is None or not latest.is_in_reach or keeper is None:
            return False
        if self._agreed is None:
            return not self._has_arrived or _spins(wish) or (wish.speed > 0 and latest.remaining > keeper.path.step)
        # Off the road, it is at the road's edge. On it, it is at the end of what one announcement holds.
        to_go = keeper.limit - keeper.progress if driver.has_left else math.dist(trip.path[-2:], (pose.x, pose.y))
        if to_go < body.length / 2 < latest.remaining - keeper.path.step and keeper.progress > body.length / 2:
            return True
        has_moved = body.displacement(pose, trip.start) > self._vehicle.envelope.margin / 4
        if driver.is_held_back:
            return has_moved or (_spins(wish) and not trip.spins)
        return has_moved and keeper.path.last == 0 and not driver.is_waiting

    def _begin_trip(self, pose: Pose, now: float, *, parks: bool = False) -> list[object]:
        latest, number = self._latest, self._trip.trip + 1
        self._agreed = latest if latest and latest.is_in_reach and not parks else None
        points = self._agreed.rest() if self._agreed else np.array([pose.x, pose.y])
        is_cramped = self._driver.is_held_back or self._has_arrived or len(points) == 1
        spins = self._agreed is not None and is_cramped and _spins(self._driver.wish(now))
        self._trip = replace(self._trip, path=tuple(points.ravel().tolist()), start=pose, spins=spins, trip=number)
        self._is_outdated, self._unsettled_since, self._refusal = False, math.inf, ""
        self._announce_at = now + _ANNOUNCE_EVERY
        if self._agreed and self._agreed.remaining > self._vehicle.body.length:
            self._has_arrived = False
        sent = self._come_back(now)
        self._driver.trip = number
        return [*sent, self._trip]

    def _come_back(self, now: float) -> list[object]:
        """Ceases to report that it has left. A manager takes a vehicle back only in a later session."""
        if not self._driver.has_left:
            return []
        self._session += 1
        self._driver = self._make_driver(self._session)
        return [sent for heard in self._last_heard.values() for sent in self._driver.receive(heard, now)]


def _spins(wish: Wish) -> bool:
    return wish.yaw_rate != 0 and not wish.speed
