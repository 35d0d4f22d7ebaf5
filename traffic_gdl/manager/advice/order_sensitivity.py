"""Whether the rules leave it open which of two vehicles goes first.

The constraints that ship only keep two vehicles from doing certain things in the same tick, so either may go first.
Any other rule about two vehicles, or about the past, may mean that it matters who does.
"""

from functools import cache, lru_cache

from traffic_gdl import shipped
from traffic_gdl.gdl.clauses import Clause, Literal, Predicate, predicate
from traffic_gdl.gdl.game import DOES, FALSE, LEGAL, TRUE, Game
from traffic_gdl.gdl.syntax import Term, arguments, functor, parse
from traffic_gdl.planning.schedule import RTA
from traffic_gdl.planning.situation import SERVED_BEFORE


@lru_cache(maxsize=4)
def order_is_free(game: Game) -> bool:
    return all(len(_subjects(game, clause, frozenset())) < 2 for clause in _own(game, LEGAL, FALSE))


@lru_cache(maxsize=4)
def has_own_ranks(game: Game) -> bool:
    """Whether any but an emergency vehicle may be served out of turn."""
    return bool(_own(game, SERVED_BEFORE))


def _own(game: Game, *goals: Predicate) -> list[Clause]:
    return [clause for clause in game.clauses_for(*goals) if (clause.head, clause.body) not in _standard()]


@cache
def _standard() -> frozenset[tuple[Term, tuple[Literal, ...]]]:
    path = shipped.ROOT / "config" / "rules" / "standard.kif"
    game = Game(parse(path.read_text(encoding="utf-8"), str(path)))
    return frozenset((clause.head, clause.body) for clause in game.clauses)


def _subjects(game: Game, clause: Clause, within: frozenset[Predicate]) -> set[object]:
    """The vehicles whose moves or places it reads: as its own terms, and as new objects where it has none for them.

    What cannot be told counts as two.
    """
    found: set[object] = set()
    for atom in (literal.atom for literal in clause.body if predicate(literal.atom) in game.temporal):
        name, parts = predicate(atom), arguments(atom)
        if name == DOES:
            found |= {parts[0]} - {RTA}
        elif name == TRUE and functor(parts[0]) in ("at", "arc", "prio"):
            found.update(arguments(parts[0])[:1] if functor(parts[0]) == "at" else ())
        elif name == TRUE or name in within:
            found |= {object(), object()}
        else:
            for rule in (each for each in game.clauses if predicate(each.head) == name):
                named = dict[object, Term](zip(arguments(rule.head), parts, strict=True))
                found |= {named.get(subject, object()) for subject in _subjects(game, rule, within | {name})}
    return found
