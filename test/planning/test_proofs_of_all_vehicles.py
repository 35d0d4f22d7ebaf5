"""A property is said to hold only if it does so for every vehicle of the scenario, whenever each comes and goes."""

import json

import pytest
from stories import car, straight_road, traffic_gdl, write_scenario

from traffic_gdl.gdl import syntax
from traffic_gdl.planning.proofs import cutoff, prover
from traffic_gdl.planning.proofs.cast import MOST_PLAYED, Cast
from traffic_gdl.scenario.scenario import load_scenario

BEHIND_A_BUS = "(<= (violated mine) (does ?v (go ?b)) (true (at ?w ?b)) (kind ?w bus))"
KEEP_BACK = "(<= false (does ?v (go ?b)) (true (at ?w ?b)) (kind ?w bus))"
BUS_AND_CAR = [car("bus", "w0", "w4", kind="bus"), car("car", "w0", "w4", depart=1)]
CROWD = [car(f"v{number}", "w0", "w4", depart=number) for number in range(MOST_PLAYED + 4)]
STANDING = "(<= (violated mine) (true (at ?u w1)) (true (at ?v w2)) (true (at ?w w3)))"


def load(folder, properties, road=None, **keys):
    scenario = load_scenario(str(write_scenario(folder, road=road or straight_road(5), **keys)))
    return scenario, prover.with_properties(scenario.setup.game, syntax.parse(properties, "mine.kif"))


def findings(folder, properties="", depth=6, **keys):
    scenario, game = load(folder, properties, **keys)
    return prover.prove(scenario.setup, game, Cast.of(scenario.setup, game, scenario.entrants()), depth, 120)


def test_a_car_that_shares_its_start_with_a_bus_is_not_left_out(tmp_path):
    found = findings(tmp_path, BEHIND_A_BUS, vehicles=BUS_AND_CAR)["mine"]
    assert found.holds is False
    assert [(step.at, step.does) for step in found.trace] == [
        ({"bus": "w0"}, {"bus": "go w1"}),
        ({"bus": "w1", "car": "w0"}, {"bus": "go w2", "car": "go w1"}),
    ]
    with_the_rule = findings(tmp_path, BEHIND_A_BUS, vehicles=BUS_AND_CAR, kif=KEEP_BACK)
    assert [name for name, each in with_the_rule.items() if not each.holds] == []


@pytest.mark.parametrize(("depart", "shortest"), [(0, 6), (5, 2)])
def test_a_ban_while_a_bus_is_about_binds_neither_before_it_comes_nor_after_it_leaves(tmp_path, depart, shortest):
    ban = "(<= false (does car (go w1)) (kind ?w bus))"
    vehicles = [car("bus", "w1", "w4", kind="bus", depart=depart), car("car", "w0", "w4")]
    found = findings(tmp_path, "(<= (violated mine) (true (at car w1)))", kif=ban, vehicles=vehicles)["mine"]
    assert (found.holds, len(found.trace)) == (False, shortest)


def test_a_latecomer_gets_its_first_fluents_when_it_comes_and_has_no_past(tmp_path):
    kif = """
    (<= (init (fresh ?v)) (role ?v) (kind ?v car))
    (<= (next (stopped ?v)) (does ?v stay))
    (<= false (moves ?v w0 w1) (not (true (stopped ?v))))
    """
    mine = """
    (<= (violated is_fresh) (true (fresh car)))
    (<= (violated stops_first) (true (fresh ?v)) (does ?v (go w1)) (true (stopped ?v)))
    """
    found = findings(tmp_path, mine, kif=kif, vehicles=[car("bus", "w2", "w4", kind="bus"), BUS_AND_CAR[1]])
    assert (found["is_fresh"].holds, found["is_fresh"].trace[-1].tick) == (False, 1)
    assert found["stops_first"].holds is True


def test_a_property_of_who_is_there_is_not_proven_before_they_have_come(tmp_path):
    mine = "(<= (violated mine) (kind ?v bus) (true (prio w0 w1 w1 w2)))"
    road = straight_road(3, priorities=[{"arc": ["w0", "w1"], "over": ["w1", "w2"]}])
    rules = tmp_path / "fixed.kif"
    rules.write_text(
        """(legal rta noop) (<= (legal ?v stay) (kind ?v ?k)) (<= (next (at ?v ?b)) (true (at ?v ?b)))
        (<= (next (prio ?a ?b ?c ?d)) (true (prio ?a ?b ?c ?d)))"""
    )
    vehicles = [car("bus", "w0", "w2", kind="bus", depart=3)]
    assert findings(tmp_path, mine, 2, road=road, rules=[rules.name], vehicles=vehicles)["mine"].holds is False


def test_a_destination_that_is_closed_by_the_time_a_car_is_due_is_not_reachable(tmp_path):
    vehicles = [car("early", "w0", "w4"), car("late", "w0", "w4", depart=60)]
    found = findings(tmp_path, vehicles=vehicles, rta={"actions": {20: "delarc w2 w3"}})["destinations_reachable"]
    assert (found.holds, found.reason) == (False, "late cannot get from w0 to w4, even alone")


