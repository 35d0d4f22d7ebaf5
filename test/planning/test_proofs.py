import json

import pytest
from stories import FOUR_CARS, car, crossing_road, straight_road, traffic_gdl, write_scenario

from traffic_gdl.errors import InputError
from traffic_gdl.gdl import syntax
from traffic_gdl.planning.proofs import prover
from traffic_gdl.planning.proofs.cast import Cast
from traffic_gdl.scenario.scenario import load_scenario

BUILT_IN = ["no_collision", "no_swap", "no_crossing", "priorities_valid", "destinations_reachable", "deadlock_free"]
PAIR = {"road": straight_road(5), "vehicles": [car("a", "w0", "w4"), car("b", "w2", "w4")]}


def findings(folder, properties="", depth=12, **keys):
    scenario = load_scenario(str(write_scenario(folder, **keys)))
    game = prover.with_properties(scenario.setup.game, syntax.parse(properties, "mine.kif"))
    return prover.prove(scenario.setup, game, Cast.of(scenario.setup, game, scenario.entrants()), depth, 120)


def edited(folder, old, new):
    from traffic_gdl import shipped

    text = "\n".join(syntax.gather([shipped.find("rules", "standard")]).values())
    assert old in text
    (folder / "edited.kif").write_text(text.replace(old, new))
    return ["edited.kif"]


def test_standard_is_proven_on_the_irregular_road():
    result = traffic_gdl("prove", "lights", "--json")
    assert {name: each["holds"] for name, each in json.loads(result.stdout)["properties"].items()} == dict.fromkeys(
        BUILT_IN, True
    )
    assert result.returncode == 0


def test_paper_lets_two_cars_swap_and_the_shortest_trace_shows_how(tmp_path):
    result = traffic_gdl(
        "prove",
        write_scenario(tmp_path, rules=["paper"], vehicles=[car("a", "b4", "b1"), car("b", "b5", "b1")]),
        "--json",
    )
    found = json.loads(result.stdout)["properties"]
    assert (result.returncode, found["no_collision"]["holds"], found["no_swap"]["holds"]) == (1, True, False)
    assert found["no_swap"]["trace"] == [
        {"tick": 0, "at": {"a": "b4", "b": "b5"}, "does": {"rta": "addarc b5 b4"}},
        {"tick": 1, "at": {"a": "b4", "b": "b5"}, "does": {"a": "go b5", "b": "go b4"}},
    ]


def test_a_road_alone_is_proven_with_a_car_at_each_way_in(tmp_path):
    found = findings(tmp_path, rules=["paper"])
    assert (found["no_swap"].holds, len(found["no_swap"].trace[0].at)) == (False, 4)


def test_rules_that_lack_a_constraint_let_cars_collide(tmp_path):
    rules = edited(tmp_path, "(<= false (does ?v (go ?b)) (stays ?w ?b) (distinct ?v ?w))", "")
    found = findings(tmp_path, rules=rules, **PAIR)["no_collision"]
    assert (found.holds, found.trace[-1].tick, found.trace[-1].at) == (False, 2, {"a": "w2", "b": "w2"})


def test_giving_way_to_the_right_with_no_tiebreak_deadlocks(tmp_path):
    kif = """
    (right w_in1 s_in1) (right s_in1 e_in1) (right e_in1 n_in1) (right n_in1 w_in1)
    (<= false (moves ?v ?a ?b) (right ?a ?c) (true (at ?w ?c)))
    """
    vehicles = [car(a, f"{a}_in2", f"{b}_out1") for a, b in ("we", "sn", "ew", "ns")]
    found = findings(tmp_path, road=crossing_road(arm=2), kif=kif, vehicles=vehicles)
    assert found["destinations_reachable"].holds is True
    assert found["deadlock_free"].holds is False
    assert [step.at for step in found["deadlock_free"].trace][1:] == [{a: f"{a}_in1" for a in "wsen"}]


