"""A situation's future as an answer set program, built on the translation of the rules.

It means the same as the paper's encoding, and grounds far less. Agreed actions are facts, so whatever
follows from them alone is settled during grounding. Only the free roles choose, only among the moves
that the caller lists, and `legal` is derived only for moves that someone makes or may make.
Fluents that none of those moves can change are `_steady(Fluent)` instead of `true` at every tick.

Ticks count from the situation's. The caller's program speaks through these atoms:

    _may(Role,Move,Tick)        a free role may choose this move, if it is legal
    _astray(Fluent,Tick)        no use can come of this `at`, so nothing is derived from it
    _broken(Clause,Values,Tick) derived here: a constraint is violated, or a move is ILLEGAL
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

from clingo import Symbol

from traffic_gdl.gdl import asp, states
from traffic_gdl.gdl.clauses import Clause, predicate
from traffic_gdl.gdl.game import FALSE, LEGAL, NEXT, Game
from traffic_gdl.gdl.solver import Deadline, Solver
from traffic_gdl.gdl.steady import derives, reads, steady_fluents
from traffic_gdl.gdl.syntax import functor, is_variable, variables
from traffic_gdl.planning.rules.sifting import Sieve, sieve_for
from traffic_gdl.planning.schedule import RTA
from traffic_gdl.planning.situation import Situation
from traffic_gdl.protocol.plan import Plan

ILLEGAL = -1

_PLAY = f"""
_busy(R,T) :- _agreed(R,_,T).
_must(R,M,T) :- _agreed(R,M,T).
_must(R,stay,T) :- role(R), R != {RTA}, _time(T), not _free(R,T), not _busy(R,T).
_may(R,M,T) :- _must(R,M,T).
does(R,M,T) :- _must(R,M,T).
:- _free(R,T), not 1 {{ does(R,M,T) }} 1.
_broken({ILLEGAL},(R,M),T) :- _must(R,M,T), not legal(R,M,T).
#show.
"""


def unfold(
    situation: Situation,
    ticks: int,
    deadline: Deadline,
    program: str,
    *,
    free: Collection[str] = (),
    excused: Collection[Symbol] = (),
    options: Sequence[str] = (),
) -> Solver:
    """Grounds the given number of ticks together with `program`.

    A free vehicle chooses from the end of its present plan on, and a free RTA wherever it has `noop`.
    If anyone is free, no answer has a violation but the `excused` ones.
    Raises OutOfTimeError if the program would be too large, or grounded too late, for the deadline.
    """
    game, sieve = situation.rulebook.game, sieve_for(situation.rulebook)
    lines = [situation.facts(LEGAL, NEXT, FALSE, but=sieve.kinds), f"_time(0..{ticks - 1}).", _PLAY]
    verbs = {"stay", "go", "exit", "noop"}
    for name in situation.players:
        for tick, action in situation.plans.get(name, Plan(name)).actions().items():
            if 0 <= tick - situation.tick < ticks:
                lines.append(f"_agreed({situation.role(name)},{asp.term(action)},{tick - situation.tick}).")
    for tick in range(ticks):
        action = situation.schedule.at(situation.tick + tick)
        verbs.add(functor(action))
        chooses = RTA in free and action == "noop"
        lines.append(f"_free({RTA},{tick})." if chooses else f"_agreed({RTA},{asp.term(action)},{tick}).")
    # Each choice spells out its role and verb, so that clingo sees which rules no choice bears on.
    for name in free:
        who = situation.role(name)
        if name == RTA:
            verbs.add("addarc")
        else:
            lines.append(f"_free({who},{situation.resting_place(name)[1] - situation.tick}..{ticks - 1}).")
        for move in ("noop", "addarc(A,B)") if name == RTA else ("M",):
            lines.append(f"{{ does({who},{move},T) }} :- _may({who},{move},T), legal({who},{move},T), _free({who},T).")
    fixed = states.of_kinds(situation.state, steady_fluents(game, frozenset(verbs)))
    rules, held_back = _rules(game, sieve, frozenset(verbs), named=bool(excused) or not free)
    lines += [_steady_facts(fixed), asp.state(situation.state - fixed, 0), rules, sieve.questions, program]
    # One tick is no more than the game needs to go on at all. The referee asks that often, so it is spared the meter.
    solver = Solver(game, "\n".join(lines), deadline, options, metered=ticks > 1)
    lines = [sieve.facts(solver), held_back]
    if free:
        lines += [f"_excused({atom})." for atom in sorted(excused)]
        lines.append(":- _broken(C,V,T), not _excused(_broken(C,V,T)).")
    solver.add("\n".join(lines))
    return solver


@lru_cache(maxsize=4)
def _steady_facts(fluents: states.State) -> str:
    return "".join(sorted(f"_steady({asp.term(fluent)}).\n" for fluent in fluents))


@lru_cache(maxsize=16)
def _rules(game: Game, sieve: Sieve, verbs: frozenset[str], *, named: bool) -> tuple[str, str]:
    """The game's rules in ASP, in two parts: those to ground at once, and those that wait for the sieve."""
    at_once, held_back = list[str](), list[str]()
    for clause, rule in _translations(game, verbs, named=named):
        if sieve.holds_back(clause):
            held_back.append(rule)
        else:
            at_once.append(rule)
    return "\n".join(at_once), "\n".join(held_back)


def _translations(game: Game, verbs: frozenset[str], *, named: bool) -> Iterator[tuple[Clause, str]]:
    needed, steady = game.needs(LEGAL, NEXT, FALSE), steady_fluents(game, verbs)
    for index, clause in enumerate(game.clauses):
        kind, extra, head = predicate(clause.head), asp.watch(clause), None
        if kind not in needed or derives(clause, steady):
            continue
        if kind == FALSE and named:
            names = dict.fromkeys(name for literal in clause.body for name in variables(literal.atom))
            head = f"_broken({index},({''.join(f'{asp.term(name)},' for name in names)}),T)"
        elif kind == LEGAL and LEGAL not in game.used:
            if not is_variable(clause.head[2]) and functor(clause.head[2]) not in verbs:
                continue
            extra.append(f"_may({asp.term(clause.head[1])},{asp.term(clause.head[2])},T)")
        elif kind == NEXT and functor(clause.head[1]) == "at":
            extra.append(f"not _astray({asp.term(clause.head[1])},T+1)")
        fixed = [literal for literal in clause.body if reads(literal, steady)]
        extra += [f"{'' if each.positive else 'not '}_steady({asp.term(each.atom[1])})" for each in fixed]
        rest = replace(clause, body=tuple(literal for literal in clause.body if literal not in fixed))
        yield clause, asp.rule(game, rest, head=head, extra=extra)
