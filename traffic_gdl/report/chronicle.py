"""Follows a run for its page. It holds only the vehicles that are on the road, and hands each on as it leaves."""

from array import array
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from traffic_gdl.decision.vocabulary import FLAGS, LEVELS
from traffic_gdl.gdl.syntax import Rule
from traffic_gdl.planning.rules.rulebook import short_place
from traffic_gdl.protocol.messages import Course, Decision, Event
from traffic_gdl.report.board import Board, Dossier, Setting
from traffic_gdl.report.page import Page, line_of
from traffic_gdl.report.recorder import Arrival, Frame, Sample, Unfinished
from traffic_gdl.report.waits import entering
from traffic_gdl.report.waits.entering import Departure, Entering
from traffic_gdl.report.waits.explainer import MANUAL, NO_RADIO, WaitExplainer, Why
from traffic_gdl.report.waits.losses import Losses
from traffic_gdl.report.waits.rule_finder import RuleFinder

_PERIOD = 0.2  # s between the samples that are kept; the page draws straight between them
_STRIDE = 3  # poses of a course from one point of its line to the next
_COLUMNS = 7  # as Page.track takes them
_CUT_SHORT = "The run was interrupted or failed. This is how far it had come."
_COLOURS = dict(zip(LEVELS, ("red", "orange", "yellow"), strict=True))


@dataclass
class _Stay:
    """One vehicle's or obstacle's time on the road."""

    latest: Sample
    explainer: WaitExplainer | None = None
    losses: Losses | None = None
    rows: "array[float]" = field(default_factory=lambda: array("d"))
    changes: dict[str, list[list[object]]] = field(default_factory=dict)
    """For each aspect, a time and what holds from then on."""
    shown: dict[str, object] = field(default_factory=dict)

    def has_changed(self, aspect: str, value: object) -> bool:
        before, self.shown[aspect] = self.shown.get(aspect), value
        return before != value

    def note(self, aspect: str, time: float, *values: object) -> None:
        self.changes.setdefault(aspect, []).append([round(time, 3), *values])


