"""A pedestrian crossing."""

import cmath
from dataclasses import dataclass
from functools import cached_property

import shapely

SMALLEST, LARGEST = 0.01, 1000.0  # m, of a crossing's length and of its width

_Point = tuple[float, float]


@dataclass(frozen=True)
class Crossing:
    """A strip across the road, from one kerb to the other."""

    start: _Point
    end: _Point
    width: float = 3.0

    @staticmethod
    def is_possible(length: float, width: float) -> bool:
        return SMALLEST <= length <= LARGEST and SMALLEST <= width <= LARGEST

    @cached_property
    def length(self) -> float:
        return abs(complex(*self.end) - complex(*self.start))

    @cached_property
    def direction(self) -> complex:
        return cmath.rect(1.0, cmath.phase(complex(*self.end) - complex(*self.start)))

    @cached_property
    def outline(self) -> shapely.Geometry:
        return shapely.LineString([self.start, self.end]).buffer(self.width / 2, cap_style="flat")

    @property
    def the_other_way(self) -> "Crossing":
        return Crossing(self.end, self.start, self.width)

    def local(self, x: float, y: float) -> complex:
        """A place as metres across the road from the first kerb, and to the left of the crossing's middle line."""
        return (complex(x, y) - complex(*self.start)) / self.direction

    def place(self, local: complex) -> _Point:
        point = complex(*self.start) + local * self.direction
        return point.real, point.imag
