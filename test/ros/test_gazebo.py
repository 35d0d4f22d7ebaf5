"""Our nodes in the real Gazebo, through whichever bridge is installed."""

import os
import shutil
import signal
from pathlib import Path

import pytest
from dds import PATIENCE, children, is_running, probing
from foreign_runs import finished, launched
from stories import Run, car, crossing_road, straight_road, traffic_gdl, write_scenario

pytestmark = pytest.mark.skipif(
    not shutil.which("gz"), reason="Gazebo's command gz is not on the PATH; docs/simulators.md says how to get it"
)


def test_four_cars_cross_with_their_frames_in_tf_and_their_bag_replays(ros, tmp_path, monkeypatch):
    from sensor_msgs.msg import LaserScan
    from tf2_msgs.msg import TFMessage

    out = tmp_path / "out"
    with launched(ros, "four_cars", "gazebo", out, more=["--record"]) as process, probing(ros, monkeypatch) as probe:
        scans, moving = probe.gather(LaserScan, "/v1/scan"), probe.gather(TFMessage, "/tf")
        static = probe.gather(TFMessage, "/tf_static", latched=True)
        probe.until(lambda: scans and static and len(moving) > 20)
        run = finished(process, out)
    assert run.summary["arrived"] == 4
    parents = {each.child_frame_id: each.header.frame_id for sent in moving + static for each in sent.transforms}
    assert parents[parents[scans[0].header.frame_id]] == "map"
    replay = traffic_gdl("replay", out / "bag", "--check", "--out", tmp_path / "replay")
    assert replay.returncode == 0, replay.stderr
    assert "decisions that were compared are as recorded" in replay.stdout


def test_a_car_stops_for_a_box_that_its_lidar_sees_and_later_stalls(ros, tmp_path):
    events = [{"at": 1, "obstacle": [60, 0], "for": 14}, {"at": 20, "stall": "v", "for": 4}]
    scenario = write_scenario(tmp_path, road=straight_road(12), vehicles=[car("v", "w0", "w11")], events=events)
    with launched(ros, scenario, "gazebo", tmp_path / "out", more=["--namespace", "/town/north"]) as process:
        run = finished(process, tmp_path / "out")
    stopped = run.at("v", 14.5)
    assert stopped["speed"] < 0.05
    assert stopped["x"] + 2.25 < 59.5
    assert any("an object near w" in event["reason"] for event in run.events(vehicle="v"))
    assert 1 <= run.tracks["obstacle1"][0]["time"] < 15 <= run.tracks["obstacle1"][-1]["time"] < 20
    assert run.at("v", 19.9)["speed"] > 2
    assert run.at("v", 23)["speed"] < 0.05


def test_cars_drive_clear_and_are_put_in_late_and_taken_out_and_a_human_turns_among_them(ros, tmp_path):
    vehicles = [car("v1", "w_in2", "e_out1"), car("Bus-7 ü", "s_in2", "e_out2"), car("v3", "w_in2", "e_out2", depart=4)]
    vehicles.append(car("human", "n_in2", "w_out2", connected=False))
    scenario = write_scenario(tmp_path, road=crossing_road(2), vehicles=vehicles, time_limit=3000)
    with launched(ros, scenario, "gazebo", out := tmp_path / 'my "run" ü') as process:
        run = finished(process, out)
    assert run.tracks["v3"][0]["time"] >= 4
    assert run.tracks["v1"][-1]["time"] < run.arrival("v3")
    for name in ("v3", "Bus-7 ü"):
        assert run.tracks[name][-1]["x"] > 20 + 24
        assert run.tracks[name][-1]["speed"] < 0.05
    assert run.at("human", run.arrival("human"))["x"] == pytest.approx(-20, abs=1.5)
    assert run.at("human", run.arrival("human"))["y"] == pytest.approx(4, abs=0.5)
    assert not run.events("refused")
    assert max(abs(sample["speed"]) for track in run.tracks.values() for sample in track) < 8.3


def test_a_car_stops_when_its_driver_hangs_and_the_end_of_gazebo_ends_the_run(ros, tmp_path, monkeypatch):
    from nav_msgs.msg import Odometry

    scenario = write_scenario(tmp_path, road=straight_road(30), vehicles=[car("v", "w0", "w29")], time_limit=3000)
    with launched(ros, scenario, "gazebo", tmp_path / "out") as process, probing(ros, monkeypatch) as probe:
        poses = probe.gather(Odometry, "/v/odom")
        probe.until(lambda: len(poses) > 5 and poses[-1].twist.twist.linear.x > 5)
        pids = children(process)
        os.kill(pids["driver --share=1/1"], signal.SIGSTOP)
        try:
            probe.until(lambda: abs(poses[-1].twist.twist.linear.x) < 0.01)
        finally:
            os.kill(pids["driver --share=1/1"], signal.SIGCONT)
        host = pids["gazebo"]
        gazebo, bridge = map(int, Path(f"/proc/{host}/task/{host}/children").read_text().split())
        os.kill(gazebo, signal.SIGKILL)
        output = process.communicate(timeout=PATIENCE)[0]
    assert process.returncode == 1
    assert "Gazebo has ended with status -9" in output
    assert not any(map(is_running, [*pids.values(), bridge]))
    assert Run(tmp_path / "out").summary["missing"] == ["v"]
