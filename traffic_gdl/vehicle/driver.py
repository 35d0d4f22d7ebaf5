"""Drives one vehicle along its course: a client holds the authority, a follower steers, and a gate sets the speed."""

import math
from dataclasses import dataclass
from functools import partial

from traffic_gdl.perception.sensors import Sensors, SensorSettings
from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.protocol.messages import Authority, Command, Decision, Odometry
from traffic_gdl.road.body import REACTION, Body, Limits
from traffic_gdl.vehicle import gate
from traffic_gdl.vehicle.client import REPORT_EVERY, Client, Motion
from traffic_gdl.vehicle.easing import Easing
from traffic_gdl.vehicle.follower import Follower
from traffic_gdl.vehicle.gate import Demand, Gate, Urgency

_REPORTS_TO_A_COURSE = 5
_ASK_AHEAD = 1.0  # s of driving that it asks for beyond its stopping distance, to cover the radio


@dataclass
class DriverSettings:
    """config/parameters.yaml explains each. `slow_share` may change while it drives."""

    reaction: float = REACTION
    decision_lost_after: float = 0.5
    manager_lost_after: float = 1.0
    slow_share: float = 0.4
    reverses: bool = False
    eases_in: bool = False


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
        self._sensors = Sensors(sensors)
        self._client = Client(vehicle, limits, session, settings.manager_lost_after)
        self._follower: Follower | None = None
        self._gate = Gate(limits, settings.reaction)
        self._easing = Easing(limits, settings.reaction) if limits.jerk else None
        self._eases_in = settings.eases_in and self._easing is not None
        """Whether it came at a steady speed, and so stops gently until its agent has looked along a course."""
        self._period = REPORT_EVERY / 2
        self._decision: Decision | None = None
        self._cause = ""
        self._left = False
        self._came_rolling: bool | None = None
        """Whether its first two poses showed the vehicle going straight on with the brakes off, or it is on rails."""

    def receive(self, message: object, now: float) -> list[object]:
        match message:
            case Odometry():
                before = self._sensors.latest
                if self._sensors.add(message):
                    self._locate(min(message.stamp - before.stamp, 1e3) if before else self._period)
                    if self._came_rolling is None and before:
                        is_steady = self._rolls_straight_on(before, message)
                        self._came_rolling = is_steady or self._limits.on_rails
                        self._eases_in &= is_steady
                    elif self._came_rolling is None and message.speed:
                        return self._reports(now)  # A command would take off any brakes that are on.
                    return [*self._command(now), *self._reports(now)]
            case Decision():
                begins_to_brake = message.brake and not (self._decision and self._decision.brake)
                self._decision = message
                return self._command(now) if begins_to_brake else []
            case Authority() if latest := self._sensors.latest:  # With no pose yet, it has not reported either.
                course = self._client.course
                self._obey(message, latest, now)
                return [] if self._client.course is course else [self._client.course]
        return []

    def update(self, now: float) -> list[object]:
        latest = self._sensors.latest
        if latest is None or (self._client.is_released and now - latest.stamp > self._settings.manager_lost_after):
            return []
        sent = [] if self._fresh_odometry(now) else self._command(now)
        return sent + self._reports(now) if self._left else sent

    def troubles(self) -> list[str]:
        """What an operator should know of."""
        return [f"{self._vehicle} stops: {self._cause}"] if self._cause in gate.FAULTS and not self._left else []

    def _obey(self, authority: Authority, odometry: Odometry, now: float) -> bool:
        follow, earliest_stop = partial(self._follow, odometry), partial(self._earliest_stop, now)
        return self._client.obey(authority, now, follow, earliest_stop, left=self._left)

    def _fresh_decision(self, now: float) -> Decision | None:
        decision = self._decision
        return decision if decision and now - decision.stamp <= self._settings.decision_lost_after else None

    def _fresh_odometry(self, now: float) -> Odometry | None:
        latest = self._sensors.latest
        return latest if latest and now - latest.stamp < self._settings.reaction - 1e-6 else None

    def _rolls_straight_on(self, before: Odometry, after: Odometry) -> bool:
        limits, speed = self._limits, abs(after.speed)
        slows = abs(before.speed) - speed > limits.braking / 4 * (after.stamp - before.stamp)
        turn = 0.0 if limits.on_rails else abs(after.yaw_rate) * speed / (2 * limits.braking)
        return not slows and turn * limits.stopping_distance(speed, 0.0) / 2 <= self._body.margin / 4

    def _locate(self, elapsed: float) -> None:
        """Moves the progress on to the newest pose, which comes `elapsed` seconds after the one before."""
        odometry, follower, body = self._sensors.latest, self._follower, self._body
        self._period = min(elapsed, self._settings.reaction)
        if odometry and follower:
            unseen = max(self._client.limit - follower.progress, 0.0) if elapsed > self._period else 0.0
            follower.locate(odometry.pose, 2 * abs(odometry.speed) * self._period + unseen + body.margin)
            finish = self._client.course.finish
            short = 2 * body.margin if body.is_standing(odometry.speed) else 0.0
            self._left |= finish >= 0 and follower.progress >= finish - short

    def _follow(self, odometry: Odometry, authority: Authority) -> None:
        """Finds the vehicle on the authority's course, or refuses that."""
        course, body = authority.course, self._body
        if course.reverse and not self._settings.reverses:
            raise RefusedError(f"{self._vehicle} is told to back up, and its driver's parameter 'reverses' is false")
        if self._follower and course.origin == self._client.course.origin:
            self._follower = Follower(course.path, body, self._limits, self._follower.progress)
        else:
            # After a restart it is somewhere in the space that it held.
            self._follower = Follower(course.path, body, self._limits, authority.progress)
            self._follower.locate(odometry.pose, authority.limit - authority.progress + body.margin)

    def _earliest_stop(self, now: float) -> float:
        """Where along the course normal braking can stop the vehicle. It is infinite if that is not known."""
        odometry = self._fresh_odometry(now)
        if odometry is None or self._follower is None:
            return math.inf
        # The last command may still be speeding it up.
        speed = abs(odometry.speed)
        speed = max(speed, min(self._gate.speed, speed + self._limits.acceleration * self._period))
        reaction = self._settings.reaction + now - odometry.stamp
        return self._follower.progress + self._limits.stopping_distance(speed, reaction)

    def _command(self, now: float) -> list[object]:
        odometry, follower, decision = self._fresh_odometry(now), self._follower, self._fresh_decision(now)
        if decision and decision.manual:
            self._cause = "a human drives"
            return []
        if odometry is None:
            self._cause, self._eases_in = gate.STALE_ODOMETRY.cause, False
            return [Command(self._vehicle, 0.0, 0.0)]
        speed, demands = abs(odometry.speed), gate.agent_stops(decision)
        # The gate eases a vehicle down from its speed. One that rolls the wrong way has none to be eased down from.
        direction = follower.path.direction if follower else 1.0
        onwards, easing = max(direction * odometry.speed, 0.0), self._easing
        if self._eases_in and follower and decision and decision.origin == self._client.course.origin:
            self._eases_in = False
        if easing and self._eases_in:
            demands.append(gate.NO_COURSE._replace(speed=easing.stopping(onwards, self._period)))
            demands += self._demands_on_course(follower, odometry, None, now) if follower else ()
        elif follower is None:
            # One that came rolling brakes straight on. One that an earlier driver left goes on braking hard with the
            # steering held, since that is the space which is reserved for it.
            demands.append(gate.NO_COURSE if self._came_rolling else gate.NO_COURSE._replace(urgency=Urgency.FIRM))
        else:
            demands += self._demands_on_course(follower, odometry, decision, now)
            if easing:
                outlook = self._client.outlook(now)
                demands.append(easing.demand(follower, onwards, outlook, self._client.pace, self._period))
        target = self._gate.apply(demands, onwards, self._period)
        if easing:
            easing.commanded(target, self._period)
        self._cause = self._gate.cause
        yaw_rate = target * follower.curvature(odometry.pose, speed) if follower else 0.0
        return [Command(self._vehicle, direction * target if target else 0.0, yaw_rate)]

    def _demands_on_course(
        self, follower: Follower, odometry: Odometry, decision: Decision | None, now: float
    ) -> list[Demand]:
        reaction = self._settings.reaction + max(now - odometry.stamp, 0.0)
        demands = [gate.OFF_PATH] if follower.is_astray(odometry.pose) else []
        demands += self._client.demands(follower.progress, reaction, now)
        if self._client.pace and not self._easing:
            demands.append(Demand(self._client.pace, Urgency.GENTLE, gate.PACE))
        demands.append(Demand(follower.speed(abs(odometry.speed)), Urgency.GENTLE, gate.SPEED_LIMIT))
        if decision:
            clear = decision.clear if decision.origin == self._client.course.origin else 0.0
            speed = self._limits.speed_to_stop_in(clear - follower.progress, reaction)
            demands.append(Demand(speed, Urgency.GENTLE, gate.LIDAR))
        if decision and decision.slow:
            speed = self._settings.slow_share * follower.speed_limit
            demands.append(Demand(speed, Urgency.GENTLE, "its agent slows it"))
        return demands

    def _as_reported(self, odometry: Odometry) -> Odometry:
        return odometry

    def _reports(self, now: float) -> list[object]:
        odometry, follower, limits = self._sensors.latest, self._follower, self._limits
        if odometry is None or not self._client.is_report_due(now, left=self._left):
            return []
        progress = follower.progress if follower else 0.0
        fastest = follower.path.speed_limit if follower else 0.0
        soon = min(abs(odometry.speed) + limits.acceleration * _ASK_AHEAD, fastest)
        ahead = limits.stopping_distance(soon, self._settings.reaction + _ASK_AHEAD)
        if self._easing:
            ahead = max(ahead, limits.easy_stopping_distance(soon, _ASK_AHEAD / 2))
        room = limits.easy_stopping_distance(abs(odometry.speed), REPORT_EVERY) if self._eases_in else 0.0
        acceleration = self._easing.acceleration if self._easing else 0.0
        motion = Motion(progress, progress + self._body.length / 2 + ahead, acceleration, room)
        manual = self._decision is not None and self._decision.manual
        report = self._client.report(
            self._as_reported(odometry), motion, self._cause, now, manual=manual, left=self._left
        )
        # The course is repeated too, since the agent holds the vehicle for as long as it lacks it.
        if follower and report.serial % _REPORTS_TO_A_COURSE == 0:
            return [report, self._client.course]
        return [report]
