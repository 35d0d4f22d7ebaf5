"""Maps on which importers go wrong. Each fault is obeyed or named."""

import math
import random
import re
from pathlib import Path

import pytest
from samples import Osm, along, lane, netconvert, opendrive, opendrive_merge, road, sumo_crossing
from stories import car, drive

from traffic_gdl import maps
from traffic_gdl.errors import InputError
from traffic_gdl.maps.formats.xmlfile import read_xml

FAULTS = Path(__file__).with_name("faults")


def said(found):
    return "\n".join([*found.warnings, *found.skipped])


def ends(found):
    return [tuple(round(value) for value in found.road.waypoints[name]) for name in found.road.exits]


# Right of way


def test_sidewalks_change_no_priority():
    pytest.importorskip("sumolib")
    with_them, without = (maps.load(FAULTS / f"{name}.net.xml") for name in ("sidewalks", "no_sidewalks"))

    def turn(found, arc):
        """The edges between which the arc crosses the junction."""
        first = last = found.stretches[arc][0].lane
        while found.lanes[first].in_junction:
            first = next(name for name, each in found.lanes.items() if first in each.successors)
        while found.lanes[last].in_junction:
            (last,) = found.lanes[last].successors
        return first[:2], last[:2]

    def turns(found):
        return {(turn(found, major), turn(found, minor)) for major, minor in found.road.priorities}

    assert len(turns(without)) == 30
    assert turns(with_them) == turns(without)


def requested(path):
    """The pairs of internal lanes of which the second gives way, by the junctions' own lists of those."""
    root, pairs = read_xml(path), set()
    before = {
        each.get("via"): f"{each.get('from')}_{each.get('fromLane')}"
        for each in root.iterfind("connection[@via]")
        if each.get("from").startswith(":")
    }
    for junction in root.iterfind("junction"):
        ways = [{name, before.get(name, name)} for name in junction.get("intLanes", "").split()]
        for request in junction.iterfind("request") if ways else ():
            majors = (ways[n] for n, bit in enumerate(reversed(request.get("response"))) if bit == "1")
            pairs |= {(a, b) for major in majors for a in major for b in ways[int(request.get("index"))]}
    return pairs


GAMES = ["A10KW/osm", "DRT/osm", "bs3d/bs", "corridor/corridor", "cross/cross", "fkk_in/ingolstadt", "grid6/grid6"]
GAMES += ["fokr_bs_demo/fokr_bs", "hiking/hiking", "kuehne/kuehne", "ramp/ramp", "square/square"]


@pytest.mark.parametrize("name", GAMES)
def test_every_priority_is_one_that_the_network_requests(name):
    (path,) = Path(pytest.importorskip("sumo").SUMO_HOME, "tools/game").glob(f"{name}.net.xml*")
    found, pairs = maps.load(path), requested(path)
    assert found.road.priorities
    for major, minor in found.road.priorities:
        assert any((a.lane, b.lane) in pairs for a in found.stretches[major] for b in found.stretches[minor])


def test_a_connection_that_is_too_damaged_to_load_shifts_no_other_priority(tmp_path):
    path = sumo_crossing(tmp_path, "--no-turnarounds")
    pairs = requested(path)
    path.write_text(re.sub(r'<edge id="W_out".*?</edge>', "", path.read_text(), flags=re.DOTALL))
    found = maps.load(path)
    assert found.road.priorities
    for major, minor in found.road.priorities:
        assert any((a.lane, b.lane) in pairs for a in found.stretches[major] for b in found.stretches[minor])


STOP = '<signal id="s" s="20" type="206" orientation="+"><validity fromLane="0" toLane="0"/></signal>'
REFERENCE = '<signalReference id="s" s="{}" orientation="{}"><validity fromLane="-1" toLane="-1"/></signalReference>'


def signed(folder, **on_road):
    """The merge of roads 1 and 2 by way of 4 and 5. Returns the lanes that have priority, and the map."""
    path = opendrive_merge(folder)
    text = path.read_text()
    for key, signs in on_road.items():
        inside = signs if signs.startswith("<objects") else f"<signals>{signs}</signals>"
        text = re.sub(rf'(<road id="{key[1]}"[^>]*>)', rf"\1{inside}", text)
    path.write_text(text)
    found = maps.load(path)
    return [found.stretches[major][0].lane for major, _ in found.road.priorities], found


