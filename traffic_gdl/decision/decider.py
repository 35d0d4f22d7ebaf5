"""Feeds the agent with what one vehicle perceives, and turns its actions into a decision."""

import math
from collections import deque
from dataclasses import dataclass, replace
from itertools import count

from traffic_gdl.decision import vocabulary
from traffic_gdl.decision.agent import Agent
from traffic_gdl.decision.checking.verification import insist_on_properties
from traffic_gdl.decision.plans import Program, read_program
from traffic_gdl.errors import InputError
from traffic_gdl.perception.beams import legibility, legibility_behind
from traffic_gdl.perception.conditions import Conditions
from traffic_gdl.perception.hazards import Hazards, Outlook
from traffic_gdl.perception.sensors import Sensors, SensorSettings
from traffic_gdl.protocol.messages import Course, Decision, Event, HumanDriver, Odometry, Report, RoadCondition, Scan
from traffic_gdl.road.body import Body, Floats, Limits

_PERIOD = 0.15  # s between decisions while no scan brings one about
_REPORTS_TO_A_COURSE = 3  # that may name a course before the course itself has to have come


@dataclass(frozen=True)
class DecisionSettings:
    """config/parameters.yaml explains each."""

    plans: str = "standard"
    verify: bool = True
    sensors_lost_after: float = 0.5
    escalate_after: float = 4.0
    stop_after: float = 10.0
    wait_for_driver: bool = False


def checked_program(settings: DecisionSettings) -> Program:
    """Raises InputError for plans that fail their properties."""
    program = read_program(settings.plans)
    if settings.verify:
        insist_on_properties(program)
    return program


def start_agent(settings: DecisionSettings, period: float, program: Program | None = None) -> Agent:
    """`period` is the longest time between its cycles. Unless it is given the checked program, it reads that."""
    if settings.stop_after <= settings.escalate_after:
        raise InputError(
            f"stop_after, {settings.stop_after:g}, has to be more than escalate_after, {settings.escalate_after:g}"
        )
    # The escalation may come early but never late, and the stop late but never early.
    return Agent(program or checked_program(settings), settings.escalate_after - period, settings.stop_after)


