"""The geometry that the interlocking is given: which poses of two paths conflict. A path's poses are its cells."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import shapely
from numpy.typing import NDArray

from traffic_gdl.interlocking.records import Hold
from traffic_gdl.road.body import Body, Indices, Limits
from traffic_gdl.road.corridor import covered
from traffic_gdl.road.overlap import Overlap
from traffic_gdl.road.path import Path
from traffic_gdl.road.space import reserved_poses
from traffic_gdl.road.sweep import Sweep


class _Conflicts(NamedTuple):
    overlap: Overlap
    columns: tuple[Sequence[int], ...]
    """Those of the overlap, in a form that is quicker to read one number at a time."""
    highest: Sequence[int]
    """For each row, the other's last pose in it or in any before it."""
    lowest: Sequence[int]
    """For each row, the other's first pose in it or in any after it."""


class Space:
    """All that a vehicle may cover at each pose of a path: its body, a margin, and where it may come to rest."""

    def __init__(self, path: Path, body: Body, limits: Limits) -> None:
        self.path = path
        self._body = body
        self.limits = limits
        self._sweep = Sweep(body.padded(), *reserved_poses(path, body, limits))
        self._conflicts: WeakKeyDictionary[Space, _Conflicts | None] = WeakKeyDictionary()

    def survey(self, progress: int, others: Sequence[tuple["Space", int]]) -> None:
        """Works out its conflicts with other spaces, each given with the pose that its vehicle has reached.

        Poses that have been passed are left out, since vehicles never go back. It is quicker for many at once.
        """
        unknown = [(other, reached) for other, reached in others if other not in self._conflicts]
        overlaps = self._sweep.overlaps([other._sweep for other, _ in unknown])
        for (other, reached), whole in zip(unknown, overlaps, strict=True):
            overlap = whole.from_on(progress, reached)
            if len(overlap.mine) and (overlap.mine[0], overlap.first[0]) == (progress, reached):
                # The two are within each other's margins already. Each may still move away from where the other is.
                mine, theirs = overlap.pairs()
                parts = self._parts(progress, mine, other, reached, theirs)
                kept = ~(parts | other._parts(reached, theirs, self, progress, mine))
                overlap = Overlap.of(mine[kept], theirs[kept], theirs[kept])
            if len(overlap.mine):
                self._conflicts[other], other._conflicts[self] = _conflicts(overlap), _conflicts(overlap.transposed())
            else:
                self._conflicts[other] = other._conflicts[self] = None

    def overlap_with(self, other: "Space") -> Overlap | None:
        """The pairs of poses that conflict, if there are any. The two spaces have been surveyed."""
        conflicts = self._conflicts[other]
        return conflicts.overlap if conflicts else None

    def first_conflict(self, first: int, last: int, other: "Space", their_first: int, their_last: int) -> int | None:
        """The first pose from `first` to `last` that conflicts with one of those of the other, which is surveyed."""
        if (conflicts := self._conflicts[other]) is None:
            return None
        mine, firsts, lasts = conflicts.columns
        if last < mine[0] or first > mine[-1]:
            return None
        for row in range(max(bisect_left(mine, first), bisect_left(conflicts.highest, their_first)), len(mine)):
            if mine[row] > last or conflicts.lowest[row] > their_last:
                break
            if firsts[row] <= their_last and lasts[row] >= their_first:
                return mine[row]
        return None

    def conflicts_of(self, first: int, last: int, other: "Space") -> Iterator[tuple[int, int, int]]:
        """Each of those poses, with the first and last of each run of the other's that conflict with it."""
        if conflicts := self._conflicts[other]:
            mine, firsts, lasts = conflicts.columns
            rows = slice(bisect_left(mine, first), bisect_left(mine, last + 1))
            yield from zip(mine[rows], firsts[rows], lasts[rows], strict=True)

    def _parts(self, progress: int, mine: Indices, other: "Space", reached: int, theirs: Indices) -> NDArray[np.bool_]:
        """For each pair of poses, whether the other is where it is now, and this body has only moved away from it."""
        ahead = covered(self.path, self._body, slice(progress, int(mine[theirs == reached].max()) + 1))
        gaps = shapely.distance(ahead, covered(other.path, other._body, slice(reached, reached + 1))[0])
        grows = np.append(np.diff(gaps) > 0, False)
        if self.path.allowance and not progress and len(gaps) > 1:  # A corridor's first two poses are at one place.
            grows[0] = gaps[1] > self._body.margin
        widens = grows & (gaps > (self._body.margin if self.path.allowance else 0))
        parts: NDArray[np.bool_] = (mine <= progress + int(widens.argmin())) & (theirs == reached)
        return parts


def first_conflict(hold: Hold, first: int, last: int, other: Hold) -> int | None:
    """The first pose from `first` to `last` of the hold's path that conflicts with one that the other holds."""
    space: Space = hold.path
    try:
        return space.first_conflict(first, last, other.path, other.progress, other.granted)
    except KeyError:
        space.survey(hold.progress, [(other.path, other.progress)])
        return space.first_conflict(first, last, other.path, other.progress, other.granted)


def _conflicts(overlap: Overlap) -> _Conflicts:
    highest, lowest = np.maximum.accumulate(overlap.last), np.minimum.accumulate(overlap.first[::-1])[::-1]
    return _Conflicts(overlap, tuple(column.data for column in overlap), highest.data, lowest.data)
