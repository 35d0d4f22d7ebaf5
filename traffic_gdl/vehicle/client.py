"""The vehicle's end of the interlocking, in metres and seconds and in the messages that go over the radio."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from traffic_gdl.interlocking.client import AuthorityClient
from traffic_gdl.interlocking.messages import MovementAuthority
from traffic_gdl.protocol.messages import OUTLOOK_STEP, Authority, Course, Odometry, Report
from traffic_gdl.protocol.validation import check_authority
from traffic_gdl.road.body import Limits
from traffic_gdl.vehicle.easing import Outlook
from traffic_gdl.vehicle.gate import END_OF_AUTHORITY, SILENT_MANAGER, Demand, Urgency

REPORT_EVERY = 0.1  # s
_OUTLOOK_LASTS = 0.35  # s


class Motion(NamedTuple):
    """What a driver adds to a report."""

    progress: float
    wanted: float
    acceleration: float
    room: float
    """How far on it will stop if it gets no course, unless normal braking is its way to."""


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
        self.pace = 0.0
        """The speed that it is advised not to exceed, or 0."""
        self._shared = 0.0
        self._outlook: Sequence[float] = ()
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
        limit_before = self._state.limit
        self._state = self._state.obeying(movement, earliest_stop() if authority.recall else math.inf, left=left)
        self._heard_at, self.pace = now, max(authority.pace, 0.0)
        if self._state.course == movement.course and self._state.limit == authority.limit and not authority.recall:
            self._shared, self._outlook = (
                max(authority.shared, 0.0),
                [max(each, authority.limit) for each in authority.outlook],
            )
        else:
            vacant = min(limit_before - self._shared, self._state.limit) if self._shared else self._state.limit
            self._shared, self._outlook = self._state.limit - vacant, ()
        return True

    def go_alone(self, course: Course, limit: float) -> None:
        """Takes on a course off the road, where no authority is needed."""
        self.course, self._heard_at, self.pace = course, math.inf, 0.0
        self._shared, self._outlook = 0.0, ()
        self._state = self._state._replace(course=course.serial, origin=course.origin, limit=limit)

    def demands(self, progress: float, reaction: float, now: float) -> list[Demand]:
        """What the authority asks of a vehicle that needs `reaction` seconds to begin braking."""
        demands = [SILENT_MANAGER] if now - self._heard_at > self._lost_after else []
        speed = self._limits.speed_to_stop_in(self._state.limit - progress, reaction)
        demands.append(Demand(speed, Urgency.FIRM, END_OF_AUTHORITY))
        return demands

    def outlook(self, now: float) -> Outlook:
        age = max(now - self._heard_at, 0.0)
        if age > _OUTLOOK_LASTS:
            return Outlook([self._state.limit], OUTLOOK_STEP)
        # If an authority is overdue, the rest are taken to be as late.
        return Outlook(
            [self._state.limit, *self._outlook], OUTLOOK_STEP - (age - 1e-6) % OUTLOOK_STEP if age else OUTLOOK_STEP
        )

    def is_report_due(self, now: float, *, left: bool) -> bool:
        last = self._report
        if self._state.released:
            return False
        return last is None or last.left != left or now - last.stamp >= REPORT_EVERY - 1e-3

    def report(self, odometry: Odometry, motion: Motion, cause: str, now: float, *, manual: bool, left: bool) -> Report:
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
            progress=motion.progress,
            limit=state.limit if state.origin else motion.room,
            wanted=motion.wanted,
            manual=manual,
            left=left,
            cause=cause,
            acceleration=motion.acceleration,
            shared=self._shared,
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
