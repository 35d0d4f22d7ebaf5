"""Other people's maps, against the libraries that their owners use."""

import pytest
from references import distances_from_carla, journeys, lanes_that_follow, routing_graph
from stories import shared

from traffic_gdl import maps


@pytest.mark.parametrize("name", ["fabriksgatan", "simple_4way_intersection"])
def test_lanes_lie_where_carla_has_them(name):
    path = shared(f"data/maps/opendrive/{name}.xodr")
    assert max(distances_from_carla(pytest.importorskip("carla"), path, maps.load(path).road)) < 0.05


@pytest.mark.parametrize("name", ["mapping_example", "autoware_vm03_right_hand"])
def test_lanelets_connect_as_the_routing_graph_says(name):
    path = shared(f"data/maps/lanelet2/{name}.osm")
    lanes, following, beside = routing_graph(pytest.importorskip("lanelet2"), path)
    found = maps.load(path)
    assert set(found.lanes) == lanes
    assert lanes_that_follow(found) == following
    theirs, ours = journeys(found, lanes, following, beside)
    assert ours == theirs
    assert (found.road.drives_on, found.warnings) == ("right", ())
