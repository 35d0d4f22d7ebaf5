"""ROS's half of our bridge to Gazebo, for machines without ros_gz_bridge. It takes the same bridge.yaml."""

import array
import json
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import IO, Any

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan

from traffic_gdl.ros.qos import profile
from traffic_gdl.wire.topics import Qos


class Bridge:
    """Passes messages between a node and the pipes of the relay, which has been given the same entries."""

    def __init__(
        self, node: Node, entries: Sequence[Mapping[str, str]], to_gazebo: IO[bytes], lines: IO[bytes]
    ) -> None:
        self._to_gazebo = to_gazebo
        self._outlets: dict[int, tuple[Any, Callable[..., Any]]] = {}
        for number, entry in enumerate(entries):
            topic = entry["ros_topic_name"]
            if entry["direction"] == "ROS_TO_GZ":
                node.create_subscription(Twist, topic, partial(self._command, number), profile(Qos(1)))
            else:
                kind, make = _KINDS[entry["ros_type_name"]]
                self._outlets[number] = node.create_publisher(kind, topic, profile(Qos(10))), make
        self._reader = threading.Thread(target=self._read, args=[lines], daemon=True)
        self._reader.start()

    @property
    def is_running(self) -> bool:
        return self._reader.is_alive()

    def join(self) -> None:
        """Once the relay has ended, and before the node does."""
        self._reader.join()

    def _command(self, number: int, twist: Twist) -> None:
        with suppress(BrokenPipeError):  # Whoever started the relay will find that it has ended.
            self._to_gazebo.write(f"{json.dumps([number, twist.linear.x, twist.angular.z])}\n".encode())
            self._to_gazebo.flush()

    def _read(self, lines: IO[bytes]) -> None:
        for line in lines:
            if line.endswith(b"\n"):
                number, *figures = json.loads(line)
                outlet, make = self._outlets[number]
                outlet.publish(make(*figures))


def _clock(seconds: int, nanoseconds: int) -> Clock:
    sent = Clock()
    sent.clock.sec, sent.clock.nanosec = seconds, nanoseconds
    return sent


def _odometry(header: list[Any], turn: list[float], *vectors: list[float]) -> Odometry:
    sent = Odometry()
    sent.header.stamp.sec, sent.header.stamp.nanosec, sent.header.frame_id, sent.child_frame_id = header
    pose, twist = sent.pose.pose, sent.twist.twist
    pose.orientation.x, pose.orientation.y, pose.orientation.z, pose.orientation.w = turn
    for field, vector in zip((pose.position, twist.linear, twist.angular), vectors, strict=True):
        field.x, field.y, field.z = vector
    return sent


def _scan(header: list[Any], limits: list[float], ranges: list[float]) -> LaserScan:
    sent = LaserScan(ranges=array.array("f", ranges))
    sent.header.stamp.sec, sent.header.stamp.nanosec, sent.header.frame_id, _ = header
    sent.angle_min, sent.angle_max, sent.angle_increment, sent.range_min, sent.range_max = limits
    return sent


_KINDS: dict[str, tuple[Any, Callable[..., Any]]] = {
    "rosgraph_msgs/msg/Clock": (Clock, _clock),
    "nav_msgs/msg/Odometry": (Odometry, _odometry),
    "sensor_msgs/msg/LaserScan": (LaserScan, _scan),
}
