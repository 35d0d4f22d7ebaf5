"""Bags on which a replay would miss the hazard if it took them at face value."""

import math
import random
from pathlib import Path

import numpy as np
import pytest
from recordings import blank, for_bag, replayed, times, towards_a_box, write
from stories import car, straight_road, write_scenario

from traffic_gdl.protocol.messages import Odometry, Scan
from traffic_gdl.road.body import Pose
from traffic_gdl.simulation.sensors import lidar

FAULTS = Path(__file__).with_name("faults")
EPOCH = 1.7e9


@pytest.fixture
def replay(capsys, tmp_path):
    def play(bag, *arguments, storage="MCAP"):
        bag = write(tmp_path / "bag", bag, storage) if isinstance(bag, list) else bag
        return replayed(capsys, bag, tmp_path / "replay", *arguments)

    return play


def brakes_after(result, epoch=EPOCH):
    assert result.status == 0, result.said
    assert result.summary["unseen"] == {}
    return times(result, "brake")[0] - epoch


def transform(parent, child, time, x=0.0, y=0.0, yaw=0.0, topic="/tf"):
    joint = blank("geometry_msgs/msg/TransformStamped", child_frame_id=child)
    joint.header.frame_id = parent
    joint.header.stamp.sec, joint.header.stamp.nanosec = divmod(round((EPOCH + time) * 1e9), 10**9)
    joint.transform.translation.x, joint.transform.translation.y = x, y
    joint.transform.rotation.z, joint.transform.rotation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return topic, round((EPOCH + time) * 1e9), blank("tf2_msgs/msg/TFMessage", transforms=[joint])


def odometry(rows):
    return [each for _, _, each in rows if hasattr(each, "twist")]


def scans(rows):
    return [each for _, _, each in rows if hasattr(each, "ranges")]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("control", "the lidar_mount of vehicle is [1.0, 0.0, 0.5, 0.0, 0.0, 0.0]"),
        ("zero_twist", "the speed of vehicle is missing from its odometry, so it is taken from the poses"),
        ("mount_on_tf", "the lidar_mount of vehicle is [1.0, 0.0, 0.5, 0.0, 0.0, 3.142]"),
        ("clock_set_back", "the stamps on /odom jump back by 10.0 s after"),
    ],
)
def test_the_agent_brakes_for_the_post(replay, name, words):
    result = replay(FAULTS / name)
    assert brakes_after(result) == pytest.approx(5.2, abs=0.02)
    assert words in result.said


def test_the_transform_from_the_map_puts_the_car_on_its_road(replay):
    result = replay(FAULTS / "map_to_odom", "--scenario", FAULTS / "map_to_odom.yaml")
    passed = dict.fromkeys(row["waypoint"] for row in result.occupancy if row["vehicle"] == "car")
    assert list(passed) == ["w0", "w1", "w2", "w3", "w4"]
    assert "no scan of car has a single return" in result.said


def test_the_transform_from_the_map_is_that_of_each_poses_time(replay, tmp_path):
    rows = [*towards_a_box(), *(transform("map", "world", time, 0.0, 0.1 * time) for time in range(5))]
    scenario = write_scenario(tmp_path, road=straight_road(7), vehicles=[car("v", "w0", "w6")])
    found = [row for row in replay(rows, "--scenario", scenario).occupancy if row["vehicle"] == "v"]
    assert [float(row["y"]) for row in found] == pytest.approx([float(row["x"]) / 80 for row in found], abs=0.06)
    assert float(found[-1]["y"]) > 0.3


