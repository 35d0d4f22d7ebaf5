"""A formula as an automaton, built as it is walked. A state is the set of subformulas that a run still owes."""

from collections.abc import Iterable
from functools import cache

from traffic_gdl.decision.checking.properties import Formula

Owed = frozenset[int]
Way = tuple[Owed, Owed]
"""One way through a cycle: what is owed from the next one on, and which `until`s were put off.

A run satisfies the formula if it can go on for ever without putting off any one `until` for good.
"""

_FREE: Way = (frozenset(), frozenset())
_MOST_WAYS = 500
_DUALS = {"and": "or", "or": "and", "until": "release", "release": "until", "true": "false", "false": "true"}
_TRUE, _FALSE = Formula("true"), Formula("false")


class TooComplexError(Exception):
    """The automaton is too large to check."""


class Tableau:
    def __init__(self, formula: Formula) -> None:
        self._nodes: list[tuple[str, tuple[int, ...]]] = []
        self._normal = cache(self._normalise)
        self._ways_of = cache(self._unfold)
        self.start: Owed = frozenset([self._normal(formula, True)])

    def ways(self, owed: Iterable[int], facts: frozenset[str]) -> list[Way]:
        """The ways to meet all that is owed in a cycle of which these facts are true."""
        ways = [_FREE]
        for node in owed:
            ways = _both(ways, self._ways_of(node, facts))
        return ways

    def _normalise(self, formula: Formula, true: bool) -> int:
        """The number of the formula, or of its negation, with `not` only on atoms."""
        operator, parts = formula.operator, formula.parts
        if operator == "not":
            return self._normal(parts[0], not true)
        if rewritten := _rewritten(formula):
            return self._normal(rewritten, true)
        operator = operator if true else _DUALS.get(operator, f"not {operator}")
        self._nodes.append((operator, tuple(self._normal(part, true) for part in parts)))
        return len(self._nodes) - 1

    def _unfold(self, node: int, facts: frozenset[str]) -> list[Way]:
        operator, parts = self._nodes[node]
        if not parts:
            atom = operator.removeprefix("not ")
            return [_FREE] if operator == "true" or (atom in facts) == (atom == operator) else []
        left, right = (self._ways_of(part, facts) for part in parts)
        itself = frozenset([node])
        match operator:
            case "and":
                return _both(left, right)
            case "or":
                return _easiest(left + right)
            case "until":
                return _easiest(right + _both(left, [(itself, itself)]))
        return _both(right, [*left, (itself, frozenset())])


def _rewritten(formula: Formula) -> Formula | None:
    match formula.operator, formula.parts:
        case "always", (a,):
            return Formula("release", (_FALSE, a))
        case "eventually", (a,):
            return Formula("until", (_TRUE, a))
        case "unless", (a, b):
            return Formula("release", (b, Formula("or", (a, b))))
        case "->", (a, b):
            return Formula("or", (Formula("not", (a,)), b))
        case "<->", (a, b):
            return Formula("and", (Formula("->", (a, b)), Formula("->", (b, a))))
    return None


def _both(left: list[Way], right: list[Way]) -> list[Way]:
    return _easiest([(a | c, b | d) for a, b in left for c, d in right])


def _easiest(ways: list[Way]) -> list[Way]:
    """Leaves out each way that owes and puts off all that another does."""
    if len(ways) > _MOST_WAYS:
        raise TooComplexError
    kept: list[Way] = []
    for owed, put_off in sorted(ways, key=lambda way: len(way[0]) + len(way[1])):
        if not any(a <= owed and b <= put_off for a, b in kept):
            kept.append((owed, put_off))
    return kept
