"""The one node that a vehicle with its own controller runs."""

import re
import time
from collections.abc import Collection, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy
from std_msgs.msg import Float64
from transforms3d.euler import euler2quat

from traffic_gdl.errors import InputError
from traffic_gdl.perception.sensors import SensorSettings, as_rows, is_frame
from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.protocol.messages import Announcement, Course, Event, Odometry, Report
from traffic_gdl.road.body import Body, Pose
from traffic_gdl.road.corridor import envelope_of
from traffic_gdl.ros import commands
from traffic_gdl.ros.nodes.vehicle import VehicleNode
from traffic_gdl.ros.qos import profile
from traffic_gdl.vehicle.driver import DriverSettings
from traffic_gdl.vehicle.own_controller.escort import Escort
from traffic_gdl.vehicle.own_controller.gated_driver import GatedDriver, OwnVehicle
from traffic_gdl.vehicle.own_controller.messages import Allowed, OwnPath, Room, Wish
from traffic_gdl.wire import convert
from traffic_gdl.wire.topics import CLIENT_OUTPUTS, SENSOR, TOPICS, Qos

_SEARCH_EVERY = 0.2  # s


class ClientNode(VehicleNode):
    def __init__(self, junction: str = "") -> None:
        super().__init__("client", None, junction)
        self._sensors = self.settings(SensorSettings(), unused=["lidar_frame", "lidar_mount"])
        if "odom_origin" not in self._parameter_overrides:
            # Until its localiser has started, a robot would pass for one at the map's origin.
            self._sensors = replace(self._sensors, odom_frame=self._sensors.map_frame)
        self._type = self.command_type(self.parameter("command_type", commands.TWIST), commands.STANDARD_TYPES)
        vehicle, settings = (
            self._own_vehicle(),
            self.settings(DriverSettings(), live=["slow_share"], unused=["reverses", "eases_in"]),
        )
        announcement = Announcement(
            self.vehicle,
            "",
            vehicle.body,
            self.limits,
            self.parameter("kind", Announcement.kind),
            self.parameter("emergency", False),
            tolerance=vehicle.tolerance,
        )
        make_driver = partial(GatedDriver, vehicle, replace(self._sensors, centre_offset=0.0), settings)
        self.host_on_board(
            lambda: Escort(vehicle, announcement, make_driver, time.time_ns()), [Announcement, Report, Course]
        )
        self._path: Any = None
        self._last_wish = Wish()
        self._logged = ""
        self.listen(Odometry, self.vehicle, TOPICS[Odometry].name)
        wheelbase = self.parameter("wheelbase", self.body.wheelbase)
        self._wheels, self._stop_point, self._allowed_speed = (
            self.create_publisher(kind, name, profile(Qos(1)))
            for kind, name in zip((self._type, PoseStamped, Float64), CLIENT_OUTPUTS, strict=True)
        )
        self.create_subscription(
            self._type, "cmd_vel_in", partial(self._wished, wheelbase), profile(replace(SENSOR, depth=1))
        )
        self._paths = self.create_subscription(Path, "path", self._keep_path, profile(Qos(1)))
        self._search = self.create_timer(_SEARCH_EVERY, self._look_for_latched_path)

    def kinds_for(self, vehicle: str) -> tuple[Collection[type], Collection[type]]:
        """The robot's own topics are in the node's namespace, even if that is the root and the manager's are not."""
        inputs, outputs = super().kinds_for(vehicle)
        return [kind for kind in inputs if kind is not Odometry], outputs

    def health(self) -> tuple[bytes, str]:
        """Also logs it whenever more than its figures change, since that is where a user looks first."""
        level, text = super().health()
        if (gist := re.sub(r"[\d.]+", "", text)) != self._logged:
            self._logged = gist
            self.get_logger().info(text)
        return level, text

    def pass_on(self, message: object, now: float) -> None:
        super().pass_on(message, now)
        if self._path is not None:
            self._place_path(now)

    def send(self, messages: Iterable[object]) -> None:
        for message in messages:
            if isinstance(message, Allowed):
                self._last_wish = message.wish
                self._wheels.publish(self._stamped(commands.slowed(self._type, message)))
            elif isinstance(message, Room):
                self._stop_point.publish(self._pose_stamped(message.stop_point))
                self._allowed_speed.publish(Float64(data=float(message.speed)))
            else:
                super().send([message])

    def close(self) -> None:
        """Commands a stop first, since some wheels go on with the last command for ever."""
        self.send([Allowed(self._last_wish, 0.0)])
        self._wheels.wait_for_all_acked(Duration(seconds=commands.FAREWELL))
        super().close()

    def _own_vehicle(self) -> OwnVehicle:
        offset, tolerance = self._sensors.centre_offset, self.parameter("tolerance", self.body.width / 3)
        body = Body(round(self.body.length + 2 * abs(offset), 6), round(self.body.width, 6))
        if not (self.body.is_possible and body.is_possible):
            raise InputError(f"{self.body.length} m by {self.body.width} m is no size for {self.vehicle}")
        if not self.limits.is_possible:
            raise InputError(f"{self.vehicle} has impossible limits: {self.limits}")
        if tolerance > body.length or not envelope_of(body, tolerance).is_possible:
            raise self.bad_parameter("tolerance", f"{tolerance:g} m is too much for a vehicle of that size")
        return OwnVehicle(self.vehicle, body, self.limits, tolerance, self.parameter("needs_agent", False), offset)

    def _wished(self, wheelbase: float, received: Any) -> None:
        if (now := self.now()) is not None:
            self.pass_on(commands.wish_in(received, wheelbase), now)

    def _look_for_latched_path(self) -> None:
        """Only a latched subscription gets an earlier path. It is made late, since other publishers warn of it."""
        publishers = self.get_publishers_info_by_topic(self._paths.topic_name)
        if any(each.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL for each in publishers):
            self.create_subscription(Path, "path", self._keep_path, profile(Qos(1, latched=True)))
            self._search.cancel()

    def _keep_path(self, received: Any) -> None:
        self._path = received

    def _place_path(self, now: float) -> None:
        """Brings the path into the map frame, once. It waits for TF to say how."""
        received = self._path
        frame = received.header.frame_id or next((each.header.frame_id for each in received.poses), "")
        try:
            origin = self._origin_of(frame or self._sensors.map_frame, now)
        except RefusedError as error:
            self.send([Event(now, self.vehicle, "refused", str(error))])
            origin = None
        if origin is None:
            super().pass_on(OwnPath(np.empty((0, 2))), now)
            return
        places = np.array([complex(each.pose.position.x, each.pose.position.y) for each in received.poses], complex)
        self._path = None
        super().pass_on(OwnPath(as_rows(places * np.exp(1j * origin.yaw) + complex(origin.x, origin.y))), now)

    def _origin_of(self, frame: str, now: float) -> Pose | None:
        locator = self.locator(self.vehicle)
        if locator.is_map(frame):
            return Pose(0.0, 0.0, 0.0)
        self.need_frame(self.vehicle, frame)
        if (origin := locator.origin_of(frame, now)) or not locator.gives_up(now):
            return origin
        if is_frame(frame, self._sensors.odom_frame):
            return Pose(*self._sensors.odom_origin)
        raise RefusedError(
            f"the path of {self.vehicle} is in frame {frame[:100]!r}, and TF does not join that to the map"
        )

    def _stamped(self, message: Any) -> Any:
        if hasattr(message, "header"):
            message.header.stamp = convert.time_to_ros(self.now() or 0.0)
        return message

    def _pose_stamped(self, pose: Pose) -> Any:
        sent = self._stamped(PoseStamped())
        sent.header.frame_id = self._sensors.map_frame
        position, turn = sent.pose.position, sent.pose.orientation
        position.x, position.y = float(pose.x), float(pose.y)
        turn.w, turn.x, turn.y, turn.z = euler2quat(0.0, 0.0, pose.yaw).tolist()
        return sent
