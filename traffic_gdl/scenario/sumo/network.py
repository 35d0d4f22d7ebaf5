"""A map's lanes as SUMO has them."""

from pathlib import Path
from xml.etree.ElementTree import Element, tostring

import numpy as np

from traffic_gdl.errors import InputError
from traffic_gdl.maps import Map, Stretch
from traffic_gdl.maps.formats.xmlfile import read_xml
from traffic_gdl.scenario.sumo.rail import Rail, Run
from traffic_gdl.scenario.sumo.rails import Rails

_DEFAULT_SEED = 23423  # SUMO's own, so that seed 0 draws what SUMO would by itself


def read_network(found: Map, network: Path, *, driven: bool) -> tuple[Rails, bytes]:
    """The road on rails, and the network's XML. To be `driven` in SUMO, it has to have lanes across its junctions."""
    root = read_xml(network)
    rails = {
        lane.attrib["id"]: _rail(edge, lane)
        for edge in root.iterfind("edge")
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
    return Rails.of(found.road, runs, found.road.lane_changes), tostring(root)


def sumo_options(folder: Path, network: bytes, seed: int) -> list[str]:
    """The options that every simulation has. This puts the network into the folder for them.

    SUMO gets copies of all files, since it reads fewer encodings than people use, and takes commas in a path for
    syntax. Validation is off, since it could fetch a schema from the internet.
    """
    (folder / "net.xml").write_bytes(network)
    options = [f"--net-file={folder / 'net.xml'}", f"--seed={(_DEFAULT_SEED + seed) % 2**31}", "--tls.all-off"]
    return [
        *options,
        *(f"--xml-validation{of}=never" for of in ("", ".net", ".routes")),
        "--no-warnings",
        "--no-step-log",
    ]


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
