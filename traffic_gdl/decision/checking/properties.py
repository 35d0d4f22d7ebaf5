"""Reads property files: named formulas of linear temporal logic."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from traffic_gdl.decision.plans import Program
from traffic_gdl.decision.tokens import Tokens
from traffic_gdl.decision.vocabulary import ACTIONS, PERCEPTS
from traffic_gdl.errors import InputError

_UNARY = ("not", "always", "eventually")
_BINARY = (("<->",), ("->",), ("or",), ("and",), ("until", "unless", "release"))  # the loosest first
_MOST_TOKENS = 200  # in one formula
_DEEPEST = 30  # brackets and operators within each other


@dataclass(frozen=True)
class Formula:
    operator: str
    """For an atom, all of it, as in `B harsh_environment`."""
    parts: tuple["Formula", ...] = ()

    def __str__(self) -> str:
        words = [f"({part})" if len(part.parts) == 2 else str(part) for part in self.parts]
        return " ".join([*words[:-1], self.operator, *words[-1:]])

    def walk(self) -> Iterator["Formula"]:
        yield self
        for part in self.parts:
            yield from part.walk()

    @property
    def atoms(self) -> frozenset[str]:
        return frozenset(each.operator for each in self.walk() if not each.parts)

    @property
    def premises(self) -> list["Formula"]:
        return [each.parts[0] for each in self.walk() if each.operator == "->"]


@dataclass(frozen=True)
class Property:
    name: str
    formula: Formula
    place: str


def read_properties(program: Program) -> tuple[Property, ...]:
    """Those of all the files that the program names."""
    found: dict[str, Property] = {}
    for path in program.properties:
        for each in _Reader(path, program).properties():
            if found.setdefault(each.name, each) is not each:
                raise InputError(f"{each.place}: the name '{each.name}' is taken by {found[each.name].place}")
    return tuple(found.values())


class _Reader:
    def __init__(self, path: Path, program: Program) -> None:
        self._tokens = Tokens(path)
        self._start = 0
        goals = (f"goal in {program.path.name} called", program.plans_for)
        self._known = {
            "B": ("belief", program.beliefs),
            "G": goals,
            "I": goals,
            "A": ("action", ACTIONS),
            "ID": ("action", ACTIONS),
            "P": ("percept", PERCEPTS),
        }

    def properties(self) -> Iterator[Property]:
        tokens = self._tokens
        if not tokens.next.text:
            raise InputError(f"{tokens.path}: holds no properties")
        while tokens.next.text:
            name = tokens.name("a property, which is written name: formula;")
            tokens.expect(":")
            self._start = tokens.position
            formula = self._binary(0, 0)
            tokens.expect(";", f"';' or one of {', '.join(word for words in reversed(_BINARY) for word in words)}")
            yield Property(name.text, formula, f"{tokens.path}:{name.line}")

    def _binary(self, level: int, depth: int) -> Formula:
        if level == len(_BINARY):
            return self._unary(depth)
        left = self._binary(level + 1, depth)
        for operator in _BINARY[level]:
            if self._tokens.skip(operator):
                return Formula(operator, (left, self._binary(level, depth + 1)))
        return left

    def _unary(self, depth: int) -> Formula:
        tokens = self._tokens
        if tokens.position - self._start > _MOST_TOKENS or depth > _DEEPEST:
            raise tokens.error(tokens.next.line, "this formula is too long or too deeply nested; split it in two")
        for operator in _UNARY:
            if tokens.skip(operator):
                return Formula(operator, (self._unary(depth + 1),))
        if tokens.skip("("):
            formula = self._binary(0, depth + 1)
            tokens.expect(")")
            return formula
        for letter, (kind, known) in self._known.items():
            if tokens.skip(letter):
                name = tokens.name("a name")
                tokens.check_known(name, kind, known)
                return Formula(f"{letter} {name.text}")
        raise tokens.unexpected(f"'(', {', '.join(_UNARY)}, or one of {', '.join(self._known)} and a name")
