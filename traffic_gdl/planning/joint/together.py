"""One solve in which all the vehicles and the authority choose. It finds the best plan, but only for a few vehicles."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from clingo import Function, Symbol

from traffic_gdl.gdl import asp
from traffic_gdl.gdl.solver import Deadline, Solver
from traffic_gdl.gdl.syntax import symbol
from traffic_gdl.planning import referee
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
# The work for an effort of 1, which takes under a second.
_LARGEST = 10_000  # pairs of vehicles, times ticks, times waypoints, over all horizons
_MOST_CONFLICTS = 2000  # in one search


def solutions(
    situation: Situation,
    vehicles: Sequence[str],
    openable: Sequence[Arc],
    deadline: Deadline,
    best: JointSolution | None,
    effort: float,
) -> Iterator[JointSolution]:
    """Yields ever better solutions than `best`, and at last the best again as optimal, if that can be proven.

    As long as there is no plan at all, only the deadline limits the work.
    """
    horizon = max(_least_ticks(situation, vehicle, openable) for vehicle in vehicles) + _FIRST_SLACK
    size, conflicts = 0, round(effort * _MOST_CONFLICTS)
    while horizon < MAX_HORIZON:
        ticks = max(horizon, situation.end - situation.tick)
        size += len(vehicles) ** 2 * ticks * len(situation.rulebook.waypoints)
        if best and size > effort * _LARGEST:
            return
        excused = referee.excused(situation, vehicles, ticks)
        solver = _ground(situation, vehicles, openable, ticks, excused, deadline)
        if best is None and (answer := solver.solve([(_ALL_EXIT, True)], good_enough=_ANY)):
            yield (best := _solution(situation, vehicles, answer.atoms))
        if best is None:
            if solver.solve([(_ALL_EXIT, False)], good_enough=_ANY) is None:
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


def _as_counted(situation: Situation, solution: JointSolution) -> tuple[int, ...]:
    """A solution's cost as the solver has it, which counts ticks from the situation's."""
    urgent = sum(situation.players[plan.vehicle].emergency for plan in solution.plans)
    first, opened, rest, moves = solution.cost
    return first - urgent * situation.tick, opened, rest - (len(solution.plans) - urgent) * situation.tick, moves


def _least_ticks(situation: Situation, vehicle: str, openable: Sequence[Arc]) -> int:
    """The ticks that the vehicle needs on an empty road, if as few arcs as possible are opened for it."""
    start, ready = situation.resting_place(vehicle)
    destination, usable = situation.players[vehicle].destination, situation.usable
    distances = {start: 0}
    while True:
        for reached, so_far in list(distances.items()):
            for waypoint, more in hops(reached, usable).items():
                distances[waypoint] = min(distances.get(waypoint, MAX_HORIZON), so_far + more)
        if destination in distances:
            return ready - situation.tick + distances[destination] + 1
        opened = sorted(
            ((distances[a] + 1, b) for a, b in openable if a in distances and b not in distances), reverse=True
        )
        if not opened:
            raise NoPlanError(f"no road leads from {start} to {destination}")
        distances |= {waypoint: distance for distance, waypoint in opened}


def _ground(
    situation: Situation,
    vehicles: Sequence[str],
    openable: Sequence[Arc],
    ticks: int,
    excused: Collection[Symbol],
    deadline: Deadline,
) -> Solver:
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
        facts += [
            f"_distance({places(name, destination)},{n})."
            for name, n in hops(destination, [(b, a) for a, b in edges]).items()
        ]
        facts += corridor(situation, vehicle, ticks + 2 * len(situation.rulebook.waypoints))
    return unfold(
        situation, ticks, deadline, "\n".join(facts), free=[*vehicles, RTA], excused=excused, options=_OPTIONS
    )


def _solution(situation: Situation, vehicles: Sequence[str], atoms: Sequence[Symbol]) -> JointSolution:
    opening = sorted(
        (situation.tick + tick.number, asp.gdl_term(action))
        for who, action, tick in (atom.arguments for atom in atoms)
        if asp.gdl_term(who) == RTA
    )
    return JointSolution.of(situation, [plan_from(situation, vehicle, atoms) for vehicle in vehicles], dict(opening))
