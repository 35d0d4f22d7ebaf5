"""The node between one vehicle's nodes and its sensors and wheels, where those are not our simulator's."""

import math
import time
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from rclpy.duration import Duration
from rclpy.exceptions import InvalidTopicNameException
from rclpy.validate_topic_name import validate_topic_name
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Bool

from traffic_gdl.perception import cloud
from traffic_gdl.perception.sensors import SensorSettings
from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.protocol.messages import Command, Decision, Event, HumanDriver, Odometry, Scan
from traffic_gdl.ros.commands import FAREWELL
from traffic_gdl.ros.nodes.vehicle import VehicleNode
from traffic_gdl.ros.nodes.wiring import COMMAND_TYPES, DRIVER_TOPIC, Wiring
from traffic_gdl.ros.qos import profile
from traffic_gdl.scenario.file import VehicleSection
from traffic_gdl.vehicle.actuator import Actuator, Motion
from traffic_gdl.vehicle.override import Override, Switch
from traffic_gdl.vehicle.pedals import Pedals
from traffic_gdl.wire import convert
from traffic_gdl.wire.names import namespace
from traffic_gdl.wire.topics import TOPICS, Qos


class AdapterNode(VehicleNode):
    """The adapter. It has a process apart from the driver's, so that it can stop the vehicle when the driver dies."""

    def __init__(self, listed: VehicleSection | None, junction: str = "") -> None:
        super().__init__("adapter", listed, junction)
        self._stands_for_vehicle = namespace(listed.id) if listed else self.get_namespace().strip("/")
        self._sensors, self._wiring = self.settings(SensorSettings()), self.settings(Wiring())
        self._reverses: bool = self.parameter("reverses", bool(listed and listed.reverses))
        self._pedals = Pedals(self.body, self.limits, self._wiring.full_steering)
        self._override = Override(self.vehicle)
        self._farewell_ends = 0.0
        self._type = self.command_type(self._wiring.command_type, COMMAND_TYPES)
        self._wheels = self.create_publisher(self._type, self._topic("command_topic"), profile(Qos(1)))
        outputs = [HumanDriver] * bool(self._wiring.override_topic) + [Scan] * bool(self._wiring.cloud_topic)
        inputs = [kind for kind in Actuator.inputs if kind is not Command]
        self.host(lambda _: Actuator(self.body, self.limits, reverses=self._reverses), inputs, outputs, [self.vehicle])
        self.listen(Command, self.vehicle, DRIVER_TOPIC)
        self._relay(Odometry, "odom_topic")
        if self._wiring.cloud_topic:
            if self._sensors.lidar_mount[2] <= 0:
                raise self.bad_parameter(
                    "lidar_mount", "for a point cloud, its z has to be the height above the ground"
                )
            self.create_subscription(PointCloud2, self._topic("cloud_topic"), self._flatten, profile(Qos(1, False)))
        else:
            self._relay(Scan, "scan_topic")
        if self._wiring.override_topic:
            name, latched = self._topic("override_topic"), profile(Qos(1, latched=True))
            self._switch = self.create_publisher(Bool, name, latched)
            self.create_subscription(Bool, name, self._switched, latched)

    @property
    def command_topic(self) -> str:
        return str(self._wheels.topic_name)

    def pass_on(self, message: object, now: float) -> None:
        if self._wiring.override_topic and isinstance(message, Decision):
            self.send([*self._override.decided(message), *self._override.update(now)])
        super().pass_on(message, now)

    def send(self, messages: Iterable[object]) -> None:
        for message in messages:
            if isinstance(message, Motion):
                self._wheels.publish(self._command(message))
            elif isinstance(message, Switch):
                self._switch.publish(Bool(data=message.on))
            else:
                super().send([message])

    def stop(self) -> None:
        """Commands a stop before the node ends, since the wheels go on obeying the last command."""
        self.send([Motion(self.now() or 0.0, 0.0, 0.0, 0.0, None)])
        self._farewell_ends = time.monotonic() + FAREWELL

    def close(self) -> None:
        self._wheels.wait_for_all_acked(Duration(seconds=max(self._farewell_ends - time.monotonic(), 0.0)))
        super().close()

    def _topic(self, parameter: str) -> str:
        name: str = getattr(self._wiring, parameter).replace("{vehicle}", self._stands_for_vehicle)
        try:
            validate_topic_name(name)
            return str(self.resolve_topic_name(name))
        except (InvalidTopicNameException, RuntimeError):
            raise self.bad_parameter(parameter, f"{name!r} is no topic name") from None

    def _relay(self, kind: type, parameter: str) -> None:
        theirs, ours, ros_type = self._topic(parameter), TOPICS[kind], convert.ros_type(kind)
        if theirs != self.resolve_topic_name(name := self.topic_of(kind, self.vehicle)):
            outlet = self.create_publisher(ros_type, name, profile(ours.publishing_qos))
            self.create_subscription(ros_type, theirs, outlet.publish, profile(ours.qos), raw=True)

    def _flatten(self, received: PointCloud2) -> None:
        stamp, frame = convert.time_from_ros(received.header.stamp), received.header.frame_id
        try:
            points = cloud.points_of(received)
            sensors = self._sensors
            if mount := self.locator(self.vehicle).mount_of(frame, stamp):
                # TF does not say where the ground is.
                x, y, _, roll, pitch, yaw = mount
                sensors = replace(sensors, lidar_mount=(x, y, sensors.lidar_mount[2], roll, pitch, yaw))
            scan = cloud.scan_of(self.vehicle, stamp, frame, points, self.body, sensors, reverses=self._reverses)
            self.send([scan])
        except RefusedError as error:
            self.send([Event(stamp, self.vehicle, "refused", str(error))])

    def _switched(self, received: Bool) -> None:
        self.send(self._override.switched(received.data, self.now() or 0.0))

    def _command(self, motion: Motion) -> Any:
        sent = self._type()
        if hasattr(sent, "header"):
            sent.header.stamp = convert.time_to_ros(motion.stamp)
        if hasattr(sent, "throttle"):
            controls = self._pedals.controls(motion)
            sent.throttle, sent.brake, sent.steer = controls.throttle, controls.brake, -controls.steering
            sent.reverse = controls.reverse
        elif hasattr(drive := getattr(sent, "drive", sent), "steering_angle"):
            # The acceleration stays 0. CARLA's controller would hold any other, whatever the speed.
            drive.speed = motion.direction * motion.speed * math.cos(motion.slip(self.body))
            drive.steering_angle = motion.steering_angle(self.body)
        else:
            twist = getattr(sent, "twist", sent)
            twist.linear.x, twist.angular.z = motion.twist(self.body)
        return sent
