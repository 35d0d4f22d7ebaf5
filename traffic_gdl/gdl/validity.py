"""What makes a set of rules valid GDL, and what makes it suspect."""

from collections.abc import Iterable, Iterator
from functools import cache

from traffic_gdl.errors import InputError, suggestion
from traffic_gdl.gdl import game as keyword
from traffic_gdl.gdl.clauses import Clause, Predicate, predicate
from traffic_gdl.gdl.game import Game
from traffic_gdl.gdl.syntax import Rule, Term, arguments, functor, is_variable, show, variables

_ARITIES = dict(keyword.KEYWORDS)
_NEVER_A_HEAD = ("true", "does", "distinct", "not", "or", "and", "<=")
_NEVER_IN_A_BODY = ("init", "next", "false", "<=")
_CHANGING = (keyword.TRUE, keyword.DOES, keyword.LEGAL, keyword.GOAL, keyword.TERMINAL)
_MAY_NOT_DEPEND_ON = {
    **dict.fromkeys((keyword.ROLE, keyword.INIT, keyword.BASE, keyword.INPUT), _CHANGING),
    **dict.fromkeys((keyword.LEGAL, keyword.GOAL, keyword.TERMINAL), (keyword.DOES,)),
}


def checked(rules: Iterable[Rule]) -> Game:
    """The game of these rules. Raises InputError at the first one that is not valid."""
    game = Game(rules)
    needs = cache(game.needs)
    for clause in game.clauses:
        for fault in (*_misplaced_keywords(clause), *_unsafe_variables(clause)):
            raise InputError(f"{clause.rule.place}: {fault}")
    for clause in game.clauses:
        head = predicate(clause.head)
        cycle = {predicate(literal.atom) for literal in clause.body if head in needs(predicate(literal.atom))}
        for literal in clause.body:
            for banned in _MAY_NOT_DEPEND_ON.get(head, ()):
                if banned in needs(predicate(literal.atom)):
                    cause = f"'{head.name}' may not depend on '{banned.name}', as it does through {show(literal.atom)}"
                    raise InputError(f"{clause.rule.place}: {cause}")
        for fault in _bad_recursion(clause, cycle):
            raise InputError(f"{clause.rule.place}: {fault}")
    return game


def _misplaced_keywords(clause: Clause) -> Iterator[str]:
    if is_variable(clause.head):
        yield f"the variable {show(clause.head)} stands where a fact or a rule's head should"
    if functor(clause.head) in _NEVER_A_HEAD:
        yield f"'{functor(clause.head)}' may only appear in the body of a rule"
    for literal in clause.body:
        if functor(literal.atom) in _NEVER_IN_A_BODY:
            yield f"'{functor(literal.atom)}' may only appear as the head of a rule"
    for atom in (clause.head, *(literal.atom for literal in clause.body)):
        name, arity = predicate(atom)
        if _ARITIES.get(name, arity) != arity:
            yield f"'{name}' takes {_count(_ARITIES[name])}, and {show(atom)} has {arity}"


def _unsafe_variables(clause: Clause) -> Iterator[str]:
    bound = {name for literal in clause.body if literal.binds for name in variables(literal.atom)}
    for atom in (clause.head, *(literal.atom for literal in clause.body)):
        for name in variables(atom):
            if name not in bound:
                yield f"{name} in {show(atom)} is unsafe: it has to appear in a positive condition too"


def _bad_recursion(clause: Clause, cycle: set[Predicate]) -> Iterator[str]:
    outside = [literal.atom for literal in clause.body if literal.binds and predicate(literal.atom) not in cycle]
    bounded = {name for atom in outside for name in variables(atom)}
    for literal in clause.body:
        if predicate(literal.atom) not in cycle:
            continue
        if not literal.positive:
            yield f"the rules are not stratified: '{functor(clause.head)}' depends on itself through a 'not'"
        for part in arguments(literal.atom):
            if part not in arguments(clause.head) and not set(variables(part)) <= bounded:
                yield (
                    f"{show(part)} in {show(literal.atom)} breaks the recursion restriction: it has to be an "
                    "argument of the head, or appear in a positive condition that is not recursive"
                )


def warnings(game: Game, given: Iterable[Term] = ()) -> list[str]:
    """Warns of conditions that can never hold, and heads that miss a keyword: typos that turn a rule off.

    `given` has an example of each kind of fact that will be added to the rules.
    """
    heads = [*(clause.head for clause in game.clauses), *given]
    relations = {predicate(head) for head in heads} | {keyword.TRUE, keyword.DOES, keyword.DISTINCT}
    fluents = [head[1] for head in heads if functor(head) in ("init", "next")]
    moves = [head[2] for head in heads if functor(head) == "legal"]
    found: list[str] = []
    for clause in game.clauses:
        head = predicate(clause.head)
        if head not in game.used and head.name not in _ARITIES:
            alike = [name for name, arity in keyword.KEYWORDS if arity == head.arity and name not in _NEVER_A_HEAD]
            if hint := suggestion(head.name, alike, likeness=0.75):
                found.append(f"{clause.rule.place}: '{head.name}' is defined and never used{hint}")
            elif not head.arity and not clause.body:
                found.append(f"{clause.rule.place}: words stand here that no rule uses; a comment begins with ';'")
        for atom, _ in clause.body:
            cause = _undefined(atom, relations, "is used and never defined")
            if functor(atom) == "true":
                cause = _impossible(atom[1], fluents, "is never made true by 'init' or 'next'")
            elif functor(atom) == "does":
                cause = _impossible(atom[2], moves, "is never a legal move")
            if cause:
                found.append(f"{clause.rule.place}: {cause}")
    return list(dict.fromkeys(found))


def _impossible(term: Term, possible: list[Term], complaint: str) -> str:
    if is_variable(term) or any(map(is_variable, possible)):
        return ""
    return _undefined(term, {predicate(each) for each in possible}, complaint)


def _undefined(atom: Term, known: set[Predicate], complaint: str) -> str:
    name, arity = predicate(atom)
    if (name, arity) in known:
        return ""
    for other in sorted(known):
        if other.name == name:
            return f"'{name}' has {_count(arity)} here, and {other.arity} where it is defined"
    return f"'{name}' {complaint}{suggestion(name, sorted(other.name for other in known))}"


def _count(arity: int) -> str:
    return "1 argument" if arity == 1 else f"{arity} arguments"
