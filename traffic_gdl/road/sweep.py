"""Finds the poses at which two bodies overlap, quickly even along long paths."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from traffic_gdl.road.body import Body, Floats, Indices
from traffic_gdl.road.overlap import Overlap
from traffic_gdl.road.rectangles import Rectangles, overlapping, rectangles_at, separating_axes

RUN = 8  # poses that are first tested together
_BATCH = 8192  # pairs that are compared at once; the arrays for more would not fit the processor's cache
_STRAIGHT = 0.01  # of the body's margin: how far from an even, straight line its poses may be and count as on one


class _Runs(NamedTuple):
    """A sweep's poses, in runs of `RUN`. Each run is a column, since numpy is quick only along a long last axis."""

    places: Floats
    """x, y, and the cosine and sine of the yaw, at each pose."""
    sizes: Floats
    indices: Indices
    hulls: Floats
    """For each run, one rectangle that holds all of its bodies, turned as the body in its middle is."""

    def rectangles(self, runs: Indices) -> Rectangles:
        return *self.places.take(runs, axis=2), *self.sizes.take(runs, axis=1)


class Sweep:
    """A body at each of some poses, made ready to be compared with others."""

    def __init__(self, body: Body, poses: Floats, indices: Indices | None = None) -> None:
        """`indices` are what the poses count as, if not their own numbers."""
        self._body, self._poses = body, poses
        filled = np.minimum(np.arange(RUN)[:, None] + np.arange(0, len(poses), RUN), len(poses) - 1)
        x, y, yaw = poses.T.take(filled, axis=1)
        cos, sin, length, width = np.cos(yaw), np.sin(yaw), body.length / 2, body.width / 2
        places = np.array([x, y, cos, sin])
        at_x, at_y, at_cos, at_sin = middles = places[:, RUN // 2]
        dx, dy = x - at_x, y - at_y
        aligned, crossed = np.abs(at_cos * cos + at_sin * sin), np.abs(at_cos * sin - at_sin * cos)
        along = np.abs(dx * at_cos + dy * at_sin) + length * aligned + width * crossed
        across = np.abs(dy * at_cos - dx * at_sin) + length * crossed + width * aligned
        hulls = np.array([*middles, along.max(axis=0) + 1e-6, across.max(axis=0) + 1e-6])
        sizes = np.full((2, len(at_x)), [[length], [width]])
        self._runs = _Runs(places, sizes, filled if indices is None else indices[filled], hulls)

    def near(self, points: Floats, runs: range) -> tuple[Indices, Indices]:
        """Pairs of one of these runs and a point that the body may cover in it, sorted by the run."""
        homogeneous = np.empty((3, len(points)))
        homogeneous[:2], homogeneous[2] = points.T, 1.0
        within = np.abs(self._axes[2 * runs.start : 2 * runs.stop].dot(homogeneous)) <= 1.0
        (pairs,) = (within[::2] & within[1::2]).ravel().nonzero()
        if not len(pairs):
            return pairs, pairs
        found, which = np.divmod(pairs, len(points))
        return found + runs.start, which

    def pairs(self, other: "Sweep") -> tuple[Indices, Indices]:
        """Exactly the pairs of indices, ours and the other's, at which the bodies overlap. A pair may come twice."""
        i, j, _ = _pairs(self._runs, other._runs)
        return i, j

    def overlaps(self, others: Sequence["Sweep"]) -> list[Overlap]:
        """Where this sweep overlaps each of the others.

        An overlap has all that `pairs` gives, and perhaps pairs that miss by less than a twentieth of the other's
        margin.

        It is far quicker along straights, since there the first and last pose that touch can be worked out.
        """
        if not others:
            return []
        straights, bends = zip(*(other._pieces for other in others), strict=True)
        i, j, bend = _pairs(self._runs, _Runs(*(np.concatenate(parts, axis=-1) for parts in zip(*bends, strict=True))))
        own, first, last, straight = _along_straights(self._runs, np.concatenate(straights, axis=1))
        # All are sorted as one overlap, in which the rows of each come after those of the one before.
        height = int(self._runs.indices.max(initial=0)) + 1
        tops = height * np.arange(len(others) + 1)
        i = i + tops[:-1].repeat([each.hulls.shape[1] for each in bends])[bend]
        own += tops[:-1].repeat([each.shape[1] for each in straights])[straight]
        mine, first, last = Overlap.of(*map(np.concatenate, ((i, own), (j, first), (j, last))))
        rows = (slice(*ends) for ends in pairwise(mine.searchsorted(tops).tolist()))
        return [Overlap(mine[each] - top, first[each], last[each]) for each, top in zip(rows, tops, strict=False)]

    @cached_property
    def _axes(self) -> Floats:
        """Two rows for each hull, which take (x, y, 1) to how far along and across it that is. Its edges are at ±1."""
        x, y, cos, sin, length, width = self._runs.hulls
        along = np.array([cos, sin, -x * cos - y * sin]) / length
        across = np.array([-sin, cos, x * sin - y * cos]) / width
        return np.hstack([along.T, across.T]).reshape(-1, 3)

    @cached_property
    def _pieces(self) -> tuple[Floats, _Runs]:
        """The straights, and the runs that are in none.

        A straight is its hull, its first rectangle, its step, its first index and its number of steps.
        """
        poses, indices, slack = self._poses, self._runs.indices.T.ravel(), _STRAIGHT * self._body.margin
        length, width = self._body.length / 2 + slack, self._body.width / 2 + slack
        turns = np.ptp(self._runs.places[2:], axis=1).max(axis=0) * self._body.radius
        straights, bends, run = [], [], 0
        while run < len(turns):
            start, count = run * RUN, 0
            if turns[run] <= slack and start + RUN <= len(poses):
                steps, step = np.arange(len(poses) - start), (poses[start + RUN - 1] - poses[start]) / (RUN - 1)
                dx, dy, turn = (poses[start:] - poses[start] - steps[:, None] * step * (1, 1, 0)).T
                is_off = np.hypot(dx, dy) + self._body.radius * np.abs(turn) > slack
                count = int(np.append(is_off | (indices[start : len(poses)] != indices[start] + steps), True).argmax())
            if count < RUN:
                bends.append(run)
            else:
                (x, y, cos, sin), last = self._runs.places[:, 0, run].tolist(), count // RUN * RUN - 1
                dx, dy = step[0] * last / 2, step[1] * last / 2
                hull = x + dx, y + dy, cos, sin, length + abs(dx * cos + dy * sin), width + abs(dy * cos - dx * sin)
                straights.append((*hull, x, y, cos, sin, length, width, step[0], step[1], indices[start], last))
            run += max(count // RUN, 1)
        places, sizes, counted, hulls = self._runs
        bent = _Runs(places[..., bends], sizes[:, bends], counted[:, bends], hulls[:, bends])
        return np.reshape(straights, (-1, 16)).T, bent


def touching(one: Body, poses: Floats, other: Body, other_poses: Floats) -> tuple[Indices, Indices]:
    """The pairs of poses, as two arrays of indices, at which the bodies overlap. A pair may come more than once."""
    if len(poses) * len(other_poses) > _BATCH:
        return Sweep(one, poses).pairs(Sweep(other, other_poses))
    # For so few, making the sweeps would take longer than trying each two poses that are within reach.
    dx, dy = poses[:, :1] - other_poses[:, 0], poses[:, 1:2] - other_poses[:, 1]
    i, j = (dx * dx + dy * dy <= (one.radius + other.radius + 1e-6) ** 2).nonzero()
    if not len(i):
        return i, j
    met = overlapping(rectangles_at(one, poses.take(i, axis=0)), rectangles_at(other, other_poses.take(j, axis=0)))
    return i[met], j[met]


def _pairs(mine: _Runs, theirs: _Runs) -> tuple[Indices, Indices, Indices]:
    """The indices of each two poses at which the bodies overlap, and the run that the second is in."""
    runs, their_runs = _near(mine.hulls, theirs.hulls)
    overlap = np.empty((RUN, RUN, len(runs)), dtype=bool)
    count = _BATCH // RUN**2
    for batch in (slice(start, start + count) for start in range(0, len(runs), count)):
        x, y, cos, sin, *size = mine.rectangles(runs[batch])
        upright = (np.asarray(each)[:, None] for each in (x, y, cos, sin))
        overlap[..., batch] = overlapping((*upright, *size), theirs.rectangles(their_runs[batch]))
    i, j, pair = overlap.nonzero()
    runs, their_runs = runs[pair], their_runs[pair]
    return mine.indices[i, runs], theirs.indices[j, their_runs], their_runs


def _along_straights(mine: _Runs, straights: Floats) -> tuple[Indices, Indices, Indices, Indices]:
    """Where runs overlap straights.

    The arrays are a pose's index, the first and last index of a straight that it touches, and that straight's number.
    """
    runs, which = _near(mine.hulls, straights[:6])
    *rectangle, step_x, step_y, start, last = straights[6:].take(which, axis=1)
    first = np.zeros(len(runs))
    for axis_x, axis_y, gap, reach in separating_axes(mine.rectangles(runs), (*rectangle,)):
        rate = step_x * axis_x + step_y * axis_y
        pace = -1 / np.where(np.abs(rate) < 1e-12, 1e-12, rate)
        middle, half = gap * pace, reach * np.abs(pace)
        first, last = np.maximum(first, middle - half), np.minimum(last, middle + half)
    first, last = np.ceil(first) + start, np.floor(last) + start
    met = first <= last
    own = mine.indices.take(runs, axis=1)[met]
    return own, first[met].astype(np.intp), last[met].astype(np.intp), which[met.nonzero()[1]]


def _near(hulls: Floats, others: Floats) -> tuple[Indices, Indices]:
    """The pairs of hulls that overlap. They are first sifted by how far each hull is from each of the others' axes."""
    reach, count = np.hypot(*hulls[4:]), _BATCH // max(hulls.shape[1], 1) + 1
    found = [np.empty(0, dtype=np.intp)]
    for start in range(0, others.shape[1], count):
        x, y, cos, sin, length, width = others[:, start : start + count, None]
        dx, dy = hulls[0] - x, hulls[1] - y
        is_near = (np.abs(dx * cos + dy * sin) <= length + reach) & (np.abs(dy * cos - dx * sin) <= width + reach)
        found.append(np.flatnonzero(is_near) + start * len(reach))
    b, a = np.divmod(np.concatenate(found), len(reach))
    near = overlapping((*hulls.take(a, axis=1),), (*others.take(b, axis=1),)) if len(a) else a
    return a[near], b[near]
