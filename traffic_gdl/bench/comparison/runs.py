"""One run of a scenario with one seed, as a trial."""

import hashlib
import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from traffic_gdl.api import drive
from traffic_gdl.audit.tracks import AUTOMATED, HUMAN, PEDESTRIAN
from traffic_gdl.bench.trials import Trial
from traffic_gdl.errors import InputError
from traffic_gdl.road.file import road_text
from traffic_gdl.scenario.scenario import Scenario, load_scenario


@dataclass(frozen=True)
class Run:
    vehicles: int
    missing: int
    collisions: int
    violations: int
    mean_delay_s: float | None
    p95_delay_s: float | None
    automated_delay_s: float | None
    human_delay_s: float | None
    pedestrian_delay_s: float | None
    comfortable: float | None


def trials_of(scenario: Scenario, seeds: int) -> list[Trial[Run]]:
    """`scenario` has been loaded with seed 0. The names of the trials change with any file that it reads."""
    digest, stem = _digest(scenario), re.sub(r"[^A-Za-z0-9_]+", "_", scenario.path.stem)[:40]
    run = partial(_run, str(scenario.path.absolute()), scenario.sim, digest)
    return [Trial(f"{stem}-{digest}-{seed}", Run, partial(run, seed), timed=False) for seed in range(seeds)]


def _digest(scenario: Scenario) -> str:
    setup, plans = scenario.setup, Path(scenario.agent.plans)
    parts = (
        scenario.sim,
        scenario.path.read_bytes(),
        road_text(scenario.road),
        scenario.network,
        [text for _, text in setup.rule_texts],
        sorted(scenario.chart.assumptions.law.cases) if scenario.chart else None,
        plans.read_bytes() if plans.is_absolute() else plans.name,
        setup.agreed,
        setup.schedule,
        scenario.vehicles,
        scenario.walks,
    )
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:10]


def _run(path: str, sim: str, digest: str, seed: int, folder: Path) -> Run:
    scenario = load_scenario(path, 0, sim)
    if _digest(scenario) != digest:
        raise InputError(f"{path}, or a file that it names, is not what it was when the comparison began")
    summary = drive(load_scenario(path, seed, sim) if seed else scenario, folder)
    delays = [each.delay_s for each in summary.arrivals] + [each.delay_s for each in summary.unfinished]
    return Run(
        vehicles=summary.vehicles,
        missing=len(summary.missing),
        collisions=summary.collisions,
        violations=len(summary.violations),
        mean_delay_s=summary.mean_delay_s,
        p95_delay_s=round(float(np.percentile(delays, 95)), 2) if delays else None,
        automated_delay_s=summary.delay_s[AUTOMATED],
        human_delay_s=summary.delay_s[HUMAN],
        pedestrian_delay_s=summary.delay_s[PEDESTRIAN],
        comfortable=summary.comfortable,
    )
