"""What a bystander knows of a run from its messages. The page and the live markers both draw from this."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from traffic_gdl.audit.record import Record
from traffic_gdl.planning.schedule import RTA
from traffic_gdl.planning.setup import Setup
from traffic_gdl.protocol.messages import (
    Authority,
    Bulletin,
    Course,
    Decision,
    Event,
    ManagerStatus,
    Offer,
    Report,
    Verdict,
)
from traffic_gdl.protocol.plan import Move, Plan, Player
from traffic_gdl.road.body import Body, Limits
from traffic_gdl.road.graph import Arc, Road
from traffic_gdl.road.signals.heads import Heads
from traffic_gdl.unmanaged.right_of_way.itinerary import Chart

_HUGE = 1e9  # m
_OPEN_OFFERS = 4  # for each vehicle
_FORGET_AFTER = 30.0  # s of silence, for a vehicle that is not on the road


@dataclass(frozen=True)
class Traveller:
    """A vehicle as the scenario lists it."""

    start: str
    destination: str
    body: Body
    limits: Limits
    player: Player | None
    """The vehicle as a player of the game, or None if it has no radio."""
    is_refused: bool = False
    """Whether it is never put on the road."""


@dataclass(frozen=True)
class Setting:
    title: str
    setup: Setup
    travellers: Mapping[str, Traveller]
    chart: Chart | None = None
    """The road as vehicles see it who go by the law of right of way, and otherwise None."""

    def record(self) -> Record:
        """For an audit, with nothing driven yet."""
        return Record(
            self.setup, {name: (each.player, each.limits) for name, each in self.travellers.items() if each.player}
        )


@dataclass
class Dossier:
    """The latest message of each kind that was heard of one vehicle, and when."""

    report: Report | None = None
    authority: Authority | None = None
    decision: Decision | None = None
    course: Course | None = None
    reported_at: float = -math.inf
    granted_at: float = -math.inf
    decided_at: float = -math.inf
    plan: Plan | None = None
    offers: dict[int, Offer] = field(default_factory=dict)
    answered: tuple[Offer, Plan] | None = None
    """The last plan that the vehicle found by itself, with the offer that it planned in."""
    rejection: Verdict | None = None
    setback: Event | None = None
    """The event by which the vehicle lost its plan, or was refused one."""
    _marks: tuple[Course, list[float]] | None = None

    @property
    def is_on_course(self) -> bool:
        """Whether the vehicle's report measures progress along the course that is known."""
        return bool(self.report and self.course and self.report.origin == self.course.origin and not self.report.left)

    def leg_at(self, road: Road, distance: float) -> int:
        """The move that goes on from this distance along the course, as an index into `arcs`."""
        assert self.course
        if self._marks is None or self._marks[0] is not self.course:
            self._marks = self.course, _marks(road, self.course)
        # A path rounds its corners, so where it passes a waypoint is known only roughly.
        passed = sum(mark <= distance + road.spacing / 8 for mark in self._marks[1])
        return max(min(passed, len(self.course.waypoints) - 1) - 1, 0)

    @property
    def arcs(self) -> list[Arc]:
        return list(pairwise(self.course.waypoints)) if self.course else []


