"""A vehicle's shape and what it can do. Every derived length scales with the vehicle."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

MAX_STEERING = 0.7  # rad at the front wheels
COMMAND_TIMEOUT = 0.25  # s; a vehicle that is told nothing for this long has to brake by itself
_RUN = 8  # poses that `touching` first tests together


@dataclass(frozen=True)
class Pose:
    """The centre of a body, in the map frame."""

    x: float
    y: float
    yaw: float


@dataclass(frozen=True)
class Limits:
    """In m/s², and the top speed in m/s."""

    acceleration: float = 2.6
    braking: float = 4.5
    emergency_braking: float = 8.0
    cornering: float = 3.0
    top_speed: float = 100.0

    @property
    def is_possible(self) -> bool:
        accelerations = (
            self.acceleration,
            self.braking,
            self.emergency_braking,
            *[self.cornering] * (not self.on_rails),
        )
        in_range = all(0.01 <= each <= 20 for each in accelerations) and 0.01 <= self.top_speed <= 100
        return in_range and self.emergency_braking >= self.braking

    @property
    def on_rails(self) -> bool:
        """It is not steered, and the speed limits of its paths allow for the bends."""
        return self.cornering == math.inf

    def stopping_distance(self, speed: float, reaction: float) -> float:
        return speed * reaction + speed**2 / (2 * self.braking)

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

    @property
    def wheelbase(self) -> float:
        return 0.6 * self.length

    @property
    def max_curvature(self) -> float:
        """The most that the heading turns for each metre that the centre moves."""
        return math.sin(math.atan(math.tan(MAX_STEERING) / 2)) / (self.wheelbase / 2)

    @property
    def margin(self) -> float:
        """How far the body may be from where its path says, before it counts as astray."""
        return min(self.width / 6, 0.3)

    @property
    def step(self) -> float:
        """The distance between the poses of its paths."""
        return 1.25 * self.margin

    @property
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
        """The space that is reserved for it."""
        return Body(self.length + 4 * self.margin, self.width + 2 * self.margin)

    def corners(self, poses: Floats) -> Floats:
        """For poses of shape (n, 3), an array of shape (n, 4, 2)."""
        along = np.array([1, -1, -1, 1]) * self.length / 2
        across = np.array([1, 1, -1, -1]) * self.width / 2
        cos, sin = np.cos(poses[:, 2:]), np.sin(poses[:, 2:])
        return np.stack([poses[:, :1] + along * cos - across * sin, poses[:, 1:2] + along * sin + across * cos], axis=2)

    def outlines(self, poses: Floats) -> NDArray[np.object_]:
        return np.asarray(shapely.polygons(self.corners(poses)))

    def covers(self, poses: Floats, points: Floats) -> NDArray[np.bool_]:
        """For each pose and each point, whether the point is inside the body."""
        dx, dy = points[:, 0] - poses[:, :1], points[:, 1] - poses[:, 1:2]
        cos, sin = np.cos(poses[:, 2:]), np.sin(poses[:, 2:])
        return (np.abs(dx * cos + dy * sin) <= self.length / 2) & (np.abs(dy * cos - dx * sin) <= self.width / 2)


def as_array(*poses: Pose) -> Floats:
    return np.array([(pose.x, pose.y, pose.yaw) for pose in poses]).reshape(-1, 3)


def touching(one: Body, poses: Floats, other: Body, other_poses: Floats) -> tuple[Indices, Indices]:
    """The pairs of poses, as two arrays of indices, at which the bodies overlap."""
    if not len(poses) or not len(other_poses):
        return np.empty(0, dtype=np.intp), np.empty(0, dtype=np.intp)
    (mine, my_hulls), (theirs, their_hulls) = _runs(one, poses), _runs(other, other_poses)
    reach = np.hypot(*my_hulls[4:])[:, None] + np.hypot(*their_hulls[4:])
    dx, dy = (their_hulls[axis] - my_hulls[axis, :, None] for axis in (0, 1))
    a, b = np.nonzero(dx * dx + dy * dy <= reach * reach)
    near = _overlap(my_hulls[:, a], their_hulls[:, b])
    a, b = a[near], b[near]
    pair, i, j = np.nonzero(_overlap(mine[:, a, :, None], theirs[:, b, None, :]))
    i, j = a[pair] * _RUN + i, b[pair] * _RUN + j
    real = (i < len(poses)) & (j < len(other_poses))
    return i[real], j[real]


def _runs(body: Body, poses: Floats) -> tuple[Floats, Floats]:
    """The body's rectangles in runs of equal number, and for each run one rectangle that holds them all.

    A rectangle is x, y, the cosine and sine of its yaw, and half its length and width, along the first axis.
    """
    x, y, yaw = poses[np.minimum(np.arange(-(-len(poses) // _RUN) * _RUN), len(poses) - 1)].T.reshape(3, -1, _RUN)
    sizes = (np.full_like(x, body.length / 2), np.full_like(x, body.width / 2))
    rectangles = np.stack([x, y, np.cos(yaw), np.sin(yaw), *sizes])
    hulls = rectangles[:, :, _RUN // 2].copy()
    along, across = _extents(hulls[:, :, None], rectangles, 1.0)
    hulls[4], hulls[5] = along.max(axis=1) + 1e-6, across.max(axis=1) + 1e-6
    return rectangles, hulls


def _extents(own: Floats, far: Floats, side: float) -> tuple[Floats, Floats]:
    """How far the furthest (1) or nearest (-1) part of `far` is from the centre of `own`, along and across that."""
    x, y, cos, sin, _, _ = own
    dx, dy = far[0] - x, far[1] - y
    aligned, crossed = np.abs(cos * far[2] + sin * far[3]), np.abs(cos * far[3] - sin * far[2])
    length, width = side * far[4], side * far[5]
    return (
        np.abs(dx * cos + dy * sin) + length * aligned + width * crossed,
        np.abs(dy * cos - dx * sin) + length * crossed + width * aligned,
    )


def _overlap(one: Floats, other: Floats) -> NDArray[np.bool_]:
    """Two rectangles are apart exactly when a side of one of them separates them."""
    (along, across), (far_along, far_across) = _extents(one, other, -1.0), _extents(other, one, -1.0)
    overlap: NDArray[np.bool_] = (
        (along <= one[4]) & (across <= one[5]) & (far_along <= other[4]) & (far_across <= other[5])
    )
    return overlap
