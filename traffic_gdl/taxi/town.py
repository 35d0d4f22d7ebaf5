"""The grid and its rides: the truth, of which the taxi at first knows only the size."""

import random
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum

from traffic_gdl.decision import vocabulary
from traffic_gdl.decision.impact import AHEAD, Harm

Cell = tuple[int, int]
"""A cell's row from the north, and its column from the west."""

DIRECTIONS = {"north": (-1, 0), "south": (1, 0), "east": (0, 1), "west": (0, -1)}

_CERTAIN = 0.25  # share of the red cells that braking cannot stop short of
_READY = 0.5  # share of the rides on which a human is ready to take over


class Status(Enum):
    CLEAR = "clear"
    YELLOW = vocabulary.YELLOW
    ORANGE = vocabulary.ORANGE
    RED = vocabulary.RED

    @property
    def blocks(self) -> bool:
        return self in (Status.YELLOW, Status.RED)


_SHARES = {Status.CLEAR: 72, Status.YELLOW: 12, Status.ORANGE: 10, Status.RED: 6}


@dataclass(frozen=True)
class Ride:
    start: Cell
    destination: Cell
    human_ready: bool = False


@dataclass(frozen=True)
class Town:
    size: int
    depot: Cell
    hazards: Mapping[Cell, Status]
    rides: tuple[Ride, ...]
    impacts: Mapping[Cell, Mapping[str, Harm]] = field(default_factory=dict)
    """The red cells where impact is certain, with what lies each way."""

    def status(self, cell: Cell) -> Status:
        return self.hazards.get(cell, Status.CLEAR)

    def neighbours(self, cell: Cell) -> Iterator[Cell]:
        for down, right in DIRECTIONS.values():
            row, column = cell[0] + down, cell[1] + right
            if 0 <= row < self.size and 0 <= column < self.size:
                yield row, column

    def route(self, start: Cell, end: Cell, is_open: Callable[[Cell], bool]) -> list[Cell] | None:
        """The cells after `start` on a shortest way, or None if there is no way."""
        onward, queue = {end: end}, [end] if is_open(end) else []
        for cell in queue:
            if cell == start:
                cells = [start]
                while cells[-1] != end:
                    cells.append(onward[cells[-1]])
                return cells[1:]
            for neighbour in self.neighbours(cell):
                if neighbour not in onward and is_open(neighbour):
                    onward[neighbour] = cell
                    queue.append(neighbour)
        return None


def random_town(size: int, rides: int, seed: int) -> Town:
    dice = random.Random(f"taxi/{seed}")
    cells = [(row, column) for row in range(size) for column in range(size)]
    depot = dice.choice(cells)
    drawn = zip(cells, dice.choices(list(_SHARES), list(_SHARES.values()), k=len(cells)), strict=True)
    hazards = {cell: status for cell, status in drawn if status is not Status.CLEAR and cell != depot}
    objects = [harm for harm in Harm if harm is not Harm.PERSON]
    impacts = {
        cell: {AHEAD: dice.choice(objects), "left": dice.choice(list(Harm)), "right": dice.choice(list(Harm))}
        for cell, status in hazards.items()
        if status is Status.RED and dice.random() < _CERTAIN
    }
    ends = (dice.sample(cells, 2) for _ in range(rides))
    return Town(size, depot, hazards, tuple(Ride(a, b, dice.random() < _READY) for a, b in ends), impacts)
