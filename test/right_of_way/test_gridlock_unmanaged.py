"""Vehicles with no manager do not block each other for good, and say so where they cannot help it."""

import math
from itertools import pairwise

import pytest
from campaign import places
from stories import car, drive

from traffic_gdl.unmanaged.right_of_way import junction
from traffic_gdl.unmanaged.right_of_way.pilot import Pilot

BY_SIGHT = {"control": "right_before_left", "time_limit": 90}
# It only drives away. With it about, the lines are set back so far that a car which starts at `in7` is past them.
BUS = car("bus", "south_out7", "south_out8", length=12, width=2.5)


def block_road():
    """Four one-way streets around a block. At each corner one lane joins them, and one leaves."""
    points, arcs = {}, []
    for side in range(4):
        cos, sin = round(math.cos(side * math.pi / 2)), round(math.sin(side * math.pi / 2))
        line = {f"in{side}_{n}": -12 - 8 * n for n in range(4, 0, -1)}
        line |= {f"corner{side}": -12, f"a{side}": -4, f"b{side}": 4, f"corner{(side + 1) % 4}": 12}
        line |= {f"out{side}_{n}": 12 + 8 * n for n in (1, 2)}
        points |= {name: [x * cos + 12 * sin, x * sin - 12 * cos] for name, x in line.items()}
        arcs += [list(arc) for arc in pairwise(line)]
    return {"version": 1, "speed_limit": 8, "waypoints": points, "arcs": arcs}


def around_the_block():
    """From each side come three cars, which each drive along two of the streets."""
    return [car(f"v{side}_{n}", f"in{side}_{n}", f"out{(side + 1) % 4}_2") for side in range(4) for n in (2, 3, 4)]


def last_move(run):
    return max(sample["time"] for track in run.tracks.values() for sample in track if sample["speed"] > 0.05)


def test_three_cars_that_are_past_their_lines_do_not_wait_for_each_other_in_a_circle(tmp_path):
    """West stands in north's way. By lane alone, it would wait for east, and east for north."""
    late = [car(arm, f"{arm}_in7", f"{end}_out2", depart=4) for arm, end in (("north", "south"), ("east", "west"))]
    vehicles = [car("west", "west_in8", "north_out2"), *late, BUS]
    run = drive(
        tmp_path, road="crossing", vehicles=vehicles, events=[{"at": 1.65, "for": 3.65, "stall": "west"}], **BY_SIGHT
    )
    run.assert_clean()
    assert run.arrival("east") < run.arrival("west") < run.arrival("north")
    assert all(sample["speed"] > 1 for sample in run.tracks["east"] if abs(sample["x"]) < 10), "the first never stops"


def test_a_car_whose_way_is_free_does_not_wait_for_one_that_has_stalled_past_its_line(tmp_path):
    vehicles = [car("north", "north_in7", "south_out2"), car("east", "east_in7", "west_out2"), BUS]
    stall = {"at": 0, "for": 12, "stall": "north"}
    run = drive(tmp_path, road="crossing", vehicles=vehicles, events=[stall], **BY_SIGHT)
    run.assert_clean()
    assert run.at("east", 5)["x"] > 0
    assert run.at("east", 12)["x"] < -5


def test_the_streets_around_a_block_are_never_filled(tmp_path):
    run = drive(tmp_path, road=block_road(), vehicles=around_the_block(), **BY_SIGHT)
    run.assert_clean()
    assert not run.events("gridlock")


def test_a_block_that_is_full_from_the_start_is_reported_once_within_ten_seconds(tmp_path, monkeypatch):
    pilots, make = [], Pilot.__init__
    monkeypatch.setattr(Pilot, "__init__", lambda self, *given: pilots.append(self) or make(self, *given))
    places = [(f"{place}{side}", side) for side in range(4) for place in ("corner", "a", "b")]
    vehicles = [car(place, place, f"out{(side + 2) % 4}_2") for place, side in places]
    run = drive(tmp_path, road=block_road(), vehicles=vehicles, **BY_SIGHT | {"time_limit": 16})
    (event,) = run.events("gridlock")
    assert last_move(run) < event["time"] <= last_move(run) + 10
    story, advice = event["reason"].split("; ")
    assert (story.count("waits for"), advice) == (12, f"move {event['vehicle']}")
    assert [trouble for each in pilots for trouble in each.troubles()] == [f"gridlock: {event['reason']}"]


