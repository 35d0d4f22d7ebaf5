"""Gridlock is prevented by the order, ended by plans and by backing up, and otherwise reported."""

from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from campaign import playing, wide
from holds import watching_holds
from stories import Run, car, crossing_road, drive, run_until, start, straight_road

from traffic_gdl.manager.gridlock.standstill import Standstill, StandstillSurvey
from traffic_gdl.manager.negotiation import untangling
from traffic_gdl.manager.precedence.deadlock import can_finish
from traffic_gdl.manager.settings import ManagerSettings
from traffic_gdl.perception.occupancy import OccupancyMap
from traffic_gdl.protocol.messages import Sighting
from traffic_gdl.road.body import Body, straight_on

ARMS = ("north", "west", "south", "east")
ROUNDABOUT = [
    car(f"{arm}{row}", f"{arm}_in{8 - row}", f"{ARMS[(number + 3 - row % 2) % 4]}_out2", reverses=False)
    for row in range(2)
    for number, arm in enumerate(ARMS)
]
CLOSURE = {"at": 2, "for": 4, "close": "west_out2"}


def box(**keys):
    """Four cars that stand inside a crossing, each across the way of the one behind it."""
    trips = {"a": ("sw", "e_out3"), "b": ("se", "n_out3"), "c": ("ne", "w_out3"), "d": ("nw", "s_out3")}
    return [car(name, *trip, **keys) for name, trip in trips.items()]


def finish(runner, tmp_path):
    with watching_holds(runner):
        runner.run()
    return Run(tmp_path / "out")


@pytest.mark.parametrize(
    "events",
    [
        [CLOSURE],
        [CLOSURE, {"at": 4, "for": 1, "restart": "manager"}],
        [{"at": 3, "for": 6, "stall": "south0"}, {"at": 5, "for": 3, "restart": "east0"}],
    ],
    ids=["closure", "new manager", "stall and restart"],
)
def test_a_ring_can_be_emptied_after_every_grant_and_withdrawal(tmp_path, events):
    runner = start(tmp_path, road="roundabout", vehicles=ROUNDABOUT, events=events)
    while runner.now < 15:
        runner.step()
        order = runner.manager.traffic.order
        assert can_finish(order.reservations, order.precedences)
        assert all(each.way.exits for each in order.reservations.values()) or runner.now < 1
    run = finish(runner, tmp_path)
    run.assert_clean()
    assert len(run.events("withdrawn")) > 3
    assert not run.events("gridlock")


def test_a_car_crosses_ahead_of_one_that_was_to_go_first_and_has_stalled(tmp_path):
    vehicles = [car("stalls", "w_in3", "e_out3"), car("crosses", "s_in4", "n_out3")]
    run = drive(tmp_path, road=crossing_road(4), vehicles=vehicles, events=[{"at": 0, "for": 20, "stall": "stalls"}])
    run.assert_clean()
    assert run.arrival("crosses") < 20
    assert not run.events("withdrawn", "crosses")


@pytest.mark.parametrize("trouble", [{"stall": "north0"}, {"close": "west_out2"}, {"obstacle": [-20.9, 1.75]}])
def test_waiting_for_trouble_to_end_is_no_gridlock(tmp_path, trouble):
    vehicles = [each | {"reverses": True} for each in ROUNDABOUT[:6]]
    run = drive(tmp_path, road="roundabout", vehicles=vehicles, events=[{"at": 0, "for": 20, **trouble}])
    run.assert_clean()
    assert max(event["time"] for event in run.events("arrived")) > 20
    assert not run.events("gridlock")
    assert not run.events("backing")


@pytest.mark.parametrize("control", ["managed", "v2v"])
def test_one_car_backs_out_of_a_locked_crossing_and_all_arrive(tmp_path, control):
    run = finish(start(tmp_path, road=crossing_road(3), vehicles=box(), control=control), tmp_path)
    run.assert_clean()
    (backing,) = run.events("backing")
    assert backing["vehicle"] == "a"
    assert min(sample["x"] for sample in run.tracks["a"]) < run.tracks["a"][0]["x"] - 3
    assert not run.events("gridlock")


