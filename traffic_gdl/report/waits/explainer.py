"""Answers "why is it waiting?" for each vehicle, from what has been heard of it."""

import re
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import partial

from traffic_gdl.decision.vocabulary import RED, YELLOW
from traffic_gdl.errors import InputError
from traffic_gdl.planning.rules.rulebook import short_place
from traffic_gdl.protocol.messages import Authority, Decision, Report
from traffic_gdl.report.board import Board, Dossier
from traffic_gdl.report.recorder import Sample
from traffic_gdl.report.waits import encounters
from traffic_gdl.report.waits.rule_finder import CitedRule, RuleFinder

_STALE = 1.0  # s without a message that comes ten times a second
_STARTING = 1.0  # s that a vehicle may take to move off
_FLOWING = 0.8  # of its top speed there; any faster, and it is not waiting
_FORESIGHT = 1.0  # s; a limit holds a vehicle back once it would have to brake for it that soon
_RETHINK = 2.0  # s for which a cause is taken to stand under right before left
_OBJECT = re.compile(r"an object near (.+)")
_CLOSURE = re.compile(r"the closure of (.+)")
_SIDES = {"a vehicle from the left": "left", "a vehicle from the right": "right", "an oncoming vehicle": "oncoming"}


@dataclass(frozen=True)
class Why:
    brief: str = ""
    """The cause in a few words, or none if the vehicle is not waiting."""
    text: str = "Nothing holds it up."
    other: str = ""
    cited: tuple[CitedRule, ...] = ()


LOOKING = "looking"
_FREE = Why()
NO_RADIO = Why("", "It has no radio and a human drives it, so it tells nobody why it does anything.")
_UNHEARD = Why("starting", "Its driver has not reported yet.")
_SILENT = Why("silent", "Its driver has fallen silent, or has no odometry. It keeps the space that it holds.")
MANUAL = Why("", "A human has taken over, and needs no authority.")
_ARRIVED = Why("", "It has arrived.")
_NO_AGENT = Why("agent silent", "Its decision agent has fallen silent, and without that the driver stops.")
_NO_AUTHORITY = Why("no authority", "It has been given no authority yet, and without one it stops.")
_CUT_OFF = Why("no authority", "No authority has reached it for over a second, so it stops.")
_REBUILDING = Why("manager starting", "The manager grants nothing until it has accounted for every vehicle.")
_STALLED = Why("stalled", "It has authority to go and does not move. No rule holds it.")
_APPROACHING = Why(LOOKING, "It goes no faster than lets it stop for what it sees, and at the junction's line.")
_UNSEEN = Why(LOOKING, "Its lidar has not yet shown the way to be clear any further.")
_NO_ROOM = Why("no authority", "Its authority ends where it stands, and names no cause.")
_BACKING = Why("backs up", "It has been told to back up, and so make room for others.")
_PACED = Why("paced", "The manager advises it to go slowly, so that it gets its turn rolling.")


