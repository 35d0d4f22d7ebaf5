"""Fluents that stay as they are while only certain kinds of move are made, as the rules themselves show.

Most of a traffic state is road. Grounding that once, rather than for every tick, is most of the time saved.
"""

from collections.abc import Collection
from functools import lru_cache

from traffic_gdl.gdl.clauses import Clause, Literal, Predicate, predicate
from traffic_gdl.gdl.game import DOES, NEXT, TRUE, Game
from traffic_gdl.gdl.syntax import arguments, functor, is_variable


@lru_cache(maxsize=64)
def steady_fluents(game: Game, verbs: frozenset[str]) -> frozenset[Predicate]:
    """The kinds of fluent that every move with one of these verbs keeps, and none adds to."""
    fluents = [clause.head[1] for clause in game.clauses if predicate(clause.head) == NEXT]
    fluents += [each.atom[1] for clause in game.clauses for each in clause.body if predicate(each.atom) == TRUE]
    if any(map(is_variable, fluents)):
        return frozenset()
    kept, changed = set[Predicate](), set[Predicate]()
    for clause in game.clauses:
        can_hold = not any(each.positive and _is_never_made(each, verbs) for each in clause.body)
        if predicate(clause.head) == NEXT and can_hold:
            (kept if _only_keeps(clause, verbs) else changed).add(predicate(clause.head[1]))
    return frozenset(kept - changed)


def derives(clause: Clause, kinds: Collection[Predicate]) -> bool:
    return predicate(clause.head) == NEXT and predicate(clause.head[1]) in kinds


def reads(literal: Literal, kinds: Collection[Predicate]) -> bool:
    return predicate(literal.atom) == TRUE and predicate(literal.atom[1]) in kinds


def _is_never_made(literal: Literal, verbs: frozenset[str]) -> bool:
    move = literal.atom[2] if predicate(literal.atom) == DOES else "?any"
    return not is_variable(move) and functor(move) not in verbs


def _only_keeps(clause: Clause, verbs: frozenset[str]) -> bool:
    """Whether a `next` clause carries over every fluent of its kind, and does nothing else."""
    fluent = clause.head[1]
    parts = arguments(fluent)
    conditions = [each for each in clause.body if each.positive or not _is_never_made(each, verbs)]
    is_general = all(map(is_variable, parts)) and len(set(parts)) == len(parts)
    return is_general and conditions == [Literal(("true", fluent), True)]
