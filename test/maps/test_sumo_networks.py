"""Networks that netconvert builds, and the layout of waypoints that all formats share."""

import math
import re
from itertools import pairwise, product

import pytest
import shapely
from references import waypoints_on
from samples import netconvert, sumo_crossing
from stories import drive

from traffic_gdl import maps
from traffic_gdl.road.body import Body
from traffic_gdl.road.graph import hops
from traffic_gdl.road.junctions.waypoints import junctions_of


def first(found, lane):
    return waypoints_on(found, lane)[0]


def last(found, lane):
    return waypoints_on(found, lane)[-1]


def motorway(folder, lanes=3, length=300, inside=""):
    edge = f'<edge id="m" from="A" to="B" numLanes="{lanes}" speed="14">{inside}</edge>'
    return maps.load(netconvert(folder, {"A": (0, 0), "B": (length, 0)}, edge))


def test_arcs_follow_the_lanes_at_their_limits_and_a_queue_fits_the_waypoints(tmp_path):
    found = maps.load(sumo_crossing(tmp_path, "--no-turnarounds"))
    road, lanes = found.road, {name: shapely.LineString(lane.points) for name, lane in found.lanes.items()}
    assert road.waypoints["W_in_0@0"] == (-80, -1.6)
    assert (road.limit(("W_in_0@0", "W_in_0@7")), road.limit(("S_in_0@0", "S_in_0@7"))) == (12, 8)
    for arc in road.arcs:
        true = shapely.union_all([lanes[stretch.lane] for stretch in found.stretches[arc]])
        assert true.buffer(0.03).contains(shapely.LineString(road.shape(arc)))
        assert road.length(arc) == pytest.approx(sum(each.length for each in found.stretches[arc]), abs=0.05)
        assert found.lanes[found.stretches[arc][0].lane].in_junction or Body().padded().length < road.length(arc) < 9


def test_the_side_road_gives_way_to_the_main_road(tmp_path):
    found = maps.load(sumo_crossing(tmp_path, "--no-turnarounds"))
    road = found.road
    main, side = (
        set(pairwise(road.route(first(found, f"{a}_in_0"), last(found, f"{b}_out_0")))) for a, b in ("WE", "SN")
    )
    assert len(set(product(main, side)) & set(road.priorities)) == 1
    assert not set(product(side, main)) & set(road.priorities)


def test_footways_cycle_lanes_and_rails_are_left_out_and_counted(tmp_path):
    found = maps.load(sumo_crossing(tmp_path, main='sidewalkWidth="2" bikeLaneWidth="1"', side='allow="tram"'))
    assert found.road.entries == ("E_in_2@0", "W_in_2@0")
    assert set(found.skipped) == {f"{kind}: cars may not use them (4)" for kind in ("footways", "cycle lanes", "rails")}


def test_left_hand_traffic_keeps_left(tmp_path):
    road = maps.load(sumo_crossing(tmp_path, "--lefthand")).road
    assert (road.drives_on, road.waypoints["W_in_0@0"]) == ("left", (-80, 1.6))


def test_a_turnaround_at_the_border_is_kept_but_random_trips_do_not_take_it(tmp_path):
    found = maps.load(sumo_crossing(tmp_path, "--no-turnarounds.except-deadend"))
    road = found.road
    assert set(road.entries) == {first(found, f"{arm}_in_0") for arm in "NESW"}
    assert last(found, "W_out_0") in hops("W_in_0@0", road.arcs)
    assert set(road.destinations("W_in_0@0")) == {last(found, f"{arm}_out_0") for arm in "NES"}


def test_a_forbidden_turn_stays_forbidden_where_there_are_no_internal_lanes(tmp_path):
    banned = '<delete from="S_in" to="W_out"/>'
    found = maps.load(sumo_crossing(tmp_path, "--no-turnarounds", "--no-internal-links", connections=banned))
    assert set(found.road.destinations("S_in_0@0")) == {last(found, "N_out_0"), last(found, "E_out_0")}
    assert last(found, "W_out_0") in found.road.destinations("N_in_0@0")


