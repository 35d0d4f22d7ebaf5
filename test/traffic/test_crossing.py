"""Ordinary traffic, in one process."""

import math
import subprocess
import sys

import pytest
from stories import FOUR_CARS, LOSSY, Run, car, crossing_road, drive, shared, start, straight_road, traffic_gdl

from traffic_gdl.perception.sensors import SensorSettings
from traffic_gdl.report.recorder import Recorder
from traffic_gdl.road.body import Body
from traffic_gdl.scenario.scenario import load_scenario
from traffic_gdl.simulation.runner import Runner


def test_four_cars_cross_with_no_alarm_and_only_normal_braking(tmp_path, link):
    run = drive(tmp_path, vehicles=FOUR_CARS, link=link)
    run.assert_clean()
    assert {event["event"] for event in run.events()} <= {"accepted", "rejected", "arrived"}
    assert max(run.hardest_braking(name) for name in run.tracks) <= 4.6
    assert max(sample["speed"] for track in run.tracks.values() for sample in track) <= 8


@pytest.mark.parametrize("scenario", ["four_cars", "lights", "emergency"])
def test_the_outside_judge_finds_no_fault(tmp_path, scenario):
    judge = shared("bench/judge.py")
    assert traffic_gdl("run", scenario, "--out", tmp_path).returncode == 0
    verdict = subprocess.run([sys.executable, judge, tmp_path / "tracks.csv"], capture_output=True, text=True)
    assert verdict.stdout == "4 vehicles, 0 faults\n"


def test_a_run_is_the_same_every_time_and_the_seed_changes_it(tmp_path):
    keys = {"traffic": {"per_hour": 1500, "duration": 10}, "link": LOSSY}
    first, again, other = (drive(tmp_path / str(n), seed, **keys) for n, seed in enumerate((1, 1, 2)))
    assert first.tracks == again.tracks != other.tracks
    assert first.events() == again.events()


def test_cars_that_have_left_are_forgotten(tmp_path):
    runner = start(tmp_path, vehicles=FOUR_CARS)
    runner.step()
    empty = runner.manager.traffic.setup.first_situation().state
    runner.run()
    traffic = runner.manager.traffic
    assert (traffic.vehicles, traffic.order.reservations, traffic.situation.players, traffic.situation.plans) == (
        {},
        {},
        {},
        {},
    )
    assert traffic.situation.state == empty
    runner.step()
    assert runner._on_board == {}


def test_a_car_behind_one_that_has_no_plan_yet_is_rejected_and_tries_again(tmp_path, link):
    run = drive(
        tmp_path,
        vehicles=[car("second", "b4", "b18"), car("first", "b5", "b1")],
        link=link,
        events=[{"at": 0, "close": "b3", "for": 6}],
    )
    run.assert_clean()
    rejection = run.events("rejected", "second")[0]
    assert "with first: A vehicle may not enter a waypoint where another one stays." in rejection["reason"]


def test_the_head_of_a_queue_is_served_first(tmp_path):
    run = drive(tmp_path, road=straight_road(6), vehicles=[car(f"c{n}", f"w{n}", "w5") for n in range(3)])
    assert [(event["vehicle"], event["event"]) for event in run.events()][:3] == [
        (f"c{n}", "accepted") for n in (2, 1, 0)
    ]


def test_a_brought_plan_that_breaks_a_rule_is_rejected_and_the_car_plans_for_itself(tmp_path):
    vehicles = [
        car("a", "b5", "b1", plan={0: "b6", 1: "b3", 2: "b2", 3: "b1"}),
        car("b", "b9", "b1", plan={0: "b6", 1: "b3", 2: "b2", 3: "b1"}),
    ]
    run = drive(tmp_path, vehicles=vehicles)
    run.assert_clean()
    assert "with a: Two vehicles may not enter the same waypoint." in run.events("rejected", "b")[0]["reason"]


def test_a_users_rule_changes_where_the_car_drives(tmp_path):
    kif = "(<= false (does ?v (go b9)) (true (at ?v b15)))"
    direct, around = (
        drive(tmp_path / str(n), vehicles=[car("v", "b22", "b7")], kif=k) for n, k in enumerate(("", kif))
    )
    around.assert_clean()
    nearest_to_b16 = [min(math.hypot(s["x"] - 40, s["y"]) for s in run.tracks["v"]) for run in (direct, around)]
    assert nearest_to_b16[0] > 6 > 3 > nearest_to_b16[1]


def test_a_planned_wait_is_really_waited(tmp_path):
    run = drive(
        tmp_path,
        road=straight_road(6),
        tick=2,
        vehicles=[car("v", "w0", "w5", plan={0: "w1", 6: "w2", 7: "w3", 8: "w4", 9: "w5"})],
    )
    run.assert_clean()
    assert run.at("v", 11.9)["x"] == pytest.approx(10, abs=0.4)
    assert run.at("v", 14)["x"] > 12


