"""One law, for vehicles by themselves and for a manager."""

import json
from itertools import product

import pytest
from stories import ROOT, car, crossing_road, write_scenario

from traffic_gdl.cli.main import main
from traffic_gdl.scenario.scenario import load_scenario
from traffic_gdl.unmanaged.right_of_way.law import read_law

LAW = ROOT / "config/laws/right_before_left.kif"
TURNS = ("left", "straight", "right")
MIRROR = {"left": "right", "right": "left"}


def test_the_law_gives_way_to_the_right_and_a_left_turn_to_oncoming_traffic():
    to_the_right = {(turn, "right", other) for turn, other in product(TURNS, TURNS)}
    expected = to_the_right | {("left", "oncoming", "straight"), ("left", "oncoming", "right")}
    assert read_law(LAW, "right").cases == expected
    assert read_law(LAW, "left").cases == {tuple(MIRROR.get(word, word) for word in case) for case in expected}


@pytest.mark.parametrize(("arm", "first"), [("west", "south"), ("east", "east")])
def test_under_a_manager_the_same_law_gives_the_priorities(arm, first, tmp_path):
    road = load_scenario(str(write_scenario(tmp_path, road="crossing", law="right_before_left"))).road
    between = {
        (high[0].partition("_")[0], low[0].partition("_")[0])
        for high, low in road.priorities
        if {high[0].partition("_")[0], low[0].partition("_")[0]} == {arm, "south"}
    }
    assert between == {(first, ({arm, "south"} - {first}).pop())}


def test_arcs_that_several_turns_share_get_priority_one_way_only(tmp_path, capsys):
    vehicles = [car("w", "w_in2", "e_out1"), car("s", "s_in2", "n_out1")]
    path = write_scenario(tmp_path, road=crossing_road(), law="right_before_left", vehicles=vehicles)
    priorities = load_scenario(str(path)).road.priorities
    assert (("s_in1", "se"), ("sw", "se")) in priorities
    assert not any(pair[::-1] in priorities for pair in priorities)
    assert main(["plan", str(path), "--json"]) == 0
    assert set(json.loads(capsys.readouterr().out)["plans"]) == {"w", "s"}


def test_a_priority_that_the_road_has_stands_against_the_law(tmp_path):
    signed = {"arc": ["sw", "se"], "over": ["s_in1", "se"]}
    path = write_scenario(tmp_path, road=crossing_road() | {"priorities": [signed]}, law="right_before_left")
    priorities = load_scenario(str(path)).road.priorities
    assert (("sw", "se"), ("s_in1", "se")) in priorities
    assert (("s_in1", "se"), ("sw", "se")) not in priorities


@pytest.mark.parametrize(
    ("law", "keys", "complaint"),
    [
        ("(yields left right left)", {}, "own.kif: a law has to define (gives_way"),
        ("(gives_way left ahead left)", {}, "a side is left, oncoming or right"),
        ("(gives_way left right left) (gives_way left left left)", {}, "neither could go"),
        ("(<= (gives_way left ?s left) (drive_on ?s))", {}, "own.kif:1: 'drive_on' is used and never defined"),
        (None, {"law": "right_before_lfet"}, "did you mean 'right_before_left'?"),
        (None, {"sight": 12}, "sight: 'v1' needs a sight of 17.7 m"),
        (None, {"sight": 30, "control": "managed"}, "sight: this is only of use under"),
        (None, {"closed": [["north_in3", "north_in4"]]}, "no open arcs lead from 'north_in' to 'south_out'"),
        (None, {"vehicles": [car("v1", "north_in", "south_out", emergency=True)]}, "nobody can be told of this"),
    ],
)
def test_what_cannot_work_is_refused_with_its_cause(law, keys, complaint, tmp_path, capsys):
    usual = {"road": "crossing", "control": "right_before_left", "vehicles": [car("v1", "north_in", "south_out")]}
    if law:
        (tmp_path / "own.kif").write_text(law, encoding="utf-8")
        usual["law"] = "own.kif"
    assert main(["run", str(write_scenario(tmp_path, **usual | keys)), "--out", str(tmp_path / "out")]) == 2
    assert complaint in capsys.readouterr().err
