"""Clauses as patterns: whether two say the same, and one with its helpers written out."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import count, permutations

from traffic_gdl.gdl.clauses import Clause, Literal, Predicate, clauses, predicate
from traffic_gdl.gdl.game import Game
from traffic_gdl.gdl.syntax import Term, is_variable, parse, variables

Binding = dict[str, Term]


def reads_as(clause: Clause, kif: str) -> bool:
    """Whether a clause is the rule in `kif`, but for the names of its variables and the order of its conditions."""
    (pattern,) = clauses(parse(kif, __name__)[0], 0)
    return len(clause.body) == len(pattern.body) and any(
        _numbered(replace(clause, body=body)) == _numbered(pattern) for body in permutations(clause.body)
    )


def contains(conditions: Sequence[Literal], pattern: Sequence[Literal], binding: Binding | None = None) -> bool:
    """Whether the conditions include all of the pattern's, once its variables stand for different terms of theirs."""
    if not pattern:
        return True
    for literal in conditions:
        extended = dict(binding or {})
        fits = literal.positive == pattern[0].positive and _matches(pattern[0].atom, literal.atom, extended)
        if fits and contains(conditions, pattern[1:], extended):
            return True
    return False


def _matches(pattern: Term, term: Term, binding: Binding) -> bool:
    if isinstance(pattern, tuple):
        is_alike = isinstance(term, tuple) and len(term) == len(pattern)
        return is_alike and all(_matches(mine, theirs, binding) for mine, theirs in zip(pattern, term, strict=True))
    if not is_variable(pattern):
        return pattern == term
    return (pattern in binding or term not in binding.values()) and binding.setdefault(pattern, term) == term


def inlined(game: Game, clause: Clause, is_helper: Callable[[Literal], bool]) -> Iterator[Clause]:
    """Clauses that together mean the same, with the definitions of helpers in place of the conditions on them.

    Negated and recursive ones stay as they are.
    """
    copies = count()

    def expand(clause: Clause) -> Iterator[Clause]:
        for index, literal in enumerate(clause.body):
            kind = predicate(literal.atom)
            if literal.positive and kind in game.defined and is_helper(literal) and not _is_recursive(game, kind):
                for definition in game.defining(kind):
                    own = _apart(definition, next(copies))
                    if (binding := _unified([(own.head, literal.atom)])) is not None:
                        body = (*clause.body[:index], *own.body, *clause.body[index + 1 :])
                        yield from expand(_bound(replace(clause, body=body), binding))
                return
        yield clause

    return expand(_apart(clause, next(copies)))


def _is_recursive(game: Game, kind: Predicate) -> bool:
    return kind in game.needs(*(predicate(each.atom) for clause in game.defining(kind) for each in clause.body))


def _names(clause: Clause) -> list[str]:
    atoms = (clause.head, *(literal.atom for literal in clause.body))
    return list(dict.fromkeys(name for atom in atoms for name in variables(atom)))


def _apart(clause: Clause, copy: int) -> Clause:
    """The clause with its variables renamed, so that no other copy shares any."""
    return _bound(clause, {name: f"{name}_{copy}" for name in _names(clause)})


def _numbered(clause: Clause) -> tuple[Term, tuple[Literal, ...]]:
    renamed = _bound(clause, {name: f"?{number}" for number, name in enumerate(_names(clause))})
    return renamed.head, renamed.body


def _bound(clause: Clause, binding: Binding) -> Clause:
    body = tuple(Literal(_filled(literal.atom, binding), literal.positive) for literal in clause.body)
    return replace(clause, head=_filled(clause.head, binding), body=body)


def _filled(term: Term, binding: Binding) -> Term:
    return binding.get(term, term) if isinstance(term, str) else tuple(_filled(part, binding) for part in term)


def _unified(pairs: Iterable[tuple[Term, Term]]) -> Binding | None:
    binding: Binding = {}
    pending = list(pairs)
    while pending:
        one, other = (_filled(term, binding) for term in pending.pop())
        if one == other:
            continue
        if not is_variable(one):
            one, other = other, one
        if isinstance(one, str) and is_variable(one) and one not in variables(other):
            binding = {name: _filled(value, {one: other}) for name, value in binding.items()} | {one: other}
        elif isinstance(one, tuple) and isinstance(other, tuple) and len(one) == len(other):
            pending += zip(one, other, strict=True)
        else:
            return None
    return binding
