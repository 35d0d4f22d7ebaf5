"""`traffic-gdl compare`, on this machine and on a real Dask cluster that is on it too."""

import csv
import json
import signal
import subprocess
import sys
from statistics import fmean

import pytest
from stories import ROOT, Run, car, straight_road, traffic_gdl, write_scenario

from traffic_gdl.bench import cluster
from traffic_gdl.bench.comparison.estimate import Estimate
from traffic_gdl.cli.main import main

TRAFFIC = {"road": straight_road(6), "traffic": {"per_hour": 1200, "duration": 10}}
SLOWLY = "(<= (max_speed ?v ?a ?b 4) (will_drive ?v ?a ?b))"


@pytest.fixture
def variants(tmp_path, monkeypatch):
    """Two scenarios whose files have the same name. Only the second has a speed limit."""
    monkeypatch.chdir(tmp_path)
    write_scenario(tmp_path / "free", **TRAFFIC)
    write_scenario(tmp_path / "=slow", kif=SLOWLY, **TRAFFIC)
    return ["free/scenario.yaml", "=slow/scenario.yaml"]


@pytest.fixture(scope="module")
def scheduler():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None) as local:
        yield local.scheduler_address


def compare(capsys, *arguments, status=0):
    assert main(["compare", *arguments, "--json"]) == status
    printed = capsys.readouterr()
    return json.loads(printed.out), printed.err


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(("count", "t"), [(2, 12.706), (3, 4.303), (10, 2.262), (31, 2.042), (1001, 1.962)])
def test_the_interval_is_student_s(count, t):
    values = [0.0] * (count - 1) + [float(count)]  # Their mean and its standard error are both 1.
    assert Estimate.of(values) == Estimate(1.0, pytest.approx(t, abs=0.001))


def test_it_gives_what_a_rule_costs_from_the_runs_that_run_gives(variants, tmp_path, capsys):
    found, _ = compare(capsys, *variants, "--seeds", "3", "--out", "out")
    free, slow = found["scenarios"]
    traffic_gdl("run", variants[1], "--seed", 2, "--out", "alone")
    alone = Run(tmp_path / "alone").summary
    assert (slow["runs"]["2"]["mean_delay_s"], slow["runs"]["2"]["comfortable"]) == (
        alone["mean_delay_s"],
        alone["comfortable"],
    )
    more = [slow["runs"][seed]["mean_delay_s"] - free["runs"][seed]["mean_delay_s"] for seed in "012"]
    cost = slow["differences"]["mean_delay_s"]
    assert cost["mean"] == pytest.approx(fmean(more), abs=1e-3)
    assert 0 < cost["margin"] < cost["mean"]
    assert not free["differences"]
    assert [(row["scenario"], row["seed"]) for row in rows(tmp_path / "out" / "runs.csv")][2:4] == [
        (variants[0], "2"),
        (f"'{variants[1]}", "0"),
    ]
    assert float(rows(tmp_path / "out" / "compare.csv")[4]["difference"]) == cost["mean"]
    assert (tmp_path / "out" / "compare.png").read_bytes().startswith(b"\x89PNG")
    assert main(["compare", *variants, "--seeds", "3", "--out", "out"]) == 0
    assert f"{cost['mean']:+.2f} ± {cost['margin']:.2f}" in capsys.readouterr().out


def test_it_carries_on_after_an_interruption_and_drives_again_what_has_changed(variants, tmp_path, capsys):
    command = [sys.executable, "-m", "traffic_gdl", "compare", *variants, "--seeds", "2", "--jobs", "1"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        assert next(line for line in process.stderr if line.startswith("1/4"))
        process.send_signal(signal.SIGTERM)
        assert "The same command carries on" in process.stderr.read()
    (kept,) = tmp_path.glob("runs/compare-*/runs.csv")
    left = 4 - len(rows(kept))
    assert 0 < left < 4
    before, said = compare(capsys, *variants, "--seeds", "2")
    assert f"Driving {left} of 4" in said
    (tmp_path / "=slow" / "own.kif").write_text(SLOWLY.replace("4", "3"), encoding="utf-8")
    after, said = compare(capsys, *variants, "--seeds", "2")
    assert "Driving 2 of 4" in said
    assert after["scenarios"][0] == before["scenarios"][0]
    assert after["scenarios"][1]["runs"]["0"]["mean_delay_s"] > before["scenarios"][1]["runs"]["0"]["mean_delay_s"]


def test_a_vehicle_that_does_not_arrive_is_counted_and_is_a_bad_result(tmp_path, capsys):
    path = write_scenario(tmp_path, road=straight_road(), vehicles=[car("v", "w0", "w15")], time_limit=1)
    found, _ = compare(capsys, str(path), "--seeds", "1", "--out", str(tmp_path / "out"), status=1)
    (only,) = found["scenarios"]
    assert only["runs"]["0"]["missing"] == 1
    assert only["estimates"]["mean_delay_s"]["margin"] is None
    assert only["estimates"]["comfortable"] is None


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["lights", "lights"], "lights is named twice"), (["lights", "nothing.yaml"], "nothing.yaml")],
)
def test_bad_input_is_refused_before_anything_is_driven(tmp_path, capsys, arguments, cause):
    assert main(["compare", *arguments, "--out", str(tmp_path / "out")]) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_cluster_gives_the_same_figures(variants, tmp_path, capsys, scheduler):
    there, _ = compare(capsys, *variants, "--seeds", "2", "--scheduler", scheduler, "--out", "there")
    assert not list(tmp_path.glob("there/runs/*/tracks.csv"))
    assert there == compare(capsys, *variants, "--seeds", "2", "--out", "here")[0]
    assert "Driving 0 of 4" in compare(capsys, *variants, "--seeds", "2", "--out", "there")[1]


def test_a_worker_with_other_code_gives_no_figures(variants, capsys, scheduler, monkeypatch):
    monkeypatch.setattr(cluster, "code_digest", lambda: "other")
    found, _ = compare(capsys, variants[0], "--seeds", "1", "--scheduler", scheduler, status=1)
    (cause,) = found["failed"].values()
    assert "another version of traffic_gdl" in cause


def test_an_address_that_is_none_is_refused(variants, capsys):
    pytest.importorskip("distributed")
    assert main(["compare", *variants, "--scheduler", "nothing://127.0.0.1"]) == 2
    assert "no Dask scheduler answers at nothing://127.0.0.1" in capsys.readouterr().err


def test_the_campaign_plays_on_a_cluster_as_it_does_here(tmp_path, scheduler):
    def played(name, *more):
        command = [sys.executable, ROOT / "test" / "campaign", "2", "--out", tmp_path / name, *more]
        subprocess.run(command, check=True, capture_output=True, timeout=300)
        lines = map(json.loads, (tmp_path / name / "results.jsonl").read_text(encoding="utf-8").splitlines())
        return [line | {"cpu_s": 0} for line in lines]

    there = played("there", "--scheduler", scheduler)
    assert len(there) == 2
    assert there == played("here")
