"""A vehicle's shape and what it can do. Every derived length scales with the vehicle."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
import shapely
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
_Speeds = TypeVar("_Speeds", float, Floats)

MAX_STEERING = 0.7  # rad at the front wheels
WIDEST_MARGIN = 0.3  # m
ORDINARY_BRAKING = 4.0  # m/s²; the most that a vehicle with a limit on its jerk uses, unless safety needs more
_PACE_SHARE = 0.6
JERK = 4.0  # m/s³ in ordinary driving, unless it is set otherwise
REACTION = 0.25  # s of travel that a driver keeps in hand, unless it is set otherwise
COMMAND_TIMEOUT = 0.25  # s; a vehicle that is told nothing for this long has to brake by itself


@dataclass(frozen=True)
class Pose:
    """The centre of a body, in the map frame."""

    x: float
    y: float
    yaw: float


@dataclass(frozen=True)
class Limits:
    """What a vehicle can do: its accelerations in m/s², and its top speed in m/s."""

    acceleration: float = 2.6
    braking: float = 4.5
    emergency_braking: float = 8.0
    cornering: float = 3.0
    top_speed: float = 100.0
    jerk: float = 0.0
    """The most in ordinary driving, in m/s³. With 0 there is no limit."""
    hardest_braking: float = 0.0
    """Nothing short of a crash slows it faster. With 0 it counts as able to stop at once."""
    rail_cornering: float = 0.0
    """Takes the place of `cornering` on rails. With 0, its paths' own limits will do."""

    @property
    def is_possible(self) -> bool:
        accelerations = [self.acceleration, self.braking, self.emergency_braking]
        if not self.on_rails:
            accelerations.append(self.cornering)
        accelerations += filter(None, [self.hardest_braking, self.rail_cornering])
        in_range = all(0.01 <= each <= 20 for each in accelerations) and 0.01 <= self.top_speed <= 100
        is_in_order = self.braking <= self.emergency_braking <= (self.hardest_braking or math.inf)
        return in_range and is_in_order and (self.jerk == 0 or 0.1 <= self.jerk <= 100)

    @property
    def on_rails(self) -> bool:
        """Whether the road guides the vehicle, so that it does not steer. Its paths' limits allow for the bends."""
        return self.cornering == math.inf

    @cached_property
    def ordinary_braking(self) -> float:
        return min(self.braking, ORDINARY_BRAKING) if self.jerk else self.braking

    @cached_property
    def pace_braking(self) -> float:
        """The most with which it slows to a pace that it is advised."""
        return _PACE_SHARE * self.ordinary_braking if self.jerk else self.braking

    @property
    def lag(self) -> float:
        """The seconds that its limit on jerk costs it in gathering speed."""
        return self.acceleration / (2 * self.jerk) if self.jerk else 0.0

    def easy_stopping_distance(self, speed: float, reaction: float) -> float:
        """As `stopping_distance`, from a steady speed and within its limit on jerk."""
        braking = self.ordinary_braking
        return speed * (reaction + (braking / (2 * self.jerk) if self.jerk else 0.0)) + speed**2 / (2 * braking)

    def stopping_distance(self, speed: _Speeds, reaction: float) -> _Speeds:
        return speed * reaction + speed**2 / (2 * self.braking)

    def time_for(self, metres: float, speed: float, limit: float) -> float:
        """The seconds for that distance, when gathering speed up to a limit."""
        top = max(speed, min(limit, math.sqrt(speed**2 + 2 * self.acceleration * max(metres, 0.0))))
        return (max(metres, 0.0) + (top - speed) ** 2 / (2 * self.acceleration)) / top if top else 0.0

    def speed_to_stop_in(self, distance: float, reaction: float) -> float:
        """The inverse of `stopping_distance`."""
        lag = self.braking * reaction
        return math.sqrt(lag**2 + 2 * self.braking * max(distance, 0.0)) - lag


@dataclass(frozen=True, order=True)
class Body:
    length: float = 4.5
    width: float = 1.8

    @property
    def is_possible(self) -> bool:
        return 0.05 <= self.width <= 10 and self.width / 2 <= self.length <= 20 * self.width

    @cached_property
    def wheelbase(self) -> float:
        return 0.6 * self.length

    @cached_property
    def max_curvature(self) -> float:
        """The most that the heading turns for each metre that the centre moves."""
        return math.sin(math.atan(math.tan(MAX_STEERING) / 2)) / (self.wheelbase / 2)

    @cached_property
    def margin(self) -> float:
        """How far the body may be from where its path says, before it counts as astray."""
        return min(self.width / 6, WIDEST_MARGIN)

    @cached_property
    def step(self) -> float:
        """The distance between two poses of this body's paths."""
        return 1.25 * self.margin

    @cached_property
    def radius(self) -> float:
        return math.hypot(self.length, self.width) / 2

    def displacement(self, pose: Pose, from_pose: Pose) -> float:
        """The most that any part of the body has moved between the poses."""
        dx, dy = pose.x - from_pose.x, pose.y - from_pose.y
        return math.hypot(dx, dy) + self.radius * abs(math.remainder(pose.yaw - from_pose.yaw, math.tau))

    def is_standing(self, speed: float) -> bool:
        return abs(speed) < self.length / 100

    def grown(self, by: float) -> "Body":
        return Body(self.length + 2 * by, self.width + 2 * by)

    def padded(self) -> "Body":
        """The body with the room around it that is reserved for it."""
        return self._padded

    @cached_property
    def _padded(self) -> "Body":
        return Body(self.length + 4 * self.margin, self.width + 2 * self.margin)

    def corners(self, poses: Floats) -> Floats:
        """The body's corners at each pose: for poses of shape (n, 3), an array of shape (n, 4, 2)."""
        along = np.array([1, -1, -1, 1]) * self.length / 2
        across = np.array([1, 1, -1, -1]) * self.width / 2
        cos, sin = np.cos(poses[:, 2:]), np.sin(poses[:, 2:])
        return np.stack([poses[:, :1] + along * cos - across * sin, poses[:, 1:2] + along * sin + across * cos], axis=2)

    def outlines(self, poses: Floats) -> NDArray[np.object_]:
        return np.asarray(shapely.polygons(self.corners(poses)))

    def covers(self, poses: Floats, points: Floats) -> NDArray[np.bool_]:
        """For each pose and each point, whether the point is inside the body."""
        x, y, yaw = poses.T
        cos, sin = np.cos(yaw), np.sin(yaw)
        axes = np.array([[cos, sin, -x * cos - y * sin], [-sin, cos, x * sin - y * cos]]).transpose(0, 2, 1)
        homogeneous = np.ones((3, len(points)))
        homogeneous[:2] = points.T[:2]
        along, across = np.abs(axes @ homogeneous)
        is_inside: NDArray[np.bool_] = (along <= self.length / 2) & (across <= self.width / 2)
        return is_inside


def straight_on(pose: Pose, distances: Floats) -> Floats:
    """The poses at these distances ahead of a pose, or behind it if they are negative."""
    x, y = pose.x + distances * math.cos(pose.yaw), pose.y + distances * math.sin(pose.yaw)
    return np.column_stack([x, y, np.full(len(distances), pose.yaw)])


def as_array(*poses: Pose) -> Floats:
    return np.array([(pose.x, pose.y, pose.yaw) for pose in poses]).reshape(-1, 3)
