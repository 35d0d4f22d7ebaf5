"""Advice that fails or returns nonsense costs only time."""

import math
import random

import pytest
from holds import watching_holds
from stories import Run, car, crossing_road, start

from traffic_gdl.manager.advice.forecast import Forecast
from traffic_gdl.manager.advice.resequencer import Resequencer

CROWD = [car(f"{a}{n}", f"{a}_in4", f"{b}_out4", depart=2 * n) for n in range(2) for a, b in ("we", "sn", "es", "nw")]


def drive_the_crowd(tmp_path):
    runner = start(tmp_path, road=crossing_road(4), vehicles=CROWD, time_limit=400)
    with watching_holds(runner):
        runner.run()
    run = Run(tmp_path / "out")
    run.assert_clean()
    return run, runner.manager


def test_advice_that_raises_is_done_without_and_reported_once(tmp_path, monkeypatch):
    monkeypatch.setattr(Forecast, "pace", lambda *_: 1 / 0)
    monkeypatch.setattr(Resequencer, "reversals", lambda *_: [][0])
    run, manager = drive_the_crowd(tmp_path)
    order, pace = sorted(event["reason"] for event in run.events("advice"))
    assert "IndexError" in order
    assert "ZeroDivisionError" in pace
    assert sorted(manager.troubles()) == [order, pace]


@pytest.mark.parametrize("pace", [(math.nan, ""), (-3.0, ""), (math.inf, ""), ("fast", ""), (2.0, None), None])
def test_a_pace_that_is_nonsense_is_not_passed_on(tmp_path, monkeypatch, pace):
    monkeypatch.setattr(Forecast, "pace", lambda *_: pace)
    runner = start(tmp_path, road=crossing_road(1), vehicles=[car("v", "w_in1", "e_out1")])
    runner.run()
    run = Run(tmp_path / "out")
    run.assert_clean()
    assert len(run.events("advice")) == 1
    assert run.summary["mean_delay_s"] < 1


def test_a_pace_of_next_to_nothing_cannot_hold_a_car_for_good(tmp_path, monkeypatch):
    monkeypatch.setattr(Forecast, "pace", lambda *_: (1e-9, ""))
    start(tmp_path, road=crossing_road(1), vehicles=[car("v", "w_in1", "e_out1")], time_limit=60).run()
    run = Run(tmp_path / "out")
    run.assert_clean()
    assert not run.events("withdrawn")


@pytest.mark.parametrize("invents", [False, True])
def test_an_order_that_is_turned_round_at_random_gets_everyone_through(tmp_path, monkeypatch, invents):
    dice, advised = random.Random(1), []

    def at_random(self, traffic):
        zones = [
            ((a, b), frozenset({zone}))
            for a, links in traffic.order.precedences.items()
            for b, precedence in links.items()
            for zone in precedence.second
        ]
        advised.append(frozenset(traffic.order.leaders()))
        nonsense = {("w0", "nobody"): frozenset({7})} if invents and dice.random() < 0.1 else {}
        return dict(dice.sample(zones, min(len(zones), 1))) | nonsense

    monkeypatch.setattr(Resequencer, "reversals", at_random)
    run, _ = drive_the_crowd(tmp_path)
    assert bool(run.events("advice")) == invents
    assert any((b, a) in later for earlier in advised for later in advised for a, b in earlier)
