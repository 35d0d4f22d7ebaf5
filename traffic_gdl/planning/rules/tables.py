"""What the local rules say of every step on a road, and of every two steps in one tick. Clingo works it out once."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import lru_cache

from traffic_gdl.gdl import asp, states
from traffic_gdl.gdl.game import NEXT
from traffic_gdl.gdl.states import State
from traffic_gdl.gdl.syntax import Term
from traffic_gdl.planning.rules.crowd import Question, Relation, TickMove, Traits
from traffic_gdl.planning.rules.locality import VERBS, Locality, locality
from traffic_gdl.planning.rules.rulebook import Rulebook
from traffic_gdl.planning.schedule import RTA
from traffic_gdl.protocol.plan import Player

_KEPT = 256  # tables of one kind; a schedule needs one for each state that it puts the road in


@dataclass(frozen=True)
class PairTable:
    """What the local rules say of each move of one sort of vehicle, together with the moves of another sort."""

    alone: Collection[TickMove]
    """The moves that break a constraint with nobody else there. Only the table of a sort with itself has them."""
    clashes: Relation
    onward: Sequence[Relation]
    """For each of `Locality.links`, the other's moves that the link leads to from each move."""
    backward: Sequence[Relation]


class Tables:
    def __init__(self, rulebook: Rulebook, local: Locality) -> None:
        self.local = local
        self.edges = frozenset(rulebook.edges)
        self._rulebook = rulebook
        self._allowing = {verb: Question(rulebook, [local.legal[verb]], [verb]) for verb in VERBS}
        self._meeting = Question(rulebook, [local.clashes, *local.links], VERBS)
        self.after = lru_cache(_KEPT)(self._after)
        self._part = lru_cache(_KEPT)(Question.part_of)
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

    def _ask_legal(self, question: Question, road: State, traits: Traits) -> frozenset[TickMove]:
        return frozenset(question.ask(road, traits).alone[0])

    def _ask_pair_table(self, road: State, one: Traits, other: Traits) -> PairTable:
        """One answer gives the tables of both sorts."""
        first, second = sorted((one, other), key=repr)
        alone, mine, theirs = self._meeting.ask(road, first, second)
        if first != one:
            mine, theirs = theirs, mine
        towards_me = [_transposed(each) for each in theirs]
        unlawful = set().union(*alone) if one == other else set()
        return PairTable(unlawful, _joined(mine[0], towards_me[0]), mine[1:], towards_me[1:])


@lru_cache(maxsize=4)
def tables_for(rulebook: Rulebook) -> Tables | None:
    local = locality(rulebook.game)
    return Tables(rulebook, local) if local else None


def _transposed(relation: Relation) -> Relation:
    found: Relation = {}
    for move, others in relation.items():
        for other in others:
            found.setdefault(other, []).append(move)
    return found


def _joined(one: Relation, other: Relation) -> Relation:
    return {move: list(dict.fromkeys([*one.get(move, ()), *other.get(move, ())])) for move in one | other}
