"""Runs the manager's negotiations in turn. All solving is done by workers, and one thing is refereed at a time."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from traffic_gdl.manager.clock import GameClock
from traffic_gdl.manager.control import TrafficControl
from traffic_gdl.manager.lifecycle import Trigger
from traffic_gdl.manager.negotiation.emergency import EmergencyPlanning
from traffic_gdl.manager.negotiation.plans import PlanNegotiation
from traffic_gdl.manager.negotiation.refereeing import Refereeing
from traffic_gdl.manager.negotiation.schedule import ScheduleNegotiation
from traffic_gdl.manager.negotiation.untangling import Untangling
from traffic_gdl.manager.settings import ManagerSettings
from traffic_gdl.manager.worker import Finished, Worker
from traffic_gdl.protocol.messages import Proposal, RtaProposal
from traffic_gdl.road.body import Body
from traffic_gdl.road.conflicts import size_for


class Negotiation:
    def __init__(
        self, control: TrafficControl, clock: GameClock, settings: ManagerSettings, send: Callable[[object], None]
    ) -> None:
        self._control = control
        self._clock = clock
        self._worker = Worker(send)
        self._refereeing = Refereeing(control, self._worker)
        self._plans = PlanNegotiation(control, self._refereeing, send)
        self._schedule = ScheduleNegotiation(control, self._worker, send, self._plans.offer_again)
        self._emergency = EmergencyPlanning(control, self._refereeing, self._worker, settings)
        self._searcher = Worker(send)
        self.untangling = Untangling(control, self._plans, self._refereeing, self._searcher, settings)

    def take(self, message: Proposal | RtaProposal | Finished) -> None:
        if isinstance(message, Finished):
            self._worker.finish(message)
            self._searcher.finish(message)
        elif isinstance(message, Proposal):
            self._plans.take(message)
        else:
            self._schedule.take(message)

    def update(self, *, may_grant: bool) -> None:
        """Answers what has been proposed. If space may be granted, it also lets ticks pass and seeks new plans."""
        self._refereeing.update(self._control.traffic)
        steps = self._learn_size, self._plans.referee_next_proposal, self._schedule.referee_next_proposal
        if not self._work_through(*steps) or not may_grant:
            return
        if not self._plans.busy and not self._emergency.busy:
            if not self._plans.is_trying_brought_plans:
                self._clock.update(self._control)
            if not self._work_through(self._plans.referee_brought_plans):
                return
        waiting = self._plans.waiting()
        self._emergency.update(waiting)
        if not self._emergency.busy and not self._worker.busy:
            self.untangling.update()
        if waiting and not self._emergency.busy and not self._worker.busy:
            self._plans.make_offers(waiting)

    def offer_again(self) -> None:
        self._plans.offer_again()

    def _work_through(self, *steps: Callable[[], bool]) -> bool:
        """Repeats each step for as long as it finds something to do. Returns False as soon as the worker is busy."""
        for step in steps:
            while not self._worker.busy and step():
                pass
        return not self._worker.busy

    def _learn_size(self) -> bool:
        """Starts on the facts for a body unlike any before. Its vehicle is not booked until the rules have them."""
        traffic = self._control.traffic
        setup = traffic.setup
        for name, record in traffic.vehicles.items():
            body = record.announcement.envelope if record.announcement and record.heeds(Trigger.BOOKED) else None
            if body and size_for(body, setup.sizes) is None:
                self._start_on_size(name, body)
                return True
        return False

    def _start_on_size(self, vehicle: str, body: Body) -> None:
        control = self._control
        larger = replace(control.traffic.setup, sizes=(*control.traffic.setup.sizes, body))
        failed = partial(control.log, vehicle, "refused")
        self._worker.start(lambda: larger.rulebook, lambda _: control.add_size(body), failed)
