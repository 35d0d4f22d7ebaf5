"""Where along the arcs a vehicle may go next whose route is not known."""

import heapq
import math
from functools import lru_cache
from itertools import pairwise

import numpy as np
import shapely

from traffic_gdl.road.body import Body, Limits, Pose
from traffic_gdl.road.graph import Arc, Point, Road


def way_ahead(road: Road, pose: Pose, speed: float, body: Body, seconds: float) -> shapely.Geometry:
    """Wherever along the arcs a vehicle could be within `seconds`, and then need in order to stop."""
    return strip(lines_ahead(road, pose, reach_within(road, speed, seconds) + body.length), body.width)


def reach_within(road: Road, speed: float, seconds: float) -> float:
    top = max(speed, min(road.top_speed, speed + Limits().acceleration * seconds))
    return (speed + top) / 2 * seconds + Limits().stopping_distance(top, 0.0)


def strip(lines: list[list[Point]], half_width: float) -> shapely.Geometry:
    return shapely.MultiLineString(lines).buffer(half_width, quad_segs=2, cap_style="flat")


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


def lines_ahead(road: Road, pose: Pose, reach: float) -> list[list[Point]]:
    behind, first = road.locate(pose)
    here = (pose.x, pose.y)
    shape = road.shape((behind, first)) if behind else [road.waypoints[first]]
    nearest = min(range(len(shape)), key=lambda index: math.dist(shape[index], here))
    lines, seen = [], set()
    pending = [(0.0, [here, *(shape[nearest + 1 :] or shape[-1:])], first)]
    while pending:
        gone, points, name = heapq.heappop(pending)
        for start, end in pairwise(points):
            length = math.dist(start, end)
            share = min(1.0, (reach - gone) / max(length, 1e-9))
            lines.append([start, (start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1]))])
            if (gone := gone + length) > reach:
                break
        if gone <= reach and name not in seen:
            seen.add(name)
            for arc in _arcs_from(road).get(name, ()):
                heapq.heappush(pending, (gone, road.shape(arc), arc[1]))
    return lines


@lru_cache(maxsize=4)
def _arcs_from(road: Road) -> dict[str, list[Arc]]:
    found: dict[str, list[Arc]] = {}
    for arc in road.arcs:
        found.setdefault(arc[0], []).append(arc)
    return found
