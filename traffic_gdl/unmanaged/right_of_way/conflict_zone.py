"""Where a body on one way through a junction touches a body on another."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from traffic_gdl.road.body import Floats
from traffic_gdl.road.overlap import Overlap


@dataclass(frozen=True, eq=False)
class ConflictZone:
    """The pairs of distances along two swept ways at which the bodies touch.

    A junction has one for every two ways and sizes, and vehicles meet in few of them. So the two sides of a zone share
    one compact array, and all else is made when it is first needed.
    """

    rows: NDArray[np.int32]
    """The three arrays of an `Overlap`. They are from the second body's side if `is_swapped`."""
    step: float
    their_step: float
    is_swapped: bool = False

    @classmethod
    def of(cls, overlap: Overlap, step: float, their_step: float) -> "ConflictZone":
        return cls(np.array(overlap, dtype=np.int32), step, their_step)

    def swapped(self) -> "ConflictZone":
        """The same zone from the second body's side."""
        return ConflictZone(self.rows, self.their_step, self.step, not self.is_swapped)

    @property
    def start(self) -> float:
        """Up to here the first body is not in the way."""
        mine, first, _ = self.rows
        return int(first.min() if self.is_swapped else mine[0]) * self.step

    @cached_property
    def until(self) -> float:
        """Beyond here the first body is out of the way."""
        mine, _, last = self.rows
        return (int(last.max() if self.is_swapped else mine[-1]) + 1) * self.step

    @cached_property
    def last_stretch(self) -> float:
        """From here on, the first body is in the way without a break, up to `until`."""
        touched = np.unique(self._overlap.mine)
        return int(touched[np.append(True, np.diff(touched) > 1)][-1]) * self.step

    @cached_property
    def frontier(self) -> tuple[Floats, Floats]:
        """Distances for the first body, and for each how far the second may be until the first has come there."""
        touched, first_row = np.unique(self._overlap.mine, return_index=True)
        return (touched + 1.0) * self.step, (self._overlap.first[first_row] - 2.0) * self.their_step

    def ahead_of(self, distance: float, their_distance: float) -> tuple[float, float] | None:
        """Where what is left of the zone begins for each body, once they have come so far. None if nothing is left."""
        left = self._overlap.from_on(math.floor(distance / self.step), math.floor(their_distance / self.their_step))
        if not len(left.mine):
            return None
        return int(left.mine[0]) * self.step, int(left.first.min()) * self.their_step

    @cached_property
    def _overlap(self) -> Overlap:
        overlap = Overlap(*self.rows.astype(np.intp))
        return overlap.transposed() if self.is_swapped else overlap
