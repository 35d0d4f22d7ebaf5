"""The pairs of poses, one from each of two paths, at which two bodies overlap."""

from typing import NamedTuple

import numpy as np

from traffic_gdl.road.body import Indices


class Overlap(NamedTuple):
    """Pairs of pose indices, kept as runs, since along two paths in one lane there are very many.

    Each row says that my body at pose `mine` overlaps the other at each of its poses from `first` to `last`.
    The rows are sorted, and no pair is in two of them.
    """

    mine: Indices
    first: Indices
    last: Indices

    @classmethod
    def of(cls, mine: Indices, first: Indices, last: Indices) -> "Overlap":
        """Builds an overlap from rows in any order, which may share pairs."""
        if not len(mine):
            return cls(mine, first, last)
        width = int(last.max()) + 2
        starts, ends = np.sort(mine * width + first), np.sort(mine * width + last)
        gaps = np.ones(len(mine) + 1, dtype=bool)
        gaps[1:-1] = starts[1:] > ends[:-1] + 1
        starts, ends = starts[gaps[:-1]], ends[gaps[1:]]
        mine = starts // width
        return cls(mine, starts - mine * width, ends - mine * width)

    def pairs(self) -> tuple[Indices, Indices]:
        counts = self.last - self.first + 1
        return np.repeat(self.mine, counts), _ranges(self.first, counts)

    def from_on(self, mine: int, theirs: int) -> "Overlap":
        kept = (self.mine >= mine) & (self.last >= theirs)
        return Overlap(self.mine[kept], np.maximum(self.first[kept], theirs), self.last[kept])

    def split_after(self, theirs: int) -> "Overlap":
        """The same pairs, with each row cut in two that has both the other's pose `theirs` and the next."""
        across = (self.first <= theirs) & (theirs < self.last)
        if not across.any():
            return self
        mine, first, last = (np.repeat(each, 1 + across) for each in self)
        beyond = (np.cumsum(1 + across) - 1)[across]
        last[beyond - 1], first[beyond] = theirs, theirs + 1
        return Overlap(mine, first, last)

    def transposed(self) -> "Overlap":
        """The same pairs with the two bodies swapped. The overlap must not be empty."""
        # A run down a column starts or ends wherever a row differs from the one before it.
        width, height = int(self.last.max()) + 2, int(self.mine[-1]) + 2
        edges = np.concatenate([self.mine * width + self.first, self.mine * width + self.last + 1])
        starts, ends = np.sort(np.concatenate([edges, edges + width])).reshape(-1, 2).T
        row, column = np.divmod(_ranges(starts, ends - starts), width)
        starts, ends = np.sort(column * height + row).reshape(-1, 2).T
        return Overlap(starts // height, starts % height, ends % height - 1)


def _ranges(starts: Indices, counts: Indices) -> Indices:
    """Concatenates the ranges of `counts` integers that begin at `starts`."""
    return np.arange(counts.sum()) + np.repeat(starts - np.cumsum(counts) + counts, counts)
