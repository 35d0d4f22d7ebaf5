"""The paper's worked examples, and what the referee says."""

import json

import pytest
from stories import FOUR_CARS, car, shared, straight_road, traffic_gdl, write_scenario

from traffic_gdl import shipped
from traffic_gdl.gdl import syntax
from traffic_gdl.planning import referee
from traffic_gdl.planning.offline_planning import plan_offline
from traffic_gdl.protocol.plan import Move, Plan, Player
from traffic_gdl.scenario.scenario import load_scenario

PAPERS_PLAN = {"moves": {"0": "b13", "1": "b14", "4": "b15", "6": "b9", "7": "b8", "8": "b7"}, "exit": 9}


def outcome(folder, budget=60, **keys):
    scenario = load_scenario(str(write_scenario(folder, **keys)))
    return plan_offline(scenario.setup, scenario.entrants(), budget)


def route(plan):
    return [move.waypoint for move in plan.moves]


@pytest.mark.parametrize("source", ["shipped", "shared"])
def test_v4_gets_the_papers_plan(source):
    result = traffic_gdl("plan", "lights" if source == "shipped" else shared("scenarios/lights.yaml"), "--json")
    found = json.loads(result.stdout)
    assert (result.returncode, found["plans"]["v4"], found["rejected"]) == (0, PAPERS_PLAN, {})
    assert (found["cost"], found["optimal"]) == ([9, 6, 26], True)


def test_the_police_car_gets_the_papers_optimum_and_the_arcs_close_again():
    found = json.loads(traffic_gdl("plan", "emergency", "--json").stdout)
    assert (found["cost"], found["optimal"]) == ([4, 4, 20, 15], True)
    assert {name: plan["exit"] for name, plan in found["plans"].items()} == {"v1": 4, "v2": 4, "v3": 8, "v4": 8}
    opened, closed = (
        {action[7:] for action in found["rta"].values() if action.startswith(verb)} for verb in ("add", "del")
    )
    assert opened == closed
    assert len(opened) == 4


def test_an_unauthorised_claim_opens_nothing(tmp_path):
    result = traffic_gdl("plan", write_scenario(tmp_path, vehicles=[car("v", "b4", "b18", emergency=True)]), "--json")
    assert "v is not authorised" in result.stderr
    assert (json.loads(result.stdout)["rta"], json.loads(result.stdout)["plans"]["v"]["exit"]) == ({}, 5)


def test_a_users_constraint_changes_the_plan(tmp_path):
    vehicles, kif = [car("v", "b22", "b7")], "(<= false (does ?v (go B9)) (true (at ?v b15)))"
    assert route(outcome(tmp_path, vehicles=vehicles).plans["v"]) == ["b20", "b15", "b9", "b8", "b7"]
    assert route(outcome(tmp_path, vehicles=vehicles, kif=kif).plans["v"]) == ["b20", "b15", "b16", "b9", "b8", "b7"]


def test_standard_has_every_rule_of_paper():
    paper, standard = (
        [str(rule) for rule in syntax.read(shipped.find("rules", name))] for name in ("paper", "standard")
    )
    assert standard[: len(paper)] == paper
    assert sum(rule.startswith("(<= false") for rule in paper) == 3


SQUARE = {
    "version": 1,
    "waypoints": {"a": [0, 0], "b": [10, 0], "c": [10, 10], "d": [0, 10], "e": [5, 6]},
    "arcs": [["a", "b"], ["b", "c"], ["c", "d"], ["d", "a"], ["b", "a"], ["a", "c"], ["b", "d"], ["e", "d"]],
}


@pytest.mark.parametrize(
    ("moves", "rule"),
    [
        (["ab", "ba"], "may not swap places head-on"),
        (["ac", "bd"], "their bodies cross"),
        (["ab", "bc", "cd", "da"], "A ring of vehicles"),
        (["ac", "ee"], "through the body of one that stays"),
    ],
)
def test_standard_forbids_what_bodies_cannot_do_and_paper_does_not(tmp_path, moves, rule):
    vehicles = [car(f"v{a}", a, b) for a, b in moves]
    plans = [Plan(f"v{a}", (Move(0, b),) * (a != b), 1) for a, b in moves]
    for rules in ("paper", "standard"):
        scenario = load_scenario(str(write_scenario(tmp_path, road=SQUARE, rules=[rules], vehicles=vehicles)))
        situation = scenario.setup.first_situation()
        for entrant in scenario.entrants():
            situation = situation.joined(entrant.player, entrant.start)
        objection = referee.check(situation, *plans)
        assert (objection is None) == (rules == "paper")
    assert rule in objection.reason
    assert objection.other in {vehicle["id"] for vehicle in vehicles[1:]}
    line = int(objection.rule.removeprefix("standard.kif:"))
    assert rule in shipped.find("rules", "standard").read_text().splitlines()[line - 2]


def test_a_car_that_ignores_priority_is_told_the_rule_and_the_other_car(tmp_path):
    vehicles = [car("main", "b15", "b9", plan={0: "b9"}), car("side", "b6", "b16", plan={0: "b16"})]
    reason = outcome(tmp_path, rules=["paper"], vehicles=vehicles).rejected["side"]
    assert reason.startswith("at tick 0, with main: A vehicle gives way to one that takes an arc of higher priority.")


