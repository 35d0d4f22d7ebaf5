"""What both worlds share."""

import math

import numpy as np
import pytest
import shapely
from stories import car, run_until, start, straight_road

from traffic_gdl.errors import InputError
from traffic_gdl.road.body import Body, Pose
from traffic_gdl.simulation import lidar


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
