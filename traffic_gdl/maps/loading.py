"""Loads a road from a road file or from any map."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from traffic_gdl.errors import InputError, suggestion
from traffic_gdl.maps.assembly import assemble, waypoint_names
from traffic_gdl.maps.extent import cropped, opened, without_head_on_ends
from traffic_gdl.maps.formats import lanelets, opendrive, sumo_network
from traffic_gdl.maps.formats.xmlfile import is_xml, read_xml
from traffic_gdl.maps.lane_changes import add_lane_changes
from traffic_gdl.maps.lanes import Lane, Network, Stretch
from traffic_gdl.maps.layout import lay_out
from traffic_gdl.maps.loose_ends import dead_ends, without_dead_ends
from traffic_gdl.maps.signals import with_signals
from traffic_gdl.road.file import MAX_COORDINATE, MAX_SPEED, MIN_SPEED, road_in
from traffic_gdl.road.graph import Arc, Point, Road
from traffic_gdl.road.passing_over import crossings_on
from traffic_gdl.yamlfile import YamlFile

SPACING = 7.5  # m; a car with its margins is 5.7 m long

_MOST_WARNINGS = 20
_MOST_WAYPOINTS = 200_000
_HEADROOM = 0.4  # of the spacing: a lane that is so much higher than another passes over it


@dataclass(frozen=True)
class Map:
    """A road, and how it lies on the lanes of the map that it came from. A road file has no lanes."""

    road: Road
    warnings: tuple[str, ...] = ()
    skipped: tuple[str, ...] = ()
    """What was left out on purpose, and why."""
    network: Path | None = None
    """The map's file, if it is a SUMO network."""
    lanes: Mapping[str, Lane] = field(default_factory=dict)
    stretches: Mapping[Arc, tuple[Stretch, ...]] = field(default_factory=dict)
    """The stretches of lane that each arc runs along. A lane change counts as in the old lane up to half way."""


@dataclass(frozen=True)
class Crop:
    around: Point | str
    """The centre of the circle: a place, or the name of a junction, a lane or a waypoint."""
    radius: float


def load(path: Path, spacing: float = SPACING, crop: Crop | None = None, origin: Point | None = None) -> Map:
    """Loads a road file or a map. `origin` is the latitude and longitude of a Lanelet2 map's own (0, 0)."""
    if not is_xml(path):
        road = road_in(file := YamlFile(path))
        if crop is not None:
            road = replace(road, ways_in=road.entries, ways_out=road.exits)
            road = _crop(path, road, _centre(path, crop, road.waypoints), crop.radius)
        return Map(road, tuple(file.warnings))
    root = read_xml(path)
    network = _read(root, path, spacing, origin)
    stubs = dead_ends(network, spacing)
    if crop is not None:
        middles = {name: lane.at(np.array([lane.length / 2]))[0].tolist() for name, lane in network.lanes.items()}
        centre = _centre(path, crop, middles | network.junctions)
        _drop_lanes_beyond(network, centre, crop.radius + 2 * spacing)
    if sum(lane.length for lane in network.lanes.values()) > _MOST_WAYPOINTS * spacing:
        raise InputError(f"{path}: needs more than the limit of {_MOST_WAYPOINTS} waypoints; crop it with import")
    layout = lay_out(network, spacing)
    if not layout.ways:
        where = "" if crop is None else " there"
        raise InputError(f"{path}: has no lanes for cars{where}")
    add_lane_changes(layout, network)
    names = waypoint_names(layout)
    road = assemble(layout, network, names)
    if crop is not None:
        road = _crop(path, road, centre, crop.radius)
    junctions = {name for each, name in names.items() if layout.lanes[layout.places[each][0]].in_junction}
    road = without_head_on_ends(opened(road, junctions))
    stretches = {(names[a], names[b]): way for (a, b), way in layout.ways.items()}
    road = with_signals(without_dead_ends(road, stretches, stubs, network), layout, network, names)
    if network.crossings:
        road = replace(road, crossings=crossings_on(replace(road, crossings=network.crossings)))
        unused = len(network.crossings) - len(road.crossings)
        network.skipped["pedestrian crossings: no lane for cars leads over them"] += unused
    return Map(
        road,
        warnings=_few(path, [*network.warnings, *_bridges(network, spacing)]),
        skipped=tuple(f"{what} ({count})" for what, count in network.skipped.items() if count),
        network=path if root.tag == "net" else None,
        lanes=layout.lanes,
        stretches={arc: stretches[arc] for arc in road.arcs},
    )


