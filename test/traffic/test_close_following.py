"""Space that a vehicle is sure to leave is granted to the next, which then follows more closely and is as safe."""

import math
import random
from functools import partial

import pytest
from campaign.mischief import SuddenStop
from holds import watching_holds
from stories import LOSSY, Run, car, crossing_road, run_until, start, straight_road

from traffic_gdl.manager.precedence.following import latest_departure, soonest_arrival
from traffic_gdl.manager.settings import ManagerSettings
from traffic_gdl.road.body import Limits
from traffic_gdl.simulation import runner as runners

SPEED = 13.9
ROAD = straight_road(60, speed_limit=SPEED)


def queue(count=5, **keys):
    """Cars that stand behind each other, and may go faster than the first."""
    cars = [car(f"v{n}", f"w{count - n}", "w59", top_speed=SPEED if n else 12, **keys) for n in range(count)]
    return {"road": ROAD, "vehicles": cars}


def watched(folder, stop=None, at=0, **keys):
    runner = start(folder, **keys)
    with watching_holds(runner):
        run_until(runner, at)
        if stop:
            runner.attach(stop := SuddenStop(runner.world, stop))
        runner.run()
    return Run(folder / "out"), stop


def headways(run, x=500):
    times = [next(each["time"] for each in track if each["x"] >= x) for _, track in sorted(run.tracks.items())]
    return (times[-1] - times[0]) / (len(times) - 1)


def test_cars_follow_more_closely_and_a_parameter_takes_that_back(tmp_path, monkeypatch):
    close, _ = watched(tmp_path / "close", **queue(), link={"delay": 0.1})
    monkeypatch.setattr(runners, "ManagerSettings", partial(ManagerSettings, close_following=False))
    far, _ = watched(tmp_path / "far", **queue(), link={"delay": 0.1})
    for run in (close, far):
        run.assert_clean()
        assert run.summary["comfortable"] == 1
    assert headways(close) < 2.1
    assert headways(far) > 2.3


def test_one_that_has_not_said_how_hard_it_can_brake_is_not_followed_closely(tmp_path):
    run, _ = watched(tmp_path, **queue(hardest_braking=0), link={"delay": 0.1})
    assert headways(run) > 2.3


@pytest.mark.parametrize("link", [{}, {"delay": 0.1}, LOSSY, {"delay": 0.4}], ids=str)
def test_normal_braking_will_do_behind_a_leader_that_brakes_as_hard_as_tyres_allow(tmp_path, link):
    run, stop = watched(tmp_path, 9.0, at=25, **queue(), link=link)
    run.assert_clean()
    assert run.hardest_braking(stop.leader) == pytest.approx(9.0, abs=0.1)
    assert run.hardest_braking(stop.follower) <= Limits.braking + 0.1


@pytest.mark.parametrize("link", [{}, {"delay": 0.1}, LOSSY], ids=str)
@pytest.mark.parametrize("at", [4, 8, 25])
def test_emergency_braking_will_do_behind_a_leader_that_stops_dead(tmp_path, link, at):
    run, stop = watched(tmp_path, math.inf, at=at, **queue(), link=link)
    run.assert_clean()
    assert run.hardest_braking(stop.leader) > 30


def test_the_follower_stops_for_a_leader_that_stops_dead_with_no_word_from_the_manager(tmp_path):
    run, stop = watched(tmp_path, math.inf, at=24.85, **queue(), events=[{"at": 25, "for": 4, "restart": "manager"}])
    run.assert_clean()
    assert stop.at < 25
    assert run.hardest_braking(stop.follower) > Limits.braking + 1


def test_a_new_manager_takes_over_a_close_platoon_without_stopping_it(tmp_path):
    run, _ = watched(tmp_path, **queue(), events=[{"at": 25, "for": 0.1, "restart": "manager"}])
    run.assert_clean()
    assert not run.events("astray") + run.events("withdrawn")
    assert min(each["speed"] for track in run.tracks.values() for each in track if 25 < each["time"] < 35) > 6


@pytest.mark.parametrize("braking", [9.0, math.inf])
@pytest.mark.parametrize("at", [3, 5, 7, 9])
def test_a_sudden_stop_in_crowded_crossing_traffic_touches_nobody(tmp_path, braking, at):
    trips = [("w", "e"), ("s", "n"), ("e", "s"), ("n", "w")]
    cars = [car(f"{a}{n}", f"{a}_in{n}", f"{b}_out6") for n in (2, 4, 6) for a, b in trips]
    run, stop = watched(tmp_path, braking, at, road=crossing_road(6) | {"speed_limit": 12}, vehicles=cars)
    run.assert_clean()
    assert stop.leader


def seconds_to(distance, position, speed, accelerations):
    """Steps a point mass on, with an acceleration for each position."""
    time, step = 0.0, 0.002
    while position < distance and time < 20:
        speed = max(speed + accelerations(time, position, speed) * step, 0.0)
        position, time = position + speed * step, time + step
    return time


def test_no_way_of_braking_leaves_later_than_the_bound_and_the_hardest_meets_it():
    dice = random.Random(0)
    for _ in range(200):
        limits, speed = Limits(hardest_braking=dice.uniform(8, 12)), dice.uniform(2, 35)
        sure_of = speed**2 / (2 * limits.hardest_braking)
        to_go, share = dice.uniform(0, 0.98) * sure_of, dice.choice([1, dice.random()])
        taken = seconds_to(to_go, 0.0, speed, lambda *_, rate=share * limits.hardest_braking: -rate)
        bound = latest_departure(limits, to_go, sure_of)
        assert taken <= bound + 0.02
        assert share < 1 or taken >= bound - 0.02


def test_no_state_that_a_hold_allows_arrives_sooner_than_the_bound():
    """That includes one that was too fast for the hold, and braked as hard as it can until it was recalled."""
    dice, spare = random.Random(0), []
    for _ in range(400):
        limits = Limits(dice.uniform(0.5, 4), dice.uniform(1.5, 6), hardest_braking=dice.uniform(8, 10))
        room = dice.choice([0, dice.uniform(0, 15)])
        to_go, position = room + dice.uniform(0.1, 8), -dice.choice([0, dice.expovariate(0.5)])
        recalled_at = dice.choice([position, dice.uniform(position, room)])
        then = 2 * limits.braking * (room - recalled_at)
        speed = math.sqrt(then + 2 * limits.hardest_braking * (recalled_at - position))
        rates = (limits.acceleration, -limits.hardest_braking)
        taken = seconds_to(
            to_go, position, speed, lambda _, x, v, r=rates, until=recalled_at: r[x < until and v > 0.05]
        )
        spare.append(taken - soonest_arrival(limits, to_go, room))
    assert -0.005 <= min(spare) < 0.01
