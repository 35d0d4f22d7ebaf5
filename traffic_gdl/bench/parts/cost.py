"""What `run` and `launch` take of a machine. Each is started as a user would start it, and watched from outside."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from traffic_gdl.bench import crossing
from traffic_gdl.bench.accounts import GRACE, RADIO, write_scenario
from traffic_gdl.bench.queues import write_queues
from traffic_gdl.bench.trials import Trial, TrialResults
from traffic_gdl.errors import InputError
from traffic_gdl.extras import need
from traffic_gdl.report.recorder import SUMMARY, Summary

RATE, COPIES, CARS = 400, 10, 20
_LOOK_EVERY = 0.5  # s


@dataclass(frozen=True)
class Cost:
    command: str
    load: str
    vehicles: int
    unfinished: int
    collisions: int
    sim_s: float
    wall_s: float
    """The seconds of the run itself."""
    overhead_s: float
    """The seconds of starting before the run, and of ending after it."""
    speed: float
    """Simulated seconds for each second of real time."""
    cores: float
    """Processor seconds in each second of the whole command."""
    processes: int
    memory_mb: float
    """The peak of all its processes' resident memory together, in which a shared library counts once for each."""

    @property
    def is_good(self) -> bool:
        return not (self.unfinished or self.collisions)


@dataclass(frozen=True)
class Costing:
    trial: Trial[Cost]

    @property
    def trials(self) -> list[Trial[Cost]]:
        return [self.trial]

    def rows(self, results: TrialResults) -> Iterator[Cost]:
        return filter(None, [results.of(self.trial)])


def of_run(duration: float, copies: int = 1) -> Costing:
    return Costing(Trial(f"cost-run-{copies}-{duration:g}s", Cost, partial(_run, duration, copies)))


def of_launch(cars: int = CARS) -> Costing:
    return Costing(Trial(f"cost-launch-{cars}", Cost, partial(_launch, cars)))


def process_library() -> Any:
    return need("psutil", "bench", "Measuring cost")


def _run(duration: float, copies: int, folder: Path) -> Cost:
    network = crossing.write_network(folder, copies=copies)
    demand = crossing.write_demand(folder, RATE, 0, duration, copies)
    scenario = write_scenario(folder, network, demand, time_limit=duration + GRACE, **RADIO)
    return _watch("run", f"{copies} crossing{'s' if copies > 1 else ''} at {RATE}", scenario, folder)


def _launch(cars: int, folder: Path) -> Cost:
    return _watch("launch", f"{cars} cars at once", write_queues(folder, cars, 0), folder)


def _watch(command: str, load: str, scenario: Path, folder: Path) -> Cost:
    psutil = process_library()
    (folder / SUMMARY).unlink(missing_ok=True)
    before, began, most_bytes, most_processes = os.times(), time.monotonic(), 0, 0
    child = psutil.Popen(
        [sys.executable, "-m", "traffic_gdl", command, scenario, "--out", folder], stdout=subprocess.DEVNULL
    )
    while child.poll() is None:
        # A process may end while it is looked at.
        with suppress(psutil.Error):
            sizes = [each.memory_info().rss for each in (child, *child.children(recursive=True))]
            most_bytes, most_processes = max(most_bytes, sum(sizes)), max(most_processes, len(sizes))
        time.sleep(_LOOK_EVERY)
    after, whole = os.times(), time.monotonic() - began
    if not (folder / SUMMARY).exists():
        raise InputError(f"`{command}` ended with status {child.returncode}, and left no summary")
    summary = Summary.read(folder)
    busy = after.children_user + after.children_system - before.children_user - before.children_system
    return Cost(
        command,
        load,
        summary.vehicles,
        len(summary.missing),
        summary.collisions,
        summary.sim_s,
        summary.wall_s,
        overhead_s=round(whole - summary.wall_s, 1),
        speed=round(summary.sim_s / summary.wall_s, 2),
        cores=round(busy / whole, 2),
        processes=most_processes,
        memory_mb=round(most_bytes / 1e6),
    )
