"""`import`, the road file that it writes, and the extras that it needs."""

import codecs
import gzip
import re
import sys
from dataclasses import fields

import pytest
import yaml
from samples import lane, opendrive, opendrive_merge, road
from stories import drive, straight_road

from traffic_gdl import extras, maps, shipped
from traffic_gdl.cli.main import main
from traffic_gdl.errors import InputError
from traffic_gdl.road.file import load_road, road_text


def contents(found):
    return {each.name: getattr(found, each.name) for each in fields(found)} | {"edges": set(found.edges)}


def test_the_road_file_holds_all_that_the_map_gave(tmp_path, capsys):
    light = '<signals><signal id="1" s="44" t="-4" dynamic="yes" orientation="+" type="1000001"/></signals>'
    source = opendrive_merge(tmp_path, sign=light, priority='<priority high="5" low="4"/>')
    zebra = '<objects><object id="2" type="crosswalk" s="30" t="4" length="3" width="9"/></objects>'
    wide = road(7, 90, start=(0, 50, 0), left=lane(1) + lane(2) + lane(3, "biking"), inside=zebra)
    source.write_text(source.read_text().replace("<header/>", wide))
    assert main(["import", str(source), "-o", str(target := tmp_path / "new" / "own.road.yaml")]) == 0
    direct = maps.load(source).road
    assert all(value for key, value in contents(direct).items() if key != "zones")  # No map has those.
    assert contents(load_road(target)) == contents(direct)
    printed = capsys.readouterr()
    assert printed.err.splitlines(keepends=True)[0] == "skipped cycle lanes: cars may not use them (1)\n"
    assert "a safe one is made up" in printed.err.splitlines()[1]
    assert "entries 4, exits 3, priorities 1; traffic keeps right" in printed.out


def test_any_name_and_any_spare_edge_survive_being_written(tmp_path):
    names = ["no", "1.10", "a: b", "#x", 'ü "q"', "-3_0@7", "~", "😀", "null"]
    text = {"version": 1, "waypoints": {name: [10 * i, 1e-7] for i, name in enumerate(names)}}
    text |= {"arcs": [[name, names[0]] for name in names[1:]], "edges": [names[1:3]]}
    (path := tmp_path / "a.yaml").write_text(yaml.safe_dump(text, sort_keys=False), encoding="utf-8")
    before = load_road(path)
    path.write_text(road_text(before), encoding="utf-8")
    assert contents(load_road(path)) == contents(before)
    assert yaml.safe_load(road_text(before))["waypoints"] == text["waypoints"]


def test_robots_get_waypoints_to_their_scale(tmp_path):
    source = opendrive(tmp_path, road(1, 6, '<arc curvature="0.3"/>', right=lane(-1, width='a="0.35"')))
    assert main(["import", str(source), "-o", str(tmp_path / "r.yaml"), "--spacing", "0.75"]) == 0
    found = load_road(tmp_path / "r.yaml")
    assert found.spacing == pytest.approx(0.75, rel=0.1)
    robot = {"id": "r", "start": found.entries[0], "destination": found.exits[0], "length": 0.45, "width": 0.18}
    drive(tmp_path, road="r.yaml", vehicles=[robot | {"top_speed": 1}]).assert_clean()


@pytest.mark.parametrize("around", ["9", "-1,-2.5"])
def test_a_crop_goes_around_a_junction_or_a_place(tmp_path, around):
    target = tmp_path / "r.yaml"
    assert (
        main(["import", str(opendrive_merge(tmp_path)), "-o", str(target), "--around", around, "--radius", "30"]) == 0
    )
    found = load_road(target)
    assert (found.entries, found.exits) == (("1_-1@30", "2_-1@30"), ("3_-1@15",))


