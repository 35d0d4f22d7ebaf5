"""The standard crossing and its demand, and the delay on it under SUMO's own controls and under ours.

It has four 150 m arms of one lane each way, limited to 13.89 m/s. Vehicles arrive at random and at full speed: 20 %
left, 60 % straight and 20 % right. A trip's delay is its time loss plus its wait to enter, by SUMO's accounts.
SUMO's drivers are flawless, as an automated vehicle would be, and nobody is teleported out of a jam.
"""

import random
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import yaml

from traffic_gdl.errors import InputError
from traffic_gdl.extras import need
from traffic_gdl.report.recorder import Recorder
from traffic_gdl.simulation.runner import Runner
from traffic_gdl.simulation.scenario import load_scenario

DURATION = 900.0  # s over which vehicles arrive
SUMO_CONTROLS = {
    "right_before_left": ("right_before_left",),
    "allway_stop": ("allway_stop",),
    "priority": ("priority",),
    "fixed_30s": ("traffic_light", "--tls.cycle.time", "30"),
    "fixed_60s": ("traffic_light", "--tls.cycle.time", "60"),
    "actuated": ("traffic_light", "--tls.default-type", "actuated"),
    "delay_based": ("traffic_light", "--tls.default-type", "delay_based"),
}
"""For each, the type of the junction and any options for netconvert."""

_END = 3600  # s
_ARMS = {"N": (0, 150), "E": (150, 0), "S": (0, -150), "W": (-150, 0)}
_CAR = '<vType id="car" length="4.5" width="1.8" minGap="2" accel="2.6" decel="4.5" tau="1" sigma="0" speedDev="0"/>'


@dataclass(frozen=True)
class Outcome:
    delays: list[float]
    """One for each vehicle that arrived."""
    collisions: int = 0
    """Counted only under our controls."""


def write_network(folder: Path, control: str = "right_before_left") -> Path:
    junction, *options = SUMO_CONTROLS[control]
    ends = "".join(f'<node id="{arm}" x="{x}" y="{y}"/>' for arm, (x, y) in _ARMS.items())
    roads = "".join(
        f'<edge id="{arm}_in" from="{arm}" to="C" speed="13.89"/>'
        f'<edge id="{arm}_out" from="C" to="{arm}" speed="13.89"/>'
        for arm in _ARMS
    )
    nodes, edges, network = (f"{control}.{kind}.xml" for kind in ("nod", "edg", "net"))
    (folder / nodes).write_text(f'<nodes><node id="C" x="0" y="0" type="{junction}"/>{ends}</nodes>', encoding="utf-8")
    (folder / edges).write_text(f"<edges>{roads}</edges>", encoding="utf-8")
    options += ["--no-turnarounds", "--offset.disable-normalization"]
    _call(folder, "netconvert", "-n", nodes, "-e", edges, "-o", network, *options)
    return folder / network


def write_demand(folder: Path, rate: int, seed: int, duration: float = DURATION) -> tuple[Path, int]:
    """`rate` is in vehicles an hour on each arm. Returns the file and the number of trips in it."""
    dice, arms, trips = random.Random(f"{rate}/{seed}"), list(_ARMS), []
    for index, arm in enumerate(arms):
        time = 0.0
        while (time := time + dice.expovariate(rate / 3600)) < duration:
            turn = dice.choices([1, 2, 3], [0.2, 0.6, 0.2])[0]
            trips.append((round(time, 1), arm, arms[(index + turn) % 4]))
    rows = "".join(
        f'<trip id="v{number}" type="car" depart="{time}" from="{start}_in" to="{end}_out" departSpeed="max"/>\n'
        for number, (time, start, end) in enumerate(sorted(trips))
    )
    path = folder / f"demand_{rate}_{seed}.rou.xml"
    path.write_text(f"<routes>\n{_CAR}\n{rows}</routes>\n", encoding="utf-8")
    return path, len(trips)


def under_sumo(network: Path, demand: Path) -> Outcome:
    """With SUMO's drivers, under the control that the network was built for. The two files are in one folder."""
    result = f"{network.stem}.{demand.stem}.tripinfo.xml"
    options = ["--step-length", "0.1", "--time-to-teleport", "-1", "--end", str(_END), "--tripinfo-output", result]
    options += ["--xml-validation.net", "never", "--xml-validation.routes", "never"]
    _call(network.parent, "sumo", "-n", network.name, "-r", demand.name, *options)
    return Outcome(_delays(network.parent / result))


def under_ours(network: Path, demand: Path, out: Path, keys: Mapping[str, object]) -> Outcome:
    """The whole stack drives the same vehicles in SUMO. `keys` are those of a scenario, such as `control`."""
    out.mkdir(parents=True, exist_ok=True)
    files = {"road": str(network.resolve()), "demand": str(demand.resolve())}
    path = out / "scenario.yaml"
    path.write_text(yaml.safe_dump({"version": 1, **files, "time_limit": _END, **keys}), encoding="utf-8")
    scenario = load_scenario(str(path), sim="sumo")
    summary = Runner(scenario, Recorder(out, [vehicle.id for vehicle in scenario.vehicles])).run()
    return Outcome(_delays(out / "tripinfo.xml"), summary.collisions)


def _delays(tripinfo: Path) -> list[float]:
    trips = ElementTree.parse(tripinfo).iterfind("tripinfo")
    return [float(trip.attrib["timeLoss"]) + float(trip.attrib["departDelay"]) for trip in trips]


def _call(folder: Path, program: str, *arguments: str) -> None:
    """From inside the folder, since SUMO takes commas and colons in a path for syntax."""
    home = Path(need("sumo", "sumo", "The standard crossing").SUMO_HOME)
    command = [str(home / "bin" / program), "--xml-validation", "never", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        raise InputError(f"{folder}: {program} fails: {' '.join(done.stderr.split())}")
