"""Where arcs and paths pass over a road's pedestrian crossings."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from traffic_gdl.road.body import Body
from traffic_gdl.road.crossings import Crossing
from traffic_gdl.road.graph import Arc, Road
from traffic_gdl.road.memo import kept_with_first
from traffic_gdl.road.path import Path


class Over(NamedTuple):
    """One passage of a body over a crossing."""

    crossing: str
    first: int
    last: int
    """The poses at which it touches the crossing."""
    near: float
    far: float
    """The part of the crossing that it takes up, in metres from the first kerb."""


@lru_cache(maxsize=4)
def arcs_over(road: Road) -> dict[str, list[Arc]]:
    lines = shapely.STRtree([shapely.LineString(road.shape(arc)) for arc in road.arcs] if road.crossings else [])
    return {
        name: [road.arcs[index] for index in sorted(lines.query(crossing.outline, predicate="intersects"))]
        for name, crossing in road.crossings.items()
    }


@kept_with_first
def passes_over(path: Path, road: Road, body: Body) -> list[Over]:
    """In the order of the path. One that only brushes a crossing, and never has its centre on it, does not count."""
    found, centres = [], path.poses[:, 0] + 1j * path.poses[:, 1]
    for name, crossing in road.crossings.items():
        local = (centres - complex(*crossing.start)) / crossing.direction
        near = np.flatnonzero(np.abs(local - crossing.length / 2) < crossing.length + crossing.width + body.radius)
        touching = near[shapely.intersects(crossing.outline, body.outlines(path.poses[near]))] if len(near) else near
        for poses in np.split(touching, np.flatnonzero(np.diff(touching) > 1) + 1):
            is_on_it = (np.abs(local[poses].imag) <= crossing.width / 2 + path.step) & (
                np.abs(local[poses].real - crossing.length / 2) <= crossing.length / 2
            )
            if len(poses) and poses[-1] == path.last and not is_on_it.any():  # The path ends with a nose on it.
                is_on_it[-1] = True
            if is_on_it.any():
                across, half = local[poses[is_on_it]].real, body.width / 2
                found.append(Over(name, int(poses[0]), int(poses[-1]), across.min() - half, across.max() + half))
    return sorted(found, key=lambda each: each.first)


def crossings_on(road: Road) -> dict[str, Crossing]:
    """Those of the road's crossings over which an arc leads."""
    return {name: road.crossings[name] for name, arcs in arcs_over(road).items() if arcs}