def _read(root: Element, path: Path, spacing: float, origin: Point | None) -> Network:
    if origin is not None and root.tag != "osm":
        raise InputError(f"{path}: is no Lanelet2 map, so it has no use for an origin")
    # A damaged number may overflow. The lanes that it spoils are left out below.
    with np.errstate(all="ignore"):
        match root.tag:
            case "net":
                network = sumo_network.read(root)
            case "OpenDRIVE":
                network = opendrive.read(root, spacing)
            case "osm":
                network = lanelets.read(root, path, spacing, origin)
            case _:
                raise InputError(f"{path}: is no Lanelet2, OpenDRIVE or SUMO map: its root element is <{root.tag}>")
    sound = set()
    for name, lane in network.lanes.items():
        if len(lane.points) < 2 or not (np.abs(lane.points) < MAX_COORDINATE).all():
            network.warnings.append(f"lane {name} is left out: it has no usable shape")
        elif not lane.speed_limit >= MIN_SPEED:
            network.warnings.append(f"lane {name} is left out: its speed limit is {lane.speed_limit:g}")
        else:
            sound.add(name)
            network.lanes[name] = replace(lane, speed_limit=min(lane.speed_limit, MAX_SPEED))
    # A way across a junction goes with the lane that it leads to.
    across = {
        name: set(lane.successors) for name, lane in network.lanes.items() if lane.in_junction and lane.successors
    }
    while in_vain := {name for name in sound & across.keys() if not across[name] & sound}:
        sound -= in_vain
    network.keep(sound)
    if not sound:
        causes = [*network.warnings, *(f"it has {what}" for what in +network.skipped)]
        raise InputError("; ".join([f"{path}: has no lanes for cars", *causes[:1]]))
    return network


def _centre(path: Path, crop: Crop, places: Mapping[str, Point]) -> Point:
    if not isinstance(crop.around, str):
        return crop.around
    if crop.around not in places:
        raise InputError(f"{path}: has nothing called '{crop.around}' to crop around{suggestion(crop.around, places)}")
    return places[crop.around]


def _drop_lanes_beyond(network: Network, centre: Point, radius: float) -> None:
    """Drops the lanes outside the circle before they are laid out, since laying out a whole city would take long."""
    gaps = shapely.distance([shapely.LineString(lane.points) for lane in network.lanes.values()], shapely.Point(centre))
    network.skipped["lanes: they lie outside the circle"] += int((gaps > radius).sum())
    network.keep({name for name, gap in zip(network.lanes, gaps, strict=True) if gap <= radius})


def _crop(path: Path, road: Road, centre: Point, radius: float) -> Road:
    if not (road := cropped(road, centre, radius)).arcs:
        raise InputError(f"{path}: has no arc within {radius:g} m of ({centre[0]:g}, {centre[1]:g})")
    return replace(road, crossings=crossings_on(road))


def _bridges(network: Network, spacing: float) -> list[str]:
    raised = [(lane, lane.heights) for lane in network.lanes.values() if lane.heights is not None]
    if not raised or np.ptp(np.concatenate([heights for _, heights in raised])) < _HEADROOM * spacing:
        return []
    lines = [shapely.LineString(lane.points).simplify(spacing / 50) for lane, _ in raised]
    for pair in zip(*shapely.STRtree(lines).query(lines, predicate="crosses"), strict=True):
        point = shapely.intersection(*(lines[index] for index in pair)).representative_point()
        upper, lower = (np.interp(lines[i].project(point), raised[i][0].distances, raised[i][1]) for i in pair)
        if upper - lower > _HEADROOM * spacing:
            where = f"({point.x:.0f}, {point.y:.0f})"
            return [f"lanes pass over others, as at {where}; a road is flat, so vehicles take turns there"]
    return []


def _few(path: Path, warnings: list[str]) -> tuple[str, ...]:
    warnings = list(dict.fromkeys(warnings))
    if (more := len(warnings) - _MOST_WARNINGS) > 1:
        warnings[_MOST_WARNINGS:] = [f"and {more} more warnings"]
    return tuple(f"{path}: {warning}" for warning in warnings)
