"""Checks proposals against the rules, and says which rule one breaks and with whom."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from clingo import Symbol

from traffic_gdl.gdl import asp
from traffic_gdl.gdl.solver import Deadline
from traffic_gdl.gdl.syntax import Term, symbol
from traffic_gdl.planning.rules.rulebook import explanation, short_place
from traffic_gdl.planning.rules.timetable import Timetable
from traffic_gdl.planning.rules.unfolding import ILLEGAL, unfold
from traffic_gdl.planning.schedule import MAX_HORIZON, RTA
from traffic_gdl.planning.situation import Situation
from traffic_gdl.protocol.plan import Plan


@dataclass(frozen=True)
class Objection:
    reason: str
    """In full, for people."""
    rule: str = ""
    """The file and line of the rule that is broken, if it is one rule."""
    other: str = ""
    """The other vehicle, if there is one."""


def check(situation: Situation, *plans: Plan) -> Objection | None:
    """Why the plans cannot be accepted together, or None if they can."""
    for plan in plans:
        if fault := _malformed(situation, plan):
            return Objection(fault)
    vehicles = [plan.vehicle for plan in plans]
    proposed = situation.continued(*plans)
    ticks = proposed.end - proposed.tick
    timetable = Timetable.of(situation, vehicles, ticks)
    if timetable and timetable.tables.local.is_whole:
        faults = [tick for plan in plans if (tick := timetable.first_fault(plan)) is not None]
        if not faults:
            return None
        # The tables do not say which rule it is. Such rules remember nothing, so that one tick is enough to ask about.
        then = proposed.foreseen(proposed.tick + min(faults), timetable.road_at(min(faults)))
        if objection := _objection(then, violations(then, 1) - violations(then.without(*vehicles), 1), vehicles):
            return objection
    broken = violations(proposed, ticks)
    if broken:
        broken -= excused(situation, vehicles, ticks)
    return _objection(proposed, broken, vehicles)


def common_objection(situation: Situation, plans: Sequence[Plan]) -> Objection | None:
    """Of several plans for one vehicle, why the first is refused: by a rule that all of them break, if there is one."""
    proposed = [situation.continued(plan) for plan in plans]
    broken = [violations(each, each.end - each.tick) for each in proposed]
    common = set.intersection(*({atom.arguments[0] for atom in atoms} for atoms in broken))
    inescapable = {atom for atom in broken[0] if atom.arguments[0] in common}
    return _objection(proposed[0], inescapable or broken[0], [plans[0].vehicle])


def check_actions(situation: Situation, actions: dict[int, Term]) -> Objection | None:
    """Why the traffic authority may not add these actions, by tick, to its schedule, or None if it may."""
    for tick in actions:
        if not situation.tick <= tick < situation.tick + MAX_HORIZON:
            return Objection(f"tick {tick} is not within {MAX_HORIZON} ticks from the present one, {situation.tick}")
        if (taken := situation.schedule.at(tick)) != "noop":
            return Objection(f"tick {tick} is taken by '{' '.join(situation.rulebook.words(taken))}'")
    proposed = replace(situation, schedule=situation.schedule.adding(actions))
    ticks = _whole_schedule(proposed)
    return _objection(proposed, violations(proposed, ticks) - violations(situation, ticks), [RTA])


def check_schedule(situation: Situation) -> Objection | None:
    """Why the traffic authority cannot keep to its schedule, or None if it can."""
    return _objection(situation, violations(situation, _whole_schedule(situation)), [RTA])


def violations(situation: Situation, ticks: int) -> set[Symbol]:
    """The `_broken` atoms of the coming ticks, if everyone does as agreed."""
    solver = unfold(situation, ticks, Deadline(), "#show _broken/3.")
    return set(solver.consequences())


def excused(situation: Situation, vehicles: Sequence[str], ticks: int) -> set[Symbol]:
    """The violations that these vehicles have no part in, and so cannot be asked to avoid.

    There are some when the world has departed from what was agreed: a car has stalled where the
    rules allow no stopping, say, or an arc was barred under a car that could no longer stop.
    """
    found = violations(situation.without(*vehicles), ticks)
    starts = {situation.role(name): situation.resting_place(name)[1] - situation.tick for name in vehicles}
    if unavoidable := min(max(starts.values()), ticks):
        for atom in violations(situation, unavoidable):
            rule, values, tick = atom.arguments
            own_start = starts.get(str(values.arguments[0]), 0) if rule.number == ILLEGAL else min(starts.values())
            if tick.number < own_start:
                found.add(atom)
    return found


def _whole_schedule(situation: Situation) -> int:
    return max(situation.end, situation.schedule.end) - situation.tick + 2 * situation.schedule.period


def _malformed(situation: Situation, plan: Plan) -> str:
    if plan.vehicle not in situation.positions or situation.has_plan(plan.vehicle):
        return f"{plan.vehicle} is not waiting for a plan"
    if not plan.exits:
        return "the plan never exits"
    if len(plan.moves) > MAX_HORIZON or plan.exit >= situation.tick + MAX_HORIZON:
        return f"the plan is longer than the limit of {MAX_HORIZON} ticks"
    ticks = [*(move.tick for move in plan.moves), plan.exit]
    if any(earlier >= later for earlier, later in pairwise(ticks)):
        return "the plan's ticks do not rise from move to move"
    if ticks[0] < (start := situation.resting_place(plan.vehicle)[1]):
        return f"the plan begins at tick {ticks[0]}, and tick {start} is the first that is still open"
    if unknown := {move.waypoint for move in plan.moves} - set(situation.rulebook.waypoints):
        return f"the road has no waypoint {min(unknown)[:100]!r}"
    return ""


def _objection(situation: Situation, broken: set[Symbol], proposers: Sequence[str]) -> Objection | None:
    if not broken:
        return None
    index, values, tick = min((atom.arguments for atom in broken), key=lambda parts: (parts[2], parts[0], parts[1]))
    terms = [asp.gdl_term(value) for value in values.arguments]
    names = situation.names
    when = f"at tick {situation.tick + tick.number}"
    if index.number == ILLEGAL:
        who, action = names[terms[0]], " ".join(situation.rulebook.words(terms[1]))
        return Objection(f"{when}, '{action}' is not a legal move for {who}", other="" if who in proposers else who)
    rule = situation.rulebook.game.clauses[index.number].rule
    # A rule that joins on waypoints, as the quick ones do, is about the vehicles at those waypoints.
    standing: dict[Term, str] = {
        symbol(waypoint): name for name, waypoint in situation.positions_at(situation.tick + tick.number).items()
    }
    involved = [known[term] for known in (names, standing) for term in terms if term in known]
    other = next((name for name in involved if name != proposers[0]), "")
    company = f", with {other}" if other else ""
    return Objection(f"{when}{company}: {explanation(rule)}", short_place(rule), other)
