"""At which of their poses two bodies overlap."""

import numpy as np
from numpy.typing import NDArray

from traffic_gdl.road.body import Body, Floats, Indices

_RUN = 8  # poses that are first tested together


class Sweep:
    """A body at each of some poses, made ready to be compared with others.

    A rectangle is x, y, the cosine and sine of its yaw, and half its length and width, along the first axis.
    """

    def __init__(self, body: Body, poses: Floats) -> None:
        self._count = len(poses)
        filled = np.minimum(np.arange(-(-len(poses) // _RUN) * _RUN), len(poses) - 1)
        x, y, yaw = poses[filled].T.reshape(3, -1, _RUN)
        cos, sin, length, width = np.cos(yaw), np.sin(yaw), body.length / 2, body.width / 2
        self._runs, self._size = np.stack([x, y, cos, sin]), (length, width)
        # One rectangle holds all of a run. It lies as the one in the middle does.
        at_x, at_y, at_cos, at_sin = middles = self._runs[:, :, _RUN // 2, None]
        dx, dy = x - at_x, y - at_y
        aligned, crossed = np.abs(at_cos * cos + at_sin * sin), np.abs(at_cos * sin - at_sin * cos)
        along = np.abs(dx * at_cos + dy * at_sin) + length * aligned + width * crossed
        across = np.abs(dy * at_cos - dx * at_sin) + length * crossed + width * aligned
        self._hulls = np.vstack([middles[:, :, 0], along.max(axis=1) + 1e-6, across.max(axis=1) + 1e-6])
        self._radii = np.hypot(*self._hulls[4:])

    def touching(self, other: "Sweep") -> tuple[Indices, Indices]:
        """The pairs of poses, as two arrays of indices, at which the bodies overlap."""
        reach = self._radii[:, None] + other._radii
        dx, dy = (other._hulls[axis] - self._hulls[axis, :, None] for axis in (0, 1))
        a, b = np.nonzero(dx * dx + dy * dy <= reach * reach)
        if len(a):
            near = _overlap((*self._hulls[:, a],), (*other._hulls[:, b],))
            a, b = a[near], b[near]
        if not len(a):
            return a, b
        mine, theirs = (*self._runs[:, a, :, None], *self._size), (*other._runs[:, b, None, :], *other._size)
        pair, within = np.divmod(np.flatnonzero(_overlap(mine, theirs)), _RUN * _RUN)
        i, j = a[pair] * _RUN + within // _RUN, b[pair] * _RUN + within % _RUN
        real = (i < self._count) & (j < other._count)
        return i[real], j[real]


def touching(one: Body, poses: Floats, other: Body, other_poses: Floats) -> tuple[Indices, Indices]:
    """For poses that are compared only once."""
    if not len(poses) or not len(other_poses):
        return np.empty(0, dtype=np.intp), np.empty(0, dtype=np.intp)
    return Sweep(one, poses).touching(Sweep(other, other_poses))


def _overlap(one: tuple[Floats | float, ...], other: tuple[Floats | float, ...]) -> NDArray[np.bool_]:
    """Two rectangles are apart exactly when a side of one of them separates them."""
    x, y, cos, sin, length, width = one
    far_x, far_y, far_cos, far_sin, far_length, far_width = other
    dx, dy = far_x - x, far_y - y
    aligned, crossed = np.abs(cos * far_cos + sin * far_sin), np.abs(cos * far_sin - sin * far_cos)
    overlap: NDArray[np.bool_] = (
        (np.abs(dx * cos + dy * sin) <= length + far_length * aligned + far_width * crossed)
        & (np.abs(dy * cos - dx * sin) <= width + far_length * crossed + far_width * aligned)
        & (np.abs(dx * far_cos + dy * far_sin) <= far_length + length * aligned + width * crossed)
        & (np.abs(dy * far_cos - dx * far_sin) <= far_width + length * crossed + width * aligned)
    )
    return overlap
