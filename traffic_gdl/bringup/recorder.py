"""The node that writes a run's bag."""

import sys
from functools import partial
from pathlib import Path
from typing import Any

from rclpy.clock import Clock, ClockType

from traffic_gdl import bags
from traffic_gdl.extras import need
from traffic_gdl.manager.control import MAX_VEHICLES
from traffic_gdl.protocol.messages import Announcement, Event
from traffic_gdl.ros.shell import Shell, profile
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.scenario.simulators import STEPPED
from traffic_gdl.wire import convert
from traffic_gdl.wire.topics import SENSOR, TOPICS, Qos

_FLUSH_PERIOD = 0.5  # s of wall time; no more than that is lost if the process is killed
_BACKLOG = 400  # messages on each topic


class RecorderNode(Shell):
    def __init__(self, scenario: Scenario, out: Path) -> None:
        need("rosbags", "bags", "Recording a bag")
        from traffic_gdl.bags.recording import Recording

        # First, since the simulator sets off as soon as this node appears.
        self._recording = Recording(out / bags.FOLDER, scenario, sys.argv)
        super().__init__("recorder")
        self._own_sensors = scenario.sim in STEPPED
        self._taps: dict[str, tuple[Any, type]] = {}
        self._room = len(scenario.connected) + MAX_VEHICLES
        self._events = self.create_publisher(
            convert.ros_type(Event), TOPICS[Event].name, profile(TOPICS[Event].publishing_qos)
        )
        for vehicle in ("", *(each.id for each in scenario.connected)):
            self._tap(vehicle)
        self.create_timer(_FLUSH_PERIOD, self._flush, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def close(self) -> None:
        """Writes the messages that have arrived and are not yet handled, and then closes the bag."""
        for topic, (subscription, kind) in list(self._taps.items()):
            for _ in range(_BACKLOG):
                if not (taken := subscription.handle.take_message(subscription.msg_type, True)):
                    break
                self._heard(topic, kind, taken[0])
        self._recording.close()
        super().close()

    def _tap(self, vehicle: str) -> None:
        self.vehicles.add(vehicle)
        for kind, topic in TOPICS.items():
            if topic.per_vehicle == bool(vehicle):
                # Another's sensor may publish as best effort, which a reliable subscriber would not hear at all.
                qos = Qos(_BACKLOG, topic.qos != SENSOR or self._own_sensors, topic.qos.latched)
                name = topic.of(vehicle)
                callback = partial(self._heard, name, kind)
                subscription = self.create_subscription(convert.ros_type(kind), name, callback, profile(qos), raw=True)
                self._taps[name] = subscription, kind

    def _heard(self, topic: str, kind: type, data: bytes) -> None:
        message = self._recording.add(topic, kind, data, self.get_clock().now().nanoseconds * 1e-9)
        if (
            kind is Announcement
            and message
            and message.vehicle not in self.vehicles
            and len(self.vehicles) <= self._room
        ):
            self._tap(message.vehicle)

    def _flush(self) -> None:
        for text in self._recording.flush():
            self.get_logger().warning(text)
            self._events.publish(convert.to_ros(Event(self._recording.time, "", "recording", text)))
