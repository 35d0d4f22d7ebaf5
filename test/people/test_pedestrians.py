"""People on foot, at crossings and elsewhere, judged by the tracks."""

import csv
from itertools import product

import pytest
from highway import LOSSY, SLOW, blamed, column, delay, passes, stands, switch_off_enforcement
from lights import crowd
from stories import Run, car, drive, straight_road, traffic_gdl, write_scenario

from traffic_gdl.errors import InputError
from traffic_gdl.road.body import Body, Limits, Pose
from traffic_gdl.road.crossings import Crossing
from traffic_gdl.scenario.scenario import load_scenario
from traffic_gdl.scenario.walk import Walk
from traffic_gdl.simulation.car import Car
from traffic_gdl.simulation.pedestrians import Pedestrian

EAST, WEST = car("east", "west_in", "east_out", speed=13.9), car("west", "east_in", "west_out", speed=13.9)


def people(run):
    return [name for name in run.tracks if name.startswith("pedestrian")]


def waited(run, person):
    return 0.1 * sum(each["speed"] < 0.1 for each in run.tracks[person])


def stood_on_the_zebra(run, vehicle):
    return [each for each in stands(run, vehicle) if abs(each["x"]) < 1.5 + each["length"] / 2 and each["for"] > 0.5]


@pytest.mark.parametrize(("vehicle", "connected"), list(product([EAST, WEST], [True, False])), ids=str)
def test_a_vehicle_lets_a_person_cross_and_brakes_normally_for_that(tmp_path, vehicle, connected):
    vehicles, name = [vehicle | {"connected": connected}], vehicle["id"]
    run = drive(
        tmp_path, road="street", vehicles=vehicles, events=[{"at": 1.5 if name == "east" else 0, "person": "zebra"}]
    )
    run.assert_clean()
    side = 1 if name == "east" else -1
    assert passes(run, name, "x", -side * 3.75, side) > passes(run, "pedestrian1", "y", -side * 1.75 + 1)
    assert waited(run, "pedestrian1") < 1.5
    assert run.hardest_braking(name) < 4.7
    assert not run.events("brake")


def test_who_goes_first_is_the_rule_s_to_say(tmp_path):
    buses_only = "(<= (must_let_cross ?v ?x) (kind ?v bus) (will_drive ?v ?a ?b) (crossing ?a ?b ?x))"
    keys = {"road": "street", "events": [{"at": 2.6, "person": "zebra"}], "kif": buses_only}
    bus, other = (drive(tmp_path / kind, **keys, vehicles=[EAST | {"kind": kind}]) for kind in ("bus", "car"))
    for run in (bus, other):
        run.assert_clean()
    assert passes(bus, "east", "x", 0) > passes(bus, "pedestrian1", "y", 0)
    assert passes(other, "east", "x", 0) < passes(other, "pedestrian1", "y", -1.75)


def test_one_that_is_too_near_to_stop_drives_on_and_the_person_waits(tmp_path):
    run = drive(tmp_path, road="street", vehicles=[EAST], events=[{"at": 4.2, "person": "zebra"}])
    run.assert_clean()
    assert delay(run, "east") < 0.5
    assert not stands(run, "east")


@pytest.mark.parametrize(("pace", "keys"), [({}, {}), (SLOW, {"link": LOSSY})], ids=["plain", "slow on a bad radio"])
def test_in_dense_traffic_people_hardly_wait_and_nobody_stands_on_the_crossing(tmp_path, monkeypatch, pace, keys):
    vehicles = [(EAST, WEST)[n % 2] | {"id": f"v{n}", "depart": 1.8 * n, "speed": 0} | pace for n in range(16)]
    keys |= {"road": "street", "pedestrians": {"per_hour": 700, "duration": 40}}
    run = drive(tmp_path / "kept", vehicles=vehicles, **keys)
    run.assert_clean()
    assert len(people(run)) > 4
    assert max(waited(run, each) for each in people(run)) < 4
    assert not [each for vehicle in vehicles for each in stood_on_the_zebra(run, vehicle["id"])]
    switch_off_enforcement(monkeypatch.setattr)
    broken = drive(tmp_path / "broken", vehicles=vehicles, **keys)
    assert not broken.collisions()
    # Slow ones can always stop for a person who is seen to walk into their way, with or without the rule.
    assert {rule for _, rule in blamed(broken)} == (set() if pace else {"pedestrians.kif"})