@pytest.mark.parametrize("length", [12, 40, 300])
def test_every_lane_leads_to_every_other_and_never_in_fewer_moves(tmp_path, length):
    found = motorway(tmp_path, length=length)
    for a, b in product(range(3), repeat=2):
        moves = hops(first(found, f"m_{a}"), found.road.arcs)
        assert (moves[last(found, f"m_{b}")] > moves[last(found, f"m_{a}")]) == (a != b)


def test_a_solid_line_may_not_be_crossed(tmp_path):
    found = motorway(tmp_path, lanes=2, inside='<lane index="0" changeLeft="emergency"/>')
    assert found.road.destinations("m_0@0") == ["m_0@300"]
    assert found.road.destinations("m_1@0") == ["m_0@300", "m_1@300"]


def test_a_car_changes_lanes_without_slowing_much(tmp_path):
    found = motorway(tmp_path, lanes=2, length=150)
    run = drive(tmp_path, road="own.net.xml", vehicles=[{"id": "v", "start": "m_0@0", "destination": "m_1@150"}])
    run.assert_clean()
    changing = [sample["speed"] for sample in run.tracks["v"] if -4.7 < sample["y"] < -1.7]
    assert min(changing) > 12
    assert not any("@" in name for name in junctions_of(found.road, Body()).waypoints)


def test_a_lane_of_no_length_to_speak_of_makes_no_tiny_arc(tmp_path):
    nodes = {"A": (0, 0), "B": (50, 0), "C": (50.6, 0), "D": (100, 0)}
    edges = "".join(
        f'<edge id="{a}" from="{a}" to="{b}" speed="{v}"/>' for a, b, v in (("A", "B", 9), ("B", "C", 5), ("C", "D", 9))
    )
    road = maps.load(netconvert(tmp_path, nodes, edges)).road
    assert min(map(road.length, road.arcs)) > 6
    assert sum(map(road.length, road.arcs)) == pytest.approx(100, abs=0.1)
    assert sorted(map(road.limit, road.arcs))[0] == 5


def test_a_closed_town_gets_traffic_all_the_same(tmp_path):
    corners = {"A": (0, 0), "B": (60, 0), "C": (60, 60), "D": (0, 60)}
    edges = "".join(f'<edge id="{a}{b}" from="{a}" to="{b}"/>' for a, b in pairwise("ABCDA"))
    road = maps.load(netconvert(tmp_path, corners, edges)).road
    assert {len(road.destinations(start)) for start in road.entries} == {1}
    drive(tmp_path, road="own.net.xml", traffic={"per_hour": 1800, "duration": 8}).assert_clean()


def test_a_bridge_is_warned_of(tmp_path):
    nodes = {"W": (-50, 0, 0), "E": (50, 0, 0), "S": (0, -50, 6), "N": (0, 50, 6)}
    edges = '<edge id="low" from="W" to="E"/><edge id="high" from="S" to="N"/>'
    (warning,) = maps.load(netconvert(tmp_path, nodes, edges)).warnings
    assert "lanes pass over others, as at (2, -2)" in warning


def test_a_network_that_lacks_an_edge_loads_the_rest(tmp_path):
    path = sumo_crossing(tmp_path, "--no-turnarounds")
    path.write_text(re.sub(r'<edge id="N_out".*?</edge>', "", path.read_text(), flags=re.DOTALL))
    found = maps.load(path)
    assert f"{path}: the connection from 'S_in' to 'N_out' is left out: 'N_out' is missing" in found.warnings
    assert set(found.road.destinations("S_in_0@0")) == {last(found, "W_out_0"), last(found, "E_out_0")}


def test_a_crop_ends_the_road_at_the_circle(tmp_path):
    path = sumo_crossing(tmp_path, "--no-turnarounds", main='numLanes="2"')
    road = maps.load(path, crop=maps.Crop("C", 40)).road
    assert max(math.hypot(*point) for point in road.waypoints.values()) <= 40
    assert len(road.entries) == len(road.exits) == 6
    assert all(math.hypot(*road.waypoints[name]) > 32 for name in road.entries + road.exits)
    assert set(road.waypoints) == {name for start in road.entries for name in hops(start, road.arcs)}
    assert set(road.waypoints) <= set(maps.load(path).road.waypoints)
