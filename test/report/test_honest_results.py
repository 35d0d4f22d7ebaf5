"""Those that never arrive count in the delay, time runs out only on a standstill, and a full disk is told of."""

import csv
import json
import resource
from statistics import fmean

import pytest
from stories import Run, car, drive, start, straight_road, traffic_gdl, write_scenario

from traffic_gdl.errors import InputError
from traffic_gdl.manager.failover.journal import Journal
from traffic_gdl.report.recorder import Sample
from traffic_gdl.road.body import Body, Pose
from traffic_gdl.scenario.scenario import load_scenario
from traffic_gdl.simulation.time_limit import TimeLimit

ROAD = straight_road(8)


def test_the_mean_delay_counts_what_each_has_lost_so_far(tmp_path):
    vehicles = [
        car("gone", "w5", "w7"),
        car("stalled", "w1", "w7"),
        car("rooted", "w0", "w7"),
        car("waiting", "w0", "w7", depart=5),
        car("not_due", "w0", "w7", depart=50),
    ]
    events = [{"at": 3, "stall": "stalled"}, {"at": 0, "stall": "rooted"}]
    run = drive(tmp_path, road=ROAD, vehicles=vehicles, events=events, time_limit=20)
    lost = {each["vehicle"]: each["delay_s"] for each in run.summary["unfinished"]}
    alone = drive(tmp_path / "alone", road=ROAD, vehicles=vehicles[1:2])
    passes = next(each["time"] for each in alone.tracks["stalled"] if each["x"] >= run.at("stalled", 20)["x"])
    assert lost == {"stalled": pytest.approx(20 - passes, abs=0.7), "rooted": 20, "waiting": 15}
    (arrival,) = run.summary["arrivals"]
    assert run.summary["mean_delay_s"] == pytest.approx(fmean([arrival["delay_s"], *lost.values()]), abs=0.01)


def test_a_vehicle_that_time_cuts_off_at_full_speed_has_lost_little(tmp_path):
    run = drive(tmp_path, road=ROAD, vehicles=[car("v", "w0", "w7")], time_limit=8)
    assert run.summary["missing"] == ["v"]
    assert run.summary["mean_delay_s"] < 1


@pytest.mark.parametrize(
    "keys",
    [
        {"road": straight_road(3), "vehicles": [car("slow", "w0", "w2", top_speed=0.15)]},
        {"road": straight_road(3), "vehicles": [car("human", "w0", "w2", top_speed=0.15, connected=False)]},
        {
            "road": "crossing",
            "tick": 60,
            "vehicles": [car("a", "south_in6", "north_out3"), car("b", "east_in6", "west_out3")],
        },
    ],
)
def test_the_default_time_limit_waits_for_slow_vehicles_and_long_ticks(tmp_path, keys):
    run = drive(tmp_path, **keys)
    run.assert_clean()
    assert run.summary["sim_s"] > 100


def test_a_run_in_which_nothing_moves_ends_by_itself(tmp_path):
    run = drive(tmp_path, road=straight_road(3), vehicles=[car("v", "w0", "w2")], events=[{"at": 1, "stall": "v"}])
    assert run.events("stuck", "v")[0]["time"] < 150


def test_new_ground_puts_the_limit_off_for_ever_and_going_back_and_forth_does_not(tmp_path):
    scenario = load_scenario(str(write_scenario(tmp_path, ROAD, vehicles=[car("v", "w0", "w7")])))
    onward, shuttling = TimeLimit(scenario), TimeLimit(scenario)
    for second in range(2000):
        assert second < onward.end
        onward.watch([Sample("v", Pose(second / 20, 0, 0), 0.05, Body())], second)
        shuttling.watch([Sample("v", Pose(abs(second % 20 - 10), 0, 0), 1, Body())], second)
    assert shuttling.end <= 10 + scenario.patience


def test_a_route_is_refused_on_loading_just_where_no_plan_could_hold_it(tmp_path):
    road = straight_road(1001)
    with pytest.raises(InputError, match=r"scenario.yaml:\d+.*'v' takes 1000 moves, and a plan has at most 999"):
        start(tmp_path, road=road, vehicles=[car("v", "w0", "w1000")], time_limit=1)
    with pytest.raises(InputError, match=r"traffic.*takes 1000 moves"):
        start(tmp_path, road=road, traffic={"per_hour": 3600, "duration": 10})
    assert drive(tmp_path, road=road, vehicles=[car("v", "w1", "w1000")], time_limit=0.5).events("accepted")


def files_up_to(size):
    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


@pytest.mark.parametrize(("scenario", "size"), [("four_cars", 2000), ("v2v", 5000), ("v2v", 45_000)])
def test_a_full_disk_gives_one_message_and_leaves_whole_lines(tmp_path, scenario, size):
    done = traffic_gdl("run", scenario, "--out", tmp_path, preexec_fn=files_up_to(size))
    errors = [line for line in done.stderr.splitlines() if " s  " not in line]
    assert (done.returncode, len(errors)) == (2, 1), done.stderr
    assert errors[0].startswith(f"error: {tmp_path}")
    assert errors[0].endswith("cannot be written to: File too large")
    text = (tmp_path / "tracks.csv").read_text()
    assert text.endswith("\n")
    assert {len(row) for row in csv.reader(text.splitlines())} == {9}
    assert Run(tmp_path).events() or scenario == "four_cars"
    assert not (tmp_path / "summary.json").exists() or json.loads((tmp_path / "summary.json").read_text())


def test_a_journal_that_only_lacks_room_is_kept_whole(tmp_path):
    journal, limits = Journal(tmp_path / "journal.sqlite"), resource.getrlimit(resource.RLIMIT_FSIZE)
    journal.open()
    journal.write({"hold": b"kept"})
    journal.close()
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        with pytest.raises(InputError, match="cannot be written to: File too large"):
            journal.open()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert journal.open() == {"hold": b"kept"}
    journal.close()
