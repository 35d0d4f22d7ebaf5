"""A set of rules, and how its predicates depend on each other."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property

from traffic_gdl.gdl.clauses import Clause, Literal, Predicate, clauses, predicate
from traffic_gdl.gdl.syntax import Rule, Term, arguments, functor, is_variable

ROLE, INIT, BASE, INPUT = Predicate("role", 1), Predicate("init", 1), Predicate("base", 1), Predicate("input", 2)
TRUE, DOES, NEXT, LEGAL = Predicate("true", 1), Predicate("does", 2), Predicate("next", 1), Predicate("legal", 2)
GOAL, TERMINAL, FALSE = Predicate("goal", 2), Predicate("terminal", 0), Predicate("false", 0)
DISTINCT = Predicate("distinct", 2)
KEYWORDS = (ROLE, INIT, BASE, INPUT, TRUE, DOES, NEXT, LEGAL, GOAL, TERMINAL, FALSE, DISTINCT)

Place = tuple[Predicate, int]
"""An argument position of a predicate, a fluent or a move."""


class Game:
    """The rules of a game, as clauses. Build one with `validity.checked`, unless the rules are known to be valid."""

    def __init__(self, rules: Iterable[Rule]) -> None:
        self.rules = tuple(rules)
        self.clauses = tuple(clause for number, rule in enumerate(self.rules) for clause in clauses(rule, number))
        self.defined = frozenset(predicate(clause.head) for clause in self.clauses)
        self._uses: dict[Predicate, set[Predicate]] = defaultdict(set)
        self._used_by: dict[Predicate, set[Predicate]] = defaultdict(set)
        for clause in self.clauses:
            for literal in clause.body:
                self._uses[predicate(clause.head)].add(predicate(literal.atom))
                self._used_by[predicate(literal.atom)].add(predicate(clause.head))
        self.used = frozenset(self._used_by)

    def needs(self, *goals: Predicate) -> set[Predicate]:
        """The goals, and everything that they depend on."""
        return _closure(goals, self._uses)

    def depending_on(self, *sources: Predicate) -> set[Predicate]:
        """The sources, and everything that depends on them."""
        return _closure(sources, self._used_by)

    def defining(self, kind: Predicate) -> list[Clause]:
        return [clause for clause in self.clauses if predicate(clause.head) == kind]

    def setting(self, fluent: Predicate) -> list[Clause]:
        """The `init` and `next` clauses that can make such a fluent true."""
        found = [*self.defining(INIT), *self.defining(NEXT)]
        return [clause for clause in found if is_variable(clause.head[1]) or predicate(clause.head[1]) == fluent]

    def clauses_for(self, *goals: Predicate) -> list[Clause]:
        needed = self.needs(*goals)
        return [clause for clause in self.clauses if predicate(clause.head) in needed]

    def bearing_on(
        self, conditions: Iterable[Literal], unless: Callable[[Literal], bool] = lambda _: False
    ) -> list[Clause]:
        """The clauses that the conditions depend on, also by way of the fluents that those set in earlier ticks."""
        found: dict[Clause, None] = {}
        pending = list(conditions)
        while pending:
            if unless(literal := pending.pop()):
                continue
            atom = literal.atom
            if predicate(atom) != TRUE:
                sources = self.defining(predicate(atom))
            elif is_variable(atom[1]):
                sources = [*self.defining(INIT), *self.defining(NEXT)]
            else:
                sources = self.setting(predicate(atom[1]))
            for clause in sources:
                if clause not in found:
                    found[clause] = None
                    pending += clause.body
        return list(found)

    def reads(self, clause: Clause, kind: Predicate) -> bool:
        """Whether the clause depends on a fact that no rule defines, directly or through what the rules remember."""
        found = [clause, *self.bearing_on(clause.body)] if kind in self.used - self.defined else []
        return any(predicate(literal.atom) == kind for each in found for literal in each.body)

    def behind(self, conditions: Iterable[Literal]) -> list[Literal]:
        """The conditions, and all those that they depend on."""
        own = list(conditions)
        return own + [
            each for clause in self.clauses_for(*(predicate(each.atom) for each in own)) for each in clause.body
        ]

    @cached_property
    def temporal(self) -> set[Predicate]:
        """The predicates that can change from one tick to the next."""
        return self.depending_on(TRUE, DOES, NEXT, LEGAL, GOAL, TERMINAL, FALSE)

    @cached_property
    def symbols(self) -> frozenset[str]:
        """Every word in the rules."""
        return frozenset(word for rule in self.rules for word in re.findall(r"[^\s()]+", str(rule)))

    def is_about(self, fluent: Term, role: str) -> bool:
        """Whether the fluent names the role as a role, and not some other thing of the same name."""
        places = self.role_places
        return any(part == role and (predicate(fluent), n) in places for n, part in enumerate(arguments(fluent)))

    @cached_property
    def role_places(self) -> set[Place]:
        return self.places_fed_by({(ROLE, 0), (DOES, 0)})

    def places_fed_by(self, sources: Iterable[Place]) -> set[Place]:
        """The sources, and the argument positions into which the rules copy what stands there."""
        places = set(sources)
        while True:
            known = len(places)
            for clause in self.clauses:
                copied = {
                    part
                    for atom in (_subject(literal.atom) for literal in clause.body if literal.binds)
                    for index, part in enumerate(arguments(atom))
                    if is_variable(part) and (predicate(atom), index) in places
                }
                head = _subject(clause.head)
                places |= {(predicate(head), index) for index, part in enumerate(arguments(head)) if part in copied}
            if len(places) == known:
                return places


def fluents_in(conditions: Iterable[Literal]) -> set[Predicate]:
    return {predicate(each.atom[1]) for each in conditions if predicate(each.atom) == TRUE}


def _subject(atom: Term) -> Term:
    return atom[1] if functor(atom) in ("true", "next", "init") else atom


def _closure(start: Iterable[Predicate], links: Mapping[Predicate, set[Predicate]]) -> set[Predicate]:
    found = set(start)
    pending = list(found)
    while pending:
        fresh = links.get(pending.pop(), set()) - found
        found |= fresh
        pending += fresh
    return found
