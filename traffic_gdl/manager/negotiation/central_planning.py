"""When the traffic authority plans for everyone: for an emergency vehicle, and for vehicles that block each other."""

import math

from traffic_gdl.manager.control import TrafficControl
from traffic_gdl.manager.lifecycle import Trigger
from traffic_gdl.manager.negotiation.plans import Request
from traffic_gdl.manager.negotiation.refereeing import Refereeing
from traffic_gdl.manager.settings import ManagerSettings
from traffic_gdl.manager.worker import Worker
from traffic_gdl.planning.joint.central import find_joint_plan
from traffic_gdl.planning.joint.solution import JointSolution
from traffic_gdl.planning.referee import Objection
from traffic_gdl.planning.route import Route
from traffic_gdl.planning.schedule import RTA
from traffic_gdl.planning.serving import to_plan_jointly

_CONFIRMATION_WAIT = 1.0  # s; a vehicle that has not confirmed by then keeps its space, and is planned around
_RETRY = 5.0  # s


class CentralPlanning:
    def __init__(
        self, control: TrafficControl, refereeing: Refereeing, worker: Worker, settings: ManagerSettings
    ) -> None:
        self._control = control
        self._refereeing = refereeing
        self._worker = worker
        self._settings = settings
        self._recalled_at: float | None = None
        self._planned_for: dict[str, Route] = {}
        """The vehicles of the last plan for an emergency, each with the route that it was to go on from."""
        self._last_failure = ""
        self._next_try = -math.inf

    @property
    def busy(self) -> bool:
        """Whether it is waiting for the vehicles to confirm that they can stop. Ticks and offers wait for that."""
        return self._recalled_at is not None

    def update(self, waiting: dict[str, Request]) -> None:
        """The worker is free."""
        control, traffic = self._control, self._control.traffic
        urgent = [
            name
            for name, request in waiting.items()
            if traffic.situation.players[name].emergency and self._planned_for.get(name) is not request.route
        ]
        if urgent and self._recalled_at is None:
            self._recalled_at = traffic.now
            for name in traffic.order.reservations:
                control.withdraw(name, 0, f"{urgent[0]} is an emergency vehicle")
        elif self._recalled_at is not None:
            all_have_confirmed = not any(map(control.is_recalled, traffic.vehicles))
            if all_have_confirmed or traffic.now - self._recalled_at >= _CONFIRMATION_WAIT:
                self._recalled_at = None
                self._planned_for = {name: request.route for name, request in waiting.items()}
                self._start(list(waiting))
        elif traffic.now >= self._next_try:
            patience = self._settings.patience
            stuck = [name for name, request in waiting.items() if traffic.now - request.failing_since > patience]
            if len(stuck) > 1:
                self._start(stuck, emergency=False)

    def _start(self, vehicles: list[str], *, emergency: bool = True) -> None:
        traffic, budget = self._control.traffic, self._settings.central_budget
        self._next_try = traffic.now + _RETRY
        barred = self._refereeing.barred(vehicles)
        situation = traffic.situation.barring(barred)
        if able := to_plan_jointly(situation, vehicles, barred, emergency=emergency):
            self._worker.start(lambda: find_joint_plan(situation, able, budget, barred), self._referee, self._fail)

    def _referee(self, solution: JointSolution) -> None:
        """Vehicles may have left or come to grief while it was solved. Their plans are dropped."""
        traffic, self._last_failure = self._control.traffic, ""
        able = {name for name, record in traffic.vehicles.items() if record.heeds(Trigger.ACCEPTED)}
        plans = [plan for plan in solution.plans if plan.vehicle in able]

        def conclude(objection: Objection | None) -> None:
            proof = "proven optimal" if solution.optimal else "not proven optimal"
            accepted = f"one plan for {len(plans)} vehicles at cost {list(solution.cost)}, {proof}"
            self._control.log(RTA, "rejected" if objection else "accepted", objection.reason if objection else accepted)

        if plans:
            self._refereeing.start(plans, conclude, solution.applied_to(traffic.situation).schedule)

    def _fail(self, cause: str) -> None:
        if cause != self._last_failure:
            self._control.log(RTA, "rejected", cause)
        self._last_failure = cause