class Decider:
    inputs: tuple[type, ...] = (Odometry, Scan, Course, Report, HumanDriver, RoadCondition)

    def __init__(
        self,
        vehicle: str,
        body: Body,
        limits: Limits,
        sensors: SensorSettings,
        settings: DecisionSettings,
        program: Program | None = None,
    ) -> None:
        self._vehicle = vehicle
        self._body = body
        self._settings = settings
        self._agent = start_agent(settings, _PERIOD, program)
        self._sensors = Sensors(sensors)
        self._conditions = Conditions(settings.sensors_lost_after)
        self._hazards = Hazards(body, limits)
        self._course: Course | None = None
        self._reports: deque[Report] = deque(maxlen=10)
        self._outlook, self._origin = Outlook(0.0), 0
        self._human = HumanDriver(vehicle, -math.inf, ready=False, in_control=False)
        self._road = RoadCondition(vehicle, -math.inf, harsh=False)
        self._posed_at = self._scanned_at = self._decided_at = -math.inf
        self._scan_stamp = math.nan
        self._progress = 0.0
        self._blind_behind_on = self._refused = 0
        """The origins of the last backward course that the lidar could not see along, and of the last told of."""
        self._serials = count(1)

    def receive(self, message: object, now: float) -> list[object]:
        match message:
            case Odometry():
                if self._sensors.add(message):
                    self._posed_at = min(message.stamp, now)
            case Course():
                self._course = message
            case Report():
                self._reports.append(message)
            case HumanDriver() if message.stamp >= self._human.stamp:
                # A stamp from the future would otherwise stay fresh, and shut out those that follow.
                self._human = replace(message, stamp=min(message.stamp, now))
            case RoadCondition() if message.stamp >= self._road.stamp:
                self._road = replace(message, stamp=min(message.stamp, now))
            case Scan():
                self._look(message, now)
                return [*self._decide(now), *self._refusal(now)]
        return []

    def update(self, now: float) -> list[object]:
        left = self._reports and self._reports[-1].left
        return self._decide(now) if not left and now - self._decided_at >= _PERIOD - 1e-6 else []

    def _look(self, scan: Scan, now: float) -> None:
        self._sensors.check(scan)
        points, odometry = self._sensors.points(scan), self._sensors.latest
        if points is None or odometry is None or scan.stamp < self._scanned_at:
            return
        is_frozen = scan.stamp == self._scan_stamp
        if not is_frozen:
            self._scan_stamp, self._scanned_at = scan.stamp, min(scan.stamp, now)
        legible = legibility(scan, self._sensors.mount_of(scan), self._body)
        too_close, blind = legible.too_close, legible.blind
        if self._course and self._course.reverse:
            # What is close in front is what it backs away from. A lidar that only looks ahead is not at fault.
            behind = legibility_behind(scan, self._sensors.mount_of(scan), self._body)
            too_close, blind = behind.too_close, blind or behind.blind
            legible = replace(legible, too_close=too_close)
            if behind.blind:
                self._blind_behind_on = self._course.origin
        self._conditions.add(legible, min(self._scanned_at, self._posed_at))
        before, origin = self._outlook.clear, self._origin
        if not self._assess(scan, points, odometry):
            return
        if too_close:
            self._clear_at_most(self._progress)
        elif blind or self._is_course_outdated():
            # What the scan shows counts, but it clears no more of the way.
            self._clear_at_most(before if origin == self._origin else 0.0)

    def _refusal(self, now: float) -> list[object]:
        if self._refused == self._blind_behind_on:
            return []
        self._refused = self._blind_behind_on
        return [Event(now, self._vehicle, "refused", "it does not back up while its lidar does not see behind it")]

    def _clear_at_most(self, distance: float) -> None:
        self._outlook = replace(self._outlook, clear=min(self._outlook.clear, distance))

    def _is_course_outdated(self) -> bool:
        """Whether the driver has for some time been following a later course than the one that is known here."""
        course, reports = self._course, self._reports
        if course is None or len(reports) < _REPORTS_TO_A_COURSE:
            return False
        return reports[-_REPORTS_TO_A_COURSE].course > course.serial and reports[-1].course > course.serial

    def _assess(self, scan: Scan, points: Floats, odometry: Odometry) -> bool:
        """Returns whether it knows the course, and the vehicle's place on it."""
        course = self._course
        reports = [report for report in self._reports if course and report.origin == course.origin]
        if course is None or not reports:
            return False
        if course.origin != self._origin:
            self._hazards.begin_again()
            self._progress = 0.0
        near = reports[-1].progress
        if scan.stamp - reports[-1].stamp > self._settings.sensors_lost_after:
            near = max(near, self._progress)  # The vehicle may be far beyond where it last reported.
        speed = max(course.path.direction * odometry.speed, 0.0)
        self._progress = progress = course.path.progress(odometry.pose, near, near + speed + self._body.margin)
        before = next((report for report in reversed(reports) if report.stamp < scan.stamp), None)
        limit, shared = (before.limit, before.shared) if before else (progress, 0.0)
        self._outlook = self._hazards.assess(scan, points, course.path, progress, limit, speed, shared)
        self._origin = course.origin
        return True

    def _decide(self, now: float) -> list[object]:
        if (odometry := self._sensors.latest) is None:
            return []
        self._decided_at = now
        levels = self._levels(now)
        cycle = self._agent.decide([*levels, *self._circumstances(odometry, now)], now)
        decision = Decision(
            self._vehicle,
            now,
            self._origin,
            self._outlook.clear,
            **{vocabulary.FLAGS[action]: True for action in cycle.done},
            manual=cycle.manual,
            beliefs=tuple(sorted(cycle.thought.beliefs)),
            plan=self._agent.plans,
            serial=next(self._serials),
        )
        return [decision, *(Event(now, self._vehicle, *change) for change in self._agent.changes(levels))]

    def _levels(self, now: float) -> dict[str, str]:
        """Those that are present, each with its cause."""
        sight, outlook = self._conditions.assess(now, harsh=self._road.harsh), self._outlook
        causes = (
            (vocabulary.RED, "too near to stop normally", outlook.unavoidable),
            (vocabulary.RED, sight.lost, bool(sight.lost)),
            (vocabulary.RED, "something ahead is too close for the lidar to measure", sight.too_close),
            (vocabulary.ORANGE, "sensing is degraded", sight.degraded),
            (vocabulary.ORANGE, "the road is harsh", sight.harsh),
            (vocabulary.YELLOW, "something is on its path", outlook.obstacle and not outlook.unavoidable),
        )
        return {level: cause for level, cause, present in causes if present}

    def _circumstances(self, odometry: Odometry, now: float) -> list[str]:
        oldest = now - self._settings.sensors_lost_after
        heard = self._human.stamp >= oldest
        percepts = {
            vocabulary.READY: heard and self._human.ready,
            vocabulary.AT_WHEEL: heard and self._human.in_control,
            vocabulary.STANDING: self._posed_at >= oldest and self._body.is_standing(odometry.speed),
            vocabulary.MOTORWAY: self._road.motorway,
            vocabulary.WAIT: self._settings.wait_for_driver,
        }
        return [name for name, holds in percepts.items() if holds]
