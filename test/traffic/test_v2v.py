"""Vehicles that negotiate among themselves."""

import math
from dataclasses import replace

import numpy as np
import pytest
from campaign import faults, play
from stories import FOUR_CARS, Run, car, crossing_road, drive, listen, run_until, start

from traffic_gdl.protocol.messages import Beacon, Bulletin, Group, Hold, ManagerStatus, Occupancy, Sighting
from traffic_gdl.road.body import Body
from traffic_gdl.simulation.faults import Radio

CROSSING = [car("a", "w_in5", "e_out5"), car("b", "s_in5", "n_out5"), car("c", "e_in5", "s_out5")]


def test_four_cars_cross_with_nothing_at_the_roadside(tmp_path, link):
    runner = start(tmp_path, control="v2v", vehicles=FOUR_CARS, link=link)
    roadside = listen(runner, ManagerStatus, Occupancy)
    runner.run()
    run = Run(tmp_path / "out")
    run.assert_clean()
    assert not roadside
    assert {event["vehicle"] for event in run.events("accepted")} == {"v1", "v2", "v3", "v4"}


def test_the_rule_file_binds_them_too(tmp_path):
    kif = "; Nobody enters b6 while the way into it is open.\n(<= false (does ?v (go b6)) (true (arc b5 b6)))"
    run = drive(tmp_path, control="v2v", vehicles=FOUR_CARS[:1], kif=kif, time_limit=6)
    assert "Nobody enters b6" in run.events("rejected", "v1")[0]["reason"]
    assert not run.events("accepted")


def test_a_host_that_arrives_hands_on_its_books_and_nobody_stops(tmp_path):
    vehicles = [car("first", "w_in1", "e_out1"), car("second", "n_in6", "s_out6")]
    run = drive(tmp_path, control="v2v", road=crossing_road(6), vehicles=vehicles)
    run.assert_clean()
    founded, inherited = run.events("hosting")
    assert (founded["vehicle"], inherited["vehicle"]) == ("first", "second")
    assert len(run.events("accepted", "second")) == 1
    assert min(each["speed"] for each in run.tracks["second"] if each["time"] > inherited["time"]) > 6


def test_the_others_found_a_new_group_when_their_host_dies_for_good(tmp_path, link):
    vehicles = [CROSSING[0], *(each | {"depart": 2} for each in CROSSING[1:])]
    events = [{"at": 0, "stall": "a"}, {"at": 5, "restart": "a"}]
    run = drive(
        tmp_path, control="v2v", road=crossing_road(5), vehicles=vehicles, events=events, link=link, time_limit=45
    )
    assert not run.collisions()
    assert run.summary["missing"] == ["a"]
    assert run.events("hosting")[0]["vehicle"] == "a"
    assert any("its host has fallen silent" in event["reason"] for event in run.events("hosting"))


@pytest.mark.parametrize("head_start", [0.0, 0.4, 0.8])
def test_cars_that_never_hear_each_other_keep_apart_and_go_on_once_they_do(tmp_path, monkeypatch, head_start):
    """Each is alone in a group that gives it the whole junction, at the same moment."""
    transmit = Radio._transmit
    monkeypatch.setattr(
        Radio, "_transmit", lambda self, message, now, **way: now > 14 and transmit(self, message, now, **way)
    )
    vehicles = [CROSSING[0], CROSSING[1] | {"depart": head_start}]
    run = drive(tmp_path, control="v2v", road=crossing_road(5), vehicles=vehicles)
    run.assert_clean()
    assert {event["vehicle"] for event in run.events("hosting") if event["time"] < 3} == {"a", "b"}


def test_without_the_lookout_those_cars_would_meet(tmp_path, monkeypatch):
    monkeypatch.setattr("traffic_gdl.unmanaged.v2v.lookout.Lookout.update", lambda self, now: False)
    vehicles = [CROSSING[0], CROSSING[1] | {"depart": 0.8}]
    run = drive(tmp_path, control="v2v", road=crossing_road(5), vehicles=vehicles, link={"loss": 1}, time_limit=14)
    assert run.collisions()


def test_a_box_that_one_car_sees_is_planned_around_by_the_group(tmp_path):
    events = [{"at": 0, "for": 12, "obstacle": [4, -4]}]
    run = drive(tmp_path, control="v2v", road=crossing_road(5), vehicles=CROSSING, events=events)
    run.assert_clean()
    assert not run.events("brake")
    assert min(run.arrival("a"), run.arrival("b")) > 12


def test_nonsense_on_the_radio_is_refused(tmp_path):
    runner = start(tmp_path, control="v2v", vehicles=FOUR_CARS)
    heard = listen(runner, Beacon)
    run_until(runner, 3)
    beacon = replace(heard[-1], serial=10**6)
    runner.send(
        [
            replace(beacon, objects=(Sighting(np.array([1.0, math.nan]), 0.0, 0.0, "b1"),)),
            replace(beacon, vehicle="another"),
            Bulletin("x", Group(2**31), 1),
            Bulletin("x", Group(9), 1, holds=(Hold("y", Body(), np.zeros(4)),)),
        ]
    )
    runner.run()
    run = Run(tmp_path / "out")
    run.assert_clean()
    assert len({event["reason"] for event in run.events("refused")}) == 4
    assert len([event for event in run.events("hosting") if "founded" in event["reason"]]) == 1


@pytest.mark.parametrize("seed", range(8, 14))
def test_a_slice_of_the_fault_campaign(tmp_path, seed):
    assert not faults(play(seed, tmp_path, v2v=True))
