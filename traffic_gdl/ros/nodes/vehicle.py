"""A vehicle's plan, decision and driver nodes. Each reads its parameters, makes its actor, and names its outputs."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from traffic_gdl.decision.decider import Decider, DecisionSettings
from traffic_gdl.errors import InputError
from traffic_gdl.perception.sensors import SensorSettings
from traffic_gdl.protocol import messages
from traffic_gdl.protocol.actor import Actor
from traffic_gdl.protocol.messages import Announcement, Command
from traffic_gdl.road.body import JERK, Body, Limits
from traffic_gdl.ros import commands
from traffic_gdl.ros.shell import Shell
from traffic_gdl.scenario import equipment
from traffic_gdl.scenario.file import VehicleSection
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.vehicle.driver import Driver, DriverSettings
from traffic_gdl.vehicle.farewell import Farewell
from traffic_gdl.vehicle.farewell_file import FarewellFile
from traffic_gdl.wire.names import checked_namespace, namespace
from traffic_gdl.wire.topics import Namespaces
from traffic_gdl.wire.trace import DecisionTrace, TracedDecider


class VehicleNode(Shell):
    """A node in one vehicle. Its parameters default to `listed`, the vehicle's entry in the scenario, if it has one."""

    def __init__(self, name: str, listed: VehicleSection | None, junction: str = "") -> None:
        """`junction` is the manager's namespace, in which a listed vehicle has its own."""
        super().__init__(name, f"{junction}/{namespace(listed.id)}" if listed else "")
        own = self.get_namespace().rstrip("/")
        self.vehicle: str = self.parameter("vehicle", listed.id if listed else own.lstrip("/"))
        if not self.vehicle:
            raise InputError("a vehicle's node needs a scenario, a namespace or the parameter 'vehicle'")
        manager = self.parameter("manager", junction)
        try:
            self.names = Namespaces(checked_namespace(manager))
        except ValueError as error:
            raise self.bad_parameter("manager", str(error)) from None
        usual = self.names.home_of(self.vehicle)
        if own not in ("", usual) and (manager or own.count("/") > 1 or name == "client"):
            self.names.elsewhere[self.vehicle] = own
        elif own not in ("", usual):  # Programs that were written before there was a `manager` look for them there.
            self.get_logger().warning(f"its topics are in {usual}; with the parameter manager:=/ they are in {own}")
        self.body = self.settings(listed.body if listed else Body())
        # A vehicle's own controller has its own manner of driving, and is never followed closely.
        unused = ("jerk", "hardest_braking", "rail_cornering") if name == "client" else ()
        self.limits = self.settings(listed.limits if listed else Limits(jerk=JERK), unused=unused)

    def send(self, messages: Iterable[object]) -> None:
        super().send(self._addressed(each) if isinstance(each, Announcement) else each for each in messages)

    def _addressed(self, announcement: Announcement) -> Announcement:
        home, digest = self.names.elsewhere.get(self.vehicle, ""), self.rulebook.digest if self.rulebook else ""
        return replace(announcement, ros_namespace=home, rulebook=digest)

    def command_type(self, wanted: str, known: tuple[str, ...]) -> Any:
        try:
            return commands.command_type(wanted, known)
        except ValueError as error:
            raise self.bad_parameter("command_type", str(error)) from None

    def host_on_board(self, make: Callable[[], Actor], outputs: Sequence[type]) -> None:
        inputs = make().inputs  # Made once now, so that what it refuses is refused at the start.
        self.host(lambda _: make(), inputs, outputs, [self.vehicle])


class PlanNode(VehicleNode):
    def __init__(self, listed: VehicleSection | None, scenario: Scenario | None, junction: str = "") -> None:
        super().__init__("plan", listed, junction)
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
    def __init__(self, listed: VehicleSection | None, agent: DecisionSettings, junction: str = "") -> None:
        super().__init__("decision", listed, junction)
        sensors, settings = self.settings(SensorSettings()), self.settings(agent)
        traced = self.parameter("trace", False)
        make = TracedDecider if traced else Decider
        outputs = [messages.Decision, DecisionTrace] if traced else [messages.Decision]
        self.host_on_board(lambda: make(self.vehicle, self.body, self.limits, sensors, settings), outputs)


class DriverNode(VehicleNode):
    def __init__(
        self, listed: VehicleSection | None, out: Path | None = None, junction: str = "", *, is_simulated: bool = False
    ) -> None:
        """With a run's folder, a driver that restarts still knows that its vehicle has left."""
        super().__init__("driver", listed, junction)
        self._farewell = FarewellFile(out, self.vehicle) if out else None
        sensors = self.settings(SensorSettings())
        usual = DriverSettings(reverses=bool(listed and listed.reverses), eases_in=is_simulated)
        settings = self.settings(usual, live=["slow_share"])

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
