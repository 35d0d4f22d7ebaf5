"""What the SUMO tests share: small networks, demand, and SUMO's own accounts of a run."""

import math
import subprocess
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import pytest
from stories import ROOT, Run, write_scenario

from traffic_gdl.report.recorder import Recorder
from traffic_gdl.scenario.scenario import load_scenario
from traffic_gdl.simulation.runner import Runner

BIN = Path(pytest.importorskip("sumo").SUMO_HOME, "bin")
AVENUE = str(ROOT / "config/sumo/avenue.net.xml")
CAR = '<vType id="DEFAULT_VEHTYPE" length="4.5" speedDev="0"/>'


def netconvert(folder, nodes, edges, connections="", *options):
    """`nodes` has the place of each name. Returns the network's path."""
    places = "".join(f'<node id="{name}" x="{x}" y="{y}"/>' for name, (x, y) in nodes.items())
    command = [BIN / "netconvert", "-o", "own.net.xml", "--no-turnarounds", "--offset.disable-normalization", *options]
    for flag, tag, text in (("-n", "nodes", places), ("-e", "edges", edges), ("-x", "connections", connections)):
        (folder / f"{tag}.xml").write_text(f"<{tag}>{text}</{tag}>")
        command += [flag, f"{tag}.xml"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return str(folder / "own.net.xml")


def trip(name, start, end, depart=0, **more):
    attributes = {"id": name, "from": start, "to": end, "depart": depart, **more}
    return ElementTree.tostring(ElementTree.Element("trip", {k: str(v) for k, v in attributes.items()}), "unicode")


def load(folder, *elements, sim="sumo", seed=0, road=AVENUE, **keys):
    if elements:
        (folder / "own.rou.xml").write_text(f"<routes>{''.join(elements)}</routes>", encoding="utf-8")
        keys["demand"] = "own.rou.xml"
    return load_scenario(str(write_scenario(folder, road=road, **keys)), seed, sim)


def start(folder, *elements, **keys):
    scenario = load(folder, *elements, **{"time_limit": 90} | keys)
    return Runner(scenario, Recorder(folder / "out", [vehicle.id for vehicle in scenario.vehicles]))


def drive(folder, *elements, **keys):
    start(folder, *elements, **keys).run()
    return SumoRun(folder / "out")


class SumoRun(Run):
    @property
    def trips(self):
        return {each.get("id"): each.attrib for each in ElementTree.parse(self.folder / "tripinfo.xml").getroot()}

    @property
    def crashes(self):
        return [each.attrib for each in ElementTree.parse(self.folder / "collisions.xml").getroot()]

    def assert_clean(self):
        """Also by SUMO's accounts, with nobody astray and no jump."""
        super().assert_clean()
        assert not self.crashes
        assert len(self.trips) == self.summary["vehicles"]
        assert not any(each["vaporized"] for each in self.trips.values())
        assert not self.events("astray")
        for track in self.tracks.values():
            for a, b in pairwise(track):
                assert math.hypot(b["x"] - a["x"], b["y"] - a["y"]) < 0.13 * max(a["speed"], b["speed"]) + 0.25
            for a, b in zip(track, track[10:], strict=False):
                assert min(a["speed"], b["speed"]) * abs(math.remainder(b["yaw"] - a["yaw"], math.tau)) < 9.5
