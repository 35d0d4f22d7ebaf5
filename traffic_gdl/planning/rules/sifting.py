"""Hands the solver only those of a road's many facts that a constraint could use.

A map has far more facts about bodies than anything else, and nearly all are far from any vehicle. So
the constraints that read them are grounded last, when it is known what their other conditions can be
true of. A fact that agrees with no instance of some other condition is in no instance of the constraint.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from clingo import Symbol

from traffic_gdl.gdl import asp
from traffic_gdl.gdl.clauses import Clause, Literal, Predicate, predicate
from traffic_gdl.gdl.game import FALSE, TRUE, Game
from traffic_gdl.gdl.solver import Solver
from traffic_gdl.gdl.syntax import Term, arguments, is_variable, variables
from traffic_gdl.planning.rules.rulebook import BODY_FACTS, Rulebook


@dataclass(frozen=True)
class _Join:
    """One place where a constraint reads the facts about bodies."""

    kind: Predicate
    conditions: tuple[tuple[Literal, tuple[int, ...]], ...]
    """Each other condition that shares variables with it, and the arguments of the fact that those are."""
    parts: tuple[Term, ...]


class Sieve:
    def __init__(self, rulebook: Rulebook) -> None:
        game = rulebook.game
        self._game = game
        self.kinds = frozenset(kind for kind in BODY_FACTS if kind not in game.defined and all(_joins(game, kind)))
        self._joins = [join for kind in sorted(self.kinds) for join in _joins(game, kind) if join]
        self._facts = [_indexed(rulebook, join) for join in self._joins]
        self.questions = "\n".join(self._questions())
        """ASP that asks what the constraints' other conditions can be true of.

        It is grounded with everything but the constraints that wait.
        """

    def holds_back(self, clause: Clause) -> bool:
        return any(predicate(literal.atom) in self.kinds for literal in clause.body)

    def facts(self, solver: Solver) -> str:
        possible: dict[Term, set[Term]] = defaultdict(set)
        for atom in solver.control.symbolic_atoms.by_signature("_possible", 2):
            question, values = _read(atom.symbol)
            possible[question].add(values)
        found = set[str]()
        for number, facts in enumerate(self._facts):
            first, *rest = (possible[f"q{number}_{n}"] for n in range(len(self._joins[number].conditions)))
            for key in first & facts.keys():
                found.update(text for keys, text in facts[key] if all(map(set.__contains__, rest, keys)))
        return "".join(sorted(found))

    def _questions(self) -> Iterator[str]:
        for number, join in enumerate(self._joins):
            for n, (literal, places) in enumerate(join.conditions):
                values = asp.term(("key", *(join.parts[place] for place in places)))
                yield f"#external _possible(q{number}_{n},{values}) : {asp.atom(self._game, literal.atom)}."


@lru_cache(maxsize=4)
def sieve_for(rulebook: Rulebook) -> Sieve:
    return Sieve(rulebook)


@lru_cache(maxsize=2**16)
def _read(atom: Symbol) -> tuple[Term, Term]:
    question, values = atom.arguments
    return asp.gdl_term(question), asp.gdl_term(values)


def _joins(game: Game, kind: Predicate) -> Iterator[_Join | None]:
    """A join for each place where the rules read facts of this kind, or None where they might need them all."""
    for clause in game.clauses:
        for read in (literal for literal in clause.body if predicate(literal.atom) == kind):
            parts, conditions = arguments(read.atom), []
            for literal in clause.body:
                names = set(variables(literal.atom))
                places = tuple(n for n, part in enumerate(parts) if is_variable(part) and part in names)
                if literal.binds and places and predicate(literal.atom) not in (*BODY_FACTS, TRUE):
                    conditions.append((literal, places))
            is_sound = predicate(clause.head) == FALSE and read.positive and conditions
            yield _Join(kind, tuple(conditions), parts) if is_sound else None


def _indexed(rulebook: Rulebook, join: _Join) -> dict[Term, list[tuple[list[Term], str]]]:
    """A join's facts in ASP, by what they need of its first condition, and with what they need of the others."""
    found: dict[Term, list[tuple[list[Term], str]]] = defaultdict(list)
    for fact in rulebook.facts:
        if predicate(fact) == join.kind:
            first, *rest = (("key", *(fact[1 + place] for place in places)) for _, places in join.conditions)
            found[first].append((list(rest), asp.facts([fact])))
    return found
