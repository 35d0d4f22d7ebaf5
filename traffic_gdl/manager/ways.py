"""Where along the arcs a vehicle may go next whose route is not known."""

import heapq
import math
from collections.abc import Collection
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from traffic_gdl.perception.beams import Points
from traffic_gdl.perception.objects import design_length
from traffic_gdl.road.body import Body, Floats, Limits, Pose
from traffic_gdl.road.graph import Arc, Point, Road

_OFF_CENTRE = 0.25  # design lengths by which the middle of what a lidar shows of a car may be beside its lane's
_ASKEW = 0.6  # rad by which its measured heading may differ from its lane's


def way_ahead(road: Road, pose: Pose, speed: float, body: Body, seconds: float) -> shapely.Geometry:
    """Wherever along the arcs a vehicle could be within `seconds`, and then need in order to stop."""
    return strip(lines_ahead(road, pose, reach_within(road, speed, seconds) + body.length), body.width)


def reach_within(road: Road, speed: float, seconds: float) -> float:
    top = max(speed, min(road.top_speed, speed + Limits().acceleration * seconds))
    return (speed + top) / 2 * seconds + Limits().stopping_distance(top, 0.0)


def strip(lines: list[list[Point]], half_width: float) -> shapely.Geometry:
    """The space on both sides of the lines, prepared for many tests."""
    pieces = shapely.multilinestrings(np.array(lines, dtype=float))
    space = shapely.line_merge(pieces, directed=True).buffer(half_width, quad_segs=2, cap_style="flat")
    shapely.prepare(space)
    return space


def extent(hull: shapely.Geometry) -> tuple[float, float]:
    """The length and the width of the narrowest rectangle around a convex shape."""
    corners = shapely.get_coordinates(hull) @ (1, 1j)
    sides = np.diff(corners)
    if not len(sides := sides[sides != 0]):
        return 0.0, 0.0
    turned = corners / (sides / np.abs(sides))[:, None]
    lengths, widths = np.ptp(turned.real, axis=1), np.ptp(turned.imag, axis=1)
    return float(lengths[widths.argmin()]), float(widths.min())


def lengthened(line: list[Point], by: float) -> list[Point]:
    """A straight line that goes on further at its end."""
    (x, y), (end_x, end_y) = line
    share = by / max(math.dist(*line), 1e-9)
    return [(x, y), (end_x + share * (end_x - x), end_y + share * (end_y - y))]


def lane_heading(road: Road, place: Point) -> float:
    """The direction of travel on the arc that is nearest to a place."""
    pieces = _pieces(road)
    return float(np.angle(pieces.vectors[pieces.gaps(place).argmin()]))


def lines_ahead(
    road: Road, pose: Pose, reach: float, *, through: Collection[str] = (), beyond: float = 0.0
) -> list[list[Point]]:
    """The straight pieces of all arcs that are within `reach` of a pose.

    An arc that leads to or from a waypoint in `through` is followed to its end, and for `beyond` after that.
    """
    here, lines, seen = (pose.x, pose.y), [], set()
    pending = sorted((0.0, [here, *rest], arc, reach, True) for arc, rest in _arcs_under(road, pose).items())
    while pending:
        gone, points, arc, most, may_cross = heapq.heappop(pending)
        if may_cross and (arc[0] in through or arc[1] in through):
            most = max(most, gone + sum(math.dist(a, b) for a, b in pairwise(points)) + beyond)
            may_cross = arc[1] in through
        for start, end in pairwise(points):
            length = math.dist(start, end)
            share = min(1.0, (most - gone) / max(length, 1e-9))
            lines.append([start, (start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1]))])
            if (gone := gone + length) > most:
                break
        if gone <= most and arc[1] not in seen:
            seen.add(arc[1])
            for following in _arcs_from(road).get(arc[1], ()):
                heapq.heappush(pending, (gone, road.shape(following), following, most, may_cross))
    return lines


def _arcs_under(road: Road, pose: Pose) -> dict[Arc, list[Point]]:
    """The arcs that a vehicle may be on, each with its points ahead. Where lanes have just parted there are several."""
    behind, first = road.locate(pose)
    here = (pose.x, pose.y)
    shape = road.shape((behind, first)) if behind else [road.waypoints[first]]
    nearest = min(range(len(shape)), key=lambda index: math.dist(shape[index], here))
    found = {(behind or first, first): shape[nearest + 1 :] or shape[-1:]}
    pieces = _pieces(road)
    gaps = pieces.gaps(here)
    is_aligned = np.cos(np.angle(pieces.vectors) - pose.yaw) > math.cos(_ASKEW)
    near = np.flatnonzero((gaps <= _OFF_CENTRE * design_length(road)) & is_aligned)
    for index in near[np.argsort(gaps[near])].tolist():
        arc, number = pieces.places[index]
        is_passed = ((complex(*here) - pieces.starts[index]) / pieces.vectors[index]).real > 1
        if not is_passed:
            found.setdefault(arc, road.shape(arc)[number + 1 :])
    return found


class _Pieces(NamedTuple):
    """The straight pieces of a road's arcs."""

    places: list[tuple[Arc, int]]
    """The arc of each, and its number within that."""
    starts: Points
    vectors: Points

    def gaps(self, place: Point) -> Floats:
        offsets = complex(*place) - self.starts
        return np.abs(offsets - np.clip((offsets / self.vectors).real, 0.0, 1.0) * self.vectors)


@lru_cache(maxsize=4)
def _pieces(road: Road) -> _Pieces:
    found = [
        ((arc, number), complex(*start), complex(*end) - complex(*start))
        for arc in road.arcs
        for number, (start, end) in enumerate(pairwise(road.shape(arc)))
        if start != end
    ]
    places, starts, vectors = zip(*found, strict=True)
    return _Pieces(list(places), np.array(starts), np.array(vectors))


@lru_cache(maxsize=4)
def _arcs_from(road: Road) -> dict[str, list[Arc]]:
    found: dict[str, list[Arc]] = {}
    for arc in road.arcs:
        found.setdefault(arc[0], []).append(arc)
    return found
