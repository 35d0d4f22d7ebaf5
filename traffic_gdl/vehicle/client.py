"""The vehicle's end of the interlocking, in metres and seconds and in the messages that go over the radio."""

import math
from collections.abc import Callable

from traffic_gdl.interlocking.client import AuthorityClient
from traffic_gdl.interlocking.messages import MovementAuthority
from traffic_gdl.protocol.messages import Authority, Course, Odometry, Report
from traffic_gdl.protocol.validation import check_authority
from traffic_gdl.road.body import Limits
from traffic_gdl.vehicle.gate import END_OF_AUTHORITY, SILENT_MANAGER, Demand, Urgency

REPORT_EVERY = 0.1  # s


class Client:
    """Holds a vehicle's course and authority, says what they demand of its speed, and makes its reports.

    It does not steer, and is told where the vehicle is along the course.
    """

    def __init__(self, vehicle: str, limits: Limits, session: int, lost_after: float) -> None:
        """The vehicle has to stop once no authority has come for `lost_after` seconds."""
        self.course = Course(vehicle)
        self._limits = limits
        self._lost_after = lost_after
        self._state = AuthorityClient(session)
        self._pace = 0.0
        self._heard_at = -math.inf
        self._report: Report | None = None

    @property
    def limit(self) -> float:
        """The distance along the course by which the vehicle has to stop."""
        return self._state.limit

    @property
    def is_released(self) -> bool:
        return self._state.released

    def obey(
        self,
        authority: Authority,
        now: float,
        follow: Callable[[Authority], None],
        earliest_stop: Callable[[], float],
        *,
        left: bool,
    ) -> bool:
        """Takes on an authority, and returns False if it is outdated. Raises RefusedError if it is malformed.

        If it brings a new course, `follow` is called first, to find the vehicle on that. A recall leaves the vehicle
        the way up to its `earliest_stop`.
        """
        movement = _movement(authority)
        if not self._state.accepts(movement):
            return False
        check_authority(authority)
        if self._state.takes_path_of(movement):
            follow(authority)
            self.course = authority.course
        self._state = self._state.obeying(movement, earliest_stop() if authority.recall else math.inf, left=left)
        self._heard_at, self._pace = now, max(authority.pace, 0.0)
        return True

    def go_alone(self, course: Course, limit: float) -> None:
        """Takes on a course off the road, where no authority is needed."""
        self.course, self._heard_at, self._pace = course, math.inf, 0.0
        self._state = self._state._replace(course=course.serial, origin=course.origin, limit=limit)

    def demands(self, progress: float, reaction: float, now: float) -> list[Demand]:
        """What the authority asks of a vehicle that needs `reaction` seconds to begin braking."""
        demands = [SILENT_MANAGER] if now - self._heard_at > self._lost_after else []
        speed = self._limits.speed_to_stop_in(self._state.limit - progress, reaction)
        demands.append(Demand(speed, Urgency.FIRM, END_OF_AUTHORITY))
        if self._pace:
            demands.append(Demand(self._pace, Urgency.GENTLE, "its pace"))
        return demands

    def is_report_due(self, now: float, *, left: bool) -> bool:
        last = self._report
        if self._state.released:
            return False
        return last is None or last.left != left or now - last.stamp >= REPORT_EVERY - 1e-3

    def report(
        self, odometry: Odometry, progress: float, wanted: float, cause: str, now: float, *, manual: bool, left: bool
    ) -> Report:
        state = self._state
        self._report = Report(
            self.course.vehicle,
            now,
            state.session,
            self._report.serial + 1 if self._report else 1,
            odometry.pose,
            odometry.speed,
            heard=state.heard,
            course=state.course,
            origin=state.origin,
            progress=progress,
            limit=state.limit,
            wanted=wanted,
            manual=manual,
            left=left,
            cause=cause,
        )
        return self._report


def _movement(authority: Authority) -> MovementAuthority:
    course = authority.course
    return MovementAuthority(
        authority.session,
        authority.serial,
        course.serial,
        course.origin,
        course if len(course.poses) else None,
        authority.progress,
        authority.limit,
        authority.recall,
        authority.released,
    )
