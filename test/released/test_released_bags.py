"""The bags of earlier releases open whole, whatever fields the messages have gained since."""

from collections import Counter
from contextlib import closing
from dataclasses import fields, is_dataclass

import numpy as np
import pytest
from recordings import replayed
from releases import content, released
from rosbags.highlevel import AnyReader

from traffic_gdl.bags import run
from traffic_gdl.bags.files.reader import Bag
from traffic_gdl.protocol.messages import Command, Odometry, Scan
from traffic_gdl.report.stopwatch import PlanTime
from traffic_gdl.wire.convert import from_ros, type_name
from traffic_gdl.wire.topics import TOPICS

KINDS = {type_name(kind): kind for kind in TOPICS}


def counts(metadata):
    topics = content(metadata)["rosbag2_bagfile_information"]["topics_with_message_count"]
    return {each["topic_metadata"]["name"]: each["message_count"] for each in topics}


def holds(ours, recorded):
    """Whether our value has all that was recorded. It may have further fields."""
    if is_dataclass(recorded) and recorded.__msgtype__ == "builtin_interfaces/msg/Time":
        return ours == pytest.approx(recorded.sec + recorded.nanosec / 1e9, abs=1e-9)
    if is_dataclass(recorded):
        names = (each.name for each in fields(recorded) if each.name.islower() and each.name != "__msgtype__")
        return all(holds(getattr(ours, name), getattr(recorded, name)) for name in names)
    if isinstance(recorded, list):
        return len(ours) == len(recorded) and all(map(holds, ours, recorded))
    if isinstance(recorded, np.ndarray):
        return np.array_equal(ours, recorded, equal_nan=True)
    return ours == recorded


def is_whole(ours, recorded):
    """Of a standard message, the product takes only a part."""
    match ours:
        case Odometry():
            at = recorded.pose.pose.position
            return holds(ours.stamp, recorded.header.stamp) and (ours.pose.x, ours.pose.y) == (at.x, at.y)
        case Scan():
            return holds(ours.stamp, recorded.header.stamp) and holds(ours.ranges, recorded.ranges)
        case Command():
            return (ours.speed, ours.yaw_rate) == (recorded.linear.x, recorded.angular.z)
        case PlanTime():
            return ours.seconds == recorded.data
    return holds(ours, recorded)


@released("metadata.yaml")
def test_every_message_is_read_with_all_its_values(path):
    expected = {topic: [] for topic in counts(path)}
    with AnyReader([path.parent]) as reader:  # rosbags' own reader, by the definitions in the bag.
        for connection, _, data in reader.messages():
            expected[connection.topic].append(reader.deserialize(data, connection.msgtype))

    read = Counter()
    with closing(Bag(path.parent, lambda _: True, pytest.fail)) as bag:
        for topic, _, received in bag.messages(bag.topics):
            recorded = expected[topic][read[topic]]
            if topic == run.TOPIC:
                assert received.data == recorded.data
            else:
                assert is_whole(from_ros(KINDS[bag.topics[topic]], received), recorded), (topic, read[topic])
            read[topic] += 1
    assert read == counts(path)


@released("metadata.yaml")
def test_it_replays_and_every_decision_is_as_recorded(path, capsys, tmp_path):
    recorded = counts(path)
    vehicles = sorted(topic.split("/")[1] for topic in recorded if topic.endswith("/odom"))
    result = replayed(capsys, path.parent, tmp_path, "--check")
    assert result.status == 0, result.said
    assert (result.summary["whole"], result.summary["notes"], result.summary["vehicles"]) == (True, [], vehicles)
    check = result.summary["check"]
    assert (check["differing"], check["unchecked"]) == (0, 0)
    # A trace also holds the decisions that were published before the recorder had found their topic.
    assert check["compared"] == sum(recorded[f"/{name}/decision_trace"] for name in vehicles)
    assert [each for each in result.events if each["event"] == "refused"] == []
    assert sorted({row["vehicle"] for row in result.authorities if float(row["limit"]) > 0}) == vehicles
