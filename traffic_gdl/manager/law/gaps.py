"""`min_gap`: a follower is granted only what it could not get to too soon, even at full throttle.

So the gap does not depend on when an authority arrives. A late report only makes the leader seem to have left later.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from traffic_gdl.law.duties import Duty
from traffic_gdl.manager.law.restraint import Restraint, because_of
from traffic_gdl.manager.law.timing import Timing
from traffic_gdl.manager.precedence.reservation import Reservation
from traffic_gdl.manager.traffic import Traffic
from traffic_gdl.road.body import Floats, straight_on

_IN_LINE = 0.7  # the cosine of the most by which the headings of two vehicles in one lane differ


class Gaps:
    def __init__(self) -> None:
        self._trails: dict[str, deque[tuple[float, float, float, float]]] = {}
        """For each vehicle, the x, y and yaw of its rear at each pose that it has left, and when it had."""
        self._reached: dict[str, tuple[int, int]] = {}
        """The origin and the progress up to which that goes."""

    def watch(self, traffic: Traffic, origins: dict[str, int], seconds: float) -> None:
        """Keeps the trail of each vehicle for so many seconds."""
        self._trails = {name: self._trails[name] for name in origins if name in self._trails}
        for name, origin in origins.items():
            reservation = traffic.order.reservations[name]
            if name not in self._trails:
                self._trails[name] = deque(_likely_trail(reservation, traffic.now, seconds))
            trail, (known_origin, reached) = self._trails[name], self._reached.get(name, (0, 0))
            first = reached if known_origin == origin else reservation.progress
            passed = _ends(reservation.way.path.poses[first : reservation.progress], -reservation.body.length)
            trail.extend((x, y, yaw, traffic.now) for x, y, yaw in passed.tolist())
            while trail and trail[0][3] < traffic.now - seconds:
                trail.popleft()
        self._reached = {name: (origin, traffic.order.reservations[name].progress) for name, origin in origins.items()}

    def restraints(self, traffic: Traffic, timing: Timing, vehicle: str, duties: Iterable[Duty]) -> Iterator[Restraint]:
        reservation = traffic.order.reservations[vehicle]
        path, body, first = reservation.way.path, reservation.body, reservation.granted + 1
        for duty in duties:
            if duty.other not in self._trails:
                continue
            leader = traffic.order.reservations[duty.other]
            here = _ends(leader.way.path.poses[leader.progress][None], -leader.body.length)[0]
            trail = np.array([*self._trails[duty.other], (*here, traffic.now)])
            arrivals = timing.free(vehicle).passes[first - 1 : -1]  # It may go on as soon as it is at the pose before.
            last = first + int(np.searchsorted(arrivals, traffic.now + duty.figure))
            fronts = _ends(path.poses[first:last], body.length)
            offsets = (trail[:, 0] - fronts[:, :1] + 1j * (trail[:, 1] - fronts[:, 1:2])) * np.exp(-1j * fronts[:, 2:])
            is_level = np.abs(offsets.real) <= max(path.step, leader.body.step)
            is_in_lane = np.abs(offsets.imag) <= (body.width + leader.body.width) / 2
            meets = is_level & is_in_lane & (np.cos(trail[:, 2] - fronts[:, 2:]) >= _IN_LINE)
            lawful_from = np.where(meets, trail[:, 3] + duty.figure, -math.inf).max(axis=1)
            if len(too_soon := np.flatnonzero(arrivals[: len(fronts)] < lawful_from)):
                yield Restraint(first + int(too_soon[0]) - 1, because_of(duty.rule), traffic.now)


def _ends(poses: Floats, length: float) -> Floats:
    """The fronts of a body at these poses, or for a negative length its rears."""
    yaws = poses[:, 2]
    return np.asarray(poses + np.column_stack([np.cos(yaws), np.sin(yaws), np.zeros(len(yaws))]) * length / 2)


def _likely_trail(reservation: Reservation, now: float, seconds: float) -> list[tuple[float, float, float, float]]:
    """For a vehicle that drove before this manager knew it: the latest at which it can have left each place."""
    path = reservation.way.path
    if reservation.standing and not reservation.progress:
        return []
    fastest = min(path.speed_limit, reservation.announcement.limits.top_speed)
    before = straight_on(path.pose(0.0), -np.arange(fastest * seconds, 0.0, -path.step))
    rears = _ends(np.vstack([before, path.poses[: reservation.progress]]), -reservation.body.length)
    ages = np.arange(len(rears), 0, -1) * path.step / fastest
    return [(x, y, yaw, now - age) for (x, y, yaw), age in zip(rears.tolist(), ages.tolist(), strict=True)]
