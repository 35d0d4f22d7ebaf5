"""Clingo, within a time limit."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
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
        self.control = clingo.Control(["--warn=none", *options])
        self.control.add("base", [], program)
        if not deadline.left():
            raise deadline.missed()
        self.control.ground([("base", [])], context=self)

    def in_time(self, rule: clingo.Symbol, _instance: clingo.Symbol) -> clingo.Symbol:
        """Called from the rules that `asp.watch` marks."""
        if not self._deadline.left():
            place = self._game.rules[rule.number].place
            raise OutOfTimeError(f"{place}: this rule has too many instances: {self._deadline.missed()}")
        return clingo.Number(1)

    def solve(
        self,
        assumptions: Sequence[tuple[clingo.Symbol, bool]] = (),
        *,
        below: Sequence[int] | None = None,
        first: bool = False,
    ) -> Answer | None:
        """The best answer found in time, or the `first`, or None if it is certain that there is none.

        Only answers that cost less than `below` count.
        """
        found: list[tuple[Sequence[clingo.Symbol], list[int]]] = []

        def keep(model: clingo.Model) -> bool:
            found[:] = [(model.symbols(shown=True), model.cost)]
            return not first

        settings: Any = self.control.configuration.solve
        settings.opt_mode = ",".join(map(str, ["opt", *below[:-1], below[-1] - 1])) if below else "opt"
        with self.control.solve(assumptions, on_model=keep, async_=True) as handle:
            # Short waits, so that Ctrl-C is noticed.
            while not (finished := handle.wait(min(0.2, self._deadline.left()))) and self._deadline.left():
                pass
            if not finished:
                handle.cancel()
            handle.get()
        if found:
            return Answer(found[0][0], tuple(found[0][1]), finished)
        if not finished:
            raise self._deadline.missed()
        return None

    def consequences(self) -> Sequence[clingo.Symbol]:
        """The shown atoms of a program that makes no choices, and so has exactly one answer."""
        with self.control.solve(yield_=True) as models:
            return list(next(iter(models)).symbols(shown=True))