def test_a_ring_that_is_full_from_the_start_is_emptied(tmp_path):
    ring = [(number, f"{arm}_{part}") for number, arm in enumerate(ARMS) for part in ("past1", "ring1", "ring2")]
    vehicles = [car(place, place, f"{ARMS[(number + 2) % 4]}_out2") for number, place in ring]
    finish(start(tmp_path, road="roundabout", vehicles=vehicles), tmp_path).assert_clean()


@pytest.mark.parametrize("control", ["managed", "v2v"])
def test_a_gridlock_that_remains_is_reported_once_and_ends_when_that_car_is_towed(tmp_path, control):
    vehicles, events = [*box(reverses=False), car("queues", "w_in2", "e_out3")], [{"at": 20, "release": "a"}]
    runner = start(tmp_path, road=crossing_road(3), vehicles=vehicles, events=events, control=control)
    said = "a waits for b, which waits for c, which waits for d, which waits for a; move a"

    for time, troubles in ((12, [f"gridlock: {said}"]), (32, [])) if control == "managed" else ():
        run_until(runner, time)
        assert runner.manager.troubles() == troubles
    run = finish(runner, tmp_path)
    (report,) = run.events("gridlock")
    assert (report["vehicle"], report["reason"]) == ("a", said)
    assert report["time"] <= 10
    assert {event["vehicle"] for event in run.events("arrived")} == {"b", "c", "d", "queues"}
    assert not run.collisions()


def test_only_the_cycle_is_planned_for_jointly_and_others_drive_meanwhile(tmp_path, monkeypatch):
    """The search never comes back."""
    asked = []
    search = untangling.Untangling._search

    def never_ending(self, vehicles):
        asked.append(vehicles)
        monkeypatch.setattr(self._searcher, "_send", lambda job: None)
        search(self, vehicles)

    monkeypatch.setattr(untangling.Untangling, "_search", never_ending)
    others = [car("queues", "w_in2", "e_out3"), car("leaves", "n_out1", "n_out3", depart=6)]
    run = drive(tmp_path, road=crossing_road(3), vehicles=[*box(reverses=False), *others], time_limit=12)
    assert asked == [["a", "b", "c", "d"]]
    assert run.arrival("leaves") < 11


@pytest.mark.parametrize("has_invariant", [True, False])
def test_the_campaign_finds_a_gridlock_only_when_the_invariant_is_off(tmp_path, monkeypatch, has_invariant):
    if not has_invariant:
        monkeypatch.setattr("traffic_gdl.manager.precedence.order.can_finish", lambda *_: True)
    case = wide.invent(197)
    case.keys.update(vehicles=[each | {"reverses": False} for each in case.keys["vehicles"]], time_limit=40)
    assert (playing.judge(case, tmp_path).kind == playing.REPORTED) is not has_invariant


def test_humans_who_block_each_other_are_reported_although_no_lidar_sees_them(tmp_path):
    road = straight_road(8)
    road["arcs"] += [arc[::-1] for arc in road["arcs"]]
    vehicles = [car("a", "w0", "w7", connected=False), car("b", "w7", "w0", connected=False)]
    run = drive(tmp_path, road=road, vehicles=vehicles, events=[{"at": 25, "release": "a"}])
    (report,) = run.events("gridlock")
    assert report["reason"] == "a waits for b, which waits for a, and humans drive them all; move a"
    assert report["time"] < max(each["time"] for each in run.tracks["a"] if each["speed"] > 0.1) + 10
    assert not run.collisions()
    assert run.arrival("b") > 25


def test_a_human_who_waits_behind_a_stalled_one_is_no_gridlock(tmp_path):
    vehicles = [car("a", "w3", "w7", connected=False), car("b", "w0", "w7", connected=False)]
    run = drive(tmp_path, road=straight_road(8), vehicles=vehicles, events=[{"at": 0, "for": 20, "stall": "a"}])
    run.assert_clean()
    assert not run.events("gridlock")


