"""Tells the waits that a rule demands, as a stop sign or a ban does, from those that only let others pass."""

from collections.abc import Collection
from dataclasses import replace

from traffic_gdl.planning import referee
from traffic_gdl.planning.rules.tables import tables_for
from traffic_gdl.planning.situation import Situation
from traffic_gdl.protocol.plan import Plan


def demanded_stops(situation: Situation, plan: Plan) -> set[int]:
    """The ticks of the moves that follow a wait without which the vehicle would break a constraint, even if alone."""
    if (tables := tables_for(situation.rulebook)) and tables.local.is_whole:
        return set()  # Such rules remember nothing, so they cannot know whether it has stopped.
    alone = _alone(situation, plan)
    due = [situation.resting_place(plan.vehicle)[1], *(move.tick + 1 for move in plan.moves)]
    found = set()
    for move, tick in zip(plan.moves, due, strict=False):
        if wait := move.tick - tick:
            sooner = (replace(each, tick=each.tick - wait) if each.tick >= move.tick else each for each in plan.moves)
            objection = referee.check(alone, replace(plan, moves=tuple(sooner), exit=plan.exit - wait))
            if objection and objection.rule:
                found.add(move.tick)
    return found


def waiting_outside(situation: Situation, plan: Plan, junctions: Collection[str]) -> Plan:
    """The plan with each demanded wait moved to before its junction, where that would do for a vehicle alone."""
    for tick in sorted(demanded_stops(situation, plan), reverse=True):
        moves = list(plan.moves)
        index = next((n for n, move in enumerate(moves) if move.tick == tick), 0)
        while index and moves[index - 1].waypoint in junctions:
            index -= 1
            moves[index] = replace(moves[index], tick=moves[index + 1].tick - 1)
        moved = replace(plan, moves=tuple(moves))
        if moved != plan and referee.check(_alone(situation, plan), moved) is None:
            plan = moved
    return plan


def _alone(situation: Situation, plan: Plan) -> Situation:
    return situation.without(*(name for name in situation.players if name != plan.vehicle))
