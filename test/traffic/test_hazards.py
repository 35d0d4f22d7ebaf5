"""The agent's decisions really change how the car moves."""

import pytest
from stories import car, drive, straight_road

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
