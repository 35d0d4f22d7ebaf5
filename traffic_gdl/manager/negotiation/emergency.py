"""For an emergency vehicle, the traffic authority takes back every plan, and makes one for all."""

from functools import partial

from traffic_gdl.manager.control import TrafficControl
from traffic_gdl.manager.negotiation.plans import Request
from traffic_gdl.manager.negotiation.refereeing import Refereeing
from traffic_gdl.manager.settings import ManagerSettings
from traffic_gdl.manager.worker import Worker
from traffic_gdl.planning.joint.central import find_joint_plan
from traffic_gdl.planning.route import Route
from traffic_gdl.planning.schedule import RTA
from traffic_gdl.planning.serving import to_plan_jointly

_CONFIRMATION_WAIT = 1.0  # s; a vehicle that has not confirmed by then keeps its space, and is planned around


class EmergencyPlanning:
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

    def _start(self, vehicles: list[str]) -> None:
        traffic, budget = self._control.traffic, self._settings.central_budget
        barred = self._refereeing.barred(vehicles)
        situation = traffic.situation.barring(barred)
        if able := to_plan_jointly(situation, vehicles, barred, emergency=True):
            search = partial(find_joint_plan, situation, able, budget, barred)
            self._worker.start(search, self._refereeing.start_joint, partial(self._control.log, RTA, "rejected"))
