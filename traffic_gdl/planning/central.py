"""The traffic authority plans for several vehicles at once, and may open arcs for an emergency.

The cost is the paper's, most important first: when the emergency vehicles exit, how many arcs are
opened, when the others exit, and how many moves those make.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from clingo import Function, Symbol

from traffic_gdl.gdl import asp
from traffic_gdl.gdl.solver import Deadline, OutOfTimeError, Solver
from traffic_gdl.gdl.syntax import Term, symbol
from traffic_gdl.planning import referee
from traffic_gdl.planning.plan import MAX_HORIZON, RTA, Plan, arc_of
from traffic_gdl.planning.planner import NoPlanError, corridor, plan_from
from traffic_gdl.planning.situation import Situation
from traffic_gdl.planning.unfolding import unfold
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


@dataclass(frozen=True)
class JointSolution:
    plans: tuple[Plan, ...]
    opening: dict[int, Term]
    """The authority's `addarc` actions, by tick."""
    closing: dict[int, Term]
    """The `delarc` actions that undo them."""
    cost: tuple[int, ...]
    optimal: bool
    """Whether it is proven that no plan, however long, costs less."""

    def applied_to(self, situation: Situation) -> Situation:
        """The situation with the authority's part of the solution, and none of the vehicles'."""
        return replace(situation, schedule=situation.schedule.adding(self.opening | self.closing))


def find_joint_plan(
    situation: Situation, vehicles: Sequence[str], budget: float, barred: Collection[Arc] = ()
) -> JointSolution:
    """The best that `budget` seconds find. Arcs are opened only if one of the vehicles is an emergency vehicle."""
    deadline, openable = Deadline(budget), _openable(situation, vehicles, barred)
    horizon = max(_least_ticks(situation, vehicle, openable) for vehicle in vehicles) + _FIRST_SLACK
    best: JointSolution | None = None
    least: tuple[float, ...] = (math.inf,)
    try:
        while horizon < MAX_HORIZON:
            excused = referee.excused(situation, vehicles, max(horizon, situation.end - situation.tick))
            solver = _ground(situation, vehicles, openable, horizon, excused, deadline)
            if (answer := solver.solve([(_ALL_EXIT, True)])) and answer.cost < least:
                best, least = _solution(situation, vehicles, answer.atoms), answer.cost
            bound = solver.solve([(_ALL_EXIT, False)], good_enough=least)
            if bound is None:
                raise NoPlanError("the vehicles cannot all reach their destinations")
            if best and bound.optimal and bound.cost >= least:
                return replace(best, optimal=True)
            horizon += 2 + horizon // 4
    except OutOfTimeError:
        pass
    if best is None:
        raise NoPlanError(f"no plan for all vehicles was found within {budget:g} s; there may be none")
    return best


def able_to_arrive(situation: Situation, vehicles: Sequence[str], barred: Collection[Arc]) -> list[str]:
    """Those of the vehicles for which a joint plan could exist, given the ones that stand and take no part."""
    able = list(vehicles)
    while True:
        outside = (name for name in situation.positions if name not in able and not situation.has_plan(name))
        taken = {situation.resting_place(name)[0] for name in outside}
        links = [*situation.arcs, *situation.scheduled("addarc"), *_openable(situation, able, barred)]
        links = [(a, b) for a, b in links if b not in taken]
        found = [v for v in able if situation.players[v].destination in hops(situation.resting_place(v)[0], links)]
        if found == able:
            return able
        able = found


def _least_ticks(situation: Situation, vehicle: str, openable: Sequence[Arc]) -> int:
    """The ticks that the vehicle needs on an empty road, if as few arcs as possible are opened for it."""
    start, ready = situation.resting_place(vehicle)
    destination, usable = situation.players[vehicle].destination, [*situation.arcs, *situation.scheduled("addarc")]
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


def _openable(situation: Situation, vehicles: Sequence[str], barred: Collection[Arc]) -> list[Arc]:
    """An arc that the schedule switches is left to it, since opening it would make a later action illegal."""
    if not any(situation.players[name].emergency for name in vehicles):
        return []
    switched = set(situation.scheduled("addarc", "delarc"))
    taken = {*situation.arcs, *switched, *barred}
    return [edge for edge in situation.rulebook.edges if edge not in taken]


def _ground(
    situation: Situation,
    vehicles: Sequence[str],
    openable: Sequence[Arc],
    horizon: int,
    excused: Collection[Symbol],
    deadline: Deadline,
) -> Solver:
    def places(*names: str) -> str:
        return ",".join(asp.term(symbol(name)) for name in names)

    ticks, edges = max(horizon, situation.end - situation.tick), situation.rulebook.edges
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
    plans = tuple(plan_from(situation, vehicle, atoms) for vehicle in vehicles)
    opening = dict(
        sorted(
            (situation.tick + tick.number, asp.gdl_term(action))
            for who, action, tick in (atom.arguments for atom in atoms)
            if asp.gdl_term(who) == RTA
        )
    )
    closing: dict[int, Term] = {}
    tick = situation.continued(*plans).end
    for action in opening.values():
        tick = situation.schedule.next_free(tick)
        closing[tick], tick = ("delarc", *arc_of(action)), tick + 1
    urgent = [plan for plan in plans if situation.players[plan.vehicle].emergency]
    others = [plan for plan in plans if plan not in urgent]
    cost = (
        sum(plan.exit for plan in urgent),
        len(opening),
        sum(plan.exit for plan in others),
        sum(len(plan.moves) for plan in others),
    )
    return JointSolution(plans, opening, closing, cost, optimal=False)