def test_a_cropped_road_file_keeps_the_ends_that_it_had_and_gains_those_at_the_cut():
    found = maps.load(shipped.find("roads", "t_junction"), crop=maps.Crop("west_in", 20)).road
    assert (found.entries, found.exits) == (("west_in", "west_out7"), ("west_out", "west_in2"))


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: gzip.compress(text.encode()),
        lambda text: codecs.BOM_UTF8 + text.replace("\n", "\r\n").encode(),
        lambda text: text.encode("utf-16"),
        lambda text: ("\n" + text.replace("<header/>", '<header name="Straße"/>')).encode("cp1252"),
        lambda text: text.replace("<OpenDRIVE>", '<OpenDRIVE xmlns="urn:example">').encode(),
    ],
)
def test_a_map_is_read_however_it_was_saved_or_named(tmp_path, saved):
    source = opendrive_merge(tmp_path)
    (other := tmp_path / "download").write_bytes(saved(source.read_text()))
    assert contents(maps.load(other).road) == contents(maps.load(source).road)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (b"", [], "own.xodr: is empty"),
        (b"<OpenDRIVE>\n<road", [], "own.xodr:2: is not valid XML: unclosed token; it looks cut short"),
        (gzip.compress(b"<net/>" * 99, mtime=0)[:20], [], "is a damaged gzip file"),
        (b"<routes/>", [], "its root element is <routes>"),
        (b"<OpenDRIVE/>", [], "has no lanes for cars"),
        (None, ["--around", "1_-2"], "has nothing called '1_-2' to crop around; did you mean"),
        (None, ["--around", "900,0"], "has no lanes for cars there"),
        (None, ["--radius", "5"], "--radius needs --around"),
        (None, ["--origin", "45,9"], "has no use for an origin"),
        (None, ["-o", "own.xodr"], "is the map itself"),
        (None, ["-o", "."], "cannot be written"),
    ],
)
def test_bad_input_gets_one_message_and_spoils_no_file(tmp_path, monkeypatch, capsys, data, options, message):
    monkeypatch.chdir(tmp_path)
    source = opendrive_merge(tmp_path)
    source.write_bytes(data := source.read_bytes() if data is None else data)
    (target := tmp_path / "edited.yaml").write_text("precious")
    assert main(["import", "own.xodr", "-o", "edited.yaml", *options]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert (target.read_text(), source.read_bytes()) == ("precious", data)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"shapes": [{"arc": ["w0", "w2"], "through": []}]}, "shapes[0].arc: no arc or edge joins 'w0' and 'w2'"),
        ({"speed_limits": [{"limit": v, "arcs": [["w0", "w1"]]} for v in (3, 4)]}, "'w0' to 'w1' is given twice"),
        ({"lane_changes": [["w0", "w11"]]}, "lane_changes[0]: the road has no waypoint 'w11'"),
        ({"exits": ["w33"]}, "exits[0]: the road has no waypoint 'w33'"),
        ({"drives_on": "port"}, "drives_on: should be 'right' or 'left'"),
    ],
)
def test_a_slip_in_an_edited_road_file_is_pointed_at(tmp_path, keys, message):
    (path := tmp_path / "r.yaml").write_text(yaml.safe_dump(straight_road(4, **keys)))
    with pytest.raises(InputError, match=re.escape(message)):
        load_road(path)


@pytest.mark.parametrize("name", ["crossing", "t_junction", "roundabout"])
def test_the_junctions_that_ship_carry_their_scenarios(tmp_path, name):
    keys = yaml.safe_load(shipped.find("scenarios", name).read_text())
    drive(tmp_path, road=keys["road"], vehicles=keys["vehicles"]).assert_clean()


def test_a_missing_extra_is_named_with_its_install_command(monkeypatch):
    monkeypatch.delenv(extras.INSTALLER, raising=False)
    with pytest.raises(
        InputError, match=re.escape("This needs absent; in traffic_gdl's folder, do pip install '.[sumo]'")
    ):
        extras.need("absent.part", "sumo", "This")


def test_under_run_a_missing_extra_is_installed_and_then_used(tmp_path, monkeypatch):
    (script := tmp_path / "run").write_text('#!/bin/sh\necho "asked = \'$*\'" > "$(dirname "$0")/latecomer.py"\n')
    script.chmod(0o755)
    monkeypatch.setenv(extras.INSTALLER, str(script))
    monkeypatch.syspath_prepend(tmp_path)
    assert extras.need("latecomer", "bags", "This").asked == "install bags"
    del sys.modules["latecomer"]
