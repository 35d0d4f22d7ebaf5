"""Where a vehicle was at any recent time, and how surely, from poses that come late, out of order or not at all."""

import math
from bisect import bisect_left
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from traffic_gdl.perception.beams import Mask, Points
from traffic_gdl.perception.sensors import carried
from traffic_gdl.perception.smoothing import PoseSmoother
from traffic_gdl.protocol.messages import Odometry
from traffic_gdl.road.body import Body, Floats, Limits, Pose

_KEPT = 80  # poses, or more if they span less than the longest silence
_FEWEST = 6  # poses, from which their stamps tell how many get lost
_SLOWEST_PERIOD = 0.1  # s between poses when none is lost
_SHORTEST_SILENCE, _LONGEST_SILENCE = 0.5, 3.0  # s
_LOSSES_IN_A_ROW = 12  # times the usual run of lost poses, which chance alone next to never brings
_GUESSED_FOR = 0.25  # s beyond the newest pose, for which a vehicle is taken to go on as it did
_DEVIATIONS = 4.0  # of noise, that are allowed for
_UNMEASURED_NOISE, _UNMEASURED_YAW_NOISE = 0.01, 0.01  # design lengths and rad, until the noise has been measured
_SWERVE = 0.4  # rad/s by which a yaw rate may change unannounced
_WOBBLE, _YAW_WOBBLE = 0.5, 0.05  # m/s² and rad/s² that may come and go between two poses
_LIMITS = Limits()


class Fix(NamedTuple):
    """A vehicle's pose at one time."""

    pose: Pose
    doubt: float = 0.0
    """How far off the position may be, for want of a pose at just that time."""
    yaw_doubt: float = 0.0
    beyond: float = 0.0
    """The seconds by which that time is after the newest pose, or if negative, before the oldest."""

    @property
    def is_guess(self) -> bool:
        return self.beyond > _GUESSED_FOR


class Trail:
    def __init__(self, body: Body, length: float) -> None:
        """`length` is the road's design length."""
        self._body = body
        self._unmeasured_noise = _UNMEASURED_NOISE * length, _UNMEASURED_YAW_NOISE
        self._stamps: list[float] = []
        self._poses: list[Odometry] = []
        self._smoother = PoseSmoother()
        self._heard_at = -math.inf

    def __len__(self) -> int:
        return len(self._poses)

    @property
    def latest(self) -> Odometry:
        return self._poses[-1]

    @property
    def noise(self) -> tuple[float, float]:
        """The most by which noise puts the position and the yaw off."""
        position, yaw = self._smoother.noise or self._unmeasured_noise
        return _DEVIATIONS * position, _DEVIATIONS * yaw

    def add(self, odometry: Odometry, now: float) -> None:
        stamps, stamp = self._stamps, odometry.stamp
        if not stamps or stamp > stamps[-1]:
            stamps.append(stamp)
            self._poses.append(self._smoother.smooth(odometry))
        elif stamps[index := bisect_left(stamps, stamp)] != stamp:
            stamps.insert(index, stamp)
            self._poses.insert(index, odometry)
        else:
            return  # A stamp that is repeated is no sign of life.
        self._heard_at = now
        if len(stamps) > _KEPT and stamps[-1] - stamps[1] > _LONGEST_SILENCE:
            del stamps[0], self._poses[0]

    def longest_outage(self) -> float:
        """The seconds for which the link may lose every pose, to judge by how many it has lost so far."""
        stamps = self._stamps
        if len(stamps) < _FEWEST:
            return _LONGEST_SILENCE
        period = min(_SLOWEST_PERIOD, *(later - earlier for earlier, later in pairwise(stamps)))
        lost = (stamps[-1] - stamps[0]) / (len(stamps) - 1) - period
        return min(_LOSSES_IN_A_ROW * lost, _LONGEST_SILENCE)

    def is_silent(self, now: float) -> bool:
        """Whether the vehicle has stopped giving its pose."""
        silence = now - self._heard_at
        if silence <= _SHORTEST_SILENCE:
            return False
        return silence > min(_SHORTEST_SILENCE + self.longest_outage(), _LONGEST_SILENCE)

    def at(self, stamp: float) -> Fix:
        index = bisect_left(self._stamps, stamp)
        if index < len(self._stamps) and self._stamps[index] == stamp:
            return Fix(self._poses[index].pose)
        if 0 < index < len(self._stamps):
            return _between(self._poses[index - 1], self._poses[index], stamp)
        nearest = self._poses[-1 if index else 0]
        gap = stamp - nearest.stamp
        turn = min(_SWERVE * abs(gap), _furthest(nearest, abs(gap)) * self._body.max_curvature)
        return Fix(carried(nearest, stamp), _LIMITS.emergency_braking * gap**2 / 2, turn, gap)

    def may_cover(self, fix: Fix, points: Points, slack: Floats) -> Mask:
        """For each point, whether the vehicle may have been there. `slack` is how far off each point may be."""
        body, (noise, yaw_noise) = self._body, self.noise
        pad = 2 * body.margin + noise + body.radius * yaw_noise + slack
        if fix.beyond:
            # It has braked, sped up or turned as hard as it can, from the nearest pose that is known.
            nearest, seconds = self._poses[-1 if fix.beyond > 0 else 0], abs(fix.beyond)
            pose, travel = nearest.pose, _furthest(nearest, seconds)
            turn = min(body.max_curvature * travel, math.sqrt(_LIMITS.braking * body.max_curvature) * seconds, 1.0)
            aside = min(_LIMITS.braking * seconds**2 / 2, travel) + 0.8 * body.length * turn
            goes_forward = (fix.beyond > 0) == (nearest.speed >= 0)
            behind, ahead = (0.0, travel) if goes_forward else (travel, 0.0)
        else:
            pose = fix.pose
            behind = ahead = aside = fix.doubt + body.radius * fix.yaw_doubt
        local = (points - complex(pose.x, pose.y)) * complex(math.cos(pose.yaw), -math.sin(pose.yaw))
        is_level = np.abs(local.real - (ahead - behind) / 2) <= (body.length + ahead + behind) / 2 + pad
        covered: Mask = is_level & (np.abs(local.imag) <= body.width / 2 + aside + pad)
        return covered


def _furthest(odometry: Odometry, seconds: float) -> float:
    return (abs(odometry.speed) + _LIMITS.acceleration * seconds / 2) * seconds


def _between(earlier: Odometry, later: Odometry, stamp: float) -> Fix:
    """Each pose is carried to that time. The doubt is how far the two then disagree, and what may have gone unseen."""
    since, until = stamp - earlier.stamp, later.stamp - stamp
    share, one, other = since / (since + until), carried(earlier, stamp), carried(later, stamp)
    dx, dy, turn = other.x - one.x, other.y - one.y, math.remainder(other.yaw - one.yaw, math.tau)
    nearness, bulge = 2 * min(share, 1 - share), share * until / 2
    doubt = nearness * math.hypot(dx, dy) + bulge * abs(later.speed - earlier.speed)
    yaw_doubt = nearness * abs(turn) + bulge * abs(later.yaw_rate - earlier.yaw_rate)
    if earlier.speed or later.speed or dx or dy:
        doubt += _WOBBLE * since * until
        yaw_doubt += _YAW_WOBBLE * since * until
    return Fix(Pose(one.x + share * dx, one.y + share * dy, one.yaw + share * turn), doubt, yaw_doubt)
