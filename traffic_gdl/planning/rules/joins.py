"""Grounds a rule about a crowd one condition after another.

Left to itself, clingo may pair every vehicle with every other before it looks at where they are, or even every three.
"""

from collections.abc import Iterator
from dataclasses import replace

from traffic_gdl.gdl import asp
from traffic_gdl.gdl.clauses import Clause, Literal, predicate
from traffic_gdl.gdl.game import Game
from traffic_gdl.gdl.syntax import variables
from traffic_gdl.planning.rules.vocabulary import TRAITS


def in_stages(game: Game, clause: Clause, head: str, label: str) -> Iterator[str]:
    """Rules that derive the head just where the clause's body holds. `label` is a term that no other such call has."""
    left, done = [literal for literal in clause.body if literal.binds], list[Literal]()
    bound, so_far = dict[str, None](), list[str]()
    while left:
        done.append(literal := max(left, key=lambda each: _narrowness(each, bound)))
        left.remove(literal)
        bound |= dict.fromkeys(variables(literal.atom))
        stage = f"_stage({','.join([label, str(len(done)), *map(asp.term, bound)])})"
        watched = asp.watch(replace(clause, body=tuple(done)))
        yield asp.rule(game, replace(clause, body=(literal,)), head=stage, extra=[*so_far, *watched])
        so_far = [stage]
    rest = tuple(literal for literal in clause.body if not literal.binds)
    yield asp.rule(game, replace(clause, body=rest), head=head, extra=so_far)


def _narrowness(literal: Literal, bound: dict[str, None]) -> tuple[bool, int]:
    """Ranks a condition for joining next: a mere test comes first, and then the one that most is known of.

    A trait alone singles nobody out, so only its vehicle counts as known.
    """
    names = set(variables(literal.atom))
    telling = set(variables(literal.atom[1])) if predicate(literal.atom) in TRAITS else names
    return names <= bound.keys(), len(telling & bound.keys())
