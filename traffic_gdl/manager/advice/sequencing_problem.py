"""The order as a problem of sequencing: each stage of a vehicle's route is a job, and each place links some jobs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from traffic_gdl.manager.advice.sequencing import Jobs, Link
from traffic_gdl.manager.advice.stages import Headways, Stages, headways
from traffic_gdl.manager.clock import GameClock
from traffic_gdl.manager.control import Ledger
from traffic_gdl.manager.precedence.conflict_zones import ConflictZones

_PAST = 3.0  # s after its middle, from which a stage no longer matters

_Job = tuple[str, int]
"""A vehicle, and one of its stages."""
_Numbers = dict[_Job, int]


@dataclass(frozen=True)
class Place:
    """One at which two vehicles touch, with `first` going first."""

    first: str
    second: str
    number: int
    links: dict[Link, float]
    reversed_links: dict[Link, float]
    """What would hold in the other order, while that is open."""
    choice: Link | None
    """The jobs in which the two come to it, if either could still be first."""


class SequencingProblem:
    def __init__(self, ledger: Ledger, clock: GameClock) -> None:
        self._ledger = ledger
        self._clock = clock
        self._stages: dict[str, Stages] = {}
        self._due: dict[str, list[float]] = {}
        self._overtakers: dict[_Job, tuple[set[_Job], set[_Job]]] = {}
        self._headways: WeakKeyDictionary[ConflictZones, dict[int, Headways]] = WeakKeyDictionary()

    def enrol(self) -> bool:
        """Keeps the stages of each vehicle that has a plan to the end. Returns whether any are new."""
        bookings = self._ledger.order.bookings
        planned = {name: each.route for name, each in bookings.items() if each.route.exits and each.route.legs}
        self._stages = {name: stages for name, stages in self._stages.items() if stages.route is planned.get(name)}
        self._due = {name: self._due[name] for name in self._stages}
        new = [name for name in planned if name not in self._stages]
        for name in new:
            self._stages[name] = Stages.of(bookings[name], self._ledger.junctions)
            self._due[name] = self._soonest(name)
        return bool(new)

    def problem(self) -> tuple[Jobs, list[Place]]:
        """The only links that the jobs have fixed are those from each stage to the same vehicle's next."""
        ready = {job: time for name in self._stages for job, time in self._ready(name)}
        numbers = {job: number for number, job in enumerate(ready)}
        places = list(self._places(numbers))
        gaps, chains = np.full((len(numbers), len(numbers)), -math.inf), []
        for place in places:
            for link, seconds in (*place.links.items(), *place.reversed_links.items()):
                gaps[link] = max(gaps[link], seconds)
        for (name, stage), number in numbers.items():
            if (name, stage + 1) in numbers:
                chains.append((number, numbers[name, stage + 1]))
                gaps[chains[-1]] = self._stages[name].between(stage)
        due = [self._due[name][stage] for name, stage in ready]
        overtaken = self._overtaken(numbers, due, places)
        return Jobs(np.array(list(ready.values())), np.array(due), np.array(overtaken), gaps, chains), places

    def _overtaken(self, numbers: _Numbers, due: list[float], places: list[Place]) -> list[int]:
        """Keeps, for each job, those that were due later and have gone before it, and those that are about to."""
        jobs, known = list(numbers), self._overtakers
        self._overtakers = {}
        for job in jobs:
            gone, going = known.get(job, (set(), set()))
            self._overtakers[job] = gone | going.difference(numbers), set()
        for first, second in (link for place in places for link in place.links):
            if due[first] > due[second]:
                self._overtakers[jobs[second]][1].add(jobs[first])
        return [len(gone) for gone, _ in self._overtakers.values()]

    def _soonest(self, vehicle: str) -> list[float]:
        ledger, report = self._ledger, self._ledger.members[vehicle].report
        speed, progress = max(report.speed, 0.0) if report else 0.0, ledger.order.bookings[vehicle].progress
        return [ledger.now + seconds for seconds in self._stages[vehicle].soonest(progress, speed)]

    def _ready(self, vehicle: str) -> Iterator[tuple[_Job, float]]:
        stages, awaited = self._stages[vehicle], self._clock.awaited(self._ledger.order.bookings[vehicle])
        for stage, time in enumerate(self._soonest(vehicle)):
            ticks = (due - stages.needs[stage, pose] for pose, due in awaited if pose <= stages.clears[stage])
            if time > self._ledger.now - _PAST:
                yield (vehicle, stage), max([time, *ticks])

    def _places(self, numbers: _Numbers) -> Iterator[Place]:
        order, present = self._ledger.order, dict.fromkeys(name for name, _ in numbers)
        for second in present:
            for first, contact in order.contacts[second].items():
                # Where each goes first at some place, they interlock, and the ticks know best.
                counts = first in present and not order.contacts[first][second].second
                for place in sorted(contact.second) if counts else ():
                    if links := self._links(first, second, place, numbers):
                        yield self._place(first, second, place, links, numbers)

    def _place(self, first: str, second: str, place: int, links: dict[Link, float], numbers: _Numbers) -> Place:
        order = self._ledger.order
        (one, gate), (other, _) = self._coming(first, second, place), self._coming(second, first, place)
        # One that has been let into the junction would have to wait inside it.
        if order.bookings[first].granted <= gate and order.is_open(first, second, place):
            choice = numbers.get((first, one), -1), numbers.get((second, other), -1)
            if choice in links and choice[::-1] in (reversed_links := self._links(second, first, place, numbers)):
                return Place(first, second, place, links, reversed_links, choice)
        return Place(first, second, place, links, {}, None)

    def _coming(self, vehicle: str, other: str, place: int) -> tuple[int, int]:
        """The stage in which the vehicle comes to the place, and that stage's gate."""
        begins, _ = self._ledger.order.contacts[vehicle][other].touch.spans[place]
        stages = self._stages[vehicle]
        return (stage := int(stages.nearest[begins])), int(stages.gates[stage])

    def _links(self, first: str, second: str, place: int, numbers: _Numbers) -> dict[Link, float]:
        touch = self._ledger.order.contacts[second][first].touch
        if (known := self._headways.get(touch)) is None:
            known = self._headways[touch] = headways(self._stages[first], self._stages[second], touch)
        return {
            (numbers[first, one], numbers[second, other]): seconds
            for (one, other), seconds in known[place].items()
            if (first, one) in numbers and (second, other) in numbers
        }
