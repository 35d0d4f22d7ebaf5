"""The traffic authority: signals, live proposals, closures and emergency vehicles."""

import math
from itertools import pairwise

import pytest
from stories import FOUR_CARS, Run, car, crossing_road, drive, listen, start, straight_road

from traffic_gdl.protocol.messages import ManagerStatus, RtaAction, RtaProposal, RtaVerdict

SIGNAL = {
    "road": straight_road(10),
    "closed": [["w4", "w5"]],
    "rta": {"period": 12, "actions": {5: "addarc w4 w5", 8: "delarc w4 w5"}},
}


def test_no_car_enters_an_arc_while_its_signal_is_closed(tmp_path, link):
    vehicles = [car(f"c{n}", "w0", "w9", depart=2 * n) for n in range(7)]
    runner = start(tmp_path, **SIGNAL, vehicles=vehicles, link=link, events=[{"at": 7, "stall": "c1", "for": 6}])
    statuses = listen(runner, ManagerStatus)
    runner.run()
    run = Run(tmp_path / "out")
    run.assert_clean()
    is_open = {round(each.stamp, 1): each.signals[0].open for each in statuses}
    entries = [b["time"] for track in run.tracks.values() for a, b in pairwise(track) if a["x"] <= 40.4 < b["x"]]
    assert len(entries) == 7
    assert all(is_open[round(time - 0.3, 1)] for time in entries)
    assert sum(not before and after for before, after in pairwise(is_open.values())) >= 2
    assert min(entries) > 6 * 1.25


def test_a_live_proposal_opens_the_way_for_a_waiting_car(tmp_path):
    runner = start(tmp_path, road=straight_road(6), closed=[["w2", "w3"]], vehicles=[car("v", "w0", "w5")])
    verdicts = listen(runner, RtaVerdict)
    while runner.now < 3:
        runner.step()
    proposal = RtaProposal(1, (RtaAction(-1, ("addarc", "w2", "w3")),))
    runner.send([proposal, proposal])
    runner.run()
    Run(tmp_path / "out").assert_clean()
    assert verdicts == [RtaVerdict(1, True, (RtaAction(2, ("addarc", "w2", "w3")),))] * 2


def test_live_proposals_are_refereed_like_a_vehicles(tmp_path):
    runner = start(tmp_path, vehicles=FOUR_CARS)
    verdicts = listen(runner, RtaVerdict)
    while runner.now < 0.5:
        runner.step()
    actions = [
        (0, "delarc b17 b18"),
        (0, "addarc b1 b22"),
        (0, "addprio b5 b6 b9 b6"),
        (0, "open b1 b2"),
        (0, "addarc b1 b2). :- (a"),
        (20, "delprio b9 b6 b5 b6"),
        (20, "delarc b2 b1"),
        (21, "addprio b5 b6 b9 b6"),
    ]
    runner.send(RtaProposal(n, (RtaAction(tick, tuple(text.split())),)) for n, (tick, text) in enumerate(actions))
    assert [verdict.accepted for verdict in verdicts] == [False] * 5 + [True, False, True]
    assert (verdicts[0].other, verdicts[0].reason) == ("v1", "at tick 4, 'go b18' is not a legal move for v1")
    assert verdicts[6].reason == "tick 20 is taken by 'delprio b9 b6 b5 b6'"


def nearest(run, vehicle, x, y, until=math.inf):
    return min(math.hypot(s["x"] - x, s["y"] - y) for s in run.tracks[vehicle] if s["time"] < until)


def test_a_car_goes_around_a_flooded_waypoint(tmp_path, link):
    run = drive(tmp_path, vehicles=[car("v", "b12", "b18")], link=link, events=[{"at": 0, "close": "b15", "for": 6}])
    assert nearest(run, "v", 30, 0, until=6) > 9
    run = drive(tmp_path, road=BYPASS, vehicles=[car("v", "w0", "w7")], link=link, events=[{"at": 2, "close": "w5"}])
    run.assert_clean()
    assert nearest(run, "v", 50, 0) > 6


BYPASS = straight_road(8)
BYPASS["waypoints"] |= {"p": [45, 10], "q": [55, 10]}
BYPASS["arcs"] += [["w4", "p"], ["p", "q"], ["q", "w6"]]


