"""Listens to TF for all nodes of a process."""

import math
import time
from functools import partial
from typing import Any

from rclpy.node import Node
from tf2_msgs.msg import TFMessage

from traffic_gdl.ros.qos import profile
from traffic_gdl.wire.convert import time_from_ros
from traffic_gdl.wire.topics import TF, TF_STATIC, Topic
from traffic_gdl.wire.transforms import TransformTree

_KEPT = 10.0  # s
_DISCOVERY = 4.0  # s on the wall clock. Fast DDS announces a process every 3 s, and the first words may be missed.


class TransformListener:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._trees: dict[str, TransformTree] = {}
        self._moving: set[str] = set()
        self._unheard: set[str] = set()
        self._discovered_at = math.inf

    def trees(self, home: str) -> list[TransformTree]:
        """That of a vehicle's namespace, and then the one that all share. They get only static transforms so far."""
        for space in (home, ""):
            if space not in self._trees:
                self._trees[space] = TransformTree()
                self._listen(space, TF_STATIC)
        return [self._trees[home], self._trees[""]]

    def follow_motion(self, home: str) -> None:
        """Takes in the other transforms too. That is costly, and so left until they are needed."""
        for space in {home, ""} - self._moving:
            self._discovered_at = min(self._discovered_at, time.monotonic() + _DISCOVERY)
            self._moving.add(space)
            self._listen(space, TF)

    def is_connecting(self, home: str) -> bool:
        """Whether a publisher may be yet to be discovered, or one is known on a topic that has brought nothing."""
        names = {space + topic.name for space in (home, "") for topic in (TF, TF_STATIC)}
        return time.monotonic() < self._discovered_at or any(map(self._node.count_publishers, names & self._unheard))

    def start_over(self) -> None:
        for tree in self._trees.values():
            tree.forget_motion()

    def _listen(self, space: str, topic: Topic) -> None:
        self._unheard.add(name := space + topic.name)
        callback = partial(self._heard, name, self._trees[space], is_static=topic is TF_STATIC)
        self._node.create_subscription(TFMessage, name, callback, profile(topic.qos))

    def _heard(self, name: str, tree: TransformTree, received: Any, *, is_static: bool) -> None:
        self._unheard.discard(name)
        for each in received.transforms:
            stamp = time_from_ros(each.header.stamp)
            if not tree.add(each, None if is_static else stamp):
                text = f"TF has a transform of {each.child_frame_id[:100]!r} that makes no sense"
                self._node.get_logger().warning(text, throttle_duration_sec=10.0)
        if not is_static:
            tree.forget(self._node.get_clock().now().nanoseconds * 1e-9 - _KEPT)
