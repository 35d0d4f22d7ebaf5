"""What both worlds share."""

import math

import numpy as np
import pytest
import shapely
from stories import car, crossing_road, run_until, start, straight_road, write_scenario

from traffic_gdl.cli.main import main
from traffic_gdl.errors import InputError
from traffic_gdl.road.body import Body, Pose
from traffic_gdl.simulation.sensors import lidar


def test_car_appears_at_its_speed_or_at_the_limit(tmp_path):
    cars = [car("slow", "w0", "w15", speed=5), car("fast", "w8", "w15", speed=30)]
    runner = start(tmp_path, road=straight_road(), vehicles=cars)
    runner.step()
    assert {name: trip.car.speed for name, trip in runner.world._trips.items()} == {"slow": 5, "fast": 8}


def test_moving_car_waits_to_appear_until_it_has_room_to_stop(tmp_path):
    box = {"at": 0, "obstacle": [16, 0], "for": 2}
    runner = start(tmp_path, road=straight_road(), vehicles=[car("v", "w0", "w15", speed=8)], events=[box])
    run_until(runner, 1.9)
    assert not runner.world.has("v")
    run_until(runner, 2.0)
    assert runner.world.has("v")


def test_nobody_appears_in_what_a_moving_car_needs(tmp_path):
    cars = [car("coming", "w0", "w15", speed=8), car("late", "w3", "w15", depart=2)]
    runner = start(tmp_path, road=straight_road(), vehicles=cars)
    while not runner.world.has("late"):
        runner.step()
    assert runner.world._trips["coming"].car.pose.x > 30 + 4.5


def test_nobody_appears_across_the_course_of_a_car_that_is_still_far_off(tmp_path):
    cars = [car("coming", "w_in8", "e_out1"), car("late", "se", "n_out1", depart=1)]
    runner = start(tmp_path, road=crossing_road(8), vehicles=cars)
    while not runner.world.has("late"):
        runner.step()
    assert runner.world._trips["coming"].car.pose.x > 4


def test_launch_refuses_more_vehicles_than_it_can_have_nodes_for(tmp_path, capsys):
    scenario = write_scenario(tmp_path, road=straight_road(), traffic={"per_hour": 3600, "duration": 400})
    assert main(["launch", str(scenario), "--out", str(tmp_path / "out")]) == 2
    assert "launch takes at most 200; use run" in capsys.readouterr().err


def test_lidars_see_the_nearest_box_along_every_beam_but_not_their_own():
    dice = np.random.default_rng(1)
    boxes = np.column_stack([dice.uniform(-15, 15, (9, 2)), dice.uniform(-4, 4, 9), np.tile((4.5, 1.8), (9, 1))])
    outlines = Body().outlines(boxes[:, :3])
    found = lidar.scans([Pose(*box[:3]) for box in boxes], [20.0] * 9, boxes, range(9))
    for own, (x, y, yaw, _, _) in enumerate(boxes):
        angles = yaw + lidar.ANGLE_MIN + lidar.ANGLE_INCREMENT * np.arange(lidar.BEAMS)
        beams = [shapely.LineString([(x, y), (x + 20 * math.cos(a), y + 20 * math.sin(a))]) for a in angles]
        hits = shapely.intersection(beams, shapely.union_all(np.delete(outlines, own)))
        assert found[own] == pytest.approx(np.nan_to_num(shapely.distance(hits, shapely.Point(x, y)), nan=np.inf))


@pytest.mark.parametrize(
    "keys",
    [
        {"rta": {"actions": {2: "delarc w0 w1"}}},
        {"events": [{"at": 1, "close": "w1"}]},
        {"events": [{"at": 1, "restart": "manager"}]},
    ],
)
def test_what_needs_a_manager_is_refused_without_one(tmp_path, keys):
    with pytest.raises(InputError, match="needs a manager"):
        start(tmp_path, road=straight_road(), control="v2v", **keys)
