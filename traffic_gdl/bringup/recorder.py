"""The node that writes a run's bag."""

import sys
from functools import partial
from pathlib import Path
from typing import Any

from rclpy.clock import Clock, ClockType

from traffic_gdl import bags
from traffic_gdl.extras import need
from traffic_gdl.protocol.messages import Announcement, Event
from traffic_gdl.ros.nodes.roadside import RoadsideNode
from traffic_gdl.ros.qos import profile
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.scenario.simulators import STEPPED
from traffic_gdl.wire import convert
from traffic_gdl.wire.topics import SENSOR, TOPICS, Qos

_FLUSH_PERIOD = 0.5  # s of wall time; no more than that is lost if the process is killed
_BACKLOG = 400  # messages on each topic


class RecorderNode(RoadsideNode):
    def __init__(self, scenario: Scenario, out: Path, namespace: str = "") -> None:
        need("rosbags", "bags", "Recording a bag")
        from traffic_gdl.bags.recording import Recording

        # First, since the simulator sets off as soon as this node appears.
        self._recording = Recording(out / bags.FOLDER, scenario, sys.argv, namespace)
        super().__init__("recorder", scenario)
        self._own_sensors = scenario.sim in STEPPED
        self._taps: dict[tuple[type, str], Any] = {}
        self._events = self.create_publisher(
            convert.ros_type(Event), self.topic_of(Event), profile(TOPICS[Event].publishing_qos)
        )
        for vehicle in ("", *(each.id for each in scenario.connected)):
            self.serve(vehicle)
        self.create_timer(_FLUSH_PERIOD, self._flush, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def close(self) -> None:
        """Writes the messages that have arrived and are not yet handled, and then closes the bag."""
        for (kind, vehicle), subscription in list(self._taps.items()):
            for _ in range(_BACKLOG):
                if not (taken := subscription.handle.take_message(subscription.msg_type, True)):
                    break
                self._heard(kind, vehicle, taken[0])
        self._recording.close()
        super().close()

    def serve(self, vehicle: str) -> None:
        self.vehicles.add(vehicle)
        for kind, topic in TOPICS.items():
            if topic.per_vehicle == bool(vehicle):
                # Another's sensor may publish as best effort, which a reliable subscriber would not hear at all.
                is_reliable = topic.qos != SENSOR or (self._own_sensors and vehicle in self.listed)
                qos = profile(Qos(_BACKLOG, is_reliable, topic.qos.latched))
                name, callback = self.topic_of(kind, vehicle), partial(self._heard, kind, vehicle)
                self._taps[kind, vehicle] = self.create_subscription(
                    convert.ros_type(kind), name, callback, qos, raw=True
                )

    def stop_serving(self, vehicle: str) -> None:
        self.vehicles.discard(vehicle)
        for key in [key for key in self._taps if key[1] == vehicle]:
            self.destroy_subscription(self._taps.pop(key))

    def _heard(self, kind: type, vehicle: str, data: bytes) -> None:
        now = self.get_clock().now().nanoseconds * 1e-9
        message = self._recording.add(TOPICS[kind].of(vehicle), kind, data, now)
        if kind is Announcement and message and message.vehicle:
            self.admits(convert.from_ros(Announcement, message), now)

    def _flush(self) -> None:
        for text in self._recording.flush():
            self.get_logger().warning(text)
            self._events.publish(convert.to_ros(Event(self._recording.time, "", "recording", text)))
