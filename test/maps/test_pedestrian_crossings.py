"""The pedestrian crossings of maps."""

import pytest
from samples import Osm, along, lane, opendrive, road, sumo_crossing

from traffic_gdl import maps
from traffic_gdl.road.file import load_road, road_text
from traffic_gdl.road.passing_over import arcs_over


def described(crossing):
    return [
        pytest.approx(sorted([*each]), abs=0.05) for each in zip(crossing.start, crossing.end, strict=True)
    ], crossing.width


def test_those_of_a_sumo_network_lie_across_its_arms_and_survive_an_import(tmp_path):
    found = maps.load(
        sumo_crossing(tmp_path, "--sidewalks.guess", "--sidewalks.guess.min-speed=0", "--crossings.guess")
    )
    assert [(round(each.length, 1), each.width) for each in found.road.crossings.values()] == [(6.4, 4.0)] * 4
    assert all(len(arcs) >= 2 for arcs in arcs_over(found.road).values())
    (tmp_path / "own.road.yaml").write_text(road_text(found.road))
    assert load_road(tmp_path / "own.road.yaml").crossings == found.road.crossings


CORNERS = ((-2, -3.5), (2, -3.5), (2, 3.5), (-2, 3.5))


@pytest.mark.parametrize(
    ("attributes", "outline"),
    [
        ('length="4" width="7"', ""),
        ('length="7" width="4" hdg="1.5708"', ""),
        ("", "".join(f'<cornerRoad s="{30 + s}" t="{t}"/>' for s, t in CORNERS)),
        ('hdg="1.5708"', "".join(f'<cornerLocal u="{t}" v="{s}"/>' for s, t in CORNERS)),
    ],
)
def test_an_opendrive_crosswalk_is_read_however_it_is_drawn(tmp_path, attributes, outline):
    opening = f'<object id="7" type="crosswalk" s="30" t="0" {attributes}>'
    objects = f"<objects>{opening}<outline>{outline}</outline></object></objects>"
    found = maps.load(opendrive(tmp_path, road(1, 60, left=lane(1), right=lane(-1), inside=objects)))
    assert described(found.road.crossings["crosswalk7"]) == ([[30, 30], [-3.5, 3.5]], 4)
    assert not [each for each in (*found.warnings, *found.skipped) if "object" in each or "cross" in each]


@pytest.mark.parametrize("attributes", ["", 'length="0" width="0"', 'length="nan" width="3"', 'length="4" width="1e9"'])
def test_one_with_no_usable_shape_is_left_out_with_a_warning(tmp_path, attributes):
    objects = f'<objects><object id="7" type="crosswalk" s="30" {attributes}/></objects>'
    found = maps.load(opendrive(tmp_path, road(1, 60, right=lane(-1), inside=objects)))
    assert not found.road.crossings
    assert [each for each in found.warnings if "the crosswalk 7 is left out" in each]


@pytest.mark.parametrize("way", [1, -1], ids=["bounds alike", "bounds opposed"])
def test_a_lanelet2_crosswalk_is_read_and_one_beside_the_road_is_told_of(tmp_path, way):
    osm = Osm()
    osm.lanelet(1, along(3.5), along(0))
    osm.lanelet(2, [(28, -1), (28, 4)], [(32, -1), (32, 4)][::way], subtype="crosswalk")
    osm.lanelet(3, [(28, 20), (28, 25)], [(32, 20), (32, 25)], subtype="crosswalk")
    found = maps.load(osm.save(tmp_path))
    assert [described(each) for each in found.road.crossings.values()] == [([[30, 30], [-1, 4]], 4)]
    assert "pedestrian crossings: no lane for cars leads over them (1)" in found.skipped
