"""One solve in which all the vehicles and the authority choose.

With the whole road open to each, it finds the best plan, but only for a few vehicles on a small road. With each kept to
a corridor, it finds some plan on a road of any size, as long as none of them has to lose many ticks.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from clingo import Function, Symbol

from traffic_gdl.gdl import asp
from traffic_gdl.gdl.solver import Deadline, OutOfTimeError, Solver
from traffic_gdl.gdl.syntax import symbol
from traffic_gdl.planning import referee
from traffic_gdl.planning.joint.one_by_one import best_way
from traffic_gdl.planning.joint.solution import JointSolution
from traffic_gdl.planning.rules.unfolding import unfold
from traffic_gdl.planning.schedule import MAX_HORIZON, RTA
from traffic_gdl.planning.single.planner import NoPlanError, corridor, plan_from
from traffic_gdl.planning.situation import Situation
from traffic_gdl.road.graph import Arc, hops

# Vehicles may still be on their way at the horizon, and are then charged the least that the rest could
# cost. So no plan of any length is cheaper than the optimum here, and `_all_exit` gives the real plans.
_COST = """
{ _all_exit }.
_exits(V) :- _planned(V), does(V,exit,_).
_late(V,B) :- _planned(V), true(at(V,B),H), _horizon(H).
:- _planned(V), not _exits(V), not _late(V,_).
:- _planned(V), not _exits(V), _all_exit.

{ _opened_later(A,B) } :- _openable(A,B).
_usable(A,B) :- _opened_later(A,B).
_usable(A,B) :- _scheduled(A,B).
_usable(A,B) :- _steady(arc(A,B)).
_usable(A,B) :- true(arc(A,B),H), _horizon(H).
_reaches(D,D) :- _planned(V), _destination(V,D).
_reaches(A,D) :- _usable(A,B), _reaches(B,D).
:- _late(V,B), _destination(V,D), not _reaches(B,D).
:- _opened_later(_,_), _all_exit.

