"""The negotiation with nobody driving: plans as the rules alone make them."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field

from traffic_gdl.planning import referee
from traffic_gdl.planning.joint.central import able_to_arrive, find_joint_plan
from traffic_gdl.planning.serving import ServingQueue, to_plan_jointly
from traffic_gdl.planning.setup import Setup
from traffic_gdl.planning.single.planner import NoPlanError, find_plan
from traffic_gdl.protocol.plan import Plan, Player

BUDGET = 10.0  # s; with more than this, the solver also tries harder to better a plan for all vehicles


@dataclass(frozen=True)
class Entrant:
    player: Player
    start: str
    tick: int
    """It joins then, or as soon after as its start is free."""


@dataclass
class Outcome:
    plans: dict[str, Plan] = field(default_factory=dict)
    rta: dict[int, str] = field(default_factory=dict)
    """All that the traffic authority does while the plans run, and the closing of arcs that it opened."""
    rejected: dict[str, str] = field(default_factory=dict)
    cost: tuple[int, ...] = ()
    """Of the last optimisation."""
    optimal: bool = True
    solve_seconds: float = 0.0


def plan_offline(setup: Setup, entrants: Sequence[Entrant], budget: float) -> Outcome:
    """`budget` is the seconds that each plan for all vehicles at once may take."""
    return _OfflinePlanning(setup, budget).run(entrants)


class _OfflinePlanning:
    def __init__(self, setup: Setup, budget: float) -> None:
        self._setup = setup
        self._budget = budget
        self._situation = setup.first_situation()
        self._outcome = Outcome()

    def run(self, entrants: Sequence[Entrant]) -> Outcome:
        to_come, outcome = list(entrants), self._outcome
        while to_come:
            waiting = [entrant for entrant in to_come if not self._admit(entrant)]
            if len(waiting) < len(to_come):
                self._negotiate()
            to_come = waiting
            if self._situation.end == self._situation.tick and all(
                each.tick <= self._situation.tick for each in to_come
            ):
                break
            if to_come:
                self._advance()
        for entrant in to_come:
            outcome.rejected[entrant.player.vehicle] = f"its start, {entrant.start}, never comes free"
        self._note_actions(max(self._situation.end, self._situation.schedule.end))
        listed = [entrant.player.vehicle for entrant in entrants]
        outcome.plans = {name: outcome.plans[name] for name in listed if name in outcome.plans}
        return outcome

    def _admit(self, entrant: Entrant) -> bool:
        if entrant.tick > self._situation.tick or entrant.start in self._situation.positions.values():
            return False
        self._situation = self._situation.joined(entrant.player, entrant.start)
        return True

    def _advance(self) -> None:
        self._note_actions(self._situation.tick + 1)
        following = self._situation.advanced()
        self._situation = following.without(*(name for name in following.players if name not in following.positions))

    def _note_actions(self, end: int) -> None:
        situation = self._situation
        for tick in range(situation.tick, end):
            if (action := situation.schedule.at(tick)) != "noop":
                self._outcome.rta[tick] = " ".join(situation.rulebook.words(action))

    def _waiting(self) -> list[str]:
        return self._situation.serving_order(
            [name for name in self._situation.players if not self._situation.has_plan(name)]
        )

    def _negotiate(self) -> None:
        agreed = self._setup.agreed
        self._serve(ServingQueue([name for name in self._waiting() if name in agreed], together=True))
        began = time.perf_counter()
        if any(self._situation.players[name].emergency for name in self._waiting()):
            self._plan_for_everyone()
        self._serve(ServingQueue(sorted(self._waiting(), key=agreed.__contains__)))
        self._plan_jointly([name for name in self._waiting() if name not in agreed], emergency=False)
        self._outcome.solve_seconds += time.perf_counter() - began

    def _serve(self, queue: ServingQueue[str]) -> None:
        while vehicles := queue.next:
            queue.settle(self._propose(vehicles))
        self._outcome.rejected.update(queue.take_rejections())

    def _propose(self, vehicles: list[str]) -> str | None:
        """Has the plans that the vehicles brought, or else their best ones, accepted together. Returns why not."""
        try:
            plans = [self._setup.agreed.get(name) or self._best_plan(name) for name in vehicles]
        except NoPlanError as error:
            return str(error)
        if objection := referee.check(self._situation, *plans):
            return objection.reason
        self._accept(*plans)
        return None

    def _best_plan(self, vehicle: str) -> Plan:
        solution = find_plan(self._situation, vehicle)
        self._outcome.cost, self._outcome.optimal = solution.cost, solution.optimal
        return solution.plan

    def _plan_for_everyone(self) -> None:
        """If that fails, the plans that were accepted stand."""
        before = self._situation
        for name, waypoint in before.positions.items():
            self._situation = self._situation.cut_short(Plan(name), waypoint)
        able = able_to_arrive(self._situation, list(before.positions), ())
        strands_one = any(before.has_plan(name) and name not in able for name in before.positions)
        if strands_one or not self._plan_jointly(able, emergency=True):
            self._situation = before

    def _plan_jointly(self, vehicles: list[str], *, emergency: bool) -> bool:
        able = to_plan_jointly(self._situation, vehicles, (), emergency=emergency)
        if not able:
            return False
        try:
            solution = find_joint_plan(self._situation, able, self._budget, effort=max(1, self._budget / BUDGET))
        except NoPlanError:
            return False
        scheduled = solution.applied_to(self._situation)
        if referee.check(scheduled, *solution.plans):
            return False
        self._situation = scheduled
        self._outcome.cost, self._outcome.optimal = solution.cost, solution.optimal
        self._accept(*solution.plans)
        return True

    def _accept(self, *plans: Plan) -> None:
        self._situation = self._situation.continued(*plans)
        for plan in plans:
            earlier = self._outcome.plans.get(plan.vehicle, Plan(plan.vehicle)).moves
            driven = tuple(move for move in earlier if move.tick < self._situation.tick)
            self._outcome.plans[plan.vehicle] = Plan(plan.vehicle, driven + plan.moves, plan.exit)
            self._outcome.rejected.pop(plan.vehicle, None)
