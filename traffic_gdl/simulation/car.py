"""A simulated vehicle: a kinematic bicycle, within the limits of its engine, brakes, steering and tyres."""

import math
from dataclasses import dataclass

from traffic_gdl.protocol.messages import Command
from traffic_gdl.road.body import COMMAND_TIMEOUT, Body, Limits, Pose

NOTICE = 1.0  # s that a human driver allows others for noticing it


@dataclass
class Car:
    body: Body
    limits: Limits
    pose: Pose
    speed: float = 0.0
    """Negative in reverse."""
    curvature: float = 0.0
    """The change of heading for each metre forwards."""
    target: float = 0.0
    commanded_at: float = -math.inf
    reverses: bool = False
    """Whether it has a reverse gear. If not, it takes a negative speed for a stop."""

    @property
    def slip(self) -> float:
        """The angle between the heading and the way that the centre moves."""
        return math.asin(self.curvature * self.body.wheelbase / 2)

    def command(self, command: Command, now: float) -> None:
        if not math.isfinite(command.speed + command.yaw_rate):
            command = Command(command.vehicle, 0.0, 0.0)
        self.target, self.commanded_at = command.speed if self.reverses else max(command.speed, 0.0), now
        if self.target:
            self.curvature = command.yaw_rate / self.target

    def next_speed(self, now: float, seconds: float, *, stalled: bool) -> float:
        """The nearest to what it is told that it can reach from `now` until `seconds` later."""
        limits = self.limits
        target = 0.0 if stalled or now - self.commanded_at >= COMMAND_TIMEOUT - 1e-6 else self.target
        direction = math.copysign(1.0, self.speed or target)
        # It comes to rest before it sets off the other way.
        speed, wanted = abs(self.speed), max(direction * target, 0.0)
        speed = min(max(wanted, speed - limits.emergency_braking * seconds), speed + limits.acceleration * seconds)
        return direction * speed if speed else 0.0

    def move(self, now: float, seconds: float, *, stalled: bool) -> None:
        """From `now` until `seconds` later."""
        limits, speed = self.limits, self.next_speed(now, seconds, stalled=stalled)
        most = min(self.body.max_curvature, limits.emergency_braking / max(abs(speed), abs(self.speed), 1e-3) ** 2)
        self.curvature = min(max(self.curvature, -most), most)
        distance = (self.speed + speed) / 2 * seconds
        turn = self.curvature * distance
        course = self.pose.yaw + self.slip + turn / 2
        x, y = self.pose.x + distance * math.cos(course), self.pose.y + distance * math.sin(course)
        self.pose, self.speed = Pose(x, y, math.remainder(self.pose.yaw + turn, math.tau)), speed


def stopping_poses(car: Car, notice: float = NOTICE, *, to_the_end: bool = False) -> list[Pose]:
    """Where the vehicle will pass if it brakes after that notice, going on as it does or straightening out.

    They are half a length apart. Only `to_the_end` is that at which it comes to rest among them.
    """
    poses, pose, half = [car.pose], car.pose, car.body.length / 2
    metres = car.limits.stopping_distance(abs(car.speed), notice)
    for gone in [*(halves * half for halves in range(1, math.ceil(metres / half))), *([metres] if to_the_end else [])]:
        distance = math.copysign(gone, car.speed)
        for turn in (0.0, min(max(car.curvature * distance, -1.5), 1.5)):
            course = pose.yaw + turn / 2
            poses.append(
                Pose(pose.x + distance * math.cos(course), pose.y + distance * math.sin(course), pose.yaw + turn)
            )
    return poses
