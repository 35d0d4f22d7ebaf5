"""Clingo, within a time limit."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

import clingo

from traffic_gdl.errors import InputError
from traffic_gdl.gdl.game import Game

MAX_SOLVE_SECONDS = 30.0


class OutOfTimeError(InputError):
    """The rules ask for more work than the time allows."""


@dataclass(frozen=True)
class Answer:
    atoms: Sequence[clingo.Symbol]
    cost: tuple[int, ...]
    optimal: bool
    """Whether the search came to its end."""


class Deadline:
    def __init__(self, seconds: float | None = None) -> None:
        self.seconds = MAX_SOLVE_SECONDS if seconds is None else seconds
        self._end = time.monotonic() + self.seconds

    def left(self) -> float:
        return max(0.0, self._end - time.monotonic())

    def missed(self) -> OutOfTimeError:
        return OutOfTimeError(f"solving takes longer than the limit of {self.seconds:g} s")


class Solver:
    """A grounded program."""

    def __init__(self, game: Game, program: str, deadline: Deadline, options: Sequence[str] = ()) -> None:
        self._game = game
        self._deadline = deadline
        # Looking for equivalences costs more than it saves on programs that are solved once or twice.
        self.control = clingo.Control(["--warn=none", "--eq=0", *options])
        self._parts = count()
        self.add(program)

    def add(self, program: str) -> None:
        if not self._deadline.left():
            raise self._deadline.missed()
        part = f"_part{next(self._parts)}"
        self.control.add(part, [], program)
        self.control.ground([(part, [])], context=self)

    def in_time(self, rule: clingo.Symbol, _instance: clingo.Symbol) -> clingo.Symbol:
        """Breaks off grounding when time is up. The rules that `asp.watch` marks call this."""
        if not self._deadline.left():
            place = self._game.rules[rule.number].place
            raise OutOfTimeError(f"{place}: this rule has too many instances: {self._deadline.missed()}")
        return clingo.Number(1)

    def solve(
        self,
        assumptions: Sequence[tuple[clingo.Symbol, bool]] = (),
        *,
        good_enough: Sequence[float] = (),
        conflicts: int | None = None,
    ) -> Answer | None:
        """The best answer found in time, or None if it is certain that there is none.

        The search ends early at an answer that costs less than `good_enough`. It also ends after so many `conflicts`,
        which unlike seconds are the same on every run, and counts as out of time if it has no answer by then.
        """
        settings: Any = self.control.configuration.solve
        settings.solve_limit = "umax" if conflicts is None else str(conflicts)
        found: list[tuple[Sequence[clingo.Symbol], list[int]]] = []

        def keep(model: clingo.Model) -> bool:
            found[:] = [(model.symbols(shown=True), model.cost)]
            return not tuple(model.cost) < tuple(good_enough)

        with self.control.solve(assumptions, on_model=keep, async_=True) as handle:
            # Short waits, so that Ctrl-C is noticed.
            while not (finished := handle.wait(min(0.2, self._deadline.left()))) and self._deadline.left():
                pass
            if not finished:
                handle.cancel()
            exhausted = handle.get().exhausted
        if found:
            return Answer(found[0][0], tuple(found[0][1]), finished and exhausted)
        if not (finished and exhausted):
            raise self._deadline.missed()
        return None

    def possibilities(self, assumptions: Sequence[tuple[clingo.Symbol, bool]] = ()) -> Sequence[clingo.Symbol]:
        """The shown atoms that are in at least one answer."""
        settings: Any = self.control.configuration.solve
        settings.enum_mode, settings.models = "brave", 0
        answer = self.solve(assumptions)
        if answer and not answer.optimal:
            raise self._deadline.missed()
        return answer.atoms if answer else ()

    def consequences(self) -> Sequence[clingo.Symbol]:
        """The shown atoms of a program that makes no choices, and so has exactly one answer."""
        with self.control.solve(yield_=True) as models:
            return list(next(iter(models)).symbols(shown=True))