class Chronicle:
    inputs: tuple[type, ...] = (Frame, Arrival, Unfinished, *Board.inputs)

    def __init__(
        self, setting: Setting, departures: Mapping[str, Departure] | None = None, *, explains: bool = True
    ) -> None:
        """`explains` is false if no reports and authorities will come. Delays get causes only with `departures`."""
        self._departures = departures or {}
        self._entering = Entering(setting, self._departures)
        self._explains = explains
        self.board = Board(setting)
        self._rule_finder = RuleFinder(setting.setup)
        self._page = Page(setting.title, setting.setup.road, min(setting.setup.sizes))
        self._page.add("scene", {"name": setting.title, "unit": "s"})
        self._stays: dict[str, _Stay] = {}
        self._rules: dict[Rule, int] = {}
        self._shown: dict[str, object] = {}
        self._unsettled = {name for name, each in setting.travellers.items() if not each.is_refused}
        self._listed = len(setting.travellers)
        self._time = self._due = 0.0

    def receive(self, message: object, now: float) -> None:
        if isinstance(message, Frame):
            self._look(message)
        elif isinstance(message, Arrival):
            self._page.add("arrival", [message.vehicle, round(now, 2), round(message.delay_s, 2)])
        elif isinstance(message, Unfinished):
            self._page.add("unfinished", [message.vehicle, round(now, 2), round(max(message.delay_s, 0.0), 2)])
        else:
            self.board.receive(message, now)
            if isinstance(message, Event):
                self.list_event(message)

    def list_event(self, event: Event) -> None:
        self._page.add("event", [round(event.stamp, 3), event.vehicle, event.event, event.reason])
        if event.event in ("arrived", "lost", "stuck", "towed"):
            self._unsettled.discard(event.vehicle)
            self._entering.waits_of(event.vehicle)

    def write(self, path: Path, remark: str = "", *, judged: bool = True) -> None:
        """Ends the page, with what there is so far. It is not `judged` if nothing tells of arrivals and collisions."""
        for name in list(self._stays):
            self._hand_on(name)
        note = f"{_CUT_SHORT} {remark}".strip() if judged and self._unsettled else remark
        result = {"end": round(self._time, 3), "note": note}
        self._page.add("result", result | ({"vehicles": self._listed} if judged and self._listed else {}))
        self._page.write(path)

    def so_far(self, start: int) -> tuple[bytes, bytes]:
        """The page's lines that are settled, from that byte on, and those that stand for the rest meanwhile."""
        passing = [line_of("thing", self._thing(stay)) for stay in self._stays.values()]
        return self._page.lines_from(start), b"".join([*passing, line_of("result", {"end": round(self._time, 3)})])

    def _look(self, frame: Frame) -> None:
        board, now = self.board, frame.stamp
        things = {sample.name: sample for sample in frame.samples}
        if gone := [name for name in self._stays if name not in things]:
            for name in gone:
                self._hand_on(name)
            board.forget(things, now)
        self._time, is_due = now, now >= self._due
        if is_due:
            self._due = now + _PERIOD - 1e-6
            self._note_the_road(now)
        for name, sample in things.items():
            if (stay := self._stays.get(name)) is None:
                stay = self._stays[name] = self._begin(sample, now)
            stay.latest, dossier = sample, board.dossiers.get(name)
            if is_due or not stay.rows:
                self._sample(stay, dossier)
                self._explain(stay, dossier, things, now)
            # At every frame, since an emergency may be over in a moment.
            if dossier and dossier.decision and stay.has_changed("beliefs", dossier.decision.beliefs):
                stay.note("agent", now, *_level_and_actions(dossier.decision))
        if is_due:
            self._entering.look(things, now)

    def _begin(self, sample: Sample, now: float) -> _Stay:
        name, traveller = sample.name, self.board.setting.travellers.get(sample.name)
        if not (self._explains and traveller):
            return _Stay(sample)
        stay, waits = _Stay(sample, WaitExplainer(name, self.board, self._rule_finder)), self._entering.waits_of(name)
        for time, why in waits:
            stay.note("why", time, *self._told(why))
        if departure := self._departures.get(name):
            stay.losses = Losses(traveller, max(departure.speed, abs(sample.speed)))
            stay.losses.add(entering.BRIEF, max(now - departure.time, 0.0), departure.time)
        return stay

    def _explain(self, stay: _Stay, dossier: Dossier | None, things: Mapping[str, Sample], now: float) -> None:
        if stay.explainer is None:
            return
        if stay.has_changed("why", why := stay.explainer.why(things, now)):
            stay.note("why", now, *self._told(why))
        if stay.losses and why is not NO_RADIO and not (dossier and dossier.report and dossier.report.left):
            stay.losses.follow(now, stay.latest, dossier, "driven by a human" if why is MANUAL else why.brief)

    def _sample(self, stay: _Stay, dossier: Dossier | None) -> None:
        pose, report = stay.latest.pose, dossier.report if dossier and dossier.is_on_course else None
        along = (report.progress, report.limit) if report else (-1.0, -1.0)
        stay.rows.extend((self._time, pose.x, pose.y, pose.yaw, stay.latest.speed, *along))
        if dossier and dossier.course and stay.has_changed("course", dossier.course):
            stay.note("course", self._time, self._line(dossier.course))
        if dossier and stay.has_changed("plan", plan := None if dossier.setback else dossier.plan):
            stay.note("plan", self._time, str(plan or ""))

    def _note_the_road(self, now: float) -> None:
        board = self.board
        aspects = {
            "signals": [[*arc, is_open] for arc, is_open in board.signals.items()],
            "closures": sorted(board.closed),
            "tick": board.status and board.status.tick,
        }
        if board.lights:
            aspects["lights"] = [[*arc, group, shown] for arc, group, shown in board.lights_by_line()]
        for aspect, value in aspects.items():
            if self._shown.get(aspect) != value:
                self._shown[aspect] = value
                self._page.add(aspect, [round(now, 3), value])

    def _line(self, course: Course) -> dict[str, object]:
        poses = course.path.poses
        x, y, _ = poses[np.append(np.arange(0, len(poses) - 1, _STRIDE), len(poses) - 1)].T
        length = course.path.last * course.step
        line = {
            "step": _STRIDE * course.step,
            "length": length,
            "finish": course.finish if course.finish >= 0 else length,
        }
        return line | {"x": self._page.lengths(x), "y": self._page.lengths(y)}

    def _told(self, why: Why) -> list[object]:
        for rule in (each.rule for each in why.cited if each.rule not in self._rules):
            self._rules[rule] = len(self._rules)
            self._page.add("rule", {"place": short_place(rule), "comment": rule.comment, "text": str(rule)})
        return [why.brief, why.text, why.other, [[self._rules[each.rule], each.case] for each in why.cited]]

    def _hand_on(self, name: str) -> None:
        stay = self._stays.pop(name)
        if not stay.rows or stay.rows[-_COLUMNS] < self._time:
            self._sample(stay, self.board.dossiers.get(name))
        self._page.add("thing", self._thing(stay))

    def _thing(self, stay: _Stay) -> dict[str, object]:
        name = stay.latest.name
        traveller = self.board.setting.travellers.get(name)
        body, player = stay.latest.body, traveller and traveller.player
        role = "obstacle" if not traveller else "human" if not player else "emergency" if player.emergency else "car"
        role = "pedestrian" if stay.latest.is_person else role
        trip = {"start": traveller.start, "destination": traveller.destination} if traveller else {}
        track = self._page.track(np.array(stay.rows).reshape(-1, _COLUMNS))
        described = {"name": name, "role": role, "length": body.length, "width": body.width, "track": track}
        losses = {"losses": stay.losses.told()} if stay.losses else {}
        return described | trip | losses | stay.changes


def level_of(decision: Decision) -> str:
    """The colour of the gravest emergency in a decision, or "" if it has none."""
    return next((colour for belief, colour in _COLOURS.items() if belief in decision.beliefs), "")


def _level_and_actions(decision: Decision) -> tuple[str, list[str]]:
    return level_of(decision), [flag for flag in (*FLAGS.values(), "manual") if getattr(decision, flag)]
