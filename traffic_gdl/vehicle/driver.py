"""Drives one vehicle along its course, always able to stop inside its authority."""

import math
from dataclasses import dataclass

from traffic_gdl.perception.sensors import Sensors, SensorSettings
from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.protocol.messages import Authority, Command, Course, Decision, Odometry, Report
from traffic_gdl.road.body import REACTION, Body, Limits
from traffic_gdl.vehicle import gate
from traffic_gdl.vehicle.follower import Follower
from traffic_gdl.vehicle.gate import Demand, Urgency

_REPORT_EVERY = 0.1  # s
_REPORTS_TO_A_COURSE = 5
_ASK_AHEAD = 1.0  # s of driving that it asks for beyond its stopping distance, to cover the radio


@dataclass(frozen=True)
class DriverSettings:
    """config/parameters.yaml explains each."""

    reaction: float = REACTION
    decision_lost_after: float = 0.5
    manager_lost_after: float = 1.0
    slow_share: float = 0.4


class Driver:
    inputs: tuple[type, ...] = (Odometry, Authority, Decision)

    def __init__(
        self, vehicle: str, body: Body, limits: Limits, sensors: SensorSettings, settings: DriverSettings, session: int
    ) -> None:
        """`session` has to be higher at each restart, as the time in nanoseconds is."""
        self._vehicle = vehicle
        self._body = body
        self._limits = limits
        self._settings = settings
        self._session = session
        self._sensors = Sensors(sensors)
        self._period = _REPORT_EVERY / 2
        self._course = Course(vehicle)
        self._follower: Follower | None = None
        self._limit = self._pace = 0.0
        self._target = math.inf
        self._heard, self._heard_at = 0, -math.inf
        self._decision: Decision | None = None
        self._report: Report | None = None
        self._left = self._released = False

    def receive(self, message: object, now: float) -> list[object]:
        match message:
            case Odometry():
                before = self._sensors.latest
                if self._sensors.add(message):
                    self._locate(min(message.stamp - before.stamp, 1e3) if before else self._period)
                    return [*self._command(now), *self._reports(now)]
            case Decision():
                sudden = message.brake and not (self._decision and self._decision.brake)
                self._decision = message
                return self._command(now) if sudden else []
            # The newest authority may come again as a recall, from a check on board that needs no radio.
            case Authority() if message.session == self._session and message.serial > self._heard - message.recall:
                return self._obey(message, now)
        return []

    def update(self, now: float) -> list[object]:
        latest = self._sensors.latest
        if latest is None or (self._released and now - latest.stamp > self._settings.manager_lost_after):
            return []
        return [*([] if self._odometry(now) else self._command(now)), *(self._reports(now) if self._left else [])]

    def _odometry(self, now: float) -> Odometry | None:
        latest = self._sensors.latest
        return latest if latest and now - latest.stamp < self._settings.reaction - 1e-6 else None

    def _locate(self, elapsed: float) -> None:
        odometry, follower, body = self._sensors.latest, self._follower, self._body
        self._period = min(elapsed, self._settings.reaction)
        if odometry and follower:
            unseen = max(self._limit - follower.progress, 0.0) if elapsed > self._period else 0.0
            follower.locate(odometry.pose, 2 * abs(odometry.speed) * self._period + unseen + body.margin)
            short = 2 * body.margin if body.is_standing(odometry.speed) else 0.0
            self._left |= self._course.finish >= 0 and follower.progress >= self._course.finish - short

    def _obey(self, authority: Authority, now: float) -> list[object]:
        course, sent = authority.course, list[object]()
        fresh = len(course.poses) > 0 and course.serial != self._course.serial
        _check(authority)
        self._heard, self._heard_at, self._pace = authority.serial, now, max(authority.pace, 0.0)
        if authority.released:
            self._released = True
            if not self._left:  # An operator has given its space away.
                self._limit = 0.0
            return []
        latest = self._sensors.latest
        if fresh and latest:
            if self._follower and course.origin == self._course.origin:
                self._follower = Follower(course.path, self._body, self._limits, self._follower.progress)
            else:
                # After a restart it is somewhere in the space that it held.
                self._follower = Follower(course.path, self._body, self._limits, authority.progress)
                self._follower.locate(latest.pose, authority.limit - authority.progress + self._body.margin)
                self._limit = authority.limit
            self._course = course
            sent.append(course)
        if not authority.recall:
            self._limit = authority.limit if course.serial == self._course.serial else self._limit
        elif self._follower and (odometry := self._odometry(now)):
            speed = max(
                abs(odometry.speed), min(self._target, abs(odometry.speed) + self._limits.acceleration * self._period)
            )
            needed = self._limits.stopping_distance(speed, self._settings.reaction + now - odometry.stamp)
            self._limit = min(self._limit, self._follower.progress + needed)
        return sent

    def _command(self, now: float) -> list[object]:
        odometry, follower, settings = self._odometry(now), self._follower, self._settings
        fresh = self._decision and now - self._decision.stamp <= settings.decision_lost_after
        decision = self._decision if fresh else None
        if decision and decision.manual:
            return []
        if odometry is None:
            return [Command(self._vehicle, 0.0, 0.0)]
        if follower is None:  # It may have come rolling, and then brakes straight on until it has a course.
            demands = [gate.STOP, *gate.agent_demands(decision, slow_speed=0.0, clear_speed=0.0)]
            return [Command(self._vehicle, self._gated(demands, abs(odometry.speed)), 0.0)]
        speed, reaction = abs(odometry.speed), settings.reaction + max(now - odometry.stamp, 0.0)
        clear = decision.clear if decision and decision.origin == self._course.origin else 0.0
        demands = [
            Demand(self._limits.speed_to_stop_in(self._limit - follower.progress, reaction), Urgency.FIRM),
            Demand(follower.speed(speed), Urgency.GENTLE),
            *gate.agent_demands(
                decision,
                slow_speed=settings.slow_share * follower.speed_limit,
                clear_speed=self._limits.speed_to_stop_in(clear - follower.progress, reaction),
            ),
        ]
        if self._pace:
            demands.append(Demand(self._pace, Urgency.GENTLE))
        if follower.is_astray(odometry.pose) or now - self._heard_at > settings.manager_lost_after:
            demands.append(gate.STOP)
        target = self._gated(demands, speed)
        return [Command(self._vehicle, target, target * follower.curvature(odometry.pose, speed))]

    def _gated(self, demands: list[Demand], speed: float) -> float:
        """Wheels that lag have yet to meet the last command, so braking counts from that."""
        braked = min(speed, max(self._target, speed - self._limits.braking * self._settings.reaction))
        self._target = gate.strictest(demands, braked, self._period, self._limits)
        return self._target

    def _reports(self, now: float) -> list[object]:
        odometry, last, limits = self._sensors.latest, self._report, self._limits
        if (
            odometry is None
            or self._released
            or (last and last.left == self._left and now - last.stamp < _REPORT_EVERY - 1e-3)
        ):
            return []
        progress = self._follower.progress if self._follower else 0.0
        fastest = self._follower.path.speed_limit if self._follower else 0.0
        soon = min(abs(odometry.speed) + limits.acceleration * _ASK_AHEAD, fastest)
        self._report = Report(
            self._vehicle,
            now,
            self._session,
            last.serial + 1 if last else 1,
            odometry.pose,
            odometry.speed,
            heard=self._heard,
            course=self._course.serial,
            origin=self._course.origin,
            progress=progress,
            limit=self._limit,
            wanted=progress
            + self._body.length / 2
            + limits.stopping_distance(soon, self._settings.reaction + _ASK_AHEAD),
            manual=bool(self._decision and self._decision.manual),
            left=self._left,
        )
        # The course is repeated too, since the agent holds the vehicle for as long as it lacks it.
        return [
            self._report,
            *[self._course] * (self._report.serial % _REPORTS_TO_A_COURSE == 0 and bool(self._follower)),
        ]


def _check(authority: Authority) -> None:
    course = authority.course
    malformed = not math.isfinite(authority.progress + authority.limit + authority.pace + course.step + course.finish)
    if len(course.poses):
        limited = len(course.poses) == 3 * len(course.speed_limits) and (course.speed_limits > 0).all()
        malformed |= not (limited and course.step > 0 and math.isfinite(course.poses.sum()))
    if malformed:
        raise RefusedError("an authority holds a malformed course, or a figure that is not a number")
