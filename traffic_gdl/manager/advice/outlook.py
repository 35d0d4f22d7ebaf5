"""The limits that a vehicle can count on in the next moments, so that it need not brake for one that will move on.

Those in its way are taken to brake from now on as hard as ordinary driving does. So only a safety stop makes it wrong,
and then the vehicle still stops within the authority that it has.
"""

from collections.abc import Sequence

import numpy as np

from traffic_gdl.manager.precedence.following import soonest_arrival
from traffic_gdl.manager.precedence.order import Reach
from traffic_gdl.manager.precedence.reservation import Reservation
from traffic_gdl.manager.traffic import Traffic
from traffic_gdl.protocol.messages import OUTLOOK_STEP, Report
from traffic_gdl.road.body import Floats, Limits
from traffic_gdl.road.memo import kept_with_first

_TIMES = OUTLOOK_STEP * np.arange(1, 17)


def expected_limits(traffic: Traffic, vehicle: str, reach: Reach, *, is_close: bool) -> Sequence[int]:
    """Poses, `OUTLOOK_STEP` apart in time. The last holds from then on."""
    reservation = traffic.order.reservations[vehicle]
    if reach.at_most <= reservation.granted or not reservation.announcement.limits.jerk:
        return ()
    poses = np.full(len(_TIMES), reach.at_most)
    for name in reach.leaders:
        leader, report = traffic.order.reservations[name], traffic.vehicles[name].report
        if report is None:
            return ()
        precedence, step = traffic.order.precedences[vehicle][name], leader.way.path.step
        distances, speeds = _slowest(report, leader.announcement.limits)
        if is_close and leader.sure and report.speed > 0 and reservation.announcement.limits.hardest_braking:
            lead = max(precedence.last_awaited(reservation.granted) + 1 - leader.progress, 0) * step
            distances = distances + _freed_ahead(reservation, leader, speeds, lead * (speeds / report.speed) ** 2)
        passed = np.minimum((distances / step).astype(np.intp), leader.granted)
        poses = np.minimum(poses, precedence.last_free(passed))
    expected: list[int] = np.maximum(np.minimum.accumulate(poses[::-1])[::-1], reservation.granted).tolist()
    return expected[: expected.index(expected[-1]) + 1]


@kept_with_first
def _slowest(report: Report, limits: Limits) -> tuple[Floats, Floats]:
    """A vehicle's progress and speed at each of the times, if it begins an ordinary stop."""
    braking, speed = limits.ordinary_braking, max(report.speed, 0.0)
    accelerations = np.maximum(report.acceleration - (limits.jerk or np.inf) * _TIMES, -braking)
    speeds = np.maximum(speed + OUTLOOK_STEP * accelerations.cumsum(), 0.0)
    return report.progress + OUTLOOK_STEP * (speeds.cumsum() + (speed - speeds) / 2), speeds


def _freed_ahead(follower: Reservation, leader: Reservation, speeds: Floats, as_now: Floats) -> Floats:
    """How far ahead of the leader its space is freed: as much as now for its speed, or else what any follower gets."""
    hardest, step = leader.announcement.limits.hardest_braking, leader.way.path.step
    seconds = np.minimum(soonest_arrival(follower.announcement.limits, follower.way.path.step, 0.0), speeds / hardest)
    least = speeds * seconds - hardest / 2 * seconds**2
    metres: Floats = np.maximum(least, np.minimum(as_now, as_now[0]))
    return np.maximum(metres - step, 0.0)
