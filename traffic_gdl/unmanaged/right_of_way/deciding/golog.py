"""A small interpreter in the manner of IndiGolog. A program is a tree of these objects, over any immutable state.

It runs online: it takes the first step that is possible, and never takes one back. Only `Search` looks ahead.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

State = TypeVar("State")


class StuckError(Exception):
    """The program has not ended, and can take no step."""


class GologStep(NamedTuple):
    rest: "GologProgram[Any]"
    state: Any
    done: tuple[str, ...] = ()


class GologProgram(Generic[State]):
    """The base of all programs. By itself, it is the program that has nothing left to do."""

    def steps(self, state: State, online: bool) -> Iterator[GologStep]:
        return iter(())

    def may_end(self, state: State) -> bool:
        return True


NIL: GologProgram[Any] = GologProgram()


class _Single(GologProgram[State]):
    def may_end(self, state: State) -> bool:
        return False


@dataclass(frozen=True)
class Action(_Single[State]):
    name: str
    effect: Callable[[State], State] = lambda state: state

    def steps(self, state: State, online: bool) -> Iterator[GologStep]:
        yield GologStep(NIL, self.effect(state), (self.name,))


@dataclass(frozen=True)
class Sense(_Single[State]):
    """Asks a device outside the program, such as a reasoner, and notes its answer in the state."""

    name: str
    device: Callable[[State], Any]
    note: Callable[[State, Any], State]

    def steps(self, state: State, online: bool) -> Iterator[GologStep]:
        if online:  # A search cannot know the answer in advance.
            yield GologStep(NIL, self.note(state, self.device(state)), (self.name,))


@dataclass(frozen=True)
class Test(_Single[State]):
    holds: Callable[[State], object]

    def steps(self, state: State, online: bool) -> Iterator[GologStep]:
        if self.holds(state):
            yield GologStep(NIL, state)


class Sequence(GologProgram[State]):
    def __init__(self, *parts: GologProgram[State]) -> None:
        self._parts = parts

    def steps(self, state: State, online: bool) -> Iterator[GologStep]:
        for index, part in enumerate(self._parts):
            for step in part.steps(state, online):
                rest = [each for each in (step.rest, *self._parts[index + 1 :]) if each is not NIL]
                yield step._replace(rest=rest[0] if len(rest) == 1 else Sequence(*rest))
            if not part.may_end(state):
                return

    def may_end(self, state: State) -> bool:
        return all(part.may_end(state) for part in self._parts)


@dataclass(frozen=True)
class Pick(GologProgram[State]):
    """Chooses an argument for its body from among some candidates."""

    among: Callable[[State], Iterable[Any]]
    body: Callable[[Any], GologProgram[State]]

    def steps(self, state: State, online: bool) -> Iterator[GologStep]:
        for argument in self.among(state):
            yield from self.body(argument).steps(state, online)

    def may_end(self, state: State) -> bool:
        return any(self.body(argument).may_end(state) for argument in self.among(state))


class Choice(Pick[State]):
    def __init__(self, *branches: GologProgram[State]) -> None:
        super().__init__(lambda _: branches, lambda branch: branch)


@dataclass(frozen=True)
class While(GologProgram[State]):
    holds: Callable[[State], object]
    body: GologProgram[State]

    def steps(self, state: State, online: bool) -> Iterator[GologStep]:
        if self.holds(state):
            for step in self.body.steps(state, online):
                yield step._replace(rest=Sequence(step.rest, self))

    def may_end(self, state: State) -> bool:
        return not self.holds(state) or self.body.may_end(state)


class Call(Pick[State]):
    """Calls a procedure: a function that returns a program. That happens only when reached, so it may call itself."""

    def __init__(self, procedure: Callable[..., GologProgram[State]], *arguments: object) -> None:
        super().__init__(lambda _: [arguments], lambda given: procedure(*given))


@dataclass(frozen=True)
class Search(GologProgram[State]):
    """Finds a way to the end of its body, depth first, and only then takes it."""

    body: GologProgram[State]

    def steps(self, state: State, online: bool) -> Iterator[GologStep]:
        for step in self.body.steps(state, False):
            if step.rest.may_end(step.state):
                yield step._replace(rest=NIL)
            for later in Search(step.rest).steps(step.state, False):
                yield later._replace(done=step.done + later.done)

    def may_end(self, state: State) -> bool:
        return self.body.may_end(state)


def run(program: GologProgram[State], state: State) -> tuple[State, list[str]]:
    """Runs a program to its end. Returns the last state, and the names of the actions that led to it."""
    done: list[str] = []
    while step := next(program.steps(state, True), None):
        program, state = step.rest, step.state
        done += step.done
    if not program.may_end(state):
        raise StuckError(f"no step is possible after {', '.join(done) or 'the start'}")
    return state, done
