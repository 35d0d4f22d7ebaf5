"""Our stack commands, and SUMO moves and judges."""

import json
from itertools import pairwise

import pytest
from networks import CAR, SumoRun, drive, load, netconvert, start, trip
from stories import FOUR_CARS, LOSSY, car, crossing_road, run_until, shared, straight_road, traffic_gdl

from traffic_gdl.errors import InputError
from traffic_gdl.protocol.messages import Command
from traffic_gdl.vehicle.driver import Driver


def floor_it(monkeypatch):
    monkeypatch.setattr(Driver, "_command", lambda self, now: [Command(self._vehicle, 50.0, 0.0)])


def test_the_shipped_morning_is_driven_and_its_delay_is_sumos_own(tmp_path):
    out = tmp_path / "a, b:80"
    result = traffic_gdl("run", "avenue", "--sim", "sumo", "--out", out, "--json")
    assert result.returncode == 0, result.stderr
    run = SumoRun(out)
    run.assert_clean()
    for arrival in json.loads(result.stdout)["arrivals"]:
        own = run.trips[arrival["vehicle"]]
        assert arrival["delay_s"] == pytest.approx(float(own["timeLoss"]) + float(own["departDelay"]), abs=0.02)
        assert arrival["time_s"] == pytest.approx(float(own["arrival"]) - 7 * 3600, abs=0.06)
    assert (run.trips["line_7"]["vType"], run.tracks["line_7"][0]["length"]) == ("bus", 12)


def test_sumo_reports_a_crash_in_the_junction_when_the_commands_are_wrong(tmp_path, monkeypatch):
    floor_it(monkeypatch)
    run = drive(tmp_path, CAR, trip("a", "west_in", "east_out", 1.3), trip("b", "south_in", "west_out"), time_limit=12)
    assert {(each["type"], *sorted((each["collider"], each["victim"]))) for each in run.crashes} == {
        ("junction", "a", "b")
    }
    assert run.summary["collisions"] == 1


def test_sumo_reports_a_crash_where_roads_of_our_own_cross(tmp_path, monkeypatch):
    floor_it(monkeypatch)
    cars = [car("a", "w_in2", "e_out2"), car("b", "s_in2", "n_out2", depart=0.9)]
    run = drive(tmp_path, road=crossing_road(2), vehicles=cars, time_limit=7)
    assert run.collisions()
    assert run.crashes[0]["type"] == "junction"


def test_sumo_reports_a_crash_into_the_car_ahead(tmp_path, monkeypatch):
    floor_it(monkeypatch)
    cars, stall = [car("a", "w0", "w4"), car("b", "w2", "w4")], {"at": 0, "stall": "b"}
    run = drive(tmp_path, road=straight_road(5), vehicles=cars, events=[stall], time_limit=5)
    assert (run.crashes[0]["collider"], run.crashes[0]["victim"]) == ("a", "b")


def test_no_command_takes_a_car_past_its_limits(tmp_path, monkeypatch):
    floor_it(monkeypatch)
    run = drive(tmp_path, CAR, trip("v", "west_in", "east_out", departSpeed=0, speedFactor=0.9), time_limit=8)
    speeds = [sample["speed"] for sample in run.tracks["v"]]
    assert max(speeds) == pytest.approx(0.9 * 13.89, abs=1e-3)
    assert max(b - a for a, b in pairwise(speeds)) == pytest.approx(0.26, abs=1e-3)


def test_with_no_care_for_comfort_a_turn_costs_no_more_than_it_does_sumos_own_driver(tmp_path, monkeypatch):
    monkeypatch.setattr("traffic_gdl.scenario.sumo.vehicles._CORNERING", 0.0)
    monkeypatch.setattr("traffic_gdl.scenario.file.JERK", 0.0)
    run = drive(tmp_path, CAR, trip("v", "west_in", "south_out", departSpeed="max"))
    run.assert_clean()
    assert min(sample["speed"] for sample in run.tracks["v"]) == pytest.approx(6.51, abs=0.05)
    # Braking at 4.5 m/s² from 13.89 to the turn's 6.51, and speeding up to 8.33, loses 0.51 s.
    assert float(run.trips["v"]["timeLoss"]) < 0.75


@pytest.mark.parametrize("options", [(), ("--lefthand",)])
@pytest.mark.parametrize("kind", ["passenger", "bus"])
def test_two_lanes_are_crossed_smoothly_on_a_bend(tmp_path, options, kind):
    nodes = {"a": (0, 0), "b": (90, 45), "c": (100, 75)}
    edges = '<edge id="in" from="a" to="b" numLanes="3" shape="0,0 25,2 45,8 62,17 77,29 90,45"/>'
    edges += '<edge id="out" from="b" to="c"/>'
    road = netconvert(tmp_path, nodes, edges, '<connection from="in" to="out" fromLane="2" toLane="0"/>', *options)
    run = drive(tmp_path, f'<vType id="t" vClass="{kind}"/>', trip("v", "in", "out", type="t", departLane=0), road=road)
    run.assert_clean()
    assert (run.trips["v"]["departLane"], run.trips["v"]["arrivalLane"]) == ("in_0", "out_0")


