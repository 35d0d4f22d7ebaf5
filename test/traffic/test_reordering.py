"""Who goes first, when the ticks no longer say who is really there."""

import math
import random
from itertools import combinations, permutations

import numpy as np
import pytest
from stories import Run, car, crossing_road, drive, run_until, start

from traffic_gdl import shipped
from traffic_gdl.gdl import syntax
from traffic_gdl.manager.advice.resequencer import Resequencer
from traffic_gdl.manager.advice.sequencing import Jobs
from traffic_gdl.manager.settings import ManagerSettings
from traffic_gdl.simulation import runner as runners

MOST_OVERTAKERS = Jobs.most_overtakers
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


FOLLOWS_NO_CAR = """(<= (next (crossed ?k)) (does ?v (go se)) (kind ?v ?k)) (<= (next (crossed ?k)) (true (crossed ?k)))
(<= false (does ?v (go se)) (kind ?v tractor) (true (crossed car)))"""
OUTRANKS = "(<= (outranks ?v ?w) (kind ?v tractor) (kind ?w car))"


@pytest.mark.parametrize("kif", [FOLLOWS_NO_CAR, OUTRANKS], ids=["a constraint", "a rank"])
def test_two_keep_their_order_if_a_rule_minds_it(tmp_path, kif):
    run = drive(tmp_path, road=ROAD, vehicles=LATE, kif=kif)
    run.assert_clean()
    assert passing_order(run) == ["tractor", "car"]
    assert not run.events("withdrawn")


@pytest.mark.parametrize("kif", [FOLLOWS_NO_CAR, OUTRANKS], ids=["a constraint", "a rank"])
def test_the_same_rule_about_other_vehicles_leaves_them_free(tmp_path, kif):
    run = drive(tmp_path, road=ROAD, vehicles=LATE, kif=kif.replace("tractor", "tram"))
    run.assert_clean()
    assert passing_order(run) == ["car", "tractor"]


def test_the_standard_rules_in_other_words_are_driven_alike(tmp_path):
    text = "\n".join(syntax.gather([shipped.find("rules", "standard")]).values())
    for old, new in {"?v": "?me", "?b": "?to", "(moves": "(drives", "(trails": "(tails", "(swept": "(covers"}.items():
        text = text.replace(old, new)
    text = text.replace("(driven ?a ?to) (driven ?to ?a)", "(drives ?x ?to ?a) (drives ?y ?a ?to)")
    respelt = drive(tmp_path / "respelt", road=ROAD, vehicles=BUSY, kif=text, rules=[])
    assert respelt.tracks == drive(tmp_path / "standard", road=ROAD, vehicles=BUSY).tracks


def test_a_parameter_limits_the_overtaking(tmp_path, monkeypatch):
    free = drive(tmp_path / "free", road=ROAD, vehicles=BUSY)
    monkeypatch.setattr(runners, "ManagerSettings", lambda: ManagerSettings(most_overtakers=0))
    strict = drive(tmp_path / "strict", road=ROAD, vehicles=BUSY)
    assert strict.summary["mean_delay_s"] > free.summary["mean_delay_s"] + 0.5


@pytest.mark.parametrize("keeps_clear", [True, False])
def test_a_parameter_lets_vehicles_wait_inside_a_junction(tmp_path, monkeypatch, keeps_clear):
    monkeypatch.setattr(runners, "ManagerSettings", lambda: ManagerSettings(keep_junctions_clear=keeps_clear))
    vehicles = [car("slow", "e_out1", "e_out4", top_speed=0.3, acceleration=0.1), car("next", "w_in3", "e_out4")]
    run = drive(tmp_path, road=ROAD, vehicles=vehicles, time_limit=12)
    assert (run.tracks["next"][-1]["x"] < -10) == keeps_clear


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
