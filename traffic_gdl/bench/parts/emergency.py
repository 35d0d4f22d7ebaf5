"""The time for one plan for all cars, when one of them is an emergency vehicle, against the literal encoding."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median

from traffic_gdl.bench import literal
from traffic_gdl.bench.queues import write_queues
from traffic_gdl.bench.reference import Reference, time_literal
from traffic_gdl.bench.trials import Trial, TrialResults
from traffic_gdl.manager.settings import ManagerSettings
from traffic_gdl.planning import referee
from traffic_gdl.planning.joint.central import find_joint_plan
from traffic_gdl.planning.single.planner import NoPlanError, direct_route
from traffic_gdl.planning.situation import Situation
from traffic_gdl.scenario.scenario import load_scenario

CARS = (4, 10, 20)
LAYOUTS = 3  # for each seed


@dataclass(frozen=True)
class Emergency:
    cars: int
    layouts: int
    valid: int
    """The number of layouts with a plan that the referee accepts."""
    proven: int
    """The number of layouts in which the plan is proven optimal."""
    unhindered: int
    """The number of layouts in which the emergency vehicle exits as early as it would alone."""
    p50_ms: float
    max_ms: float
    cost: literal.Cost | None
    """The cost of the plan in the first layout."""
    literal_ms: float | None
    """The literal encoding's time for the first layout, or None if it did not finish."""
    literal_cost: literal.Cost | None

    @property
    def is_good(self) -> bool:
        return self.valid == self.layouts


@dataclass(frozen=True)
class _Attempt:
    seconds: float
    cost: literal.Cost | None = None
    proven: bool = False
    unhindered: bool = False


@dataclass(frozen=True)
class _Attempts:
    each: list[_Attempt]


class Drill:
    def __init__(self, cars: int, layouts: int) -> None:
        self._cars = cars
        self._ours = Trial(f"emergency-{cars}-{layouts}", _Attempts, partial(_attempts, cars, layouts))
        self._theirs = Trial(f"emergency-{cars}-literal", Reference, partial(_compare, cars))
        self.trials = (self._ours, self._theirs)

    def rows(self, results: TrialResults) -> Iterator[Emergency]:
        if (attempts := results.of(self._ours)) and (reference := results.of(self._theirs)):
            times = [1000 * each.seconds for each in attempts.each]
            yield Emergency(
                self._cars,
                len(times),
                sum(each.cost is not None for each in attempts.each),
                sum(each.proven for each in attempts.each),
                sum(each.unhindered for each in attempts.each),
                round(median(times), 1),
                round(max(times), 1),
                attempts.each[0].cost,
                None if reference.seconds is None else round(1000 * reference.seconds),
                reference.cost,
            )


def standing(cars: int, layout: int, folder: Path) -> tuple[Situation, str]:
    """Cars of which none has a plan, as after a recall, and the emergency vehicle among them."""
    scenario = load_scenario(str(write_queues(folder, cars, layout, emergency=True)))
    situation = scenario.setup.first_situation()
    for entrant in scenario.entrants():
        situation = situation.joined(entrant.player, entrant.start)
    return situation, next(name for name, player in situation.players.items() if player.emergency)


def _attempts(cars: int, layouts: int, folder: Path) -> _Attempts:
    return _Attempts([_attempt(*standing(cars, layout, folder)) for layout in range(layouts)])


def _attempt(situation: Situation, urgent: str) -> _Attempt:
    """Times what the manager does, with its own budget: it solves, and has the result refereed."""
    began = time.perf_counter()
    try:
        solution = find_joint_plan(situation, list(situation.players), ManagerSettings.central_budget)
    except NoPlanError:
        return _Attempt(time.perf_counter() - began)
    objection = referee.check(solution.applied_to(situation), *solution.plans)
    seconds = time.perf_counter() - began
    if objection:
        return _Attempt(seconds)
    unhindered = solution.cost[0] <= len(direct_route(situation, urgent) or ())
    return _Attempt(seconds, solution.cost, solution.optimal, unhindered)


def _compare(cars: int, folder: Path) -> Reference:
    return time_literal(partial(literal.best_joint_cost, *standing(cars, 0, folder)), needed=0)
