"""What the recorder writes."""

import errno

import pytest
import yaml
from recordings import cdr, for_bag, read

from traffic_gdl.bags import run
from traffic_gdl.bags.files import storage
from traffic_gdl.bags.files.writer import BagWriter
from traffic_gdl.bags.recording import Recording
from traffic_gdl.protocol.messages import Command, Course, Odometry
from traffic_gdl.road.body import Pose
from traffic_gdl.scenario.scenario import load_scenario
from traffic_gdl.wire.topics import TOPICS

STOP = Command("v1", 0.0, 0.0)


@pytest.fixture
def recording(tmp_path):
    return Recording(tmp_path / "bag", load_scenario("lights"), [])


def hear(recording, message, clock):
    recording.add(TOPICS[type(message)].of("v1"), type(message), cdr(for_bag(message)), clock)


def pose_at(stamp):
    return Odometry("v1", stamp, "map", Pose(0, 0, 0), 0.0)


def test_a_backlog_keeps_its_times_and_a_wild_stamp_moves_nothing(recording, tmp_path):
    hear(recording, STOP, 0)
    for message in (pose_at(100), STOP, pose_at(101), pose_at(1.7e9), pose_at(0), pose_at(104)):
        hear(recording, message, 103)
    recording.close()
    assert [time / 1e9 for _, time, _ in read(tmp_path / "bag")] == [100, 100, 100, 100, 101, 103, 103, 104]


def test_the_metadata_is_as_humble_reads_it(recording, tmp_path):
    """Its reader takes the profiles as one string, and each policy as a number. Later ones do so up to version 8."""
    for message in (pose_at(1), Course("v1")):
        hear(recording, message, 1)
    recording.close()
    metadata = yaml.safe_load((tmp_path / "bag/metadata.yaml").read_text())["rosbag2_bagfile_information"]
    assert (metadata["version"], metadata["storage_identifier"], metadata["compression_mode"]) == (8, "mcap", "")
    offers = {}
    for topic in (each["topic_metadata"] for each in metadata["topics_with_message_count"]):
        (offer,) = yaml.safe_load(topic["offered_qos_profiles"])
        offers[topic["name"]] = [offer[name] for name in ("history", "reliability", "durability", "liveliness")]
        assert offer["deadline"] == offer["lifespan"] == offer["liveliness_lease_duration"] == {"sec": 0, "nsec": 0}
        assert (offer["depth"] > 0, offer["avoid_ros_namespace_conventions"]) == (True, False)
    assert offers == {run.TOPIC: [1, 1, 1, 1], "/v1/odom": [1, 1, 2, 1], "/v1/course": [1, 1, 1, 1]}


def test_a_full_disk_ends_the_recording_once_and_keeps_what_there_is(recording, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    hear(recording, pose_at(1), 1)
    assert recording.flush() == []
    monkeypatch.setattr(BagWriter, "write", refuse)
    for stamp in (2, 3):
        hear(recording, pose_at(stamp), stamp)
    assert recording.flush() == [
        f"{tmp_path / 'bag'} ends here, since it cannot be written to: No space left on device"
    ]
    recording.close()
    faults = []
    kept = [channel.topic for channel, _, _ in storage.records(tmp_path / "bag/bag.mcap", faults.append)]
    assert (kept, faults) == ([run.TOPIC, "/v1/odom"], [storage.CUT_SHORT])
