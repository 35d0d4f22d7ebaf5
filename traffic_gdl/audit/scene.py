"""The drives of a run, with the duties that were owed and all else that was on the road."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from traffic_gdl.audit.drives import Drive
from traffic_gdl.audit.plays import Span
from traffic_gdl.audit.record import Record
from traffic_gdl.audit.tracks import Track
from traffic_gdl.law.duties import Duty
from traffic_gdl.road.body import Body, Floats, Indices
from traffic_gdl.road.sweep import touching

_SETBACKS = ("withdrawn", "astray", "accepted", "backing", "protected")


class Scene:
    def __init__(self, record: Record, drives: Sequence[Drive], duties: Mapping[Duty, list[Span]]) -> None:
        self.record = record
        self.drives = {drive.name: drive for drive in drives}
        self._duties: dict[tuple[str, str], dict[Duty, list[Span]]] = defaultdict(dict)
        for duty, spans in duties.items():
            self._duties[duty.kind, duty.vehicle][duty] = spans
        self._setbacks: dict[str, list[float]] = defaultdict(list)
        for event in record.events:
            if event.event in _SETBACKS:
                self._setbacks[event.vehicle].append(event.stamp)
        self._extents = np.array([track.times[[0, -1]] for track in record.tracks]).reshape(-1, 2)

    def owed(self, kind: str, vehicle: str) -> dict[Duty, list[Span]]:
        return self._duties.get((kind, vehicle), {})

    def had_a_setback(self, vehicle: str, start: float, end: float) -> bool:
        """Whether it lost its plan then, or only got one."""
        return any(start <= time <= end for time in self._setbacks[vehicle])

    def last_setback(self, vehicle: str, before: float) -> float:
        return max((time for time in self._setbacks[vehicle] if time <= before), default=-math.inf)

    def meets_a_closed_arc(self, drive: Drive, start: float, end: float, time: float) -> bool:
        """Whether an arc that begins between these distances along its track was closed at that time."""
        arcs = (arc for arc, begins in zip(drive.arcs, drive.starts, strict=True) if start <= begins <= end)
        return any(self.record.signals.is_closed(self.record.setup, arc, time, time) for arc in arcs)

    def in_the_way(
        self, body: Body, poses: Floats, start: float, end: float
    ) -> Iterator[tuple[Track, Indices, Floats]]:
        """Each thing that a body at these poses would have touched between those times: at which poses, and when."""
        for number in np.flatnonzero((self._extents[:, 0] <= end) & (self._extents[:, 1] >= start)):
            track = self.record.tracks[int(number)]
            if len(samples := track.between(start, end)) and len(poses):
                mine, theirs = touching(body, poses, track.body, track.poses[samples])
                if len(mine):
                    yield track, mine, track.times[samples[theirs]]


def since(spans: Sequence[Span], time: float) -> float | None:
    """From when a duty has been owed, if it is at that time."""
    return next((start for start, end in spans if start <= time <= end), None)
