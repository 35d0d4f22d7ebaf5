"""Loads a road from a road file or from any map."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from traffic_gdl.errors import InputError
from traffic_gdl.maps import sumo_network
from traffic_gdl.maps.assembly import assemble, waypoint_names
from traffic_gdl.maps.lane_changes import add_lane_changes, waypoints_by_lane
from traffic_gdl.maps.lanes import Lane, Network, Stretch
from traffic_gdl.maps.layout import lay_out
from traffic_gdl.maps.xmlfile import is_xml, read_xml
from traffic_gdl.road.file import load_road
from traffic_gdl.road.graph import Arc, Road

SPACING = 7.5  # m; a car with its margins is 5.7 m long

_READERS: dict[str, Callable[[Element], Network]] = {"net": sumo_network.read}


@dataclass(frozen=True)
class Map:
    """A road, and how it lies on the lanes of the map that it came from. A road file has no lanes."""

    road: Road
    warnings: tuple[str, ...] = ()
    skipped: tuple[str, ...] = ()
    """What was left out on purpose, and why."""
    network: Path | None = None
    """The file, if it is a SUMO network."""
    lanes: Mapping[str, Lane] = field(default_factory=dict)
    stretches: Mapping[Arc, tuple[Stretch, ...]] = field(default_factory=dict)
    """What each arc runs along. A lane change counts as in the old lane up to half way."""
    places: Mapping[str, tuple[str, float]] = field(default_factory=dict)
    """The lane of each waypoint, and the metres along it."""
    marks: Mapping[str, list[tuple[float, str]]] = field(default_factory=dict)

    def waypoints_on(self, lane: str) -> list[tuple[float, str]]:
        """In order, each after its position. A very short lane may have none."""
        return self.marks.get(lane, [])


def load(path: Path, spacing: float = SPACING) -> Map:
    if not is_xml(path):
        return Map(load_road(path))
    root = read_xml(path)
    if root.tag not in _READERS:
        raise InputError(f"{path}: is no Lanelet2, OpenDRIVE or SUMO map: its root element is <{root.tag}>")
    network = _READERS[root.tag](root)
    network.keep({name for name, lane in network.lanes.items() if len(lane.points) and np.isfinite(lane.points).all()})
    layout = lay_out(network, spacing)
    if not layout.ways:
        raise InputError(f"{path}: has no lanes for cars")
    add_lane_changes(layout, network)
    names = waypoint_names(layout)
    return Map(
        assemble(layout, network, names),
        warnings=tuple(f"{path}: {warning}" for warning in network.warnings),
        skipped=tuple(f"{count} {what}" for what, count in network.skipped.items() if count),
        network=path if root.tag == "net" else None,
        lanes=layout.lanes,
        stretches={(names[a], names[b]): way for (a, b), way in layout.ways.items()},
        places={name: layout.places[waypoint] for waypoint, name in names.items()},
        marks={
            lane: sorted((position, names[waypoint]) for waypoint, position in marks.items())
            for lane, marks in waypoints_by_lane(layout).items()
        },
    )
