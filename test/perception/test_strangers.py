"""Human drivers are seen and kept clear of, whatever the sizes of the connected vehicles."""

import math
import random

import numpy as np
import pytest
import shapely
from stories import LOSSY, Run, car, crossing_road, drive, listen, start

from traffic_gdl import shipped
from traffic_gdl.manager.keep_out import object_zones, room_to_drive_on
from traffic_gdl.perception.identities import Identities
from traffic_gdl.perception.occupancy import OccupancyMap
from traffic_gdl.perception.sensors import SensorSettings
from traffic_gdl.protocol.messages import Occupancy, Odometry, Scan, Sighting
from traffic_gdl.road.body import Body, Pose
from traffic_gdl.road.file import load_road
from traffic_gdl.simulation.sensors import lidar

CROSSING = load_road(shipped.find("roads", "crossing"))
ROBOT, LORRY = {"length": 0.6, "width": 0.4}, {"length": 12, "width": 2.5}
HUMAN = {"connected": False, "speed": 10, "braking": 3, "emergency_braking": 4}


def watch(seconds, lidars, things, body=Body()):  # noqa: B008
    """What the map makes of lidars that see 50 m. `lidars` gives their poses by the time, and `things` the boxes."""
    occupancy, found = OccupancyMap(CROSSING, {name: (body, SensorSettings()) for name in lidars(0)}), []
    for time in (np.arange(round(seconds * 10)) / 10).tolist():
        for name, pose in lidars(time).items():
            ranges = lidar.ranges(pose, np.array(things(time)), 50.0)
            speed = math.dist(*((each.x, each.y) for each in (pose, lidars(time + 1)[name])))
            occupancy.receive(Odometry(name, time, "map", pose, speed), time)
            occupancy.receive(Scan(name, time, "lidar", lidar.ANGLE_MIN, lidar.ANGLE_INCREMENT, 0, 50, ranges), time)
        found += occupancy.update(time)
    return found


@pytest.mark.parametrize("other", [ROBOT, LORRY], ids=["robot", "lorry"])
def test_a_car_gives_way_to_a_human_whatever_else_is_on_the_road(tmp_path, other):
    vehicles = [
        car("other", "north_out7", "north_out8", **other),
        car("car", "south_in7", "north_out3", depart=2.9),
        car("human", "east_in", "west_out3", **HUMAN),
    ]
    run = drive(tmp_path, road="crossing", vehicles=vehicles)
    run.assert_clean()
    assert min(sample["speed"] for sample in run.tracks["human"]) > 9


@pytest.mark.parametrize("depart", [2.6, 3.0])
def test_a_fleet_of_robots_gives_way_to_a_humans_car(tmp_path, depart):
    robot = {"length": 0.9, "width": 0.6, "top_speed": 3, "depart": depart}
    vehicles = [
        car("a", "south_in8", "north_out2", **robot),
        car("b", "north_in8", "south_out2", **robot),
        car("human", "east_in", "west_out3", **HUMAN),
    ]
    run = drive(tmp_path, road="crossing", vehicles=vehicles)
    run.assert_clean()
    assert min(sample["speed"] for sample in run.tracks["human"]) > 9


def test_humans_that_queue_among_cars_and_a_robot_hold_nobody_for_good(tmp_path):
    vehicles = [
        car("v0", "east_in3", "west_out3", depart=2.3, speed=10, connected=False),
        car("v1", "east_in3", "south_out3", depart=0.5, speed=10, connected=False),
        car("v2", "east_in3", "south_out3", depart=0.2, speed=10),
        car("v3", "east_in3", "south_out3", depart=1.3, speed=10),
        car("v4", "east_in3", "west_out3", depart=0.9, speed=10),
        car("robot", "east_out7", "east_out8", length=0.9, width=0.6, top_speed=3, acceleration=1, braking=2),
    ]
    drive(tmp_path, 1, road="t_junction", vehicles=vehicles, time_limit=60).assert_clean()


@pytest.mark.parametrize("trouble", [{}, {"link": LOSSY, "noise": {"position": 0.05, "yaw": 0.01}}], ids=["", "bad"])
def test_a_crowd_with_a_robot_in_it_keeps_clear_of_humans(tmp_path, trouble):
    arms = {"north": "south", "south": "north", "west": "east"}
    vehicles = [
        car("robot", "north_out6", "north_out8", top_speed=1, **ROBOT),
        *(car(f"{a}{n}", f"{a}_in5", f"{b}_out3", depart=1 + 3 * n) for a, b in arms.items() for n in range(2)),
        *(car(f"human{n}", "east_in", "west_out3", depart=5 * n, **HUMAN) for n in range(2)),
    ]
    drive(tmp_path, road="crossing", vehicles=vehicles, time_limit=90, **trouble).assert_clean()


