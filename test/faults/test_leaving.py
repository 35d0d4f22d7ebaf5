"""A vehicle that has left frees its space, whatever restarts meanwhile, and so does one that is towed away."""

from dataclasses import replace

import pytest
from holds import watching_holds
from stories import Run, car, crossing_road, drive, listen, run_until, start, straight_road, traffic_gdl, write_scenario

from traffic_gdl.errors import InputError
from traffic_gdl.manager.failover import journal
from traffic_gdl.protocol.messages import Release, Report
from traffic_gdl.road.body import Pose
from traffic_gdl.vehicle.farewell_file import FarewellFile

ROAD = straight_road(5)
PAIR = [car("first", "w2", "w4"), car("second", "w0", "w4", depart=4)]
CROSSING = crossing_road(arm=3)


@pytest.fixture(scope="module")
def arrival(tmp_path_factory):
    return drive(tmp_path_factory.mktemp("alone"), road=ROAD, vehicles=PAIR[:1]).arrival("first")


def restart(name, at, seconds):
    return {"at": round(at, 2), "restart": name, "for": seconds}


def finish(runner, tmp_path):
    with watching_holds(runner):
        runner.run()
    return Run(tmp_path / "out")


@pytest.mark.parametrize("keeps_journal", [True, False])
@pytest.mark.parametrize("down_for", [0.5, 4])
@pytest.mark.parametrize("after", [-0.3, 0, 0.05, 0.4])
def test_a_car_and_the_roadside_restart_around_its_arrival(tmp_path, arrival, after, down_for, keeps_journal):
    events = [restart(name, arrival - 0.5, 2) for name in ("manager", "occupancy")]
    events.append(restart("first", arrival + after, down_for))
    runner = start(tmp_path, road=ROAD, vehicles=PAIR, events=events, time_limit=40)
    run_until(runner, arrival)
    if not keeps_journal:
        journal.discard(runner.journal.path)
    finish(runner, tmp_path).assert_clean()


def test_with_nothing_kept_on_board_the_car_behind_waits_for_good(tmp_path, arrival, monkeypatch):
    monkeypatch.setattr(FarewellFile, "write", lambda *_: None)
    events = [restart("manager", arrival - 0.5, 2), restart("first", arrival + 0.4, 0.5)]
    assert drive(tmp_path, road=ROAD, vehicles=PAIR, events=events, time_limit=30).summary["missing"] == ["second"]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("control", ["managed", "v2v"])
def test_a_car_restarts_twice_before_a_bad_radio_has_carried_its_leaving(tmp_path, control, seed):
    vehicles = [car("second", "w0", "w4", top_speed=2), car("first", "w2", "w4", depart=2)]
    keys = {"road": ROAD, "vehicles": vehicles, "control": control, "link": {"loss": 0.7}, "time_limit": 90}
    at = drive(tmp_path / "calm", seed, **keys).arrival("first")
    events = [restart("first", at + 0.05, 1), restart("first", at + 1.1, 1)]
    drive(tmp_path, seed, events=events, **keys).assert_clean()


@pytest.mark.parametrize("down_for", [0.3, 6])
@pytest.mark.parametrize("after", [-0.2, 0.05, 0.2])
def test_a_v2v_host_restarts_around_its_own_arrival(tmp_path, after, down_for):
    vehicles = [PAIR[0], car("second", "w0", "w4", depart=1.5)]
    keys = {"road": ROAD, "vehicles": vehicles, "control": "v2v", "link": {"delay": 0.2}}
    calm = drive(tmp_path / "calm", time_limit=8, **keys)
    assert calm.events("hosting")[0]["vehicle"] == "first"
    events = [restart("first", calm.arrival("first") + after, down_for)]
    drive(tmp_path, events=events, time_limit=60, **keys).assert_clean()


def test_an_old_journal_with_a_car_long_gone_is_given_away_by_one_that_is_still_there(tmp_path, arrival):
    vehicles = [PAIR[0], car("second", "w0", "w4", top_speed=3)]
    events = [restart("manager", 2, 0.2), restart("manager", arrival + 1, 1), restart("second", arrival + 4, 1)]
    runner = start(tmp_path, road=ROAD, vehicles=vehicles, events=events, time_limit=60)
    run_until(runner, 2.1)
    old = runner.journal.path.read_bytes()
    run_until(runner, arrival + 1.5)
    runner.journal.path.write_bytes(old)
    run = finish(runner, tmp_path)
    run.assert_clean()
    assert "later manager" in run.events("rebuilding")[0]["reason"]


@pytest.mark.parametrize("beyond", [0.5, 3, 12, 40])
def test_a_car_that_is_found_beyond_its_exit_by_a_new_manager_leaves_from_there(tmp_path, beyond):
    """So stands a real one, which does not vanish. Nobody remembers that it has got there."""
    events = [restart(name, 2, 2) for name in ("manager", "first")]
    runner = start(tmp_path, road=ROAD, vehicles=PAIR, events=events, time_limit=30)
    run_until(runner, 3.5)
    trip = runner.world._trips["first"]
    trip.car.pose, trip.miss = Pose(40 + beyond, 0, 0), 0
    run = finish(runner, tmp_path)
    run.assert_clean()
    assert run.arrival("first") < 7
    assert run.tracks["first"][-1]["x"] == pytest.approx(40 + beyond, abs=1)


