"""Whether vehicles get anywhere. An authority that closed every arc would stop them all, so here it plays fair."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from traffic_gdl.gdl import asp, states
from traffic_gdl.gdl.game import FALSE, LEGAL, NEXT
from traffic_gdl.gdl.solver import Deadline, OutOfTimeError
from traffic_gdl.gdl.states import JointMove, State
from traffic_gdl.gdl.syntax import Term, functor, symbol
from traffic_gdl.planning.offline_planning import Entrant
from traffic_gdl.planning.proofs.invariants import inductive, search
from traffic_gdl.planning.proofs.plays import Plays
from traffic_gdl.planning.proofs.presence import playing, situation_in
from traffic_gdl.planning.proofs.result import Finding, PlayedTick
from traffic_gdl.planning.rules.rulebook import fact
from traffic_gdl.planning.schedule import RTA, Schedule
from traffic_gdl.planning.single.planner import NoPlanError, find_plan
from traffic_gdl.planning.situation import Situation
from traffic_gdl.road.graph import Arc, hops

DEADLOCK_FREE, DESTINATIONS_REACHABLE = "deadlock_free", "destinations_reachable"

# Each move that a vehicle could make alone is tried in a copy of the last state, at a tick of its own.
_STUCK = f"""
_probe(V,exit) :- _role(V), V != {RTA}.
_probe(V,go(B)) :- _on_course(V,B).
_time((V,M)) :- _probe(V,M).
true(F,(V,M)) :- _probe(V,M), true(F,maxTime).
does(V,M,(V,M)) :- _probe(V,M).
does(W,stay,(V,M)) :- _probe(V,M), true({playing("?w")},maxTime), W != V, W != {RTA}.
does({RTA},noop,(V,M)) :- _probe(V,M).
_forbidden((V,M)) :- _probe(V,M), does(R,N,(V,M)), not legal(R,N,(V,M)).
_can_move :- _probe(V,M), true({playing("?v")},maxTime), not _forbidden((V,M)).
_violated({DEADLOCK_FREE},maxTime) :- true(at(_,_),maxTime), not _can_move.
"""
_LONGEST_WAIT = 1000  # ticks


def deadlock_free(plays: Plays, arcs: list[Arc], depth: int, seconds: float) -> Finding:
    """Checks that no deadlock can be reached, searching to `depth` ticks.

    All `arcs` are open, and no vehicle takes a turn from which they do not lead to its destination.
    """
    situation, backwards, courses = plays.everyone, [(b, a) for a, b in arcs], []
    for name, player in situation.players.items():
        on_course = hops(player.destination, backwards)
        for waypoint in situation.rulebook.waypoints:
            place = asp.term(symbol(waypoint))
            courses.append(
                f"_on_course({situation.role(name)},{place})."
                if waypoint in on_course
                else f"_barred({situation.role(name)},go({place}))."
            )
    opened = replace(situation, state=situation.state | {fact("arc", *arc) for arc in arcs}, schedule=Schedule())
    plays = Plays(replace(opened, players=plays.situation.players), plays.latecomers, True, "".join(courses))
    deadline = Deadline(seconds)

    def is_deadlock(state: State) -> bool:
        """Whether no vehicle can ever move again. Those that cannot move alone may yet do so together, or later."""
        now, seen = situation_in(opened, state), set()
        while now.state not in seen:
            seen.add(now.state)
            moving = replace(plays, situation=now, latecomers=()).from_start(
                0, deadline, f":- 0 {{ does(R,M,0) : R != {RTA}, M != stay }} 0."
            )
            if moving.solve() or len(seen) > _LONGEST_WAIT:
                return False
            now = now.advanced()
        return True

    found = inductive(plays, [DEADLOCK_FREE], Deadline(seconds / 2), _STUCK)
    return (found or search([plays], [DEADLOCK_FREE], depth, deadline, program=_STUCK, is_real=is_deadlock))[
        DEADLOCK_FREE
    ]


def destinations_reachable(situation: Situation, entrants: Sequence[Entrant], seconds: float) -> Finding:
    """Checks that each vehicle, alone and under the schedule, can reach its destination from when it is due.

    `situation` is the empty road, and the entrants come by their ticks. With an emergency vehicle among them, every
    edge may be opened.
    """
    if any(each.player.emergency for each in entrants):
        switched = situation.scheduled("addarc", "delarc")
        edges = {fact("arc", *edge) for edge in situation.rulebook.edges if edge not in switched}
        situation = replace(situation, state=situation.state | edges)
    deadline, tried = Deadline(seconds), set()
    for entrant in entrants:
        name = entrant.player.vehicle
        try:
            situation = _waited(situation, entrant.tick, deadline)
            alone = situation.joined(entrant.player, entrant.start)
            case = replace(alone.players[name], vehicle=""), alone.state, _phase(alone.schedule, alone.tick)
            if case not in tried and not _has_plan(alone, name, deadline):
                reason = f"{name} cannot get from {entrant.start} to {entrant.player.destination}, even alone"
                return Finding(False, reason, (PlayedTick(alone.tick, alone.positions, {}),))
            tried.add(case)
        except OutOfTimeError:
            return Finding(None, f"not proven: no plan was found for {name}, and not all of its states were tried")
    return Finding(True, "each vehicle has a plan when it is alone")


def _waited(situation: Situation, tick: int, deadline: Deadline) -> Situation:
    while deadline.left():
        if situation.tick >= tick:
            return situation
        situation = situation.advanced()
    raise deadline.missed()


def _phase(schedule: Schedule, tick: int) -> int:
    """The same for two ticks from which the schedule goes on alike."""
    return tick if tick < schedule.end else -1 - tick % (schedule.period or 1)


def _has_plan(alone: Situation, vehicle: str, deadline: Deadline) -> bool:
    """Whether a lone vehicle can arrive. A plan proves that it can. That it cannot takes a visit to every state."""
    try:
        find_plan(alone, vehicle)
    except NoPlanError:
        pass
    else:
        return True
    schedule, game, facts = alone.schedule, alone.rulebook.game, alone.facts(LEGAL, NEXT, FALSE)
    seen, layer, tick = set[tuple[State, int]](), {alone.state}, alone.tick
    while layer:
        if not deadline.left():
            raise deadline.missed()
        phase = _phase(schedule, tick)
        fresh = [state for state in layer if (state, phase) not in seen]
        seen.update((state, phase) for state in fresh)
        cases = [(state, move) for state in fresh for move in _moves(replace(alone, state=state, tick=tick), vehicle)]
        layer, tick = set(), tick + 1
        for (_, move), found in zip(
            cases, states.ask(game, [LEGAL, NEXT, FALSE], cases, facts, tried=True), strict=True
        ):
            if "false" not in found and all(("legal", *pair) in found for pair in move.items()):
                if "exit" in move.values():
                    return True
                layer.add(frozenset(atom[1] for atom in found if functor(atom) == "next"))
    return False


def _moves(alone: Situation, vehicle: str) -> Iterator[JointMove]:
    own: list[Term] = [fact("go", b) for a, b in alone.rulebook.edges if a == alone.positions.get(vehicle)]
    return ({alone.players[vehicle].role: move, RTA: alone.schedule.at(alone.tick)} for move in ("stay", "exit", *own))
