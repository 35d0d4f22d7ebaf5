"""Keeps priorities from swamping a proof. The authority can set one for any two edges, which is very many.

Most properties do not depend on them, and can be proven in a game that has none. Those that do can
often be proven on a handful of nameless waypoints, which then holds for every road.
"""

from collections.abc import Iterator
from dataclasses import replace

from traffic_gdl.gdl import asp
from traffic_gdl.gdl.clauses import Clause, Predicate, predicate
from traffic_gdl.gdl.game import DISTINCT, DOES, LEGAL, NEXT, TRUE, Game
from traffic_gdl.gdl.solver import Deadline, Solver
from traffic_gdl.gdl.syntax import Rule, Term, arguments, functor, is_variable, variables
from traffic_gdl.planning.proofs.plays import Plays
from traffic_gdl.planning.rules.rulebook import Rulebook
from traffic_gdl.planning.schedule import RTA

_WORDS = ("prio", "addprio", "delprio")
_MOST_ATOMS = 5000  # of one predicate, on the nameless waypoints


def is_about_priorities(game: Game, name: Term) -> bool:
    return any(rule.head == ("violated", name) and _mentions(rule) for rule in game.rules)


def without_priorities(plays: Plays) -> Plays | None:
    """The game without its priorities, which allows all that it did and more.

    None if priorities do more than forbid joint moves.
    """
    rules = plays.situation.rulebook.game.rules
    for rule in rules:
        harmless = functor(rule.head) in ("false", "violated") or _sets_priorities(rule)
        if (_mentions(rule) and not harmless) or any(map(_reads_anything, rule.body)):
            return None
    return _with_rules(plays, [rule for rule in rules if not _mentions(rule)])


def with_fixed_priorities(plays: Plays) -> Plays:
    """The game in which the RTA cannot change priorities, which allows only what it did, and less."""
    rules = plays.situation.rulebook.game.rules
    if LEGAL in plays.situation.rulebook.game.used:
        return plays
    return _with_rules(plays, [rule for rule in rules if functor(rule.head) != "legal" or not _sets_priorities(rule)])


def is_kept_on_any_road(game: Game, name: Term, deadline: Deadline) -> bool:
    """Whether no move can make the property fail, shown on as many waypoints as one violation speaks of.

    That is enough if what holds of some waypoints depends only on what held of those same ones, and on
    moves of the authority that name only them. For any other rules, the answer is no.
    """
    violations = [clause for clause in game.clauses if clause.head == ("violated", name)]
    cone, subjects = list(violations), set[tuple[Predicate, Predicate]]()
    for clause in cone:
        if not _is_local(game, clause, is_violation=clause in violations):
            return False
        for kind, subject in _subjects(clause):
            if (kind, predicate(subject)) not in subjects:
                subjects.add((kind, predicate(subject)))
                cone += _producers(game, kind, predicate(subject))
    things = {part for clause in cone for _, subject in _subjects(clause, head=True) for part in arguments(subject)}
    named = [asp.term(thing) for thing in things if not is_variable(thing)]
    nameless = max(len({name for each in clause.body for name in variables(each.atom)}) for clause in violations)
    if any((nameless + len(named)) ** subject.arity > _MOST_ATOMS for _, subject in subjects):
        return False
    lines = [f"_time(0..1). _thing(_some(1..{nameless})).", *(f"_thing({thing})." for thing in named)]
    for kind, (word, arity) in subjects:
        places = [f"?x{index}" for index in range(arity)]
        pattern: Term = (word, *places) if places else word
        anywhere = ", ".join(["#true", *(f"_thing({asp.term(place)})" for place in places)])
        if kind != DOES:
            lines.append(
                f"{{ {f'true({asp.term(pattern)},0)' if kind == TRUE else asp.atom(game, pattern)} }} :- {anywhere}."
            )
    for clause in cone:
        lines.append(asp.rule(game, clause, head="_violated(T)" if clause in violations else None, extra=["_time(T)"]))
    lines.append(f"{{ does({RTA},M,0) : legal({RTA},M,0) }} 1. :- _violated(0). :- not _violated(1).")
    return Solver(game, "\n".join(lines), deadline).solve() is None


def _subjects(clause: Clause, *, head: bool = False) -> Iterator[tuple[Predicate, Term]]:
    """The fluents, moves and fixed facts that a clause reads, each with the kind of its literal."""
    for atom in (*(literal.atom for literal in clause.body), *([clause.head] if head else [])):
        kind = predicate(atom)
        if kind != DISTINCT or head:
            yield kind, atom[-1] if kind in (TRUE, DOES, NEXT, LEGAL) else atom


def _producers(game: Game, kind: Predicate, subject: Predicate) -> list[Clause]:
    heads = {TRUE: NEXT, DOES: LEGAL}.get(kind)
    made = (clause for clause in game.clauses if predicate(clause.head) == heads)
    return [clause for clause in made if is_variable(clause.head[-1]) or predicate(clause.head[-1]) == subject]


def _is_local(game: Game, clause: Clause, *, is_violation: bool) -> bool:
    for atom, _ in clause.body:
        kind = predicate(atom)
        if kind in game.temporal and kind != TRUE and (is_violation or kind != DOES or atom[1] != RTA):
            return False
        if not is_violation and not set(variables(atom)) <= set(variables(clause.head[-1])):
            return False
    subjects = [subject for _, subject in _subjects(clause, head=True)]
    return all(
        not is_variable(subject) and all(isinstance(part, str) for part in arguments(subject)) for subject in subjects
    )


def _sets_priorities(rule: Rule) -> bool:
    return functor(rule.head) in ("init", "next", "legal", "input", "base") and functor(rule.head[-1]) in _WORDS


def _reads_anything(term: Term) -> bool:
    """Whether a condition could be about priorities without naming them, as `(true ?f)` is."""
    if functor(term) in ("true", "does", "legal") and arguments(term):
        return is_variable(term[-1])
    return any(map(_reads_anything, arguments(term)))


def _in(term: Term) -> bool:
    return functor(term) in _WORDS or any(map(_in, arguments(term)))


def _mentions(rule: Rule) -> bool:
    return any(map(_in, (rule.head, *rule.body)))


def _with_rules(plays: Plays, rules: list[Rule]) -> Plays:
    rulebook = plays.situation.rulebook
    return replace(
        plays, situation=replace(plays.situation, rulebook=Rulebook(Game(rules), rulebook.facts, rulebook.waypoints))
    )