def test_a_crowd_is_proven_by_two_of_it_where_the_rest_can_only_hinder(tmp_path):
    vehicles = [*CROWD, car("bus", "w0", "w4", kind="bus", depart=99)]
    found = findings(tmp_path, BEHIND_A_BUS, 2, kif=KEEP_BACK, vehicles=vehicles)
    assert [name for name, each in found.items() if not each.holds] == ["deadlock_free"]
    assert "for any 2 vehicles" in found["mine"].reason
    assert found["deadlock_free"].holds is None
    assert found["deadlock_free"].reason.startswith(f"not proven for all 13 vehicles; for {MOST_PLAYED} of them, ")


def test_the_one_bus_at_the_end_of_a_crowd_is_played(tmp_path):
    vehicles = [*CROWD, car("bus", "w0", "w4", kind="bus", depart=99)]
    assert findings(tmp_path, BEHIND_A_BUS, 3, vehicles=vehicles)["mine"].holds is False


def test_what_takes_three_vehicles_is_not_proven_by_two(tmp_path):
    assert findings(tmp_path, STANDING, 3, vehicles=CROWD)["mine"].holds is False


def test_what_only_a_vehicle_that_is_not_played_can_violate_is_never_proven(tmp_path):
    """Each is of a kind of its own, and a car may enter w2 only while the last of them is about."""
    vehicles = [each | {"kind": f"kind{number}"} for number, each in enumerate(CROWD)]
    escort = f"(<= escorted (kind ?w kind{len(CROWD) - 1})) (<= false (does ?v (go w2)) (not escorted))"
    mine = (
        f"(<= (violated mine) (true (at ?v w2))) (<= (violated last) (true (at ?v w1)) (kind ?v kind{len(CROWD) - 1}))"
    )
    for kif in (escort, ""):
        found = findings(tmp_path, mine, 1, kif=kif, vehicles=vehicles)
        assert (found["mine"].holds, found["last"].holds) == (None, None)


@pytest.mark.parametrize(
    ("kif", "only_hinder"),
    [
        ("", True),
        (
            "(<= (next (bus_was ?b)) (true (at ?w ?b)) (kind ?w bus)) (<= false (does ?v (go ?b)) (true (bus_was ?b)))",
            True,
        ),
        ("(<= (next (stopped ?v)) (stays ?v w1)) (<= false (moves ?v w1 w2) (not (true (stopped ?v))))", True),
        ("(<= (taken ?b) (true (at ?w ?b))) (<= false (moves ?v w1 w2) (not (taken w3)))", False),
        ("(<= (next called) (stays ?w w1)) (<= false (moves ?v w1 w2) (not (true called)))", False),
        ("(<= (legal ?v (go w3)) (true (at ?v w1)) (true (at ?w w0)))", False),
        ("(<= (init alarm) (emergency ?w)) (<= false (does ?v exit) (true alarm))", False),
        ("(<= (next ?f) (true ?f) (does ?w exit))", False),
    ],
)
def test_rules_by_which_one_vehicle_can_help_another_allow_no_proof_by_a_few(tmp_path, kif, only_hinder):
    assert cutoff.vehicles_only_hinder(load(tmp_path, "", kif=kif)[1]) is only_hinder


@pytest.mark.parametrize(
    ("conditions", "count"),
    [
        ("(true (arc w0 w1))", 0),
        ("(moves ?v w0 w1) (not (kind ?v bus))", 1),
        ("(driven w0 w1) (driven w1 w2) (driven w2 w3)", 3),
        ("(true (at ?v w0)) (not (driven w1 w2))", None),
        ("(trails ?v ?w)", None),
    ],
)
def test_a_property_counts_the_vehicles_in_its_helpers_too(tmp_path, conditions, count):
    assert cutoff.vehicles_in_a_violation(load(tmp_path, f"(<= (violated mine) {conditions})")[1], "mine") == count


def test_the_output_says_what_is_covered_and_what_the_road_inherits(tmp_path):
    vehicles = [*BUS_AND_CAR, car("human", "w2", "w4", connected=False)]
    scenario = write_scenario(tmp_path, road=straight_road(5), kif=KEEP_BACK + BEHIND_A_BUS, vehicles=vehicles)
    result = traffic_gdl("prove", scenario)
    assert result.stderr.splitlines() == [
        "Vehicles: bus from w0 to w4",
        "Coming at any time: car from w0 to w4",
        "Not covered: the 1 with no radio, which the game does not know of.",
    ]
    assert result.stdout.splitlines()[-2:] == [
        "The road inherits no_collision, no_swap, no_crossing, priorities_valid, however late vehicles run.",
        "Only of the game, whose ticks a vehicle may not keep to: mine, destinations_reachable, deadlock_free.",
    ]
    found = json.loads(traffic_gdl("prove", scenario, "--json").stdout)
    assert (found["vehicles"], found["played"]) == (2, ["bus", "car"])
    assert [found["properties"][name]["on_the_road"] for name in ("no_swap", "mine")] == [True, False]
