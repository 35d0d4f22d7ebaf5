"""Where our vehicles wait for a human's car, and when they go, so that the two do not block each other."""

from itertools import pairwise

import pytest
from stories import car, drive, straight_road

LORRY = {"length": 12, "width": 2.4}
CONTROLS = pytest.mark.parametrize("control", ["managed", "v2v"])


def human(name, start, destination, **more):
    return car(name, start, destination, connected=False, **more)


def stops(run, name):
    """The samples in which a vehicle stands, between setting off and arriving."""
    track = run.tracks[name]
    driving = [number for number, each in enumerate(track) if each["speed"] > 1]
    return [each for each in track[driving[0] : driving[-1]] if each["speed"] < 0.1]


@CONTROLS
def test_a_lorry_waits_with_its_nose_outside_the_junction(tmp_path, control):
    humans = [human(f"h{n}", "east_in3", "west_out2", depart=1 + 3 * n, speed=10) for n in range(3)]
    vehicles = [car("lorry", "south_in4", "north_out3", **LORRY), car("car", "north_out6", "north_out7"), *humans]
    run = drive(tmp_path, road="crossing", vehicles=vehicles, control=control, time_limit=40)
    run.assert_clean()
    assert max(each["y"] + 6 for each in stops(run, "lorry")) < -4


def test_a_slow_vehicle_enters_only_if_it_is_through_before_a_human_comes(tmp_path):
    vehicles = [
        car("tractor", "south_in7", "north_out2", acceleration=0.6, top_speed=2.5),
        human("h", "east_in", "west_out2", depart=1.5, speed=6, top_speed=6),
    ]
    run = drive(tmp_path, road="crossing", vehicles=vehicles, time_limit=40)
    run.assert_clean()
    assert min(each["speed"] for each in run.tracks["h"][:-10]) > 5.5
    assert all(each["y"] < -7 for each in stops(run, "tractor"))


@CONTROLS
def test_a_car_sets_off_while_a_human_rolls_up_behind_it(tmp_path, control):
    vehicles = [car("v", "w4", "w8"), human("h", "w0", "w8", top_speed=4, depart=1)]
    stall = {"at": 0, "for": 8, "stall": "v"}
    run = drive(tmp_path, road=straight_road(9), vehicles=vehicles, events=[stall], control=control, time_limit=40)
    run.assert_clean()
    assert run.at("v", 10.5)["speed"] > 2
    assert not stops(run, "h")


@pytest.mark.parametrize(("seconds", "is_planned_around"), [(6, False), (14, True)])
def test_a_human_that_stops_costs_no_plan_unless_it_stays(tmp_path, seconds, is_planned_around):
    vehicles = [human("h", "w3", "w8", speed=5), car("v", "w0", "w8", depart=1)]
    run = drive(tmp_path, road=straight_road(9), vehicles=vehicles, events=[{"at": 2.5, "for": seconds, "stall": "h"}])
    run.assert_clean()
    assert any(event["time"] > 2.5 for event in run.events("withdrawn", "v")) == is_planned_around


def test_cars_and_humans_that_fill_a_roundabout_close_up_and_get_round(tmp_path):
    """They come to be one before each entry, and each has to pass the next."""
    vehicles = [
        human("h0", "north_in3", "east_out3", depart=0.2),
        human("h1", "north_in2", "east_out3", depart=5.1),
        human("h2", "east_in3", "south_out3", depart=2.1, speed=8),
        car("v3", "south_in3", "west_out3", depart=1.3),
        car("v4", "south_in3", "east_out3", depart=5, speed=8),
    ]
    run = drive(tmp_path, road="roundabout", vehicles=vehicles, time_limit=60)
    run.assert_clean()
    assert min(each["speed"] for track in run.tracks.values() for each in track) >= 0


BUS = {"length": 12, "width": 2.5, "acceleration": 1.2, "braking": 3, "emergency_braking": 5}


def swinging_bus(*more):
    """It turns right, and its nose swings into the lane in which `v` has just stopped for it."""
    vehicles = [
        car("v", "east_in5", "west_out2", depart=2, jerk=0),
        human("bus", "south_in7", "east_out3", **BUS),
        *more,
    ]
    return {"road": "crossing", "vehicles": vehicles, "time_limit": 60}


@CONTROLS
def test_a_car_backs_up_for_a_humans_bus_that_swings_into_its_lane(tmp_path, control):
    run = drive(tmp_path, **swinging_bus(), control=control)
    run.assert_clean()
    assert any(after["x"] > before["x"] + 0.05 for before, after in pairwise(run.tracks["v"]))
    assert run.arrival("bus") < run.arrival("v")


def test_so_it_does_under_a_new_manager_that_has_never_seen_the_bus_move(tmp_path):
    run = drive(tmp_path, **swinging_bus(), events=[{"at": 11, "for": 1, "restart": "manager"}])
    run.assert_clean()
    assert run.arrival("bus") < run.arrival("v")


@pytest.mark.parametrize("speed", [6, 7, 8])
def test_a_human_heeds_a_car_that_stands_just_beyond_its_destination(tmp_path, speed):
    road = straight_road(12, spacing=4.75, speed_limit=14)
    vehicles = [human("h", "w0", "w9", speed=speed), car("v", "w10", "w11")]
    drive(tmp_path, road=road, vehicles=vehicles, events=[{"at": 0, "for": 12, "stall": "v"}]).assert_clean()


def test_a_parked_car_that_was_never_seen_to_move_is_reported_after_half_a_minute(tmp_path):
    vehicles = [human("h", "w4", "w8"), car("v", "w3", "w8")]
    run = drive(tmp_path, road=straight_road(9), vehicles=vehicles, events=[{"at": 0, "for": 42, "stall": "h"}])
    run.assert_clean()
    (report,) = run.events("gridlock")
    assert 30 < report["time"] < 40
    assert "has long stood in the way of v" in report["reason"]


def test_the_bus_and_a_car_with_a_human_close_behind_it_are_reported_as_a_gridlock(tmp_path):
    run = drive(tmp_path, **swinging_bus(human("h", "east_in4", "west_out2", depart=2)))
    (report,) = run.events("gridlock")
    assert not run.collisions()
    assert "v waits for an object" in report["reason"]
    moving = [each["time"] for track in run.tracks.values() for each in track if each["speed"] > 0.1]
    assert report["time"] < max(moving) + 10


@CONTROLS
def test_a_bus_turns_once_the_box_that_its_nose_would_hit_is_gone_although_another_stays(tmp_path, control):
    events = [{"at": 0, "for": 10, "obstacle": [14, 2.5]}, {"at": 0, "obstacle": [-2.5, -30]}]
    vehicles = [car("bus", "south_in6", "east_out3", depart=1, **BUS), car("v", "north_out3", "north_out5")]
    run = drive(tmp_path, road="crossing", vehicles=vehicles, events=events, control=control, time_limit=35)
    run.assert_clean()
    assert run.at("bus", 10)["y"] < -7