def test_a_car_goes_around_a_box_that_only_its_lidar_knows_of(tmp_path):
    run = drive(tmp_path, road=BYPASS, vehicles=[car("v", "w0", "w7")], events=[{"at": 1, "obstacle": [50, 0]}])
    run.assert_clean()
    assert "an object near w5 is in its way" in run.events("withdrawn", "v")[0]["reason"]


@pytest.mark.parametrize(
    ("event", "cause"), [({"obstacle": [50, 0]}, "an object near w5"), ({"close": "w5"}, "the closure of w5")]
)
def test_a_car_that_finds_no_plan_is_told_what_bars_the_road(tmp_path, event, cause):
    vehicles, events = [car("v", "w0", "w7", depart=2)], [{"at": 0, "for": 12, **event}]
    run = drive(tmp_path, road=straight_road(8), vehicles=vehicles, events=events)
    run.assert_clean()
    assert run.events("rejected", "v")[0]["reason"].endswith(f"; {cause} is in its way")


def test_a_car_with_no_way_around_waits_clear_of_the_junction_and_others_cross(tmp_path, link):
    vehicles = [car("held", "w_in4", "e_out4"), car("crossing", "s_in4", "n_out4", depart=5)]
    events = [{"at": 2, "close": "e_out2", "for": 25}]
    run = drive(tmp_path, road=crossing_road(), vehicles=vehicles, link=link, events=events)
    run.assert_clean()
    assert run.at("held", 26)["x"] < -11
    assert run.arrival("crossing") < 25


def two_lanes(length):
    """The second lane is for the other direction, and edges join the two."""
    road = straight_road(length)
    road["waypoints"] |= {f"o{n}": [10 * n, 4] for n in range(length)}
    road["arcs"] += [[f"o{n + 1}", f"o{n}"] for n in range(length - 1)]
    road["edges"] = [[f"{a}{n}", f"{b}{n + 1}"] for n in range(length - 1) for a, b in ("wo", "ow")]
    return road


def test_an_ambulance_behind_a_queue_gets_through_sooner_than_a_car_in_its_place(tmp_path, link):
    keys = {
        "road": two_lanes(11),
        "closed": [["w7", "w8"]],
        "rta": {"period": 30, "actions": {20: "addarc w7 w8", 29: "delarc w7 w8"}},
        "link": link,
    }
    traffic = [*(car(f"c{n}", f"w{4 - n}", "w10") for n in range(3)), car("oncoming", "o10", "o0", depart=1)]
    vehicles = [*traffic, car("ambulance", "w0", "w10", depart=6, emergency=True)]
    urgent = drive(tmp_path / "urgent", **keys, vehicles=vehicles, authorised=["ambulance"])
    ordinary = drive(tmp_path / "ordinary", **keys, vehicles=vehicles)
    urgent.assert_clean()
    ordinary.assert_clean()
    assert sum(urgent.at(each["id"], 6)["speed"] > 2 for each in traffic) >= 3
    assert urgent.arrival("ambulance") < ordinary.arrival("ambulance") - 5
    assert max(urgent.hardest_braking(each["id"]) for each in traffic) <= 4.6
    assert "not authorised" in ordinary.events("refused", "ambulance")[0]["reason"]


def test_arcs_that_were_opened_for_an_emergency_close_again(tmp_path):
    vehicles = [car("police", "b4", "b18", emergency=True), car("later", "b4", "b18", depart=25)]
    runner = start(tmp_path, vehicles=vehicles, authorised=["police"])
    statuses = listen(runner, ManagerStatus)
    runner.run()
    assert any(status.signals for status in statuses)
    assert statuses[-1].signals == ()
    assert Run(tmp_path / "out").events("accepted", "later")[0]["reason"].startswith("b5 at")


@pytest.mark.parametrize("restart", [[], [{"at": 1.5, "restart": "manager", "for": 0.3}]])
def test_every_car_stands_still_at_a_stop_sign_however_late_it_is(tmp_path, link, restart):
    (tmp_path / "stop.kif").write_text(
        "(<= (next (stopped ?v)) (stays ?v w3))\n(<= false (moves ?v w3 w4) (not (true (stopped ?v))))"
    )
    vehicles = [car("first", "w1", "w7"), car("second", "w0", "w7")]
    keys = {"road": straight_road(8), "rules": ["standard", "stop.kif"], "link": link, "events": restart}
    run = drive(tmp_path, vehicles=vehicles, **keys)
    run.assert_clean()
    for track in run.tracks.values():
        assert min(sample["speed"] for sample in track if 28.5 < sample["x"] < 30.5) < 0.05