def test_cars_that_must_wait_or_move_together_are_not_called_deadlocked(tmp_path):
    waiting = "(init early) (<= false (true early) (does ?v (go ?b)))"
    together = "(<= false (does a (go w1)) (does b stay)) (<= false (does b (go w3)) (does a stay))"
    for kif in (waiting, together):
        assert findings(tmp_path, kif=kif, **PAIR)["deadlock_free"].holds is not False


@pytest.mark.parametrize("keys", [{"closed": [["w3", "w4"]]}, {"kif": "(<= false (does a (go w3)))"}])
def test_a_destination_that_cannot_be_reached_is_refuted(tmp_path, keys):
    found = findings(tmp_path, **PAIR, **keys)["destinations_reachable"]
    assert (found.holds, found.reason) == (False, "a cannot get from w0 to w4, even alone")


def test_a_plan_beyond_the_planners_patience_still_counts_as_reachable(tmp_path):
    steps = " ".join(f"(succ {n} {n + 1})" for n in range(100))
    kif = f"""{steps} (init (step 0)) (<= (next (step ?m)) (true (step ?n)) (succ ?n ?m))
    (<= false (true (step ?n)) (does ?v exit))"""
    found = findings(tmp_path, road=straight_road(2), vehicles=[car("a", "w0", "w1")], kif=kif, depth=1)
    assert found["destinations_reachable"].holds is True


def test_priorities_that_go_both_ways_are_refuted_at_the_start_and_after_a_move(tmp_path):
    both = [{"arc": ["w0", "w1"], "over": ["w1", "w2"]}, {"arc": ["w1", "w2"], "over": ["w0", "w1"]}]
    assert len(findings(tmp_path, road=straight_road(3, priorities=both))["priorities_valid"].trace) == 1
    rules = edited(tmp_path, " (not (true (prio ?c ?d ?a ?b)))", "")
    found = findings(tmp_path, road=straight_road(3, priorities=both[:1]), rules=rules)["priorities_valid"]
    assert [step.does for step in found.trace] == [{"rta": "addprio w1 w2 w0 w1"}, {}]


def test_a_violation_that_needs_a_change_of_priority_is_found(tmp_path):
    road = straight_road(5, priorities=[{"arc": ["w2", "w3"], "over": ["w0", "w1"]}])
    mine = "(<= (violated in_turn) (does a (go w1)) (true (at a w0)) (does b (go w3)) (true (at b w2)))"
    found = findings(tmp_path, mine, road=road, vehicles=PAIR["vehicles"])["in_turn"]
    assert [step.does for step in found.trace] == [{"rta": "delprio w2 w3 w0 w1"}, {"a": "go w1", "b": "go w3"}]


def test_users_properties_are_proven_refuted_or_left_open(tmp_path):
    kif = "(<= false (does ?v (go b21)))"
    mine = "(<= (violated never_b21) (true (at ?v b21))) (<= (violated never_b7) (true (at v3 b7)))"
    found = findings(tmp_path, mine, kif=kif, vehicles=FOUR_CARS)
    assert (found["never_b21"].holds, found["never_b7"].holds, len(found["never_b7"].trace)) == (True, False, 6)


def test_a_search_that_finds_nothing_is_never_a_proof(tmp_path):
    found = findings(tmp_path, "(<= (violated far) (true (at a w4)))", depth=3, **PAIR)["far"]
    assert (found.holds, found.reason) == (None, "not proven by induction, and no violation was found up to tick 3")


def test_a_game_with_endless_states_is_searched_and_not_proven(tmp_path):
    kif = "(init (clock 0)) (<= (next (clock (s ?n))) (true (clock ?n)))"
    assert findings(tmp_path, kif=kif, depth=2, **PAIR)["no_collision"].holds is None


def test_a_property_needs_a_name_of_its_own(tmp_path):
    with pytest.raises(InputError, match=r"mine\.kif:1: 'no_swap' is the name of a built-in property"):
        findings(tmp_path, "(<= (violated no_swap) (true (at a w1)))", **PAIR)
