"""Bags that hold only odometry and a lidar, in every format and state."""

import math
import random
import shutil
import sqlite3
import struct
from contextlib import closing

import lz4.frame
import numpy as np
import pytest
from recordings import blank, read, record, replayed, times, towards_a_box, write
from stories import FOUR_CARS, car, straight_road, write_scenario

from traffic_gdl.bags.files import definitions

EPOCH = 1.7e9


@pytest.fixture(scope="module")
def drive():
    return towards_a_box()


@pytest.fixture
def replay(capsys, tmp_path):
    return lambda bag, *arguments: replayed(capsys, bag, tmp_path / "replay", *arguments)


def assert_it_brakes_for_the_box(result, epoch=EPOCH):
    assert result.status == 0, result.said
    assert times(result, "brake")[0] - epoch == pytest.approx(3.0, abs=0.02)
    assert not times(result, "refused")


def data_file(bag):
    return next(file for file in bag.iterdir() if file.name != "metadata.yaml")


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
@pytest.mark.parametrize("compression", ["NONE", "MESSAGE", "FILE"])
def test_every_format_replays_as_a_folder_as_a_file_and_without_metadata(drive, replay, tmp_path, storage, compression):
    bag = write(tmp_path / "bag", drive, storage, compression).rename(tmp_path / "my bag #1? [ü]")
    results = [replay(bag), replay(data_file(bag)), replay(bag / "metadata.yaml")]
    (bag / "metadata.yaml").unlink()
    for result in (*results, replay(bag)):
        assert_it_brakes_for_the_box(result)
        assert result.summary["whole"]
        assert "robot has /robot/odometry and /robot/front_laser" in result.said


def test_chunks_in_lz4_replay(drive, replay, tmp_path):
    file = data_file(write(tmp_path / "bag", drive))
    data = file.read_bytes()
    at = 8 + 9 + int.from_bytes(data[9:17], "little")
    end = at + 9 + int.from_bytes(data[at + 1 : at + 9], "little")
    packed = lz4.frame.compress(data[at + 49 : end])
    chunk = data[at + 9 : at + 37] + struct.pack("<I3sQ", 3, b"lz4", len(packed)) + packed
    file.write_bytes(data[:at] + struct.pack("<BQ", 6, len(chunk)) + chunk + data[end:])
    assert_it_brakes_for_the_box(replay(file))


def test_humbles_database_has_no_definitions(drive, replay, tmp_path):
    file = data_file(write(tmp_path / "bag", drive, "SQLITE3"))
    with closing(sqlite3.connect(file)) as database:
        database.execute("DROP TABLE message_definitions")
    assert_it_brakes_for_the_box(replay(file))


def test_a_definition_in_idl_is_used():
    text = "module own { module msg { struct Pair { double a; int32 b; }; }; };\n"
    decode = definitions.decoder("own/msg/Pair", f"{'=' * 80}\nIDL: own/msg/Pair\n{text}")
    assert decode(b"\0\1\0\0" + struct.pack("<di", 1.5, 7)).b == 7


def test_what_a_killed_recorder_left_in_its_log_is_replayed_and_left_alone(drive, replay, tmp_path):
    file = data_file(write(tmp_path / "bag", drive, "SQLITE3"))
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        rows = database.execute("SELECT * FROM messages").fetchall()
        database.executescript("DELETE FROM messages; PRAGMA journal_mode = WAL; PRAGMA synchronous = OFF")
        database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", rows)
        left = shutil.copytree(tmp_path / "bag", tmp_path / "left")
    before = {each: each.read_bytes() for each in left.iterdir()}
    assert_it_brakes_for_the_box(replay(left))
    assert {each: each.read_bytes() for each in left.iterdir()} == before


def test_files_are_joined_and_sorted_and_a_missing_one_is_noticed(drive, replay, tmp_path):
    bag = write(tmp_path / "bag", drive)
    data_file(bag).unlink()
    for number, rows in enumerate((drive[:50], sorted(drive[50:], key=lambda row: row[0]))):
        data_file(write(tmp_path / f"part{number}", rows)).rename(bag / f"bag_{number}.mcap")
    assert_it_brakes_for_the_box(replay(bag))
    (bag / "bag_1.mcap").unlink()
    assert f"has 50 of the {len(drive)} messages" in replay(bag).said


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_a_truncated_bag_replays_as_far_as_it_goes_and_says_so(drive, replay, tmp_path, storage):
    file = data_file(write(tmp_path / "bag", drive, storage))
    data, reached = file.read_bytes(), []
    for length in (len(data) // 2, len(data) * 3 // 4, len(data) - 1):
        file.write_bytes(data[:length])
        result = replay(file.parent)
        assert (result.status, result.summary["whole"]) == (0, False)
        assert "is truncated" in result.said
        reached.append(result.summary["seconds"])
    assert 1 < reached[0] < reached[1] < reached[2] > 3.8


@pytest.mark.parametrize(
    ("storage", "compression"), [("MCAP", "NONE"), ("MCAP", "STORAGE"), ("SQLITE3", "NONE"), ("SQLITE3", "FILE")]
)
def test_no_damage_ends_in_a_traceback(drive, replay, tmp_path, storage, compression):
    file, dice = data_file(write(tmp_path / "bag", drive[:15], storage, compression)), random.Random(0)
    whole = file.read_bytes()
    for _ in range(12):
        data = bytearray(whole[: dice.choice([len(whole), dice.randrange(len(whole))])])
        for _ in range(dice.choice([0, 3, 30]) if data else 0):
            data[dice.randrange(len(data))] = dice.randrange(256)
        file.write_bytes(data)
        assert replay(file).status in (0, 2)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "there is no bag"),
        (b"", "ends before its first"),
        (b"#ROSBAG V2.0\n", "ROS 1"),
        (b"time,x\n", "is not a bag"),
    ],
)
def test_what_is_no_bag_gets_one_message_and_no_folder(replay, tmp_path, content, cause):
    if content is not None:
        (tmp_path / "drive.mcap").write_bytes(content)
    result = replay(tmp_path / "drive.mcap")
    assert result.status == 2
    assert cause in result.said
    assert not (tmp_path / "replay").exists()


