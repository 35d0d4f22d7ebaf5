"""Pilots alone keep vehicles apart, with no lidar and no agent, whatever they believe about whose turn it is."""

import pytest
from point_masses import CAR, VAN, Trip, chart_of, havoc, roll

from traffic_gdl.road.body import Body
from traffic_gdl.unmanaged.right_of_way import separation
from traffic_gdl.unmanaged.right_of_way.deciding import turn_taking
from traffic_gdl.unmanaged.right_of_way.gridlock.clearing import Clearing

ARMS = ["north", "east", "south", "west"]


@pytest.mark.parametrize("seed", [0, 4, 8, 10])
def test_late_and_lost_looks_stalls_and_unreadable_signals(seed):
    chart, sight, trips = havoc(seed)
    assert roll(chart, trips, sight, seed=seed)[0] == set()
    assert all(trip.arrived for trip in trips)


def test_a_size_that_is_measured_a_little_wrong_is_taken_for_the_known_one():
    recognise = chart_of("crossing", [CAR, VAN]).assumptions.recognise
    assert (recognise(Body(4.37, 1.88)), recognise(Body(7.3, 2.1))) == (CAR[0], VAN[0])
    bus = recognise(Body(11.8, 2.5))
    assert bus == recognise(Body(12.0, 2.52))
    assert 12 <= bus.length < 13.3


def four_straight(**more):
    return [Trip(f"{arm}_in6", f"{ARMS[n - 2]}_out2", **more) for n, arm in enumerate(ARMS)]


@pytest.mark.parametrize("lag", [0, 3])
def test_cars_that_all_believe_it_is_their_turn_do_not_collide(lag, monkeypatch):
    monkeypatch.setattr(turn_taking, "must_yield", lambda car, other: False)
    trips = four_straight(lag=lag)
    assert roll(chart_of("crossing"), trips)[0] == set()
    assert all(trip.arrived for trip in trips)


def test_without_the_separation_rules_they_would(monkeypatch):
    monkeypatch.setattr(turn_taking, "must_yield", lambda car, other: False)
    monkeypatch.setattr(separation, "bars", lambda *_, **__: False)
    monkeypatch.setattr(Clearing, "room", lambda *_: float("inf"))
    trips = four_straight(speed=7)
    assert roll(chart_of("crossing"), trips, until=15)[0] or not all(trip.arrived for trip in trips)


def test_two_cars_that_start_past_their_lines_still_take_turns():
    trips = [Trip("west_in8", "east_out2"), Trip("south_in8", "north_out2")]
    chart = chart_of("crossing")
    assert roll(chart, trips)[0] == set()
    assert all(trip.arrived for trip in trips)


def test_a_car_whose_looks_are_too_late_stands():
    late, in_time = Trip("west_in6", "south_out2", lag=6), Trip("east_in6", "north_out2", lag=3)
    roll(chart_of("crossing"), [late, in_time], until=15)
    assert in_time.arrived
    assert not late.arrived
