"""The node that steps the built-in world or SUMO. It owns /clock, and writes the run's folder."""

import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

from rosgraph_msgs.msg import Clock

from traffic_gdl.perception.sensors import SensorSettings
from traffic_gdl.protocol import messages
from traffic_gdl.protocol.actor import Actor
from traffic_gdl.protocol.messages import Command, Decision, Event, Odometry, Scan
from traffic_gdl.report.chronicle import Chronicle
from traffic_gdl.report.recorder import Recorder
from traffic_gdl.report.text import summary_lines
from traffic_gdl.ros.nodes.onlooker import OnlookerNode
from traffic_gdl.ros.simulation.frames import FramePublisher
from traffic_gdl.scenario import equipment
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.simulation.equipment import object_sensors
from traffic_gdl.simulation.recording import recorder_for
from traffic_gdl.simulation.simulators import make_world
from traffic_gdl.simulation.world import STEP, World
from traffic_gdl.unmanaged.right_of_way.messages import Surroundings, TurnSignal
from traffic_gdl.wire import convert

_START_WAIT = 120.0  # s for the other nodes to come up
_HINT_AFTER = 30.0  # s of that, after which it says what it is waiting for
_SPIN = 0.005  # s
_ANSWER_WAIT = 0.5  # s for a node to answer one step, before the world goes on without it
_CATCH_UP = 0.5  # s of a hold-up that the steps after it make good
_ROADSIDE_LAG = 0.25  # s of simulation time by which the occupancy or the manager may be behind, before it waits
_ANSWERS = {Odometry: Command, Scan: Decision, Surroundings: TurnSignal}


class _RecordedWorld:
    def __init__(self, world: World, sensors: Sequence[Actor], recorder: Recorder) -> None:
        self._parts: list[Actor] = [world, *sensors, recorder]
        self.inputs = tuple(kind for part in self._parts for kind in part.inputs)
        self._world = world

    def receive(self, message: object, now: float) -> list[object]:
        return [sent for part in self._parts if isinstance(message, part.inputs) for sent in part.receive(message, now)]

    def update(self, now: float) -> list[object]:
        """Steps the world. Its truth goes to the recorder and the sensors alone, and never onto a topic."""
        sent = self._world.update(now)
        truth = Recorder.inputs
        seen = [look for message in sent if isinstance(message, truth) for look in self.receive(message, now)]
        return [message for message in sent if not isinstance(message, truth)] + seen


