"""Takes a vehicle on beyond its destination, in a world where vehicles do not vanish."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from traffic_gdl.protocol.actor import Actor
from traffic_gdl.protocol.messages import Authority, Course, Decision, Odometry, Report
from traffic_gdl.road.body import Body, Limits, Pose, straight_on
from traffic_gdl.road.path import continued

_GONE = 5.0  # s without odometry, after which a released vehicle has been taken away, and its driver may fall silent


class RunOff:
    """Wraps a driver. Once that has left the managed road, its authority comes from here, and leads straight on.

    Commands still pass the gate, so the lidar and the agent keep the vehicle behind those that went before.
    It goes on reporting that it has left, which tells a manager that starts later not to wait for it.
    """

    def __init__(self, driver: Actor, body: Body, limits: Limits, distance: float) -> None:
        """`distance` is from the destination. The vehicle goes further only if it cannot stop sooner."""
        self.inputs = driver.inputs
        self._driver = driver
        self._body = body
        self._limits = limits
        self._distance = distance
        self._course: Course | None = None
        self._authority: Authority | None = None
        self._heard = 0
        self._is_released = False
        self._seen_at = -math.inf

    def receive(self, message: object, now: float) -> Sequence[object]:
        if isinstance(message, Odometry):
            self._seen_at = now
        if self._authority and isinstance(message, Authority):
            self._is_released |= message.released and message.session == self._authority.session
            return []
        if self._authority and isinstance(message, Decision):
            # The lidar shows the vehicle ahead as it is, which may be shorter than the body that stands for it.
            message = replace(message, clear=message.clear - self._body.length / 4)
        return self._passed_on(self._driver.receive(message, now), now)

    def update(self, now: float) -> Sequence[object]:
        return self._passed_on(self._driver.update(now), now)

    def _passed_on(self, messages: Sequence[object], now: float) -> list[object]:
        sent: list[object] = []
        for message in messages:
            if isinstance(message, Course):
                self._course = message
            if isinstance(message, Report) and message.left and self._course:
                if self._authority is None:
                    self._authority, self._heard = self._onwards(self._course, message), message.heard
                gone = self._is_released and now - self._seen_at > _GONE
                sent += self._driver.receive(replace(self._authority, serial=message.heard + 1, released=gone), now)
                # To the agent, whatever is inside the limit is an obstacle. The queue ahead is not one.
                limit = message.progress + self._limits.stopping_distance(abs(message.speed), 0.0)
                message = replace(message, heard=self._heard, limit=limit)
            sent.append(message)
        return sent

    def _onwards(self, course: Course, report: Report) -> Authority:
        needed = report.progress + self._limits.stopping_distance(abs(report.speed), 0.5)
        limit, path = max(course.finish + self._distance, min(needed, report.limit)), course.path
        along = path.step * np.arange(1.0, max(math.ceil(limit / path.step) - path.last, 0) + 2)
        poses = straight_on(Pose(*path.poses[-1].tolist()), along)
        path = continued(path, poses, [path.speed_limits[-1]], [path.last])
        longer = replace(course, serial=course.serial + 1, poses=path.poses.ravel(), speed_limits=path.speed_limits)
        return Authority(report.vehicle, report.session, 0, longer, report.progress, limit)
