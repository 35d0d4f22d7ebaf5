"""An input that has gone stale stops traffic, and the manager or the driver says which."""

from dataclasses import replace

import pytest
from stories import FOUR_CARS, Run, car, crossing_road, listen, run_until, start, straight_road

from traffic_gdl.decision.decider import Decider
from traffic_gdl.perception.occupancy import OccupancyMap
from traffic_gdl.protocol.messages import Authority, Report, Scan
from traffic_gdl.vehicle.driver import Driver

CROWD = [car(f"{a}{n}", f"{a}_in5", f"{b}_out5", depart=2 * n) for n in range(3) for a, b in ("we", "sn", "es", "nw")]


@pytest.mark.parametrize("keys", [{"vehicles": FOUR_CARS}, {"road": crossing_road(5), "vehicles": CROWD}])
def test_with_stale_occupancy_every_car_stops_and_the_manager_says_why(tmp_path, keys):
    runner = start(tmp_path, **keys, events=[{"at": 4, "restart": "occupancy", "for": 8}])
    sent = listen(runner, Authority)
    run_until(runner, 9)
    assert any("the occupancy is stale" in each for each in runner.manager.troubles())
    assert "the occupancy is stale" in sent[-1].reason
    runner.run()
    run = Run(tmp_path / "out")
    run.assert_clean()
    samples = [sample for track in run.tracks.values() for sample in track]
    assert max(sample["speed"] for sample in samples if 3.9 < sample["time"] < 4.1) > 5
    assert max(sample["speed"] for sample in samples if 8 < sample["time"] < 12.5) < 0.045  # That is standing.
    assert max(map(run.hardest_braking, run.tracks)) <= 4.6
    stale, current = run.events("occupancy")
    assert (stale["time"], current["time"]) == pytest.approx((5, 12.6), abs=0.15)


def test_a_car_is_not_let_into_the_way_of_a_stranger_that_comes_while_the_occupancy_is_down(tmp_path):
    vehicles = [car("ours", "w_in5", "e_out5", depart=2), car("human", "s_in5", "n_out5", depart=2, connected=False)]
    runner = start(
        tmp_path, road=crossing_road(5), vehicles=vehicles, events=[{"at": 1.8, "restart": "occupancy", "for": 12}]
    )
    runner.run()
    run = Run(tmp_path / "out")
    run.assert_clean()
    assert run.at("ours", run.arrival("human"))["x"] < -11


def test_a_car_whose_scans_do_not_reach_the_occupancy_is_granted_no_more_and_others_go_on(tmp_path, monkeypatch):
    receive = OccupancyMap.receive

    def deaf_to_one(self, message, now):
        is_lost = isinstance(message, Scan) and message.vehicle == "unseen" and 1 < now < 20
        return [] if is_lost else receive(self, message, now)

    monkeypatch.setattr(OccupancyMap, "receive", deaf_to_one)
    vehicles = [car("unseen", "w_in6", "e_out6"), car("other", "e_in6", "w_out6")]
    runner = start(tmp_path, road=crossing_road(6), vehicles=vehicles)
    run_until(runner, 10)
    assert runner.manager.troubles() == ["unseen is granted nothing, since its sensors do not reach the occupancy"]
    runner.run()
    run = Run(tmp_path / "out")
    run.assert_clean()
    assert run.at("unseen", 19)["x"] < -11
    assert run.arrival("other") < 19


def causes(tmp_path, until, **keys):
    """The causes that a car's reports name, in order, and what its driver then has for /diagnostics."""
    runner = start(tmp_path, road=straight_road(12), vehicles=[car("v", "w0", "w11")], **keys)
    reports = listen(runner, Report)
    run_until(runner, until)
    drivers = (getattr(each, "_actor", each) for each in runner._on_board["v"])
    driver = next(each for each in drivers if isinstance(each, Driver))
    assert runner.world._trips["v"].car.speed < 0.05
    return [report.cause for report in reports], driver.troubles()


@pytest.mark.parametrize(
    ("event", "cause", "is_fault"),
    [
        ({"restart": "manager"}, "no authority comes", True),
        ({"close": "w6"}, "the end of its authority", False),
    ],
)
def test_the_gate_names_the_cause_that_stops_the_car(tmp_path, event, cause, is_fault):
    named, troubles = causes(tmp_path, 14, events=[{"at": 4, **event}])
    assert (named[0], named[38], named[-1]) == ("its decision agent is silent", "the speed limit, or a bend", cause)
    assert troubles == ([f"v stops: {cause}"] if is_fault else [])


def test_a_driver_whose_agent_falls_silent_stops_and_says_so(tmp_path, monkeypatch):
    for name in ("receive", "update"):
        method = getattr(Decider, name)
        monkeypatch.setattr(Decider, name, lambda *given, method=method: method(*given) if given[-1] < 4 else [])
    named, troubles = causes(tmp_path, 8)
    assert named[-1] == "its decision agent is silent"
    assert troubles == ["v stops: its decision agent is silent"]


def test_a_driver_whose_odometry_ceases_stops_and_says_so(tmp_path):
    _, troubles = causes(tmp_path, 8, events=[{"at": 4, "blind": "v"}])
    assert troubles == ["v stops: its odometry is stale"]


@pytest.mark.parametrize("lists_all", [True, False])
def test_a_car_that_drops_out_of_the_occupancy_stops_unless_that_covers_only_part_of_the_road(
    tmp_path, monkeypatch, lists_all
):
    update = OccupancyMap.update

    def up_to_w3(self, now):
        return [
            replace(each, vehicles=tuple(v for v in each.vehicles if v.pose.x < 30), lists_all=lists_all)
            for each in update(self, now)
        ]

    monkeypatch.setattr(OccupancyMap, "update", up_to_w3)
    start(tmp_path, road=straight_road(10), vehicles=[car("v", "w0", "w9")], time_limit=16).run()
    assert Run(tmp_path / "out").summary["missing"] == (["v"] if lists_all else [])
