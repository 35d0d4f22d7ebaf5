"""Clingo, within limits on time and size.

A search can be cancelled. Grounding cannot: it ends early only if a function that clingo calls raises an error.
"""

import time
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import count
from typing import Any

import clingo

from traffic_gdl.errors import InputError
from traffic_gdl.gdl.game import Game

MAX_SOLVE_SECONDS = 30.0
MAX_SIZE = 1_000_000  # ground rules in one program, or states in one search; each takes a few hundred bytes
_PREPARING = 0.5  # of the time that grounding took: what clingo then needs, uninterrupted, before it can search
_CLOCK_EVERY = 256  # ground rules


class OutOfTimeError(InputError):
    """The rules ask for more work than the time allows."""


class TooLargeError(OutOfTimeError):
    """The rules ask for more memory than is allowed. Unlike the time, that is the same on every machine."""


@dataclass(frozen=True)
class Answer:
    atoms: Sequence[clingo.Symbol]
    cost: tuple[int, ...]
    optimal: bool
    """Whether the search came to its end."""


class Deadline:
    """When some work has to end, and how large a program or search in it may be. See also `budget`."""

    def __init__(self, seconds: float | None = None, max_size: int | None = None) -> None:
        self.seconds: float = MAX_SOLVE_SECONDS if seconds is None else seconds
        self.max_size: int = MAX_SIZE if max_size is None else max_size
        self._end: float = time.monotonic() + self.seconds
        if (outer := _budget.get()) is not None:
            self.max_size = min(self.max_size, outer.max_size)
            if outer._end < self._end:
                self.seconds, self._end = outer.seconds, outer._end

    def left(self) -> float:
        return max(0.0, self._end - time.monotonic())

    def missed(self) -> OutOfTimeError:
        return OutOfTimeError(f"solving takes longer than the limit of {self.seconds:g} s")


_budget: ContextVar[Deadline | None] = ContextVar("budget", default=None)


@contextmanager
def budget(seconds: float, max_size: int) -> Iterator[Deadline]:
    """A deadline that also binds every other which this thread makes within the block, however deep in a call."""
    deadline = Deadline(seconds, max_size)
    token = _budget.set(deadline)
    try:
        yield deadline
    finally:
        _budget.reset(token)


class _Meter(clingo.Observer):
    """Counts the rules that grounding makes, and breaks it off when they are too many or come too late to be solved."""

    def __init__(self, deadline: Deadline) -> None:
        self.size = 0
        self._deadline = deadline
        self._left_at_first = deadline.left()

    def rule(self, choice: bool, head: Sequence[int], body: Sequence[int]) -> None:
        self.size += 1
        if self.size > self._deadline.max_size:
            raise TooLargeError(f"the rules have more than the limit of {self._deadline.max_size} instances")
        if self.size % _CLOCK_EVERY == 0:
            left = self._deadline.left()
            if left <= _PREPARING * (self._left_at_first - left):
                raise self._deadline.missed()


class Solver:
    """A grounded program."""

    def __init__(
        self, game: Game, program: str, deadline: Deadline, options: Sequence[str] = (), *, metered: bool = False
    ) -> None:
        """The grounding of a `metered` program keeps the deadline and its size, and takes about a third longer."""
        self._game = game
        self._deadline = deadline
        # Looking for equivalences costs more than it saves on programs that are solved once or twice.
        self.control = clingo.Control(["--warn=none", "--eq=0", *options])
        self._meter = _Meter(deadline)
        if metered:
            self.control.register_observer(self._meter)
        self._parts = count()
        self.add(program)

    @property
    def size(self) -> int:
        """The ground rules of a metered program."""
        return self._meter.size

    def add(self, program: str) -> None:
        if not self._deadline.left():
            raise self._deadline.missed()
        part = f"_part{next(self._parts)}"
        self.control.add(part, [], program)
        try:
            self.control.ground([(part, [])], context=self)
        except OutOfTimeError as error:
            # Clingo keeps the error, whose frames keep clingo. The memory would wait for the garbage collector.
            traceback.clear_frames(error.__traceback__)
            del self.control
            raise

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
