"""What the solver is spared follows from the rules. Rules that need it get all of it."""

import pytest
from stories import car, straight_road, write_scenario

from traffic_gdl.gdl import syntax, validity
from traffic_gdl.gdl.steady import steady_fluents
from traffic_gdl.planning.offline_planning import plan_offline
from traffic_gdl.planning.rules.sifting import Sieve
from traffic_gdl.scenario.scenario import load_scenario

KEEP = "(role r) (<= (next (f ?x ?y)) (true (f ?x ?y)) (not (does r (drop ?x))))"
CROSS = {
    "version": 1,
    "waypoints": {"w": [-8, 0], "e": [8, 0], "s": [0, -8], "n": [0, 8]},
    "arcs": [["w", "e"], ["s", "n"]],
}


def names(kinds):
    return sorted(kind.name for kind in kinds)


def planned(folder, **keys):
    scenario = load_scenario(str(write_scenario(folder, **keys)))
    return scenario, plan_offline(scenario.setup, scenario.entrants(), 5.0)


@pytest.mark.parametrize(
    ("rules", "verbs", "steady"),
    [
        (KEEP, ["wait"], ["f"]),
        (KEEP, ["drop"], []),
        (KEEP + "(<= (next (f ?x ?x)) (does r (add ?x)))", ["wait"], ["f"]),
        (KEEP + "(<= (next (f ?x ?x)) (does r (add ?x)))", ["add"], []),
        (KEEP + "(<= (next (f ?m ?m)) (does r ?m))", ["wait"], []),
        (KEEP + "(<= (next g) (true (f a ?y)))", ["wait"], ["f"]),
        (KEEP + "(<= (next g) h) (<= h (not (true (f a b))))", ["wait"], ["f"]),
        (KEEP + "(<= (next (old ?f)) (true ?f) (distinct ?f a))", ["wait"], []),
        ("(role r) (<= (next (f ?x ?x)) (true (f ?x ?x)))", ["wait"], []),
        ("(role r) (<= (next (f a ?x)) (true (f a ?x)))", ["wait"], []),
        ("(role r) (<= (next (f ?x ?y)) (true (f ?y ?x)))", ["wait"], []),
        ("(role r) (<= (next f) (true f) (does r wait))", ["wait", "other"], []),
    ],
)
def test_only_what_the_rules_surely_keep_is_steady(rules, verbs, steady):
    game = validity.checked(syntax.parse(rules, "test"))
    assert names(steady_fluents(game, frozenset(verbs))) == steady


def test_a_rule_that_opens_an_arc_when_a_car_arrives_still_does(tmp_path):
    kif = "(<= (next (arc w1 w2)) (true (at ?v w1)))"
    _, outcome = planned(
        tmp_path, road=straight_road(3), closed=[["w1", "w2"]], kif=kif, vehicles=[car("v", "w0", "w2")]
    )
    assert str(outcome.plans["v"]) == "w1 at 0, w2 at 2, exit at 3"


def test_the_shipped_rules_have_their_facts_sifted(tmp_path):
    scenario, _ = planned(tmp_path, vehicles=[])
    assert names(Sieve(scenario.setup.first_situation().rulebook).kinds) == ["brushes", "crosses"]


@pytest.mark.parametrize(
    "kif",
    [
        "(<= (risky ?a ?b) (crosses ?s ?a ?b ?t ?c ?d)) (<= false (moves ?v ?a ?b) (risky ?a ?b))",
        "(<= false (moves ?v ?a ?b) (crosses ?s ?a ?b ?t ?c ?d))",
    ],
)
def test_a_rule_sees_the_crossings_with_moves_that_nobody_makes(tmp_path, kif):
    _, outcome = planned(tmp_path, road=CROSS, kif=kif, vehicles=[car("v", "w", "e")])
    assert "own.kif" in outcome.rejected["v"]
