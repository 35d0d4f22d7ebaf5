"""Finds a body in its corridor, and works out how far a command keeps it there."""

import math

import numpy as np

from traffic_gdl.road import corridor
from traffic_gdl.road.body import Body, Floats, Limits, Pose, as_array
from traffic_gdl.road.path import Path
from traffic_gdl.vehicle.follower import Follower
from traffic_gdl.vehicle.own_controller.messages import Wish

_FEWEST_TRIALS, _MOST_TRIALS = 8, 500
_FIRST_TRIALS = (0, 1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2)


class CorridorKeeper(Follower):
    """It does not steer. The corridor counts only up to `limit`, which is the end of the authority."""

    def __init__(self, path: Path, envelope: Body, limits: Limits, progress: float, limit: float) -> None:
        super().__init__(path, envelope, limits, progress)
        self.limit = limit
        self.distance = 0.0
        """How far the body's centre is from the path."""

    @property
    def is_open(self) -> bool:
        """Whether it may move at all. The first pose is only the body as it stands."""
        return self.path.index(self.limit) > 0

    def locate(self, pose: Pose, reach: float) -> None:
        """The heading does not count. Inside a corner, the nearest point jumps ahead."""
        path, first = self.path, max(self.path.index(self.progress), int(self.is_open))
        last = path.index(self.progress + reach + 3 * path.allowance) + 1
        place, self.distance = corridor.nearest(path.poses, pose, first, last)
        self.progress = max(self.progress, min(place * path.step, self.limit))

    def is_astray(self, pose: Pose) -> bool:
        return bool(self._excess(as_array(pose))[0] > corridor.ASTRAY)

    def room(self, pose: Pose, wish: Wish, radius: float, reach: float) -> float:
        """How far the body's corners get under that command before it leaves the corridor. Infinite beyond `reach`."""
        if wish.yaw_rate:  # After a whole circle there is nothing new.
            reach = min(reach, math.tau * wish.speed_at(radius) / abs(wish.yaw_rate))
        trials = min(max(math.ceil(2 * reach / self.path.step), _FEWEST_TRIALS), _MOST_TRIALS)
        distances = np.append(_FIRST_TRIALS, np.arange(1, trials + 1)) * reach / trials
        times = distances / wish.speed_at(radius)
        turns = wish.yaw_rate * times
        chords = wish.speed * times * np.sinc(turns / (2 * np.pi))
        courses = pose.yaw + math.atan2(wish.left, wish.ahead) + turns / 2
        excess = self._excess(
            as_array(pose) + np.column_stack([chords * np.cos(courses), chords * np.sin(courses), turns])
        )
        # One that is a little too far out may still come back in.
        is_out = excess > max(corridor.GATED, float(excess[0]) + 1e-6)
        return float(distances[is_out.argmax() - 1]) if is_out.any() else math.inf

    def _excess(self, poses: Floats) -> Floats:
        path = self.path
        first = max(path.index(self.progress + path.step / 4), int(self.is_open))
        return corridor.excess(path, self._body, poses, first, path.index(self.limit))
