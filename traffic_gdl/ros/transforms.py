"""Listens to TF for all nodes of a process."""

from functools import partial
from typing import Any

from rclpy.node import Node
from tf2_msgs.msg import TFMessage

from traffic_gdl.ros.qos import profile
from traffic_gdl.wire.convert import time_from_ros
from traffic_gdl.wire.topics import TF, TF_STATIC
from traffic_gdl.wire.transforms import TransformTree

_KEPT = 10.0  # s


class TransformListener:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._trees: dict[str, TransformTree] = {}
        self._moving: set[str] = set()

    def trees(self, home: str) -> list[TransformTree]:
        """That of a vehicle's namespace, and then the one that all share. They get only static transforms so far."""
        for space in (home, ""):
            if space not in self._trees:
                self._trees[space] = tree = TransformTree()
                callback = partial(self._heard, tree, is_static=True)
                self._node.create_subscription(TFMessage, space + TF_STATIC.name, callback, profile(TF_STATIC.qos))
        return [self._trees[home], self._trees[""]]

    def follow_motion(self, home: str) -> None:
        """Takes in the other transforms too. That is costly, and so left until they are needed."""
        for space in {home, ""} - self._moving:
            self._moving.add(space)
            callback = partial(self._heard, self._trees[space], is_static=False)
            self._node.create_subscription(TFMessage, space + TF.name, callback, profile(TF.qos))

    def start_over(self) -> None:
        for tree in self._trees.values():
            tree.forget_motion()

    def _heard(self, tree: TransformTree, received: Any, *, is_static: bool) -> None:
        for each in received.transforms:
            stamp = time_from_ros(each.header.stamp)
            if not tree.add(each, None if is_static else stamp):
                text = f"TF has a transform of {each.child_frame_id[:100]!r} that makes no sense"
                self._node.get_logger().warning(text, throttle_duration_sec=10.0)
        if not is_static:
            tree.forget(self._node.get_clock().now().nanoseconds * 1e-9 - _KEPT)
