"""Groups lidar returns into objects, and follows those from scan to scan.

An object moves only if it shows where a scan has seen empty space, or leaves empty space where it was. So one that
stands stays standing, in whatever pieces it comes into view. Nothing here depends on the sizes of connected vehicles.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from traffic_gdl.perception.beams import Mask, Points
from traffic_gdl.perception.view import View
from traffic_gdl.road.body import Body, Floats, Limits
from traffic_gdl.road.graph import Road

_CONFIRMATION = 0.15  # s; a vehicle can show in a scan just before its own first pose arrives
_MEMORY = 1.0  # s of scans that miss an object, for which it is remembered
_LONGEST_MEMORY = 3.0  # s for which it is, when no more scans come
_BASELINE = 0.6  # s over which speed is measured
_COASTING = 0.4  # s for which an object keeps its velocity with no new sign of motion
_SETTLED = 1.0  # s after which what stands is no longer taken for a piece of something that moves
_SPEEDING = 1.5  # times the road's highest limit
_FASTEST, _LONGEST_LEAP = 40.0, 0.2  # m/s and s: what is followed from scan to scan, whatever the road's limit


def design_length(road: Road) -> float:
    """The length of the cars that a road is laid out for. It is less than a real car's only on a model road."""
    return min(Body.length, 0.6 * max(road.spacing, Limits().stopping_distance(road.top_speed, 0.0)))


@dataclass(frozen=True, eq=False)
class Glimpse:
    """What one scan shows of one object."""

    view: View
    points: Points

    @property
    def stamp(self) -> float:
        return self.view.scan.stamp


@dataclass(frozen=True, eq=False)
class TrackedObject:
    """An object as one lidar has seen it."""

    glimpses: tuple[Glimpse, ...]
    first_seen: float
    velocity: complex = 0j
    moved_at: float = -np.inf

    @property
    def points(self) -> Points:
        return self.glimpses[-1].points

    @property
    def seen(self) -> float:
        return self.glimpses[-1].stamp

    @property
    def span(self) -> float:
        return self.seen - self.first_seen

    @property
    def is_confirmed(self) -> bool:
        return self.span >= _CONFIRMATION

    @property
    def has_moved(self) -> bool:
        return self.moved_at > -np.inf

    def predicted(self, stamp: float) -> Points:
        return self.points + self.velocity * (stamp - self.seen)


@dataclass(frozen=True, eq=False)
class FusedObject:
    """An object as all lidars together have seen it."""

    points: Points
    velocity: complex
    seen: float

    @cached_property
    def circle(self) -> tuple[complex, float]:
        """The centre and the radius of a circle around it."""
        centre = complex(self.points[0] + self.points[-1]) / 2
        return centre, float(np.abs(self.points - centre).max())

    def is_within(self, distance: float, other: "FusedObject") -> bool:
        (centre, radius), (other_centre, other_radius) = self.circle, other.circle
        if abs(centre - other_centre) > radius + other_radius + distance:
            return False
        return bool(_gaps(self.points, other.points).min() <= distance)


