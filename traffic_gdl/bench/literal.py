"""The paper's encoding, as printed: every role chooses among all its inputs in every tick. It is the reference."""

from collections.abc import Collection

import clingo

from traffic_gdl.gdl import asp
from traffic_gdl.gdl.clauses import Clause
from traffic_gdl.gdl.game import FALSE, INPUT, LEGAL, NEXT
from traffic_gdl.gdl.syntax import Term, functor
from traffic_gdl.planning.situation import Situation
from traffic_gdl.protocol.plan import Plan

Cost = tuple[int, ...]

_GENERAL = """
_time(0..maxTime).
1 { does(R,M,T) : input(R,M) } 1 :- role(R), _time(T).
:- does(R,M,T), not legal(R,M,T), _time(T).
"""


def _sets_priority(clause: Clause) -> bool:
    """Whether a clause lets the RTA add or remove a priority.

    Nothing here has it make these moves, and listing them all would take most of the time.
    """
    return functor(clause.head) in ("input", "legal") and functor(clause.head[2]) in ("addprio", "delprio")


def solve(situation: Situation, horizon: int, free: Collection[str] = (), goal: str = "") -> Cost | None:
    """The least cost of a play up to the horizon, or None if there is none. All but the free roles do as agreed."""
    game, start = situation.rulebook.game, situation.tick
    lines = [_GENERAL, goal, situation.facts(INPUT, LEGAL, NEXT, FALSE), asp.state(situation.state, 0)]
    lines += [
        asp.rule(game, clause) for clause in game.clauses_for(INPUT, LEGAL, NEXT, FALSE) if not _sets_priority(clause)
    ]
    for tick in range(horizon + 1):
        moves: dict[str, Term] = {
            name: situation.plans.get(name, Plan(name)).actions().get(start + tick, "stay")
            for name in situation.players
        }
        moves["rta"] = situation.schedule.at(start + tick)
        lines += [
            f"does({situation.role(name)},{asp.term(move)},{tick})." for name, move in moves.items() if name not in free
        ]
    control = clingo.Control(["--warn=none", "--opt-strategy=usc", "-c", f"maxTime={horizon}"])
    control.add("base", [], "\n".join(lines))
    control.ground([("base", [])])
    costs: list[Cost] = []
    control.solve(on_model=lambda model: costs.append(tuple(model.cost)))
    return costs[-1] if costs else None


def best_cost(situation: Situation, name: str, horizon: int) -> Cost | None:
    vehicle = situation.role(name)
    goal = f"""
    :- not does({vehicle},exit,_).
    #minimize {{ 0@3 ; 0@2 ; 0@1 }}.
    #minimize {{ T+{situation.tick}@3 : does({vehicle},exit,T) }}.
    #minimize {{ 1@2,T : does({vehicle},go(D),T) }}.
    #minimize {{ T+{situation.tick}@1,T : does({vehicle},go(D),T) }}.
    """
    return solve(situation, horizon, [name], goal)


def best_joint_cost(situation: Situation, name: str, horizon: int) -> Cost | None:
    urgent = situation.role(name)
    goal = f"""
    :- role(V), V != rta, not does(V,exit,_).
    :- does(rta,M,T), M != noop, not _opens(M).
    _opens(addarc(A,B)) :- edge(A,B).
    #minimize {{ 0@4 ; 0@3 ; 0@2 ; 0@1 }}.
    #minimize {{ T@4 : does({urgent},exit,T) }}.
    #minimize {{ 1@3,T : does(rta,addarc(B1,B2),T) }}.
    #minimize {{ T@2,V : role(V), V != {urgent}, does(V,exit,T) }}.
    #minimize {{ 1@1,V,T : role(V), V != {urgent}, does(V,go(B),T) }}.
    """
    return solve(situation, horizon, [*situation.players, "rta"], goal)


def allows(situation: Situation, plan: Plan) -> bool:
    proposed = situation.continued(plan)
    return solve(proposed, proposed.end - proposed.tick - 1) is not None
