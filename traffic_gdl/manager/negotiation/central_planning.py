"""When the traffic authority plans for everyone: for an emergency vehicle, and for vehicles that block each other."""

import math
from dataclasses import dataclass

from traffic_gdl.errors import InputError
from traffic_gdl.manager.control import Ledger
from traffic_gdl.manager.lifecycle import Request
from traffic_gdl.manager.settings import ManagerSettings
from traffic_gdl.planning.joint.central import able_to_arrive, find_joint_plan
from traffic_gdl.planning.joint.solution import JointSolution
from traffic_gdl.planning.schedule import RTA
from traffic_gdl.planning.single.planner import NoPlanError
from traffic_gdl.protocol.actor import Job

_CONFIRMATION_WAIT = 1.0  # s; a vehicle that has not confirmed by then keeps its space, and is planned around
_RETRY = 5.0  # s


@dataclass(frozen=True)
class Solved:
    serial: int
    outcome: JointSolution | str


class CentralPlanning:
    def __init__(self, ledger: Ledger, settings: ManagerSettings) -> None:
        self._ledger = ledger
        self._settings = settings
        self._recalled_at: float | None = None
        self._job = 0
        self._last_failure = ""
        self._next_try = -math.inf

    @property
    def busy(self) -> bool:
        """While it is, ticks and offers wait."""
        return self._recalled_at is not None or bool(self._job)

    def update(self, waiting: dict[str, Request]) -> None:
        ledger = self._ledger
        if self._job:
            return
        urgent = [
            name
            for name, request in waiting.items()
            if ledger.situation.players[name].emergency and not request.planned_centrally
        ]
        if urgent and self._recalled_at is None:
            self._recalled_at = ledger.now
            for name in ledger.order.bookings:
                ledger.withdraw(name, 0, f"{urgent[0]} is an emergency vehicle")
        elif self._recalled_at is not None:
            confirmed = not any(member.recall for member in ledger.members.values())
            if confirmed or ledger.now - self._recalled_at >= _CONFIRMATION_WAIT:
                self._recalled_at = None
                for request in waiting.values():
                    request.planned_centrally = True
                self._start(list(waiting), at_least=1)
        elif ledger.now >= self._next_try:
            stuck = [
                name for name, each in waiting.items() if ledger.now - each.failing_since > self._settings.patience
            ]
            if len(stuck) > 1:
                self._start(stuck, at_least=2)

    def conclude(self, solved: Solved) -> None:
        ledger, outcome = self._ledger, solved.outcome
        if solved.serial != self._job:
            return
        self._job = 0
        if isinstance(outcome, str):
            if outcome != self._last_failure:
                ledger.log(RTA, "rejected", outcome)
            self._last_failure = outcome
            return
        self._last_failure = ""
        plans = [plan for plan in outcome.plans if plan.vehicle in ledger.order.bookings]
        if plans and (objection := ledger.book(plans, outcome.applied_to(ledger.situation).schedule)):
            ledger.log(RTA, "rejected", objection.reason)
        else:
            proof = "proven optimal" if outcome.optimal else "not proven optimal"
            ledger.log(RTA, "accepted", f"one plan for {len(plans)} vehicles at cost {list(outcome.cost)}, {proof}")

    def _start(self, vehicles: list[str], at_least: int) -> None:
        ledger, budget = self._ledger, self._settings.central_budget
        self._next_try = ledger.now + _RETRY
        situation, barred = ledger.view(*vehicles), ledger.barred(vehicles)
        able = able_to_arrive(situation, vehicles, barred)
        if len(able) < at_least:
            return
        serial = self._job = ledger.next_serial()

        def solve() -> Solved:
            try:
                return Solved(serial, find_joint_plan(situation, able, budget, barred))
            except (NoPlanError, InputError) as error:
                return Solved(serial, str(error))

        ledger.outbox.append(Job(solve))
