"""The node that writes the run's folder and ends the run, in a world that others move."""

import time
from collections.abc import Callable, Collection
from pathlib import Path

from builtin_interfaces.msg import Time

from traffic_gdl.perception.sensors import SensorSettings
from traffic_gdl.protocol.messages import Command, Event, Odometry
from traffic_gdl.report.chronicle import Chronicle
from traffic_gdl.report.text import summary_lines
from traffic_gdl.ros.nodes.onlooker import OnlookerNode
from traffic_gdl.ros.qos import profile
from traffic_gdl.ros.simulation.carla import CarlaStage
from traffic_gdl.ros.simulation.frames import FramePublisher
from traffic_gdl.ros.simulation.gazebo import GazeboStage
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.simulation.carla.spawning import BLUEPRINT
from traffic_gdl.simulation.foreign import simulated
from traffic_gdl.simulation.gazebo import sdf
from traffic_gdl.simulation.gazebo.boxes import Boxes
from traffic_gdl.simulation.observer import Observer
from traffic_gdl.simulation.recording import recorder_for
from traffic_gdl.simulation.stage import Stage
from traffic_gdl.wire import convert
from traffic_gdl.wire.names import namespace
from traffic_gdl.wire.topics import START

_HINT_AFTER = 10.0  # s of wall time with no sign of a world


class ObserverNode(OnlookerNode):
    def __init__(self, scenario: Scenario, out: Path, *, is_watched: bool = False) -> None:
        super().__init__("observer", scenario)
        shared, names = self.settings(SensorSettings()), [vehicle.id for vehicle in simulated(scenario)]
        sensors = {name: self.settings(shared, f"{namespace(name)}.") for name in names}
        self._humans = set(names) - self.listed
        self.listed |= self._humans
        stage: Stage | None = None
        boxes, self._tf, junction = None, None, self.names.manager
        if scenario.sim == "gazebo":
            stage = GazeboStage(scenario, out / scenario.sim, junction)
            boxes = Boxes(scenario, stage.change_box)
            mounts = {
                sdf.frames(namespace(each.id), junction): sdf.lidar_mount(each.body) for each in scenario.connected
            }
            self._tf = FramePublisher(self, mounts)
        elif scenario.sim == "carla":
            stage = CarlaStage(scenario, self, self.parameter("vehicle_type", BLUEPRINT))
        self._recorder = recorder_for(scenario, out)
        self._observer = Observer(scenario, sensors, self._recorder, stage, boxes)
        self._start = self.create_publisher(Time, self.names.of(START), profile(START.qos))
        self.host(self._resumed, self._observer.inputs, self._observer.outputs, names)
        self.show(shared.map_frame, is_watched=is_watched)

    @property
    def chronicle(self) -> Chronicle:
        return self._recorder.chronicle

    def kinds_for(self, vehicle: str) -> tuple[Collection[type], Collection[type]]:
        return ([Odometry], [Command]) if vehicle in self._humans else super().kinds_for(vehicle)

    def pass_on(self, message: object, now: float) -> None:
        if self._tf and isinstance(message, Odometry):
            self._tf.publish([message])
        super().pass_on(message, now)

    def run(self, spin: Callable[[float], None]) -> None:
        """Spins until the run is over, and then writes and prints its summary."""
        began, told, hinted = time.monotonic(), None, ""
        try:
            while not self._observer.finished:
                spin(0.1)
                if (origin := self._observer.origin) is not None and origin != told:
                    self._start.publish(convert.time_to_ros(told := origin))
                if origin is None and time.monotonic() - began > _HINT_AFTER and hinted != (hint := self._hint()):
                    self.get_logger().warning(f"waiting {(hinted := hint)}")
                    self._recorder.receive(Event(0.0, "observer", "waiting", hint), 0.0)
        finally:
            with self._recorder:
                self._observer.close()
                summary = self._recorder.summary(time.monotonic() - began)
        print(*summary_lines(summary, self._recorder.folder), sep="\n", flush=True)

    def _resumed(self, now: float) -> Observer:
        self._observer.clock_was_set_back(now)
        return self._observer

    def _hint(self) -> str:
        if self.now() is None:
            return "for /clock; real vehicles need the parameter use_sim_time: false"
        return "for the odometry of a vehicle"