@pytest.mark.parametrize(
    "on_road",
    [
        {"r1": STOP, "r2": REFERENCE.format(44, "+")},
        {"r1": STOP, "r5": REFERENCE.format(0, "-")},
        {"r5": '<signal s="0.5" type="205" orientation="+"/>'},
        {"r2": '<signal s="44" type="R1-2" orientation="none"/>'},
        {"r2": '<signal s="46" type="206"><validity fromLane="0" toLane="0"/></signal>'},
        {"r2": '<signal s="44" type="B1" orientation="+"><semantics><priority type="yield"/></semantics></signal>'},
        {"r2": '<objects><object s="44" name="Stencil_STOP" type="roadMark" orientation="+"/></objects>'},
        {"r1": '<signal s="30" type="306" orientation="+"/>'},
    ],
)
def test_a_sign_counts_however_it_is_attached(tmp_path, on_road):
    assert signed(tmp_path, **on_road)[0] == ["4_-1"]


@pytest.mark.parametrize(
    "sign",
    [
        '<signal s="44" type="205" orientation="-"/>',
        '<signal s="44" type="205" orientation="+"><validity fromLane="1" toLane="2"/></signal>',
        '<signal s="44" type="224" name="Bus_Stop" orientation="+"/>',
    ],
)
def test_a_sign_for_others_does_not_count(tmp_path, sign):
    assert signed(tmp_path, r2=sign)[0] == []


def test_a_sign_counts_on_the_road_before_a_short_one(tmp_path):
    path = opendrive_merge(tmp_path)
    sign = '<signals><signal s="18" type="205" orientation="+"/></signals>'
    earlier = road(7, 20, start=(0, -75, math.pi / 2), right=lane(-1), inside=sign)
    path.write_text(path.read_text().replace("<junction ", f"{earlier}<junction "))
    found = maps.load(path)
    assert [found.stretches[major][0].lane for major, _ in found.road.priorities] == ["4_-1"]


# Dead ends


def test_connecting_lanes_with_no_links_of_their_own_are_joined(tmp_path):
    found = maps.load(FAULTS / "links_in_junction_only.xodr")
    assert (len(found.road.entries), sorted(ends(found))) == (3, [(-60, 2), (2, 60), (60, -2)])
    assert "lane 10_-1 has no link to lane 2_-1, which it runs into; they are joined" in said(found)


def test_a_lane_that_narrows_to_nothing_merges(tmp_path):
    found = maps.load(FAULTS / "taper.xodr")
    assert (len(found.road.entries), ends(found), found.warnings) == (2, [(160, -2)], ())
    vehicles = [car(f"v{n}", start, found.road.exits[0]) for n, start in enumerate(found.road.entries)]
    run = drive(tmp_path, road=str(FAULTS / "taper.xodr"), vehicles=vehicles)
    run.assert_clean()
    assert {round(track[0]["y"]) for track in run.tracks.values()} == {-2, -5}
    assert min(track[-1]["x"] for track in run.tracks.values()) > 155


SOLID = '<roadMark sOffset="0" type="solid"/>'


@pytest.mark.parametrize(("number", "side", "counts"), [(-1, "right", (2, 1)), (1, "left", (1, 2))])
def test_a_taper_needs_no_new_section_and_opens_as_well_as_closes(tmp_path, number, side, counts):
    taper = '<width sOffset="40" a="3.5" b="-0.1"/><width sOffset="75" a="0"/>'
    found = maps.load(
        opendrive(tmp_path, road(1, 160, **{side: lane(number, inside=SOLID) + lane(2 * number, inside=taper)}))
    )
    assert (len(found.road.entries), len(found.road.exits)) == counts
    assert {round(found.road.waypoints[name][0]) for name in found.road.entries + found.road.exits} == {0, 160}
    assert all(found.road.destinations(start) == list(found.road.exits) for start in found.road.entries)


def test_a_lane_that_stops_short_of_the_next_is_reported_and_is_no_exit(tmp_path):
    roads = road(1, 60, left=lane(1), right=lane(-1)), road(2, 60, start=(66, 0, 0), left=lane(1), right=lane(-1))
    found = maps.load(opendrive(tmp_path, *roads))
    assert sorted(ends(found)) == [(0, 2), (126, -2)]
    assert "lane 1_-1 is a dead end inside the map, at (60, -2); no trip ends there" in said(found)


def test_a_lane_with_no_connection_through_its_junction_is_no_exit(tmp_path):
    banned = "".join(f'<delete from="S_in" to="{arm}_out"/>' for arm in "WNE")
    found = maps.load(sumo_crossing(tmp_path, "--no-turnarounds", connections=banned))
    assert all(max(map(abs, place)) >= 50 for place in ends(found))
    assert "lane S_in_0 is a dead end inside the map" in said(found)


