import math
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from traffic_gdl import shipped
from traffic_gdl.perception.occupancy import OccupancyMap
from traffic_gdl.perception.sensors import Sensors, SensorSettings
from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.protocol.messages import Odometry, Scan
from traffic_gdl.road.body import Body, Pose, as_array
from traffic_gdl.road.file import load_road
from traffic_gdl.road.sweep import touching
from traffic_gdl.simulation.sensors import lidar

ROAD = load_road(shipped.find("roads", "irregular"))


def one_return(distance, angle=0.0, stamp=1.0, frame="lidar"):
    return Scan("v", stamp, frame, angle, 0.1, 0.2, 30.0, np.array([distance, np.inf, np.nan, -np.inf, 0.1, 30.0]))


@pytest.mark.parametrize(
    ("settings", "frame", "angle", "expected"),
    [
        ({}, "map", 0, (10, 25)),
        ({"lidar_mount": (2, 1, 0.5, 0, 0, 0)}, "map", 0, (9, 27)),
        ({"lidar_mount": (0, 0, 0, 0, 0, math.pi)}, "map", 0, (10, 15)),
        ({"lidar_mount": (0, 0, 0, math.pi, 0, 0)}, "map", math.pi / 2, (15, 20)),
        ({"lidar_mount": (0, 0, 2, 0, math.acos(0.8), 0)}, "map", 0, (10, 24)),
        ({"centre_offset": 1.35, "lidar_mount": (3, 0, 0, 0, 0, 0)}, "map", 0, (10, 28)),
        ({"odom_origin": (100, 0, math.pi / 2)}, "v/odom", 0, (75, 10)),
    ],
    ids=["plain", "offset", "backwards", "upside down", "tilted", "rear axle", "relative odometry"],
)
def test_a_return_lands_where_it_is_in_the_map(settings, frame, angle, expected):
    sensors = Sensors(SensorSettings(**settings))
    sensors.add(Odometry("v", 1.0, frame, Pose(10, 20, math.pi / 2), 0.0))
    assert sensors.points(one_return(5.0, angle)).tolist() == [pytest.approx(expected)]


def test_a_scan_is_placed_by_the_pose_at_its_own_time():
    sensors = Sensors(SensorSettings())
    for stamp in (1.0, 1.2):
        sensors.add(Odometry("v", stamp, "map", Pose(10 * stamp, 0, 0), 10.0))
    assert sensors.points(one_return(5.0, stamp=1.05)).tolist() == [pytest.approx((15.5, 0))]
    assert sensors.points(one_return(5.0, stamp=3.0)) is None


def test_unknown_frames_are_refused():
    with pytest.raises(RefusedError, match="is in frame 'camera', not 'lidar'"):
        Sensors(SensorSettings()).check(one_return(5.0, frame="camera"))


def occupancy_after(steps, poses_at, boxes_at=lambda time: []):
    """Vehicles give their poses and scan each other and the boxes, ten times a second."""
    occupancy, found = OccupancyMap(ROAD, {name: (Body(), SensorSettings()) for name in poses_at(0)}), []
    for time in np.arange(1, steps + 1) / 10:
        poses = poses_at(time)
        for name, pose in poses.items():
            things = [(p.x, p.y, p.yaw, 4.5, 1.8) for other, p in poses.items() if other != name] + boxes_at(time)
            ranges = lidar.ranges(pose, np.array(things).reshape(-1, 5), 50.0)
            occupancy.receive(Scan(name, time, "lidar", lidar.ANGLE_MIN, lidar.ANGLE_INCREMENT, 0, 50, ranges), time)
            occupancy.receive(Odometry(name, time, "map", pose, 0.0), time)
        found += occupancy.update(time)
    return found


def test_pose_noise_at_a_border_does_not_make_the_waypoint_flicker():
    dice = random.Random(1)
    found = occupancy_after(200, lambda time: {"v": Pose(3 + time / 5 + dice.gauss(0, 0.15), 0, 0)})
    waypoints = [each.vehicles[0].waypoint for each in found]
    assert waypoints == sorted(waypoints)
    assert (waypoints[0], waypoints[-1]) == ("b12", "b13")


def test_known_vehicles_and_things_off_the_road_are_no_objects():
    found = occupancy_after(5, lambda _: {"a": Pose(0, 0, 0), "b": Pose(10, 0, 0)}, lambda _: [(0, -15, 0, 3, 3)])
    assert {each.vehicle: each.waypoint for each in found[-1].vehicles} == {"a": "b12", "b": "b13"}
    assert found[-1].objects == ()


def test_a_box_occupies_its_waypoint_until_it_is_gone():
    found = occupancy_after(30, lambda _: {"v": Pose(0, 0, 0)}, lambda time: [(20, 0, 0, 1, 1)] * int(time < 1))
    assert [(each.waypoint, each.vx, each.vy) for each in found[5].objects] == [("b14", 0, 0)]
    assert found[-1].objects == ()


def test_a_car_with_no_radio_is_an_object_with_its_speed():
    found = occupancy_after(
        15, lambda _: {"v": Pose(10, 0, 0)}, lambda time: [(30, 25 - 6 * time, math.pi / 2, 4.5, 1.8)]
    )
    (sighting,) = found[-1].objects
    assert (sighting.vx, sighting.vy) == pytest.approx((0, -6), abs=1)


poses = st.builds(Pose, st.floats(-8, 8), st.floats(-8, 8), st.floats(-7, 7))


@given(poses, poses)
def test_bodies_touch_exactly_when_their_outlines_do(one, other):
    car, bus = Body(), Body(12, 2.5)
    near, far = (
        bus.grown(by).outlines(as_array(other))[0].intersects(car.outlines(as_array(one))[0]) for by in (-1e-6, 1e-6)
    )
    assert near <= bool(len(touching(car, as_array(one), bus, as_array(other))[0])) <= far