def test_a_model_car_gives_way_to_a_model_that_a_human_drives(tmp_path):
    small = {"length": 0.45, "width": 0.18}
    vehicles = [
        car("car", "s_in2", "n_out2", depart=0.6, **small),
        car("oncoming", "w_in4", "e_out2", depart=3, **small),
        car("human", "e_in6", "w_out6", connected=False, speed=2.5, **small),
    ]
    runner = start(tmp_path, road=crossing_road(6, scale=0.1), vehicles=vehicles, time_limit=20)
    heard = listen(runner, Occupancy)
    runner.run()
    run = Run(tmp_path / "out")
    run.assert_clean()
    assert min(sample["speed"] for sample in run.tracks["human"][:-3]) > 2
    assert np.median([each.vx for occupancy in heard for each in occupancy.objects]) == pytest.approx(-2.5, abs=0.4)


@pytest.mark.parametrize(("length", "width", "speed"), [(4.5, 1.8, 10), (12, 2.5, 8), (0.6, 0.4, 3), (4.5, 1.8, 25)])
def test_what_is_seen_does_not_depend_on_the_size_of_who_sees_it(length, width, speed):
    def seen_by(body):
        things = lambda time: [(15 - speed * time, 1.75, math.pi, length, width)]  # noqa: E731
        found = watch(1, lambda _: {"v": Pose(1.75, -12, math.pi / 2)}, things, body)
        return [[(each.vx, each.vy, *each.outline) for each in occupancy.objects] for occupancy in found]

    by_robot = seen_by(Body(**ROBOT))
    assert by_robot == seen_by(Body()) == seen_by(Body(**LORRY))
    for (sighting,) in by_robot[5:]:
        assert sighting[:2] == pytest.approx((-speed, 0), abs=0.2 * speed)


@pytest.mark.parametrize("seed", range(5))
def test_a_standing_vehicle_stays_standing_as_lidars_pass_it_and_posts_hide_parts_of_it(seed):
    dice = random.Random(seed)
    parked = (30, 1.75, dice.uniform(-0.2, 0.2), *dice.choice([(4.5, 1.8), (12, 2.5)]))
    posts = [(dice.uniform(10, 50), dice.choice([-8, 8]), 0, dice.uniform(0.3, 3), 0.5) for _ in range(8)]

    def lidars(time):
        return {"a": Pose(10 * time, -2.5, 0), "b": Pose(60 - 8 * time, 12, math.pi), "c": Pose(5 * time, -12, 0)}

    found = watch(6, lidars, lambda _: [parked, *posts], Body(**ROBOT))
    assert all(occupancy.objects for occupancy in found[3:])
    assert not any(each.vx or each.vy for occupancy in found for each in occupancy.objects)


def pulling_up(at):
    """What a lidar makes of a car that drives west at 5 m/s and stops after 2 s at x = `at`, and of a box."""
    things = lambda time: [(at + 5 * max(2 - time, 0), 1.75, math.pi, 4.5, 1.8), (-1.75, -20, 0, 1, 1)]  # noqa: E731
    identities = Identities()
    found = watch(5, lambda _: {"v": Pose(1.75, -12, math.pi / 2)}, things)
    return [sorted(identities.recognise(o.objects, o.stamp, 4.5), key=lambda k: k.hull.bounds[1]) for o in found[3:]]


def test_a_car_that_pulls_up_stays_the_same_object_and_counts_as_moving_for_a_second_more():
    boxes, cars = zip(*pulling_up(20), strict=True)
    assert len({each.identity for each in boxes}) == len({each.identity for each in cars}) == 1
    assert boxes[0].identity != cars[0].identity
    assert 3.4 < cars[-1].standing_since < 4.1
    assert math.cos(cars[-1].heading) < -0.9


def test_a_standing_car_needs_the_lane_ahead_or_every_way_through_a_junction_and_a_box_needs_nothing():
    def rooms(at):
        return [room_to_drive_on(CROSSING, *object_zones(CROSSING, each, 3.0)) for each in pulling_up(at)[-1]]

    (of_box, in_lane), (_, at_line) = rooms(30), rooms(7.5)
    assert of_box.is_empty
    assert shapely.contains_xy(in_lane, [24, 24, 12], [1.75, -1.75, 1.75]).tolist() == [True, False, False]
    assert shapely.contains_xy(at_line, [-10, -1.75, 1.75], [1.75, -10, 10]).all()
    assert not shapely.contains_xy(at_line, [-10, -25], [-1.75, 1.75]).any()


def way_of(outline, age=0.0):
    sighting = Sighting(np.ravel(outline).astype(float), -10.0, 0.0, "east_in", age)
    return object_zones(CROSSING, *Identities().recognise([sighting], 0.0, 4.5), 3.0)[1].shape


def test_the_way_of_a_single_return_is_a_cars_and_that_of_a_lorry_is_wider():
    speck, lorry = way_of([(60, 1.75)]), way_of([(54, 0.25), (66, 0.25), (66, 3.25), (54, 3.25)])
    assert speck.contains(shapely.box(20, 0.85, 55, 2.65))
    assert not speck.intersects(shapely.box(20, -2.95, 55, -0.55))
    assert lorry.contains(speck.intersection(shapely.box(20, -9, 55, 9)).buffer(0.5))


def test_the_way_of_what_was_seen_a_second_ago_reaches_a_second_further():
    assert way_of([(65, 1.75)]).bounds[0] - way_of([(65, 1.75)], age=1.0).bounds[0] == pytest.approx(10)
