"""A lidar that cannot see the way stops the car, and one that merely has flaws does not."""

import math
from dataclasses import replace

import numpy as np
import pytest
from stories import Run, car, straight_road, write_scenario

from traffic_gdl.decision.decider import Decider, DecisionSettings
from traffic_gdl.perception.sensors import SensorSettings
from traffic_gdl.protocol.messages import Course, Decision, Event, Odometry, Report, Scan
from traffic_gdl.report.recorder import Recorder
from traffic_gdl.road.body import Body, Limits, Pose
from traffic_gdl.scenario.scenario import load_scenario
from traffic_gdl.simulation.runner import Runner
from traffic_gdl.simulation.sensors import lidar

DEGREES = np.arange(-180, 180)
BUMPER, CENTRE = 2.25, 0.0
TOO_CLOSE, BLOCKED, ZEROS = "too close for the lidar", "view along the lane is blocked", "all read 0"


def beams(*sectors, rest=math.inf):
    """Each sector is its first and last degree, and what its beams read."""
    ranges = np.full(len(DEGREES), rest)
    for first, last, value in sectors:
        ranges[(first <= DEGREES) & (last >= DEGREES)] = value
    return ranges


def after_a_second_of(ranges, mount, scale, yaw=0.0):
    """The decisions, and the reasons for any braking."""
    body, here = Body(4.5 * scale, 1.8 * scale), Pose(0.0, 0.0, 0.0)
    sensors = SensorSettings(lidar_mount=(mount * scale, 0.0, 0.0, 0.0, 0.0, yaw))
    decider, along = Decider("v", body, Limits(), sensors, DecisionSettings()), np.arange(300) * body.step
    poses = np.column_stack([along, 0 * along, 0 * along]).ravel()
    sent = decider.receive(Course("v", 1, 1, poses, body.step, np.full(300, 8.0 * scale)), 0.0)
    for step in range(1, 14):
        now, seen = step / 10, (ranges if step > 3 else beams()) * scale
        scan = Scan("v", now, "lidar", lidar.ANGLE_MIN - yaw, lidar.ANGLE_INCREMENT, 0.5 * scale, 54 * scale, seen)
        report = Report("v", now, 1, step, here, 8 * scale, origin=1, limit=25 * scale)
        for message in (Odometry("v", now, "map", here, 8 * scale), report, scan):
            sent += decider.receive(message, now)
    reasons = [each.reason for each in sent if isinstance(each, Event) and each.event == "brake"]
    return [each for each in sent if isinstance(each, Decision)], reasons


@pytest.mark.parametrize("scale", [1, 0.1])
@pytest.mark.parametrize(
    ("mount", "ranges", "why"),
    [
        (BUMPER, beams((-8, 8, -math.inf)), TOO_CLOSE),
        (BUMPER, beams((-30, 30, 0.3)), TOO_CLOSE),
        (BUMPER, beams((-30, 30, 0.5)), TOO_CLOSE),
        (BUMPER, beams((-1, 1, -math.inf)), TOO_CLOSE),
        (BUMPER, beams((40, 50, 0.3)), TOO_CLOSE),
        (BUMPER, beams((-20, -10, 0.3), (80, 100, 6.0), rest=0.0), TOO_CLOSE),
        (BUMPER, beams(rest=0.0), ZEROS),
        (BUMPER, beams((-30, 30, 0.0)), ZEROS),
        (BUMPER, beams((120, 179, 0.2), rest=0.0), ZEROS),
        (BUMPER, beams((-8, 8, math.nan)), BLOCKED),
        (CENTRE, beams((-8, 8, -math.inf)), BLOCKED),
        (CENTRE, beams((0, 12, 0.3)), BLOCKED),
        (CENTRE, beams((-10, 10, 1.0)), BLOCKED),
    ],
)
def test_a_lidar_that_is_covered_or_dead_stops_the_car_and_says_why(mount, ranges, why, scale):
    decisions, reasons = after_a_second_of(ranges, mount, scale)
    assert decisions[-1].brake
    assert len(reasons) == 1
    assert why in reasons[0]
    if why == TOO_CLOSE:
        assert [each.brake for each in decisions[2:4]] == [False, True]
        assert decisions[-1].clear <= 0


@pytest.mark.parametrize("scale", [1, 0.1])
@pytest.mark.parametrize(
    ("mount", "ranges"),
    [
        (BUMPER, np.where(DEGREES % 15 == 0, 0.0, math.inf)),
        (BUMPER, beams((-2, 2, 0.0))),
        (BUMPER, beams((0, 0, -math.inf))),
        (BUMPER, beams((-180, -90, 0.2), (90, 179, -math.inf))),
        (BUMPER - 0.3, beams((-180, -60, 0.45), (60, 179, 0.45))),
        (CENTRE, beams((35, 50, 0.3), (-50, -35, -math.inf), (130, 179, 1.0))),
        (CENTRE, beams((-1, 1, 0.3))),
        (BUMPER, beams((60, 120, 6.0), rest=0.0)),
    ],
    ids=["stray zeros", "a few zeros", "a speck", "chassis", "wings", "pillars", "an aerial", "zero for no return"],
)
def test_a_lidar_with_harmless_flaws_neither_brakes_nor_slows(mount, ranges, scale):
    decisions, _ = after_a_second_of(ranges, mount, scale)
    assert not any(each.brake or each.slow for each in decisions)
    assert decisions[-1].clear == decisions[2].clear > 20 * scale


def test_the_front_is_found_however_the_lidar_is_turned():
    assert after_a_second_of(beams((-8, 8, -math.inf)), BUMPER, 1, yaw=2.0)[0][-1].brake


@pytest.mark.parametrize("ranges", [beams((-8, 8, -math.inf)), beams((-30, 30, 0.3)), beams(rest=0.0)])
def test_a_car_stands_while_its_lidar_is_covered_and_then_goes_on(tmp_path, ranges):
    scenario = load_scenario(str(write_scenario(tmp_path, road=straight_road(8), vehicles=[car("v", "w0", "w7")])))
    runner = Runner(scenario, Recorder(tmp_path, ["v"]), SensorSettings(lidar_mount=(BUMPER, 0, 0, 0, 0, 0)))
    update = runner.world.update
    runner.world.update = lambda now: [
        replace(each, range_min=0.5, ranges=ranges) if isinstance(each, Scan) and 4 <= now < 8 else each
        for each in update(now)
    ]
    runner.run()
    run = Run(tmp_path)
    run.assert_clean()
    assert run.at("v", 4)["speed"] > 7
    assert run.at("v", 5.6)["speed"] == run.at("v", 8)["speed"] == 0
    assert "lidar" in run.events("brake")[0]["reason"]
