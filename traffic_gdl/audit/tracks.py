"""Where each thing was, and when."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from traffic_gdl.road.body import Body, Floats, Indices, Limits

AUTOMATED, HUMAN, PEDESTRIAN, OBSTACLE = "automated", "human", "pedestrian", "obstacle"
NOTICE = 1.0  # s that a vehicle is given to learn of something over the radio, and to begin braking


@dataclass(frozen=True, eq=False)
class Track:
    name: str
    body: Body
    times: Floats
    poses: Floats
    speeds: Floats
    kind: str = ""
    """As tracks.csv has it. In older files it has none."""

    @cached_property
    def along(self) -> Floats:
        """The furthest that it has got by each sample. Backing up and driving on again adds nothing."""
        moves, yaws = np.diff(self.poses[:, :2], axis=0), self.poses[1:, 2]
        forward = np.sign(moves[:, 0] * np.cos(yaws) + moves[:, 1] * np.sin(yaws))
        return np.maximum.accumulate(np.append(0.0, np.cumsum(forward * np.hypot(*moves.T))))

    @cached_property
    def stands(self) -> Indices:
        """The first and the last sample of each time that it stood."""
        is_standing = np.concatenate([[0], self.speeds < self.body.length / 45, [0]])
        return np.flatnonzero(np.diff(is_standing)).reshape(-1, 2) - (0, 1)

    def index_at(self, time: float) -> int:
        return min(int(np.searchsorted(self.times, time - 1e-6)), len(self.times) - 1)

    def time_at(self, distance: float) -> float:
        """When it first got beyond that distance. It is infinite if it never did."""
        index = int(np.searchsorted(self.along, distance, side="right"))
        if index in (0, len(self.along)):
            return math.inf if index else float(self.times[0])
        return float(np.interp(distance, self.along[index - 1 : index + 1], self.times[index - 1 : index + 1]))

    def stops_by(self, time: float, limits: Limits, reaction: float = NOTICE) -> float:
        """How far it would have got, had it been told at that time to stop."""
        told = self.index_at(time)
        fastest = self.speeds[told : self.index_at(time + reaction) + 1].max()
        return float(self.along[told] + limits.stopping_distance(float(fastest), reaction))

    def last_chance(self, distance: float, limits: Limits, reaction: float = NOTICE) -> float | None:
        """The last time at which it could have been told to stop short of that distance, if there was one."""
        too_late = self.along + limits.stopping_distance(self.speeds, reaction) > distance
        before = np.flatnonzero(~too_late & (self.along <= distance))
        return float(self.times[before[-1]]) if len(before) else None

    def between(self, start: float, end: float) -> Indices:
        """The samples of that time."""
        return np.arange(*np.searchsorted(self.times, (start, end)))

    def onward(self, start: float, end: float) -> Indices:
        """The samples at which it first got further, between these two distances."""
        is_new = np.diff(self.along, prepend=-1.0) > 1e-3
        return np.flatnonzero(is_new & (self.along >= start) & (self.along <= end))

    def up_to(self, time: float) -> "Track":
        count = max(int(np.searchsorted(self.times, time, side="right")), 1)
        return Track(self.name, self.body, self.times[:count], self.poses[:count], self.speeds[:count], self.kind)
