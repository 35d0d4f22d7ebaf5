"""The node that writes the run's folder and ends the run, in a world that others move."""

import time
from collections.abc import Callable
from pathlib import Path

from builtin_interfaces.msg import Time

from traffic_gdl.perception.sensors import SensorSettings
from traffic_gdl.protocol.messages import Event
from traffic_gdl.report.text import summary_lines
from traffic_gdl.ros.nodes.departures import START_QOS, START_TOPIC
from traffic_gdl.ros.shell import Shell, profile
from traffic_gdl.ros.simulation.carla import CarlaStage
from traffic_gdl.ros.simulation.gazebo import GazeboStage
from traffic_gdl.ros.simulation.markers import Markers
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.simulation.observer import Observer, Stage
from traffic_gdl.simulation.recording import recorder_for
from traffic_gdl.wire import convert
from traffic_gdl.wire.names import namespace

_HINT_AFTER = 10.0  # s of wall time with no sign of a world


class ObserverNode(Shell):
    def __init__(self, scenario: Scenario, out: Path) -> None:
        super().__init__("observer")
        shared, names = self.settings(SensorSettings()), [vehicle.id for vehicle in scenario.connected]
        sensors = {name: self.settings(shared, f"{namespace(name)}.") for name in names}
        stage: Stage | None = None
        if scenario.sim == "gazebo":
            stage = GazeboStage(scenario, out / scenario.sim)
        elif scenario.sim == "carla":
            stage = CarlaStage(scenario, self)
        self._recorder = recorder_for(scenario, out)
        self._observer = Observer(scenario, sensors, self._recorder, stage)
        Markers(self, self._recorder.chronicle.board, shared.map_frame)
        self._start = self.create_publisher(Time, START_TOPIC, profile(START_QOS))
        self.host(self._resumed, self._observer.inputs, self._observer.outputs, names)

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
