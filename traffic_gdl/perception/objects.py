"""Groups lidar returns into objects, and follows those from scan to scan.

An object moves only if it shows where a scan has seen empty space, or leaves empty space where it was. So one that
stands stays standing, in whatever pieces it comes into view. Nothing here depends on the sizes of connected vehicles.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from traffic_gdl.perception.beams import Mask, Points
from traffic_gdl.perception.view import View
from traffic_gdl.road.body import Floats
from traffic_gdl.road.design import design_length
from traffic_gdl.road.graph import Road

_CONFIRMATION = 0.15  # s; a vehicle can show in a scan just before its own first pose arrives
_MEMORY = 1.0  # s of scans that miss an object, for which it is remembered
_LONGEST_MEMORY = 3.0  # s for which it is, when no more scans come
_BASELINE = 0.6  # s over which speed is measured
_COASTING = 0.4  # s for which an object keeps its velocity with no new sign of motion
_PAUSE = 1.0  # s after that, for which it is still reported as moving
_SETTLED = 1.0  # s after which what has never moved is known to stand
_UP_TO_DATE = 0.35  # s by which one piece of an object may be older than another
_WIDEST = 0.6  # of the design length: the most that one vehicle measures across its way
_SPEEDING = 1.5  # times the road's highest limit
_FASTEST, _LONGEST_LEAP = 40.0, 0.2  # m/s and s: what is followed from scan to scan, whatever the road's limit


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
    last_velocity: complex = 0j
    """Its velocity at `moved_at`."""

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

    @property
    def pausing_from(self) -> complex:
        """The velocity that it had, if it seems to have stopped only a moment ago.

        A car that creeps, or is half hidden, can seem to stand for a few scans, and must not be cut off for that.
        """
        return self.last_velocity if self.seen - self.moved_at < _COASTING + _PAUSE else 0j

    def predicted(self, stamp: float) -> Points:
        return self.points + self.velocity * (stamp - self.seen)


@dataclass(frozen=True, eq=False)
class FusedObject:
    """An object as all lidars together have seen it."""

    points: Points
    velocity: complex
    seen: float
    pausing_from: complex = 0j
    """The velocity that any piece of it had a moment ago. It is reported with that if it has none now."""
    kind: str = ""
    yaw: float = 0.0

    @cached_property
    def circle(self) -> tuple[complex, float]:
        """The centre and the radius of a circle around it."""
        centre = complex(self.points[0] + self.points[-1]) / 2
        return centre, float(np.abs(self.points - centre).max())

    def gap_to(self, piece: "FusedObject", most: float) -> float:
        """The distance to the piece when that was seen, or infinity if it is plainly more than `most`."""
        shift = self.velocity * (piece.seen - self.seen)
        (centre, radius), (other_centre, other_radius) = self.circle, piece.circle
        if abs(centre + shift - other_centre) > radius + other_radius + most:
            return np.inf
        return float(_gaps(self.points + shift, piece.points).min())

    def includes(self, piece: "FusedObject", length: float) -> bool:
        """Whether the piece is part of this object. `length` is the road's design length."""
        gap = self.gap_to(piece, length)
        if not self.velocity:
            return gap <= length / 3
        if gap > length:
            return False
        if gap <= length / 4 or _agree(self.velocity, piece.velocity):
            return True
        # A beam that grazes the side of a moving vehicle hits the same place for a while, as if something stood there.
        across = (np.concatenate([self.points, piece.points]) * abs(self.velocity) / self.velocity).imag
        return bool(np.ptp(across) <= _WIDEST * length)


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
        missed = [each for each in self.objects if each not in origins and stamp - each.seen <= _MEMORY]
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
            return TrackedObject(glimpses, origin.first_seen, velocity, glimpse.stamp, velocity)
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


def fuse(tracked: Sequence[TrackedObject], length: float) -> list[FusedObject]:
    """Joins the pieces of each object. `length` is the road's design length."""
    newest = max((each.seen for each in tracked), default=0.0)
    wholes: list[FusedObject] = []
    # The piece that comes first gives the whole its velocity: one that moves, is up to date, and shows the most.
    for each in sorted(
        tracked, key=lambda each: (not each.velocity, newest - each.seen > _UP_TO_DATE, -len(each.points))
    ):
        piece = FusedObject(each.points, each.velocity, each.seen, each.pausing_from)
        index = next((index for index, whole in enumerate(wholes) if whole.includes(piece, length)), None)
        if index is None:
            wholes.append(piece)
            continue
        whole = wholes[index]
        has_always_stood = each.span >= _SETTLED and not each.has_moved
        is_left_behind = bool(whole.velocity) and whole.seen - piece.seen > _UP_TO_DATE and not has_always_stood
        if not is_left_behind:
            points = np.concatenate([whole.points, piece.points])
            wholes[index] = replace(whole, points=points, pausing_from=whole.pausing_from or piece.pausing_from)
    return wholes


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
