"""The audit of a run's folder, under the run's rules and under others."""

import json
import shutil

import pytest
from campaign import playing, wide
from highway import switch_off_enforcement
from stories import ROOT, Run, car, drive, straight_road, traffic_gdl, write_scenario

import traffic_gdl as api

VEHICLES = [car("Bus 7", "west_in", "east_out"), car("=lorry", "south_in", "west_out", kind="lorry", depart=6)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Its scenario is gone, since a run's folder has to stand by itself."""
    place = tmp_path_factory.mktemp("audit")
    drive(place, road="crossing", vehicles=VEHICLES).assert_clean()
    (place / "scenario.yaml").unlink()
    return place / "out"


def test_a_lawful_run_passes(folder):
    done = traffic_gdl("audit", folder)
    assert (done.returncode, done.stdout, done.stderr) == (0, "2 vehicles audited, no violation\n", "")


def test_other_rules_find_what_it_would_have_broken(folder):
    done = traffic_gdl("audit", folder, "--rules", "all_way_stop", "no_left_for_lorries", "--json")
    found = json.loads(done.stdout)["violations"]
    assert done.returncode == 1
    assert [(each["vehicle"], each["rule"]) for each in found] == [
        ("Bus 7", "all_way_stop.kif:6"),
        ("=lorry", "all_way_stop.kif:6"),
        ("=lorry", "no_left_for_lorries.kif:4"),
    ]
    assert found[0]["reason"] == "Come to a full stop at the line. It passed west_in7 at no less than 10.0 m/s."
    assert abs(Run(folder).at("Bus 7", found[0]["time"])["x"] + 15) < 3


def test_a_violation_fails_the_run_and_is_in_its_events(tmp_path, monkeypatch):
    switch_off_enforcement(monkeypatch.setattr)
    kif = "; Slowly!\n(<= (max_speed ?v w3 w4 3) (vehicle ?v))"
    path = write_scenario(tmp_path, road=straight_road(7), kif=kif, vehicles=[car("v", "w0", "w6")])
    result = api.run(api.load_scenario(path), out=tmp_path / "out")
    assert (result.ok, result.violations) == (False, 1)
    (event,) = Run(tmp_path / "out").events("violation", "v")
    assert event["reason"] == "Slowly! It drove at 8.0 m/s from w3 to w4, where 3 is allowed. (own.kif:2)"
    assert traffic_gdl("audit", tmp_path / "out").returncode == 1


def test_a_car_that_runs_a_red_is_found(tmp_path):
    """The tracks are those of a run without the signal."""
    keys = {"road": straight_road(8), "vehicles": [car("v", "w0", "w7")]}
    drive(tmp_path / "free", **keys)
    red = drive(tmp_path / "red", closed=[["w4", "w5"]], rta={"actions": {12: "addarc w4 w5"}}, **keys)
    red.assert_clean()
    shutil.copy(tmp_path / "free/out/tracks.csv", red.folder)
    done = traffic_gdl("audit", red.folder)
    assert done.returncode == 1
    assert "It went from w4 to w5, which was closed." in done.stdout


def test_a_car_that_swings_out_along_an_edge_in_a_sharp_turn_has_not_driven_it(tmp_path):
    """It has stood at b16, facing away from b9, and then turns towards that by way of the edge from b17."""
    run = playing.drive(wide.invent(983), tmp_path)
    assert any(each["x"] > 45 and 3 < each["y"] < 6 for each in run.tracks["v7"])
    run.assert_clean()


def test_a_car_that_is_too_near_when_a_rule_begins_is_excused(tmp_path):
    keys = {"road": straight_road(12), "vehicles": [car("near", "w2", "w11"), car("far", "w0", "w11", depart=4)]}
    run = drive(tmp_path, periods={"now": [6, 99]}, **keys)
    (tmp_path / "stop.kif").write_text("(<= (must_stop ?v w6 2) (vehicle ?v) (during now))")
    found = json.loads(traffic_gdl("audit", run.folder, "--rules", tmp_path / "stop.kif", "--json").stdout)
    assert [[each["vehicle"] for each in found[kind]] for kind in ("excused", "violations")] == [["near"], ["far"]]


def test_one_move_that_only_the_rounding_to_ticks_puts_into_a_ban_is_not_counted(tmp_path):
    run = drive(tmp_path, road=straight_road(8), vehicles=[car("v", "w0", "w7")])
    passes = next(each["time"] for each in run.tracks["v"] if each["x"] > 40)
    (tmp_path / "ban.kif").write_text("(<= false (moves ?v w4 w5) (during ban))")
    setting = json.loads((run.folder / "setting.json").read_text())
    for ends, status in ((passes - 0.1, 0), (passes + 1.5, 1)):
        (run.folder / "setting.json").write_text(json.dumps(setting | {"periods": {"ban": [[0, ends]]}}))
        assert traffic_gdl("audit", run.folder, "--rules", tmp_path / "ban.kif").returncode == status


def test_a_folder_with_no_setting_needs_its_scenario(folder, tmp_path):
    old = shutil.copytree(folder, tmp_path / "old", ignore=shutil.ignore_patterns("setting.json"))
    assert "give --scenario" in traffic_gdl("audit", old).stderr
    scenario = write_scenario(tmp_path, road="crossing", rules=["standard", "all_way_stop"], vehicles=VEHICLES)
    assert "2 vehicles audited, 2 violations" in traffic_gdl("audit", old, "--scenario", scenario).stdout
    strangers = write_scenario(tmp_path, road="crossing", vehicles=[car("other", "west_in", "east_out")])
    assert "has no track of a connected vehicle" in traffic_gdl("audit", old, "--scenario", strangers).stderr


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("setting.json", "{", "setting.json: is damaged"),
        ("setting.json", '{"version": 2}', "is of version 2"),
        ("tracks.csv", "time\n0,v,1\n", "tracks.csv:2: is not a row of a track"),
        ("tracks.csv", "time\n0,v,nan,0,0,0,4,2\n", "has figures that cannot be"),
        ("events.jsonl", "[]\n", "events.jsonl:1: is not an event"),
    ],
)
def test_a_damaged_file_is_named(folder, tmp_path, name, text, cause):
    copy = shutil.copytree(folder, tmp_path / "copy")
    (copy / name).write_text(text)
    done = traffic_gdl("audit", copy)
    assert done.returncode == 2
    assert cause in done.stderr


