"""The agent's decisions really change how the car moves."""

from dataclasses import replace

import pytest
from stories import Run, car, drive, straight_road, write_scenario

from traffic_gdl.decision.decider import DecisionSettings
from traffic_gdl.report.recorder import Recorder
from traffic_gdl.scenario.scenario import load_scenario
from traffic_gdl.simulation.runner import Runner

ALONE = {"road": straight_road(), "vehicles": [car("v", "w0", "w15")]}


def nose(sample):
    return sample["x"] + sample["length"] / 2


def test_a_box_far_ahead_is_waited_for_without_an_alarm(tmp_path, link):
    run = drive(tmp_path, **ALONE, link=link, events=[{"at": 5, "obstacle": [60, 0], "for": 10}])
    run.assert_clean()
    assert run.at("v", 14.5)["speed"] == 0
    assert nose(run.at("v", 14.5)) < 59
    assert run.hardest_braking("v") <= 4.6
    assert not run.events("brake") + run.events("alarm")


def test_a_box_dropped_just_ahead_brings_the_alarm_and_the_brakes(tmp_path):
    before = drive(tmp_path / "free", **ALONE).at("v", 6)
    assert before["speed"] == pytest.approx(8)
    box = nose(before) + 8.5
    run = drive(tmp_path, **ALONE, events=[{"at": 6, "obstacle": [box, 0], "for": 5}])
    run.assert_clean()
    assert [event["time"] for event in run.events("brake") + run.events("alarm")] == [6, 6]
    assert run.hardest_braking("v") == pytest.approx(8, abs=0.1)
    assert run.at("v", 7.5)["speed"] == 0
    assert box - 0.5 - nose(run.at("v", 7.5)) == pytest.approx(8 - 8**2 / (2 * 8), abs=0.1)
    assert run.at("v", 14)["speed"] > 0


def test_a_box_beside_the_lane_is_passed(tmp_path):
    free = drive(tmp_path / "free", **ALONE)
    run = drive(tmp_path, **ALONE, events=[{"at": 0, "obstacle": [60, 2.2]}])
    assert run.tracks["v"] == free.tracks["v"]


def test_a_car_slows_on_ice_and_speeds_up_after_it(tmp_path):
    run = drive(tmp_path, **ALONE, events=[{"at": 5, "harsh": "v", "for": 3}])
    run.assert_clean()
    assert run.events("slow")
    assert run.at("v", 7.5)["speed"] == pytest.approx(3.2)
    assert run.at("v", 12)["speed"] == pytest.approx(8)


def test_a_ready_driver_takes_over_on_ice_and_drives_on(tmp_path):
    run = drive(tmp_path, **ALONE, events=[{"at": 0, "driver_ready": "v"}, {"at": 5, "harsh": "v"}])
    run.assert_clean()
    (asked,), (taken,) = run.events("handover"), run.events("manual")
    assert taken["time"] - asked["time"] == pytest.approx(1, abs=0.2)


def test_a_blind_car_brakes_and_goes_on_when_it_sees_again(tmp_path):
    run = drive(tmp_path, **ALONE, events=[{"at": 5, "blind": "v", "for": 4}])
    run.assert_clean()
    assert run.events("brake")
    assert run.at("v", 6.5)["speed"] == run.at("v", 8.9)["speed"] == 0


def test_a_car_brakes_for_a_box_while_its_ready_driver_is_still_taking_over(tmp_path):
    box = nose(drive(tmp_path / "free", **ALONE).at("v", 6)) + 8.5
    events = [{"at": 0, "driver_ready": "v"}, {"at": 6, "obstacle": [box, 0], "for": 5}]
    standard, paper = (drive(tmp_path / name, **ALONE, events=events, agent=name) for name in ("standard", "paper"))
    standard.assert_clean()
    assert [event["event"] for event in standard.events() if event["time"] == 6] == ["brake", "alarm", "handover"]
    assert standard.events("manual")[0]["time"] == pytest.approx(7, abs=0.2)
    assert not paper.events("brake")
    assert paper.at("v", 6.9)["speed"] > standard.at("v", 6.9)["speed"] + 2


def test_an_unanswered_request_ends_in_a_soft_stop_and_the_car_goes_on_after_the_ice(tmp_path, link):
    run = drive(tmp_path, **ALONE, link=link, events=[{"at": 5, "harsh": "v", "for": 15}])
    run.assert_clean()
    times = [run.events(name)[0]["time"] for name in ("handover", "urgent", "stop", "autonomous")]
    assert times == pytest.approx([5, 8.9, 15, 20.9], abs=0.11)
    assert run.at("v", 15)["speed"] - run.at("v", 15.5)["speed"] == pytest.approx(4 * 0.5, abs=0.21)
    assert run.at("v", 16)["speed"] == run.at("v", 20)["speed"] == 0
    assert not run.events("brake")


@pytest.mark.parametrize("hazard", ["blind", "harsh"])
def test_a_car_that_is_set_to_wait_stays_until_its_driver_takes_over(tmp_path, hazard):
    events = [{"at": 5, hazard: "v", "for": 2}, {"at": 25, "driver_ready": "v"}]
    scenario = load_scenario(str(write_scenario(tmp_path, **ALONE, events=events)))
    Runner(replace(scenario, agent=DecisionSettings(wait_for_driver=True)), Recorder(tmp_path, ["v"])).run()
    run = Run(tmp_path)
    run.assert_clean()
    assert run.at("v", 17)["x"] == run.at("v", 25.5)["x"]
    assert run.events("manual")[0]["time"] == pytest.approx(26, abs=0.2)


def test_a_queue_behind_a_stalled_car_raises_nothing(tmp_path, link):
    vehicles = [car(f"c{number}", f"w{number}", "w15") for number in range(3)]
    events = [{"at": 6, "stall": "c2", "for": 5}]
    run = drive(tmp_path, road=straight_road(), vehicles=vehicles, events=events, link=link)
    run.assert_clean()
    assert not {event["event"] for event in run.events()} & {"brake", "alarm", "handover", "slow"}


def test_a_car_takes_a_detour_round_a_box_that_stays(tmp_path):
    road = straight_road()
    road["waypoints"] |= {"d7": [70, 6], "d8": [80, 6], "d9": [90, 6]}
    road["arcs"] += [["w6", "d7"], ["d7", "d8"], ["d8", "d9"], ["d9", "w10"]]
    run = drive(tmp_path, road=road, vehicles=ALONE["vehicles"], events=[{"at": 3, "obstacle": [80, 0]}])
    run.assert_clean()
    assert max(sample["y"] for sample in run.tracks["v"]) > 5
    assert not run.events("brake") + run.events("alarm") + run.events("handover")