def test_a_car_with_no_way_is_told_why_and_the_status_is_1(tmp_path):
    result = traffic_gdl("plan", write_scenario(tmp_path, closed=[["b8", "b7"]], vehicles=[car("v", "b9", "b7")]))
    assert result.returncode == 1
    assert "v has no plan" in result.stdout
    assert "no open arcs lead there from b9" in result.stdout


def test_a_long_red_light_is_waited_out(tmp_path):
    found = outcome(
        tmp_path,
        road=straight_road(3),
        closed=[["w1", "w2"]],
        rta={"actions": {150: "addarc w1 w2"}},
        vehicles=[car("v", "w0", "w2")],
    )
    assert found.plans["v"] == Plan("v", (Move(0, "w1"), Move(151, "w2")), 152)


def test_cars_from_one_waypoint_take_turns(tmp_path):
    vehicles = [car("a", "w0", "w3"), car("b", "w0", "w3"), car("c", "w0", "w3", depart=12.5)]
    assert [plan.exit for plan in outcome(tmp_path, road=straight_road(4), vehicles=vehicles).plans.values()] == [
        3,
        4,
        13,
    ]


@pytest.mark.parametrize(("rules", "first"), [(["standard"], "car"), (["standard", "buses_first"], "bus")])
def test_the_rule_file_says_who_is_served_first(tmp_path, rules, first):
    vehicles = [car("car", "b5", "b1"), car("bus", "b9", "b1", kind="bus")]
    assert outcome(tmp_path, rules=rules, vehicles=vehicles).plans[first].exit == 4


@pytest.mark.parametrize(
    ("plan", "reason"),
    [
        (Plan("v", (Move(0, "w1"),)), "the plan never exits"),
        (Plan("v", (Move(1, "w1"), Move(1, "w2")), 2), "do not rise"),
        (Plan("v", (Move(-1, "w1"),), 2), "tick 0 is the first that is still open"),
        (Plan("v", (Move(0, "w1). a. b(c"),), 2), "the road has no waypoint"),
        (Plan("v", (Move(0, "w1"),) * 10**6, 10**6), "longer than the limit of 1000 ticks"),
        (Plan("v", (Move(0, "w1"),), 1), "at tick 1, 'exit' is not a legal move for v"),
        (Plan("other", (), 0), "other is not waiting for a plan"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_malformed_plan_is_rejected_with_a_reason(tmp_path, plan, reason):
    scenario = load_scenario(str(write_scenario(tmp_path, road=straight_road(3), vehicles=[car("v", "w0", "w2")])))
    situation = scenario.setup.first_situation().joined(scenario.entrants()[0].player, "w0")
    assert reason in referee.check(situation, plan).reason


def test_forgetting_a_vehicle_keeps_what_only_shares_its_name(tmp_path):
    kif = "(init (step 1)) (<= (next (step ?n)) (true (step ?n))) (<= (init (new ?v)) (vehicle ?v))"
    scenario = load_scenario(str(write_scenario(tmp_path, kif=kif, vehicles=[car("1", "b4", "b18")])))
    empty = scenario.setup.first_situation()
    joined = empty.joined(scenario.entrants()[0].player, "b4")
    assert joined.state - empty.state == {("at", "1", "b4"), ("new", "1")}
    assert joined.without("1").state == empty.state


def test_a_role_is_used_again_unless_the_rules_name_the_vehicle(tmp_path):
    scenario = load_scenario(str(write_scenario(tmp_path, kif="(vip Mayor) (vip vehicle2)")))
    situation = scenario.setup.first_situation()
    for name, start in (("a", "b1"), ("MAYOR", "b2"), ("b", "b3")):
        situation = situation.joined(Player(name, "b7", "4.5x1.8"), start)
    situation = situation.without("a").joined(Player("c", "b7", "4.5x1.8"), "b4")
    assert situation.names == {"rta": "rta", "mayor": "MAYOR", "vehicle3": "b", "vehicle1": "c"}
    assert situation.positions == {"MAYOR": "b2", "b": "b3", "c": "b4"}


def test_a_joint_plan_out_of_time_says_that_it_is_not_proven(tmp_path, monkeypatch):
    from traffic_gdl.gdl.solver import Solver

    solve = Solver.solve

    def slow_proof(self, assumptions=(), *, good_enough=(), conflicts=None):
        if good_enough:
            raise self._deadline.missed()
        return solve(self, assumptions)

    monkeypatch.setattr(Solver, "solve", slow_proof)
    found = outcome(tmp_path, authorised=["v"], vehicles=[car("v", "b4", "b18", emergency=True)])
    assert (found.plans["v"].exit, found.optimal) == (4, False)


def test_who_is_served_first_may_depend_on_where_they_are(tmp_path):
    (tmp_path / "east_first.kif").write_text("(<= (outranks ?v ?w) (true (at ?v b11)) (true (at ?w b4)))")
    scenario = load_scenario(str(write_scenario(tmp_path, rules=["standard", "east_first.kif"], vehicles=FOUR_CARS)))
    situation = scenario.setup.first_situation()
    for entrant in scenario.entrants():
        situation = situation.joined(entrant.player, entrant.start)
    assert situation.serving_order(["v1", "v2"]) == ["v2", "v1"]
    assert situation.serving_order(["v1", "v3"]) == ["v1", "v3"]
