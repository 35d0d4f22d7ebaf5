"""Whether rectangles overlap. Those that only touch count as overlapping."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from traffic_gdl.road.body import Body, Floats, Pose

Rectangles = tuple[Any, ...]
"""x, y, the cosine and sine of the yaw, and half the length and width: numbers, or arrays that broadcast together."""


def bodies_overlap(one: Body, pose: Pose, other: Body, other_pose: Pose) -> bool:
    axes = separating_axes(_rectangle(one, pose), _rectangle(other, other_pose))
    return not any(abs(gap) > reach for _, _, gap, reach in axes)


def first_overlaps(body: Body, poses: Floats, others: Sequence[tuple[Body, Pose]]) -> list[int | None]:
    """For each of the other bodies, the index of the first of the poses at which the body overlaps it, or None.

    This is for a few bodies of different sizes, each at one pose. `Sweep` is quicker for two bodies at many poses.
    """
    if not others or not len(poses):
        return [None] * len(others)
    theirs = np.array([_rectangle(*other) for other in others]).T[:, :, None]
    met = overlapping(rectangles_at(body, poses), (*theirs,))
    return [first if row[first] else None for row, first in zip(met, met.argmax(axis=1).tolist(), strict=True)]


def rectangles_at(body: Body, poses: Floats) -> Rectangles:
    x, y, yaw = poses.T
    return x, y, np.cos(yaw), np.sin(yaw), body.length / 2, body.width / 2


def overlapping(one: Rectangles, other: Rectangles) -> NDArray[np.bool_]:
    a, b, c, d = (abs(gap) <= reach for _, _, gap, reach in separating_axes(one, other))
    return np.asarray(a & b & c & d)


def separating_axes(one: Rectangles, other: Rectangles) -> Iterator[tuple[Any, Any, Any, Any]]:
    """Yields each side's direction, the gap between the centres along that, and the gap up to which they overlap.

    Two rectangles are apart exactly when a side of one of them separates them.
    """
    x, y, cos, sin, length, width = one
    far_x, far_y, far_cos, far_sin, far_length, far_width = other
    dx, dy = far_x - x, far_y - y
    aligned, crossed = abs(cos * far_cos + sin * far_sin), abs(cos * far_sin - sin * far_cos)
    yield cos, sin, dx * cos + dy * sin, length + far_length * aligned + far_width * crossed
    yield -sin, cos, dy * cos - dx * sin, width + far_length * crossed + far_width * aligned
    yield far_cos, far_sin, dx * far_cos + dy * far_sin, far_length + length * aligned + width * crossed
    yield -far_sin, far_cos, dy * far_cos - dx * far_sin, far_width + length * crossed + width * aligned


def _rectangle(body: Body, pose: Pose) -> Rectangles:
    return pose.x, pose.y, math.cos(pose.yaw), math.sin(pose.yaw), body.length / 2, body.width / 2