class WaitExplainer:
    """Explains one vehicle's waits. Asking the rules is slow, so it does that only when the cause has changed."""

    def __init__(self, name: str, board: Board, rule_finder: RuleFinder) -> None:
        self._name = name
        self._board = board
        self._rule_finder = rule_finder
        self._road = board.setting.setup.road
        self._answers: dict[str, tuple[Hashable, Why]] = {}
        self._no_rule_against = ""
        self._unable_at = 0.0
        self._objects: dict[str, str] = {}
        """What was last found near each waypoint at which the manager has seen an object."""

    def why(self, things: Mapping[str, Sample], now: float) -> Why:
        """Why the vehicle waits now."""
        why = self._cause(things, now)
        if not why.other and (closed := _CLOSURE.search(why.text)):
            return replace(why, brief=f"waits for {encounters.waypoint_named(self._road, closed[1])} to reopen")
        if why.other or not (seen := _OBJECT.search(why.text)):
            return why
        # The manager knows no names for what only sensors show.
        waypoint = encounters.waypoint_named(self._road, seen[1])
        other = encounters.stranger_near(self._board, waypoint, things) or self._objects.get(waypoint, "")
        self._objects[waypoint] = other
        return replace(why, brief=f"waits for {other}", other=other) if other else why

    def _cause(self, things: Mapping[str, Sample], now: float) -> Why:
        """The strictest comes first, as in the driver's gate."""
        board, sample = self._board, things[self._name]
        dossier = board.dossiers.get(self._name)
        unable_at, self._unable_at = self._unable_at, now
        if board.setting.travellers[self._name].player is None:
            return NO_RADIO
        if dossier is None or dossier.report is None:
            return _UNHEARD
        report, authority, decision = dossier.report, dossier.authority, dossier.decision
        if report.left or report.manual:
            return _ARRIVED if report.left else MANUAL
        is_decided = now - dossier.decided_at <= _STALE
        if decision and is_decided and (decision.brake or decision.stop):
            return self._by_agent(dossier, decision, things, "brakes hard" if decision.brake else "stops it")
        if now - dossier.reported_at > _STALE:
            return _SILENT
        if decision and not is_decided:
            return _NO_AGENT
        if board.status and board.status.state == "rebuilding":
            return _REBUILDING
        if authority is None or now - dossier.granted_at > _STALE:
            return _CUT_OFF if authority else _NO_AUTHORITY
        if not (dossier.course and dossier.is_on_course):
            return self._unplanned(dossier) if not board.setting.chart else _NO_AUTHORITY
        if dossier.course.reverse:
            return _BACKING
        why = self._on_course(dossier, report, authority, things, now)
        if why is _FREE and sample.body.is_standing(sample.speed):
            self._unable_at = unable_at
            if now - unable_at > _STARTING:
                return _STALLED if report.limit - report.progress > sample.body.margin else _NO_ROOM
        return why

    def _on_course(
        self, dossier: Dossier, report: Report, authority: Authority, things: Mapping[str, Sample], now: float
    ) -> Why:
        assert dossier.course
        sample, decision = things[self._name], dossier.decision
        limits = self._board.setting.travellers[self._name].limits
        path, speed = dossier.course.path, abs(sample.speed)
        if speed >= _FLOWING * min(path.speed_limits[path.index(report.progress)], limits.top_speed):
            return _FREE
        needed = report.progress + limits.stopping_distance(speed, _FORESIGHT) + sample.body.length / 2
        if decision and decision.origin == report.origin and decision.clear < min(needed, authority.limit - path.step):
            action = "keeps it short of what its lidar shows ahead"
            return self._by_agent(dossier, decision, things, action) if _sees_an_obstacle(decision) else _UNSEEN
        if authority.limit < needed and (why := self._limited(dossier, authority, things, now)):
            return why
        if decision and decision.slow:
            return self._by_agent(dossier, decision, things, "slows it down")
        if not authority.pace or speed < _FLOWING * authority.pace:
            return _FREE
        if (other := authority.reason) in self._board.setting.travellers:
            return self._once("pace", self._meeting(other), partial(self._paced_for, other))
        return _PACED

    def _limited(self, dossier: Dossier, authority: Authority, things: Mapping[str, Sample], now: float) -> Why | None:
        board, reason = self._board, authority.reason
        if board.setting.chart:
            return self._once("sight", (reason, now // _RETHINK), partial(self._by_sight, dossier, reason, things))
        if authority.recall:
            return Why("recalled", f"The manager has asked it to stop and give back its space.{_setback(dossier)}")
        if reason in board.setting.travellers:
            return self._once("order", self._meeting(reason), partial(self._behind, reason))
        if reason == "a plan":
            return self._unplanned(dossier)
        if (tick := re.fullmatch(r"tick (\d{1,18})", reason)) and dossier.arcs:
            start, end = arc = dossier.arcs[dossier.leg_at(self._road, authority.limit)]
            if not board.signals.get(arc, True):
                text = f"The arc from {start} to {end} is closed, so no rule makes that move legal."
                text += f" Its plan makes it at {reason}."
                return self._once(
                    "signal", text, lambda: Why("signal", text, "", tuple(self._rule_finder.of_going(end)))
                )
            return self._once("plan", (arc, reason), partial(self._planned, dossier, end, int(tick[1])))
        rules = (board.setting.setup.whole_game or board.setting.setup.game).rules
        if rule := next((each for each in rules if reason == f"the rule at {short_place(each)}"), None):
            return Why("held by a rule", f"Its authority ends here because of {reason}.", "", (CitedRule(rule),))
        return Why("keeps clear", f"The manager keeps it clear of {reason}.") if reason else None

    def _once(self, topic: str, case: Hashable, explain: Callable[[], Why]) -> Why:
        if topic not in self._answers or self._answers[topic][0] != case:
            try:
                self._answers[topic] = case, explain()
            except InputError as error:  # Such as rules that take too long, which must not end the run from here.
                self._answers[topic] = case, Why("held", f"It is held, and the rule could not be found: {error}")
        return self._answers[topic][1]

    def _meeting(self, other: str) -> Hashable:
        """This changes when either vehicle passes a waypoint, which the example under a rule may have named."""
        dossiers = (self._board.dossiers.get(name) for name in (self._name, other))
        reported = ((each, each.report) for each in dossiers if each and each.is_on_course)
        return other, *(each.leg_at(self._road, report.progress) for each, report in reported if report)

    def _behind(self, other: str) -> Why:
        cited = encounters.keeping_apart(self._board, self._rule_finder, self._name, other)
        text = f"{other} goes first where their paths touch, and has not cleared that place yet."
        if cited is not None:  # Else the place is no longer known, and what was found of it stands.
            self._no_rule_against = "" if cited else other
        if other == self._no_rule_against:
            text += " No rule was found to forbid their moves there: the manager keeps a margin between their bodies."
        return Why(f"waits for {other}", text, other, tuple(cited or ()))

    def _paced_for(self, other: str) -> Why:
        behind = self._behind(other)
        return replace(behind, brief=f"paced for {other}", text=f"{_PACED.text} {behind.text}")

    def _planned(self, dossier: Dossier, waypoint: str, tick: int) -> Why:
        plan, text = dossier.plan, f"Its plan has it move to {waypoint} at tick {tick}."
        ticks = [move.tick for move in plan.moves] if plan else []
        if tick not in ticks:
            return Why("planned wait", text)
        if tick - 1 in ticks:
            return Why("early", f"{text} It is early, and may go ahead of its tick only on an arc that stays open.")
        if dossier.answered and dossier.answered[1] == plan:
            cited, other = self._rule_finder.of_planned_wait(*dossier.answered, tick)
        else:
            cited, other = encounters.in_the_plans(self._board, self._rule_finder, self._name, tick)
        if cited:
            text += " One tick sooner, the referee would have rejected it."
        else:
            text += " No rule was found against one tick sooner, so the wait may be the planner's own choice."
        return Why(f"waits for {other}" if other else "planned wait", text, other, tuple(cited))

    def _unplanned(self, dossier: Dossier) -> Why:
        verdict, rules = dossier.rejection, self._board.setting.setup.game.rules
        if verdict is None:
            return Why("no plan", f"It has no accepted plan, and so counts as staying where it is.{_setback(dossier)}")
        broken = (CitedRule(rule) for rule in rules if rule.head == "false" and short_place(rule) == verdict.rule)
        text = f"It has no plan. Its last try failed: {verdict.reason.rstrip('.')}."
        return self._once("verdict", text, lambda: Why("rejected", text, verdict.other, tuple(broken)))

    def _by_sight(self, dossier: Dossier, reason: str, things: Mapping[str, Sample]) -> Why:
        if reason in _SIDES:
            cited, other = encounters.by_law(self._board, self._name, _SIDES[reason], things)
            text = f"It gives way to {reason}."
            if other:
                text += f" The next from there is {other}."
            if other and not cited:
                text += f" No rule of the law puts {other} first. It may be under way already, or the order was open."
            return Why(f"waits for {other or reason}", text, other, tuple(cited))
        may_follow = reason in ("", "the vehicle ahead")
        if may_follow and (other := encounters.thing_ahead(dossier, things[self._name], things)):
            return Why(f"behind {other}", f"It keeps its distance from {other}, which is on its path.", other)
        return Why(f"waits for {reason}", f"It waits for {reason}.") if reason else _APPROACHING

    def _by_agent(self, dossier: Dossier, decision: Decision, things: Mapping[str, Sample], action: str) -> Why:
        def explain() -> Why:
            sees = _sees_an_obstacle(decision)
            other = encounters.thing_ahead(dossier, things[self._name], things) if sees else ""
            text = (
                f"Its decision agent {action}, by {decision.plan}."
                if decision.plan
                else f"Its decision agent {action}."
            )
            if decision.beliefs:
                text += f" It believes: {', '.join(decision.beliefs)}."
            if other:
                text += f" {other} is on its path."
            return Why("held by its agent", text, other)

        return self._once("agent", (action, decision.beliefs, decision.plan), explain)


def _sees_an_obstacle(decision: Decision) -> bool:
    return RED in decision.beliefs or YELLOW in decision.beliefs


def _setback(dossier: Dossier) -> str:
    event = dossier.setback
    if event is None:
        return ""
    what = "It is astray" if event.event == "astray" else f"Its plan was {event.event}"
    return f" {what}: {event.reason.rstrip('.')}."
