"""Getting one's turn rolling, and taking a gap."""

import math
from collections import deque

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from stories import Run, car, crossing_road, drive, shared, start, straight_road

from traffic_gdl.manager.advice.forecast import Forecast
from traffic_gdl.manager.advice.pacing import Progress, Turn
from traffic_gdl.road.body import REACTION, Limits
from traffic_gdl.road.path import Path
from traffic_gdl.simulation.car import Car

ROAD = crossing_road(10)


def rolling(name, way, depart):
    return car(name, f"{way[0]}_in10", f"{way[1]}_out10", depart=depart, speed=8)


def at_the_middle(run, name):
    return min(run.tracks[name], key=lambda sample: math.hypot(sample["x"], sample["y"]))


@given(distance=st.floats(25, 100), seconds=st.floats(4, 12))
def test_holding_the_pace_and_then_speeding_up_makes_the_turn(distance, seconds):
    path = Path(np.arange(600)[:, None] * (0.25, 0, 0), 0.25, np.full(600, 14.0))
    pose, stopping = round(distance / 0.25) + 40, Limits().stopping_distance(8.0, REACTION)
    distance = (pose - 1) * 0.25 - stopping
    pace = Turn(path, pose, seconds, 8.0, Limits(), crawl=0.1).pace(Progress(0.0, 8.0, 0.0), 0.0)
    if distance >= 8.0 * seconds:
        assert pace == math.inf
    elif distance / seconds > 4:
        assert pace * seconds + (8.0 - pace) ** 2 / (2 * Limits().acceleration) == pytest.approx(distance)


def test_a_paced_car_gets_its_turn_rolling_and_is_through_sooner(tmp_path, monkeypatch):
    vehicles = [rolling("a", "wn", 1), rolling("b", "sn", 1.4), rolling("last", "ew", 3)]
    paced = drive(tmp_path / "paced", road=ROAD, vehicles=vehicles)
    monkeypatch.setattr(Forecast, "pace", lambda self, traffic, vehicle: (0.0, ""))
    unpaced = drive(tmp_path / "unpaced", road=ROAD, vehicles=vehicles)
    paced.assert_clean()
    assert min(sample["speed"] for sample in paced.tracks["last"]) > 1
    assert min(sample["speed"] for sample in unpaced.tracks["last"]) < 0.1
    assert at_the_middle(paced, "last")["time"] < at_the_middle(unpaced, "last")["time"]


def test_two_cars_that_each_go_first_somewhere_do_not_dawdle_for_each_other(tmp_path):
    """On this map two oncoming cars meet twice. Paced for the second place, each would hold the other at the first."""
    pytest.importorskip("sumolib")
    road = str(shared("data/maps/sumo/cologne1.net.xml"))
    run = drive(tmp_path, road=road, traffic={"per_hour": 900, "duration": 35})
    run.assert_clean()
    assert max(arrival["delay_s"] for arrival in run.summary["arrivals"]) < 25


def test_a_car_behind_one_with_no_plan_is_told_at_once(tmp_path, monkeypatch):
    monkeypatch.setattr("traffic_gdl.planning.single.planner._search", lambda *_: pytest.fail("it searched"))
    vehicles = [car("behind", "w0", "w5"), car("stuck", "w2", "w5", plan={0: "w3", 1: "w4", 2: "w5"})]
    events = [{"at": 0, "stall": "stuck"}]
    runner = start(
        tmp_path,
        road=straight_road(6),
        vehicles=[vehicles[0] | {"depart": 5}, vehicles[1]],
        events=events,
        time_limit=7,
    )
    runner.run()
    assert "with stuck" in Run(tmp_path / "out").events("rejected", "behind")[0]["reason"]


def test_wheels_that_lag_still_get_normal_braking(tmp_path, monkeypatch):
    command, late = Car.command, deque(maxlen=3)

    def lagging(self, message, now):
        late.append(message)
        command(self, late[0], now)

    monkeypatch.setattr(Car, "command", lagging)
    run = drive(
        tmp_path, road=straight_road(), vehicles=[car("v", "w0", "w15")], events=[{"at": 5, "harsh": "v", "for": 3}]
    )
    slowed = next(sample["time"] for sample in run.tracks["v"] if sample["time"] > 5 and sample["speed"] < 3.5)
    assert slowed - 5 < (8 - 3.5) / 4.5 + 0.4
