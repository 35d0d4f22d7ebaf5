"""What a road's lanes say of its junctions, with no law and no manager."""

import math
from itertools import pairwise

import pytest
import yaml
from stories import crossing_road, straight_road

from traffic_gdl.road.body import Body
from traffic_gdl.road.file import load_road
from traffic_gdl.road.junctions.finding import find_junctions
from traffic_gdl.road.junctions.lanes import LaneGraph
from traffic_gdl.road.junctions.waypoints import junctions_of


def road_of(content, folder):
    path = folder / "own.road.yaml"
    path.write_text(yaml.safe_dump(content), encoding="utf-8")
    return load_road(path)


def found_in(road):
    return find_junctions(road, road.lane_arcs, Body(), room=5.0)


def test_a_crossing_has_four_lanes_in_with_three_turns_from_each(tmp_path):
    (junction,) = found_in(road_of(crossing_road(), tmp_path))
    turns = {
        (way.waypoints[0], way.waypoints[-1]): turn for way, turn in zip(junction.ways, junction.turns, strict=True)
    }
    for start, left, straight, right in ("nesw", "eswn", "swne", "wnes"):
        assert [turns[f"{start}_in4", f"{end}_out4"] for end in (left, straight, right)] == [
            "left",
            "straight",
            "right",
        ]
    assert [junction.side(0, lane) for lane in (1, 2, 3)] == ["left", "oncoming", "right"]
    assert junction.centre == pytest.approx((0, 0), abs=0.5)


def test_the_waypoints_to_keep_clear_lie_in_the_junction_that_is_found(tmp_path):
    road = road_of(crossing_road(), tmp_path)
    (junction,) = found_in(road)
    inside = {name for arc in junction.arcs for name in arc}
    assert {"sw", "se", "ne", "nw"} <= junctions_of(road, Body()).waypoints <= inside


def test_a_plain_road_has_no_junction_by_either_notion(tmp_path):
    road = road_of(straight_road(), tmp_path)
    assert (found_in(road), junctions_of(road, Body()).waypoints) == ([], frozenset())


@pytest.mark.parametrize(("degrees", "turns"), [(30, ["straight", "right"]), (60, ["left", "right"])])
def test_the_straighter_branch_of_a_fork_is_straight_on_only_within_45_degrees(degrees, turns, tmp_path):
    places = {"in": [-40, 0], "fork": [0, 0]}
    for name, angle in (("a", math.radians(degrees)), ("b", -math.pi / 2)):
        places[name] = [60 * math.cos(angle), 60 * math.sin(angle)]
    arcs = [["in", "fork"], ["fork", "a"], ["fork", "b"]]
    (junction,) = found_in(road_of({"version": 1, "speed_limit": 8, "waypoints": places, "arcs": arcs}, tmp_path))
    assert junction.turns == turns


def test_lanes_end_at_forks_and_merges_and_a_ring_is_one_lane():
    graph = LaneGraph([*pairwise("abcde"), *pairwise("bxd"), *pairwise("pqrp")])
    assert sorted(map("".join, graph.lanes())) == ["ab", "bcd", "bxd", "de", "pqrp"]
    assert graph.merges() == {"d"}


def test_the_two_directions_of_a_street_do_not_merge_until_a_third_street_joins():
    street = [*pairwise("abc"), *pairwise("cba")]
    assert LaneGraph(street).merges() == set()
    assert LaneGraph([*street, ("x", "b")]).merges() == {"b"}
