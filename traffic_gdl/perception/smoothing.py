"""Measures the noise in a vehicle's odometry, and smooths it out. Odometry with no noise passes unchanged."""

import cmath
import math
from collections import deque
from dataclasses import replace

from traffic_gdl.protocol.messages import Odometry
from traffic_gdl.road.body import Pose

_LONGEST_GAP = 0.3  # s between poses, over which the one still predicts the other
_WINDOW = 41  # poses over which noise is measured
_ENOUGH = 8  # of those, for the measure to be trusted
_REST = 60  # poses that are not examined, each time that the odometry has proved free of noise
_QUIET_POSITION, _QUIET_YAW = 0.002, 0.001  # m and rad; less noise than this is none
_LEAST_GAIN = 0.04
_JUMP = 5.0  # standard deviations; a pose that is further than this from its prediction is taken as it is
_MEDIAN_OF_YAW, _MEDIAN_OF_POSITION = 0.675, 1.177  # the median size of a standard normal error, in 1 and 2 dimensions


class _Channel:
    """The position or the yaw: how noisy it is, and how far to follow each new measurement of it."""

    def __init__(self, median: float, quiet: float) -> None:
        self._median = median
        self._quiet = quiet
        self._changes: deque[float] = deque(maxlen=_WINDOW)
        self._surprise: complex | None = None
        self._lag = 0j
        self._followed = 1
        self.noise = 0.0

    @property
    def is_measured(self) -> bool:
        changes = self._changes
        return len(changes) >= _ENOUGH or (len(changes) >= 2 and max(changes) < self._quiet)

    def interrupt(self) -> None:
        self._surprise, self._lag, self._followed = None, 0j, 1

    def measure(self, surprise: complex) -> None:
        """`surprise` is how far a measurement is from what the one before predicts.

        A fault of the prediction changes slowly, and so drops out of the difference between two surprises. That leaves
        six times the variance of the noise. The median ignores jumps.
        """
        if self._surprise is not None:
            self._changes.append(abs(surprise - self._surprise))
            noise = sorted(self._changes)[len(self._changes) // 2] / (self._median * math.sqrt(6))
            self.noise = noise if noise > self._quiet else 0.0
        self._surprise = surprise

    def gain(self, residual: complex) -> float:
        """The share to believe of a measurement's difference from the estimate. It grows when the estimate lags."""
        if abs(residual) >= _JUMP * self.noise:
            self._lag, self._followed = 0j, 1
            return 1.0
        self._followed += 1
        self._lag += (residual - self._lag) / 8
        return min(1.0, max(1 / self._followed, _LEAST_GAIN) + (abs(self._lag) / self.noise) ** 4 / 3)


class PoseSmoother:
    """Carries the estimate on by the speed and the yaw rate, and draws it a little towards each measured pose."""

    def __init__(self) -> None:
        self._position = _Channel(_MEDIAN_OF_POSITION, _QUIET_POSITION)
        self._yaw = _Channel(_MEDIAN_OF_YAW, _QUIET_YAW)
        self._measured: Odometry | None = None
        self._estimate = Pose(0.0, 0.0, 0.0)
        self._resting = self._examined = 0
        self._slid = self._turned = 0.0
        self.noise: tuple[float, float] | None = None
        """The standard deviations of position and yaw, or None while there have been too few poses to tell."""

    def smooth(self, odometry: Odometry) -> Odometry:
        """Takes each pose in the order of the stamps, and returns the best estimate of it."""
        before, self._measured = self._measured, odometry
        if self._resting:
            self._resting -= 1
            self._estimate = odometry.pose
            return odometry
        if before is None or odometry.stamp - before.stamp > _LONGEST_GAP:
            self._interrupt()
            self._estimate = odometry.pose
        else:
            self._estimate = self._filtered(before, odometry)
        return odometry if self._estimate is odometry.pose else replace(odometry, pose=self._estimate)

    def _interrupt(self) -> None:
        self._position.interrupt()
        self._yaw.interrupt()

    def _filtered(self, before: Odometry, odometry: Odometry) -> Pose:
        seconds, pose, estimate = odometry.stamp - before.stamp, odometry.pose, self._estimate
        distance = (before.speed + odometry.speed) / 2 * seconds
        turn = (before.yaw_rate + odometry.yaw_rate) / 2 * seconds
        heading = cmath.rect(1.0, estimate.yaw + turn / 2)
        measured = complex(pose.x, pose.y)
        moved = measured - complex(before.pose.x, before.pose.y)
        step = self._step(distance, turn, (moved / heading).imag) * heading
        self._position.measure(moved - step)
        self._yaw.measure(math.remainder(pose.yaw - before.pose.yaw - turn, math.tau))
        is_measured = self._position.is_measured and self._yaw.is_measured
        self.noise = (self._position.noise, self._yaw.noise) if is_measured else None
        if not (self._position.noise or self._yaw.noise):
            self._rest_if_quiet()
            return pose
        self._examined = 0
        residual = measured - complex(estimate.x, estimate.y) - step
        position = measured - (1 - self._position.gain(residual)) * residual
        askew = math.remainder(pose.yaw - estimate.yaw - turn, math.tau)
        return Pose(position.real, position.imag, pose.yaw - (1 - self._yaw.gain(askew)) * askew)

    def _rest_if_quiet(self) -> None:
        self._examined += 1
        if self.noise is not None and self._examined >= _ENOUGH // 2:
            self._interrupt()
            self._resting, self._examined = _REST, 0

    def _step(self, distance: float, turn: float, sideways: float) -> complex:
        """The move ahead and to the left. A point ahead of the rear axle also moves sideways in a bend.

        How far ahead it is, is fitted to the moves so far.
        """
        self._slid += sideways * turn
        self._turned += turn * turn
        left = self._slid / (self._turned + 1e-3) * turn
        left = min(max(left, -abs(distance)), abs(distance))
        return complex(math.copysign(math.sqrt(distance**2 - left**2), distance), left)
