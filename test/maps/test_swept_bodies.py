"""Conflicts and positions follow the shapes of arcs, not the straight lines between waypoints."""

import math
from itertools import pairwise

from traffic_gdl import shipped
from traffic_gdl.road.body import Body, Pose
from traffic_gdl.road.conflicts import conflicts
from traffic_gdl.road.file import load_road
from traffic_gdl.road.graph import Road, both_ways

CROSSING = load_road(shipped.find("roads", "crossing"))
CAR, BUS = Body(), Body(12, 2.5)


def test_a_move_brushes_what_stands_on_its_curve_and_not_what_stands_on_its_chord():
    bow = tuple((10 - 10 * math.cos(angle / 6), 10 * math.sin(angle / 6)) for angle in range(1, 19))
    places = {"a": (0, 0), "b": (20, 0), "chord": (10, 0), "curve": (10, 10), "c": (10, -20), "d": (10, 30)}
    arcs = (("a", "b"), ("chord", "c"), ("curve", "d"))
    road = Road(places, arcs, both_ways(arcs), (), 8, shapes={("a", "b"): bow})
    assert {name for move, name in conflicts(road, CAR, CAR).brushes if move == ("a", "b")} == {"curve"}


def test_a_bus_that_turns_right_swings_far_into_the_oncoming_lane_and_a_car_does_not():
    turn = set(pairwise(CROSSING.route("south_in", "east_out")))

    def swings_out(body):
        return any(move in turn and name == "east_in7" for move, name in conflicts(CROSSING, body, CAR).brushes)

    assert (swings_out(BUS), swings_out(CAR)) == (True, False)


def test_a_car_in_a_junction_is_found_on_its_own_arc():
    assert CROSSING.locate(Pose(3.43, -3.43, math.pi / 4)) == ("south_in8", "east_out1")
    x, y = CROSSING.waypoints["west_east1"]
    assert CROSSING.locate(Pose(x, y, 0)) == (None, "west_east1")


def test_where_lanes_have_just_parted_the_destination_decides():
    pose = Pose(1.75, -6.2, math.pi / 2)
    ahead = [CROSSING.locate(pose, f"{side}_out")[1] for side in ("east", "north", "west")]
    assert ahead == ["east_out1", "south_north1", "south_west1"]
