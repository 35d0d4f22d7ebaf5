"""Explores every state of a case, breadth first, so that each counterexample is a shortest one."""

from collections.abc import Iterator
from dataclasses import dataclass

from traffic_gdl.interlocking.checker import invariants
from traffic_gdl.interlocking.checker.model import Case, Model, Move
from traffic_gdl.interlocking.checker.state import State, forget_renumbering


@dataclass(frozen=True)
class Counterexample:
    case: str
    broken: str
    """The name of the property."""
    vehicles: tuple[str, ...]
    moves: tuple[Move, ...]


class Search:
    def __init__(self, case: Case) -> None:
        self._case = case
        self._model = Model(case)
        self._states: list[State] = []
        self._parents: list[int] = []

    @property
    def states(self) -> int:
        """How many it has found so far."""
        return len(self._states)

    def counterexamples(self) -> Iterator[Counterexample]:
        """One for each property that fails, as soon as it is found."""
        model, names = self._model, self._model.names
        forget_renumbering()
        states = self._states = [model.canonical(model.start())]
        self._parents = [0]
        numbers, refuted = {states[0]: 0}, set[str]()
        calm_sources: list[list[int]] = [[]]  # For each state, those that lead to it with no fault.
        for number, state in enumerate(states):
            for broken in invariants.broken_in(state, names, is_close=self._case.is_close):
                if broken not in refuted:
                    refuted.add(broken)
                    yield self._counterexample(broken, number)
            for move in model.moves(state):
                if (by_move := invariants.broken_by(state, move, names)) and by_move not in refuted:
                    refuted.add(by_move)
                    yield self._counterexample(by_move, number, move)
                if move.state == state:
                    continue
                following = model.canonical(move.state)
                target = numbers.setdefault(following, len(states))
                if target == len(states):
                    states.append(following)
                    self._parents.append(number)
                    calm_sources.append([])
                if not move.is_fault and target != number:
                    calm_sources[target].append(number)
        if (stuck := self._first_stuck(calm_sources)) is not None:
            yield self._counterexample(invariants.ALL_CAN_FINISH, stuck)

    def _first_stuck(self, calm_sources: list[list[int]]) -> int | None:
        """The first state from which no moves without a fault lead to one in which all have finished."""
        pending = [number for number, state in enumerate(self._states) if invariants.is_finished(state)]
        can_finish = set(pending)
        for number in pending:
            for source in calm_sources[number]:
                if source not in can_finish:
                    can_finish.add(source)
                    pending.append(source)
        return next((number for number in range(self.states) if number not in can_finish), None)

    def _counterexample(self, broken: str, number: int, *last: Move) -> Counterexample:
        model, moves = self._model, list(last)
        while number:
            state, number = self._states[number], self._parents[number]
            leading = model.moves(self._states[number])
            moves.insert(0, next(move for move in leading if model.canonical(move.state) == state))
        return Counterexample(self._case.name, broken, model.names, tuple(moves))
