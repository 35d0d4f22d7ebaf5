"""Which moves and waypoints bring two bodies together, as facts for the rules to use.

Bodies are swept along the shape of each link by itself here. What is reserved for a vehicle follows its whole path.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np
import shapely
from numpy.typing import NDArray

from traffic_gdl.road.body import Body, Floats
from traffic_gdl.road.graph import Arc, Road

_SIZE_SPREAD = 1.25  # Bodies within this ratio share their facts, which grow with the square of the sizes.
_MOST_POSES = 32  # along one link


@dataclass(frozen=True)
class Conflicts:
    crossings: tuple[tuple[Arc, Arc], ...]
    """Moves of the two bodies that share no waypoint, and yet enter the same space."""
    brushes: tuple[tuple[Arc, str], ...]
    """A move of the first body, and a waypoint off that move where it would hit the second."""


def size_for(body: Body, sizes: Iterable[Body]) -> Body | None:
    """The smallest of the sizes that can stand in for the body."""
    fitting = (
        size
        for size in sizes
        if 1 <= size.length / body.length <= _SIZE_SPREAD and 1 <= size.width / body.width <= _SIZE_SPREAD
    )
    return min(fitting, default=None)


def sizes_for(bodies: Iterable[Body]) -> tuple[Body, ...]:
    """A few of the bodies, such that one of them can stand in for each."""
    sizes: list[Body] = []
    for body in sorted(set(bodies), reverse=True):
        if size_for(body, sizes) is None:
            sizes.append(body)
    return tuple(sizes)


@lru_cache(maxsize=64)
def conflicts(road: Road, mover: Body, other: Body) -> Conflicts:
    edges, entered = road.edges, entered_space(road, mover)
    crossings = (
        (edges[i], edges[j])
        for i, j in _overlaps(entered, entered_space(road, other))
        if edges[i][0] not in edges[j] and edges[i][1] not in edges[j]
    )
    stands = sorted(
        {stand for a, b in road.arcs for stand in ((a, road.heading((a, b))), (b, road.final_heading((a, b))))}
    )
    bodies = other.padded().outlines(np.array([(*road.waypoints[name], yaw) for name, yaw in stands]))
    brushes = {(edges[i], stands[j][0]) for i, j in _overlaps(entered, bodies) if stands[j][0] not in edges[i]}
    return Conflicts(tuple(crossings), tuple(sorted(brushes)))


@lru_cache(maxsize=64)
def entered_space(road: Road, body: Body) -> NDArray[np.object_]:
    """For each edge, what the body covers while it moves along it, and did not cover at its start."""
    padded = body.padded()
    starts, ends = (road.points(side) for side in zip(*road.edges, strict=True))
    lengths = np.hypot(*(ends - starts).T)
    ahead = (ends - starts) / np.maximum(lengths, 1e-9)[:, None]
    front, side = ahead * padded.length / 2, ahead[:, ::-1] * (-1, 1) * padded.width / 2
    corners = [starts + front + side, ends + front + side, ends + front - side, starts + front - side]
    spaces = np.asarray(shapely.polygons(np.stack(corners, axis=1)))
    for index, edge in enumerate(road.edges):
        if len(shape := road.shape(edge)) > 2:
            line = np.array(shape)
            if np.abs((line - line[0]) @ side[index]).max() > body.margin / 4 * padded.width / 2 or not lengths[index]:
                spaces[index] = _swept(line, body)
    return spaces


def _swept(line: Floats, body: Body) -> shapely.Geometry:
    padded = body.padded()
    along = np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(line, axis=0).T))])
    stations = np.linspace(0, along[-1], min(math.ceil(3 * along[-1] / body.length), _MOST_POSES) + 1)
    # The rear axle trails, so a body in a bend lies along the chord from a wheelbase behind its centre.
    lead_in = line[0] - (line[1] - line[0]) / max(along[1], 1e-9) * body.wheelbase
    line, along = np.vstack([lead_in, line]), np.append(-body.wheelbase, along)
    centres, behind = (
        np.column_stack([np.interp(at, along, line[:, axis]) for axis in (0, 1)])
        for at in (stations, stations - body.wheelbase)
    )
    yaws = np.arctan2(*(centres - behind).T[::-1])
    poses = np.column_stack([centres, yaws])
    fronts = centres + np.column_stack([np.cos(yaws), np.sin(yaws)]) * padded.length / 2
    between = shapely.LineString(fronts).buffer(padded.width / 2, quad_segs=1, cap_style="flat")
    # A little wider than it is, so that no slivers are left along its sides.
    start = Body(padded.length, padded.width + body.margin).outlines(poses[:1])[0]
    return shapely.union_all([between, *padded.outlines(poses[1:])]).difference(start)


def all_conflicts(road: Road, sizes: Iterable[Body]) -> Iterator[tuple[Body, Body, Conflicts]]:
    for mover, other in product(sizes, repeat=2):
        yield mover, other, conflicts(road, mover, other)


def _overlaps(shapes: NDArray[np.object_], others: NDArray[np.object_]) -> list[tuple[int, int]]:
    mine, theirs = shapely.STRtree(others).query(shapes, predicate="intersects")
    return sorted(zip(mine.tolist(), theirs.tolist(), strict=True))
