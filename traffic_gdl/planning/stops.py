"""Tells the waits that a rule demands, as a stop sign does, from those that only let others pass."""

from dataclasses import replace

from traffic_gdl.planning import referee
from traffic_gdl.planning.rules.tables import tables_for
from traffic_gdl.planning.situation import Situation
from traffic_gdl.protocol.plan import Plan


def demanded_stops(situation: Situation, plan: Plan) -> set[int]:
    """The ticks of the moves that follow a wait without which the vehicle would break a constraint, even if alone."""
    if (tables := tables_for(situation.rulebook)) and tables.local.is_whole:
        return set()  # Such rules remember nothing, so they cannot know whether it has stopped.
    alone = situation.without(*(name for name in situation.players if name != plan.vehicle))
    due = [situation.resting_place(plan.vehicle)[1], *(move.tick + 1 for move in plan.moves)]
    found = set()
    for move, tick in zip(plan.moves, due, strict=False):
        if wait := move.tick - tick:
            sooner = (replace(each, tick=each.tick - wait) if each.tick >= move.tick else each for each in plan.moves)
            objection = referee.check(alone, replace(plan, moves=tuple(sooner), exit=plan.exit - wait))
            if objection and objection.rule:
                found.add(move.tick)
    return found
