import math

import numpy as np
import pytest
from references import distances_from_carla
from samples import lane, opendrive, opendrive_merge, road

from traffic_gdl import maps

SHAPES = {
    "arc": '<arc curvature="0.04"/>',
    "spiral": '<spiral curvStart="-0.01" curvEnd="0.05"/>',
    "poly3": '<poly3 a="0" b="0" c="0.002" d="-0.00001"/>',
    "paramPoly3": '<paramPoly3 aU="0" bU="1" cU="0" dU="0" aV="0" bV="0" cV="0.001" dV="0" pRange="arcLength"/>',
}


@pytest.mark.parametrize("shape", SHAPES)
def test_lanes_of_changing_width_lie_where_carla_has_them(tmp_path, shape):
    carla = pytest.importorskip("carla")
    right = lane(-1, width='a="3" b="0.02" c="0" d="0"') + lane(-2, width='a="3.5" b="0" c="0" d="0"')
    path = opendrive(tmp_path, road(1, 50, SHAPES[shape], (100, -20, 1), lane(1), right))
    offset = '<lanes><laneOffset s="0" a="1" b="-0.05" c="0" d="0"/>'
    path.write_text(path.read_text().replace("<lanes>", offset))
    assert max(distances_from_carla(carla, path, maps.load(path).road)) < 0.3


def test_a_lane_on_a_circle_keeps_its_radius_far_from_the_origin(tmp_path):
    circle = road(1, 40, '<arc curvature="0.05"/>', (691_000, 5_334_000, 0), right=lane(-1))
    found = maps.load(opendrive(tmp_path, circle)).road
    points = np.vstack([found.shape(arc) for arc in found.arcs])
    assert np.hypot(*(points - (691_000, 5_334_020)).T) == pytest.approx(21.75, abs=0.01)


@pytest.mark.parametrize(("rule", "side", "x"), [("RHT", "right", 0), ("LHT", "left", 60)])
def test_the_rule_of_the_road_says_which_way_a_lane_goes(tmp_path, rule, side, x):
    path = opendrive(tmp_path, road(1, 60, left=lane(1), right=lane(-1), attributes=f'rule="{rule}"'))
    found = maps.load(path).road
    assert (found.drives_on, found.waypoints["1_-1@0"]) == (side, (x, -1.75))


def test_a_waypoint_stands_where_the_limit_changes(tmp_path):
    limits = """<type s="0" type="town"><speed max="20" unit="mph"/></type>
      <type s="32" type="rural"><speed max="72" unit="km/h"/></type>"""
    found = maps.load(opendrive(tmp_path, road(1, 80, right=lane(-1), inside=limits))).road
    assert {(found.waypoints[arc[0]][0] >= 32, found.limit(arc)) for arc in found.arcs} == {(False, 8.94), (True, 20)}


def test_lanes_are_changed_only_where_the_line_is_broken(tmp_path):
    marks = '<roadMark sOffset="0" type="broken" laneChange="decrease"/><roadMark sOffset="50" type="solid"/>'
    found = maps.load(opendrive(tmp_path, road(1, 100, right=lane(-1, inside=marks) + lane(-2)))).road
    assert max(found.waypoints[b][0] for _, b in found.lane_changes) <= 50
    assert [len(found.destinations(start)) for start in ("1_-1_0@0", "1_-2_0@0")] == [2, 1]


def test_a_two_way_lane_is_driven_both_ways_unless_it_is_for_turning(tmp_path):
    alone = maps.load(opendrive(tmp_path, road(1, 60, right=lane(-1, "bidirectional") + lane(-2, "sidewalk"))))
    assert [alone.road.waypoints[name] for name in ("1_-1@0", "1_-1r@0")] == [(0, -1.75), (60, -1.75)]
    assert alone.skipped == ("footways: cars may not use them (1)",)
    between = road(1, 60, left=lane(1), right=lane(-1, "bidirectional") + lane(-2))
    assert set(maps.load(opendrive(tmp_path, between)).lanes) == {"1_1", "1_-2"}


@pytest.mark.parametrize(
    ("says", "major"),
    [
        ({"sign": '<signals><signal s="43" type="205" orientation="+"/></signals>'}, "4_-1"),
        ({"priority": '<priority high="5" low="4"/>'}, "5_-1"),
    ],
)
def test_a_junction_joins_its_roads_with_their_right_of_way(tmp_path, says, major):
    found = maps.load(opendrive_merge(tmp_path, **says))
    assert [found.road.destinations(start) for start in found.road.entries] == [["3_-1@45"]] * 2
    ((arc, _),) = found.road.priorities
    assert found.stretches[arc][0].lane == major
    assert found.lanes["4_-1"].speed_limit == pytest.approx(10)


def test_a_damaged_road_is_left_out_and_the_rest_loads(tmp_path):
    path = opendrive_merge(tmp_path)
    path.write_text(path.read_text().replace(f'y="-55" hdg="{math.pi / 2}"', 'y="-55" hdg="north"'))
    found = maps.load(path)
    assert [each.removeprefix(f"{path}: ") for each in found.warnings] == [
        "road 2 is left out: <geometry> has hdg='north'",
        "road 5 leads to road 2, which is missing",
        "junction 9 connects road 2, which is missing",
    ]
    assert found.road.destinations("1_-1@0") == ["3_-1@45"]
