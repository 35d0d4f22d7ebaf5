"""A stand-in for `ros2 bag play BAG --clock --loop --topics ...`, written from rosbag2's source.

It takes its topics from metadata.yaml, and offers the recorded QoS with the default depth. It publishes /clock 40
times a second as best effort, from the time of recording and not from any stamp. It does not wait for subscribers,
and it jumps back to the start with each loop.
"""

import sys
import time
from importlib import import_module
from pathlib import Path

import rclpy
import yaml
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rosbags.rosbag2 import Reader
from rosgraph_msgs.msg import Clock

from traffic_gdl.wire.convert import time_to_ros

CLOCK_PERIOD = 1 / 40


def publisher(node, topic):
    (offer,) = yaml.safe_load(topic["offered_qos_profiles"])
    reliability, durability = ReliabilityPolicy(offer["reliability"]), DurabilityPolicy(offer["durability"])
    package, _, name = topic["type"].split("/")
    kind = getattr(import_module(f"{package}.msg"), name)
    return node.create_publisher(
        kind, topic["name"], QoSProfile(depth=10, reliability=reliability, durability=durability)
    )


def play(bag, topics):
    rclpy.init(args=[])
    node = rclpy.create_node("rosbag2_player")
    metadata = yaml.safe_load((bag / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    listed = (each["topic_metadata"] for each in metadata["topics_with_message_count"])
    outlets = {each["name"]: publisher(node, each) for each in listed if each["name"] in topics}
    clock = node.create_publisher(Clock, "/clock", QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT))
    start = metadata["starting_time"]["nanoseconds_since_epoch"] / 1e9
    with Reader(bag) as reader:
        rows = [(each.topic, at / 1e9, bytes(data)) for each, at, data in reader.messages() if each.topic in outlets]
    while rclpy.ok():
        offset, due = time.monotonic() - start, start
        for topic, at, data in rows:
            while True:
                if (now := time.monotonic() - offset) >= due:
                    clock.publish(Clock(clock=time_to_ros(now)))
                    due = now + CLOCK_PERIOD
                if now >= at:
                    break
                time.sleep(min(at, due) - now)
            outlets[topic].publish(data)


if __name__ == "__main__":
    play(Path(sys.argv[1]), sys.argv[2:])