@pytest.mark.parametrize("rules", ["paper", "standard"])
def test_cars_never_swap_on_a_single_lane_whatever_the_rules_allow(tmp_path, rules):
    road = straight_road(4)
    road["arcs"] += [arc[::-1] for arc in road["arcs"]]
    run = drive(tmp_path, road=road, rules=[rules], vehicles=[car("a", "w0", "w3"), car("b", "w3", "w0")], time_limit=8)
    assert not run.collisions()
    assert run.summary["missing"] == ["a", "b"]


def test_cars_that_start_in_each_others_way_get_one_plan_for_both(tmp_path):
    run = drive(tmp_path, vehicles=[car("a", "b6", "b7"), car("b", "b9", "b1")])
    run.assert_clean()
    assert "one plan for 2 vehicles" in run.events("accepted", "rta")[0]["reason"]


def test_cars_that_stand_bumper_to_bumper_drive_off(tmp_path):
    road = straight_road(12, spacing=5)
    drive(tmp_path, road=road, vehicles=[car(f"c{n}", f"w{n}", "w11") for n in range(3)]).assert_clean()


def test_a_bus_crosses_among_cars(tmp_path, link):
    bus = car("bus", "b22", "b1", length=12, width=2.5)
    drive(tmp_path, vehicles=[bus, *FOUR_CARS[:2], FOUR_CARS[3]], link=link).assert_clean()


def test_model_cars_cross_a_model_junction(tmp_path):
    small = {"length": 0.45, "width": 0.18, "acceleration": 1.0, "braking": 2.0}
    vehicles = [car(a, f"{a}_in4", f"{b}_out4", **small) for a, b in ("ne", "ew", "sw", "ws")]
    drive(tmp_path, road=crossing_road(scale=0.1) | {"speed_limit": 1.0}, vehicles=vehicles).assert_clean()


def test_a_minute_of_busy_traffic(tmp_path):
    run = drive(tmp_path, road=crossing_road(), traffic={"per_hour": 1200, "duration": 60}, link=LOSSY)
    run.assert_clean()
    assert run.summary["vehicles"] > 12
    assert not run.events("brake") + run.events("alarm") + run.events("astray")


def test_a_car_that_appears_in_anothers_way_goes_first(tmp_path, link):
    vehicles = [car("passing", "w0", "w15"), car("joining", "w9", "w15", depart=4)]
    run = drive(tmp_path, road=straight_road(), vehicles=vehicles, link=link)
    run.assert_clean()
    assert run.arrival("joining") < run.arrival("passing")


def test_a_car_that_starts_at_its_destination_has_arrived(tmp_path):
    drive(tmp_path, vehicles=[car("v", "b6", "b6")]).assert_clean()


def test_sensors_may_be_mounted_anywhere(tmp_path):
    sensors = SensorSettings(centre_offset=1.35, lidar_mount=(3.5, 0.4, 0.5, 0.0, 0.0, 2.0))
    scenario = load_scenario("four_cars")
    Runner(scenario, Recorder(tmp_path, [vehicle.id for vehicle in scenario.vehicles]), sensors).run()
    Run(tmp_path).assert_clean()
    assert {event["event"] for event in Run(tmp_path).events()} == {"accepted", "arrived"}


def test_the_simulator_reports_a_collision(tmp_path):
    run = drive(
        tmp_path,
        road=straight_road(4),
        vehicles=[car("v", "w0", "w3")],
        events=[{"at": 0.5, "obstacle": [0, 0.5], "for": 0.2}],
    )
    assert run.collisions() == {("v", "obstacle1")}
    assert run.summary["collisions"] == 1


def test_a_car_that_comes_rolling_is_booked_without_stopping(tmp_path):
    vehicles = [car("v1", "w0", "w15", depart=1, speed=8), car("v2", "w0", "w15", depart=4, speed=8)]
    run = drive(tmp_path, road=straight_road(), vehicles=vehicles, link={"delay": 0.1})
    run.assert_clean()
    for name in ("v1", "v2"):
        assert min(sample["speed"] for sample in run.tracks[name]) > 4
        assert run.hardest_braking(name) < 4.6


def test_a_car_that_comes_rolling_at_a_closed_arc_stops_before_it(tmp_path):
    keys = {"closed": [["w2", "w3"]], "rta": {"actions": {6: "addarc w2 w3"}}}
    run = drive(tmp_path, road=straight_road(6), vehicles=[car("v1", "w0", "w5", depart=1, speed=8)], **keys)
    run.assert_clean()
    assert run.at("v1", 7 * 1.25)["x"] == pytest.approx(20, abs=Body().step)
