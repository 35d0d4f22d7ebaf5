"""How far a vehicle's path is clear, and whether what blocks it is an emergency.

No managed vehicle is ever inside another's authority, but for a stretch at its end that the manager calls shared. So
whatever the lidar shows short of that is an obstacle, and a car ahead in the queue, or one in the next lane, is not.
"""

import math
from dataclasses import dataclass

import numpy as np

from traffic_gdl.protocol.messages import Scan
from traffic_gdl.road.body import REACTION, Body, Floats, Limits
from traffic_gdl.road.memo import kept_with_first
from traffic_gdl.road.path import Path
from traffic_gdl.road.sweep import RUN, Sweep

_LOOKAHEAD = 3.0  # s at the speed limit, beyond the stopping distance
_MEMORY = 0.5  # s for which an obstacle counts after it was last seen
_SPEEDING = 1.2  # times the speed limit, at which an obstacle may move away and still be the same one
_SCAN_PERIOD = 0.2  # s at most, for that


@dataclass(frozen=True)
class Outlook:
    clear: float
    """The distance along the path up to which the vehicle may drive."""
    obstacle: bool = False
    unavoidable: bool = False
    """Normal braking does not stop short of the obstacle."""


class Hazards:
    def __init__(self, body: Body, limits: Limits) -> None:
        self._body = body
        self._limits = limits
        self._last = Outlook(0.0)
        self._contact = self._stopped_at = math.inf
        self._remembered: Floats = np.empty((0, 2))
        self._seen_at = self._scanned_at = -math.inf

    def begin_again(self) -> None:
        """Distances are measured from a new origin from now on."""
        self._contact = self._stopped_at = math.inf

    def assess(
        self, scan: Scan, points: Floats, path: Path, progress: float, limit: float, speed: float, shared: float = 0.0
    ) -> Outlook:
        """`points` are the scan's returns. `limit` and `shared` are those of the authority before the scan."""
        body, last = self._body, self._last
        reach = min(self._limits.stopping_distance(path.speed_limit, _LOOKAHEAD), scan.range_max - body.length / 2)
        # Nothing is known to be clear beyond this path, which the driver may already have continued.
        end = min(progress + reach, path.last * path.step + body.margin)
        contact = first_contact(points, body, path, progress, end)
        # An obstacle stays one when the authority is drawn back from it, and when a few scans miss it.
        driven = _SPEEDING * path.speed_limit * min(scan.stamp - self._scanned_at, _SCAN_PERIOD)
        furthest, self._scanned_at = self._contact + max(body.length / 2, driven), scan.stamp
        known = last.obstacle and contact < furthest
        if last.obstacle and not known and scan.stamp - self._seen_at < _MEMORY - 1e-6:
            contact = min(contact, first_contact(self._remembered, body, path, progress, end))
            known = contact < furthest
        else:
            self._remembered, self._seen_at = points, scan.stamp
        self._contact = contact
        if not known and (clear := self._clear_behind(contact, progress, limit, speed, shared)) is not None:
            self._last, self._stopped_at = Outlook(min(end, clear)), math.inf
        else:
            too_near = contact - progress < self._limits.stopping_distance(speed, REACTION)
            # An emergency lasts until the stop, and the vehicle does not then creep up to what it braked for.
            unavoidable = (too_near or last.unavoidable) and not body.is_standing(speed)
            if last.unavoidable:
                self._stopped_at = progress
            clear = min(contact - body.length / 3, self._stopped_at)
            self._last = Outlook(clear, obstacle=True, unavoidable=unavoidable)
        return self._last

    def _clear_behind(self, contact: float, progress: float, limit: float, speed: float, shared: float) -> float | None:
        """How far the vehicle may go, if what it would meet can be a managed vehicle.

        Behind one that is sure to move on, it keeps only the distance for emergency braking, in case that one crashes.
        """
        limits, clear = self._limits, contact - 2 * self._body.margin
        spare = speed**2 / 2 * (1 / limits.braking - 1 / limits.emergency_braking)
        if not shared:
            return clear if contact > limit else None
        can_stop = contact + spare - progress >= limits.stopping_distance(speed, REACTION)
        return clear + spare if contact > limit or (contact > limit - shared and can_stop) else None


def first_contact(points: Floats, body: Body, path: Path, start: float, end: float) -> float:
    """The distance along the path, between `start` and `end`, up to which the body meets none of the points.

    Points on the body itself, beside it, or at the end that it moves away from, do not count.
    It is infinite if none is met.
    """
    if not len(points):
        return math.inf
    first, last = path.index(start), path.index(end)
    grown, sweep = _swept(path, body)
    runs, which = sweep.near(points, range(first // RUN, last // RUN + 1))
    if not len(runs):
        return math.inf
    since, until = max(first, int(runs[0]) * RUN), min(last + 1, int(runs[-1] + 1) * RUN)
    points = points[np.bincount(which).nonzero()]
    met = grown.covers(path.poses[since:until], points)
    if since == first:
        here = path.pose(start)
        forward = path.direction * ((points - (here.x, here.y)) @ (math.cos(here.yaw), math.sin(here.yaw)))
        met &= ~met[0] | (forward > body.length / 2)
    hits, _ = met.nonzero()
    return (since + int(hits[0]) - 1) * path.step if len(hits) else math.inf


@kept_with_first
def _swept(path: Path, body: Body) -> tuple[Body, Sweep]:
    grown = body.grown(body.margin / 2)
    grown = Body(grown.length, grown.width + 2 * path.allowance)
    return grown, Sweep(grown, path.poses)
