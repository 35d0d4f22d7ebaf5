"""Other people's maps, against the libraries that their owners use."""

import re

import pytest
from references import distances_from_carla, journeys, lanes_that_follow, routing_graph
from stories import shared

from traffic_gdl import maps


@pytest.mark.parametrize("name", ["fabriksgatan", "simple_4way_intersection"])
def test_lanes_lie_where_carla_has_them(name):
    path = shared(f"data/maps/opendrive/{name}.xodr")
    assert max(distances_from_carla(pytest.importorskip("carla"), path, maps.load(path).road)) < 0.05


@pytest.mark.parametrize(
    ("name", "unlinked", "dead_ends"),
    [("mapping_example", set(), []), ("autoware_vm03_right_hand", {("2311", "2277"), ("2312", "2271")}, ["2256"])],
)
def test_lanelets_connect_as_the_routing_graph_says(name, unlinked, dead_ends):
    """In Autoware's map two turns are not linked to the lanelets before them, and one lanelet runs backwards."""
    path = shared(f"data/maps/lanelet2/{name}.osm")
    lanes, following, beside = routing_graph(pytest.importorskip("lanelet2"), path)
    found, following = maps.load(path), following | unlinked
    assert set(found.lanes) == lanes
    assert lanes_that_follow(found) == following
    theirs, ours = journeys(found, lanes, following, beside)
    assert ours == theirs
    assert found.road.drives_on == "right"
    assert [re.search(r"lane (\d+)", each)[1] for each in found.warnings] == [
        *sorted(a for a, _ in unlinked),
        *dead_ends,
    ]
