"""A vehicle in the traffic game, and what it intends to do there, tick by tick."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from traffic_gdl.gdl.syntax import Term, symbol


@dataclass(frozen=True)
class Player:
    """A vehicle, as far as the rules know it."""

    vehicle: str
    destination: str
    size: str
    kind: str = "car"
    emergency: bool = False
    role: str = ""
    """Its GDL symbol, which it is given when it joins."""
    via: tuple[str, ...] = ()
    """What its next plan has to pass on the way, in this order. The rules do not know of it."""

    def facts(self) -> Iterator[Term]:
        yield ("role", self.role)
        yield ("destination", self.role, symbol(self.destination))
        yield ("size", self.role, symbol(self.size))
        yield ("kind", self.role, symbol(self.kind))
        if self.emergency:
            yield ("emergency", self.role)


@dataclass(frozen=True)
class Move:
    tick: int
    waypoint: str


@dataclass(frozen=True)
class Plan:
    """The vehicle stays wherever it is in every tick that has no move."""

    vehicle: str
    moves: tuple[Move, ...] = ()
    exit: int = -1
    """The tick in which it exits, or -1 if the plan ends with it standing."""

    @property
    def exits(self) -> bool:
        return self.exit >= 0

    @cached_property
    def end(self) -> int:
        """The tick after its last action."""
        return max([self.exit, *(move.tick for move in self.moves)]) + 1

    def __str__(self) -> str:
        steps = [f"{move.waypoint} at {move.tick}" for move in self.moves]
        return ", ".join([*steps, f"exit at {self.exit}"] if self.exits else steps)

    def actions(self) -> dict[int, Term]:
        actions: dict[int, Term] = {move.tick: ("go", symbol(move.waypoint)) for move in self.moves}
        return actions | ({self.exit: "exit"} if self.exits else {})

    def action(self, tick: int) -> Term:
        going = (("go", symbol(move.waypoint)) for move in self.moves if move.tick == tick)
        return "exit" if tick == self.exit else next(going, "stay")

    def put_off(self, ticks: int) -> "Plan":
        moves = tuple(Move(move.tick + ticks, move.waypoint) for move in self.moves)
        return replace(self, moves=moves, exit=self.exit + ticks if self.exits else self.exit)

    def not_before(self, tick: int) -> "Plan":
        """The same route, with each action put off as little as it takes to begin at `tick`."""
        moves = tuple(Move(max(move.tick, tick + index), move.waypoint) for index, move in enumerate(self.moves))
        return replace(self, moves=moves, exit=max(self.exit, tick + len(moves)) if self.exits else self.exit)
