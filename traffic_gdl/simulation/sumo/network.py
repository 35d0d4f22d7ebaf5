"""A map's lanes as SUMO has them."""

from dataclasses import fields
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree

import numpy as np

from traffic_gdl.errors import InputError
from traffic_gdl.maps import Map, Stretch
from traffic_gdl.maps.xmlfile import read_xml
from traffic_gdl.road.graph import Road
from traffic_gdl.road.rails import Rail, Rails, Run

_DEFAULT_SEED = 23423  # SUMO's own, so that seed 0 draws what SUMO would by itself


def rails_of(found: Map, network: Path, *, driven: bool) -> Rails:
    """If it is to be `driven` in SUMO, the network has to have lanes across its junctions."""
    rails = {
        lane.attrib["id"]: _rail(edge, lane)
        for edge in read_xml(network).iterfind("edge")
        for lane in edge.iterfind("lane")
        if lane.get("id") in found.lanes
    }
    if driven and (bridged := found.lanes.keys() - rails.keys()):
        raise InputError(
            f"{network}: has {len(bridged)} connections with no internal lane, where SUMO's cars would jump;"
            " build it again with netconvert -s, without --no-internal-links"
        )

    def run(stretch: Stretch) -> Run:
        rail = rails[stretch.lane]
        scale = rail.length / max(found.lanes[stretch.lane].length, 1e-9)
        return rail, stretch.start * scale, stretch.end * scale

    runs = {arc: tuple(run(each) for each in way if each.lane in rails) for arc, way in found.stretches.items()}
    return Rails(**{each.name: getattr(found.road, each.name) for each in fields(Road)}, runs=runs)


def copy_for_sumo(source: Path, copy: Path) -> Element:
    """SUMO reads fewer encodings than people use, and takes commas and colons in a path for syntax."""
    root = read_xml(source)
    for include in root.iter("include"):
        include.set("href", str(source.resolve().parent / include.get("href", "")))
    ElementTree(root).write(copy, encoding="utf-8")
    return root


def sumo_options(network: Path, seed: int) -> list[str]:
    """Those of every simulation. Validation could fetch a schema from the internet."""
    quiet = ["--xml-validation", "never", "--xml-validation.net", "never", "--xml-validation.routes", "never"]
    quiet += ["--no-warnings", "--no-step-log"]
    return ["--net-file", str(network), "--seed", str((_DEFAULT_SEED + seed) % 2**31), "--tls.all-off", *quiet]


def _rail(edge: Element, lane: Element) -> Rail:
    points = [[*map(float, point.split(",")), 0.0][:3] for point in lane.attrib["shape"].split()]
    return Rail(
        lane.attrib["id"],
        edge.attrib["id"],
        int(lane.attrib["id"].rpartition("_")[2]),
        np.array(points),
        float(lane.attrib["length"]),
        float(lane.attrib["speed"]),
        in_junction=edge.get("function") == "internal",
    )
