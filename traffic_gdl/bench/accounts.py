"""Drives a demand through a SUMO network, with SUMO's drivers or with ours, and reads SUMO's accounts of it.

A trip's delay is its time loss plus its wait to enter, so far if it has not finished.
Nobody is teleported out of a jam.
"""

import os
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

import yaml

from traffic_gdl.errors import InputError
from traffic_gdl.extras import need
from traffic_gdl.report.auditor import Auditor
from traffic_gdl.scenario.scenario import load_scenario
from traffic_gdl.simulation.recording import setting_of
from traffic_gdl.simulation.runner import Runner
from traffic_gdl.simulation.world import STEP

GRACE = 2700.0  # s after the last departure, at which a trip counts as unfinished
RADIO: dict[str, object] = {"link": {"delay": 0.1}}
_TRIPS, _COLLISIONS, _STATISTICS = "tripinfo.xml", "collisions.xml", "statistics.xml"


@dataclass(frozen=True)
class TripAccounts:
    trips: int
    delays: list[float]
    """The delay of each vehicle that arrived, in seconds."""
    collisions: int
    unfinished: list[float] = field(default_factory=list)
    """What each vehicle that was due and did not arrive had lost by the end, in seconds."""

    @property
    def all_delays(self) -> list[float]:
        return self.delays + self.unfinished


def under_sumo(network: Path, demand: Path, folder: Path, end: float) -> TripAccounts:
    """Drives the demand with SUMO's drivers, under the network's own control, until `end` on the demand's clock."""
    options = {
        "net-file": os.path.relpath(network, folder),
        # As an additional file, its vehicles may be in any order.
        "additional-files": os.path.relpath(demand, folder),
        "end": end,
        "step-length": STEP,
        "time-to-teleport": -1,
        "collision.action": "warn",
        "collision.check-junctions": True,
        "collision.mingap-factor": 0,
        "tripinfo-output": _TRIPS,
        "tripinfo-output.write-unfinished": True,
        "tripinfo-output.write-undeparted": True,
        "collision-output": _COLLISIONS,
        "statistic-output": _STATISTICS,
        "xml-validation.net": "never",
    }
    call_sumo(folder, "sumo", *(f"--{option}={value}" for option, value in options.items()))
    (vehicles,) = ElementTree.parse(folder / _STATISTICS).iterfind("vehicles")
    return TripAccounts(
        int(vehicles.attrib["loaded"]), _delays(folder), _collisions(folder), _delays(folder, arrived=False)
    )


def under_ours(network: Path, demand: Path, folder: Path, seconds: float, keys: Mapping[str, object]) -> TripAccounts:
    """The whole stack drives the same vehicles in SUMO, for at most that long. `keys` are those of a scenario."""
    scenario = load_scenario(str(write_scenario(folder, network, demand, time_limit=seconds, **keys)), sim="sumo")
    summary = Runner(scenario, Auditor(folder, setting_of(scenario))).run()
    collisions, unfinished = max(summary.collisions, _collisions(folder)), [each.delay_s for each in summary.unfinished]
    return TripAccounts(summary.vehicles, _delays(folder), collisions, unfinished)


def write_scenario(folder: Path, road: Path, demand: Path | None = None, **keys: object) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    files = {key: str(file.resolve()) for key, file in (("road", road), ("demand", demand)) if file}
    path = folder / "scenario.yaml"
    path.write_text(yaml.safe_dump({"version": 1, **files, **keys}), encoding="utf-8")
    return path


def call_sumo(folder: Path, program: str, *arguments: str) -> None:
    """Runs one of SUMO's programs from inside the folder, since SUMO takes commas and colons in a path for syntax."""
    home = Path(need("sumo", "sumo", "This benchmark").SUMO_HOME)
    command = [str(home / "bin" / program), "--xml-validation=never", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", errors="replace", check=False)
    if done.returncode:
        raise InputError(f"{folder}: {program} fails: {' '.join(done.stderr.split())}")


def _delays(folder: Path, *, arrived: bool = True) -> list[float]:
    """The delays of the trips that arrived, or else of those that did not."""
    found = ElementTree.parse(folder / _TRIPS).iterfind("tripinfo")
    trips = (trip for trip in found if (float(trip.attrib["arrival"]) >= 0) == arrived)
    return [round(float(trip.attrib["timeLoss"]) + float(trip.attrib["departDelay"]), 2) for trip in trips]


def _collisions(folder: Path) -> int:
    """The number of pairs of vehicles that touched."""
    found = ElementTree.parse(folder / _COLLISIONS).iterfind("collision")
    return len({frozenset((each.attrib["collider"], each.attrib["victim"])) for each in found})
