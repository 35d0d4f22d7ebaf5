"""Finds plans for vehicles that stand in each other's way, so that none of them can find one alone.

It tries these in turn, for the few in a cycle. Those that queue behind them then plan for themselves.

1. They go on along the ways that they had, in the order that they had. That works after any withdrawal.
2. The traffic authority plans for them jointly.
3. Each gets a plan as if the rest of them were gone, and an order is searched for on the ground. The game has a vehicle
   at a waypoint or nowhere, and so may know no way out where there is room for one.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial

from traffic_gdl.manager.control import TrafficControl
from traffic_gdl.manager.gridlock.cycles import heads
from traffic_gdl.manager.gridlock.intentions import Impasse, Intention, Intentions, in_the_way
from traffic_gdl.manager.negotiation.plans import PlanNegotiation
from traffic_gdl.manager.negotiation.refereeing import Refereeing
from traffic_gdl.manager.settings import ManagerSettings
from traffic_gdl.manager.worker import Worker
from traffic_gdl.planning.joint.central import find_joint_plan
from traffic_gdl.planning.joint.solution import JointSolution
from traffic_gdl.planning.referee import Objection
from traffic_gdl.planning.route import Route
from traffic_gdl.planning.schedule import RTA

_EVERY = 0.5  # s
_FIRST_RETRY, _LAST_RETRY = 5.0, 30.0  # s, for the same vehicles in the same places

_Tangle = tuple[Route, ...]
"""The routes of a cycle's vehicles, which stay the same until one of them has another plan or place."""


class Untangling:
    def __init__(
        self,
        control: TrafficControl,
        plans: PlanNegotiation,
        refereeing: Refereeing,
        searcher: Worker,
        settings: ManagerSettings,
    ) -> None:
        """The `searcher` is a worker of its own, so that other vehicles are served while a joint plan is sought."""
        self.impasse = Impasse({}, {}, set(), {})
        self._control = control
        self._plans = plans
        self._refereeing = refereeing
        self._searcher = searcher
        self._settings = settings
        self._intentions = Intentions()
        self._due = -math.inf
        self._retries: dict[_Tangle, tuple[float, float]] = {}
        """For each that has been tried: when to try it again, and after how long the time after."""
        self._given_up: set[_Tangle] = set()
        self._steps: Iterator[Callable[[], None]] = iter(())
        self._solution: JointSolution | None = None
        self._last_failure = ""

    def update(self) -> None:
        """The referee's worker is free."""
        now = self._control.traffic.now
        groups: dict[_Tangle, list[str]] = {}
        if now >= self._due:
            self._due = now + _EVERY - 1e-6
            groups = self._look()
        if self._searcher.busy:
            return
        step = next(self._steps, None)
        if step is None and (group := self._next_group(groups)):
            self._steps = self._steps_for(group)
            step = next(self._steps, None)
        if step:
            step()

    def _look(self) -> dict[_Tangle, list[str]]:
        """Returns the vehicles that wait only for each other, and each that fails although nobody is in its way."""
        traffic, waiting = self._control.traffic, self._plans.waiting()
        intentions = {
            name: self._intentions.of(traffic, name, self._refereeing.barred([name]), waiting)
            for name, request in waiting.items()
            if traffic.now - request.failing_since > self._settings.patience
        }
        waits = {name: in_the_way(traffic, intention) for name, intention in intentions.items() if intention}
        # One that backs up counts as being where that will take it, and may still be in the way of a single vehicle.
        fewest = 2 if any(record.backing for record in traffic.vehicles.values()) else 1
        groups = {tuple(waiting[n].route for n in group): group for group in heads(waits) if len(group) >= fewest}
        self._retries = {tangle: retry for tangle, retry in self._retries.items() if tangle in groups}
        self._given_up &= groups.keys()
        given_up = {name for tangle in self._given_up for name in groups[tangle]}
        run_into = {name: self._refereeing.run_into(name) for name in intentions}
        self.impasse = Impasse(intentions, waits, given_up, run_into)
        return {tangle: group for tangle, group in groups.items() if len(group) > 1 or self._plans.has_tried(group[0])}

    def _next_group(self, groups: Mapping[_Tangle, list[str]]) -> dict[str, Intention]:
        now = self._control.traffic.now
        for tangle, group in groups.items():
            due, wait = self._retries.get(tangle, (now, _FIRST_RETRY))
            if now >= due:
                self._retries[tangle] = now + wait, min(2 * wait, _LAST_RETRY)
                return {name: intention for name in group if (intention := self.impasse.intentions[name])}
        return {}

    def _steps_for(self, group: Mapping[str, Intention]) -> Iterator[Callable[[], None]]:
        """Each step starts one job. There are no more once any of the vehicles has another route."""
        ways = {name: intention.waypoints for name, intention in group.items()}
        names, tangle = ", ".join(group), tuple(intention.reservation.route for intention in group.values())
        steps: list[Callable[[], None]] = []
        if all(intention.is_kept for intention in group.values()):
            outcome = partial(self._conclude, f"{names} going on as before")
            steps.append(partial(self._refereeing.start_apart, ways, outcome, keeps_order=True))
        if len(group) > 1:
            steps += [partial(self._search, list(group)), self._referee_solution]
        what = f"an order on the ground for {names}" if len(group) > 1 else f"a plan for {names}"
        outcome = partial(self._conclude, what)
        steps.append(partial(self._refereeing.start_apart, ways, outcome, keeps_order=False))
        steps.append(lambda: self._given_up.add(tangle))
        for step in steps:
            waiting = self._plans.waiting()
            if tuple(waiting[name].route for name in group if name in waiting) != tangle:
                return
            yield step

    def _search(self, vehicles: list[str]) -> None:
        barred, budget = self._refereeing.barred(vehicles), self._settings.central_budget
        situation, self._solution = self._control.traffic.situation.barring(barred), None

        def keep(solution: JointSolution) -> None:
            self._solution = solution

        self._searcher.start(lambda: find_joint_plan(situation, vehicles, budget, barred), keep, self._fail)

    def _referee_solution(self) -> None:
        if self._solution:
            self._refereeing.start_joint(self._solution)

    def _conclude(self, what: str, objection: Objection | None) -> None:
        if objection:
            self._fail(f"{what}: {objection.reason}")
        else:
            self._control.log(RTA, "accepted", what)

    def _fail(self, cause: str) -> None:
        if cause != self._last_failure:
            self._control.log(RTA, "rejected", cause)
        self._last_failure = cause