@pytest.mark.parametrize("closure", ['speed="0"', 'disallow="all"', 'allow="authority"'])
def test_a_road_that_goes_on_as_one_that_is_closed_is_no_exit(tmp_path, closure):
    nodes = {"A": (0, 0), "B": (50, 0), "C": (100, 0), "D": (0, 50), "E": (50, 50)}
    edges = "".join(f'<edge id="{a}{b}" from="{a}" to="{b}" speed="9"/>' for a, b in ("AB", "BC", "DE"))
    path = netconvert(tmp_path, nodes, edges)
    closed = f'speed="9" {closure}' if "allow" in closure else closure
    path.write_text(re.sub(r'(<lane id="BC_0" index="0") speed="[^"]*"', rf"\1 {closed}", path.read_text()))
    found = maps.load(path)
    assert ends(found) == [(50, 48)]
    assert "lane AB_0 is a dead end inside the map" in said(found)


def test_lanelets_that_meet_without_sharing_their_nodes_are_joined(tmp_path):
    pytest.importorskip("lanelet2")
    osm = Osm()
    osm.lanelet(1, along(3), along(0))
    osm.lanelet(2, along(3, 60.05, 120), along(0, 60.05, 120))
    assert ends(maps.load(osm.save(tmp_path))) == [(120, 2)]


def test_a_lanelet_that_goes_on_as_a_bus_lane_is_no_exit(tmp_path):
    pytest.importorskip("lanelet2")
    osm = Osm()
    osm.lanelet(1, along(3), along(0))
    osm.lanelet(2, along(3, 60, 120), along(0, 60, 120), subtype="bus_lane")
    osm.lanelet(3, along(43), along(40))
    assert ends(maps.load(osm.save(tmp_path))) == [(60, 42)]


def test_a_section_for_one_side_leaves_the_other_as_it_was(tmp_path):
    path = opendrive(tmp_path, road(1, 100, left=lane(1, width='a="3" b="0.02"'), right=lane(-1)))
    one_side = f'<laneSection s="50" singleSide="true"><right>{lane(-1)}</right></laneSection></lanes>'
    path.write_text(path.read_text().replace("</lanes>", one_side))
    found = maps.load(path)
    assert sorted(found.road.points(found.road.entries).tolist()) == [[0, -1.75], [100, 2.5]]
    assert sorted(ends(found)) == [(0, 2), (100, -2)]


# What restricts or drops a lane


def test_cars_keep_out_of_a_bus_lane():
    found = maps.load(FAULTS / "bus_lane.xodr")
    assert found.road.entries == ("1_-1@0",)
    assert found.skipped == ("lanes with restricted access: cars may not use them (2)",)


def test_a_lane_without_a_width_is_listed():
    assert maps.load(FAULTS / "lane_without_width.xodr").skipped == ("lanes with no width: nothing fits (1)",)


@pytest.mark.parametrize(
    ("access", "is_open"),
    [
        ('<access sOffset="0" rule="allow"><restriction type="bus"/><restriction type="taxi"/></access>', False),
        ('<access sOffset="0" restriction="autonomous traffic"/>', False),
        ('<access rule="allow" restriction="bus"/><access rule="allow" restriction="passengerCar"/>', True),
        ('<access sOffset="0" rule="deny" restriction="bicycle"/>', True),
    ],
)
def test_access_is_read_as_each_version_writes_it(tmp_path, access, is_open):
    found = maps.load(opendrive(tmp_path, road(1, 60, left=lane(1), right=lane(-1, inside=access))))
    assert ("1_-1" in found.lanes) == is_open


def test_no_arc_leads_through_a_stretch_that_is_closed(tmp_path):
    access = (
        '<access sOffset="40" rule="allow" restriction="bus"/><access sOffset="45" rule="deny" restriction="none"/>'
    )
    found = maps.load(opendrive(tmp_path, road(1, 100, right=lane(-1, inside=access))))
    assert not any(a[0] < 42 < b[0] for a, b in map(found.road.points, found.road.arcs))
    assert ends(found) == [(100, -2)]


