"""Who goes first, when the ticks no longer say who is really there."""

import math
import random
from itertools import combinations, permutations

import numpy as np
import pytest
from stories import Run, car, crossing_road, drive, run_until, start, write_scenario

from traffic_gdl.manager.advice.order_sensitivity import order_is_free
from traffic_gdl.manager.advice.resequencer import Resequencer
from traffic_gdl.manager.advice.sequencing import MOST_OVERTAKERS, Jobs
from traffic_gdl.scenario.scenario import load_scenario

ROAD = crossing_road(10)


def rolling(name, way, depart, **more):
    return car(name, f"{way[0]}_in10", f"{way[1]}_out10", **{"depart": depart, "speed": 8} | more)


def passing_order(run):
    middles = {name: min(track, key=lambda at: math.hypot(at["x"], at["y"])) for name, track in run.tracks.items()}
    return sorted(middles, key=lambda name: middles[name]["time"])


LATE = [rolling("tractor", "we", 1, top_speed=4, speed=4, kind="tractor"), rolling("car", "sn", 5)]


def test_a_newcomer_takes_a_gap_before_a_vehicle_that_is_behind_its_plan(tmp_path):
    run = drive(tmp_path, road=ROAD, vehicles=LATE)
    run.assert_clean()
    assert [event["vehicle"] for event in run.events("accepted")] == ["tractor", "car"]
    assert passing_order(run) == ["car", "tractor"]
    assert min(sample["speed"] for sample in run.tracks["tractor"] if sample["time"] > 4) > 3.9


REMEMBERS = "(<= (next (came ?v)) (does ?v (go ?b))) (<= false (true (came ?v)) (kind ?v tram))"
GIVES_WAY = "(<= false (does ?v (go se)) (true (at ?w w_in1)) (kind ?w tractor) (distinct ?v ?w))"
OUTRANKS = "(<= (outranks ?v ?w) (kind ?v tractor) (kind ?w car))"


@pytest.mark.parametrize("kif", [REMEMBERS, GIVES_WAY, OUTRANKS], ids=["remembers", "gives way", "outranks"])
def test_where_a_rule_may_mind_the_ticks_alone_decide(tmp_path, kif):
    run = drive(tmp_path, road=ROAD, vehicles=LATE, kif=kif)
    run.assert_clean()
    assert passing_order(run) == ["tractor", "car"]


@pytest.mark.parametrize(
    ("kif", "free"),
    [
        ("(<= false (does ?v (go se)) (kind ?v tram))", True),
        ("(<= false (moves ?v s_in1 se) (true (at ?v s_in1)) (not (true (arc se ne))))", True),
        ("(<= false (driven s_in1 se) (does rta (delarc se ne)))", True),
        ("(<= false (driven s_in1 se) (driven w_in1 sw))", False),
        ("(<= (near ?a) (stays ?w ?a)) (<= false (does ?v (go se)) (near w_in1))", False),
        ("(<= false (trails ?v ?w) (kind ?v tram))", False),
        (REMEMBERS, False),
    ],
)
def test_only_rules_about_one_vehicle_leave_the_order_free(tmp_path, kif, free):
    scenario = load_scenario(str(write_scenario(tmp_path, road=ROAD, vehicles=LATE, kif=kif)))
    assert order_is_free(scenario.setup.game) == free


WAYS = ["we", "sn", "ew", "ns"]
BUSY = [rolling(f"{way}{n}", way, 3 * n + turn / 2) for n in range(4) for turn, way in enumerate(WAYS)]


def test_oncoming_cars_are_brought_to_cross_together_and_all_wait_less(tmp_path, monkeypatch):
    marshalled = drive(tmp_path / "marshalled", road=ROAD, vehicles=BUSY)
    monkeypatch.setattr(Resequencer, "reversals", lambda self, traffic: {})
    in_turn = drive(tmp_path / "in_turn", road=ROAD, vehicles=BUSY)
    marshalled.assert_clean()
    assert marshalled.summary["mean_delay_s"] < in_turn.summary["mean_delay_s"] - 0.5


def test_a_restarted_manager_keeps_the_order_that_it_had_come_to(tmp_path):
    runner = start(tmp_path, road=ROAD, vehicles=LATE, events=[{"at": 7, "restart": "manager", "for": 0.3}])
    run_until(runner, 6.9)
    before = runner.manager
    run_until(runner, 7.5)
    assert runner.manager is not before
    assert runner.manager.traffic.order.leaders() == before.traffic.order.leaders() == [("car", "tractor")]
    runner.run()
    Run(tmp_path / "out").assert_clean()


def test_the_order_takes_no_change_at_a_place_that_is_held(tmp_path):
    runner = start(tmp_path, road=ROAD, vehicles=[rolling("a", "we", 0), rolling("b", "sn", 3)])
    run_until(runner, 4)
    zone = {("a", "b"): frozenset({0})}
    reversed_once = runner.manager.traffic.order.reversed_in(zone)
    assert reversed_once.leaders() == [("b", "a")]
    assert reversed_once.reversed_in(zone).leaders() == [("a", "b")]
    run_until(runner, 10)
    assert runner.manager.traffic.order.reversed_in(zone) is None
    assert runner.manager.traffic.order.leaders() == [("a", "b")]


def random_jobs(dice, count):
    ready = np.array([dice.uniform(0, 4) for _ in range(count)])
    gaps = np.full((count, count), -math.inf)
    for pair in combinations(range(count), 2):
        if dice.random() < 0.7:
            gaps[pair], gaps[pair[::-1]] = dice.uniform(1.5, 2.5), dice.uniform(1.5, 2.5)
    gaps[0, 1] = 2.0
    return Jobs(ready, ready, np.zeros(count, dtype=int), gaps, [(0, 1)])


def links_of(jobs, sequence):
    return [pair for pair in combinations(sequence, 2) if math.isfinite(jobs.gaps[pair])]


def test_the_search_comes_near_to_the_best_of_all_sequences():
    found = best = 0
    for seed in range(25):
        jobs = random_jobs(random.Random(seed), 5)
        sequence = jobs.best_sequence().argsort().tolist()
        assert sequence.index(0) < sequence.index(1)
        found += jobs.cost(links_of(jobs, sequence))
        best += min(jobs.cost(links_of(jobs, each)) for each in permutations(range(5)) if each.index(0) < each.index(1))
    assert best <= found < 1.02 * best < 1000


@pytest.mark.parametrize("already", [0, 1, MOST_OVERTAKERS])
def test_a_job_that_holds_everyone_up_is_overtaken_only_so_often(already):
    ready, gaps = np.arange(8) / 10, np.full((8, 8), 0.1)
    gaps[0] = 30.0
    jobs = Jobs(ready, ready, np.array([already] + [0] * 7), gaps, [])
    assert jobs.best_sequence()[0] == MOST_OVERTAKERS - already


def test_a_choice_at_one_junction_binds_the_next():
    """Jobs 0 and 1 are one vehicle's, and 2 and 3 another's. They merge, and the second could not then overtake."""
    gaps = np.full((4, 4), -math.inf)
    gaps[0, 1], gaps[2, 3] = 9.0, 1.0
    gaps[0, 2] = gaps[2, 0] = gaps[1, 3] = gaps[3, 1] = 2.0
    ready = np.array([0.0, 9.0, 1.0, 2.0])
    implied = [((0, 2), (1, 3)), ((2, 0), (3, 1))]
    positions = Jobs(ready, ready, np.zeros(4, dtype=int), gaps, [(0, 1), (2, 3)], implied).best_sequence()
    assert positions[2] < positions[0]
    assert positions[3] < positions[1]
