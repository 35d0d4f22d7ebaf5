"""At which of their poses two bodies overlap."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from traffic_gdl.road.bands import Band
from traffic_gdl.road.body import Body, Floats, Indices

_RUN = 8  # poses that are first tested together
_STRAIGHT = 0.01  # of the body's margin: how far from an even, straight line its poses may be and count as on one

_Rectangles = tuple[Floats | float, ...]
"""x, y, the cosine and sine of the yaw, and half the length and width."""


class Sweep:
    """A body at each of some poses, made ready to be compared with others."""

    def __init__(self, body: Body, poses: Floats, indices: Indices | None = None) -> None:
        """`indices` are what the poses count as, if not their own numbers."""
        filled = np.minimum(np.arange(-(-len(poses) // _RUN) * _RUN), len(poses) - 1)
        self._body, self._poses = body, poses
        self._indices = (filled if indices is None else indices[filled]).reshape(-1, _RUN)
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

    def pairs(self, other: "Sweep") -> tuple[Indices, Indices]:
        """Exactly those at which the bodies overlap. A pair may come more than once."""
        return self._pairs(other, *_near(self._hulls, other._hulls))

    def band(self, other: "Sweep") -> Band:
        """The same, and perhaps some at which they miss by less than a twentieth of the other's margin.

        It is far quicker along straights, since there the first and last pose that touch can be worked out.
        """
        straights, bends, hulls = other._pieces
        runs, pieces = _near(self._hulls, hulls)
        if not len(runs):
            return Band(runs, runs, runs)
        bent = pieces < len(bends)
        i, j = self._pairs(other, runs[bent], bends[pieces[bent]])
        runs = runs[~bent]
        x, y, cos, sin, step_x, step_y, start, steps = straights[:, pieces[~bent] - len(bends), None]
        size = (each + _STRAIGHT * other._body.margin for each in other._size)
        first, last = np.zeros((len(runs), _RUN)), np.repeat(steps, _RUN, axis=1)
        for axis_x, axis_y, gap, reach in _axes((*self._runs[:, runs], *self._size), (x, y, cos, sin, *size)):
            rate = step_x * axis_x + step_y * axis_y
            pace = 1 / np.where(np.abs(rate) < 1e-12, 1e-12, rate)
            middle, half = -gap * pace, reach * np.abs(pace)
            first, last = np.maximum(first, np.ceil(middle - half)), np.minimum(last, np.floor(middle + half))
        met = first <= last
        first, last = ((each + start)[met].astype(np.intp) for each in (first, last))
        return Band.of(np.append(i, self._indices[runs][met]), np.append(j, first), np.append(j, last))

    def _pairs(self, other: "Sweep", runs: Indices, their_runs: Indices) -> tuple[Indices, Indices]:
        if not len(runs):
            return runs, their_runs
        mine, theirs = self._runs[:, runs, :, None], other._runs[:, their_runs, None, :]
        overlap = _overlap((*mine, *self._size), (*theirs, *other._size))
        pair, within = np.divmod(np.flatnonzero(overlap), _RUN * _RUN)
        return self._indices[runs[pair], within // _RUN], other._indices[their_runs[pair], within % _RUN]

    @cached_property
    def _pieces(self) -> tuple[Floats, Indices, Floats]:
        """The straights, the runs that are in none, and the hulls of those runs and then of the straights.

        A straight is its first rectangle's place and heading, its step, its first index and its number of steps.
        """
        poses, indices, slack = self._poses, self._indices.ravel(), _STRAIGHT * self._body.margin
        turns = np.ptp(self._runs[2:], axis=2).max(axis=0) * self._body.radius
        straights, hulls, bends, run = [], [], [], 0
        while run < len(turns):
            start, count = run * _RUN, 0
            if turns[run] <= slack and start + _RUN <= len(poses):
                steps, step = np.arange(len(poses) - start), (poses[start + _RUN - 1] - poses[start]) / (_RUN - 1)
                dx, dy, turn = (poses[start:] - poses[start] - steps[:, None] * step * (1, 1, 0)).T
                is_off = np.hypot(dx, dy) + self._body.radius * np.abs(turn) > slack
                count = int(np.append(is_off | (indices[start : len(poses)] != indices[start] + steps), True).argmax())
            if count < _RUN:
                bends.append(run)
            else:
                (x, y, cos, sin), last = self._runs[:, run, 0].tolist(), count // _RUN * _RUN - 1
                straights.append((x, y, cos, sin, step[0], step[1], indices[start], last))
                dx, dy, (length, width) = step[0] * last / 2, step[1] * last / 2, self._size
                along, across = length + abs(dx * cos + dy * sin), width + abs(dy * cos - dx * sin)
                hulls.append((x + dx, y + dy, cos, sin, along + slack, across + slack))
            run += max(count // _RUN, 1)
        both = np.hstack([self._hulls[:, bends], np.reshape(hulls, (-1, 6)).T])
        return np.reshape(straights, (-1, 8)).T, np.array(bends, dtype=np.intp), both


def touching(one: Body, poses: Floats, other: Body, other_poses: Floats) -> tuple[Indices, Indices]:
    """The pairs of poses, as two arrays of indices, at which the bodies overlap. A pair may come more than once."""
    if not len(poses) or not len(other_poses):
        return np.empty(0, dtype=np.intp), np.empty(0, dtype=np.intp)
    return Sweep(one, poses).pairs(Sweep(other, other_poses))


def _near(hulls: Floats, others: Floats) -> tuple[Indices, Indices]:
    reach = np.hypot(*hulls[4:])[:, None] + np.hypot(*others[4:])
    dx, dy = (others[axis] - hulls[axis, :, None] for axis in (0, 1))
    a, b = np.nonzero(dx * dx + dy * dy <= reach * reach)
    near = _overlap((*hulls[:, a],), (*others[:, b],)) if len(a) else a
    return a[near], b[near]


def _overlap(one: _Rectangles, other: _Rectangles) -> NDArray[np.bool_]:
    a, b, c, d = (np.abs(gap) <= reach for _, _, gap, reach in _axes(one, other))
    return np.asarray(a & b & c & d)


def _axes(one: _Rectangles, other: _Rectangles) -> Iterator[tuple[Floats | float, ...]]:
    """Two rectangles are apart exactly when a side of one of them separates them.

    For each side: its direction, the gap between the centres along that, and the gap up to which they overlap.
    """
    x, y, cos, sin, length, width = one
    far_x, far_y, far_cos, far_sin, far_length, far_width = other
    dx, dy = far_x - x, far_y - y
    aligned, crossed = np.abs(cos * far_cos + sin * far_sin), np.abs(cos * far_sin - sin * far_cos)
    yield cos, sin, dx * cos + dy * sin, length + far_length * aligned + far_width * crossed
    yield -sin, cos, dy * cos - dx * sin, width + far_length * crossed + far_width * aligned
    yield far_cos, far_sin, dx * far_cos + dy * far_sin, far_length + length * aligned + width * crossed
    yield -far_sin, far_cos, dy * far_cos - dx * far_sin, far_width + length * crossed + width * aligned
