"""What the page answers for a vehicle that is held. Each line of a rule is found in its file by the rule's comment."""

import pytest
from pages import Data, driven
from stories import ROOT, car, crossing_road, straight_road

import traffic_gdl
from traffic_gdl.report.waits.rule_finder import Act, RuleFinder
from traffic_gdl.scenario.scenario import load_scenario

STAYS = "A vehicle may not enter a waypoint where another one stays."
GIVES_WAY = "A vehicle gives way to one that takes an arc of higher priority."


def place(text, file="rules/paper.kif", below=1):
    lines = (ROOT / "config" / file).read_text(encoding="utf-8").splitlines()
    (number,) = (number for number, line in enumerate(lines, 1) if text in line)
    return f"{file.partition('/')[2]}:{number + below}"


def rules_behind(page, name, other):
    return {rule for each in page.whys(name) if each["other"] == other for rule in each["rules"]}


def test_a_car_alone_waits_for_nothing(tmp_path):
    page = driven(tmp_path, road=straight_road(6), vehicles=[car("v", "w0", "w5")])
    assert [each for each in page.whys("v") if each["brief"] and each["time"] > 1] == []
    assert page.all("rule") == []
    assert page.all("result")[0]["note"] == ""


def test_a_follower_waits_for_its_leader_by_the_rule_about_waypoints(tmp_path, link):
    vehicles = [car("leader", "w1", "w5", acceleration=0.8), car("follower", "w0", "w5")]
    page = driven(tmp_path, road=straight_road(6, spacing=7), vehicles=vehicles, link=link)
    assert rules_behind(page, "follower", "leader") == {place(STAYS)}
    assert not any(each["other"] for each in page.whys("leader"))


def test_giving_way_explains_the_wait_of_the_car_that_has_to_and_never_the_others(tmp_path):
    page = driven(tmp_path, vehicles=[car("major", "b10", "b1"), car("minor", "b4", "b18")])
    assert place(GIVES_WAY) in rules_behind(page, "minor", "major")
    scenario = load_scenario(str(tmp_path / "scenario.yaml"))
    major, minor = (each.player for each in scenario.entrants())
    found = RuleFinder(scenario.setup).between(Act(major, "b9", "b6"), Act(minor, "b5", "b6"), ())
    assert [each.rule.comment for each in found] == ["Two vehicles may not enter the same waypoint."]


def test_a_rule_of_your_own_that_remembers_is_named_by_its_line(tmp_path):
    kif = (
        "(<= (next (stopped ?v)) (stays ?v w1))\n\n; Stop first.\n(<= false (moves ?v w1 w2) (not (true (stopped ?v))))"
    )
    page = driven(tmp_path, road=straight_road(4), kif=kif, tick=4, vehicles=[car("v", "w0", "w3")])
    assert rules_behind(page, "v", "") == {"own.kif:4"}
    assert page.all("rule")[0]["comment"] == "Stop first."


@pytest.mark.parametrize("brought", [{}, {"plan": {0: "w1", 2: "w2", 3: "w3"}}])
def test_a_rule_of_your_own_names_a_car_whose_path_is_never_touched(tmp_path, brought):
    road = straight_road(4)
    road["waypoints"] |= {f"n{n}": [10 * n, 20] for n in range(4)}
    road["arcs"] += [[f"n{n}", f"n{n + 1}"] for n in range(3)]
    kif = "; The bridge bears one.\n(<= false (moves ?v w1 w2) (moves ?w n1 n2))"
    vehicles = [car("north", "n0", "n3", plan={0: "n1", 1: "n2", 2: "n3"}), car("v", "w0", "w3", **brought)]
    page = driven(tmp_path, road=road, kif=kif, tick=4, vehicles=vehicles)
    assert rules_behind(page, "v", "north") == {"own.kif:2"}


def test_no_rule_is_made_up_where_the_rules_allow_what_bodies_do_not(tmp_path):
    places = {"w": [-12, 0], "a": [-4, 0], "b": [4, 0], "e": [12, 0], "s": [0, -12], "c": [0, -4], "d": [0, 4]}
    arcs = [list(arc) for arc in ("wa", "ab", "be", "sc", "cd", "dn")]
    road = {**straight_road(), "waypoints": places | {"n": [0, 12]}, "arcs": arcs}
    vehicles = [car("west", "w", "e"), car("south", "s", "n")]
    page = driven(tmp_path, road=road, rules=["paper"], vehicles=vehicles)
    waits = [each for name in ("west", "south") for each in page.whys(name) if each["other"]]
    assert waits
    assert all(not each["rules"] and "No rule was found" in each["text"] for each in waits)


def test_a_red_light_is_a_move_that_no_rule_makes_legal(tmp_path):
    traffic_gdl.run(traffic_gdl.load_scenario("lights"), out=tmp_path)
    page = Data(tmp_path / "report.html")
    why = page.why("v3", 3)
    assert (why["brief"], why["rules"]) == ("signal", [place("(legal ?v (go ?b))", below=0)])
    assert "from b10 to b9" in why["text"]
    states = [is_open for _, signals in page.all("signals") for *arc, is_open in signals if arc == ["b10", "b9"]]
    assert (states[0], True in states) == (False, True)


def test_troubles_that_are_no_rule_say_what_they_are(tmp_path):
    events = [
        {"at": 0, "close": "w2", "for": 4},
        {"at": 7, "stall": "v", "for": 5},
        {"at": 15, "blind": "v", "for": 2},
        {"at": 21, "restart": "manager", "for": 3},
    ]
    page = driven(tmp_path, road=straight_road(24), vehicles=[car("v", "w0", "w23")], events=events)
    assert page.why("v", 3)["brief"] == "waits for w2 to reopen"
    assert page.all("closures")[-2][1] == ["w2"]
    assert page.why("v", 11.5)["brief"] == "stalled"
    assert "standard.plans:" in page.why("v", 16.5)["text"]
    assert "red" in [level for _, level, _ in page.thing("v")["agent"]]
    assert page.why("v", 23.5)["brief"] == "no authority"
    assert page.all("rule") == []


def test_right_before_left_names_the_law_and_the_car_on_the_right(tmp_path):
    vehicles = [car("west", "w_in4", "e_out4"), car("south", "s_in4", "n_out4")]
    page = driven(tmp_path, road=crossing_road(), control="right_before_left", vehicles=vehicles)
    assert rules_behind(page, "west", "south") == {place("Give way to the right", "laws/right_before_left.kif")}
    assert not any(each["rules"] for each in page.whys("south"))


def test_vehicles_with_no_roadside_are_explained_too(tmp_path):
    vehicles = [car("leader", "w1", "w5", acceleration=0.8), car("follower", "w0", "w5")]
    page = driven(tmp_path, road=straight_road(6, spacing=7), vehicles=vehicles, control="v2v")
    assert rules_behind(page, "follower", "leader") == {place(STAYS)}
