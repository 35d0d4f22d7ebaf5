"""Publishes TF for simulated vehicles, so that RViz can show their scans."""

from collections.abc import Mapping, Sequence
from typing import Any

from geometry_msgs.msg import TransformStamped
from tf2_msgs.msg import TFMessage
from transforms3d.euler import euler2quat

from traffic_gdl.protocol.messages import Odometry
from traffic_gdl.ros.qos import profile
from traffic_gdl.ros.shell import Shell
from traffic_gdl.wire import convert
from traffic_gdl.wire.topics import TF, TF_STATIC


class FramePublisher:
    def __init__(self, node: Shell, mounts: Mapping[tuple[str, str], Sequence[float]]) -> None:
        """`mounts` has each vehicle's frame and its lidar's, with the mount as in the parameter `lidar_mount`."""
        self._moving = node.create_publisher(TFMessage, TF.name, profile(TF.qos))
        static = node.create_publisher(TFMessage, TF_STATIC.name, profile(TF_STATIC.qos))
        static.publish(TFMessage(transforms=[_transform(*frames, 0.0, mount) for frames, mount in mounts.items()]))

    def publish(self, poses: Sequence[Odometry]) -> None:
        """It does no work while nobody listens."""
        if poses and self._moving.get_subscription_count():
            transforms = [
                _transform(each.frame, each.base, each.stamp, (each.pose.x, each.pose.y, 0, 0, 0, each.pose.yaw))
                for each in poses
            ]
            self._moving.publish(TFMessage(transforms=transforms))


def _transform(parent: str, child: str, stamp: float, figures: Sequence[float]) -> Any:
    sent = TransformStamped(child_frame_id=child)
    sent.header.frame_id, sent.header.stamp = parent, convert.time_to_ros(stamp)
    place, turn = sent.transform.translation, sent.transform.rotation
    place.x, place.y, place.z = map(float, figures[:3])
    turn.w, turn.x, turn.y, turn.z = euler2quat(*figures[3:]).tolist()
    return sent
