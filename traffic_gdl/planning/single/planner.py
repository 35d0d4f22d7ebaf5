"""One vehicle's best plan: the earliest exit, then the fewest moves, then the earliest moves."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass

from clingo import Symbol

from traffic_gdl.gdl import asp
from traffic_gdl.gdl.solver import Deadline
from traffic_gdl.gdl.syntax import symbol
from traffic_gdl.planning import referee
from traffic_gdl.planning.rules.timetable import Openings, Timetable
from traffic_gdl.planning.rules.unfolding import unfold
from traffic_gdl.planning.schedule import MAX_HORIZON
from traffic_gdl.planning.single.search import best_plan
from traffic_gdl.planning.situation import Situation
from traffic_gdl.protocol.plan import Move, Plan
from traffic_gdl.road.graph import Arc, hops, shortest_route

_FIRST_SLACK = 3  # ticks of waiting that the first search allows for
_PATIENCE = 64  # ticks that the last search allows for, beyond all that is planned and scheduled

# The cost is said in terms of the moves left to go, which differs from the plain one only by constants. A solver cannot
# count: this way it proves each tick's best place apart, where otherwise a long queue would take it minutes.
_COST = """
_gone(T) :- _me(V), does(V,exit,T).
_gone(T+1) :- _gone(T), _window(T+1).
:- _window(T), not _window(T+1), not _gone(T).
_beyond(N,T) :- _me(V), true(at(V,B),T), _left(B,N), N > 0, _window(T).
_beyond(N-1,T) :- _beyond(N,T), N > 1.
_extra(W,T) :- _me(V), does(V,go(B),T), _detour(A,B,W), true(at(V,A),T), _window(T).
#minimize { 1@3,T : _window(T), not _gone(T) ; W@2,T : _extra(W,T) }.
#minimize { 1@1,N,T : _beyond(N,T) ; W*(T+1)@1,T : _extra(W,T) }.
#show does(V,M,T) : does(V,M,T), _me(V), M != stay.
"""
_VIA = """
_passed(K+1,T+1) :- _passed(K,T), _via(K,B), _me(V), does(V,go(B),T), _window(T).
_passed(K,T+1) :- _passed(K,T), _window(T).
:- _me(V), does(V,exit,T), _via(K,_), not _passed(K+1,T).
"""
_OPTIONS = ("--opt-strategy=usc",)


class NoPlanError(Exception):
    """The rules leave no way to the destination. The text says why, as far as that is known."""


@dataclass(frozen=True)
class Solution:
    plan: Plan
    optimal: bool

    @property
    def cost(self) -> tuple[int, ...]:
        return self.plan.exit, len(self.plan.moves), sum(move.tick for move in self.plan.moves)


def find_plan(situation: Situation, vehicle: str, *, solid: bool = False) -> Solution:
    """The best plan, or an error that says what is in the way.

    With `solid`, it gives up at once if vehicles with no plan stand in every way, since no rule would let a real one
    through.
    """
    start, destination = situation.resting_place(vehicle)[0], situation.players[vehicle].destination
    if solid and _is_walled_in(situation, vehicle):
        raise NoPlanError(
            f"no plan reaches {destination}{_obstacle(situation, vehicle) or ': vehicles stand in the way'}"
        )
    if solution := best_solution(situation, vehicle, Deadline()):
        return solution
    if (window := _window(situation, vehicle)) is None:
        raise NoPlanError(f"no road leads from {start} to {destination}")
    raise NoPlanError(f"no plan reaches {destination} within {window[1]} ticks{_obstacle(situation, vehicle)}")


def best_solution(situation: Situation, vehicle: str, deadline: Deadline) -> Solution | None:
    """A vehicle's best plan, or None if it has none.

    The best plan under the local rules is the best of all, if it breaks no other. Otherwise the solver searches.
    """
    if (window := _window(situation, vehicle)) is None:
        return None
    first, last = window
    if timetable := Timetable.of(situation, [vehicle], last + 1):
        plan = best_plan(situation, vehicle, Openings(timetable, situation.players[vehicle]), last, deadline)
        if plan is None:
            return None
        if timetable.tables.local.is_whole or referee.check(situation, plan) is None:
            return Solution(plan, optimal=True)
        first = plan.exit - situation.tick
    return _solve(situation, vehicle, first, last, deadline)


def _window(situation: Situation, vehicle: str) -> tuple[int, int] | None:
    """The ticks until a vehicle would exit on an empty road, and until it does at the latest. None if it has no way."""
    if (route := direct_route(situation, vehicle)) is None:
        return None
    first = situation.resting_place(vehicle)[1] - situation.tick + len(route)
    busy = max(situation.end, situation.schedule.end) - situation.tick
    return first, min(max(busy, first) + len(route) + max(_PATIENCE, 4 * situation.schedule.period), MAX_HORIZON - 1)


def _solve(situation: Situation, vehicle: str, first: int, last: int, deadline: Deadline) -> Solution | None:
    """Searches a short window of ticks from the `first` in which it could exit, and longer ones when that fails.

    The earliest exit matters most, so the best plan within any window is the best of all.
    """
    # Each search grounds everyone else's plan again, so the more of those there are, the less a wider window adds.
    slack = _FIRST_SLACK + len(situation.plans) // 4
    excused: set[Symbol] | None = None
    while True:
        horizon = min(first + slack, last)
        if solution := _search(situation, vehicle, horizon, excused or (), deadline):
            return solution
        if excused is None:
            excused = referee.excused(situation, [vehicle], last + 1)
            if excused:
                continue
        if horizon == last:
            return None
        slack *= 4


def _is_walled_in(situation: Situation, vehicle: str) -> bool:
    others = (name for name in situation.positions if name != vehicle and not situation.has_plan(name))
    taken = {situation.resting_place(name)[0] for name in others}
    if not taken or route_along(situation, vehicle, situation.usable) is None:
        return False
    return route_along(situation, vehicle, [(a, b) for a, b in situation.usable if b not in taken]) is None


def corridor(situation: Situation, vehicle: str, horizon: int, links: Sequence[Arc]) -> Iterator[str]:
    """Facts for `unfold` that say where and when the vehicle can be, if it is to exit by `horizon` along these links.

    With all edges as the links, this leaves out only what is physically impossible, so it holds whatever the rules say.
    """
    start, ready = situation.resting_place(vehicle)
    ready -= situation.tick
    me, end = situation.role(vehicle), max(horizon, situation.end - situation.tick)
    to_go = hops(situation.players[vehicle].destination, [(b, a) for a, b in links])
    yield f"_may({me},stay,{ready}..{end}). _may({me},exit,{ready}..{horizon})."
    for waypoint, distance in hops(start, links).items():
        place, latest = asp.term(symbol(waypoint)), horizon - to_go.get(waypoint, MAX_HORIZON)
        if ready + distance <= latest:
            yield f"_may({me},go({place}),{ready + max(distance - 1, 0)}..{latest - 1})."
            yield f"_astray(at({me},{place}),{latest + 1})."


def plan_from(situation: Situation, vehicle: str, actions: Iterable[Symbol]) -> Plan:
    """The vehicle's new plan, from the `does` atoms of an answer."""
    moves, exit_tick, ready = [], -1, situation.resting_place(vehicle)[1]
    for who, action, offset in (atom.arguments for atom in actions):
        tick, move = situation.tick + offset.number, asp.gdl_term(action)
        if asp.gdl_term(who) == situation.players[vehicle].role and tick >= ready:
            if move == "exit":
                exit_tick = tick
            else:
                moves.append(Move(tick, situation.rulebook.name(move[1])))
    return Plan(vehicle, tuple(sorted(moves, key=lambda move: move.tick)), exit_tick)