def test_a_car_that_is_silent_short_of_its_exit_keeps_its_space(tmp_path, arrival):
    events = [restart("manager", arrival - 2, 2), {"at": round(arrival - 2, 1), "restart": "first"}]
    runner = start(tmp_path, road=ROAD, vehicles=PAIR, events=events, time_limit=30)
    finish(runner, tmp_path)
    assert "first" in runner.manager.traffic.order.reservations


def test_what_is_kept_of_another_vehicle_or_is_cut_short_frees_nothing(tmp_path):
    report, keeper = Report("v", 1.0, 7, 9, Pose(0.0, 0.0, 0.0), 0.0, left=True), FarewellFile(tmp_path, "v")
    keeper.write(report)
    assert (keeper.read(), FarewellFile(tmp_path, "w").read()) == (report, None)
    (path,) = tmp_path.iterdir()
    path.write_bytes(path.read_bytes()[:-1])
    assert keeper.read() is None
    keeper.write(replace(report, left=False))
    assert keeper.read() is None


def test_a_driver_that_cannot_keep_its_report_still_sends_it_and_says_so(tmp_path, monkeypatch):
    (in_the_way := tmp_path / "file").touch()
    monkeypatch.setattr("traffic_gdl.simulation.runner.FarewellFile", lambda _, name: FarewellFile(in_the_way, name))
    run = drive(tmp_path, road=ROAD, vehicles=PAIR, events=[restart("first", 30, 1)])
    run.assert_clean()
    assert [event["vehicle"] for event in run.events("journal")] == ["first"]


ACROSS = [car("broken", "w_in1", "e_out3"), car("behind", "w_in3", "e_out3"), car("across", "s_in3", "n_out3")]


@pytest.mark.parametrize("control", ["managed", "v2v", "right_before_left"])
def test_traffic_goes_on_once_a_breakdown_is_towed_away(tmp_path, control, link):
    events = [{"at": 3.5, "stall": "broken"}, {"at": 15, "release": "broken"}]
    runner = start(tmp_path, road=CROSSING, vehicles=ACROSS, events=events, control=control, link=link)
    reports = listen(runner, Report)
    run = finish(runner, tmp_path)
    assert (run.summary["arrived"], run.summary["missing"], run.collisions()) == (2, [], set())
    assert run.tracks["broken"][-1]["time"] < 15 < run.arrival("behind") < 35
    assert max(report.stamp for report in reports if report.vehicle == "broken") < 15
    assert not run.events("refused")
    ((name, lost, towed),) = (each.values() for each in run.summary["unfinished"])
    assert (name, towed) == ("broken", True)
    assert 9 < lost < 15


def test_a_release_reaches_a_manager_that_was_down_at_the_time(tmp_path):
    events = [{"at": 2, "stall": "first"}, restart("manager", 5, 5), {"at": 6, "release": "first"}]
    run = drive(tmp_path, road=ROAD, vehicles=PAIR, events=events)
    assert run.events("released", "first")[0]["time"] < run.arrival("second")


def test_a_humans_car_and_one_that_waits_to_appear_can_be_towed_and_the_run_succeeds(tmp_path):
    vehicles = [car("human", "w1", "w4", connected=False), car("unseen", "w1", "w4"), car("last", "w0", "w4")]
    events = [{"at": 0, "stall": "human"}, {"at": 4, "release": "unseen"}, {"at": 8, "release": "human"}]
    scenario = write_scenario(tmp_path, ROAD, vehicles=vehicles, events=events)
    done = traffic_gdl("run", scenario, "--out", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    assert "unseen was towed away, and had lost 4.0 s" in done.stdout
    assert "1 of 3 vehicles arrived" in done.stdout
    assert Run(tmp_path / "out").arrival("last") > 8


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        ({"at": 5, "release": "secund"}, "did you mean 'second'"),
        ({"at": 5, "release": "manager"}, "there is no vehicle 'manager'"),
        ({"at": 5, "release": "second", "for": 1}, "does not come back"),
        ({"at": 1, "release": "second"}, "departs only at 4 s"),
    ],
)
def test_a_release_that_cannot_happen_is_refused_on_loading(tmp_path, event, cause):
    with pytest.raises(InputError, match=cause):
        start(tmp_path, road=ROAD, vehicles=PAIR, events=[event])


def test_an_operator_releases_a_vehicle_that_only_the_occupancy_lists_and_the_rebuild_ends(tmp_path):
    """Its nodes are dead for good, and its odometry is not."""
    vehicles = [car("dead", "n_out2", "n_out3"), car("other", "w_in3", "e_out3")]
    events = [{"at": 0.5, "restart": "dead"}, restart("manager", 1, 1)]
    runner = start(tmp_path, road=CROSSING, vehicles=vehicles, events=events, time_limit=22)
    run_until(runner, 1.5)
    journal.discard(runner.journal.path)
    run_until(runner, 3)
    runner.send([Release("dead"), Release("nobody")])
    run_until(runner, 10)
    assert runner.manager.state == "rebuilding"
    runner.send([Release("dead")])
    run = finish(runner, tmp_path)
    too_early, unknown = (event["reason"] for event in run.events("refused"))
    assert "only just begun to listen" in too_early
    assert "no vehicle 'nobody'" in unknown
    assert run.arrival("other") > 10