def test_a_file_that_includes_another_reads_it_once(tmp_path):
    (tmp_path / "town.kif").write_text(";#include standard\n;#include school.kif\n")
    (tmp_path / "school.kif").write_text(";#include town.kif\n; Not here.\n(<= false (moves ?v b15 b9))")
    path = write_scenario(tmp_path, rules=["paper", "town.kif"], vehicles=[car("v", "b22", "b7")])
    assert "b16" in api.plan(api.load_scenario(path)).plans["v"].moves.values()
    (tmp_path / "school.kif").write_text("\n;#include standrad")
    with pytest.raises(api.InputError, match=r"school.kif:2: .*did you mean 'standard'"):
        api.load_scenario(path)


def test_a_bag_of_the_first_release_is_audited_under_its_own_rules_and_under_others(tmp_path):
    pytest.importorskip("rosbags")
    bag = ROOT / "test/released/8414dd7/bag"
    lawful = json.loads(traffic_gdl("audit", bag, "--json").stdout)
    assert (lawful["vehicles"] > 0, lawful["violations"]) == (True, [])
    (tmp_path / "slow.kif").write_text("(<= (max_speed ?v ?a ?b 1) (will_drive ?v ?a ?b))")
    done = traffic_gdl("audit", bag, "--rules", tmp_path / "slow.kif", "--json")
    assert done.returncode == 1
    assert len(json.loads(done.stdout)["violations"]) == lawful["vehicles"]
