import pytest
from samples import Osm, along
from stories import car, drive

from traffic_gdl import maps
from traffic_gdl.errors import InputError

pytest.importorskip("lanelet2")


def street(near=None, **tags):
    osm = Osm(near)
    osm.lanelet(1, along(3), along(0), **tags)
    return osm


def test_autowares_local_coordinates_and_speed_limits_are_kept(tmp_path):
    osm = street(speed_limit=36)
    osm.lanelet(2, along(0), along(-2), subtype="walkway")
    found = maps.load(osm.save(tmp_path))
    assert (found.road.waypoints["1@0"], found.road.waypoints["1@60"]) == ((0, 1.5), (60, 1.5))
    assert (found.road.speed_limit, found.skipped) == (10, ("footways: cars may not use them (1)",))


@pytest.mark.parametrize(
    ("near", "head", "beside", "origin", "place"),
    [
        # On a zone's central meridian the easting is 500 km, and the northing 0.9996 of the meridian's arc.
        ((45, 9), "", None, None, (500_000, 4_982_951.9)),
        ((45, 9), "", None, (45, 9), (0, 1.5)),
        ((0, 0), "", None, None, (0, 1.5)),
        ((45, 9), "<MetaInfo/>", None, None, (0, 82_951.9)),
        ((45, 9), "", "projector_type: MGRS", None, (0, 82_951.9)),
        ((45, 9), "", "{projector_type: LocalCartesianUTM, map_origin: {latitude: 45, longitude: 9}}", None, (0, 1.5)),
    ],
)
def test_degrees_become_the_metres_that_the_maps_owner_uses(tmp_path, near, head, beside, origin, place):
    if beside:
        (tmp_path / "map_projector_info.yaml").write_text(beside)
    road = maps.load(street(near).save(tmp_path, head), origin=origin).road
    assert road.waypoints["1@0"] == pytest.approx(place, abs=0.1)


@pytest.mark.parametrize(("more", "scale"), [("", 0.9996), ("scale_factor: 1.0", 1.0)])
def test_transverse_mercator_has_its_meridian_at_the_origin(tmp_path, more, scale):
    """At 45 degrees north, a degree is 111,131.8 m along the meridian and 78,846.8 m across. In UTM north is askew."""
    origin = "map_origin: {latitude: 44.99, longitude: 11.9}"
    (tmp_path / "map_projector_info.yaml").write_text(f"projector_type: TransverseMercator\n{origin}\n{more}")
    found = maps.load(street((45, 11.91)).save(tmp_path))
    assert found.road.waypoints["1@0"] == pytest.approx((788.47 * scale, 1112.87 * scale), abs=0.05)
    assert found.warnings == ()


@pytest.mark.parametrize(("side", "start", "end"), [("right", 0, 60), ("left", 60, 0)])
def test_the_side_of_the_road_is_told_by_the_oncoming_lane(tmp_path, side, start, end):
    osm, sign = Osm(), 1 if side == "right" else -1
    osm.lanelet(1, *[along(0, start, end), along(-3, start, end)][::sign])
    osm.lanelet(2, *[along(0, end, start), along(3, end, start)][::sign])
    assert maps.load(osm.save(tmp_path)).road.drives_on == side


def test_cars_pass_each_other_in_a_two_way_lanelet(tmp_path):
    osm = Osm()
    osm.lanelet(1, along(3), along(-3), one_way="no")
    road = maps.load(osm.save(tmp_path)).road
    assert (road.waypoints["1@0"], road.waypoints["1r@0"]) == ((0, -1.5), (60, 1.5))
    run = drive(tmp_path, road="own.osm", vehicles=[car("a", "1@0", "1@60"), car("b", "1r@0", "1r@60")])
    run.assert_clean()
    assert run.summary["mean_delay_s"] < 1.5


def test_random_traffic_goes_only_one_way_into_a_lane_too_narrow_to_pass_in(tmp_path):
    road = maps.load(street(one_way="no").save(tmp_path)).road
    assert (road.entries, road.exits) == (("1@0",), ("1@60",))
    assert road.route("1r@0", "1r@60")


def test_a_dashed_line_may_be_crossed(tmp_path):
    osm = Osm()
    osm.way(along(3), "dashed")
    for name, y in ((1, 0), (2, 3), (3, 6)):
        osm.lanelet(name, along(y + 3), along(y))
    road = maps.load(osm.save(tmp_path)).road
    assert [road.destinations(start) for start in road.entries] == [["1@60", "2@60"], ["1@60", "2@60"], ["3@60"]]


def test_right_of_way_holds_beyond_the_lanelets_that_lead_up_to_the_junction(tmp_path):
    osm = Osm()
    for name, start, end in ((1, -40, -10), (2, -10, 30)):
        osm.lanelet(name, along(2, start, end), along(-2, start, end))
        osm.lanelet(name + 10, [(-2, start), (-2, end)], [(2, start), (2, end)])
    members = [("relation", 1, "yield"), ("relation", 11, "right_of_way")]
    osm.relation(50, members, type="regulatory_element", subtype="right_of_way")
    road = maps.load(osm.save(tmp_path)).road
    ((major, minor),) = road.priorities
    (x, south), (_, north), (west, y), (east, _) = road.points([*major, *minor])
    assert (x, y) == (0, 0)
    assert max(south, west) < 0 < min(north, east)


def test_dangling_references_cost_only_the_lanelets_that_have_them(tmp_path):
    osm = street()
    osm.relation(2, [("way", 777, "left"), ("way", osm.way(along(3)), "right")], type="lanelet", subtype="road")
    osm.elements.append('<way id="778"><nd ref="779"/></way>')
    osm.relation(3, [("relation", 780, "yield")], type="regulatory_element", subtype="right_of_way")
    found = maps.load(path := osm.save(tmp_path))
    assert list(found.lanes) == ["1"]
    assert [each.removeprefix(f"{path}: ") for each in found.warnings] == [
        "way 778 goes on without node 779, which is missing or has no place",
        "regulatory element 3 refers to relation 780, which is missing",
        "lanelet 2 is left out: it needs one left and one right bound",
    ]


def test_plain_openstreetmap_data_is_refused_with_a_way_forward(tmp_path):
    osm = Osm((45, 9))
    osm.way(along(0))
    with pytest.raises(InputError, match="has no lanelets; SUMO's netconvert"):
        maps.load(osm.save(tmp_path))
