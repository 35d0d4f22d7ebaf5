"""What the tests share: writing a scenario, running it, and judging the run by its files alone."""

import csv
import json
import math
import subprocess
import sys
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
import yaml

from traffic_gdl.report.auditor import Auditor
from traffic_gdl.scenario.scenario import load_scenario
from traffic_gdl.simulation.recording import setting_of
from traffic_gdl.simulation.runner import Runner

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
LOSSY = {"loss": 0.3, "duplicate": 0.1, "delay": 0.1, "jitter": 0.2}


def shared(name):
    if not (SHARED / name).exists():
        pytest.skip(f"{name} is other people's material, and ../shared is not here")
    return SHARED / name


def car(name, start, destination, **more):
    return {"id": name, "start": start, "destination": destination, **more}


FOUR_CARS = [car("v1", "b4", "b18"), car("v2", "b11", "b1"), car("v3", "b22", "b7"), car("v4", "b12", "b18")]


def straight_road(waypoints=16, spacing=10, **more):
    """Waypoints w0, w1 and so on along the x axis."""
    names = [f"w{number}" for number in range(waypoints)]
    places = {name: [spacing * number, 0] for number, name in enumerate(names)}
    return {"version": 1, "speed_limit": 8, "waypoints": places, "arcs": [list(arc) for arc in pairwise(names)], **more}


def crossing_road(arm=4, spacing=8.0, scale=1.0):
    """Four arms of one lane each way. `n_in4` is the way in from the north, and `n_out4` the way out to it."""
    places, arcs = {}, []
    corners = ["sw", "se", "ne", "nw"]
    for turn, side in enumerate("wsen"):
        cos, sin = round(math.cos(turn * math.pi / 2)), round(math.sin(turn * math.pi / 2))
        half = spacing / 2
        local = {corners[turn]: (-half, -half)}
        for number in range(1, arm + 1):
            local[f"{side}_in{number}"] = (-half - number * spacing, -half)
            local[f"{side}_out{number}"] = (-half - number * spacing, half)
        places |= {name: [scale * (x * cos - y * sin), scale * (x * sin + y * cos)] for name, (x, y) in local.items()}
        way_in = [f"{side}_in{number}" for number in range(arm, 0, -1)] + [corners[turn], corners[(turn + 1) % 4]]
        way_out = [corners[turn - 1]] + [f"{side}_out{number}" for number in range(1, arm + 1)]
        arcs += [list(arc) for way in (way_in, way_out) for arc in pairwise(way)]
    return {"version": 1, "speed_limit": 8 * scale**0.5, "waypoints": places, "arcs": arcs}


def write_scenario(folder, road="irregular", kif=None, **keys):
    """`road` is a name or a road file's content. `kif` is joined to the standard rules."""
    folder.mkdir(parents=True, exist_ok=True)
    if not isinstance(road, str):
        (folder / "own.road.yaml").write_text(yaml.safe_dump(road), encoding="utf-8")
        road = "own.road.yaml"
    if kif is not None:
        (folder / "own.kif").write_text(kif, encoding="utf-8")
        keys["rules"] = [*keys.get("rules", ["standard"]), "own.kif"]
    path = folder / "scenario.yaml"
    path.write_text(yaml.safe_dump({"version": 1, "road": road, **keys}, allow_unicode=True), encoding="utf-8")
    return path


def start(folder, seed=0, **keys):
    """A run in one process that the test steps through itself."""
    scenario = load_scenario(str(write_scenario(folder, **keys)), seed)
    return Runner(scenario, Auditor(folder / "out", setting_of(scenario)))


def run_until(runner, time):
    while runner.now < time and not runner.world.finished:
        runner.step()


def listen(runner, *kinds):
    """A list that gathers the messages of these kinds as the run goes."""
    heard = []
    runner.attach(SimpleNamespace(inputs=kinds, receive=lambda message, now: heard.append(message) or []))
    return heard


def drive(folder, seed=0, **keys):
    start(folder, seed, **keys).run()
    return Run(folder / "out")


def traffic_gdl(*arguments, **options):
    command = [sys.executable, "-m", "traffic_gdl", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, check=False, **options)


@dataclass
class Run:
    folder: Path

    @cached_property
    def summary(self):
        return json.loads((self.folder / "summary.json").read_text(encoding="utf-8"))

    @cached_property
    def tracks(self):
        tracks = defaultdict(list)
        with (self.folder / "tracks.csv").open(encoding="utf-8", newline="") as file:
            for row in csv.DictReader(file):
                name, _ = row.pop("vehicle"), row.pop("kind", "")
                tracks[name].append({key: float(value) for key, value in row.items()})
        return dict(tracks)

    @cached_property
    def kinds(self):
        with (self.folder / "tracks.csv").open(encoding="utf-8", newline="") as file:
            return {row["vehicle"]: row["kind"] for row in csv.DictReader(file)}

    def events(self, event=None, vehicle=None):
        lines = map(json.loads, (self.folder / "events.jsonl").read_text(encoding="utf-8").splitlines())
        return [line for line in lines if event in (None, line["event"]) and vehicle in (None, line["vehicle"])]

    def arrival(self, vehicle):
        (event,) = self.events("arrived", vehicle)
        return event["time"]

    def at(self, vehicle, time):
        return min(self.tracks[vehicle], key=lambda sample: abs(sample["time"] - time))

    def collisions(self):
        """Found from the tracks, with none of the product's geometry."""
        names = [name for name, track in self.tracks.items() for _ in track]
        samples = [sample for track in self.tracks.values() for sample in track]
        outlines, frames, found = outlines_of(samples), defaultdict(list), set()
        for number, sample in enumerate(samples):
            frames[sample["time"]].append(number)
        for frame in frames.values():
            pairs = shapely.STRtree(outlines[frame]).query(outlines[frame]).T.tolist()
            near = ((frame[i], frame[j]) for i, j in pairs if i < j)
            found |= {(names[a], names[b]) for a, b in near if outlines[a].intersects(outlines[b])}
        return {pair for pair in found if not all(name.startswith(("obstacle", "pedestrian")) for name in pair)}

    def hardest_braking(self, vehicle):
        return max((a["speed"] - b["speed"]) / (b["time"] - a["time"]) for a, b in pairwise(self.tracks[vehicle]))

    def assert_clean(self):
        assert not self.collisions()
        assert self.summary["collisions"] == 0
        assert self.summary["missing"] == []
        assert self.summary["violations"] == []
        assert self.summary["arrived"] == self.summary["vehicles"] > 0


def outlines_of(samples):
    columns = np.array([[each[key] for key in ("x", "y", "yaw", "length", "width")] for each in samples])
    x, y, yaw, length, width = columns.reshape(-1, 5).T[:, :, None]
    ahead, aside = length * np.array([1, 1, -1, -1]) / 2, width * np.array([1, -1, -1, 1]) / 2
    cos, sin = np.cos(yaw), np.sin(yaw)
    return shapely.polygons(np.stack([x + ahead * cos - aside * sin, y + ahead * sin + aside * cos], axis=-1))
