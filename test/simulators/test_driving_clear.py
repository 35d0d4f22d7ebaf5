"""Whole runs in one process, with cars that do not vanish and wheels that never time out."""

from itertools import pairwise
from types import SimpleNamespace

import pytest
from foreign_bench import Bench
from stories import car, crossing_road, straight_road, write_scenario

from traffic_gdl.scenario.run_offs import run_offs
from traffic_gdl.scenario.scenario import load_scenario
from traffic_gdl.simulation.foreign import warnings
from traffic_gdl.simulation.stage import StageError

UNEVENTFUL = {"accepted", "arrived"}


def box(x, y=0.0):
    return SimpleNamespace(x=x, y=y, yaw=0.0, size=(1.0, 1.0, 1.0))


@pytest.mark.parametrize("pedals", [False, True])
def test_four_cars_for_one_way_out_all_arrive_and_park_in_a_row(tmp_path, pedals):
    vehicles = [car(f"v{number}", f"{side}_in2", "e_out2") for number, side in enumerate("wsnw")]
    run = Bench(tmp_path, pedals=pedals, road=crossing_road(2), vehicles=vehicles).finish()
    run.assert_clean()
    assert {event["event"] for event in run.events()} == UNEVENTFUL
    assert all(track[-1]["x"] > 20 + 24 and track[-1]["speed"] < 0.05 for track in run.tracks.values())
    places = sorted(track[-1]["x"] for track in run.tracks.values())
    assert min(ahead - behind for behind, ahead in pairwise(places)) > 4.5 + 0.9
    assert max(sample["speed"] for track in run.tracks.values() for sample in track) < 8.3


def test_cars_of_a_tenth_the_size_keep_to_their_paths_and_park_ten_times_nearer_together(tmp_path):
    vehicles = [car(side, f"{side}_in2", "e_out2", length=0.45, width=0.18) for side in "sn"]
    run = Bench(tmp_path, road=crossing_road(2, scale=0.1), vehicles=vehicles).finish()
    run.assert_clean()
    assert {event["event"] for event in run.events()} == UNEVENTFUL
    assert 0.45 < abs(run.tracks["s"][-1]["x"] - run.tracks["n"][-1]["x"]) < 0.75


def test_a_car_that_drives_clear_still_brakes_hard_for_what_steps_in_its_way(tmp_path):
    bench = Bench(tmp_path, road=straight_road(4), vehicles=[car("v", "w0", "w3")])
    bench.run(until=lambda: bench.cars["v"].x > 35)
    bench.things.append(thing := box(bench.cars["v"].x + 2.25 + 6.5 + 0.5))
    run = bench.finish()
    assert run.events("brake", "v")
    assert bench.cars["v"].x + 2.25 < thing.x - 0.5


def test_a_car_whose_driver_dies_in_a_bend_stops_with_its_steering_held(tmp_path):
    bench = Bench(tmp_path, road=crossing_road(2), vehicles=[car("v", "w_in2", "n_out2")])
    wheels = bench.cars["v"]
    bench.run(until=lambda: wheels.yaw > 0.6)
    angle, speed, died = wheels.angle, wheels.speed, bench.now
    del bench.on_board["v"]["driver"]
    bench.run(until=lambda: wheels.speed < speed / 2)
    assert wheels.angle == pytest.approx(angle, rel=0.25)
    bench.run(until=lambda: wheels.speed == 0)
    assert bench.now - died <= 0.25 + speed / 8 + 0.1


def test_a_manager_that_starts_afresh_does_not_wait_for_a_parked_car(tmp_path):
    bench = Bench(tmp_path, road=straight_road(3), vehicles=[car("a", "w0", "w2"), car("b", "w0", "w2", depart=14)])
    bench.run(until=lambda: bench.now > 12)
    bench.start_manager(2)
    bench.finish().assert_clean()