def test_sumo_takes_the_link_of_our_course(tmp_path):
    edges = '<edge id="in" from="a" to="b"/><edge id="out" from="b" to="c" numLanes="2"/>'
    links = "".join(f'<connection from="in" to="out" fromLane="0" toLane="{lane}"/>' for lane in (0, 1))
    road = netconvert(tmp_path, {"a": (0, 0), "b": (40, 0), "c": (55, -15)}, edges, links)
    lanes = load(tmp_path, road=road).road
    ends = {lanes.runs[arc][-1][0].name: arc[1] for arc in lanes.arcs if arc[1] in lanes.exits}
    cars = [car(lane, lanes.entries[0], end) for lane, end in ends.items()]
    run = drive(tmp_path, road=road, vehicles=cars)
    run.assert_clean()
    assert {name: each["arrivalLane"] for name, each in run.trips.items()} == {"out_0": "out_0", "out_1": "out_1"}


def test_cars_that_are_due_at_once_enter_with_room_to_stop_and_are_charged_for_it(tmp_path):
    trips = [trip(f"v{number}", "west_in", "east_out", 10, departSpeed="max", departLane=1) for number in range(4)]
    run = drive(tmp_path, CAR, *trips, link={"delay": 0.1})
    run.assert_clean()
    for name, each in run.trips.items():
        assert float(each["departDelay"]) == pytest.approx(run.tracks[name][0]["time"] - 10)
        assert float(each["departSpeed"]) == pytest.approx(run.tracks[name][0]["speed"], abs=0.01)
        assert each["arrivalLane"] == "east_out_1"
        assert run.hardest_braking(name) < 4.51
    assert 3 < float(run.trips["v3"]["departDelay"]) < 7


def test_a_trip_ends_where_its_demand_says(tmp_path):
    run = drive(tmp_path, CAR, trip("v", "west_in", "west_in", departPos=20, arrivalPos=-30))
    run.assert_clean()
    assert (run.trips["v"]["departPos"], run.trips["v"]["arrivalPos"]) == ("20.00", "52.80")


def test_an_emergency_stop_is_as_hard_as_the_type_allows(tmp_path):
    kind = '<vType id="t" decel="4" emergencyDecel="7" speedDev="0"/>'
    box = {"at": 1, "obstacle": [-50, -4.8], "for": 4}
    run = drive(tmp_path, kind, trip("v", "west_in", "east_out", type="t", departLane=0), events=[box])
    run.assert_clean()
    assert run.events("brake")
    assert run.hardest_braking("v") == pytest.approx(7, abs=0.01)


def test_stalls_blindness_and_a_bad_radio_only_delay(tmp_path):
    events = [{"at": 6, "stall": "a", "for": 4}, {"at": 3, "blind": "b", "for": 2}]
    trips = trip("a", "west_in", "east_out"), trip("b", "south_in", "west_out")
    run = drive(tmp_path, CAR, *trips, events=events, link=LOSSY)
    run.assert_clean()
    assert run.at("a", 9)["speed"] == run.at("b", 4.9)["speed"] == 0


def test_sumo_drives_a_car_with_no_radio_and_ours_keep_clear(tmp_path):
    cars = [
        car("human", "east_in_0@0", "south_out_0@60", connected=False),
        car("ours ü", "west_in_0@0", "east_out_0@83"),
    ]
    run = drive(tmp_path, vehicles=cars)
    run.assert_clean()
    assert not run.events("accepted", "human")
    assert (run.trips["human"]["departLane"], run.trips["human"]["arrivalLane"]) == ("east_in_0", "south_out_0")


def test_sumos_driver_stops_for_an_obstacle_on_a_road_of_our_own(tmp_path):
    box = {"at": 0, "obstacle": [30, 0], "for": 8}
    run = drive(tmp_path, road=straight_road(6), vehicles=[car("v", "w0", "w5", connected=False)], events=[box])
    run.assert_clean()
    assert run.at("v", 7.9)["speed"] < 0.1


def test_the_papers_road_is_driven_in_sumo(tmp_path):
    drive(tmp_path, road="irregular", vehicles=FOUR_CARS).assert_clean()


def test_colognes_tightest_turns_keep_to_the_path(tmp_path):
    turns = [("28198821#3", "-28198821#4"), ("23429231#1", "32324544#0"), ("27115123#2", "-28198821#4")]
    trips = [trip(f"v{number}", *turn) for number, turn in enumerate(turns)]
    drive(tmp_path, *trips, road=str(shared("data/maps/sumo/cologne1.net.xml"))).assert_clean()


def test_a_run_that_runs_out_of_time_still_has_sumos_files(tmp_path):
    runner = start(tmp_path, trip("v", "west_in", "east_out"), time_limit=1)
    run_until(runner, 0.5)
    assert runner.run().missing == ["v"]
    assert (SumoRun(tmp_path / "out").trips, SumoRun(tmp_path / "out").crashes) == ({}, [])


def test_what_sumo_cannot_drive_is_refused(tmp_path):
    edges = '<edge id="in" from="a" to="b"/><edge id="out" from="b" to="c"/>'
    road = netconvert(tmp_path, {"a": (0, 0), "b": (40, 0), "c": (40, 40)}, edges, "", "--no-internal-links")
    with pytest.raises(InputError, match="no internal lane"):
        load(tmp_path, road=road)
    assert len(load(tmp_path, trip("v", "in", "out"), road=road, sim="builtin").vehicles) == 1
    with pytest.raises(InputError, match=r"vehicles\[0\]: no lanes lead from 'east_out_0@0' to 'west_in_0@0'"):
        load(tmp_path, vehicles=[car("v", "east_out_0@0", "west_in_0@0")])
