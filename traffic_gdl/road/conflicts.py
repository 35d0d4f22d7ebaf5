"""Which moves and waypoints bring two bodies together, as facts for the rules to use.

Moves are taken as straight here. What is reserved for a vehicle follows its true path instead.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np
import shapely
from numpy.typing import NDArray

from traffic_gdl.road.body import Body
from traffic_gdl.road.graph import Arc, Road

_SIZE_SPREAD = 1.25  # Bodies within this ratio share their facts, which grow with the square of the sizes.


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
        if not set(edges[i]) & set(edges[j])
    )
    stands = sorted({(name, road.heading(arc)) for arc in road.arcs for name in arc})
    bodies = other.padded().outlines(np.array([(*road.waypoints[name], yaw) for name, yaw in stands]))
    brushes = {(edges[i], stands[j][0]) for i, j in _overlaps(entered, bodies) if stands[j][0] not in edges[i]}
    return Conflicts(tuple(crossings), tuple(sorted(brushes)))


@lru_cache(maxsize=64)
def entered_space(road: Road, body: Body) -> NDArray[np.object_]:
    """For each edge, what the body covers while it moves along it, and did not cover at its start."""
    padded, shapes = body.padded(), []
    for edge in road.edges:
        start, end = road.points(edge)
        front = (end - start) / road.length(edge) * padded.length / 2
        shapes.append(shapely.LineString([start + front, end + front]).buffer(padded.width / 2, cap_style="flat"))
    return np.array(shapes, dtype=object)


def all_conflicts(road: Road, sizes: Iterable[Body]) -> Iterator[tuple[Body, Body, Conflicts]]:
    for mover, other in product(sizes, repeat=2):
        yield mover, other, conflicts(road, mover, other)


def _overlaps(shapes: NDArray[np.object_], others: NDArray[np.object_]) -> list[tuple[int, int]]:
    mine, theirs = shapely.STRtree(others).query(shapes, predicate="intersects")
    return sorted(zip(mine.tolist(), theirs.tolist(), strict=True))