class Tracker:
    """Follows the objects that one lidar sees. It takes that lidar's views in the order of their stamps."""

    def __init__(self, road: Road) -> None:
        length = design_length(road)
        self._link, self._tolerance = length / 3, length / 18
        self._top_speed = _SPEEDING * road.top_speed
        self.objects: list[TrackedObject] = []
        self._fresh: list[TrackedObject] = []

    def forget(self, now: float, is_explained: Callable[[TrackedObject], bool]) -> None:
        """Drops what was seen too long ago, and what the latest scan missed and has turned out to be a vehicle."""
        self.objects = [
            each
            for each in self.objects
            if now - each.seen <= _LONGEST_MEMORY and not (each not in self._fresh and is_explained(each))
        ]
        self._fresh = []

    def expects(self, points: Points, stamp: float) -> Mask:
        """For each point, whether it is where an object should be by now."""
        known = [each.predicted(stamp) for each in self.objects if each.is_confirmed]
        if not known:
            return np.zeros(len(points), dtype=bool)
        expected: Mask = _gaps(points, np.concatenate(known)).min(axis=1) <= self._link / 2
        return expected

    def update(self, view: View, points: Points) -> None:
        """`points` are the view's returns that belong to no connected vehicle, in the order of their beams."""
        stamp = view.scan.stamp
        pieces = self._pieces(points)
        origins = self._origins(pieces, stamp)
        followed = [self._follow(origin, Glimpse(view, piece)) for origin, piece in zip(origins, pieces, strict=True)]
        missed = [each for each in self.objects if each not in origins and self._is_remembered(each, view)]
        self.objects, self._fresh = followed + missed, followed

    def _pieces(self, points: Points) -> list[Points]:
        if not len(points):
            return []
        pieces = np.split(points, np.flatnonzero(np.abs(np.diff(points)) > self._link) + 1)
        if len(pieces) > 1 and abs(points[0] - points[-1]) <= self._link:
            pieces[0] = np.concatenate([pieces.pop(), pieces[0]])
        return pieces

    def _origins(self, pieces: Sequence[Points], stamp: float) -> list[TrackedObject | None]:
        """The object that each piece continues. Several pieces may continue one, but only one piece may leap to it."""
        origins: list[TrackedObject | None] = [None] * len(pieces)
        if not (pieces and self.objects):
            return origins
        gaps = _gaps_between(pieces, [each.predicted(stamp) for each in self.objects])
        elapsed = stamp - np.array([each.seen for each in self.objects])
        reach = self._link + np.maximum(self._top_speed * elapsed, _FASTEST * np.minimum(elapsed, _LONGEST_LEAP))
        # Of two that are equally near, the one that was seen last is the better guess.
        for flat in np.argsort(gaps + self._link * elapsed, axis=None).tolist():
            piece, index = divmod(flat, len(self.objects))
            gap, candidate = gaps[piece, index], self.objects[index]
            if origins[piece] is None and (gap <= self._link or (gap <= reach[index] and candidate not in origins)):
                origins[piece] = candidate
        return origins

    def _follow(self, origin: TrackedObject | None, glimpse: Glimpse) -> TrackedObject:
        if origin is None:
            return TrackedObject((glimpse,), glimpse.stamp)
        recent = [each for each in origin.glimpses if glimpse.stamp - each.stamp <= _BASELINE + 1e-6]
        glimpses = (*(recent or origin.glimpses[-1:]), glimpse)
        if velocity := self._velocity(glimpses[0], glimpse):
            return TrackedObject(glimpses, origin.first_seen, velocity, glimpse.stamp)
        is_coasting = glimpse.stamp - origin.moved_at < _COASTING
        return replace(origin, glimpses=glimpses, velocity=origin.velocity if is_coasting else 0j)

    def _velocity(self, old: Glimpse, new: Glimpse) -> complex:
        tolerance = self._tolerance + float(old.view.slack(old.points[:1])[0] + new.view.slack(new.points[:1])[0]) / 2
        advance = _shift(new.points[old.view.shows_empty(new.points, tolerance)], old.points)
        retreat = -_shift(old.points[new.view.shows_empty(old.points, tolerance)], new.points)
        # Either is too long if more of the object has come into view, or less. The shorter is nearer the truth.
        shift = min(advance, retreat, key=abs) if _agree(advance, retreat) else advance or retreat
        if abs(shift) <= tolerance:
            return 0j
        seconds = new.stamp - old.stamp
        most = max(self._top_speed * seconds, abs(complex(new.points.mean() - old.points.mean())))
        return shift * min(1.0, most / abs(shift)) / seconds

    def _is_remembered(self, missed: TrackedObject, view: View) -> bool:
        if view.scan.stamp - missed.seen > _MEMORY:
            return False
        # A beam that grazes the side of a passing car hits the same place for a moment, which is then empty again.
        is_fleeting = not missed.velocity and missed.span < _SETTLED and missed.is_confirmed
        has_company = any(each.velocity for each in self.objects)
        return not (is_fleeting and has_company and view.shows_empty(missed.points, self._tolerance).all())


def fuse(tracked: Iterable[TrackedObject], length: float) -> list[FusedObject]:
    """Joins the pieces of each object. `length` is the road's design length."""
    moving: list[FusedObject] = []
    standing: list[FusedObject] = []
    # The newest and then the largest comes first, and gives the whole its velocity.
    ordered = sorted(tracked, key=lambda each: (not each.velocity, -each.seen, -len(each.points)))
    for each in ordered:
        piece = FusedObject(each.points, each.velocity, each.seen)
        if each.velocity:
            if not _join(moving, piece, length, lambda whole: _agree(whole.velocity, piece.velocity)):  # noqa: B023
                moving.append(piece)
            continue
        is_piece_of_moving = each.span < _SETTLED and _join(moving, piece, length)
        if not is_piece_of_moving and not _join(standing, piece, length / 3):
            standing.append(piece)
    return moving + standing


def _join(
    wholes: list[FusedObject],
    piece: FusedObject,
    distance: float,
    fits: Callable[[FusedObject], bool] = lambda _: True,
) -> bool:
    """Adds the piece to the first whole that it fits and is near. Returns whether there was one."""
    for index, whole in enumerate(wholes):
        if fits(whole) and whole.is_within(distance, piece):
            wholes[index] = replace(whole, points=np.concatenate([whole.points, piece.points]))
            return True
    return False


def _agree(one: complex, other: complex) -> bool:
    """Whether two vectors are less than 45° apart."""
    product = one * other.conjugate()
    return product.real > abs(product.imag)


def _shift(moved: Points, others: Points) -> complex:
    """The vector to the points that have moved, from the nearest of the others: its mean direction and most length."""
    if not len(moved):
        return 0j
    vectors = moved - others[_gaps(moved, others).argmin(axis=1)]
    total = complex((vectors * np.abs(vectors)).sum())
    return total / abs(total) * float(np.abs(vectors).max()) if total else 0j


def _gaps(points: Points, others: Points) -> Floats:
    return np.abs(points[:, None] - others)


def _gaps_between(groups: Sequence[Points], others: Sequence[Points]) -> Floats:
    """The least distance from each group of points to each of the others."""
    rows, columns = (np.cumsum([0, *map(len, each[:-1])]) for each in (groups, others))
    gaps = _gaps(np.concatenate(groups), np.concatenate(others))
    return np.minimum.reduceat(np.minimum.reduceat(gaps, rows, axis=0), columns, axis=1)
