"""Where the nodes of a Lanelet2 map are, in the frame that its owner uses. The file itself often does not say."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from types import ModuleType
from xml.etree.ElementTree import Element

import yaml

from traffic_gdl.errors import InputError
from traffic_gdl.road.graph import Point
from traffic_gdl.textfile import read_text

_PROJECTOR_FILE = "map_projector_info.yaml"
_MGRS_SQUARE = 100_000.0  # m
_NULL_ISLAND = 0.5  # degrees
_UTM_SCALE = 0.9996
_A_MERIDIAN = 15.0  # degrees east; the central one of a zone that has it at every latitude


def tags(element: Element) -> dict[str, str]:
    return {tag.get("k", ""): tag.get("v", "") for tag in element.iterfind("tag")}


def node_places(
    lanelet2: ModuleType, root: Element, path: Path, origin: Point | None, warnings: list[str]
) -> dict[str, Point]:
    """Each node's place, by its id. One with no usable coordinates is absent. `origin` is latitude and longitude."""
    nodes = {node.get("id", ""): node for node in root.iterfind("node")}
    local = _pairs({name: tags(node) for name, node in nodes.items()}, "local_x", "local_y")
    degrees = _pairs({name: node.attrib for name, node in nodes.items()}, "lat", "lon")
    degrees = {name: (lat, lon) for name, (lat, lon) in degrees.items() if abs(lat) <= 90 and abs(lon) <= 180}
    if not degrees or (origin is None and 2 * len(local) > len(degrees)):
        return local
    places = {}
    project = _projection(lanelet2, root, path, origin, sorted(degrees.values())[len(degrees) // 2], warnings)
    for name, point in degrees.items():
        try:
            places[name] = project(point)
        except RuntimeError:
            warnings.append(f"node {name} is left out: it is too far from the origin")
    return places


def _pairs(records: Mapping[str, Mapping[str, str]], first: str, second: str) -> dict[str, Point]:
    found = {}
    for name, record in records.items():
        try:
            a, b = float(record[first]), float(record[second])
        except (KeyError, ValueError):
            continue
        if math.isfinite(a + b):
            found[name] = a, b
    return found


def _projection(
    lanelet2: ModuleType, root: Element, path: Path, origin: Point | None, typical: Point, warnings: list[str]
) -> Callable[[Point], Point]:
    kind, scale = "LocalCartesianUTM", _UTM_SCALE
    if origin is None:
        kind, origin, scale = _stated(path.with_name(_PROJECTOR_FILE), warnings) or (*_customary(root, typical), scale)
    if kind == "TransverseMercator" and origin:
        return _transverse_mercator(lanelet2, origin, scale)
    centre = lanelet2.io.Origin(*(origin or typical))
    if kind == "LocalCartesian":
        projector = lanelet2.projection.LocalCartesianProjector(centre)
    else:
        projector = lanelet2.projection.UtmProjector(centre, origin is not None, False)

    def forward(point: Point) -> Point:
        found = projector.forward(lanelet2.core.GPSPoint(*point))
        return found.x, found.y

    if kind != "MGRS":
        return forward
    west, south = (value - value % _MGRS_SQUARE for value in forward(typical))
    return lambda point: ((found := forward(point))[0] - west, found[1] - south)


def _transverse_mercator(lanelet2: ModuleType, origin: Point, scale: float) -> Callable[[Point], Point]:
    """This is UTM, with the Earth turned so that the origin lies on the central meridian of a zone."""
    projector = lanelet2.projection.UtmProjector(lanelet2.io.Origin(origin[0], _A_MERIDIAN), True, False)

    def forward(point: Point) -> Point:
        east = (point[1] - origin[1] + 180) % 360 - 180
        found = projector.forward(lanelet2.core.GPSPoint(point[0], _A_MERIDIAN + east))
        return found.x * scale / _UTM_SCALE, found.y * scale / _UTM_SCALE

    return forward


def _stated(path: Path, warnings: list[str]) -> tuple[str, Point | None, float] | None:
    """The kind of projection, its origin and its scale, from the file that Autoware keeps beside a map."""
    if not path.is_file():
        return None
    try:
        found = yaml.safe_load(read_text(path, comment="#"))
        if (kind := found["projector_type"]) == "MGRS":
            return kind, None, _UTM_SCALE
        if kind in ("LocalCartesianUTM", "LocalCartesian", "TransverseMercator"):
            lat, lon = (float(found["map_origin"][key]) for key in ("latitude", "longitude"))
            scale = float(found.get("scale_factor", _UTM_SCALE))
            if abs(lat) <= 90 and abs(lon) <= 180 and 0.5 < scale < 2:
                return kind, (lat, lon), scale
    except (InputError, yaml.YAMLError, KeyError, TypeError, ValueError):
        pass
    known = "MGRS, LocalCartesianUTM, LocalCartesian or TransverseMercator"
    warnings.append(f"{path.name} is not used: it gives no {known} projection")
    return None


def _customary(root: Element, typical: Point) -> tuple[str, Point | None]:
    # Maps with no place on Earth, such as those of data sets, are drawn around latitude and longitude 0.
    if max(map(abs, typical)) < _NULL_ISLAND:
        return "LocalCartesianUTM", (0.0, 0.0)
    is_autoware = root.find("MetaInfo") is not None or root.find("node/tag[@k='mgrs_code']") is not None
    return "MGRS" if is_autoware else "UTM", None


def way_nodes(root: Element) -> dict[str | None, list[str]]:
    return {way.get("id"): [each.get("ref", "") for each in way.iterfind("nd")] for way in root.iterfind("way")}