def test_a_car_is_put_in_only_when_there_is_room_and_again_after_a_failure(tmp_path):
    bench = Bench(tmp_path, road=straight_road(3), vehicles=[car("a", "w0", "w2"), car("b", "w0", "w2")])
    add, failures = bench.add, [StageError("busy")] * 2

    def flaky(vehicle):
        assert bench.cars["a"].x > 4.5
        if failures:
            raise failures.pop()
        add(vehicle)

    bench.add = flaky
    run = bench.finish()
    run.assert_clean()
    assert [event["reason"] for event in run.events("refused")] == ["it could not be put in: busy"]


def test_the_observer_tells_of_a_collision_and_of_who_never_arrived(tmp_path):
    bench = Bench(tmp_path, road=straight_road(9), vehicles=[car("a", "w0", "w8"), car("b", "w2", "w8")], time_limit=4)
    bench.on_board.clear()
    bench.cars["a"].twist = 5.0, 0.0
    run = bench.finish()
    assert (run.summary["collisions"], run.summary["missing"]) == (1, ["a", "b"])
    assert run.collisions() == {("a", "b")}
    assert [event["reason"][-7:] for event in run.events("stuck")] == ["near w2"] * 2
    lost = {each["vehicle"]: each["delay_s"] for each in run.summary["unfinished"]}
    assert lost["a"] < lost["b"] == pytest.approx(4, abs=0.5)
    assert run.summary["mean_delay_s"] == pytest.approx((lost["a"] + lost["b"]) / 2, abs=0.01)


def test_the_observer_waits_for_a_car_that_makes_progress_and_no_longer(tmp_path):
    bench = Bench(tmp_path, road=straight_road(9), vehicles=[car("a", "w0", "w8")], tick=0.01)
    bench.on_board.clear()
    bench.cars["a"].twist = 0.5, 0.0
    bench.run(until=lambda: bench.now > bench.scenario.patience + 10)
    bench.cars["a"].twist = 0.0, 0.0
    assert bench.finish().summary["sim_s"] == pytest.approx(2 * bench.scenario.patience + 10, abs=4)


def test_a_car_that_was_taken_out_says_that_it_has_left_until_a_manager_has_heard(tmp_path):
    bench = Bench(tmp_path, road=straight_road(3), vehicles=[car("v", "w0", "w1")])
    bench.run(until=lambda: bench.cars["v"].x > 9)
    bench._roadside.clear()
    bench.finish().assert_clean()
    driver = bench.on_board["v"]["driver"]
    assert all(any(getattr(each, "left", False) for each in driver.update(bench.now + step)) for step in range(1, 20))


def test_nobody_runs_off_across_a_road_or_from_the_middle_of_one(tmp_path):
    road = straight_road(3)
    road["waypoints"] |= {"n": [35, 20], "m": [35, 0], "s": [35, -20]}
    road["arcs"] += [["n", "m"], ["m", "s"]]
    vehicles = [car("a", "w0", "w2"), car("b", "w0", "w1"), car("c", "n", "s"), car("human", "m", "s", connected=False)]
    scenario = load_scenario(str(write_scenario(tmp_path, road=road, vehicles=vehicles)), 0, "external")
    assert run_offs(scenario) == {"w2": 0, "w1": 0, "s": 3 * 8 + 1.5 * 4.5}
    left_out, in_the_way = warnings(scenario)
    assert left_out.endswith("vehicles that are not connected")
    assert "at w2, w1: move vehicles away" in in_the_way


def test_the_driver_of_a_car_that_was_taken_out_falls_silent(tmp_path):
    bench = Bench(tmp_path, road=straight_road(3), vehicles=[car("v", "w0", "w1")])
    bench.finish().assert_clean()
    driver = bench.on_board["v"]["driver"]
    said = [driver.update(bench.now + step / 10) for step in range(1, 100)]
    assert said[5]
    assert not any(said[60:])


@pytest.mark.parametrize("control", ["right_before_left", "v2v"])
def test_cars_with_no_manager_drive_clear_too(tmp_path, control):
    vehicles = [car("a", "west_in", "east_out"), car("b", "south_in", "east_out")]
    run = Bench(tmp_path, road="crossing", control=control, vehicles=vehicles).finish()
    run.assert_clean()
    assert min(track[-1]["x"] - run.at(name, run.arrival(name))["x"] for name, track in run.tracks.items()) > 24