@pytest.mark.parametrize("connected", [True, False], ids=["ours", "a human's"])
def test_a_queue_leaves_the_crossing_free(tmp_path, connected):
    vehicles = [car("first", "east_out1", "east_out"), EAST | {"connected": connected}]
    events = [{"at": 0, "for": 20, "stall": "first"}, {"at": 12, "person": "zebra"}]
    run = drive(tmp_path, road="street", vehicles=vehicles, events=events)
    run.assert_clean()
    assert stands(run, "east")
    assert not stood_on_the_zebra(run, "east")
    assert waited(run, "pedestrian1") == 0


def test_a_person_walks_round_a_vehicle_that_has_broken_down_on_the_crossing(tmp_path):
    events = [{"at": 4.6, "for": 40, "stall": "east"}, {"at": 10, "person": "zebra"}]
    run = drive(tmp_path, road="street", vehicles=[EAST], events=events)
    assert not run.collisions()
    assert abs(run.at("east", 12)["x"]) < 2.25
    assert run.events("crossed")[0]["time"] < 25


@pytest.mark.parametrize("control", ["managed", "v2v"])
@pytest.mark.parametrize("at", [1.5, 2.5, 3.0])
def test_a_vehicle_stops_for_a_person_who_steps_out_from_behind_a_row_of_parked_things(tmp_path, control, at):
    parked = [{"at": 0, "obstacle": [x, -4.2]} for x in range(14, 20)]
    events = [*parked, {"at": at, "person": [[21, -4.2], [21, 4]]}]
    run = drive(tmp_path, road="street", vehicles=[EAST | {"start": "west_in2"}], events=events, control=control)
    run.assert_clean()
    assert min(column(run, "east", "speed")) < 10
    assert passes(run, "east", "x", 19) > passes(run, "pedestrian1", "y", -0.7)


def test_a_person_who_does_not_look_still_walks_round_a_vehicle_that_stands(tmp_path):
    events = [{"at": 0, "for": 12, "stall": "first"}, {"at": 0, "person": [[15, -5], [15, 5]]}]
    run = drive(tmp_path, road="street", vehicles=[car("first", "east_out2", "east_out")], events=events)
    run.assert_clean()
    assert run.events("crossed")[0]["time"] < 12


def test_a_person_does_not_appear_inside_a_vehicle(tmp_path):
    events = [{"at": 0, "for": 5, "stall": "first"}, {"at": 1, "person": [[15, -1.75], [15, 5]]}]
    vehicles = [car("first", "east_out2", "east_out")]
    run = drive(tmp_path, road="street", vehicles=vehicles, events=events)
    run.assert_clean()
    assert run.tracks["pedestrian1"][0]["time"] > 5
    assert run.events("crossed")
    cut_short = drive(tmp_path / "cut", road="street", vehicles=vehicles, events=events, time_limit=3)
    assert cut_short.events("stuck", "pedestrian1")


def test_a_person_between_two_vehicles_goes_round_by_the_side_that_is_free():
    """The shorter way round the second leads through the first, which waits for the person."""
    person = Pedestrian(Walk(0.0, Crossing((0, 0), (0, 7)), 1.4), 1.0)
    cars = [Car(Body(), Limits(), Pose(x, y, 0.0), 0.0) for x, y in ((-2.9, 0.0), (1.5, 3.0))]
    for _ in range(400):
        person.step(cars, 0.05)
    assert person.is_across


def test_a_van_does_not_follow_another_onto_a_crossing_on_which_it_would_wait_for_the_junction(tmp_path):
    vehicles = [each | {"length": 7, "width": 2.2} for each in crowd(16, 12, seed=1)]
    run = drive(tmp_path, road="crossing", rules=["standard", "pedestrians"], vehicles=vehicles)
    run.assert_clean()
    places = [
        max(abs(each["x"]), abs(each["y"])) for van in vehicles for each in stands(run, van["id"]) if each["for"] > 1
    ]
    assert places
    assert not [each for each in places if abs(each - 21) < 1.5 + 3.5 - 0.5]


