"""Local rules are looked up in tables. That has to change nothing but the time."""

import random
from collections import Counter
from dataclasses import replace

import pytest
from stories import car, crossing_road, straight_road, write_scenario
from test_against_the_literal_encoding import EXTRA_RULES, planned, random_plan, random_situation

from traffic_gdl import api, shipped
from traffic_gdl.gdl import solver, states, syntax, validity
from traffic_gdl.gdl.game import NEXT
from traffic_gdl.gdl.solver import Solver
from traffic_gdl.planning import referee
from traffic_gdl.planning.rules import timetable
from traffic_gdl.planning.rules.locality import locality
from traffic_gdl.planning.schedule import Schedule
from traffic_gdl.planning.single.planner import find_plan
from traffic_gdl.protocol.plan import Move, Plan
from traffic_gdl.scenario.scenario import load_scenario

LOCAL_RULES = [
    "(<= false (does ?v (go {a})) (true (at ?w {b})))",
    "(<= false (does ?v (go {a})) (does ?w (go {b})))",
    "(<= false (stays ?v {a}) (kind ?v bus))",
    "(<= false (does ?v (go ?b)) (true (at ?w ?b)) (kind ?w bus) (not (kind ?v bus)))",
    "(<= false (moves ?v ?a ?b) (true (at ?w ?c)) (edge ?b ?c) (emergency ?w) (not (stays ?w ?c)) (distinct ?v ?w))",
    "(<= false (does ?v exit) (true (at ?v ?a)) (edge ?a ?b) (stays ?w ?b))",
    "(<= false (driven ?a {a}) (not (true (arc {a} ?a))))",
    "(<= (legal ?v (go ?b)) (true (at ?v {a})) (edge {a} ?b) (kind ?v bus))",
    "(<= (legal ?v exit) (true (at ?v {a})) (emergency ?v))",
    "(<= (near ?v ?w) (true (at ?v ?a)) (edge ?a {a}) (does ?w (go {a}))) (<= false (near ?v ?w) (stays ?v ?c))",
]


def game_with(kif, rules="standard"):
    return validity.checked([*syntax.read(shipped.find("rules", rules)), *syntax.parse(kif, "extra")])


def situation_in(folder, **keys):
    scenario = load_scenario(str(write_scenario(folder, **keys)))
    situation = scenario.setup.first_situation()
    for entrant in scenario.entrants():
        situation = situation.joined(entrant.player, entrant.start)
    return situation


@pytest.mark.parametrize(
    ("kif", "tabulated"),
    [
        *((rule.format(a="a", b="b"), "all") for rule in LOCAL_RULES),
        ("", "all"),
        ("(<= false (does rta (addarc a b)) (true (arc b a)))", "all"),
        ("(<= (kind ?v heavy) (size ?v big)) (<= false (kind ?v heavy) (does ?v (go a)))", "all"),
        # Three vehicles, nobody at all, a memory, a clock, a name, the authority's move, and any two anywhere:
        ("(<= false (follows ?v ?w) (follows ?w ?x))", "some"),
        ("(<= (taken ?b) (true (at ?v ?b))) (<= false (does ?v (go a)) (not (taken b)))", "some"),
        ("(<= (next (moved ?v)) (does ?v (go ?b))) (<= false (stays ?v a) (true (moved ?v)))", "some"),
        ("(<= (next even) (not (true even))) (<= false (true even) (does ?v (go a)))", "some"),
        ("(<= false (does mayor (go a)))", "some"),
        ("(<= false (does rta (delarc ?a ?b)) (true (at ?v ?a)))", "some"),
        ("(<= false (does ?v (go ?b)) (stays ?w ?a) (emergency ?w))", "some"),
        # The other could be the authority, or a vehicle that has exited:
        ("(<= false (does ?v (go a)) (role ?w) (not (does ?w stay)) (distinct ?v ?w))", "some"),
        ("(<= false (does ?v (go a)) (does ?w stay))", "some"),
        # A steady fluent that names vehicles, and a fact about one that depends on another:
        (
            "(<= (init (pass ?v)) (kind ?v bus)) (<= (next (pass ?v)) (true (pass ?v)))"
            " (<= false (does ?v (go a)) (not (true (pass ?v))))",
            "some",
        ),
        ("(<= (kind ?v escort) (role ?v) (emergency ?w)) (<= false (kind ?v escort) (does ?v (go a)))", "some"),
        # Not quite a ring:
        ("(<= (trails ?v ?w) (stays ?v a) (stays ?w b))", "some"),
        ("(<= false (follows ?v ?w) (trails ?w ?x))", "some"),
        ("(<= (taken ?b) (true (at ?v ?b))) (<= (legal ?v (go a)) (true (at ?v c)) (not (taken b)))", "none"),
        ("(<= (legal rta (delarc a b)) (true (at ?v a)))", "none"),
        ("(<= (legal ?v stay) (true (at ?v a)))", "none"),
        ("(<= (next (at ?v a)) (does ?v exit))", "none"),
        ("(<= (next (arc a b)) (true (at ?v a)))", "none"),
    ],
)
def test_only_rules_that_are_surely_local_are_tabulated(kif, tabulated):
    local = locality(game_with(kif))
    assert ("none" if local is None else "all" if local.is_whole else "some") == tabulated