@pytest.mark.parametrize(("trouble", "reports"), [({"stall": "first"}, 1), ({"obstacle": [1.75, 0]}, 0)])
def test_a_long_breakdown_is_reported_and_a_queue_behind_a_box_is_not(trouble, reports, tmp_path):
    vehicles = [car("first", "south_in8", "north_out1"), car("second", "south_in7", "north_out1")]
    run = drive(tmp_path, road="crossing", vehicles=vehicles, events=[{"at": 0, "for": 40, **trouble}], **BY_SIGHT)
    run.assert_clean()
    assert [event["reason"].split("; ")[1] for event in run.events("gridlock")] == ["move first"] * reports


def narrow_crossing():
    """Two streets whose lanes are 3 m apart. A bus is then past its line wherever it is, and a car is not."""
    points, arcs = {}, []
    for turn, arm in enumerate(("west", "south", "east", "north")):
        cos, sin = round(math.cos(turn * math.pi / 2)), round(math.sin(turn * math.pi / 2))
        line = {f"{arm}{n}": 5 * n - 50 for n in range(15)}
        points |= {name: [x * cos + 1.5 * sin, x * sin - 1.5 * cos] for name, x in line.items()}
        arcs += [list(arc) for arc in pairwise(line)]
    return {"version": 1, "speed_limit": 8, "waypoints": points, "arcs": arcs}


def test_cars_at_their_lines_do_not_wait_for_buses_that_queue_behind_each_other(tmp_path):
    cars = [car(arm, f"{arm}8", f"{arm}14") for arm in ("west", "south")]
    buses = [car(f"{arm}_bus", f"{arm}5", f"{arm}14", length=12, width=2.5) for arm in ("west", "south")]
    run = drive(tmp_path, road=narrow_crossing(), vehicles=cars + buses, **BY_SIGHT | {"time_limit": 40})
    run.assert_clean()
    assert not run.events("gridlock")
    assert run.arrival("south") < run.arrival("west"), "the law still holds between the cars"


def lorry_and_car_in_cologne(folder, car_to="32038056_0_0@23"):
    """The lorry turns right and swings across the oncoming lane. The line of the next junction is 20 m on."""
    try:
        road = places.place("cologne").key
    except places.AbsentError as error:
        pytest.skip(str(error))
    lorry = car("lorry", "23429231_1_0@82", "32038056_0_0@38", length=16.5, width=2.55, acceleration=1, braking=2.5)
    vehicles = [lorry, car("car", "28198821_3_0@43", car_to, depart=8)]
    return drive(folder, road=road, vehicles=vehicles, events=[{"at": 11, "for": 9, "stall": "lorry"}], **BY_SIGHT)


def test_a_lorry_does_not_wait_at_a_line_while_it_swings_out_of_the_junction_before(tmp_path):
    run = lorry_and_car_in_cologne(tmp_path)
    run.assert_clean()
    assert not run.events("gridlock")


def test_two_that_wait_for_each_other_where_no_circle_is_seen_say_so(tmp_path, monkeypatch):
    """With that line left in place, each takes the other to be in the junction, and itself to have to wait."""
    monkeypatch.setattr(junction, "_exits_too_near_a_line", lambda junctions: ())
    run = lorry_and_car_in_cologne(tmp_path, car_to="32038056_0_0@38")
    assert not run.collisions()
    for name in ("lorry", "car"):
        (report,) = run.events("gridlock", name)
        assert report["reason"].endswith(f"nothing in sight moves; move {name}")


def test_a_car_that_comes_up_to_a_gridlock_later_does_not_report_one_of_its_own(tmp_path):
    places = [(f"{place}{side}", side) for side in range(4) for place in ("corner", "a", "b")]
    vehicles = [car(place, place, f"out{(side + 2) % 4}_2") for place, side in places]
    late = car("late", "in0_4", "out1_2", depart=6)
    run = drive(tmp_path, road=block_road(), vehicles=[*vehicles, late], **BY_SIGHT | {"time_limit": 48})
    assert last_move(run) < 15
    assert len(run.events("gridlock")) == 1
