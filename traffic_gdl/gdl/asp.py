"""The temporal extension: GDL as an answer set program.

Every predicate that can change gets the tick as its last argument, `(init f)` becomes `true(f,0)` and
`(next f)` becomes `true(f,T+1)`. GDL symbols are lower case and never come out with a leading
underscore, so names like `_time` and `maxTime` are free for the programs built around a game.
"""

import re
from collections.abc import Iterable
from functools import lru_cache

from clingo import Symbol, SymbolType

from traffic_gdl.gdl.clauses import Clause, Literal, Predicate, joined_groups, predicate
from traffic_gdl.gdl.game import FALSE, INIT, INPUT, NEXT, TERMINAL, Game
from traffic_gdl.gdl.syntax import Term, arguments, functor, is_variable

_IDENTIFIER = re.compile(r"(?!not\Z)[a-z][a-z0-9_]*\Z")
_NUMBER = re.compile(r"(0|[1-9][0-9]{0,8})\Z")
_WIDE_RULE = 8  # variables; the shipped constraints stay within it


@lru_cache(maxsize=2**16)
def term(value: Term) -> str:
    if isinstance(value, tuple):
        return f"{_identifier(functor(value))}({','.join(map(term, value[1:]))})"
    if is_variable(value):
        name = _identifier(value[1:])
        return "TT" if name == "t" else name[0].upper() + name[1:]
    if _IDENTIFIER.match(value) or _NUMBER.match(value):
        return value
    return '"' + value.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'


@lru_cache(maxsize=2**16)
def gdl_term(value: Symbol) -> Term:
    """The inverse of `term`."""
    if value.type == SymbolType.Number:
        return str(value.number)
    if value.type == SymbolType.String:
        return value.string
    name = value.name.removeprefix("gS").replace("'", "-")
    name = re.sub("U([0-9a-f]+)U", lambda found: chr(int(found[1], 16)), name)
    return (name, *map(gdl_term, value.arguments)) if value.arguments else name


def _identifier(name: str) -> str:
    if _IDENTIFIER.match(name):
        return name
    spelt = re.sub("[^a-z0-9_]", lambda found: "'" if found[0] == "-" else f"U{ord(found[0]):x}U", name)
    return spelt if "a" <= spelt[0] <= "z" and spelt != "not" else f"gS{spelt}"


def facts(atoms: Iterable[Term]) -> str:
    """The atoms as ASP facts, which have no tick."""
    return "".join(f"{term(atom) if isinstance(atom, tuple) else _identifier(atom)}.\n" for atom in atoms)


def state(fluents: Iterable[Term], tick: int) -> str:
    """The fluents as facts. They are sorted, so that the solver breaks ties the same way on every run."""
    return "".join(sorted(f"true({term(fluent)},{tick}).\n" for fluent in fluents))


def atom(game: Game, value: Term) -> str:
    kind, parts = predicate(value), [term(part) for part in arguments(value)]
    if kind == INIT:
        return f"true({parts[0]},0)"
    if kind == NEXT:
        return f"true({parts[0]},T+1)"
    name = _identifier(kind.name)
    if kind in game.temporal:
        parts.append("T")
        namesake = Predicate(kind.name, kind.arity + 1)
        if (namesake in game.defined or namesake in game.used) and namesake not in game.temporal:
            name += "T"
    return f"{name}({','.join(parts)})" if parts else name


def _literal(game: Game, literal: Literal) -> str:
    if functor(literal.atom) == "distinct":
        return f"{term(literal.atom[1])} {'!=' if literal.positive else '='} {term(literal.atom[2])}"
    return ("" if literal.positive else "not ") + atom(game, literal.atom)


def rule(game: Game, clause: Clause, *, head: str | None = None, extra: Iterable[str] = ()) -> str:
    """One clause as an ASP rule, with the tick `T` ranging over `_time`."""
    kind = predicate(clause.head)
    body = [*(_literal(game, literal) for literal in clause.body), *extra]
    if kind in game.temporal:
        body.append("_time(T)")
    if head is None:
        head = "" if kind == FALSE else atom(game, clause.head)
    return f"{head} :- {', '.join(body)}.".lstrip() if body or not head else f"{head}."


def watch(clause: Clause) -> list[str]:
    """A condition that lets `Solver` break off a rule whose instances may be too many to list.

    Clingo cannot be interrupted while it grounds, except from a function that a rule calls. The call
    is slow, so only rules that multiply unrelated conditions, or have many variables, make it.
    """
    groups = joined_groups(clause)
    every = sorted(name for group in groups for name in group)
    if len(every) < 3 or (len(groups) == 1 and len(every) <= _WIDE_RULE):
        return []
    return [f"@in_time({clause.number},({','.join(map(term, every))})) = 1"]


def program(game: Game, horizon: int) -> str:
    """The whole game for people and for plain clingo. Each answer set is one way to play it."""
    lines = [
        "% One answer set for each way to play ticks 0 to maxTime. Change it with: clingo -c maxTime=N",
        f"#const maxTime = {horizon}.",
        "_time(0..maxTime).",
        "",
    ]
    described = -1
    for clause in game.clauses:
        if clause.number != described and clause.rule.comment:
            lines += ["", f"% {clause.rule.comment}"]
        described = clause.number
        lines.append(rule(game, clause))
    lines += ["", "% Each role makes one legal move in each tick, until the game is over."]
    running = "_time(T)"
    if TERMINAL in game.defined:
        lines += ["_over(T) :- terminal(T).", "_over(T+1) :- _over(T), _time(T+1)."]
        running += ", not _over(T)"
    choices = "input(R,M)" if INPUT in game.defined else "legal(R,M,T)"
    lines += [
        f"1 {{ does(R,M,T) : {choices} }} 1 :- role(R), {running}.",
        ":- does(R,M,T), not legal(R,M,T).",
        "#show does/3.",
    ]
    return "\n".join(lines) + "\n"
