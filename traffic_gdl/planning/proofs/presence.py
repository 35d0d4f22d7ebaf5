"""Vehicles that come into the game and leave it, as part of the program that `Plays` makes.

A vehicle is in the game from when it joins until some time after it exits. Only then does it move, and only then do
the rules know its role, kind, size and destination. Rule files are read in lower case, so the names here are free.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from traffic_gdl.gdl import asp
from traffic_gdl.gdl.clauses import Predicate
from traffic_gdl.gdl.game import Game
from traffic_gdl.gdl.states import State
from traffic_gdl.gdl.syntax import Rule, Term, arguments, functor, symbol
from traffic_gdl.planning.offline_planning import Entrant
from traffic_gdl.planning.rules.vocabulary import AT, TRAITS
from traffic_gdl.planning.schedule import RTA
from traffic_gdl.planning.situation import Situation

INITIAL = Predicate("Initial", 1)
"""What `init` would give for the vehicles that are in the game."""
_PLAYING, _GIVEN = "Playing", "Given"


@dataclass(frozen=True)
class Latecomer:
    """A role that may come into the game once, in any tick in which its start is free."""

    role: str
    choices: tuple[Entrant, ...]
    """The vehicles of which it may be any one. One whose tick is 0 may be there from the first."""


def playing(role: Term) -> str:
    """In ASP, the fluent that says that a role is in the game."""
    return asp.term((_PLAYING, role))


@lru_cache(maxsize=16)
def with_presence(game: Game) -> Game:
    """The same game, in which a vehicle's traits hold only while it is playing."""
    rules = [
        replace(rule, head=(INITIAL.name, *arguments(rule.head))) if functor(rule.head) == "init" else rule
        for rule in game.rules
    ]
    for name, arity in sorted(TRAITS):
        trait = (name, "?v", "?x")[: arity + 1]
        rules.append(Rule(trait, ((_GIVEN, trait), ("true", (_PLAYING, "?v"))), __name__, 0, ""))
    return Game(rules)


def first_state(situation: Situation) -> State:
    return situation.state | {(_PLAYING, role) for role in situation.names}


def situation_in(everyone: Situation, state: State) -> Situation:
    """The situation that a state of such a game stands for. `everyone` has all that may be playing."""
    players = {name: each for name, each in everyone.players.items() if (_PLAYING, each.role) in state}
    return replace(everyone, players=players, state=frozenset(each for each in state if functor(each) != _PLAYING))


def coming_and_going(situation: Situation, latecomers: Sequence[Latecomer]) -> str:
    """The rules by which `true` follows from `_next`, and from who joins and leaves."""
    game = situation.rulebook.game
    lines = [
        _own_facts(situation),
        f"{{ _joins(V,T) }} :- _choice(V,_,_), _turn(T), T > 0, not true({playing('?v')},T-1).",
        ":- _choice(V,_,_), 2 { _joins(V,T) }.",
        f"true({playing('?v')},T) :- _joins(V,T).",
        "true(at(V,B),T) :- _joins(V,T), _is(V,C), _choice(V,C,B).",
        ":- _joins(V,T), _is(V,C), _choice(V,C,B), true(at(W,B),T), W != V.",
        f"_next({playing('?v')},T) :- true({playing('?v')},T), _turn(T), T < maxTime.",
        "{ _leaves(V,T) } :- _next(exited(V),T), _role(V).",
        "true(F,T+1) :- _next(F,T), not _dropped(F,T).",
        *(f"_dropped({fluent},T) :- _next({fluent},T), _leaves(V,T)." for fluent in _fluents_about_v(game)),
    ]
    for each in latecomers:
        role = asp.term(each.role)
        lines.append(f"1 {{ _is({role},C) : _choice({role},C,_) }} 1." if each.choices[1:] else f"_is({role},0).")
        for number, entrant in enumerate(each.choices):
            lines.append(f"_choice({role},{number},{asp.term(symbol(entrant.start))}).")
            lines += [f"{_given(fact)} :- _is({role},{number})." for fact in _traits(each.role, entrant)]
    if INITIAL in with_presence(game).temporal:
        lines.append(f"_initial(F,T) :- {asp.atom(with_presence(game), (INITIAL.name, '?f'))}.")
        lines.append("true(F,T) :- _initial(F,T), not _initial(F,T-1), _joins(_,T).")
    return "\n".join(lines)


def joining_at_first(latecomers: Sequence[Latecomer]) -> str:
    """Lets those that are due in tick 0 be there then."""
    return "".join(
        f"{{ _joins({asp.term(each.role)},0) }} :- _is({asp.term(each.role)},{number})."
        for each in latecomers
        for number, entrant in enumerate(each.choices)
        if entrant.tick == 0
    )


def all_at_once(situation: Situation, latecomers: Sequence[Latecomer]) -> str:
    """As if each latecomer were there in tick 0, as every one of its choices. Whatever can ever hold then follows."""
    lines = [_own_facts(situation)]
    for each in latecomers:
        for entrant in each.choices:
            lines += [f"{_given(fact)}." for fact in _traits(each.role, entrant)]
            lines.append(asp.state([(_PLAYING, each.role), (AT.name, each.role, symbol(entrant.start))], 0))
    game = with_presence(situation.rulebook.game)
    if INITIAL in game.temporal:
        lines.append(f"true(F,0) :- {asp.atom(game, (INITIAL.name, '?f'))}, @is_short(F) = 1.")
    return "\n".join(lines)


def absence_lemma(game: Game) -> str:
    """That nothing is remembered of a vehicle which is not playing."""
    return "".join(
        f"_violated(_absent({number}),T) :- true({fluent},T), _role(V), _turn(T), not true({playing('?v')},T)."
        for number, fluent in enumerate(_fluents_about_v(game))
    )


def _given(trait: Term) -> str:
    """In ASP, the fact that a role has a trait whenever it is in the game."""
    return asp.term((_GIVEN, trait))


def _own_facts(situation: Situation) -> str:
    traits = [("role", RTA), *(fact for player in situation.players.values() for fact in player.facts())]
    return "".join(f"{_given(fact)}." for fact in traits) + f"_role(V) :- {_given(('role', '?v'))}."


def _traits(role: str, entrant: Entrant) -> Iterable[Term]:
    return replace(entrant.player, role=role).facts()


def _fluents_about_v(game: Game) -> Iterator[str]:
    """ASP patterns for the fluents that are dropped when the vehicle `V` leaves."""
    yield playing("?v")
    for kind, place in sorted(game.role_places):
        if game.setting(kind):
            yield asp.term((kind.name, *("?v" if index == place else f"?x{index}" for index in range(kind.arity))))
