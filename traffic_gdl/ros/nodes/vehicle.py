"""A vehicle's plan, decision and driver nodes. Each reads its parameters, makes its actor, and names its outputs."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path

from traffic_gdl.decision.decider import Decider, DecisionSettings
from traffic_gdl.errors import InputError
from traffic_gdl.perception.sensors import SensorSettings
from traffic_gdl.protocol import messages
from traffic_gdl.protocol.actor import Actor
from traffic_gdl.protocol.messages import Announcement, Command
from traffic_gdl.road.body import Body, Limits
from traffic_gdl.ros.shell import Shell
from traffic_gdl.scenario import equipment
from traffic_gdl.scenario.file import VehicleSection
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.vehicle.driver import Driver, DriverSettings
from traffic_gdl.vehicle.farewell import Farewell
from traffic_gdl.vehicle.farewell_file import FarewellFile
from traffic_gdl.wire.names import namespace
from traffic_gdl.wire.trace import DecisionTrace, TracedDecider


class VehicleNode(Shell):
    """A node in one vehicle. Its parameters default to `listed`, the vehicle's entry in the scenario, if it has one."""

    def __init__(self, name: str, listed: VehicleSection | None) -> None:
        super().__init__(name, namespace(listed.id) if listed else "")
        self.vehicle: str = self.parameter("vehicle", listed.id if listed else self.get_namespace().strip("/"))
        if not self.vehicle:
            raise InputError("a vehicle's node needs a scenario, a namespace or the parameter 'vehicle'")
        self.body = self.settings(listed.body if listed else Body())
        self.limits = self.settings(listed.limits if listed else Limits())

    def host_on_board(self, make: Callable[[], Actor], outputs: Sequence[type]) -> None:
        inputs = make().inputs  # Made once now, so that what it refuses is refused at the start.
        self.host(lambda _: make(), inputs, outputs, [self.vehicle])


class PlanNode(VehicleNode):
    def __init__(self, listed: VehicleSection | None, scenario: Scenario | None) -> None:
        super().__init__("plan", listed)
        announcement = Announcement(
            self.vehicle,
            self.parameter("destination", listed.destination if listed else ""),
            self.body,
            self.limits,
            self.parameter("kind", listed.kind if listed else Announcement.kind),
            self.parameter("emergency", bool(listed and listed.emergency)),
            self.parameter("reverses", bool(listed and listed.reverses)),
            listed.via if listed else (),
        )
        if not announcement.destination:
            raise InputError("the plan node needs a scenario or the parameter 'destination'")
        self.planner = equipment.planner(scenario, announcement, self.settings(SensorSettings()))
        self.host_on_board(lambda: self.planner.make(time.time_ns()), self.planner.outputs)


class DecisionNode(VehicleNode):
    def __init__(self, listed: VehicleSection | None, agent: DecisionSettings) -> None:
        super().__init__("decision", listed)
        sensors, settings = self.settings(SensorSettings()), self.settings(agent)
        traced = self.parameter("trace", False)
        make = TracedDecider if traced else Decider
        outputs = [messages.Decision, DecisionTrace] if traced else [messages.Decision]
        self.host_on_board(lambda: make(self.vehicle, self.body, self.limits, sensors, settings), outputs)


class DriverNode(VehicleNode):
    def __init__(self, listed: VehicleSection | None, out: Path | None = None) -> None:
        """With a run's folder, a driver that restarts still knows that its vehicle has left."""
        super().__init__("driver", listed)
        self._farewell = FarewellFile(out, self.vehicle) if out else None
        sensors = self.settings(SensorSettings())
        settings = self.settings(DriverSettings(reverses=bool(listed and listed.reverses)))

        def make() -> Actor:
            driver = Driver(self.vehicle, self.body, self.limits, sensors, settings, time.time_ns())
            return Farewell(driver, self._farewell) if self._farewell else driver

        self.host_on_board(make, [Command, messages.Report, messages.Course])

    def start_over(self) -> None:
        """Forgets that the vehicle has left, which it did in a time that has been undone."""
        if self._farewell:
            self._farewell.discard()
        super().start_over()

    def close(self) -> None:
        """Commands a stop first, since some simulators go on with the last command for ever."""
        self.send([Command(self.vehicle, 0.0, 0.0)])
        super().close()
