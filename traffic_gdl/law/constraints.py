"""Picks out the constraints that need watching on the road, whatever their helpers and variables are called.

Those of `standard` need none. They keep bodies apart from tick to tick, which on the road the interlocking does.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import islice

from traffic_gdl import shipped
from traffic_gdl.gdl import syntax
from traffic_gdl.gdl.clauses import Clause, Literal, Predicate, predicate
from traffic_gdl.gdl.game import DOES, FALSE, TRUE, Game, fluents_in
from traffic_gdl.gdl.rewriting import contains, inlined
from traffic_gdl.gdl.syntax import Term, arguments, functor, is_variable
from traffic_gdl.planning.rules.locality import circle_in
from traffic_gdl.planning.rules.vocabulary import AT, DURING
from traffic_gdl.planning.schedule import RTA

OBSERVED = frozenset({AT, Predicate("arc", 2), Predicate("prio", 4)})
"""The fluents that are read off the road. All others are the rules' own memory."""
_MOST_CASES = 64  # of one constraint, with its helpers written out
_FOLLOWING = (Literal(("does", "?v", ("go", "?b")), True), Literal(("true", ("at", "?w", "?b")), True))


@dataclass(frozen=True, eq=False)
class Constraint:
    """One way to break a rule."""

    clause: Clause
    movers: tuple[Term, ...]
    """The vehicles that break it by a move."""
    others: tuple[Term, ...]
    fluents: frozenset[Predicate]
    """All that it reads of the present state."""
    is_timed: bool
    """Whether it depends on the scenario's periods."""
    is_ban: bool
    """Whether it forbids a single vehicle some moves or places, whatever has happened and whoever else is there."""

    @property
    def doubt(self) -> str:
        """Why holding vehicles back may not be enough to keep it, or nothing if it is."""
        if len(self.movers) > 1:
            return "it depends on just when two vehicles move, and either may be late"
        stays = any(predicate(each.atom) == DOES for each in self.clause.body)
        if not self.movers and (stays or self.is_timed or self.fluents != {AT}):
            return "a vehicle can break it by being held up"
        return ""


@lru_cache(maxsize=8)
def own_constraints(game: Game) -> tuple[Constraint, ...]:
    return tuple(
        constraint
        for clause in game.defining(FALSE)
        if not _only_forbids_a_ring(game, clause)
        for case in _cases(game, clause)
        if not any(contains(case.body, pattern) for pattern in _about_bodies())
        if (constraint := _read(game, case))
    )


def _cases(game: Game, clause: Clause) -> list[Clause]:
    found = list(islice(inlined(game, clause, lambda each: predicate(each.atom) in game.temporal), _MOST_CASES))
    return found if len(found) < _MOST_CASES else [clause]


def _only_forbids_a_ring(game: Game, clause: Clause) -> bool:
    cases = circle_in(game, clause) if len(clause.body) == 2 else None
    return cases is not None and all(contains(case.clause.body, _FOLLOWING) for case in cases)


@cache
def _about_bodies() -> list[list[Literal]]:
    """The conditions of each constraint of `standard`, less those that go without saying."""
    game = Game(syntax.read(shipped.ROOT / "config/rules/standard.kif"))
    return [
        [literal for literal in case.body if literal.binds and functor(literal.atom) != "edge"]
        for clause in game.defining(FALSE)
        for case in _cases(game, clause)
    ]


def _read(game: Game, case: Clause) -> Constraint | None:
    """None for a constraint that is only about the road and its authority."""
    behind, atoms = game.behind(case.body), [each.atom for each in case.body if each.binds]
    fluents = frozenset(fluents_in(behind))
    vehicles = list(dict.fromkeys(role for atom in atoms for role in _roles(game, atom) if role != RTA))
    reads_a_move = any(predicate(each.atom) == DOES and each.atom[1] != RTA for each in behind)
    if not (vehicles or reads_a_move or AT in fluents):
        return None
    moves = (atom for atom in atoms if predicate(atom) == DOES)
    moving = {atom[1] for atom in moves if is_variable(atom[2]) or functor(atom[2]) == "go"}
    movers, others = (tuple(each for each in vehicles if (each in moving) == moves) for moves in (True, False))
    is_plain = all(each.positive for each in behind if predicate(each.atom) in game.temporal)
    is_ban = len(vehicles) == 1 and fluents <= {AT} and is_plain and _counts_on_no_other(game, case)
    return Constraint(case, movers, others, fluents, game.reads(case, DURING), is_ban)


def _counts_on_no_other(game: Game, case: Clause) -> bool:
    """Whether no negated helper could hold thanks to another vehicle, as `(not (escorted ?v))` may."""
    helpers = game.clauses_for(*(predicate(each.atom) for each in case.body if not each.positive))
    return all(
        role in arguments(clause.head) for clause in helpers for each in clause.body for role in _roles(game, each.atom)
    )


def _roles(game: Game, atom: Term) -> Iterator[Term]:
    subject = atom[1] if predicate(atom) == TRUE else atom
    is_trait = functor(subject) in ("kind", "size", "destination", "emergency")
    for index, part in enumerate(arguments(subject)):
        if (predicate(subject), index) in game.role_places or (is_trait and not index):
            yield part
