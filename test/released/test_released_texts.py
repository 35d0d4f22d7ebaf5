"""Roads, scenarios, rules, plan files, parameters and runs' folders of earlier releases open whole.

What each holds is read here with none of the product's code, and compared with what the product makes of it.
"""

import re
import shutil
from dataclasses import asdict
from itertools import accumulate

import pytest
from pages import Data
from releases import content, for_each, managed_scenario_in, released, scenarios
from stories import ROOT, Run, car, drive

import traffic_gdl
from traffic_gdl.bags.parameters import read_parameters
from traffic_gdl.decision.decider import DecisionSettings, checked_program
from traffic_gdl.report.recorder import Summary
from traffic_gdl.report.salvage import salvage
from traffic_gdl.road.file import load_road
from traffic_gdl.scenario.scenario import load_scenario
from traffic_gdl.simulation.recording import setting_of


def lines(path):
    return path.read_text(encoding="utf-8").splitlines()


def is_made_of(game, path):
    """Whether the game has every rule of the file, word for word and in order."""
    written = " ".join(re.sub(r";.*", "", path.read_text(encoding="utf-8")).split())
    return written in " ".join(str(rule) for rule in game.rules if rule.source == str(path))


@released("public_surface.txt")
def test_all_that_was_public_still_is(path):
    now = set(lines(ROOT / "test/public_surface.txt"))

    def has_gained_fields(line):
        return line.startswith("message ") and any(each.startswith(f"{line}, ") for each in now)

    assert [line for line in lines(path) if line not in now and not has_gained_fields(line)] == []


@released("*.road.yaml")
def test_a_road_has_all_its_values(path):
    road, written = load_road(path), content(path)
    assert road.waypoints == {name: tuple(point) for name, point in written.pop("waypoints").items()}
    assert road.arcs == tuple(map(tuple, written.pop("arcs")))
    assert (list(road.entries), list(road.exits)) == (written.pop("entries"), written.pop("exits"))
    assert road.drives_on == written.pop("drives_on")
    assert road.priorities == tuple((tuple(each["arc"]), tuple(each["over"])) for each in written.pop("priorities"))
    limits = dict.fromkeys(road.arcs, written.pop("speed_limit"))
    limits |= {tuple(arc): each["limit"] for each in written.pop("speed_limits") for arc in each["arcs"]}
    assert {arc: road.limit(arc) for arc in road.arcs} == limits
    assert road.shapes == {tuple(each["arc"]): tuple(map(tuple, each["through"])) for each in written.pop("shapes")}
    assert list(written) == ["version"], "these keys are not compared"


@released("*.road.yaml")
def test_cars_arrive_on_a_road(path, tmp_path):
    road = load_road(path)
    trips = [car(f"v{n}", start, road.destinations(start)[0]) for n, start in enumerate(road.entries[:2])]
    drive(tmp_path, road=str(path), vehicles=trips).assert_clean()


@for_each(scenarios())
def test_a_scenario_has_all_its_values(path):
    scenario, written = load_scenario(str(path)), content(path)
    setup = scenario.setup

    def given(section):
        return section.model_dump(by_alias=True, exclude_unset=True)

    assert [given(each) for each in scenario.vehicles] == written.pop("vehicles")
    assert [given(each) for each in scenario.events] == written.pop("events", [])
    assert given(scenario.link) == written.pop("link", {})
    assert scenario.road.waypoints == load_road(ROOT / f"config/roads/{written.pop('road')}.road.yaml").waypoints
    assert scenario.control == written.pop("control", "managed")
    assert setup.closed == set(map(tuple, written.pop("closed", [])))
    assert setup.authorised == set(written.pop("authorised", []))
    plans = {each.id: each.plan for each in scenario.vehicles if each.plan}
    assert {name: {move.tick: move.waypoint for move in plan.moves} for name, plan in setup.agreed.items()} == plans

    rta = written.pop("rta", {})
    actions = {tick: tuple(words.split()) for tick, words in rta.get("actions", {}).items()}
    assert setup.schedule.period == rta.get("period", 0)
    assert (setup.schedule.repeating if "period" in rta else setup.schedule.once) == actions

    optional = {
        "tick": lambda seconds: setup.tick_seconds == seconds,
        "time_limit": lambda seconds: scenario.time_limit == seconds,
        "sight": lambda metres: scenario.chart.sight == metres,
        "agent": lambda name: checked_program(scenario.agent).path == path.parent / name,
        "rules": lambda names: all(is_made_of(setup.game, path.parent / name) for name in names),
        "law": lambda name: is_made_of(scenario.chart.assumptions.law.game, path.parent / name),
        "version": lambda number: number == 1,
    }
    assert [key for key, value in written.items() if not optional[key](value)] == []


@for_each(scenarios())
def test_all_arrive_in_a_scenario(path, tmp_path):
    traffic_gdl.run(traffic_gdl.load_scenario(path), out=tmp_path)
    Run(tmp_path).assert_clean()
    assert set(Run(tmp_path).tracks) == {each["id"] for each in content(path)["vehicles"]}


@released("*.plans")
def test_a_plan_file_has_all_its_plans_and_keeps_its_properties(path):
    program = checked_program(DecisionSettings(plans=str(path)))
    written = []
    for line in (each for each in lines(path) if each.startswith("+!")):
        trigger, guard, body = re.fullmatch(r"\+!(\w+)(.*)<-(.*)", line).groups()
        beliefs = [(name, not negated) for negated, name in re.findall(r"(~?)B (\w+)", guard)]
        written.append((trigger, beliefs, re.findall(r"\w+", body)))
    assert [(each.trigger, list(each.guard), [step.name for step in each.body]) for each in program.plans] == written
    assert sorted(program.properties) == sorted(path.parent.glob("*.ltl"))


@released("parameters.yaml")
def test_a_parameter_file_has_all_its_values(path):
    written = {pattern: section["ros__parameters"] for pattern, section in content(path).items()}
    assert read_parameters(path).sections == written


@released("summary.json")
def test_a_runs_folder_has_all_its_figures_tracks_and_events(path, tmp_path):
    run = Run(shutil.copytree(path.parent, tmp_path / "run"))
    summary = asdict(Summary.read(run.folder))
    assert {key: summary[key] for key in run.summary} == run.summary

    salvage(run.folder, setting_of(load_scenario(str(managed_scenario_in(path.parent.parent)))))
    page = Data(run.folder / "report.html")
    assert page.all("event") == [list(each.values()) for each in run.events()]
    assert [each[2] for each in page.all("arrival")] == [each["delay_s"] for each in run.summary["arrivals"]]
    unit = page.all("road")[0]["unit"]
    for name, samples in run.tracks.items():
        track = page.thing(name)["track"]
        times = [each / 1000 for each in accumulate(track["time"])]
        assert (times[0], times[-1]) == (samples[0]["time"], samples[-1]["time"])
        for axis in "xy":
            drawn = [each * unit for each in accumulate(track[axis])]
            assert drawn == pytest.approx([run.at(name, time)[axis] for time in times], abs=0.02)