def dense_situation(dice, rules):
    """With buses and emergency vehicles, and at times a change of priority on the schedule."""
    situation = random_situation(dice, vehicles=5, extra_rules=rules)
    players = {
        name: replace(player, kind=dice.choice(["car", "bus"]), emergency=dice.random() < 0.2)
        for name, player in situation.players.items()
    }
    priorities = sorted(fluent[1:] for fluent in situation.state if fluent[0] == "prio")
    if priorities and not situation.schedule.has_actions:
        situation = replace(situation, schedule=Schedule(once={situation.tick + 1: ("delprio", *priorities[0])}))
    return replace(situation, players=players)


def by_the_solver(monkeypatch, ask, *given):
    with monkeypatch.context() as patch:
        patch.setattr(timetable, "tables_for", lambda rulebook: None)
        return ask(*given)


def test_the_tables_give_the_solvers_costs_and_verdicts(monkeypatch):
    outcomes = Counter()
    for seed in range(24):
        dice = random.Random(f"tables/{seed}")
        situation = dense_situation(dice, LOCAL_RULES)
        assert timetable.Timetable.of(situation, (), 1).tables.local.is_whole
        for vehicle in situation.players:
            plan, end = random_plan(dice, situation, vehicle)
            aimed = replace(situation.players[vehicle], destination=end)
            given = replace(situation, players=situation.players | {vehicle: aimed})
            objection, expected = referee.check(given, plan), by_the_solver(monkeypatch, referee.check, given, plan)
            assert objection == expected, f"seed {seed}: {plan}"
            outcomes["accepted" if objection is None else "constraint" if objection.rule else "illegal"] += 1
            # A plan that is left to stand breaks the rules at times, as one does when the world departs from it.
            if dice.random() < 0.4:
                situation = given.continued(plan)
            elif solution := planned(given, vehicle):
                assert solution.cost == by_the_solver(monkeypatch, planned, given, vehicle).cost, f"seed {seed}"
                outcomes["waits" if solution.plan.exit - given.tick > len(solution.plan.moves) else "direct"] += 1
                situation = given.continued(solution.plan)
            else:
                assert by_the_solver(monkeypatch, planned, given, vehicle) is None, f"seed {seed}"
    assert min(outcomes[kind] for kind in ("accepted", "constraint", "illegal", "waits", "direct")) >= 3, outcomes


def test_a_tick_leads_to_the_state_that_the_rules_give():
    for seed in range(15):
        dice = random.Random(f"advance/{seed}")
        situation = dense_situation(dice, EXTRA_RULES)
        situation = situation.continued(
            *(random_plan(dice, situation, name)[0] for name in list(situation.players)[1:])
        )
        for _ in range(5):
            moves = {"rta": situation.schedule.at(situation.tick)}
            for name, player in situation.players.items():
                moves[player.role] = situation.plans.get(name, Plan(name)).actions().get(situation.tick, "stay")
            (expected,) = states.ask(situation.rulebook.game, [NEXT], [(situation.state, moves)], situation.facts(NEXT))
            situation = situation.advanced()
            assert situation.state == {atom[1] for atom in expected}, f"seed {seed}"


def test_the_last_car_does_not_close_a_ring_and_needs_no_solver_to_know(tmp_path, monkeypatch):
    road = crossing_road(1)
    road["arcs"] += [["sw", "w_out1"], ["w_out1", "sw"]]
    cars = [car("a", "se", "ne"), car("b", "ne", "nw"), car("c", "nw", "sw"), car("d", "sw", "se")]
    situation = situation_in(tmp_path, road=road, vehicles=cars)
    situation = situation.continued(*(Plan(each["id"], (Move(2, each["destination"]),), 3) for each in cars[:3]))
    assert "A ring of vehicles" in referee.check(situation, Plan("d", (Move(2, "se"),), 3)).reason
    monkeypatch.setattr(solver.Solver, "__init__", None)
    assert str(find_plan(situation, "d").plan) == "w_out1 at 0, sw at 3, se at 4, exit at 5"


def test_going_to_where_one_stands_is_not_staying(tmp_path):
    situation = situation_in(tmp_path, road=straight_road(2), vehicles=[car("v", "w0", "w1")])
    assert (
        "'go w0' is not a legal move" in referee.check(situation, Plan("v", (Move(0, "w0"), Move(1, "w1")), 2)).reason
    )


def test_a_rule_about_one_named_vehicle_binds_just_that_one(tmp_path):
    kif = "(slow mayor) (<= false (slow ?v) (moves ?v w1 w2) (true (at ?w w3)))"
    for name, exit_tick in (("mayor", 6), ("anyone", 2)):
        cars = [car(name, "w0", "w2"), car("ahead", "w3", "w3")]
        situation = situation_in(tmp_path, road=straight_road(4), kif=kif, vehicles=cars).continued(
            Plan("ahead", (), 4)
        )
        assert find_plan(situation, name).plan.exit == exit_tick


def test_the_work_for_the_tables_grows_with_the_map_and_not_with_its_square(tmp_path, monkeypatch):
    stages = []

    class Counting(Solver):
        def consequences(self):
            stages[-1] += sum(atom.symbol.name == "_stage" for atom in self.control.symbolic_atoms)
            return super().consequences()

    monkeypatch.setattr("traffic_gdl.planning.rules.crowd.Solver", Counting)
    for length in (20, 80):
        stages.append(0)
        scenario = write_scenario(tmp_path, road=straight_road(length), vehicles=[car("v", "w0", "w3")])
        assert api.plan(api.load_scenario(scenario)).ok
    assert 0 < stages[1] < 4.5 * stages[0]