def test_with_a_scenario_each_robot_is_the_vehicle_that_starts_there(replay, tmp_path):
    rows = [
        row for name, y in (("a", 30.0), ("b", 0.0)) for row in towards_a_box(f"/{name}/odom", f"/{name}/scan", y=y)
    ]
    road = straight_road(7)
    road["waypoints"] |= {"p": [0, 30], "q": [60, 30]}
    road["arcs"].append(["p", "q"])
    scenario = write_scenario(tmp_path, road=road, vehicles=[car("v1", "w0", "w6"), car("v2", "p", "q")])
    result = replay(write(tmp_path / "bag", rows), "--scenario", scenario)
    assert_it_brakes_for_the_box(result)
    assert "v1 has /b/odom and /b/scan" in result.said
    assert list(dict.fromkeys(row["waypoint"] for row in result.occupancy if row["vehicle"] == "v1")) == [
        "w0",
        "w1",
        "w2",
        "w3",
    ]
    assert {event["vehicle"] for event in result.events if event["event"] == "accepted"} == {"v1", "v2"}


def test_other_vehicles_in_the_bag_are_no_obstacles(replay, tmp_path):
    rows = read(record(tmp_path, vehicles=FOUR_CARS))
    renamed = [(f"/fleet{topic}_raw", time, each) for topic, time, each in rows if topic.endswith(("odom", "scan"))]
    result = replay(write(tmp_path / "bag", renamed), "--scenario", tmp_path / "scenario.yaml")
    assert result.summary["vehicles"] == ["v1", "v2", "v3", "v4"]
    assert [event["event"] for event in result.events] == ["accepted"] * 4


def test_of_several_sensors_it_says_which_it_took_and_takes_others_if_asked(replay, tmp_path):
    rows = towards_a_box("/odom", "/scan_front") + towards_a_box("/odometry/filtered", "/scan_rear", yaw=math.pi)
    bag = write(tmp_path / "bag", rows)
    result = replay(bag)
    assert_it_brakes_for_the_box(result)
    assert "not used: /odometry/filtered, /scan_rear" in result.said
    assert (
        "vehicle has /odometry/filtered and /scan_rear"
        in replay(bag, "--topics", "odometry/filtered", "/scan_rear").said
    )
    assert replay(bag, "--topics", "/odom", "/scam").status == 2


def test_a_lidar_that_is_mounted_backwards_is_turned_by_the_static_transforms(replay, tmp_path):
    joints = [blank("geometry_msgs/msg/TransformStamped", child_frame_id=name) for name in ("deck", "laser")]
    for joint, parent in zip(joints, ("base_link", "deck"), strict=True):
        joint.header.frame_id = parent
        joint.transform.rotation.z = joint.transform.rotation.w = 0.5**0.5
    rows = [("/tf_static", 0, blank("tf2_msgs/msg/TFMessage", transforms=joints)), *towards_a_box(yaw=math.pi)]
    assert_it_brakes_for_the_box(replay(write(tmp_path / "bag", rows)))


def test_a_point_cloud_serves_as_a_scan(drive, replay, tmp_path):
    def cloud(scan):
        angles = scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
        hit, ranges = np.isfinite(scan.ranges), np.where(np.isfinite(scan.ranges), scan.ranges, 5.0)
        points = np.column_stack([ranges * np.cos(angles), ranges * np.sin(angles), np.where(hit, -0.2, -2.0)])
        fields = [
            blank("sensor_msgs/msg/PointField", name=a, offset=4 * n, datatype=7, count=1) for n, a in enumerate("xyz")
        ]
        sizes = {"height": 1, "width": len(points), "point_step": 12, "row_step": 12 * len(points)}
        data = points.astype("<f4").ravel().view(np.uint8)
        return blank("sensor_msgs/msg/PointCloud2", header=scan.header, fields=fields, data=data, **sizes)

    rows = [(topic, time, cloud(each) if "laser" in topic else each) for topic, time, each in drive]
    (tmp_path / "roof.yaml").write_text("/**: {ros__parameters: {lidar_mount: [0, 0, 2, 0, 0, 0]}}")
    assert_it_brakes_for_the_box(replay(write(tmp_path / "bag", rows), "--params", tmp_path / "roof.yaml"))


@pytest.mark.parametrize(
    ("stamps", "epoch"), [(lambda time: 100 + time, 100), (lambda _: 0, EPOCH)], ids=["simulated", "none"]
)
def test_stamps_need_not_be_on_the_recorders_clock(replay, tmp_path, stamps, epoch):
    assert_it_brakes_for_the_box(replay(write(tmp_path / "bag", towards_a_box(stamps=stamps))), epoch)


def test_years_of_silence_are_not_sat_out(drive, replay, tmp_path):
    stray = towards_a_box(epoch=1.0)[0]
    assert replay(write(tmp_path / "bag", [stray, *drive])).summary["seconds"] > 1e9
