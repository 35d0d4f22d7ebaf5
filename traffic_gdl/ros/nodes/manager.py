"""The roadside node that hosts the manager, keeps its journal, and reloads its rules."""

import time
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from std_srvs.srv import Trigger

from traffic_gdl.errors import InputError
from traffic_gdl.manager import settings
from traffic_gdl.manager.failover import journal
from traffic_gdl.manager.failover.journal import Journal
from traffic_gdl.manager.manager import Manager
from traffic_gdl.planning.setup import Setup
from traffic_gdl.protocol import messages
from traffic_gdl.protocol.actor import Actor
from traffic_gdl.protocol.messages import Announcement, Event, ManagerStatus, Offer, RulebookText
from traffic_gdl.report.stopwatch import PlanTime, Stopwatch
from traffic_gdl.ros.nodes.roadside import RoadsideNode
from traffic_gdl.scenario.scenario import Scenario, load_scenario
from traffic_gdl.wire import rulebook_texts
from traffic_gdl.wire.topics import RELOAD_RULES

_DISCOVERY = 2.0  # s of wall time that a manager which is alone leaves vehicles and any occupancy node to be found
_UNGUARDED = (
    "it has no sensors, so unless another node publishes object lists or the occupancy, it cannot guard against "
    "people, obstacles, or vehicles that do not announce themselves; nor, if its journal is lost, against one that it "
    "has yet to hear"
)


class ManagerNode(RoadsideNode):
    def __init__(self, scenario: Scenario, out: Path) -> None:
        super().__init__("manager", scenario)
        self.is_alone: bool = self.parameter("alone", True) and not scenario.vehicles
        self.on_new_rules: Callable[[Setup], None] = lambda _: None
        self._scenario = scenario
        self._settings = self.settings(settings.ManagerSettings(), live=settings.LIVE)
        self._journal = Journal(Path(self.parameter("journal", "") or out / journal.FILE))
        self._manager: Manager | None = None
        self._digests: dict[str, str] = {}
        """That of the rulebook which each vehicle has."""
        self._starts_at = time.monotonic() + _DISCOVERY * self.is_alone
        outputs = [Offer, messages.Verdict, messages.Authority, ManagerStatus, messages.RtaVerdict, RulebookText]
        self.host(self._new_manager, Manager.inputs, [*outputs, PlanTime], (each.id for each in scenario.connected))
        self.wrap(Stopwatch)
        self.offer_slow_service(Trigger, RELOAD_RULES, self._load_rules, self._adopt_rules)

    @property
    def is_in_charge(self) -> bool:
        return self._manager is not None and self._manager.state != "passive"

    def now(self) -> float | None:
        return super().now() if time.monotonic() >= self._starts_at else None

    def start_over(self) -> None:
        """Discards the journal, which is of a time that has been undone. The manager rebuilds from the vehicles."""
        self._journal.close()
        if self.is_in_charge:
            journal.discard(self._journal.path)
        super().start_over()

    def close(self) -> None:
        self._journal.close()
        super().close()

    def still_served(self) -> Collection[str]:
        return self._manager.vehicles if self._manager else ()

    def stop_serving(self, vehicle: str) -> None:
        self._digests.pop(vehicle, None)
        super().stop_serving(vehicle)

    def pass_on(self, message: object, now: float) -> None:
        if isinstance(message, Announcement):
            if message.vehicle in self.vehicles:
                self._digests[message.vehicle] = message.rulebook
            message = replace(message, rulebook="")
        super().pass_on(message, now)

    def send(self, messages: Iterable[object]) -> None:
        for message in messages:
            if isinstance(message, ManagerStatus):
                self._publish_rulebook()
            elif isinstance(message, Offer) and (text := self.rulebook):
                has_it = self._digests.get(message.vehicle) == text.digest
                message = rulebook_texts.shortened(message, text) if has_it else message
            super().send([message])

    def health(self) -> tuple[bytes, str]:
        level, text = super().health()
        return DiagnosticStatus.ERROR if self._manager and not self.is_in_charge else level, text

    def _new_manager(self, now: float) -> Actor:
        self._manager = Manager(self._scenario.setup, self._settings, self._journal, time.time_ns(), now)
        for name, record in self._manager.traffic.vehicles.items():  # Those in the journal.
            self.expect(name, record.announcement.ros_namespace if record.announcement else "", now)
        if self.is_alone:
            self.send([Event(now, "", "unguarded", _UNGUARDED)])
        return self._manager

    def _publish_rulebook(self) -> None:
        if self._manager and self.is_in_charge:
            text = rulebook_texts.text_of(self._manager.traffic.situation.rulebook)
            if text is not self.rulebook:
                self.rulebook = text
                super().send([text])

    def _load_rules(self) -> Scenario | InputError:
        """Reads the scenario's rules again, on another thread. Traffic goes on under the old ones meanwhile."""
        old = self._scenario
        present = self._manager.traffic.setup if self._manager else old.setup
        try:
            new = load_scenario(str(old.path), old.seed, old.sim)
            present.with_rules_of(new.setup).first_situation()  # So that the manager's loop finds it made.
        except InputError as error:
            return error
        return new

    def _adopt_rules(self, loaded: Scenario | InputError) -> Any:
        old, now, response = self._scenario, self.now(), Trigger.Response()
        if isinstance(loaded, InputError):
            response.message = f"{loaded}; the rules stay as they were"
            self.send([Event(now or 0.0, "", "refused", response.message)])
            return response
        self._scenario = replace(old, setup=old.setup.with_rules_of(loaded.setup))
        self.on_new_rules(self._scenario.setup)
        if self._manager and now is not None:
            self.send(self._manager.change_rules(loaded.setup, now))
        names = ", ".join(name for name, _ in loaded.setup.rule_texts)
        response.success = True
        response.message = "\n".join([f"from now on: {names}", *(f"warning: {each}" for each in loaded.warnings)])
        return response