class SimulatorNode(OnlookerNode):
    def __init__(self, scenario: Scenario, out: Path, *, recorded: bool, is_watched: bool = False) -> None:
        super().__init__("simulator", scenario)
        self._needs_recorder = recorded
        self._out = out
        self._managed = equipment.has_roadside(scenario)
        self._factor: float = self.parameter("real_time_factor", 1.0, partial(setattr, self, "_factor"))
        settings = self.settings(SensorSettings())
        self._world = make_world(scenario, settings, out)
        self._recorder = recorder_for(scenario, out)
        frame_of, lidar = self.names.frame_of, settings.lidar_frame
        self._frames = {name: (frame_of(name, "base_link"), frame_of(name, lidar)) for name in self.listed}
        self._tf = FramePublisher(self, dict.fromkeys(self._frames.values(), settings.lidar_mount))
        sensors = object_sensors(scenario)
        self._recorded = _RecordedWorld(self._world, sensors, self._recorder)
        self._time = 0.0
        self._awaited: set[tuple[type, str]] = set()
        self._answering: set[tuple[type, str]] = set()
        self._heard, self._has_stragglers = 0, False
        self._roadside_stamps: dict[type, float] = {}
        self._clock_outlet = self.create_publisher(Clock, "/clock", 1)
        outputs = [Odometry, Scan, messages.HumanDriver, messages.RoadCondition, messages.Closure, messages.Release]
        outputs += [kind for sensor in sensors for kind in sensor.outputs]
        self.host(
            lambda _: self._recorded,
            [*self._recorded.inputs, messages.Occupancy],
            outputs,
            (vehicle.id for vehicle in scenario.connected),
            timed=False,
        )
        self.show(settings.map_frame, is_watched=is_watched)

    @property
    def chronicle(self) -> Chronicle:
        return self._recorder.chronicle

    def now(self) -> float:
        return self._time

    def pass_on(self, message: object, now: float) -> None:
        answer = type(message), getattr(message, "vehicle", "")
        self._heard += 1
        self._awaited.discard(answer)
        self._answering.add(answer)
        if isinstance(message, messages.Occupancy | messages.ManagerStatus):
            self._roadside_stamps[type(message)] = message.stamp
        super().pass_on(message, now)

    def run(self, spin: Callable[[float], None]) -> None:
        """Waits for the other nodes, steps the world until the run is over, and then writes and prints its summary."""
        self._wait_for_the_others(spin)
        began = due = time.monotonic()
        try:
            while True:
                self._step()
                due = max(due + STEP / self._factor, time.monotonic() - _CATCH_UP)
                deadline = time.monotonic() + _ANSWER_WAIT
                while time.monotonic() < (deadline if self._awaited else due):
                    spin(_SPIN)
                # Else, on a machine that cannot keep the pace, it would never again hear those that it does not await.
                heard = -1
                while self._has_stragglers and heard != self._heard and time.monotonic() < deadline:
                    heard = self._heard
                    spin(_SPIN)
                self._answering -= self._awaited
                if self._world.finished:
                    break
                self._time = round(self._time + STEP, 6)
        finally:
            with self._recorder:
                with closing(self._world):
                    for trip in self._world.settle():
                        self._recorder.receive(trip, self._time)
                summary = self._recorder.summary(time.monotonic() - began)
        print(*summary_lines(summary, self._out), sep="\n", flush=True)

    def _step(self) -> None:
        self._clock_outlet.publish(Clock(clock=convert.time_to_ros(self._time)))
        sent = [self._in_its_frame(each) for each in self._recorded.update(self._time)]
        self.send(sent)
        self._tf.publish([each for each in sent if isinstance(each, Odometry)])
        questions = (each for each in sent if isinstance(each, Odometry | Scan | Surroundings))
        self._awaited = {(_ANSWERS[type(each)], each.vehicle) for each in questions if self._world.has(each.vehicle)}
        # Else a machine that is merely busy would make the occupancy stale, and stop every vehicle.
        behind = (kind for kind, stamp in self._roadside_stamps.items() if self._time - stamp > _ROADSIDE_LAG)
        self._awaited.update((kind, "") for kind in behind)
        self._has_stragglers = not self._awaited <= self._answering
        self._awaited &= self._answering

    def _in_its_frame(self, message: object) -> object:
        if isinstance(message, Odometry):
            return replace(message, base=self._frames[message.vehicle][0])
        return replace(message, frame=self._frames[message.vehicle][1]) if isinstance(message, Scan) else message

    def _wait_for_the_others(self, spin: Callable[[float], None]) -> None:
        began, has_said = time.monotonic(), False
        while (missing := self._missing()) and (waited := time.monotonic() - began) < _START_WAIT:
            if waited > _HINT_AFTER and not has_said:
                has_said = True
                self._recorder.receive(Event(0.0, "simulator", "waiting", f"for {', '.join(missing[:5])}"), 0.0)
            until = time.monotonic() + 0.05
            while time.monotonic() < until:
                spin(_SPIN)

    def _missing(self) -> list[str]:
        wanted = [self.topic_of(kind) for kind in (messages.Occupancy, messages.ManagerStatus) if self._managed]
        kinds = (Command, Decision, messages.Authority, *[messages.Proposal] * self._managed)
        wanted += [self.topic_of(kind, vehicle) for vehicle in self.listed for kind in kinds]
        missing = [f"a publisher of {topic}" for topic in wanted if not self.count_publishers(topic)]
        if self._needs_recorder and ("recorder", self.get_namespace()) not in self.get_node_names_and_namespaces():
            missing.append("the recorder")
        return missing
