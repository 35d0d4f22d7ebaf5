"""The roads of the wide campaign, and the lanes on them by which traffic comes and goes."""

import subprocess
import tempfile
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import yaml
from stories import ROOT, SHARED

from traffic_gdl import maps, shipped
from traffic_gdl.road.file import road_text
from traffic_gdl.road.graph import Road

SHIPPED = ("irregular", "crossing", "t_junction", "roundabout")
# Grids for SUMO's netgenerate: junctions along x and y, the metres between them, and the lanes each way.
GRIDS = {
    "two_lanes": (1, 1, 50, 2),
    "two_junctions": (2, 1, 30, 1),
    "two_junctions_two_lanes": (2, 1, 45, 2),
    "block": (2, 2, 35, 1),
}
# Each map with the extra that reads it, and the part of it that is used.
_OTHERS = SHARED / "data/maps"
MAPS = {
    "avenue": (ROOT / "config/sumo/avenue.net.xml", "sumo", None),
    "four_way": (_OTHERS / "opendrive/simple_4way_intersection.xodr", None, maps.Crop((112, 0), 70)),
    "left_hand": (_OTHERS / "opendrive/simple_3way_intersection_lht.xodr", None, maps.Crop((108, 0), 70)),
    "fabriksgatan": (_OTHERS / "opendrive/fabriksgatan.xodr", None, maps.Crop((25, -3), 65)),
    "cologne": (_OTHERS / "sumo/cologne1.net.xml", "sumo", maps.Crop((11796, 13328), 65)),
    "autoware": (_OTHERS / "lanelet2/autoware_vm03_right_hand.osm", "lanelet2", maps.Crop((143, 177), 60)),
}
NAMES = (*SHIPPED, *GRIDS, *MAPS)
WITH_SIGNALS = ("crossing", "t_junction", "cologne", "autoware")


class AbsentError(Exception):
    """The map, or what reads it, is not on this machine."""


@dataclass(frozen=True)
class Place:
    key: str | dict
    """The scenario's `road`."""
    road: Road
    approaches: list[list[str]]
    """For each way in, the waypoints of its lane from where that first forks or merges back to the entry."""
    ways_out: dict[str, list[str]]
    """For each exit, the waypoints of its lane from where that last forks or merges."""


@cache
def place(name):
    if name in SHIPPED:
        key, road = name, maps.load(shipped.find("roads", name)).road
    else:
        road = _grid(*GRIDS[name]) if name in GRIDS else _imported(*MAPS[name])
        key = yaml.safe_load(road_text(road))
    ahead, behind = defaultdict(list), defaultdict(list)
    for a, b in road.lane_arcs:
        ahead[a].append(b)
        behind[b].append(a)
    approaches = [_lane(entry, ahead, behind)[::-1] for entry in road.entries]
    return Place(key, road, approaches, {end: _lane(end, behind, ahead)[::-1] for end in road.exits})


def _lane(start, onward, back):
    lane = [start]
    while len(following := onward[lane[-1]]) == 1 and len(back[following[0]]) == 1 and following[0] not in lane:
        lane += following
    runs_through = not onward[lane[-1]]  # It only crosses others, at the junction in the middle of the map.
    return lane[: max(len(lane) // 2, 1)] if runs_through else lane


def _need(extra):
    if extra and not find_spec(extra):
        raise AbsentError(f"{extra} is not installed")


def _imported(path, extra, crop):
    _need(extra)
    if not path.exists():
        raise AbsentError(f"there is no {path.name}")
    return maps.load(path, crop=crop).road


def _grid(columns, rows, length, lanes):
    _need("sumo")
    from sumo import SUMO_HOME

    grid = {"x-number": columns, "y-number": rows, "length": length, "attach-length": 60}
    options = [f"--grid.{key}={value}" for key, value in grid.items()]
    options += [f"--default.lanenumber={lanes}", "--default.lanewidth=3.5", "--no-turnarounds"]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "grid.net.xml")
        command = [Path(SUMO_HOME, "bin", "netgenerate"), "--grid", *options, "-o", path]
        subprocess.run(command, check=True, capture_output=True)
        return maps.load(path).road