_level(V,4) :- _planned(V), emergency(V).
_level(V,2) :- _planned(V), not emergency(V).
_still_there(V,T) :- _planned(V), true(at(V,_),T), T > 0.
_to_go(V,1..N) :- _late(V,B), _destination(V,D), _distance(B,D,N).
#minimize {
    0@4 ; 0@3 ; 0@2 ; 0@1 ;
    1@L,V,T : _still_there(V,T), _level(V,L) ;
    1@L,V,later(N) : _to_go(V,N), _level(V,L) ;
    1@3,T : does(rta,addarc(_,_),T), _free(rta,T) ;
    1@3,A,B : _opened_later(A,B) ;
    1@1,V,T : does(V,go(_),T), _free(V,T), _level(V,2) ;
    1@1,V,later(N) : _to_go(V,N), _level(V,2)
}.
#show does(R,M,T) : does(R,M,T), _free(R,T), M != stay, M != noop.
"""
_OPTIONS = ("--opt-strategy=bb,hier",)  # One level of the cost at a time, with a usable plan all along.
_FIRST_SLACK = 2  # ticks
_ALL_EXIT = Function("_all_exit")
_ANY = (math.inf,)
_COUNTABLE = 2**31  # conflicts
# The work for an effort of 1, which takes under a second.
_LARGEST = 10_000  # pairs of vehicles, times ticks, times waypoints, over all horizons
_MOST_CONFLICTS = 2000  # in one search
# The work for each second of the budget, as long as there is no plan at all. It takes about half of that second.
_RULES_A_SECOND = 60_000  # ground rules, over all widths of corridor
_CONFLICTS_A_SECOND = 2000  # in one search


def solutions(
    situation: Situation,
    vehicles: Sequence[str],
    openable: Sequence[Arc],
    deadline: Deadline,
    best: JointSolution | None,
    effort: float,
) -> Iterator[JointSolution]:
    """Yields ever better solutions than `best`, and at last the best again as optimal, if that can be proven.

    It yields nothing if there are too many vehicles, ticks or waypoints for the effort.
    """
    horizon = max(_least_ticks(situation, vehicle, openable) for vehicle in vehicles) + _FIRST_SLACK
    size, conflicts = 0, round(effort * _MOST_CONFLICTS)
    for_any = _conflicts_for_any_plan(deadline)
    while horizon < MAX_HORIZON:
        ticks = max(horizon, situation.end - situation.tick)
        size += len(vehicles) ** 2 * ticks * len(situation.rulebook.waypoints)
        if size > effort * _LARGEST:
            return
        solver = _ground(situation, vehicles, openable, ticks, deadline)
        if best is None and (answer := solver.solve([(_ALL_EXIT, True)], good_enough=_ANY, conflicts=for_any)):
            yield (best := _solution(situation, vehicles, answer.atoms))
        if best is None:
            if solver.solve([(_ALL_EXIT, False)], good_enough=_ANY, conflicts=for_any) is None:
                raise NoPlanError("the vehicles cannot all reach their destinations")
        else:
            answer = solver.solve([(_ALL_EXIT, True)], conflicts=conflicts)
            if answer and answer.cost < _as_counted(situation, best):
                yield (best := _solution(situation, vehicles, answer.atoms))
            if answer and not answer.optimal:
                return
            bound = solver.solve([(_ALL_EXIT, False)], good_enough=_as_counted(situation, best), conflicts=conflicts)
            if bound and bound.cost >= _as_counted(situation, best):
                yield replace(best, optimal=bound.optimal)
                return
        horizon += 2 + horizon // 4


def within_corridors(
    situation: Situation, vehicles: Sequence[str], openable: Sequence[Arc], deadline: Deadline, effort: float
) -> Iterator[JointSolution]:
    """Yields a first solution and perhaps a better one, in which each vehicle exits nearly as soon as it could alone.

    The ticks that each may lose are doubled until there is a solution, or the work for the deadline is done.
    """
    least = {vehicle: _least_ticks(situation, vehicle, openable) for vehicle in vehicles}
    slack, size, rules_left = _FIRST_SLACK, 0, deadline.seconds * _RULES_A_SECOND
    # Twice the slack makes up to twice the rules.
    while 2 * size <= rules_left and max(least.values()) + slack < MAX_HORIZON:
        exit_by = {vehicle: ticks - 1 + slack for vehicle, ticks in least.items()}
        ticks = max(max(exit_by.values()) + 1, situation.end - situation.tick)
        solver = _ground(situation, vehicles, openable, ticks, deadline, exit_by)
        with suppress(OutOfTimeError):  # A wider corridor may be easier.
            if first := solver.solve(good_enough=_ANY, conflicts=_conflicts_for_any_plan(deadline)):
                yield _solution(situation, vehicles, first.atoms)
                with suppress(OutOfTimeError):
                    better = solver.solve(conflicts=round(effort * _MOST_CONFLICTS))
                    if better and better.cost < first.cost:
                        yield _solution(situation, vehicles, better.atoms)
                return
        slack, size, rules_left = 2 * slack, solver.size, rules_left - solver.size
        del solver  # Only one program is in memory at a time.


def _conflicts_for_any_plan(deadline: Deadline) -> int:
    return math.ceil(min(deadline.seconds * _CONFLICTS_A_SECOND, _COUNTABLE))


def _as_counted(situation: Situation, solution: JointSolution) -> tuple[int, ...]:
    """A solution's cost as the solver has it, which counts ticks from the situation's."""
    urgent = sum(situation.players[plan.vehicle].emergency for plan in solution.plans)
    first, opened, rest, moves = solution.cost
    return first - urgent * situation.tick, opened, rest - (len(solution.plans) - urgent) * situation.tick, moves


def _least_ticks(situation: Situation, vehicle: str, openable: Sequence[Arc]) -> int:
    """The ticks that the vehicle needs on an empty road, if as few arcs as possible are opened for it."""
    start, ready = situation.resting_place(vehicle)
    destination = situation.players[vehicle].destination
    closed = dict.fromkeys(openable, True) | dict.fromkeys(situation.usable, False)
    way = best_way(start, destination, closed, in_a_hurry=False)
    if not way and start != destination:
        raise NoPlanError(f"no road leads from {start} to {destination}")
    return ready - situation.tick + len(way) + 1


def _ground(
    situation: Situation,
    vehicles: Sequence[str],
    openable: Sequence[Arc],
    ticks: int,
    deadline: Deadline,
    exit_by: Mapping[str, int] | None = None,
) -> Solver:
    """With `exit_by`, each vehicle has to exit by its tick, and is given only the moves with which it can."""

    def places(*names: str) -> str:
        return ",".join(asp.term(symbol(name)) for name in names)

    edges = situation.rulebook.edges
    facts = [f"_horizon({ticks}). _may({RTA},noop,0..{ticks}).", _COST]
    facts += [f"_openable({places(*arc)}). _may({RTA},addarc({places(*arc)}),0..{ticks})." for arc in openable]
    facts += [f"_scheduled({places(*arc)})." for arc in situation.scheduled("addarc")]
    for vehicle in vehicles:
        destination = situation.players[vehicle].destination
        who = situation.role(vehicle)
        facts.append(f"_planned({who}). _destination({who},{places(destination)}).")
        if exit_by is None:
            facts += [
                f"_distance({places(name, destination)},{n})."
                for name, n in hops(destination, [(b, a) for a, b in edges]).items()
            ]
            facts += corridor(situation, vehicle, ticks + 2 * len(situation.rulebook.waypoints), edges)
        else:
            facts.append(f"_all_exit. _may({who},stay,{exit_by[vehicle]}..{ticks}).")
            facts += corridor(situation, vehicle, exit_by[vehicle], [*situation.usable, *openable])
    # If the authority does not choose, the arcs are grounded once and not for every tick.
    free = [*vehicles, RTA] if openable else vehicles
    excused = referee.excused(situation, vehicles, ticks)
    return unfold(situation, ticks, deadline, "\n".join(facts), free=free, excused=excused, options=_OPTIONS)


def _solution(situation: Situation, vehicles: Sequence[str], atoms: Sequence[Symbol]) -> JointSolution:
    opening = sorted(
        (situation.tick + tick.number, asp.gdl_term(action))
        for who, action, tick in (atom.arguments for atom in atoms)
        if asp.gdl_term(who) == RTA
    )
    return JointSolution.of(situation, [plan_from(situation, vehicle, atoms) for vehicle in vehicles], dict(opening))
