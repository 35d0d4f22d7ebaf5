"""Keeps a body on its path."""

import math
from bisect import bisect_left

import numpy as np

from traffic_gdl.road.body import Body, Limits, Pose
from traffic_gdl.road.path import Path
from traffic_gdl.road.reversing import turning_back

_SETTLING = 0.4  # s of travel over which an error is steered out
_PREVIEW = 0.05  # s; a command acts from a little after the pose that it was worked out for


class Follower:
    def __init__(self, path: Path, body: Body, limits: Limits, progress: float = 0.0) -> None:
        self.path = path
        self.progress = progress
        self._body = body
        self._target = path.pose(progress)
        speeds = path.speeds(limits)
        self._speeds: list[float] = speeds.tolist()
        self._drops: list[int] = np.flatnonzero(np.diff(speeds, append=-1.0) < 0).tolist()

    @property
    def speed_limit(self) -> float:
        """Where it is now."""
        return float(self.path.speed_limits[self.path.index(self.progress)])

    def locate(self, pose: Pose, reach: float) -> None:
        """Moves the progress on to where the pose is, which is at most `reach` metres further."""
        self.progress = max(self.progress, self.path.progress(pose, self.progress, self.progress + reach))
        self._target = self.path.pose(self.progress)

    def is_astray(self, pose: Pose) -> bool:
        return self._body.displacement(pose, self._target) > self._body.margin

    def speed(self, speed: float, ahead: float = 0.0) -> float:
        """The most that the speed limit and the bends allow, where it is or that far ahead."""
        there = self.progress + ahead
        first, last = self.path.index(there), self.path.index(there + 2 * _PREVIEW * speed)
        return min(self._speeds[first : last + 2])

    def to_next_drop(self) -> float:
        """The metres for which that speed does not fall, at the least."""
        path = self.path
        return self._drops[bisect_left(self._drops, path.index(self.progress))] * path.step - self.progress

    def curvature(self, pose: Pose, speed: float) -> float:
        """The change of heading for each metre along the path that follows it and steers out any error."""
        target, most = self._target, self._body.max_curvature
        planned = self.path.turning.item(self.path.index(self.progress + _PREVIEW * speed / 2))
        if self.path.reverse:
            return min(max(turning_back(self._body, pose, target, planned), -most), most)
        left = (pose.y - target.y) * math.cos(target.yaw) - (pose.x - target.x) * math.sin(target.yaw)
        askew = math.remainder(pose.yaw - target.yaw, math.tau)
        reach = max(0.75 * self._body.wheelbase, _SETTLING * speed)
        return min(max(planned - 1.5 * askew / reach - left / reach**2, -most), most)
