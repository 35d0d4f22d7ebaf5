"""Feeds the agent with what one vehicle perceives, and turns its actions into a decision."""

import math
from collections import deque
from dataclasses import dataclass, replace

from traffic_gdl import shipped
from traffic_gdl.decision.agent import deliberate, read_plans
from traffic_gdl.messages import Course, Decision, Event, HumanDriver, Odometry, Report, RoadCondition, Scan
from traffic_gdl.perception.hazards import Hazards, Outlook
from traffic_gdl.perception.sensors import Sensors, SensorSettings
from traffic_gdl.road.body import Body, Limits

_PERIOD = 0.15  # s between decisions while no scan brings one about
_EVENTS = ("brake", "slow", "alarm", "handover", "manual")


@dataclass(frozen=True)
class DecisionSettings:
    """config/parameters.yaml explains each."""

    plans: str = "paper"
    sensors_lost_after: float = 0.5


class Decider:
    inputs: tuple[type, ...] = (Odometry, Scan, Course, Report, HumanDriver, RoadCondition)

    def __init__(
        self, vehicle: str, body: Body, limits: Limits, sensors: SensorSettings, settings: DecisionSettings
    ) -> None:
        self._body = body
        self._settings = settings
        self._plans = read_plans(shipped.find("agents", settings.plans))
        self._sensors = Sensors(sensors)
        self._hazards = Hazards(body, limits)
        self._course: Course | None = None
        self._reports: deque[Report] = deque(maxlen=10)
        self._outlook = Outlook(0.0)
        self._seen_at: float | None = None
        self._human: HumanDriver | None = None
        self._harsh = False
        self._last = Decision(vehicle, -math.inf, 0, 0.0)

    def receive(self, message: object, now: float) -> list[object]:
        match message:
            case Odometry():
                self._sensors.add(message)
                self._seen_at = now if self._seen_at is None else self._seen_at
            case Course():
                self._course = message
            case Report():
                self._reports.append(message)
            case HumanDriver():
                self._human = message
            case RoadCondition():
                self._harsh = message.harsh
            case Scan():
                self._look(message, now)
                return self._decide(now)
        return []

    def update(self, now: float) -> list[object]:
        left = self._reports and self._reports[-1].left
        return self._decide(now) if not left and now - self._last.stamp >= _PERIOD - 1e-6 else []

    def _look(self, scan: Scan, now: float) -> None:
        self._sensors.check(scan)
        points, odometry, course = self._sensors.points(scan), self._sensors.latest, self._course
        if points is None or odometry is None:
            return
        self._seen_at = now
        reports = [report for report in self._reports if course and report.origin == course.origin]
        if course is None or not reports:
            return
        near = reports[-1].progress
        progress = course.path.progress(odometry.pose, near, near + odometry.speed + self._body.margin)
        limit = next((report.limit for report in reversed(reports) if report.stamp < scan.stamp), progress)
        self._outlook = self._hazards.assess(points, scan.range_max, course.path, progress, limit, odometry.speed)
        self._last = replace(self._last, origin=course.origin)

    def _decide(self, now: float) -> list[object]:
        if self._seen_at is None:
            return []
        stale = self._settings.sensors_lost_after
        human = self._human if self._human and now - self._human.stamp <= stale else None
        red = self._outlook.unavoidable or now - self._seen_at > stale
        percepts = {
            "unavoidable_obstacle": red,
            "harsh_environment": self._harsh,
            "avoidable_obstacle": self._outlook.obstacle and not red,
            "human_controller_ready": bool(human and human.ready),
        }
        beliefs = tuple(name for name, holds in percepts.items() if holds)
        manual = bool(human and human.in_control)
        actions, plan = (frozenset[str](), "") if manual else deliberate(self._plans, set(beliefs))
        last = self._last
        self._last = Decision(
            last.vehicle,
            now,
            last.origin,
            self._outlook.clear,
            brake="brakes" in actions,
            slow="slow_speed" in actions,
            alarm="sound_alarm" in actions,
            handover="request_handover" in actions,
            manual=manual,
            beliefs=beliefs,
            plan=plan,
        )
        changes = [name for name in _EVENTS if getattr(self._last, name) and not getattr(last, name)]
        if any(getattr(last, name) for name in _EVENTS) and not any(getattr(self._last, name) for name in _EVENTS):
            changes.append("autonomous")
        reason = f"{', '.join(beliefs) or 'no hazard'}" + (f" ({plan})" if plan else "")
        return [self._last, *(Event(now, last.vehicle, name, reason) for name in changes)]