def test_a_vehicle_with_no_plan_does_not_roll_onto_a_crossing(tmp_path):
    road = straight_road(crossings={"zebra": {"from": [51, -3], "to": [51, 3]}})
    vehicles = [car("first", "w6", "w15"), car("second", "w4", "w15", speed=3, depart=5)]
    events = [{"at": 0, "for": 30, "stall": "first"}]
    run = drive(tmp_path, road=road, rules=["standard", "pedestrians"], vehicles=vehicles, events=events)
    run.assert_clean()
    assert 0 < max(each["x"] for each in stands(run, "second")) < 51 - 1.5 - 2.25


def test_a_person_on_the_pavement_slows_nobody_down(tmp_path):
    run = drive(tmp_path, road="street", vehicles=[EAST], events=[{"at": 0, "person": [[-40, -4], [-25, -4]]}])
    run.assert_clean()
    assert delay(run, "east") < 0.3


@pytest.mark.parametrize(("road", "signals"), [("crossing", "adaptive"), ("crossing", "off"), ("roundabout", "off")])
def test_people_cross_at_a_junction_in_mixed_traffic(tmp_path, road, signals):
    vehicles = crowd(14, 40, seed=3, humans=0.35)
    run = drive(tmp_path, road=road, signals=signals, vehicles=vehicles, pedestrians={"per_hour": 900, "duration": 45})
    run.assert_clean()
    assert len(run.events("crossed")) == len(people(run)) > 6
    assert max(waited(run, each) for each in people(run)) < 6
    assert run.summary["delay_s"]["pedestrian"] == pytest.approx(
        sum(waited(run, each) for each in people(run)) / len(people(run)), abs=0.5
    )
    with (run.folder / "tracks.csv").open(newline="") as file:
        kinds = {row["vehicle"]: row["kind"] for row in csv.DictReader(file)}
    assert kinds == {each["id"]: "automated" if each["connected"] else "human" for each in vehicles} | dict.fromkeys(
        people(run), "pedestrian"
    )


def test_a_run_that_is_cut_short_counts_what_a_person_has_lost_and_has_a_page(tmp_path):
    path = write_scenario(tmp_path, road="street", events=[{"at": 0, "person": "zebra"}], vehicles=[EAST], time_limit=3)
    traffic_gdl("run", path, "--out", tmp_path / "out")
    run = Run(tmp_path / "out")
    assert run.summary["delay_s"]["pedestrian"] == 0
    assert run.events("stuck", "pedestrian1")
    assert not run.events("obstacle")
    assert (run.folder / "report.html").exists()


WALKING = {"pedestrians": {"per_hour": 100, "duration": 60}}


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"road": "irregular", **WALKING}, "has no pedestrian crossings"),
        ({"control": "v2v", **WALKING}, "crossings need a manager"),
        ({"control": "v2v", "rules": ["standard", "pedestrians"]}, "'must_let_cross' is kept by a manager, and"),
        ({"events": [{"at": 1, "person": "zebr"}]}, "no crossing 'zebr'.*zebra"),
        ({"events": [{"at": 1, "person": [[1, 1], [1, 1]]}]}, "these two are the same"),
        ({"events": [{"at": 1, "for": 3, "person": "zebra"}]}, "has no 'for'"),
        ({"kif": "(crossing west_in west_in1 mine)", **WALKING}, "define 'crossing' themselves"),
        ({"pedestrians": {"per_hour": 1e5, "duration": 1e6}}, "more than the limit"),
        ({"road": straight_road(crossings={"a": {"from": [0, 1], "to": [0, 1]}})}, "its kerbs are 0 m apart"),
        ({"vehicles": [EAST | {"reckless": True}]}, "only a human driver can be reckless"),
    ],
)
def test_what_cannot_be_is_refused_with_the_cause(tmp_path, keys, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario(str(write_scenario(tmp_path, **{"road": "street"} | keys)))


def test_a_crossing_that_is_off_the_road_gets_a_warning(tmp_path):
    road = straight_road(crossings={"field": {"from": [0, 20], "to": [0, 27]}})
    (warning,) = load_scenario(str(write_scenario(tmp_path, road=road))).warnings
    assert "no arc leads over it" in warning
