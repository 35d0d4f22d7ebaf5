"""What the local rules say of every step on a road, and of every two steps in one tick. Clingo works that out once.

It is given a crowd: one vehicle for each step that there is, all in the same tick. A local rule cannot tell that from
real traffic, so the vehicles of which its conditions hold are the table.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

from traffic_gdl.gdl import asp, states
from traffic_gdl.gdl.clauses import predicate
from traffic_gdl.gdl.game import NEXT, fluents_in
from traffic_gdl.gdl.solver import Deadline, Solver
from traffic_gdl.gdl.states import State
from traffic_gdl.gdl.syntax import Term, symbol
from traffic_gdl.planning.rules.joins import in_stages
from traffic_gdl.planning.rules.locality import VERBS, Case, Locality, locality
from traffic_gdl.planning.rules.rulebook import Rulebook
from traffic_gdl.planning.schedule import RTA
from traffic_gdl.protocol.plan import Player

OFF = ""
TickMove = tuple[str, str]
"""Where a vehicle is before a tick and after it. That is the same waypoint if it stays, and `OFF` if it exits."""
Traits = tuple[tuple[Term, ...], ...]
"""As much of a vehicle's facts as some rules read, less its name."""
Relation = dict[TickMove, list[TickMove]]

_KEPT = 256  # tables of one kind; a schedule needs one for each state that it puts the road in


@dataclass(frozen=True)
class PairTable:
    """What the local rules say of each move of one sort of vehicle, together with the moves of another sort."""

    alone: Collection[TickMove]
    """The moves that break a constraint with nobody else there."""
    clashes: Relation
    onward: Sequence[Relation]
    """For each of `Locality.links`, the other's moves that the link leads to from each move."""
    backward: Sequence[Relation]


class _Question:
    """A question to clingo about where some relations hold, each of which is given by its cases."""

    def __init__(self, rulebook: Rulebook, relations: Sequence[Sequence[Case]], verbs: Sequence[str]) -> None:
        game, body = rulebook.game, [each for cases in relations for case in cases for each in case.clause.body]
        behind, goals = game.behind(body), {predicate(each.atom) for each in body}
        self._fluents, self._read = fluents_in(behind), {predicate(each.atom).name for each in behind}
        self._relations = len(relations)
        self._steps = [step for verb in verbs for step in _steps(rulebook, verb)]
        self._rulebook, self._goals = rulebook, goals
        lines = [asp.rule(game, clause, extra=asp.watch(clause)) for clause in game.clauses_for(*goals)]
        for number, cases in enumerate(relations):
            for index, case in enumerate(cases):
                head = f"_holds({number},{asp.term(case.first)},{asp.term(case.second)})"
                lines += in_stages(game, case.clause, head, f"({number},{index})")
        self._rules = "\n".join(lines)

    def traits(self, player: Player) -> Traits:
        return tuple((fact[0], *fact[2:]) for fact in player.facts() if fact[0] in self._read)

    def part_of(self, road: State) -> State:
        return states.of_kinds(road, self._fluents)

    def ask(self, road: State, *crowds: Traits) -> tuple[list[set[TickMove]], list[Relation]]:
        """For each relation, the moves of the first crowd of which it holds alone, and its pairs with the second."""
        lines = [self._rulebook.program(*self._goals), asp.state(road, 0), self._rules, _CROWDS]
        for number, (start, end) in enumerate(self._steps):
            move = "exit" if end == OFF else "stay" if end == start else ("go", symbol(end))
            lines.append(f"_step({number},{asp.term(symbol(start))},{asp.term(move)}).")
        for side, traits in enumerate(crowds):
            lines.append(f"_side({side}).")
            for kind, *values in traits:
                lines.append(f"{kind}({','.join([f'_one({side},N)', *map(asp.term, values)])}) :- _step(N,_,_).")
        alone = [set[TickMove]() for _ in range(self._relations)]
        together = [defaultdict[TickMove, list[TickMove]](list) for _ in range(self._relations)]
        answer = Solver(self._rulebook.game, "\n".join(lines), Deadline()).consequences()
        # Taking a symbol apart through clingo costs several times as much as reading its text.
        for relation, first, *second in sorted([*map(int, str(atom)[1:-1].split(","))] for atom in answer):
            if second:
                together[relation][self._steps[first]].append(self._steps[second[0]])
            else:
                alone[relation].add(self._steps[first])
        return alone, [dict(each) for each in together]


_CROWDS = """
_time(0).
true(at(_one(S,N),A),0) :- _step(N,A,_), _side(S).
does(_one(S,N),M,0) :- _step(N,_,M), _side(S).
#show.
#show (R,N) : _holds(R,_one(0,N),_one(0,N)).
#show (R,N,O) : _holds(R,_one(0,N),_one(1,O)).
"""


class Tables:
    def __init__(self, rulebook: Rulebook, local: Locality) -> None:
        self.local = local
        self.edges = frozenset(rulebook.edges)
        self._rulebook = rulebook
        self._allowing = {verb: _Question(rulebook, [local.legal[verb]], [verb]) for verb in VERBS}
        clashes = [*local.clashes, *(case.swapped() for case in local.clashes if case.first != case.second)]
        backward = [[case.swapped() for case in link] for link in local.links]
        self._meeting = _Question(rulebook, [clashes, *local.links, *backward], VERBS)
        self.after = lru_cache(_KEPT)(self._after)
        self._part = lru_cache(_KEPT)(_Question.part_of)
        self._legal = lru_cache(_KEPT)(self._ask_legal)
        self._pair_table = lru_cache(_KEPT)(self._ask_pair_table)

    def sort_of(self, player: Player) -> Traits:
        """The traits of a vehicle that the constraints read. Vehicles of one sort are alike to them."""
        return self._meeting.traits(player)

    def legal(self, road: State, player: Player, verb: str) -> frozenset[TickMove]:
        question = self._allowing[verb]
        return self._legal(question, self._part(question, road), question.traits(player))

    def pair_table(self, road: State, one: Traits, other: Traits) -> PairTable:
        return self._pair_table(self._part(self._meeting, road), one, other)

    def _after(self, road: State, action: Term) -> State:
        """The road after an action of the authority."""
        facts = self._rulebook.program(NEXT) + asp.facts([("role", RTA)])
        return states.of_kinds(states.next_state(self._rulebook.game, road, {RTA: action}, facts), self.local.road)

    def _ask_legal(self, question: _Question, road: State, traits: Traits) -> frozenset[TickMove]:
        return frozenset(question.ask(road, traits)[0][0])

    def _ask_pair_table(self, road: State, one: Traits, other: Traits) -> PairTable:
        alone, (clashes, *links) = self._meeting.ask(road, one, other)
        return PairTable(set().union(*alone), clashes, links[: len(links) // 2], links[len(links) // 2 :])


@lru_cache(maxsize=4)
def tables_for(rulebook: Rulebook) -> Tables | None:
    local = locality(rulebook.game)
    return Tables(rulebook, local) if local else None


def _steps(rulebook: Rulebook, verb: str) -> Iterator[TickMove]:
    if verb == "go":
        return iter(rulebook.edges)
    return ((name, OFF if verb == "exit" else name) for name in rulebook.waypoints)