def test_a_humans_bus_that_is_seen_in_two_pieces_does_not_hide_its_stand_off(tmp_path, monkeypatch):
    """So it may be where each lidar sees a part. Its body then seems to wait for its nose, and that for nobody."""
    size, update = {"length": 12, "width": 2.5}, OccupancyMap.update
    bus = car("bus", "west_in2", "east_out3", connected=False, depart=3, **size)
    vehicles = [car("ours", "north_in7", "west_out3", **size), bus]
    events = [{"at": 3.5, "for": 12, "stall": "ours"}, {"at": 14, "for": 1, "restart": "manager"}]
    runner = start(tmp_path, road="crossing", vehicles=vehicles, events=events, time_limit=55)

    def in_pieces(occupancy_map, now):
        trip = runner.world._trips.get("bus")
        if now < 13 or trip is None or trip.car.speed > 0.05:
            return update(occupancy_map, now)
        body, nose = straight_on(trip.car.pose, np.array([-1.5, 5.5]))
        outlines = Body(9, 2.5).corners(body[None]), Body(1, 1).corners(nose[None])
        objects = tuple(Sighting(outline.ravel(), 0.0, 0.0, "west_in6") for outline in outlines)
        return [replace(each, objects=objects) for each in update(occupancy_map, now)]

    monkeypatch.setattr(OccupancyMap, "update", in_pieces)
    runner.run()
    run = Run(tmp_path / "out")
    run.assert_clean()
    assert run.events("backing", "ours")[0]["time"] < 30


@pytest.mark.parametrize(("gap", "is_reported"), [(0.2, True), (2.0, False)])
def test_a_speck_on_the_flank_of_a_humans_bus_does_not_hide_its_stand_off(tmp_path, monkeypatch, gap, is_reported):
    """Lidars can show such a speck, and the bus then seems to wait for it."""

    def stranger(shape, name):
        known = SimpleNamespace(hull=shape, heading=None, sighting=SimpleNamespace(kind=""), standing_since=-60.0)
        return SimpleNamespace(shape=shape, name=name, known=known)

    bus, speck = shapely.box(0, 0, 12, 2.5), shapely.box(6, 2.5 + gap, 6.2, 2.7 + gap)
    strangers = {"\0bus": stranger(bus, "the bus"), "\0speck": stranger(speck, "the speck")}
    waits = {"v": ["\0bus"], "\0bus": ["\0speck"], "\0speck": []}
    monkeypatch.setattr(
        StandstillSurvey, "take", lambda _, traffic, reasons, impasse: Standstill(waits, strangers, impasse)
    )
    run = drive(tmp_path, road="crossing", vehicles=[car("v", "west_in", "east_out")])
    reports = [each["reason"] for each in run.events("gridlock")]
    assert reports == ["the bus has long stood in the way of v; move the bus"] * is_reported


@pytest.mark.parametrize("is_locked", [True, False])
def test_a_vehicle_inside_goes_before_one_that_waits_for_a_driver_whom_it_blocks(tmp_path, monkeypatch, is_locked):
    """The built-in world's drivers keep too far back for that, so the driver is only told of."""
    settings = partial(ManagerSettings, keep_junctions_clear=False)
    monkeypatch.setattr("traffic_gdl.manager.advice.adviser.Adviser.resequence", lambda *_: None)
    monkeypatch.setattr("traffic_gdl.simulation.runner.ManagerSettings", settings)

    def take(_, traffic, reasons, impasse):
        waits = {"inside": ["slow"], "slow": ["\0driver"], "\0driver": ["inside"]}
        is_now = is_locked and 4 < traffic.now < 5
        return Standstill(waits if is_now else {}, {"\0driver": None} if is_now else {}, impasse)

    monkeypatch.setattr(StandstillSurvey, "take", take)
    vehicles = [car("slow", "south_in7", "west_out2", top_speed=0.6), car("inside", "east_in6", "west_out2", depart=1)]
    run = drive(tmp_path, road="crossing", vehicles=vehicles, time_limit=90)
    run.assert_clean()
    assert (run.arrival("inside") < run.arrival("slow")) == is_locked
