"""Gazebo's half of our bridge: its transport on one side, and lines of JSON on the other.

It is run as a script by whichever Python has Gazebo's bindings, and so imports nothing of ours. Its argument is the
list in bridge.yaml. A line is a topic's place in that list, and then the message's figures.
"""

import json
import os
import signal
import sys
import threading
from collections.abc import Callable
from importlib import import_module
from typing import Any

_BINDINGS = (("gz.transport", "gz.msgs"), ("gz.transport14", "gz.msgs11"), ("gz.transport13", "gz.msgs10"))
_TICK = 25_000_000  # ns of the clock between two readings that are passed on; Gazebo gives one at every step
_MODULES = {"Clock": "clock", "Odometry": "odometry", "LaserScan": "laserscan", "Twist": "twist"}


def _bindings() -> tuple[Any, dict[str, Any]]:
    for transport, messages in _BINDINGS:
        try:
            kinds = {kind: getattr(import_module(f"{messages}.{file}_pb2"), kind) for kind, file in _MODULES.items()}
            return import_module(transport), kinds
        except ImportError:
            continue
    sys.exit(f"{sys.executable} has no bindings for Gazebo")


def _header(message: Any) -> list[object]:
    frames = {each.key: each.value[0].replace("::", "/") for each in message.header.data if each.value}
    stamp = message.header.stamp
    return [stamp.sec, stamp.nsec, frames.get("frame_id", ""), frames.get("child_frame_id", "")]


def _odometry(message: Any) -> list[object]:
    turn, twist = message.pose.orientation, message.twist
    vectors = [(each.x, each.y, each.z) for each in (message.pose.position, twist.linear, twist.angular)]
    return [_header(message), (turn.x, turn.y, turn.z, turn.w), *vectors]


def _scan(message: Any) -> list[object]:
    limits = message.angle_min, message.angle_max, message.angle_step, message.range_min, message.range_max
    return [_header(message), limits, message.ranges[: message.count]]


class _Ticks:
    def __init__(self) -> None:
        self._last = -1

    def __call__(self, message: Any) -> list[object]:
        before, self._last = self._last, (message.sim.sec * 10**9 + message.sim.nsec) // _TICK
        return [message.sim.sec, message.sim.nsec] if self._last != before else []


def main() -> None:
    transport, kinds = _bindings()
    if not sys.argv[1:]:  # It was only asked whether this Python will do.
        return
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    lines, lock = os.fdopen(os.dup(1), "w"), threading.Lock()
    os.dup2(2, 1)  # Gazebo's libraries print too.

    def passing_on(number: int, read: Callable[[Any], list[object]]) -> Callable[[Any], None]:
        def heard(message: Any) -> None:
            with lock:
                if figures := read(message):
                    print(json.dumps([number, *figures]), file=lines, flush=True)

        return heard

    readers: dict[str, Callable[[Any], list[object]]] = {"Clock": _Ticks(), "Odometry": _odometry, "LaserScan": _scan}
    node, outlets = transport.Node(), {}
    for number, entry in enumerate(json.loads(sys.argv[1])):
        kind, topic = entry["gz_type_name"].rpartition(".")[2], entry["gz_topic_name"]
        if entry["direction"] == "ROS_TO_GZ":
            outlets[number] = node.advertise(topic, kinds[kind])
        elif not node.subscribe(kinds[kind], topic, passing_on(number, readers[kind])):
            sys.exit(f"Gazebo refuses the topic {topic}")
    for line in sys.stdin:
        number, speed, yaw_rate = json.loads(line)
        twist = kinds["Twist"]()
        twist.linear.x, twist.angular.z = speed, yaw_rate
        outlets[number].publish(twist)
    os._exit(0)  # The transport's threads would go on calling into an interpreter that is ending.


if __name__ == "__main__":
    main()
