"""Where our vehicles wait for a human's car, and when they go, so that the two do not block each other."""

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
