"""Groups lidar returns into objects, and follows those from scan to scan."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from traffic_gdl.road.body import Floats

_CONFIRMATION = 0.15  # s; a vehicle can show in a scan just before its own first pose arrives
_MEMORY = 1.0  # s for which an object is remembered when no lidar sees it
_BASELINE = 0.6  # s over which speed is measured


@dataclass
class TrackedObject:
    points: Floats
    born: float
    centres: deque[tuple[float, Floats]]
    velocity: tuple[float, float] = (0.0, 0.0)

    @property
    def seen(self) -> float:
        return self.centres[-1][0]


class Tracker:
    def __init__(self, size: float) -> None:
        """`size` is the length of a usual vehicle, by which all distances here scale."""
        self._size = size
        self.tracks: list[TrackedObject] = []

    def update(self, points: Floats, now: float) -> list[TrackedObject]:
        """Returns the objects that have been seen for long enough to be believed."""
        unmatched = [track for track in self.tracks if now - track.seen <= _MEMORY]
        self.tracks = []
        for cluster in sorted(_clusters(points, self._size / 3), key=len, reverse=True):
            centre = (cluster.min(axis=0) + cluster.max(axis=0)) / 2
            gaps = [math.dist(_predicted(track, now), centre) for track in unmatched]
            if gaps and min(gaps) < self._size * 0.75:
                track = unmatched.pop(gaps.index(min(gaps)))
            else:
                track = TrackedObject(cluster, now, deque())
            self._follow(track, cluster, centre, now)
            self.tracks.append(track)
        self.tracks += unmatched
        return [track for track in self.tracks if track.seen - track.born >= _CONFIRMATION]

    def _follow(self, track: TrackedObject, cluster: Floats, centre: Floats, now: float) -> None:
        track.points = cluster
        track.centres.append((now, centre))
        while len(track.centres) > 2 and now - track.centres[1][0] >= _BASELINE:
            track.centres.popleft()
        then, there = track.centres[0]
        # A new point of view shifts the centre of a standing object a little, and that is not motion.
        moves = math.dist(centre, there) > self._size / 6
        vx, vy = ((centre - there) / (now - then)).tolist() if moves else (0.0, 0.0)
        track.velocity = vx, vy


def _predicted(track: TrackedObject, now: float) -> Floats:
    seen, centre = track.centres[-1]
    return np.asarray(centre + np.array(track.velocity) * (now - seen))


def _clusters(points: Floats, cell: float) -> Iterator[Floats]:
    """Points belong together if their cells in a grid touch."""
    cells: dict[tuple[int, int], list[int]] = {}
    for index, (column, row) in enumerate(np.floor(points / cell).astype(int).tolist()):
        cells.setdefault((column, row), []).append(index)
    while cells:
        first, members = cells.popitem()
        pending = [first]
        for column, row in pending:
            for neighbour in ((column + dx, row + dy) for dx in (-1, 0, 1) for dy in (-1, 0, 1)):
                if neighbour in cells:
                    members += cells.pop(neighbour)
                    pending.append(neighbour)
        yield points[members]
