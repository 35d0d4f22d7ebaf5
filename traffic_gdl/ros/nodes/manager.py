"""The roadside node that hosts the manager, keeps its journal, and serves vehicles that announce themselves."""

import time
from pathlib import Path

from diagnostic_msgs.msg import DiagnosticStatus

from traffic_gdl.manager.control import MAX_VEHICLES
from traffic_gdl.manager.failover import journal
from traffic_gdl.manager.failover.journal import Journal
from traffic_gdl.manager.manager import Manager
from traffic_gdl.manager.settings import ManagerSettings
from traffic_gdl.protocol import messages
from traffic_gdl.protocol.actor import Actor
from traffic_gdl.protocol.messages import Announcement
from traffic_gdl.report.stopwatch import PlanTime, Stopwatch
from traffic_gdl.ros.shell import Shell
from traffic_gdl.scenario.scenario import Scenario

_GUEST_STAYS = 120.0  # s


class ManagerNode(Shell):
    def __init__(self, scenario: Scenario, out: Path) -> None:
        super().__init__("manager")
        self._scenario = scenario
        self._settings = self.settings(ManagerSettings())
        self._journal = Journal(Path(self.parameter("journal", "") or out / journal.FILE))
        self._manager: Manager | None = None
        self._guests: dict[str, float] = {}
        outputs = [messages.Offer, messages.Verdict, messages.Authority, messages.ManagerStatus, messages.RtaVerdict]
        self.host(self._new_manager, Manager.inputs, [*outputs, PlanTime], (each.id for each in scenario.connected))
        self.wrap(Stopwatch)

    def _new_manager(self, now: float) -> Actor:
        self._manager = Manager(self._scenario.setup, self._settings, self._journal, time.time_ns(), now)
        for name in self._manager.vehicles:  # Those in the journal.
            self._welcome(name, now)
        return self._manager

    def start_over(self) -> None:
        """Discards the journal, which is of a time that has been undone. The manager rebuilds from the vehicles."""
        self._journal.close()
        if self._manager and self._manager.state != "passive":
            journal.discard(self._journal.path)
        super().start_over()

    def close(self) -> None:
        self._journal.close()
        super().close()

    def pass_on(self, message: object, now: float) -> None:
        """Opens topics for an unlisted vehicle when it announces itself, and closes them well after it has gone."""
        if isinstance(message, Announcement) and message.vehicle:
            members = self._manager.vehicles if self._manager else ()
            for name in [name for name, at in self._guests.items() if now - at > _GUEST_STAYS and name not in members]:
                del self._guests[name]
                self.stop_serving(name)
            self._welcome(message.vehicle, now)
        super().pass_on(message, now)

    def _welcome(self, vehicle: str, now: float) -> None:
        is_new = vehicle not in self.vehicles and len(self._guests) < MAX_VEHICLES
        if is_new or vehicle in self._guests:
            self._guests[vehicle] = now
            self.serve(vehicle)

    def health(self) -> tuple[bytes, str]:
        level, text = super().health()
        is_passive = self._manager is not None and self._manager.state == "passive"
        return DiagnosticStatus.ERROR if is_passive else level, text
