"""Between the driver and wheels that obey their last command for ever, and know nothing of the vehicle's limits."""

import math
from dataclasses import dataclass, replace

from traffic_gdl.protocol.messages import Command, Decision, Odometry, Report
from traffic_gdl.road.body import COMMAND_TIMEOUT, Body, Limits

_REPEAT = 0.04  # s between the watchdog's stops, at least
_HORIZON = 0.075  # s within which the speed that is asked for can be reached: a little over one command
_LAG = 0.5  # s of acceleration by which the wheels may fall behind, before it waits for them
_MANUAL_LASTS = 0.5  # s after the agent last said that a human drives


@dataclass(frozen=True)
class Motion:
    """What the wheels are to do, at the centre of the body."""

    stamp: float
    speed: float
    """As the driver wants it, but rising no faster than the vehicle may accelerate."""
    reachable: float
    """The same, and falling no faster than it can brake. A yaw rate steers rightly only at the true speed."""
    curvature: float
    measured: Odometry | None
    """None if it is stale."""
    reverse: bool = False
    """Whether the wheels turn backwards. The two speeds have no sign, and the curvature is as if it went forwards."""

    @property
    def direction(self) -> float:
        return -1.0 if self.reverse else 1.0

    def slip(self, body: Body) -> float:
        """The angle between the heading and the way that the centre moves."""
        return math.asin(self.curvature * body.wheelbase / 2)

    def twist(self, body: Body) -> tuple[float, float]:
        """The speed along the heading, and the yaw rate."""
        speed = self.direction * self.reachable
        return speed * math.cos(self.slip(body)), speed * self.curvature

    def steering_angle(self, body: Body) -> float:
        """Of a wheel in the middle of the front axle, positive to the left."""
        return math.atan(2 * math.tan(self.slip(body)))


class Actuator:
    """Passes each command on. When they cease it brakes, with the steering held, as the reserved space assumes."""

    inputs: tuple[type, ...] = (Command, Odometry, Decision, Report)

    def __init__(self, body: Body, limits: Limits, *, reverses: bool = False) -> None:
        """Unless the vehicle `reverses`, a command to do so is taken for a stop."""
        self._reverses = reverses
        self._body = body
        self._limits = limits
        self._odometry: Odometry | None = None
        self._speed_before: float | None = None
        self._last = Motion(-math.inf, 0.0, 0.0, 0.0, None)
        self._speed = 0.0
        self._commanded_at = self._manual_at = -math.inf
        self._arrived_in: int | None = None
        self._retired = False

    def receive(self, message: object, now: float) -> list[object]:
        match message:
            case Command() if not self._retired:
                self._commanded_at = now
                if math.isfinite(message.speed + message.yaw_rate) and self._gets_into_gear_for(message.speed):
                    return [self._motion(abs(message.speed), message.yaw_rate / message.speed, now)]
                return [self._motion(0.0, self._last.curvature, now)]
            case Odometry() if math.isfinite(message.speed + message.yaw_rate):
                # One reading alone moves nothing. Gazebo's first speed is that of a leap from the origin.
                if self._odometry:
                    self._speed_before = self._odometry.speed
                self._odometry = message
            case Decision():
                self._manual_at = now if message.manual else -math.inf
            case Report():
                # A driver that restarts beyond the destination would set out for it again, from off the road.
                self._retired |= self._arrived_in not in (None, message.session)
                self._arrived_in = message.session if message.left else self._arrived_in
        return self.update(now)

    def update(self, now: float) -> list[object]:
        silent = now - self._commanded_at >= COMMAND_TIMEOUT - 1e-6
        if silent and now - self._last.stamp >= _REPEAT and not self.is_manual(now):
            return [self._motion(0.0, self._last.curvature, now)]
        return []

    def is_manual(self, now: float) -> bool:
        return now - self._manual_at <= _MANUAL_LASTS

    def _gets_into_gear_for(self, speed: float) -> bool:
        """Changes gear if the speed needs that and the vehicle stands. Returns whether it can now be driven at."""
        if speed == 0 or (speed < 0 and not self._reverses):
            return False
        stands = self._odometry is not None and self._body.is_standing(self._odometry.speed)
        if (speed < 0) != self._last.reverse and stands:
            self._last, self._speed = replace(self._last, speed=0.0, reachable=0.0, reverse=speed < 0), 0.0
        return (speed < 0) == self._last.reverse

    def _motion(self, wanted: float, curvature: float, now: float) -> Motion:
        gain, loss, most = self._limits.acceleration, self._limits.emergency_braking, self._body.max_curvature
        elapsed = min(now - self._last.stamp, COMMAND_TIMEOUT)
        measured = self._odometry if self._odometry and now - self._odometry.stamp < COMMAND_TIMEOUT else None
        # The speed that wheels would have by now, if they did just as they were told.
        speed = slowest = min(max(self._last.reachable, self._speed - loss * elapsed), self._speed + gain * elapsed)
        if self._speed_before is None:
            wanted = 0.0
        elif measured:
            before, latest = (max(self._last.direction * each, 0.0) for each in (self._speed_before, measured.speed))
            speed = min(max(speed, min(before, latest) - 2 * gain * _HORIZON), latest + gain * _LAG)
            slowest = min(speed, latest)
        self._speed, wanted = speed, min(wanted, speed + gain * _HORIZON)
        reachable = max(wanted, slowest - loss * _HORIZON)
        self._last = Motion(now, wanted, reachable, min(max(curvature, -most), most), measured, self._last.reverse)
        return self._last
