"""The names that `traffic_gdl` exports. docs/api.md has the ordinary use, which test_docs.py runs."""

import dataclasses
import json
import pickle
import subprocess
import sys

import pytest
from stories import Run, car, straight_road, write_scenario

import traffic_gdl
from traffic_gdl.cli.main import main
from traffic_gdl.simulation.runner import Runner

ALONE = {"road": straight_road(3), "vehicles": [car("v", "w0", "w2")]}


def test_importing_the_package_loads_nothing_more_until_a_name_is_used():
    script = """
import sys, traffic_gdl
print([name for name in sys.modules if name.startswith(("traffic_gdl.", "clingo", "numpy", "pydantic", "shapely"))])
print(hasattr(traffic_gdl, "drive"), [name for name in dir(traffic_gdl) if name[0] != "_"] == traffic_gdl.__all__)
from traffic_gdl import *
print("clingo" in sys.modules, "rclpy" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\nFalse True\nTrue False\n"


def test_a_scenario_runs_again_and_again_as_the_command_runs_it(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = write_scenario(tmp_path, **ALONE, link={"loss": 0.5, "jitter": 0.3})
    scenario = traffic_gdl.load_scenario(path, seed=3)
    first, again = traffic_gdl.run(scenario), traffic_gdl.run(scenario)
    other = traffic_gdl.run(traffic_gdl.load_scenario(path, seed=4))
    assert capsys.readouterr() == ("", "")
    assert main(["run", str(path), "--seed", "3", "--out", "command", "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert set((tmp_path / "runs").iterdir()) == {first.folder, again.folder, other.folder}
    assert Run(first.folder).tracks == Run(again.folder).tracks == Run(tmp_path / "command").tracks
    assert Run(first.folder).tracks != Run(other.folder).tracks
    assert {file.name for file in first.folder.iterdir()} == {file.name for file in (tmp_path / "command").iterdir()}
    assert (first.ok, first.arrived) == (True, ("v",))
    assert (first.mean_delay_s, first.sim_s) == (summary["mean_delay_s"], summary["sim_s"])


def test_a_bad_result_is_returned_and_not_raised(tmp_path):
    vehicles = [car("v", "w0", "w2", emergency=True)]
    path = write_scenario(tmp_path, road=straight_road(3), vehicles=vehicles, closed=[["w1", "w2"]], time_limit=1)
    scenario = traffic_gdl.load_scenario(path)
    planned, driven = traffic_gdl.plan(scenario), traffic_gdl.run(scenario, out=tmp_path / "out")
    assert scenario.warnings == ("v is not authorised as an emergency vehicle, and is treated as an ordinary one",)
    assert (planned.ok, planned.plans, list(planned.rejected)) == (False, {}, ["v"])
    assert (driven.ok, driven.arrived, driven.missing, driven.mean_delay_s) == (False, (), ("v",), driven.sim_s)


def test_a_run_with_a_collision_is_not_ok(tmp_path):
    path = write_scenario(tmp_path, **ALONE, events=[{"at": 0.5, "obstacle": [0, 0.5], "for": 0.2}])
    result = traffic_gdl.run(traffic_gdl.load_scenario(path), out=tmp_path / "out")
    assert (result.ok, result.missing, result.collisions) == (False, (), 1)


def test_results_are_frozen_and_cross_to_other_processes():
    result = traffic_gdl.plan(traffic_gdl.load_scenario("lights"))
    assert pickle.loads(pickle.dumps(result)) == result
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.optimal = False


def test_wrong_arguments_say_what_is_wanted():
    with pytest.raises(traffic_gdl.InputError, match="one of builtin, sumo, not 'carla'"):
        traffic_gdl.load_scenario("lights", sim="carla")
    with pytest.raises(traffic_gdl.InputError, match="more than 0 and at most 3600 seconds, not nan"):
        traffic_gdl.plan(traffic_gdl.load_scenario("lights"), budget=float("nan"))
    with pytest.raises(TypeError, match="what load_scenario returns, not str"):
        traffic_gdl.run("lights")


def test_an_interrupted_run_leaves_no_sumo_running(tmp_path, monkeypatch):
    libsumo = pytest.importorskip("libsumo")
    scenario = traffic_gdl.load_scenario(write_scenario(tmp_path, **ALONE), sim="sumo")

    def interrupt(self):
        assert libsumo.isLoaded()
        raise KeyboardInterrupt

    monkeypatch.setattr(Runner, "step", interrupt)
    with pytest.raises(KeyboardInterrupt):
        traffic_gdl.run(scenario, out=tmp_path / "out")
    monkeypatch.undo()
    assert not libsumo.isLoaded()
    assert traffic_gdl.run(scenario, out=tmp_path / "out").ok
