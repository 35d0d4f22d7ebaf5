"""That there is a page however a run ends, and what `import` and `prove` draw."""

import csv
import math
from dataclasses import replace
from itertools import accumulate

import pytest
from pages import Data, driven
from stories import ROOT, Run, car, run_until, straight_road, write_scenario

from traffic_gdl import api
from traffic_gdl.cli.main import main
from traffic_gdl.report.salvage import salvage
from traffic_gdl.scenario.scenario import load_scenario
from traffic_gdl.simulation.recording import recorder_for, setting_of
from traffic_gdl.simulation.runner import Runner

TWO = {"road": straight_road(6), "vehicles": [car("=1+1", "w3", "w5"), car("late", "w0", "w5")]}


@pytest.mark.parametrize("scale", [1, 0.1])
def test_the_page_has_the_tracks_to_a_hundredth_of_a_width(tmp_path, scale):
    vehicles = [car("v", "w0", "w3", length=4.5 * scale, width=1.8 * scale)]
    page = driven(tmp_path, road=straight_road(4, 10 * scale, speed_limit=8 * scale), vehicles=vehicles)
    run, track, unit = Run(tmp_path / "out"), page.thing("v")["track"], page.all("road")[0]["unit"]
    times = [each / 1000 for each in accumulate(track["time"])]
    assert (times[0], times[-1]) == (run.tracks["v"][0]["time"], run.tracks["v"][-1]["time"])
    for time, x in zip(times, accumulate(track["x"]), strict=True):
        assert x * unit == pytest.approx(run.at("v", time)["x"], abs=0.018 * scale)
    assert page.all("event") == [list(each.values()) for each in run.events()]
    assert page.all("arrival")[0][2] == run.summary["arrivals"][0]["delay_s"]


@pytest.mark.parametrize("trouble", [KeyboardInterrupt, RuntimeError])
def test_a_run_that_is_interrupted_or_fails_leaves_its_page_so_far(tmp_path, trouble):
    def strike(event):
        if event.event == "arrived":
            raise trouble

    with pytest.raises(trouble):
        api.drive(load_scenario(str(write_scenario(tmp_path, **TWO))), tmp_path / "out", strike)
    page = Data(tmp_path / "out/report.html")
    assert "interrupted or failed" in page.all("result")[0]["note"]
    assert len(page.thing("late")["track"]["time"]) > 10


def test_a_page_is_salvaged_from_files_that_end_in_the_middle_of_a_line(tmp_path):
    whole = driven(tmp_path, **TWO)
    for name in ("tracks.csv", "events.jsonl"):
        (tmp_path / "out" / name).write_bytes((tmp_path / "out" / name).read_bytes()[:-20])
    for name in ("summary.json", "report.html"):
        (tmp_path / "out" / name).unlink()
    salvage(tmp_path / "out", setting_of(load_scenario(str(tmp_path / "scenario.yaml"))))
    page = Data(tmp_path / "out/report.html")
    assert page.thing("=1+1")["track"]["time"] == whole.thing("=1+1")["track"]["time"]
    assert "why" not in page.thing("late")
    assert page.all("event") == whole.all("event")[:-1]


def test_no_name_is_a_formula_in_the_tracks(tmp_path):
    names = ["=1+1", "+1", "-1", "@A1", 'a,"b"']
    vehicles = [car(name, f"w{2 * number}", "w9") for number, name in enumerate(names)]
    page = driven(tmp_path, road=straight_road(10), vehicles=vehicles, time_limit=1)
    with (tmp_path / "out/tracks.csv").open(encoding="utf-8", newline="") as file:
        assert {row["vehicle"] for row in csv.DictReader(file)} == {"'=1+1", "'+1", "'-1", "'@A1", 'a,"b"'}
    assert {each["name"] for each in page.all("thing")} == set(names)


def test_import_draws_the_road_with_its_shapes(tmp_path):
    source, page = ROOT / "config/sumo/avenue.net.xml", tmp_path / "new/road.html"
    assert main(["import", str(source), "-o", str(tmp_path / "a.road.yaml"), "--draw", str(page)]) == 0
    road = load_scenario(str(write_scenario(tmp_path, road="a.road.yaml"))).road
    (drawn,) = Data(page).all("road")
    assert [name for name, _, _ in drawn["waypoints"]] == list(road.waypoints)
    shapes = [len(between) for kind, _, _, between in drawn["links"] if kind != "edge"]
    assert shapes == [2 * (len(road.shape(arc)) - 2) for arc in road.arcs]
    assert any(shapes)


def test_a_drawing_cannot_overwrite_an_input_and_says_if_it_cannot_be_written(tmp_path, capsys):
    scenario = write_scenario(tmp_path, road=straight_road(3), vehicles=[car("v", "w0", "w2")])
    with pytest.raises(SystemExit, match="2"):
        main(["prove", str(scenario), "--draw", str(scenario)])
    assert "has to end in .html" in capsys.readouterr().err
    assert main(["prove", str(scenario), "--draw", str(scenario / "page.html")]) == 2
    assert "page.html: cannot be written" in capsys.readouterr().err


def test_a_replay_shows_the_recorded_drive(tmp_path, capsys):
    pytest.importorskip("rosbags")
    from recordings import record

    events = [{"at": 0, "obstacle": [40, 0], "for": 7}]
    bag = record(tmp_path, road=straight_road(6), vehicles=[car("v", "w0", "w5")], events=events)
    assert main(["replay", str(bag), "--out", str(tmp_path / "replayed")]) == 0
    page = Data(tmp_path / "replayed/report.html")
    assert sum(page.thing("v")["track"]["x"]) * page.all("road")[0]["unit"] == pytest.approx(50, abs=3)
    assert page.thing("v")["course"]
    assert page.thing("object near w4")["role"] == "obstacle"
    assert "vehicles" not in page.all("result")[0]


def test_malformed_messages_spoil_neither_the_run_nor_its_page(tmp_path):
    scenario = load_scenario(str(write_scenario(tmp_path, **TWO)))
    with recorder_for(scenario, tmp_path / "out") as recorder:
        runner = Runner(scenario, recorder)
        run_until(runner, 1)
        known = recorder.chronicle.board.dossiers["late"]
        for bad in (math.nan, math.inf, 1e308):
            course = replace(known.course, serial=7)
            for message in (
                replace(known.report, progress=bad),
                replace(known.authority, limit=bad, reason="=1+1"),
                replace(course, finish=bad),
                replace(course, poses=course.poses[:-1]),
                replace(course, waypoints=("w0", "nowhere")),
            ):
                recorder.receive(message, runner.now)
            assert (known.report.progress < 50, known.authority.limit < 99, known.course.serial != 7) == (True,) * 3
        assert runner.run().is_good
    assert Data(tmp_path / "out/report.html").thing("late")["course"]
