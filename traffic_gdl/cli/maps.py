"""traffic-gdl import"""

import argparse
import math
import re
from contextlib import suppress
from pathlib import Path

from traffic_gdl import maps
from traffic_gdl.cli.common import SUCCESS, Commands, add_command, say, warn
from traffic_gdl.cli.drawing import add_draw
from traffic_gdl.errors import InputError, writing_to
from traffic_gdl.report.drawings import draw_road
from traffic_gdl.road.body import Body
from traffic_gdl.road.file import road_text
from traffic_gdl.road.graph import Point
from traffic_gdl.textfile import MAX_FILE_BYTES, write_whole

_RADIUS = 100.0  # m
_COUNTED = ("waypoints", "arcs", "entries", "exits", "priorities")


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "import", import_map, "import town.xodr -o town.road.yaml --around 26 --radius 80")
    # Else argparse takes a place such as -20,5 for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    parser.add_argument("map", metavar="MAP", type=Path, help="Lanelet2 (.osm), OpenDRIVE (.xodr) or SUMO (.net.xml)")
    parser.add_argument("-o", "--out", metavar="ROAD.yaml", type=Path, required=True, help="the road file to write")
    parser.add_argument("--around", metavar="PLACE", help="crop around X,Y, or the id of a junction or a lane")
    parser.add_argument("--radius", metavar="M", type=_length, help=f"of the crop (default: {_RADIUS:g})")
    parser.add_argument(
        "--spacing",
        metavar="M",
        type=_spacing,
        default=maps.SPACING,
        help="between waypoints: about 1.7 times a vehicle's length (default: %(default)s)",
    )
    parser.add_argument("--origin", metavar="LAT,LON", type=_origin, help="where a Lanelet2 map's x and y are 0")
    add_draw(parser, "the road")


def import_map(options: argparse.Namespace) -> int:
    """Convert a Lanelet2, OpenDRIVE or SUMO map to a road file."""
    source, target = options.map.expanduser(), options.out.expanduser()
    if options.around is None and options.radius is not None:
        raise InputError("--radius needs --around")
    if options.draw and options.draw.resolve() in (source.resolve(), target.resolve()):
        raise InputError(f"{options.draw}: is the map or the road file; draw to another file")
    around = options.around
    crop = None if around is None else maps.Crop(_pair(around) or around, options.radius or _RADIUS)
    found = maps.load(source, options.spacing, crop, options.origin)
    name = "".join(each if each.isprintable() else "?" for each in source.name)
    _write(target, source, f"# Imported from {name}.\n{road_text(found.road)}".encode())
    warn(found.warnings)
    for skipped in found.skipped:
        say(f"skipped {skipped}")
    road = found.road
    counts = ", ".join(f"{key} {len(getattr(road, key))}" for key in _COUNTED)
    print(f"{target}: {counts}; traffic keeps {road.drives_on}")
    if options.draw:
        # A closer spacing is for smaller vehicles, and so for narrower lanes.
        scale = min(options.spacing / maps.SPACING, 1.0)
        draw_road(options.draw, name, road, Body(scale * Body.length, scale * Body.width))
        say(f"The road is drawn in {options.draw}")
    return SUCCESS


def _write(target: Path, source: Path, data: bytes) -> None:
    if len(data) > MAX_FILE_BYTES:
        raise InputError(
            f"{source}: makes a road file of more than {MAX_FILE_BYTES // 2**20} MiB; crop it with --around"
        )
    with writing_to(target):
        if target.exists() and target.samefile(source):
            raise InputError(f"{target}: is the map itself; write to another file")
    write_whole(target, data)


def _pair(text: str) -> Point | None:
    try:
        a, b = map(float, text.split(","))
    except ValueError:
        return None
    return (a, b) if math.isfinite(a + b) else None


def _origin(text: str) -> Point:
    if (pair := _pair(text)) is None or abs(pair[0]) > 90 or abs(pair[1]) > 180:
        raise argparse.ArgumentTypeError("has to be a latitude and a longitude in degrees, such as 49.0,8.4")
    return pair


def _length(text: str) -> float:
    return _between(text, 0.1, 1e6)


def _spacing(text: str) -> float:
    return _between(text, 0.1, 100)


def _between(text: str, low: float, high: float) -> float:
    with suppress(ValueError):
        if low <= float(text) <= high:
            return float(text)
    raise argparse.ArgumentTypeError(f"has to be from {low:g} to {high:.0f} m")