def test_robots_with_a_tree_each_are_told_apart_by_where_it_puts_them(replay, tmp_path):
    rows = [row for name in "ab" for row in towards_a_box(f"/{name}/odom", f"/{name}/scan")]
    rows += [transform("map", "world", 0, 0.0, y, topic=f"/{name}/tf_static") for name, y in (("a", 30.0), ("b", 0.0))]
    road = straight_road(7)
    road["waypoints"] |= {"p": [0, 30], "q": [60, 30]}
    road["arcs"].append(["p", "q"])
    scenario = write_scenario(tmp_path, road=road, vehicles=[car("v1", "w0", "w6"), car("v2", "p", "q")])
    result = replay(rows, "--scenario", scenario)
    assert "v2 has /a/odom" in result.said
    assert {(row["vehicle"], round(float(row["y"]))) for row in result.occupancy if row["vehicle"]} == {
        ("v1", 0),
        ("v2", 30),
    }


def test_a_lidar_that_turns_and_slides_is_followed(replay):
    rows = [row for row in towards_a_box() if hasattr(row[2], "twist")]
    for time in np.arange(0, 3.4, 0.1).tolist():
        boxes = np.array([(33.0, 0, 0, 1, 1) if time > 2.99 else (0.0, 20, 0, 1, 1)])
        ranges = lidar.ranges(Pose(8.2 * time, 0.1 * time, time), boxes, 50.0)
        scan = Scan("", EPOCH + time, "laser", lidar.ANGLE_MIN, lidar.ANGLE_INCREMENT, 0.1, 50.0, ranges)
        rows.append(("/robot/scan", round((EPOCH + time + 0.01) * 1e9), for_bag(scan)))
        rows.append(transform("base_link", "laser", time, 0.2 * time, 0.1 * time, time))
    result = replay(rows)
    assert brakes_after(result) == pytest.approx(3.0, abs=0.02)
    assert "the lidar of robot moves on it" in result.said


def test_odometry_of_a_lidar_that_faces_backwards_is_moved_to_the_base(replay):
    rows = [transform("base_link", "laser", 0, yaw=math.pi, topic="/tf_static"), *towards_a_box(yaw=math.pi)]
    for each in odometry(rows):
        each.child_frame_id, each.twist.twist.linear.x = "laser", -8.0
        each.pose.pose.orientation.z, each.pose.pose.orientation.w = 1.0, 0.0
    assert brakes_after(replay(rows)) == pytest.approx(3.0, abs=0.02)


def test_what_no_transform_says_is_named_as_assumed(replay, tmp_path):
    scenario = write_scenario(tmp_path, road=straight_road(7), vehicles=[car("v", "w0", "w6")])
    said = replay([*towards_a_box(), transform("a", "b", 0, math.nan)], "--scenario", scenario).said
    assert "the lidar of v counts as at its centre and facing forward" in said
    assert "the frame 'world' of v counts as the map's" in said
    assert "/tf has transforms of 'b' that make no sense" in said


def test_a_twist_in_the_frame_of_the_world_is_not_taken_for_backing_up(replay):
    rows = towards_a_box()
    for each in odometry(rows):  # The same drive, towards the west.
        each.pose.pose.position.x, each.twist.twist.linear.x = -each.pose.pose.position.x, -8.0
        each.pose.pose.orientation.z, each.pose.pose.orientation.w = 1.0, 0.0
    result = replay(rows)
    assert brakes_after(result) == pytest.approx(3.0, abs=0.02)
    assert "the speed of robot does not fit its poses" in result.said


@pytest.mark.parametrize("value", [0.0, math.nan, 8 * 3.6])
def test_noisy_poses_give_the_speed_that_the_twist_does_not(replay, value):
    rows, dice = towards_a_box(), random.Random(0)
    for each in odometry(rows):
        each.pose.pose.position.x += dice.gauss(0, 0.03)
        each.twist.twist.linear.x = value
    assert brakes_after(replay(rows)) == pytest.approx(3.0, abs=0.02)


