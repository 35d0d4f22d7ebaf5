"""What every map format comes down to: one-way lanes, and how they join."""

import re
from collections import Counter, defaultdict
from collections.abc import Container, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from typing import Literal, TypeVar

import numpy as np

from traffic_gdl.road.body import Floats
from traffic_gdl.road.crossings import Crossing
from traffic_gdl.road.graph import Point
from traffic_gdl.road.signals.programs import Program

TOWN_SPEED = 13.89  # m/s, where a map gives no limit
STOP_SIGNS = "stop signs: they give the right of way, and a rule such as all_way_stop has to ask for the stop"
PARTLY_CLOSED = "bans on lorries, buses or the like: a lane that is open to cars is open to all"

_LONGEST_NAME = 40

T = TypeVar("T", bound=Hashable)
Place = tuple[str, float]
"""A lane, and the metres along it."""


@dataclass(frozen=True, eq=False)
class Lane:
    points: Floats
    """The lane's centre line in the direction of travel, of shape (n, 2)."""
    speed_limit: float
    successors: tuple[str, ...] = ()
    left: str | None = None
    """The lane on the left, if vehicles may change into it. `right` is its like."""
    right: str | None = None
    in_junction: bool = False
    turns_at_border: bool = False
    """Whether the lane only turns traffic round where the map ends."""
    heights: Floats | None = None
    """The height of each point."""

    @cached_property
    def distances(self) -> Floats:
        return distances_along(self.points)

    @property
    def length(self) -> float:
        return float(self.distances[-1])

    def at(self, positions: Floats) -> Floats:
        return np.column_stack([np.interp(positions, self.distances, self.points[:, axis]) for axis in (0, 1)])

    def between(self, start: float, end: float) -> Floats:
        inner = self.distances[(self.distances > start) & (self.distances < end)]
        return self.at(np.concatenate([[start], inner, [end]]))


@dataclass(frozen=True)
class Stretch:
    """Part of a lane, in metres along it."""

    lane: str
    start: float
    end: float

    @property
    def length(self) -> float:
        return self.end - self.start


@dataclass
class Network:
    """A map as its reader found it."""

    lanes: dict[str, Lane] = field(default_factory=dict)
    precedences: list[tuple[tuple[str, ...], tuple[str, ...]]] = field(default_factory=list)
    """Pairs of the lanes of a way through a junction, and those of one that gives way to it."""
    junctions: dict[str, Point] = field(default_factory=dict)
    drives_on: Literal["right", "left"] = "right"
    skipped: Counter[str] = field(default_factory=Counter)
    """How many of each kind of thing were left out on purpose."""
    warnings: list[str] = field(default_factory=list)
    cut_short: set[str] = field(default_factory=set)
    """Lanes beyond whose end the map says that the road goes on, whether or not cars can."""
    lights: dict[str, list[Place]] = field(default_factory=dict)
    """The stop lines of each group of signals."""
    programs: dict[str, Program] = field(default_factory=dict)
    crossings: dict[str, Crossing] = field(default_factory=dict)

    def add_crossing(self, name: str, crossing: Crossing) -> None:
        """Its name needs no quoting, and differs from the others in more than case."""
        self.crossings[free_name(re.sub(r"[^a-z0-9.-]", "_", name.lower()).strip("_"), self.crossings)] = crossing

    def add_light(self, name: str, *lines: Place) -> str:
        """Adds a group of signals. Returns the name that it has got."""
        self.lights[group := free_name(name, self.lights)] = list(lines)
        return group

    def link(self, name: str, successor: str) -> None:
        lane = self.lanes[name]
        if successor not in lane.successors:
            self.lanes[name] = replace(lane, successors=(*lane.successors, successor))

    def predecessors(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        for name, lane in self.lanes.items():
            for successor in lane.successors:
                found[successor].append(name)
        return {name: found[name] for name in self.lanes}

    def keep(self, names: set[str]) -> None:
        """Drops all other lanes, and every reference to a lane that is not there."""
        names = names & self.lanes.keys()
        self.cut_short |= {name for name, lane in self.lanes.items() if lane.successors}
        self.lanes = {
            name: replace(
                lane,
                successors=tuple(each for each in dict.fromkeys(lane.successors) if each in names),
                left=lane.left if lane.left in names else None,
                right=lane.right if lane.right in names else None,
            )
            for name, lane in self.lanes.items()
            if name in names
        }


def free_name(wish: str, taken: Container[str]) -> str:
    """A map's own name for something, in a form that a road file can have."""
    stem = "".join(each if each.isprintable() else "_" for each in wish).strip()[-_LONGEST_NAME:] or "_"
    return next(name for number in count() if (name := f"{stem}+{number}" if number else stem) not in taken)


def closed_to_cars(kind: str) -> str:
    return f"{kind}: cars may not use them"


def distances_along(points: Floats) -> Floats:
    return np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(points, axis=0).T))])


def rows(items: Iterable[T], following: Mapping[T, T]) -> Iterator[list[T]]:
    """The items, put in the longest rows in which each follows the one before. A ring is cut anywhere."""
    continued, seen = set(following.values()), set()
    for item in sorted(items, key=continued.__contains__):
        row = []
        while item not in seen:
            seen.add(item)
            row.append(item)
            item = following.get(item, item)
        if row:
            yield row
