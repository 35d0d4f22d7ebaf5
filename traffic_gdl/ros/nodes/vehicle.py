"""The nodes of the product. Each reads its parameters, makes its actor, and says what that publishes."""

import os
import signal
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from diagnostic_msgs.msg import DiagnosticStatus

from traffic_gdl.decision.decider import Decider, DecisionSettings
from traffic_gdl.errors import InputError
from traffic_gdl.manager import journal
from traffic_gdl.manager.journal import Journal
from traffic_gdl.manager.manager import Manager
from traffic_gdl.manager.settings import ManagerSettings
from traffic_gdl.manager.tracking import MAX_VEHICLES
from traffic_gdl.perception.occupancy import OccupancyMap
from traffic_gdl.perception.sensors import SensorSettings
from traffic_gdl.protocol import messages
from traffic_gdl.protocol.actor import Actor
from traffic_gdl.protocol.messages import Announcement, Command
from traffic_gdl.report.stopwatch import PlanTime, Stopwatch
from traffic_gdl.road.body import Body, Limits
from traffic_gdl.ros.shell import Shell
from traffic_gdl.scenario.file import MANAGER, EventSection, VehicleSection
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.simulation import equipment
from traffic_gdl.simulation.faults import Radio, Restarting
from traffic_gdl.vehicle.driver import Driver, DriverSettings
from traffic_gdl.wire.names import namespace
from traffic_gdl.wire.trace import DecisionTrace, TracedDecider

_GUEST_STAYS = 120.0  # s


class OccupancyNode(Shell):
    def __init__(self, scenario: Scenario) -> None:
        super().__init__("occupancy")
        shared = self.settings(SensorSettings())
        vehicles = {
            each.id: (each.body, self.settings(shared, f"{namespace(each.id)}.")) for each in scenario.connected
        }
        self.host(lambda _: OccupancyMap(scenario.road, vehicles), OccupancyMap.inputs, [messages.Occupancy], vehicles)


class ManagerNode(Shell):
    def __init__(self, scenario: Scenario, out: Path, *, faults: bool) -> None:
        super().__init__("manager")
        self._scenario = scenario
        self._faults = faults
        self._settings = self.settings(ManagerSettings())
        self._journal = Journal(Path(self.parameter("journal", "") or out / journal.FILE))
        self._manager: Manager | None = None
        self._guests: dict[str, float] = {}
        outputs = [messages.Offer, messages.Verdict, messages.Authority, messages.ManagerStatus, messages.RtaVerdict]
        self.host(self._assemble, Manager.inputs, [*outputs, PlanTime], (vehicle.id for vehicle in scenario.connected))

    def _assemble(self, now: float) -> Actor:
        if not self._faults:
            return self._new_manager(now)
        # The outage is real: the process dies, and whoever launched it starts another.
        outages, link, seed = self._scenario.outages(MANAGER), self._scenario.link, self._scenario.seed
        return Radio(
            Restarting(self._new_manager, Manager.inputs, outages, lambda: os.kill(os.getpid(), signal.SIGKILL)),
            link,
            seed,
        )

    def _new_manager(self, now: float) -> Actor:
        self._manager = Manager(self._scenario.setup, self._settings, self._journal, time.time_ns(), now)
        for name in self._manager.vehicles:  # Those in the journal.
            self._welcome(name, now)
        return Stopwatch(self._manager)

    def start_over(self) -> None:
        """The journal tells of a time that has been undone, so the manager rebuilds from the vehicles."""
        self._journal.close()
        if self._manager and self._manager.state != "passive":
            journal.discard(self._journal.path)
        super().start_over()

    def close(self) -> None:
        self._journal.close()
        super().close()

    def pass_on(self, message: object, now: float) -> None:
        """A vehicle that the scenario does not list has topics from its announcement until well after it has gone."""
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
        if self._manager and (troubles := self._manager.troubles()):
            return DiagnosticStatus.ERROR if self._manager.state == "passive" else DiagnosticStatus.WARN, "; ".join(
                troubles
            )
        return super().health()


class VehicleNode(Shell):
    """Its parameters begin as the scenario has the vehicle. With no scenario, they alone describe it."""

    def __init__(self, name: str, listed: VehicleSection | None, outages: Sequence[EventSection]) -> None:
        super().__init__(name, namespace(listed.id) if listed else "")
        self._outages = outages
        self.vehicle: str = self.parameter("vehicle", listed.id if listed else self.get_namespace().strip("/"))
        if not self.vehicle:
            raise InputError("a vehicle's node needs a scenario, a namespace or the parameter 'vehicle'")
        self.body = self.settings(listed.body if listed else Body())
        self.limits = self.settings(listed.limits if listed else Limits())

    def run(self, make: Callable[[], Actor], outputs: Sequence[type]) -> None:
        inputs = make().inputs  # Made once now, so that what it refuses is refused at the start.
        self.host(lambda _: Restarting(lambda _: make(), inputs, self._outages), inputs, outputs, [self.vehicle])


class PlanNode(VehicleNode):
    def __init__(self, listed: VehicleSection | None, scenario: Scenario | None, *, faults: bool) -> None:
        super().__init__("plan", listed, ())
        announcement = Announcement(
            self.vehicle,
            self.parameter("destination", listed.destination if listed else ""),
            self.body,
            self.limits,
            self.parameter("kind", listed.kind if listed else Announcement.kind),
            self.parameter("emergency", bool(listed and listed.emergency)),
        )
        if not announcement.destination:
            raise InputError("the plan node needs a scenario or the parameter 'destination'")
        planner = equipment.planner(scenario, announcement, self.settings(SensorSettings()))
        if scenario and faults:
            self.run(lambda: equipment.troubled(planner, scenario, self.vehicle, time.time_ns), planner.outputs)
        else:
            self.run(lambda: planner.make(time.time_ns()), planner.outputs)


class DecisionNode(VehicleNode):
    def __init__(self, listed: VehicleSection | None, outages: Sequence[EventSection], agent: DecisionSettings) -> None:
        super().__init__("decision", listed, outages)
        sensors, settings = self.settings(SensorSettings()), self.settings(agent)
        traced = self.parameter("trace", False)
        make = TracedDecider if traced else Decider
        outputs = [messages.Decision, *[DecisionTrace] * traced]
        self.run(lambda: make(self.vehicle, self.body, self.limits, sensors, settings), outputs)


class DriverNode(VehicleNode):
    def __init__(self, listed: VehicleSection | None, outages: Sequence[EventSection]) -> None:
        super().__init__("driver", listed, outages)
        sensors, settings = self.settings(SensorSettings()), self.settings(DriverSettings())
        self.run(
            lambda: Driver(self.vehicle, self.body, self.limits, sensors, settings, time.time_ns()),
            [Command, messages.Report, messages.Course],
        )

    def close(self) -> None:
        """Some simulators go on with the last command for ever."""
        self.send([Command(self.vehicle, 0.0, 0.0)])
        super().close()


def vehicle_node(kind: str, listed: VehicleSection | None, scenario: Scenario | None, *, faults: bool) -> VehicleNode:
    if kind == "plan":
        return PlanNode(listed, scenario, faults=faults)
    outages = scenario.outages(listed.id) if scenario and listed and faults else ()
    if kind == "decision":
        return DecisionNode(listed, outages, scenario.agent if scenario else DecisionSettings())
    return DriverNode(listed, outages)
