"""The time from request to verdict, among cars that have their plans, against the literal encoding."""

import gc
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from traffic_gdl.bench import literal
from traffic_gdl.bench.queues import write_queues
from traffic_gdl.bench.reference import Reference, time_literal
from traffic_gdl.bench.trials import Trial, TrialResults
from traffic_gdl.errors import InputError
from traffic_gdl.planning.offer import situation_of
from traffic_gdl.planning.single.planner import find_plan
from traffic_gdl.protocol.messages import Offer, Verdict
from traffic_gdl.report.recorder import Recorder
from traffic_gdl.report.stopwatch import PlanTime
from traffic_gdl.scenario.scenario import load_scenario
from traffic_gdl.simulation.runner import Runner

LAYOUTS = {4: 7, 10: 7, 30: 7, 100: 2}  # for each seed, by the number of cars
_NEWCOMERS = 5  # in each layout


@dataclass(frozen=True)
class Planning:
    cars: int
    waypoints: int
    requests: int
    p50_ms: float
    p99_ms: float
    max_ms: float
    literal_ms: float | None
    """The literal encoding's time for the first request alone, with no verdict, or None if it did not finish."""
    agrees: bool | None
    """Whether the literal encoding's plan for that request costs the same."""

    @property
    def is_good(self) -> bool:
        return self.agrees is not False


@dataclass(frozen=True)
class _Times:
    waypoints: int
    seconds: list[float]


@dataclass(frozen=True)
class _Comparison:
    reference: Reference
    ours: literal.Cost


class Timing:
    def __init__(self, cars: int, layouts: int) -> None:
        self._cars = cars
        self._ours = Trial(f"planning-{cars}-{layouts}", _Times, partial(_time_requests, cars, layouts))
        self._theirs = Trial(f"planning-{cars}-literal", _Comparison, partial(_compare, cars))
        self.trials = (self._ours, self._theirs)

    def rows(self, results: TrialResults) -> Iterator[Planning]:
        if (times := results.of(self._ours)) and (comparison := results.of(self._theirs)):
            p50, p99, worst = (round(1000 * float(np.percentile(times.seconds, q)), 1) for q in (50, 99, 100))
            seconds = comparison.reference.seconds
            yield Planning(
                self._cars,
                times.waypoints,
                len(times.seconds),
                p50,
                p99,
                worst,
                None if seconds is None else round(1000 * seconds),
                None if seconds is None else comparison.reference.cost == comparison.ours,
            )


class _Listener:
    """Notes the requests that come after a number of cars have their plans."""

    inputs: tuple[type, ...] = (Offer, Verdict, PlanTime)

    def __init__(self, cars: int) -> None:
        self.offers: list[Offer] = []
        self.planned: set[str] = set()
        self._cars = cars
        self._answered: set[int] = set()
        self._seconds: list[float] = []

    @property
    def seconds(self) -> list[float]:
        """The planning times of the noted requests. A time does not name its request, but these are the last."""
        return self._seconds[-sum(offer.serial in self._answered for offer in self.offers) :]

    def receive(self, message: object, now: float) -> list[object]:
        match message:
            case Offer() if len(self.planned) >= self._cars:
                self.offers.append(message)
            case Verdict():
                self._answered.add(message.offer)
                self.planned |= {message.vehicle} if message.accepted else set()
            case PlanTime():
                self._seconds.append(message.seconds)
        return []

    def update(self, now: float) -> list[object]:
        return []


def _negotiate(cars: int, layout: int, folder: Path) -> _Listener:
    """Runs the whole stack until everyone has a plan. Those nearest to the junction ask first."""
    scenario = load_scenario(str(write_queues(folder, cars + _NEWCOMERS, layout)))
    recorder, listener = Recorder(folder, [vehicle.id for vehicle in scenario.vehicles]), _Listener(cars)
    runner = Runner(scenario, recorder)
    runner.attach(listener)
    while len(listener.planned) < len(scenario.vehicles):
        runner.step()
        if runner.world.finished:
            raise InputError(f"in layout {layout}, only {len(listener.planned)} cars got a plan")
    runner.journal.close()
    return listener


def _time_requests(cars: int, layouts: int, folder: Path) -> _Times:
    seconds: list[float] = []
    for layout in range(layouts):
        gc.collect()  # What the layout before has left is no part of this one.
        heard = _negotiate(cars, layout, folder)
        seconds += heard.seconds
    return _Times(len(heard.offers[0].waypoints), seconds)


def _compare(cars: int, folder: Path) -> _Comparison:
    offer = _negotiate(cars, 0, folder).offers[0]
    situation = situation_of(offer)
    ours = find_plan(situation, offer.vehicle)
    needed = situation.continued(ours.plan).end - situation.tick
    return _Comparison(time_literal(partial(literal.best_cost, situation, offer.vehicle), needed), ours.cost)
