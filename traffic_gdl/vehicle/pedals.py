"""Throttle, brake and steering for a vehicle that has no speed control of its own."""

import math
from dataclasses import dataclass

from traffic_gdl.road.body import Body, Limits
from traffic_gdl.vehicle.actuator import Motion

_STEP = 0.05  # s within which the driver expects a lower speed to be met
_RISE = 0.5  # s of acceleration by which it is too slow, at full throttle
_LEARNING = 2.0  # s over which it learns the throttle that holds a speed
_STEERING_GAINS = 0.7, 1.6


@dataclass(frozen=True)
class Controls:
    """Each is a share of its full travel, and steering is positive to the left."""

    throttle: float
    brake: float
    steering: float
    reverse: bool = False


class Pedals:
    """It takes the full brake to give `emergency_braking`, and learns the rest from the odometry."""

    def __init__(self, body: Body, limits: Limits, full_steering: float) -> None:
        self._body = body
        self._limits = limits
        self._full_steering = full_steering
        self._hold, self._gain = 0.0, 1.0
        self._last: Motion | None = None

    def controls(self, motion: Motion) -> Controls:
        last, self._last = self._last or motion, motion
        elapsed = min(max(motion.stamp - last.stamp, 0.0), 2 * _STEP)
        self._learn_steering(last, motion, elapsed)
        steering = min(max(self._gain * motion.steering_angle(self._body) / self._full_steering, -1.0), 1.0)
        if motion.measured is None or not motion.speed:
            self._hold = 0.0
            return Controls(0.0, 1.0, steering, motion.reverse)
        lack = motion.speed - motion.direction * motion.measured.speed
        # Easing off is enough for less than half of what normal braking takes off in a step.
        if lack < -self._limits.braking * _STEP / 2:
            self._hold *= 0.8
            return Controls(0.0, min(-lack / _STEP / self._limits.emergency_braking, 1.0), steering, motion.reverse)
        push = lack / (self._limits.acceleration * _RISE)
        self._hold = min(max(self._hold + push * elapsed / _LEARNING, 0.0), 0.7)
        return Controls(min(max(self._hold + push, 0.0), 1.0), 0.0, steering, motion.reverse)

    def _learn_steering(self, last: Motion, motion: Motion, elapsed: float) -> None:
        """Tyres slip and steering is geared down at speed, so the same angle does not always give the same bend."""
        measured, body = motion.measured, self._body
        if measured and measured.speed > 0:
            missed = (last.curvature * measured.speed - measured.yaw_rate) * elapsed  # rad
            weight = math.tanh(5 * last.curvature / body.max_curvature)
            self._gain = min(max(self._gain + missed * weight, _STEERING_GAINS[0]), _STEERING_GAINS[1])
