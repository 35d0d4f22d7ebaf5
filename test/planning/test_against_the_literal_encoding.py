"""On random roads, traffic and extra rules, the quick paths agree with the paper's encoding."""

import random
from collections import Counter
from dataclasses import replace
from itertools import permutations

import pytest

from traffic_gdl import shipped
from traffic_gdl.bench import literal
from traffic_gdl.gdl import syntax, validity
from traffic_gdl.planning import referee
from traffic_gdl.planning.joint.central import find_joint_plan
from traffic_gdl.planning.schedule import Schedule
from traffic_gdl.planning.setup import Setup
from traffic_gdl.planning.single.planner import NoPlanError, find_plan
from traffic_gdl.protocol.plan import Move, Plan, Player
from traffic_gdl.road.graph import Road, hops

HORIZON = 16
EXTRA_RULES = [
    "(<= false (does ?v (go {a})) (true (at ?w {b})))",
    "(<= false (does ?v stay) (true (at ?v {a})) (true (moved ?v))) (<= (next (moved ?v)) (does ?v (go ?b)))",
    "(<= false (does v1 (go {a})))",
    "(<= false (does ?v (go {a})) (does ?w (go {b})))",
    "(<= (next (warm ?b)) (true (at ?v ?b)) (does ?v (go ?c))) (<= false (does ?v (go ?b)) (true (warm ?b)))",
    "(init even) (<= (next even) (not (true even))) (<= false (true even) (does ?v (go {a})))",
    "(<= (legal ?v (go ?b)) (true (at ?v {a})) (edge {a} ?b))",
    "(<= (taken ?b) (true (at ?v ?b))) (<= (legal ?v (go {a})) (true (at ?v ?c)) (edge ?c {a}) (not (taken {b})))",
    "(<= (may_go ?v) (legal ?v (go {a}))) (<= false (may_go ?v) (does ?v (go {b})))",
    "(<= (next gone) (does ?v exit)) (<= false (true gone) (does ?v (go {a})))",
]


def random_situation(dice, vehicles, *, signals=True, extra_rules=EXTRA_RULES):
    places = {f"p{x}{y}": (10.0 * x, 10.0 * y) for x in range(3) for y in range(dice.choice([2, 3]))}
    near = [
        (a, b)
        for a, b in permutations(places, 2)
        if max(abs(p - q) for p, q in zip(places[a], places[b], strict=True)) == 10
    ]
    arcs = dice.sample(near, len(near) * 2 // 5)
    edges = sorted({edge for a, b in arcs + dice.sample(near, 2) for edge in ((a, b), (b, a))})
    priorities = [pair for pair in (dice.sample(arcs, 2) for _ in range(4)) if pair[0][0] != pair[1][0]]
    road = Road(places, tuple(arcs), tuple(edges), tuple(map(tuple, priorities)), 8.0)
    extra = "\n".join(
        rule.format(a=dice.choice(list(places)), b=dice.choice(list(places)))
        for rule in dice.sample(extra_rules, dice.randint(0, 2))
    )
    rules = [*syntax.read(shipped.find("rules", dice.choice(["paper", "standard"]))), *syntax.parse(extra, "extra")]
    light = dice.choice(arcs)
    schedule = (
        Schedule(5, {1: ("delarc", *light), 3: ("addarc", *light)}) if signals and dice.random() < 0.5 else Schedule()
    )
    situation = Setup(road, validity.checked(rules), 1.0, schedule=schedule).first_situation()
    for _ in range(dice.randint(0, 3) * signals):
        situation = situation.advanced()
    for number, start in enumerate(dice.sample(list(places), vehicles)):
        ends = list(hops(start, arcs))[-3:] if dice.random() < 0.9 else list(places)
        situation = situation.joined(Player(f"v{number}", dice.choice(ends), "4.5x1.8"), start)
    return situation


def planned(situation, vehicle):
    try:
        return find_plan(situation, vehicle)
    except NoPlanError:
        return None


def test_the_planners_cost_is_that_of_the_literal_encoding():
    outcomes = Counter()
    for seed in range(40):
        situation = random_situation(random.Random(seed), vehicles=3)
        for vehicle in situation.players:
            solution, expected = planned(situation, vehicle), literal.best_cost(situation, vehicle, HORIZON)
            within = solution and solution.plan.exit <= situation.tick + HORIZON
            assert (solution.cost if within else None) == expected, f"seed {seed}, {vehicle}"
            outcomes[
                "no plan"
                if not solution
                else "waits"
                if solution.plan.exit - situation.tick > len(solution.plan.moves)
                else "direct"
            ] += 1
            if solution:
                assert referee.check(situation, solution.plan) is None, f"seed {seed}, {vehicle}"
                situation = situation.continued(solution.plan)
    assert min(outcomes[kind] for kind in ("no plan", "waits", "direct")) >= 10


def random_plan(dice, situation, vehicle):
    """Mostly along arcs, and ending wherever it ends, so that legal and illegal ones are both common."""
    here, tick, moves = situation.positions[vehicle], situation.tick, []
    for _ in range(dice.randint(0, 4)):
        links = situation.arcs if dice.random() < 0.93 else situation.rulebook.edges
        if onward := [b for a, b in links if a == here]:
            here, tick = dice.choice(onward), tick + dice.choice([0, 0, 0, 1, 2])
            moves.append(Move(tick, here))
            tick += 1
    return Plan(vehicle, tuple(moves), tick + dice.choice([0, 0, 1])), here


def test_the_referee_rejects_exactly_what_the_literal_encoding_rules_out():
    outcomes = Counter()
    for seed in range(60):
        dice = random.Random(f"referee/{seed}")
        situation = random_situation(dice, vehicles=4)
        for vehicle in list(situation.players) * 2:
            if situation.has_plan(vehicle):
                continue
            plan, end = random_plan(dice, situation, vehicle)
            if dice.random() < 0.93:
                situation = replace(
                    situation,
                    players=situation.players | {vehicle: replace(situation.players[vehicle], destination=end)},
                )
            objection = referee.check(situation, plan)
            assert (objection is None) == literal.allows(situation, plan), f"seed {seed}: {plan}: {objection}"
            outcomes["accepted" if objection is None else "constraint" if objection.rule else "illegal"] += 1
            if objection is None:
                situation = situation.continued(plan)
    assert min(outcomes[kind] for kind in ("accepted", "constraint", "illegal")) >= 20


@pytest.mark.parametrize("seed", range(12))
def test_a_joint_plan_that_is_called_optimal_costs_what_the_literal_encoding_says(seed):
    situation = random_situation(random.Random(f"joint/{seed}"), vehicles=3, signals=False)
    situation = replace(situation, players=situation.players | {"v0": replace(situation.players["v0"], emergency=True)})
    expected = literal.best_joint_cost(situation, "v0", 12)
    try:
        solution = find_joint_plan(situation, list(situation.players), budget=60 if expected else 1)
    except NoPlanError:
        assert expected is None
        return
    assert referee.check(solution.applied_to(situation), *solution.plans) is None
    assert (solution.cost, solution.optimal) == (expected, True)
