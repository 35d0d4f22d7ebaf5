"""The pedestrian crossings of each map format."""

import cmath
import math
from collections.abc import Mapping
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from traffic_gdl.maps.formats.osm_coordinates import tags, way_nodes
from traffic_gdl.maps.formats.reference_line import number
from traffic_gdl.maps.lanes import Network
from traffic_gdl.road.body import Floats
from traffic_gdl.road.crossings import Crossing
from traffic_gdl.road.graph import Point

_SUMO_WIDTH = 4.0  # m


def add_sumo_crossings(root: Element, network: Network) -> None:
    for edge in root.iterfind("edge[@function='crossing']"):
        try:
            lane = next(edge.iterfind("lane"), Element("lane"))
            start, *_, end = (complex(*map(float, point.split(",")[:2])) for point in lane.get("shape", "").split())
            network.add_crossing(edge.get("id", ""), _crossing(start, end, number(lane, "width", _SUMO_WIDTH)))
        except ValueError:
            network.warnings.append(f"the crossing '{edge.get('id')}' is left out: it has no usable shape")


def add_lanelet_crossings(root: Element, places: Mapping[str, Point], network: Network) -> None:
    """A crosswalk is a lanelet, which leads across the road."""
    nodes = way_nodes(root)
    for relation in root.iterfind("relation"):
        if (tags(relation).get("type"), tags(relation).get("subtype")) != ("lanelet", "crosswalk"):
            continue
        bounds = (each.get("ref") for each in relation.iterfind("member") if each.get("role") in ("left", "right"))
        try:
            left, right = ([complex(*places[n]) for n in nodes.get(way, ()) if n in places] for way in bounds)
            start, *_, end = left
            network.add_crossing(f"crosswalk{relation.get('id')}", _across([*left, *right], 1j * (end - start)))
        except ValueError:
            network.warnings.append(f"the crosswalk {relation.get('id')} is left out: it has no usable shape")


def add_opendrive_crossings(road: Element, along: Floats, line: Floats, network: Network) -> None:
    """A crosswalk is an object beside the reference line, with an outline or a size. It leads across that line."""

    def at(s: float, t: float) -> tuple[complex, complex]:
        x, y, heading = (float(np.interp(s, along, column)) for column in line.T)
        return complex(x, y) + cmath.rect(t, heading) * 1j, cmath.rect(1.0, heading)

    for each in road.iterfind("objects/object[@type='crosswalk']"):
        try:
            centre, ahead = at(number(each, "s"), number(each, "t", 0.0))
            own = ahead * cmath.rect(1.0, number(each, "hdg", 0.0))
            corners = [at(number(c, "s"), number(c, "t"))[0] for c in each.iter("cornerRoad")]
            corners += [centre + own * complex(number(c, "u"), number(c, "v")) for c in each.iter("cornerLocal")]
            if not corners:
                length, width = number(each, "length"), number(each, "width")
                corners = [centre + own * complex(u * length, v * width) / 2 for u in (1, -1) for v in (1, -1)]
            network.add_crossing(f"crosswalk{each.get('id', '')}", _across(corners, ahead))
        except ValueError:
            network.warnings.append(f"the crosswalk {each.get('id')} is left out: it has no usable shape")


def _across(corners: list[complex], road: complex) -> Crossing:
    """The rectangle around them, along the side that is more nearly across a road of that direction."""
    box = shapely.oriented_envelope(shapely.MultiPoint([(each.real, each.imag) for each in corners]))
    a, b, c, d, _ = shapely.get_coordinates(box) @ (1, 1j)
    if abs(math.sin(cmath.phase(b - a) - cmath.phase(road))) < math.sqrt(0.5):
        a, b, c, d = b, c, d, a
    return _crossing((a + d) / 2, (b + c) / 2, abs(d - a))


def _crossing(start: complex, end: complex, width: float) -> Crossing:
    if not Crossing.is_possible(abs(end - start), width):
        raise ValueError
    first, last = ((round(float(each.real), 3), round(float(each.imag), 3)) for each in (start, end))
    return Crossing(first, last, round(float(width), 3))
