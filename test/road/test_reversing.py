"""Paths for vehicles that stand anywhere: backwards, and on to a turn that they have missed."""

import math
import random

import pytest
import shapely
from stories import car, drive

from traffic_gdl import maps, shipped
from traffic_gdl.protocol.messages import Command
from traffic_gdl.road import reversing
from traffic_gdl.road.body import Body, Limits, Pose, as_array
from traffic_gdl.road.missed_turn import missed_turn
from traffic_gdl.road.space import reserved_poses
from traffic_gdl.simulation.car import Car
from traffic_gdl.vehicle.follower import Follower

WEAK = Limits(acceleration=0.5, braking=0.3, emergency_braking=0.3, cornering=0.3)


def road_named(name):
    return maps.load(shipped.find("roads", name)).road


def backward_paths(road, body, count):
    """Each from a pose up to 1.5 m and 0.6 rad off a lane, near the middle of the map."""
    dice, middle = random.Random(0), road.points(road.waypoints).mean(axis=0)
    arcs = sorted(road.arcs, key=lambda arc: math.dist(road.waypoints[arc[1]], middle))[:20]
    for arc in dice.sample(arcs, count):
        x, y = road.waypoints[arc[1]]
        pose = Pose(x + dice.uniform(-1, 1), y + dice.uniform(-1, 1), road.final_heading(arc) + dice.uniform(-0.6, 0.6))
        line = reversing.lane_behind(road, body, pose, 25)
        yield reversing.backed(reversing.backing_from(road, body, pose), body, line, round(25 / body.step))


def backs(path, body, limits, until):
    """The car and its follower after each step of backing up to that distance."""
    vehicle, follower, now = Car(body, limits, path.pose(0), reverses=True), Follower(path, body, limits), 0.0
    while follower.progress < until - body.step:
        speed = min(follower.speed(-vehicle.speed), limits.speed_to_stop_in(until - follower.progress, 0.25))
        vehicle.command(Command("v", -speed, speed * follower.curvature(vehicle.pose, -vehicle.speed)), now)
        vehicle.move(now, 0.05, stalled=False)
        follower.locate(vehicle.pose, body.margin)
        now += 0.05
        yield vehicle, follower, now


@pytest.mark.parametrize("name", ["crossing", "roundabout"])
@pytest.mark.parametrize("body", [Body(), Body(18, 2.55)], ids=["car", "lorry"])
def test_from_any_plausible_pose_a_vehicle_can_back_along_its_path(name, body):
    road = road_named(name)
    for path in backward_paths(road, body, 4):
        assert path.last * path.step > 24
        for vehicle, follower, _ in backs(path, body, Limits(), path.last * path.step):
            assert body.displacement(vehicle.pose, path.pose(follower.progress)) < body.margin / 3


def test_a_car_that_backs_up_from_beside_its_lane_ends_in_it():
    road = road_named("crossing")
    lanes = shapely.MultiLineString([road.shape(arc) for arc in road.arcs])
    assert max(lanes.distance(shapely.Point(path.poses[-1, :2])) for path in backward_paths(road, Body(), 8)) < 0.5


def test_a_vehicle_whose_driver_dies_in_reverse_comes_to_rest_in_its_reserved_space():
    body, off_path = Body(), 0
    for path in backward_paths(road_named("crossing"), body, 3):
        reserved = shapely.union_all(body.padded().outlines(reserved_poses(path, body, WEAK)[0]))
        path_alone = shapely.union_all(body.padded().outlines(path.poses))
        for step, (driven, _, now) in enumerate(backs(path, body, WEAK, path.last * path.step)):
            vehicle = Car(**vars(driven))
            while vehicle.speed and step % 10 == 0:
                vehicle.move(now := now + 0.05, 0.05, stalled=False)
            outline = body.outlines(as_array(vehicle.pose))[0]
            assert reserved.contains(outline)
            off_path += not path_alone.contains(outline)
    assert off_path, "the path's own space would have done"


def test_a_car_whose_driver_dies_and_that_rolls_past_its_turn_still_takes_it(tmp_path):
    vehicle = car("v", "east_in", "south_out", braking=2, emergency_braking=2, reverses=False, jerk=0)
    run = drive(tmp_path, road="t_junction", vehicles=[vehicle], events=[{"at": 8.5, "restart": "v", "for": 4}])
    run.assert_clean()
    rest = run.at("v", 12.5)
    assert (rest["x"], abs(rest["yaw"])) == pytest.approx((1.8, math.pi), abs=0.2)
    assert len(run.events("astray")) == 1


def test_a_car_that_is_well_past_its_turn_does_not_swing_round_to_it():
    road = road_named("t_junction")
    pose = Pose(-12.0, 1.75, math.pi)
    assert missed_turn(road, Body(), pose, road.locate(pose)[1], "south_out") is None