class Board:
    inputs: tuple[type, ...] = (Report, Authority, Decision, Course, Offer, Verdict, Bulletin, ManagerStatus, Event)

    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        self.dossiers: dict[str, Dossier] = {}
        self.signals: dict[Arc, bool] = dict.fromkeys(sorted(setting.setup.closed), False)
        """Whether each switched arc is open."""
        self.lights: dict[str, str] = {}
        """What each group of traffic lights shows."""
        self._heads = Heads(setting.setup.signals)
        self.closed: set[str] = set()
        self.status: ManagerStatus | None = None
        self.rta_verbs: set[str] = set()
        """The kinds of action that the RTA has been allowed beyond the scenario's schedule."""

    def receive(self, message: object, now: float) -> None:
        if isinstance(message, Bulletin):
            for each in (*message.offers, *message.verdicts):
                self.receive(each, now)
        elif isinstance(message, ManagerStatus):
            if message.state != "passive":
                self.status, self.closed = message, set(message.closed)
                self._heads.ask(message.showing(message.stamp))
                self.signals = {(each.start, each.end): each.open for each in message.signals}
        elif isinstance(message, Event) and message.vehicle == RTA:
            self._decree(message)
        elif (name := getattr(message, "vehicle", "")) in self.setting.travellers:
            if name not in self.dossiers:
                self.dossiers[name] = Dossier()
            dossier = self.dossiers[name]
            is_repeated = message is dossier.course
            if not is_repeated and is_sound(message, self.setting.setup.road):
                _file(dossier, message, now)

    def set_clock(self, time: float) -> None:
        """The traffic lights go by the nodes' clock, whether or not a manager speaks."""
        self._heads.advance(time)
        self.lights = self._heads.shown.aspects(time)

    def lights_by_line(self) -> list[tuple[Arc, str, str]]:
        """For each group at each of its stop lines: one of its arcs there, its name and what it shows."""
        groups = self.setting.setup.signals.groups
        lines = {(arc[0], group): arc for group in self.lights for arc in reversed(groups[group])}
        return [(arc, group, self.lights[group]) for (_, group), arc in lines.items()]

    def forget(self, but: Mapping[str, object], now: float) -> None:
        """Drops the vehicles that have gone, other than those in `but`."""
        self.dossiers = {
            name: each
            for name, each in self.dossiers.items()
            if name in but or (each.report and not each.report.left and now - each.reported_at < _FORGET_AFTER)
        }

    def _decree(self, event: Event) -> None:
        if event.event == "closed":
            self.closed = self.closed | {event.reason}
        elif event.event == "reopened":
            self.closed = self.closed - {event.reason}
        elif event.event == "accepted":
            self.rta_verbs.update(re.findall(r"(?:add|del)(?:arc|prio)", event.reason))


def _file(dossier: Dossier, message: object, now: float) -> None:
    match message:
        case Report():
            dossier.report, dossier.reported_at = message, now
        case Authority() if not dossier.authority or message.serial >= dossier.authority.serial:
            dossier.authority, dossier.granted_at = message, now
        case Decision():
            dossier.decision, dossier.decided_at = message, now
        case Course() if not (dossier.course and dossier.course.serial == message.serial):
            dossier.course = message
        case Offer():
            dossier.offers = dict([*dossier.offers.items(), (message.serial, message)][-_OPEN_OFFERS:])
        case Verdict() if not message.accepted:
            dossier.rejection = message
        case Verdict() if message.offer in dossier.offers:
            dossier.answered, dossier.offers = (dossier.offers[message.offer], message.plan), {}
        case Event(event="accepted"):
            dossier.plan, dossier.rejection, dossier.setback = _read_plan(message), None, None
        case Event(event="rejected" | "withdrawn" | "astray"):
            dossier.setback = message


def is_sound(message: object, road: Road) -> bool:
    """Whether a message is fit to be drawn.

    Whoever a malformed one is for refuses it. Here it only must not end the run.
    """
    match message:
        case Report():
            pose = message.pose
            figures = [message.progress, message.limit, message.speed, pose.x, pose.y, pose.yaw]
        case Authority():
            return abs(message.limit) + abs(message.pace) < _HUGE
        case Course():
            is_whole = len(message.poses) == 3 * len(message.speed_limits) > 0 and message.step > 1 / _HUGE
            if not (is_whole and road.waypoints.keys() >= set(message.waypoints)):
                return False
            figures = [message.step, message.finish, np.abs(message.poses).max()]
        case _:
            return True
    return sum(map(abs, figures)) < _HUGE


def _read_plan(accepted: Event) -> Plan | None:
    """The plan in an `accepted` event, which is all that tells of one that a vehicle brought or the RTA made for it."""
    steps = [Move(int(tick), name) for name, tick in re.findall(r"(.+?) at (\d{1,18})(?:, |$)", accepted.reason)]
    return Plan(accepted.vehicle, tuple(steps[:-1]), steps[-1].tick) if steps else None


def _marks(road: Road, course: Course) -> list[float]:
    """The distance along the course at which it comes nearest to each of its waypoints."""
    points, index, marks = course.path.poses[:, :2], 0, []
    for before, name in pairwise([*course.waypoints[:1], *course.waypoints]):
        # Only so far ahead, since a route may come by the same place again.
        window = points[index : index + int(2 * road.length((before, name)) / course.step) + 1]
        index += int(np.hypot(*(window - road.waypoints[name]).T).argmin())
        marks.append(index * course.step)
    return marks
