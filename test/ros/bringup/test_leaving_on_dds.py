"""With the real nodes, a vehicle that leaves or is towed frees its space, and a full disk ends the run clearly."""

import csv
import shutil
import time

import numpy as np
import pytest
from dds import PATIENCE, faster, probing, started, wait_for
from stories import Run, car, straight_road, write_scenario

from traffic_gdl.protocol.messages import Authority, Course, Odometry, Report
from traffic_gdl.road.body import Pose
from traffic_gdl.wire.convert import from_ros, ros_type, to_ros


def launch(ros, tmp_path, prefix=(), **keys):
    scenario = write_scenario(tmp_path, road=straight_road(5), time_limit=90, **keys)
    arguments = ("launch", scenario, "--out", tmp_path / "out", "--params", faster(tmp_path, 4))
    with started(ros, "traffic_gdl", *arguments, prefix=prefix) as process:
        output = process.communicate(timeout=PATIENCE)[0]
    return process.returncode, output, Run(tmp_path / "out")


def test_a_breakdown_is_towed_away_and_the_car_behind_goes_on(ros, tmp_path):
    vehicles = [car("broken", "w2", "w4"), car("behind", "w0", "w4")]
    events = [{"at": 0, "stall": "broken"}, {"at": 5, "release": "broken"}]
    status, output, run = launch(ros, tmp_path, vehicles=vehicles, events=events)
    assert status == 0, output
    assert (run.summary["arrived"], run.collisions()) == (1, set())
    assert 5 < run.events("released", "broken")[0]["time"] < run.arrival("behind")


def test_a_driver_that_is_killed_after_leaving_says_so_again_until_it_is_released(ros, tmp_path, monkeypatch):
    node = ("traffic_gdl.ros", "driver", "--out", tmp_path, "--ros-args", "-r", "__ns:=/v")
    poses = np.array([0.0, 0, 0, 0.2, 0, 0])
    course = Course("v", 1, 1, poses, 0.2, np.ones(2), finish=0.0)
    with probing(ros, monkeypatch) as probe:
        reports = probe.gather(ros_type(Report), "/v/report")
        with started(ros, *node) as first:
            odometry = probe.outlet(ros_type(Odometry), "/v/odom")
            authority = probe.outlet(ros_type(Authority), "/v/authority")

            def guide():
                odometry.publish(to_ros(Odometry("v", time.time(), "map", Pose(0.0, 0.0, 0.0), 0.0)))
                if reports:
                    authority.publish(to_ros(Authority("v", reports[-1].session, 1, course)))
                probe.spin(0.05)

            wait_for(lambda: reports and reports[-1].left, guide)
            first.kill()
            first.wait()
        session, killed_at = reports[-1].session, time.time()
        with started(ros, *node):
            probe.until(lambda: from_ros(Report, reports[-1], "v").stamp > killed_at)
            assert (reports[-1].session, reports[-1].left) == (session, True)

            def release():
                authority.publish(to_ros(Authority("v", session, 2, Course("v"), released=True)))
                probe.spin(0.05)

            wait_for(lambda: not list(tmp_path.glob("*.left.json")), release)


@pytest.mark.skipif(not shutil.which("prlimit"), reason="it needs util-linux")
def test_a_full_disk_ends_the_run_with_one_error(ros, tmp_path):
    keys = {"vehicles": [car("v", "w0", "w4")], "events": [{"at": 0, "stall": "v"}], "control": "v2v"}
    status, output, run = launch(ros, tmp_path, ("prlimit", "--fsize=12000"), **keys)
    (error,) = (line for line in output.splitlines() if "error" in line.lower())
    assert (status, error.rpartition(": ")[2]) == (2, "File too large")
    assert {len(row) for row in csv.reader((run.folder / "tracks.csv").read_text().splitlines())} == {9}
