"""Asks clingo of which steps, and of which two steps in one tick, some conditions hold.

It is given a crowd: one vehicle for each step that there is, all in the same tick. A local rule cannot tell that from
real traffic, so the vehicles of which its conditions hold are the answer.
"""

import hashlib
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import permutations
from typing import NamedTuple

from traffic_gdl.gdl import asp, states
from traffic_gdl.gdl.clauses import Predicate, predicate
from traffic_gdl.gdl.game import Game, fluents_in
from traffic_gdl.gdl.solver import Deadline, Solver
from traffic_gdl.gdl.states import State
from traffic_gdl.gdl.syntax import Term, symbol
from traffic_gdl.planning.rules.joins import in_stages
from traffic_gdl.planning.rules.locality import Case
from traffic_gdl.planning.rules.rulebook import BODY_FACTS, Rulebook, sizes_in
from traffic_gdl.planning.rules.vocabulary import SIZE
from traffic_gdl.protocol.plan import Player

OFF = ""
TickMove = tuple[str, str]
"""Where a vehicle is before a tick and after it. That is the same waypoint if it stays, and `OFF` if it exits."""
Traits = tuple[tuple[Term, ...], ...]
"""As much of a vehicle's facts as some rules read, less its name."""
Relation = dict[TickMove, list[TickMove]]

_CROWDS = """
_time(0).
true(at(_one(S,N),A),0) :- _step(N,A,_), _side(S).
does(_one(S,N),M,0) :- _step(N,_,M), _side(S).
#show.
#show (R,N) : _holds(R,_one(0,N),_one(0,N)).
#show (R,N,O,S) : _holds(R,_one(S,N),_one(1-S,O)).
"""


class Answer(NamedTuple):
    """For each relation."""

    alone: list[set[TickMove]]
    """The moves of the first crowd of which it holds alone."""
    pairs: list[Relation]
    """From the first crowd to the second."""
    reverse_pairs: list[Relation]
    """From the second crowd to the first."""


class Question:
    """A question to clingo about where some relations hold, each of which is given by its cases."""

    def __init__(self, rulebook: Rulebook, relations: Sequence[Sequence[Case]], verbs: Sequence[str]) -> None:
        game, body = rulebook.game, [each for cases in relations for case in cases for each in case.clause.body]
        behind, goals = game.behind(body), {predicate(each.atom) for each in body}
        self._fluents, self._read = fluents_in(behind), {predicate(each.atom).name for each in behind}
        self._relations = len(relations)
        self._steps = tuple(step for verb in verbs for step in _steps(rulebook, verb))
        self._rulebook, self._goals = rulebook, goals
        lines = [asp.rule(game, clause, extra=asp.watch(clause)) for clause in game.clauses_for(*goals)]
        for number, cases in enumerate(relations):
            for index, case in enumerate(cases):
                head = f"_holds({number},{asp.term(case.first)},{asp.term(case.second)})"
                lines += in_stages(game, case.clause, head, f"({number},{index})")
        self._rules = "\n".join(lines)
        cases = [case for cases in relations for case in cases]
        self._by_size = [kind for kind in BODY_FACTS if _is_read_by_size(game, cases, kind)]

    def traits(self, player: Player) -> Traits:
        return tuple((fact[0], *fact[2:]) for fact in player.facts() if fact[0] in self._read)

    def part_of(self, road: State) -> State:
        return states.of_kinds(road, self._fluents)

    def ask(self, road: State, *crowds: Traits) -> Answer:
        sizes = [trait[1] for traits in crowds for trait in traits if trait[0] == SIZE.name]
        lines = [self._rulebook.program(*self._goals, but=self._by_size), asp.state(road, 0), self._rules, _CROWDS]
        for facts in self._by_size:
            lines += [self._rulebook.program_for_sizes(facts, *pair) for pair in sorted({*permutations(sizes, 2)})]
        for number, (start, end) in enumerate(self._steps):
            move = "exit" if end == OFF else "stay" if end == start else ("go", symbol(end))
            lines.append(f"_step({number},{asp.term(symbol(start))},{asp.term(move)}).")
        for side, traits in enumerate(crowds):
            lines.append(f"_side({side}).")
            for kind, *values in traits:
                lines.append(f"{kind}({','.join([f'_one({side},N)', *map(asp.term, values)])}) :- _step(N,_,_).")
        return _answer(_Program("\n".join(lines), self._rulebook.game), self._steps, self._relations)


class _Program:
    """Equal to any other with the same text, so that a new manager, or a planner beside it, need not ask again."""

    def __init__(self, text: str, game: Game) -> None:
        self.text, self.game, self._digest = text, game, hashlib.sha256(text.encode()).digest()

    def __hash__(self) -> int:
        return hash(self._digest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Program) and other._digest == self._digest


@lru_cache(maxsize=64)
def _answer(program: _Program, steps: tuple[TickMove, ...], relations: int) -> Answer:
    found = Answer([set() for _ in range(relations)], [{} for _ in range(relations)], [{} for _ in range(relations)])
    atoms = Solver(program.game, program.text, Deadline()).consequences()
    program.text = ""  # It stays in the cache only as a key.
    # Taking a symbol apart through clingo costs several times as much as reading its text.
    for relation, first, *rest in sorted([*map(int, str(atom)[1:-1].split(","))] for atom in atoms):
        if rest:
            second, side = rest
            (found.reverse_pairs if side else found.pairs)[relation].setdefault(steps[first], []).append(steps[second])
        else:
            found.alone[relation].add(steps[first])
    return found


def _is_read_by_size(game: Game, cases: Sequence[Case], kind: Predicate) -> bool:
    """Whether the cases read these facts only for the sizes of their two vehicles, so that no others are needed."""
    for case in cases:
        body = case.clause.body
        size_of = {each.atom[1]: each.atom[2] for each in body if each.positive and predicate(each.atom) == SIZE}
        sizes = size_of.get(case.first), size_of.get(case.second)
        if any(predicate(each.atom) == kind for each in game.behind(body)[len(body) :]):
            return False
        for atom in (each.atom for each in body if predicate(each.atom) == kind):
            if case.first == case.second or sizes_in(atom) not in (sizes, sizes[::-1]):
                return False
    return kind not in game.defined


def _steps(rulebook: Rulebook, verb: str) -> Iterator[TickMove]:
    if verb == "go":
        return iter(rulebook.edges)
    return ((name, OFF if verb == "exit" else name) for name in rulebook.waypoints)
