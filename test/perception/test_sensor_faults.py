"""Noise in odometry, a bad link from the sensors to the roadside, and restarts of the occupancy map."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from stories import FOUR_CARS, Run, car, drive, listen, start, straight_road, write_scenario

from traffic_gdl import shipped
from traffic_gdl.errors import InputError
from traffic_gdl.perception.occupancy import OccupancyMap
from traffic_gdl.perception.sensors import Sensors, SensorSettings
from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.protocol.messages import Occupancy, Odometry, Scan
from traffic_gdl.road.body import Body, Pose
from traffic_gdl.road.file import load_road
from traffic_gdl.scenario.scenario import load_scenario
from traffic_gdl.simulation.sensors import lidar

ROAD = load_road(shipped.find("roads", "irregular"))
NOISE = {"position": 0.05, "yaw": 0.01}
WORST = {"loss": 0.8, "duplicate": 0.3, "delay": 0.3, "jitter": 0.6}
ALONE = {"road": straight_road(8), "vehicles": [car("v", "w0", "w7")]}


def heard_in(folder, kind, seed=0, **keys):
    runner = start(folder, seed, **keys)
    heard = listen(runner, kind)
    runner.run()
    return heard, Run(folder / "out")


def test_noise_has_the_deviations_that_are_asked_for_and_follows_the_seed(tmp_path):
    (heard, run), (again, _), (other, _) = (
        heard_in(tmp_path / str(number), Odometry, seed, **ALONE, noise=NOISE) for number, seed in enumerate((0, 0, 1))
    )
    errors = [
        (each.pose.x - true["x"], each.pose.y - true["y"], each.pose.yaw - true["yaw"])
        for each, true in zip(heard[::2], run.tracks["v"], strict=True)
    ]
    assert np.std(errors, axis=0) == pytest.approx([0.05, 0.05, 0.01], rel=0.2)
    assert heard == again != other


def test_a_crowd_with_noisy_odometry_arrives_and_nobody_goes_astray(tmp_path):
    traffic = {"per_hour": 2500, "duration": 12}
    heard, run = heard_in(tmp_path, Occupancy, road="crossing", traffic=traffic, noise=NOISE)
    run.assert_clean()
    assert run.summary["vehicles"] > 5
    assert not run.events("astray") + run.events("brake")
    assert not any(each.objects for each in heard)


def test_the_worst_link_makes_no_objects_of_connected_cars(tmp_path):
    heard, run = heard_in(tmp_path, Occupancy, vehicles=FOUR_CARS, noise=NOISE, link=WORST)
    run.assert_clean()
    assert any(vehicle.blind for each in heard for vehicle in each.vehicles)
    assert not any(each.objects for each in heard)


def test_the_worst_link_does_not_explain_away_a_human_who_follows_a_car(tmp_path):
    vehicles = [car("v", "w1", "w7"), car("human", "w0", "w7", connected=False)]
    events = [{"at": 0, "stall": "v", "for": 15}]
    heard, run = heard_in(tmp_path, Occupancy, road=straight_road(8), vehicles=vehicles, events=events, link=WORST)
    run.assert_clean()
    assert run.at("v", 14)["x"] - run.at("human", 14)["x"] < 6
    assert all(each.objects for each in heard if 5 < each.stamp < 15)


def test_the_link_delays_what_the_roadside_sees_and_not_what_the_car_sees(tmp_path):
    keys = ALONE | {"link": {"delay": 0.4}, "vehicles": [each | {"jerk": 0} for each in ALONE["vehicles"]]}
    box = drive(tmp_path / "free", **keys).at("v", 5)["x"] + 8
    heard, run = heard_in(tmp_path, Occupancy, **keys, events=[{"at": 5, "obstacle": [box, 0], "for": 3}])
    run.assert_clean()
    late = next(each for each in heard if each.stamp == 4)
    assert late.vehicles[0].pose.x == pytest.approx(run.at("v", 3.6)["x"], abs=0.01)
    assert min(each.stamp for each in heard if each.objects) == pytest.approx(5.6)
    assert run.events("brake")[0]["time"] == 5


def test_a_restarted_map_is_silent_and_then_calls_vehicles_blind_until_it_has_looked(tmp_path):
    heard, run = heard_in(tmp_path, Occupancy, **ALONE, events=[{"at": 2, "restart": "occupancy", "for": 3}])
    run.assert_clean()
    assert not [each for each in heard if 2 <= each.stamp < 5]
    assert [each.stamp for each in heard if each.vehicles and each.vehicles[0].blind] == [5, 5.1, 5.2, 5.3]


def test_a_vehicle_called_occupancy_is_still_the_one_that_restarts(tmp_path):
    keys = {"vehicles": [car("occupancy", "w0", "w7")], "events": [{"at": 3, "restart": "occupancy", "for": 3}]}
    heard, run = heard_in(tmp_path, Occupancy, road=straight_road(8), **keys)
    run.assert_clean()
    assert run.at("occupancy", 5.5)["speed"] == 0
    assert len([each for each in heard if 3 <= each.stamp < 6]) == 30
    drive(tmp_path / "v2v", road=straight_road(8), control="v2v", **keys).assert_clean()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"noise": {"position": -0.1}}, "noise.position"),
        ({"noise": {"yaw": 5}}, "noise.yaw"),
        ({"noise": {"yaw": math.nan}}, "noise.yaw"),
        ({"noise": {"heading": 0.1}}, "heading"),
        ({"noise": 0.05}, "noise"),
        ({"events": [{"at": 1, "restart": "ocupancy"}]}, "'occupancy'"),
        ({"events": [{"at": 1, "stall": "occupancy"}]}, "there is no vehicle 'occupancy'"),
        ({"events": [{"at": 1, "restart": "occupancy"}], "control": "v2v"}, "needs a manager"),
    ],
)
def test_bad_values_are_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        load_scenario(str(write_scenario(tmp_path, **ALONE, **keys)))


def smoothed(poses, speed):
    sensors, found = Sensors(SensorSettings()), []
    for step, pose in enumerate(poses):
        sensors.add(Odometry("v", step / 20, "map", pose, speed))
        found.append(sensors.latest.pose)
    return found


def test_odometry_with_no_noise_passes_unchanged_even_if_it_jumps_or_its_speed_is_wrong():
    poses = [Pose(step / 2, 0.4 * (step > 50), 0.0) for step in range(100)]
    assert smoothed(poses, 10.0) == smoothed(poses, 0.0) == poses


@pytest.mark.parametrize(("speed", "most"), [(10.0, 0.02), (9.7, 0.06), (0.0, 0.08)])
def test_noise_is_smoothed_and_neither_a_wrong_speed_nor_a_skid_is_hidden(speed, most):
    dice = random.Random(1)
    true = [Pose(step / 2, 0.4 * (step >= 200), 0.0) for step in range(300)]
    noisy = [Pose(dice.gauss(each.x, 0.05), dice.gauss(each.y, 0.05), dice.gauss(0, 0.01)) for each in true]
    errors = [math.hypot(a.x - b.x, a.y - b.y) for a, b in zip(smoothed(noisy, speed), true, strict=True)]
    assert np.mean(errors[20:]) < most
    assert max(errors[200:]) < 0.2


@pytest.mark.parametrize(
    "spoil",
    [
        lambda scan: None,
        lambda scan: replace(scan, stamp=0.9),
        lambda scan: replace(scan, stamp=scan.stamp - 3),
        lambda scan: replace(scan, ranges=np.zeros(lidar.BEAMS)),
        lambda scan: replace(scan, ranges=np.full(lidar.BEAMS, -math.inf)),
    ],
    ids=["none", "frozen", "old", "zeros", "covered"],
)
def test_a_vehicle_is_blind_after_a_second_with_no_scan_that_is_of_use(spoil):
    occupancy, blind = OccupancyMap(ROAD, {"v": (Body(), SensorSettings())}), []
    for step in range(40):
        now = step / 10
        scan = Scan("v", now, "lidar", lidar.ANGLE_MIN, lidar.ANGLE_INCREMENT, 0.1, 50, np.full(lidar.BEAMS, math.inf))
        for message in (Odometry("v", now, "map", Pose(0, 0, 0), 0.0), spoil(scan) if 10 <= step < 30 else scan):
            occupancy.receive(message, now)
        blind += [step for each in occupancy.update(now) if each.vehicles[0].blind]
    assert blind == list(range(20, 30))


def test_a_pose_whose_stamp_is_frozen_is_no_sign_of_life_and_one_from_the_future_is_refused():
    occupancy, listed = OccupancyMap(ROAD, {"v": (Body(), SensorSettings())}), []
    for step in range(20):
        occupancy.receive(Odometry("v", min(step, 10) / 10, "map", Pose(0, 0, 0), 0.0), step / 10)
        listed += [step for each in occupancy.update(step / 10) if each.vehicles]
    assert listed == list(range(16))
    with pytest.raises(RefusedError, match="in the future"):
        occupancy.receive(Odometry("v", 100.0, "map", Pose(0, 0, 0), 0.0), 2.0)
