"""The order as a problem of sequencing: each stage of a vehicle's route is a job, and each zone links some jobs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from traffic_gdl.manager.advice.sequencing import Jobs, Link
from traffic_gdl.manager.advice.stages import Headways, Stages, headways
from traffic_gdl.manager.precedence.conflict_zones import ConflictZones
from traffic_gdl.manager.settings import ManagerSettings
from traffic_gdl.manager.traffic import Traffic

_PAST = 3.0  # s after its middle, from which a stage no longer matters

_Job = tuple[str, int]
"""A vehicle, and one of its stages."""
_Numbers = dict[_Job, int]


@dataclass(frozen=True)
class OrderedZone:
    """A conflict zone of two vehicles, with `first` going first."""

    first: str
    second: str
    number: int
    links: dict[Link, float]
    reversed_links: dict[Link, float]
    """What would hold in the other order, while that is open."""
    choice: Link | None
    """The jobs in which the two come to it, if either could still be first."""


class SequencingProblem:
    def __init__(self, settings: ManagerSettings) -> None:
        self._most_overtakers, self._is_close = settings.most_overtakers, settings.close_following
        self._traffic: Traffic
        self._stages: dict[str, Stages] = {}
        self._due: dict[str, list[float]] = {}
        self._overtakers: dict[_Job, tuple[set[_Job], set[_Job]]] = {}
        self._headways: WeakKeyDictionary[ConflictZones, dict[int, Headways]] = WeakKeyDictionary()

    def enrol(self, traffic: Traffic) -> bool:
        """Keeps the stages of each vehicle that has a plan to the end. Returns whether any are new."""
        self._traffic, reservations = traffic, traffic.order.reservations
        planned = {name: each.route for name, each in reservations.items() if each.route.exits and each.route.legs}
        self._stages = {name: stages for name, stages in self._stages.items() if stages.route is planned.get(name)}
        self._due = {name: self._due[name] for name in self._stages}
        new = [name for name in planned if name not in self._stages]
        for name in new:
            self._stages[name] = Stages.of(reservations[name], self._traffic.order.junctions)
            self._due[name] = self._soonest(name)
        return bool(new)

    def jobs_and_zones(self) -> tuple[Jobs, list[OrderedZone]]:
        """The only links that the jobs have fixed are those from each stage to the same vehicle's next."""
        ready = {job: time for name in self._stages for job, time in self._ready(name)}
        numbers = {job: number for number, job in enumerate(ready)}
        zones = list(self._zones(numbers))
        gaps, chains = np.full((len(numbers), len(numbers)), -math.inf), []
        for zone in zones:
            for link, seconds in (*zone.links.items(), *zone.reversed_links.items()):
                gaps[link] = max(gaps[link], seconds)
        for (name, stage), number in numbers.items():
            if (name, stage + 1) in numbers:
                chains.append((number, numbers[name, stage + 1]))
                gaps[chains[-1]] = self._stages[name].between(stage)
        due = [self._due[name][stage] for name, stage in ready]
        overtaken = self._overtaken(numbers, due, zones)
        times = np.array(list(ready.values())), np.array(due)
        return Jobs(*times, np.array(overtaken), gaps, chains, most_overtakers=self._most_overtakers), zones

    def _overtaken(self, numbers: _Numbers, due: list[float], zones: list[OrderedZone]) -> list[int]:
        """Keeps, for each job, those that were due later and have gone before it, and those that are about to."""
        jobs, known = list(numbers), self._overtakers
        self._overtakers = {}
        for job in jobs:
            gone, going = known.get(job, (set(), set()))
            self._overtakers[job] = gone | going.difference(numbers), set()
        for first, second in (link for zone in zones for link in zone.links):
            if due[first] > due[second]:
                self._overtakers[jobs[second]][1].add(jobs[first])
        return [len(gone) for gone, _ in self._overtakers.values()]

    def _soonest(self, vehicle: str) -> list[float]:
        traffic, report = self._traffic, self._traffic.vehicles[vehicle].report
        speed, progress = max(report.speed, 0.0) if report else 0.0, traffic.order.reservations[vehicle].progress
        return [traffic.now + seconds for seconds in self._stages[vehicle].soonest(progress, speed)]

    def _ready(self, vehicle: str) -> Iterator[tuple[_Job, float]]:
        stages, awaited = self._stages[vehicle], self._traffic.awaited_ticks(vehicle)
        for stage, time in enumerate(self._soonest(vehicle)):
            ticks = (due - stages.needs[stage, pose] for pose, due in awaited if pose <= stages.clears[stage])
            if time > self._traffic.now - _PAST:
                yield (vehicle, stage), max([time, *ticks])

    def _zones(self, numbers: _Numbers) -> Iterator[OrderedZone]:
        order, present = self._traffic.order, dict.fromkeys(name for name, _ in numbers)
        for second in present:
            for first, precedence in order.precedences[second].items():
                # Where each goes first in some zone, the ticks know best.
                counts = first in present and not order.precedences[first][second].second
                for zone in sorted(precedence.second) if counts else ():
                    if links := self._links(first, second, zone, numbers):
                        yield self._zone(first, second, zone, links, numbers)

    def _zone(self, first: str, second: str, zone: int, links: dict[Link, float], numbers: _Numbers) -> OrderedZone:
        order = self._traffic.order
        (one, gate), (other, _) = self._coming(first, second, zone), self._coming(second, first, zone)
        # One that has been let into the junction would have to wait inside it.
        if order.reservations[first].granted <= gate and order.is_open(first, second, zone):
            choice = numbers.get((first, one), -1), numbers.get((second, other), -1)
            if choice in links and choice[::-1] in (reversed_links := self._links(second, first, zone, numbers)):
                return OrderedZone(first, second, zone, links, reversed_links, choice)
        return OrderedZone(first, second, zone, links, {}, None)

    def _coming(self, vehicle: str, other: str, zone: int) -> tuple[int, int]:
        """The stage in which the vehicle comes to the zone, and that stage's gate."""
        begins, _ = self._traffic.order.precedences[vehicle][other].zones.spans[zone]
        stages = self._stages[vehicle]
        return (stage := int(stages.nearest[begins])), int(stages.gates[stage])

    def _links(self, first: str, second: str, zone: int, numbers: _Numbers) -> dict[Link, float]:
        zones = self._traffic.order.precedences[second][first].zones
        if (known := self._headways.get(zones)) is None:
            known = self._headways[zones] = headways(
                self._stages[first], self._stages[second], zones, is_close=self._is_close
            )
        return {
            (numbers[first, one], numbers[second, other]): seconds
            for (one, other), seconds in known[zone].items()
            if (first, one) in numbers and (second, other) in numbers
        }
