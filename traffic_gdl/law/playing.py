"""Evaluates the law on traffic that is given tick by tick, as it was driven or is foreseen.

Unlike in the game, places do not follow from moves. In one tick a slow vehicle may be under way and do nothing, and a
fast one may make two moves. Vehicles come and go, so what the scenario says of them holds for a tick at a time.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from traffic_gdl.gdl import asp, states
from traffic_gdl.gdl.clauses import Clause, Predicate, predicate
from traffic_gdl.gdl.game import INIT, NEXT, Game
from traffic_gdl.gdl.solver import Deadline, Solver
from traffic_gdl.gdl.states import State
from traffic_gdl.gdl.syntax import Rule, Term, arguments, functor, parse, show, symbol
from traffic_gdl.law.constraints import OBSERVED, Constraint
from traffic_gdl.law.duties import FORMS, MUST_LET_CROSS, Duty, figure_of
from traffic_gdl.law.law import SET_UP, Law, read_by
from traffic_gdl.planning.rules.rulebook import short_place
from traffic_gdl.planning.rules.vocabulary import AT, BEYOND_THE_GAME, TRAITS, WILL_DRIVE
from traffic_gdl.planning.schedule import RTA
from traffic_gdl.protocol.plan import Player
from traffic_gdl.road.graph import Arc

_MARK = asp.term((SET_UP, "?f"))
_FRAME = f"""
true(F,T) :- _road(F,K), _road_at(K,T).
true(F,T) :- _carried(F,T), not _forgotten(F,T).
true(F,T) :- _init(F,T), not _carried({_MARK},T).
_carried({_MARK},T+1) :- _init(F,T).
#show.
#show _broken/4. #show _duty/3.
"""


class Actor(NamedTuple):
    """One vehicle in one tick."""

    player: Player
    at: str
    """The waypoint that it has last set out for."""
    moves: tuple[Arc, ...] = ()
    """The arcs that it begins."""
    stays: bool = False
    ahead: Collection[Arc] = ()
    """The rest of its route."""
    exits: bool = False


class Moment(NamedTuple):
    """One tick."""

    road: State
    """Has the open arcs and the priorities, and may have more."""
    passing: frozenset[Term]
    """The facts about periods and signals."""
    actors: Sequence[Actor]
    left: Collection[str] = ()
    """The roles that have been given up since the tick before. What is remembered of them is dropped."""
    action: Term = "noop"
    """That of the traffic authority."""


class Breach(NamedTuple):
    rule: Rule
    movers: frozenset[str]
    others: frozenset[str]

    @property
    def vehicles(self) -> frozenset[str]:
        return self.movers | self.others


class Outcome(NamedTuple):
    """What the law says of one tick."""

    breaches: list[Breach]
    duties: list[Duty]
    faults: dict[str, str]
    """For each vehicle with a duty that makes no sense, what is wrong with that."""
    memory: set[Term]
    """For the next tick."""


Play = tuple[Collection[Term], Sequence[Moment]]
"""The memory before the first tick, and the ticks."""


def play(
    law: Law, plays: Sequence[Play], *, constraints: Sequence[Constraint] = (), with_duties: bool = False
) -> list[list[Outcome]]:
    """The outcome of each tick of each play. All are evaluated in one grounding.

    If only constraints are asked about, the memory is only as much as they read.
    """
    rules, read = _rules(law, tuple(constraints), with_duties)
    lines, roads, moments, tick = [rules], dict[State, int](), {}, 0
    for memory, ticks in plays:
        lines += [f"_carried({asp.term(fluent)},{tick})." for fluent in memory if _kind(fluent) in read]
        for moment in ticks:
            road = roads.setdefault(states.of_kinds(moment.road, read.intersection(OBSERVED) - {AT}), len(roads))
            lines += [f"_time({tick}). _road_at({road},{tick}).", *_facts(law, read, moment, tick)]
            moments[tick], tick = moment, tick + 1
        tick += 1
    lines += [_road_facts(road, number) for road, number in roads.items()]
    outcomes = {tick: Outcome([], [], {}, set()) for tick in moments}
    atoms = Solver(law.game, "\n".join(lines), Deadline()).consequences()
    for atom in sorted(atoms, key=str):
        *parts, when = atom.arguments
        outcome, moment = outcomes[when.number], moments[when.number]
        if atom.name == "_memory":
            outcome.memory.add(asp.gdl_term(parts[0]))
            continue
        names: dict[Term, str] = {each.player.role: each.player.vehicle for each in moment.actors}
        rule, found = law.game.rules[parts[0].number], [asp.gdl_term(part) for part in parts[1:]]
        if atom.name == "_broken":
            movers, others = (frozenset(names[role] for role in arguments(each) if role in names) for each in found)
            outcome.breaches.append(Breach(rule, movers, others - movers))
        else:
            _add_duty(law, outcome, rule, found[0], names)
    in_order = iter(outcomes.values())
    return [[next(in_order) for _ in ticks] for _, ticks in plays]


def _add_duty(law: Law, outcome: Outcome, rule: Rule, term: Term, names: Mapping[Term, str]) -> None:
    """One about a vehicle or a place that is not there is owed by nobody."""
    parts = dict(zip(map(show, arguments(FORMS[predicate(term)])), arguments(term), strict=True))
    roles, places = ([parts.pop(key) for key in keys if key in parts] for keys in (("?v", "?w"), ("?a", "?b", "?x")))
    spelt = _crossings(law) if functor(term) == MUST_LET_CROSS else _waypoints(law)
    if not (names.keys() >= set(roles) and spelt.keys() >= set(places)) or len(set(roles)) < len(roles):
        return
    vehicle, other = [*(names[role] for role in roles), "", ""][:2]
    try:
        figure = figure_of(functor(term), *parts.values()) if parts else 0.0
    except ValueError as error:
        outcome.faults[vehicle] = f"{short_place(rule)}: {error}"
        return
    outcome.duties.append(Duty(functor(term), rule, vehicle, other, tuple(spelt[each] for each in places), figure))


@lru_cache(maxsize=4)
def _waypoints(law: Law) -> dict[Term, str]:
    return {symbol(name): name for name in law.road.waypoints}


def _crossings(law: Law) -> dict[Term, str]:
    return {symbol(name): name for name in law.road.crossings}


def _kind(fluent: Term) -> Predicate:
    return predicate(fluent[1] if functor(fluent) == SET_UP else fluent)


def _facts(law: Law, read: Collection[Predicate], moment: Moment, tick: int) -> Iterator[str]:
    given: list[Term] = [("role", RTA), *(each for each in moment.passing if predicate(each) not in law.game.defined)]
    has_routes = WILL_DRIVE in read and WILL_DRIVE not in law.game.defined
    yield f"does({RTA},{asp.term(moment.action)},{tick})."
    for actor in moment.actors:
        role = actor.player.role
        given += [fact for fact in actor.player.facts() if predicate(fact) in read]
        given += [(WILL_DRIVE.name, role, symbol(a), symbol(b)) for a, b in actor.ahead] if has_routes else []
        moves: list[Term] = [("go", symbol(end)) for _, end in actor.moves]
        moves += ["exit"] if actor.exits else ["stay"] if actor.stays and not moves else []
        yield from (f"does({asp.term(role)},{asp.term(move)},{tick})." for move in moves)
        for place in {start for start, _ in actor.moves} or {actor.at}:
            yield f"true({asp.term(('at', role, symbol(place)))},{tick})."
    yield from (f"true({asp.term(('%given', fact))},{tick})." for fact in given)
    yield from (f"_left({asp.term(role)},{tick})." for role in moment.left)


@lru_cache(maxsize=16)
def _road_facts(road: State, number: int) -> str:
    return "".join(f"_road({asp.term(fluent)},{number}).\n" for fluent in road)


@lru_cache(maxsize=16)
def _rules(law: Law, constraints: tuple[Constraint, ...], with_duties: bool) -> tuple[str, set[Predicate]]:
    """The program, and what it reads or remembers."""
    game, duties = _with_passing_facts(law.game), law.duties if with_duties else []
    asked = [*duties, *(each.clause for each in constraints)]
    helpers = law.behind(asked) if constraints and not with_duties else law.helpers
    remembered = {predicate(clause.head[1]) for clause in helpers if predicate(clause.head) in (INIT, NEXT)}
    read = read_by([*asked, *helpers]) | remembered
    lines = [law.rulebook.program(*read), _FRAME]
    for each in constraints:
        movers, others = (asp.term(("of", RTA, *roles)) for roles in (each.movers, each.others))
        lines.append(_rule(game, each.clause, f"_broken({each.clause.number},{movers},{others},T)"))
    lines += [_rule(game, clause, f"_duty({clause.number},{asp.term(clause.head)},T)") for clause in duties]
    for clause in (*helpers, *game.clauses[len(law.game.clauses) :]):
        kind = predicate(clause.head)
        if kind not in (INIT, NEXT):
            lines.append(asp.rule(game, clause, extra=asp.watch(clause)))
        else:
            fluent = asp.term(clause.head[1])
            lines.append(_rule(game, clause, f"_init({fluent},T)" if kind == INIT else f"_carried({fluent},T+1)"))
    for kind in sorted(remembered):
        fluent = asp.term((kind.name, *(f"?x{n}" for n in range(kind.arity))))
        for n in (n for n in range(kind.arity) if (kind, n) in law.game.role_places):
            lines.append(f"_forgotten({fluent},T) :- _carried({fluent},T), _left(X{n},T).")
    lines += ["_memory(F,T) :- _carried(F,T+1), _time(T). #show _memory/2."] if remembered else []
    return "\n".join(lines), read


def _rule(game: Game, clause: Clause, head: str) -> str:
    return asp.rule(game, clause, head=head, extra=[*asp.watch(clause), "_time(T)"])


@lru_cache(maxsize=4)
def _with_passing_facts(game: Game) -> Game:
    """The rules, with a way for each fact about vehicles, periods and signals to hold in some ticks only."""
    kinds = sorted(TRAITS | (set(BEYOND_THE_GAME) - game.defined))
    forms = (show((kind.name, *(f"?x{n}" for n in range(kind.arity)))) for kind in kinds)
    return Game([*game.rules, *parse(" ".join(f"(<= {form} (true (%given {form})))" for form in forms), __name__)])
