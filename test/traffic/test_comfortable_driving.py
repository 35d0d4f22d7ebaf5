"""Ordinary driving keeps to a limit on jerk and cornering, and a stop for safety keeps to neither."""

import numpy as np
import pytest
from lights import crowd
from stories import Run, car, straight_road, write_scenario

from traffic_gdl.errors import InputError
from traffic_gdl.report.auditor import Auditor
from traffic_gdl.scenario.scenario import load_scenario
from traffic_gdl.simulation.recording import setting_of
from traffic_gdl.simulation.runner import Runner


def drive(folder, sim=None, **keys):
    scenario = load_scenario(str(write_scenario(folder, **keys)), sim=sim or "builtin")
    Runner(scenario, Auditor(folder / "out", setting_of(scenario))).run()
    return Run(folder / "out")


def peak_jerk(track):
    speeds = np.array([each["speed"] for each in track])
    return np.abs(speeds[6:] - 2 * speeds[3:-3] + speeds[:-6]).max() / 0.3**2


def peak_cornering(track):
    speeds, yaws = (np.array([each[key] for each in track]) for key in ("speed", "yaw"))
    yaws = np.unwrap(yaws)
    return ((speeds[10:] + speeds[:-10]) / 2 * np.abs(yaws[10:] - yaws[:-10])).max()


@pytest.mark.parametrize("sim", ["builtin", "sumo"])
def test_in_crowded_traffic_the_trips_are_comfortable_and_with_no_limit_they_are_not(tmp_path, sim):
    keys = {"road": "crossing", "sim": sim, "link": {"delay": 0.1}}
    eased = drive(tmp_path / "eased", vehicles=crowd(24, 30), **keys)
    rough = drive(tmp_path / "rough", vehicles=[each | {"jerk": 0} for each in crowd(24, 30)], **keys)
    eased.assert_clean()
    assert eased.summary["comfortable"] >= 0.95
    assert rough.summary["comfortable"] <= 0.5


@pytest.mark.parametrize("jerk", [1.0, 2.0, 4.0])
def test_a_vehicle_keeps_to_its_own_jerk_as_it_sets_off_waits_and_goes_on(tmp_path, jerk):
    vehicles = [car("slow", "w12", "w19", top_speed=2, jerk=jerk), car("v", "w0", "w19", jerk=jerk)]
    run = drive(tmp_path, road=straight_road(20, speed_limit=12), vehicles=vehicles)
    run.assert_clean()
    assert max(each["speed"] for each in run.tracks["v"]) > 8
    assert run.hardest_braking("v") <= 4.05
    assert 0.8 * jerk < peak_jerk(run.tracks["v"]) <= 1.05 * jerk + 0.1


@pytest.mark.parametrize("sim", ["builtin", "sumo"])
def test_a_vehicle_corners_as_its_key_says(tmp_path, sim):
    (turner,) = [each for each in crowd(24, 30) if each["start"][0] + each["destination"][0] in ("wn", "ws")][:1]
    for cornering in (1.5, 2.5):
        vehicles = [turner | {"cornering": cornering, "depart": 0}]
        run = drive(tmp_path / str(cornering), road="crossing", sim=sim, vehicles=vehicles)
        assert 0.6 * cornering < peak_cornering(run.tracks[turner["id"]]) <= 1.05 * cornering


def test_a_stop_for_safety_is_as_short_as_with_no_limit_on_jerk(tmp_path):
    def braking_distance(jerk):
        keys = {"road": straight_road(20), "vehicles": [car("v", "w0", "w19", jerk=jerk)]}
        at = drive(tmp_path / f"free{jerk}", **keys).at("v", 12)["x"]
        run = drive(tmp_path / f"box{jerk}", **keys, events=[{"at": 12, "for": 4, "obstacle": [at + 9.5, 0]}])
        run.assert_clean()
        assert run.hardest_braking("v") == pytest.approx(8.0, abs=0.1)
        return run.at("v", 15)["x"] - at

    assert braking_distance(1.0) == pytest.approx(braking_distance(0), abs=0.05)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"jerk": -1}, "jerk"),
        ({"jerk": 0.01}, "at least 0.1, or 0 for no limit"),
        ({"cornering": 0}, "cornering"),
        ({"hardest_braking": 5}, "is less than emergency_braking"),
        ({"jerk": 2, "connected": False}, "a human drives this one"),
    ],
    ids=str,
)
def test_a_key_that_makes_no_sense_is_refused(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        load_scenario(str(write_scenario(tmp_path, vehicles=[car("v", "b4", "b18", **keys)])))