@pytest.mark.parametrize(
    ("on_lane", "on_road", "words"),
    [
        ('<access rule="deny" restriction="truck"/>', "", "bans on lorries"),
        ('<access rule="deny" restriction="throughTraffic"/>', "", "bans on through traffic"),
        ('<rule sOffset="0" value="car pool"/>', "", "lanes' own rules"),
        (
            '<speed sOffset="0" max="30" unit="knots"/>',
            "",
            "a speed limit of road 1 is not used: max='30' unit='knots'",
        ),
        ("", '<type s="0" type="town"><speed max="30,5"/></type>', "is not used: max='30,5'"),
        ("", '<signals><signal s="5" type="274" value="30"/></signals>', "signs of type '274'"),
        ("", '<signals><signal s="5" type="206"/></signals>', "stop signs"),
        ("", '<signals><signalReference s="5" id="9"/></signals>', "road 1 refers to signal 9, which is missing"),
        ("", '<objects><object s="5" type="barrier"/></objects>', "objects, such as"),
        ("", '<type s="0" type="pedestrian"/>', "roads for pedestrians"),
    ],
)
def test_what_opendrive_says_and_is_not_kept_is_named(tmp_path, on_lane, on_road, words):
    assert words in said(maps.load(opendrive(tmp_path, road(1, 60, right=lane(-1, inside=on_lane), inside=on_road))))


def test_what_a_sumo_network_says_and_is_not_kept_is_named(tmp_path):
    edges = '<edge id="a" from="A" to="B" disallow="truck"><stopOffset value="5"/></edge><edge id="b" from="B" to="C"/>'
    path = netconvert(tmp_path, {"A": (0, 0), "B": (50, 0), "C": (50, 50)}, edges)
    path.write_text(path.read_text().replace('id="B" type="priority"', 'id="B" type="allway_stop"'))
    assert [each.partition(":")[0] for each in maps.load(path).skipped] == [
        "bans on lorries, buses or the like",
        "stop signs",
        "stop offsets",
    ]


def test_what_lanelets_say_and_is_not_kept_is_named(tmp_path):
    pytest.importorskip("lanelet2")
    osm = Osm()
    osm.lanelet(1, along(3), along(0), speed_limit="brisk", one_way="-1", **{"speed_limit:vehicle:truck": 20})
    osm.lanelet(2, along(13), along(10), no_drivable_lane="yes")
    osm.relation(3, [], type="regulatory_element", subtype="no_stopping_area")
    found = maps.load(osm.save(tmp_path))
    assert list(found.lanes) == ["1"]
    for words in ("lanelet 1 is limited to 13.89 m/s", "bans on lorries", "other lanelets", "'no_stopping_area'"):
        assert words in said(found)
    assert "lanelet 1 is driven as it is drawn: one_way is '-1'" in said(found)


# No traceback


def test_a_sign_that_the_library_does_not_know_gets_the_default_limit():
    pytest.importorskip("lanelet2")
    found = maps.load(FAULTS / "us_speed_sign.osm")
    assert (len(found.road.arcs), found.road.speed_limit) == (12, 13.89)
    assert "lanelet 201 is limited to 13.89 m/s" in said(found)


def test_a_road_with_an_absurd_width_is_left_out(tmp_path):
    roads = road(1, 60, right=lane(-1, width='a="3" d="1"')), road(2, 60, start=(0, 50, 0), right=lane(-1))
    assert "road 1 is left out: its lane -1 is 2.16e+05 m wide" in said(maps.load(opendrive(tmp_path, *roads)))


ODD = ["", " ", "nan", "inf", "-1", "0", "1e308", "-1e308", "1e-300", "9" * 30, "1,5", "x", "é", "1 2", "0,0", "true"]


def spoilt(text, dice):
    values = list(re.finditer(r'(?<==")[^"]*(?=")', text))
    for value in sorted(dice.sample(values, dice.choice([1, 1, 3, 8])), key=lambda each: -each.start()):
        odd = dice.choice([dice.choice(ODD), dice.choice(ODD), dice.choice(values)[0]])
        text = text[: value.start()] + odd + text[value.end() :]
    return text


@pytest.mark.parametrize("name", sorted(path.name for path in FAULTS.iterdir()))
def test_whatever_value_a_map_holds_it_loads_or_gets_a_message(tmp_path, name):
    pytest.importorskip({".xml": "sumolib", ".osm": "lanelet2"}.get(Path(name).suffix, "numpy"))
    text, loaded = re.sub(r"<!--.*?-->", "", (FAULTS / name).read_text(), flags=re.DOTALL), 0
    for seed in range(30):
        (tmp_path / name).write_text(spoilt(text, random.Random(seed)), encoding="utf-8")
        try:
            loaded += bool(maps.load(tmp_path / name).road.arcs)
        except InputError as error:
            assert str(error).startswith(str(tmp_path / name))  # noqa: PT017
    assert loaded > 5
