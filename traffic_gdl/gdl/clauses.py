"""Rules without `or`: the form in which they are checked and translated."""

from dataclasses import dataclass
from itertools import product
from math import prod
from typing import NamedTuple

from traffic_gdl.errors import InputError
from traffic_gdl.gdl.syntax import Rule, Term, arguments, functor, is_variable, show, variables

MAX_ALTERNATIVES = 4096


class Predicate(NamedTuple):
    name: str
    arity: int


def predicate(atom: Term) -> Predicate:
    return Predicate(functor(atom), len(arguments(atom)))


class Literal(NamedTuple):
    atom: Term
    positive: bool

    @property
    def binds(self) -> bool:
        """Whether the literal gives values to its variables, rather than only testing them."""
        return self.positive and functor(self.atom) != "distinct"


@dataclass(frozen=True)
class Clause:
    """One way in which a rule's body can hold."""

    head: Term
    body: tuple[Literal, ...]
    rule: Rule
    number: int
    """The rule's position in its game."""


def clauses(rule: Rule, number: int) -> list[Clause]:
    ways = _alternatives(("and", *rule.body), True, rule)
    return [Clause(rule.head, body, rule, number) for body in ways]


def joined_groups(clause: Clause) -> list[set[str]]:
    """The clause's variables, in groups that no condition joins with each other."""
    groups: list[set[str]] = []
    for literal in clause.body:
        if literal.binds and (names := set(variables(literal.atom))):
            joined = names.union(*(group for group in groups if group & names))
            groups = [*(group for group in groups if not group & names), joined]
    return groups


def _alternatives(formula: Term, positive: bool, rule: Rule) -> list[tuple[Literal, ...]]:
    if is_variable(formula):
        raise InputError(f"{rule.place}: the variable {show(formula)} stands where a condition should")
    name, parts = functor(formula), arguments(formula)
    if name == "not":
        if len(parts) != 1:
            raise InputError(f"{rule.place}: 'not' takes one condition, and here it has {len(parts)}")
        return _alternatives(parts[0], not positive, rule)
    if name not in ("and", "or"):
        return [(Literal(formula, positive),)]
    branches = [_alternatives(part, positive, rule) for part in parts]
    is_choice = (name == "or") == positive
    if (sum if is_choice else prod)(map(len, branches)) > MAX_ALTERNATIVES:
        raise InputError(f"{rule.place}: its 'or's make more than {MAX_ALTERNATIVES} cases; split the rule")
    if is_choice:
        return [way for branch in branches for way in branch]
    return [tuple(literal for way in ways for literal in way) for ways in product(*branches)]