def _search(
    situation: Situation, vehicle: str, horizon: int, excused: Collection[Symbol], deadline: Deadline
) -> Solution | None:
    # The others' plans are followed to their end, since a rule may look back on what this vehicle did.
    ticks = max(horizon + 1, situation.end - situation.tick)
    within = corridor(situation, vehicle, horizon, situation.rulebook.edges)
    program = "\n".join([*within, *_goal(situation, vehicle, horizon)])
    answer = unfold(situation, ticks, deadline, program, free=[vehicle], excused=excused, options=_OPTIONS).solve()
    return Solution(plan_from(situation, vehicle, answer.atoms), answer.optimal) if answer else None


def _goal(situation: Situation, vehicle: str, horizon: int) -> Iterator[str]:
    me, destination = situation.role(vehicle), situation.players[vehicle].destination
    (start, ready), edges = situation.resting_place(vehicle), situation.rulebook.edges
    ready -= situation.tick
    backwards = [(b, a) for a, b in edges]
    least = hops(destination, backwards)
    near = {name for name, gone in hops(start, edges).items() if ready + gone + least.get(name, MAX_HORIZON) <= horizon}
    left = least | hops(destination, [(b, a) for a, b in situation.usable])
    places = {name: asp.term(symbol(name)) for name in sorted(near)}
    yield f"_me({me}). _window({ready}..{horizon}). {_COST}"
    if via := situation.players[vehicle].via:
        yield f"_passed(0,{ready}). {_VIA}"
        yield from (f"_via({number},{asp.term(symbol(name))})." for number, name in enumerate(via))
    yield from (f"_left({place},{left[name]})." for name, place in places.items())
    for a, b in edges:
        if a in near and b in near and (detour := 1 + left[b] - left[a]):
            yield f"_detour({places[a]},{places[b]},{detour})."


def route_along(situation: Situation, vehicle: str, links: Sequence[Arc]) -> list[str] | None:
    """The shortest way along these links for the rest of a vehicle's trip, from where it comes to stand."""
    player = situation.players[vehicle]
    return shortest_route(situation.resting_place(vehicle)[0], player.destination, links, player.via)


def direct_route(situation: Situation, vehicle: str) -> list[str] | None:
    """The waypoints that a vehicle would go to on an empty road, or None if not even the edges lead there."""
    for links in (situation.usable, situation.rulebook.edges):
        if (route := route_along(situation, vehicle, links)) is not None:
            return route[1:]
    return None


def _obstacle(situation: Situation, vehicle: str) -> str:
    """What stands in the way of the shortest route, driven when all other plans are over."""
    if route_along(situation, vehicle, situation.usable) is None:
        via = "".join(f" via {name}" for name in situation.players[vehicle].via[:1])
        return f": no open arcs lead there from {situation.resting_place(vehicle)[0]}{via}"
    route = direct_route(situation, vehicle) or []
    plan = Plan(vehicle, tuple(Move(0, waypoint) for waypoint in route), 0).not_before(situation.end)
    objection = referee.check(situation, plan)
    return f"; on the shortest route, {objection.reason}" if objection else ""
