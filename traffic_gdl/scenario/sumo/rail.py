"""One lane of a SUMO network, as the line that a front bumper keeps to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from traffic_gdl.road.body import Floats


@dataclass(frozen=True, eq=False)
class Rail:
    """One lane of SUMO's."""

    name: str
    edge: str
    index: int
    points: Floats
    """The lane's line, of shape (n, 3), with heights."""
    length: float
    """The length that SUMO gives the lane, which need not be that of the points."""
    speed_limit: float
    in_junction: bool

    @cached_property
    def _positions(self) -> Floats:
        along = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(self.points, axis=0), axis=1)))
        positions: Floats = along * self.length / max(float(along[-1]), 1e-9)
        return positions

    @cached_property
    def _lefts(self) -> Floats:
        dx, dy, _ = np.diff(self.points, axis=0).T
        lefts: Floats = np.column_stack([-dy, dx]) / np.maximum(np.hypot(dx, dy), 1e-9)[:, None]
        return lefts

    def at(self, positions: Floats, left: Floats | None = None) -> Floats:
        found = np.column_stack([np.interp(positions, self._positions, self.points[:, axis]) for axis in (0, 1)])
        if left is not None:
            found += left[:, None] * self._lefts[np.searchsorted(self._positions[1:-1], positions, side="right")]
        return found

    def beside(self, other: "Rail", position: float) -> tuple[float, float]:
        """The position on the other lane that is abreast of this one, and how far to the left that lane is."""
        here, aside = self.at(np.full(2, position), np.array([0.0, 1.0]))
        line = shapely.LineString(other.points[:, :2])
        abreast = line.project(shapely.Point(here), normalized=True) * other.length
        return abreast, float((other.at(np.array([abreast]))[0] - here) @ (aside - here))


Run = tuple[Rail, float, float]
"""A lane, from one position to another."""