@pytest.mark.parametrize(("speed", "yaw_rate"), [(0.0, 0.0), (0.2, 0.5), (-1.0, 0.0), (8.0, 0.3)])
@pytest.mark.parametrize("has_twist", [True, False])
def test_a_twist_is_replaced_only_if_it_is_wrong(replay, speed, yaw_rate, has_twist):
    rows, dice, place = [], random.Random(1), 0j
    for step in range(100):
        yaw, noise = yaw_rate * step / 20, complex(dice.gauss(0, 0.01), dice.gauss(0, 0.01))
        rates = (speed, yaw_rate) if has_twist else (0.0, 0.0)
        pose = Pose((place + noise).real, (place + noise).imag, yaw + dice.gauss(0, 0.01))
        time = EPOCH + step / 20
        rows.append(("/odom", round(time * 1e9), for_bag(Odometry("", time, "odom", pose, *rates))))
        place += speed / 20 * np.exp(1j * yaw)
    said = replay(rows).said
    assert ("the speed of" in said, "the yaw rate of" in said) == (
        bool(speed) and not has_twist,
        bool(yaw_rate) and not has_twist,
    )


@pytest.mark.parametrize(
    ("stamps", "epoch"),
    [
        (lambda time: EPOCH + time + 3600 * (time > 1), EPOCH),
        (lambda time: EPOCH + time - 1 * (time > 1) - 20 * (time > 2), EPOCH),
        (lambda time: EPOCH + time if time > 0.2 else time, EPOCH),
        (lambda time: EPOCH + time + 500 * (time == 1), EPOCH),
        (lambda time: 100 + time if time < 2.5 else time - 2.5, 100),
    ],
    ids=["forward", "back twice", "set after the start", "one stray", "simulation reset"],
)
def test_time_runs_on_through_a_jump_of_the_stamps(replay, stamps, epoch):
    result = replay(towards_a_box(stamps=stamps))
    assert brakes_after(result, epoch) == pytest.approx(3.0, abs=0.02)
    assert "the stamps on /robot/odometry jump" in result.said


def test_the_lidars_clock_may_jump_alone(replay):
    rows = towards_a_box()
    for each in scans(rows)[20:]:
        each.header.stamp.sec -= 7
    result = replay(rows)
    assert brakes_after(result) == pytest.approx(3.0, abs=0.02)
    assert "the stamps on /robot/front_laser jump back by 7.0 s after 2.0 s" in result.said


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_the_recorders_clock_may_be_set_back_with_the_sensors(replay, storage):
    rows = towards_a_box(stamps=lambda time: EPOCH + time - 1.5 * (time >= 2))
    rows = [(topic, time - 1_500_000_000 * (time >= (EPOCH + 2) * 1e9), each) for topic, time, each in rows]
    result = replay(rows, storage=storage)
    assert brakes_after(result) == pytest.approx(3.0, abs=0.02)
    assert "the recorder's clock was set back" in result.said


def test_a_silence_is_noted(replay):
    rows = towards_a_box()
    assert "/robot/odometry is silent, or all clocks jump forward, for 2." in replay(rows[:15] + rows[85:]).said


def no_lidar(rows):
    rows[:] = [row for row in rows if hasattr(row[2], "twist")]


def scans_end_early(rows):
    rows[30:] = [row for row in rows[30:] if hasattr(row[2], "twist")]


def looks_back(rows):
    for each in scans(rows):
        each.ranges, each.angle_min = each.ranges[: len(each.ranges) // 4], math.radians(135)


def short_sighted(rows):
    for each in scans(rows):
        each.range_max = 4.0


def changes_its_frame(rows):
    for each in scans(rows)[5:]:
        each.header.frame_id = "other"


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (no_lidar, "scans are missing"),
        (scans_end_early, "scans are missing"),
        (looks_back, "it shows nothing ahead"),
        (short_sighted, "the lidar's range is less than the way to a stop"),
        (changes_its_frame, "is in frame 'other'"),
    ],
)
def test_a_replay_that_could_not_see_does_not_look_clean(replay, spoil, cause):
    spoil(rows := towards_a_box())
    result = replay(rows)
    assert result.summary["unseen"]["robot"] > 2
    assert cause in result.said
    assert "This does not show that the way was clear: robot could not see for" in result.said
