"""Lanelet2 maps, Autoware's included. The lanelet2 library says where cars may go, and how fast."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import Any, Literal
from xml.etree.ElementTree import Element, ElementTree, SubElement

import numpy as np
import shapely

from traffic_gdl.errors import InputError
from traffic_gdl.extras import need
from traffic_gdl.maps.formats.crosswalks import add_lanelet_crossings
from traffic_gdl.maps.formats.osm_coordinates import node_places, tags, way_nodes
from traffic_gdl.maps.lanes import (
    PARTLY_CLOSED,
    STOP_SIGNS,
    TOWN_SPEED,
    Lane,
    Network,
    closed_to_cars,
    distances_along,
)
from traffic_gdl.maps.loose_ends import join_touching
from traffic_gdl.road.body import Floats
from traffic_gdl.road.graph import Point

_USES = {
    **dict.fromkeys(("walkway", "shared_walkway", "crosswalk", "stairs"), "footways"),
    "bicycle_lane": "cycle lanes",
    "bus_lane": "bus lanes",
    "rail": "rails",
    "road_shoulder": "shoulders",
}
_ELEMENTS = {"all_way_stop": STOP_SIGNS}
_FOR_SOME = re.compile(r"(participant|speed_limit|one_way):vehicle:(?!car$).+")
_ID = re.compile(r"-?\d{1,19}", re.ASCII)
_JUNCTION_SIZE = 5  # spacings beyond the lanelets that lead up to it
_MOST_WAYS = 500  # that are followed for one rule
_KERB_ROOM = 1 / 7  # of the spacing: the least that a vehicle's centre keeps from the edge of a two-way lanelet


def read(root: Element, path: Path, spacing: float, origin: Point | None) -> Network:
    for deleted in root.findall("*[@action='delete']"):
        deleted.tag = "deleted"
    relations = {each.get("id", ""): each for each in root.iterfind("relation")}
    if not any(tags(each).get("type") == "lanelet" for each in relations.values()):
        raise InputError(f"{path}: has no lanelets; SUMO's netconvert makes a network of plain OpenStreetMap data")
    lanelet2, network = need("lanelet2", "lanelet2", "Reading a Lanelet2 map"), Network()
    places = node_places(lanelet2, root, path, origin, network.warnings)
    shift = np.array([*np.median([*places.values()] or [(0, 0)], axis=0), 0])
    lanelet_map = _load(lanelet2, root, {name: point - shift[:2] for name, point in places.items()}, network.warnings)
    rules = lanelet2.traffic_rules.create(
        lanelet2.traffic_rules.Locations.Germany, lanelet2.traffic_rules.Participants.VehicleCar
    )
    # The usual costs include the travel time, for which one sign that the rules do not know is fatal.
    graph = lanelet2.routing.RoutingGraph(lanelet_map, rules, [lanelet2.routing.RoutingCostDistance(0.0)])
    two_way, closed = {}, []
    for lanelet in sorted(lanelet_map.laneletLayer, key=lambda each: each.id):
        attributes = dict(lanelet.attributes.items())
        is_barred = attributes.get("no_drivable_lane") == "yes"  # Autoware's, for where automation may not drive
        directions = [each for each in (lanelet, lanelet.invert()) if rules.canPass(each) and not is_barred]
        if not directions:
            use = _USES.get(attributes.get("subtype", ""), "other lanelets")
            network.skipped[closed_to_cars(use)] += attributes.get("subtype") != "crosswalk"
            closed += [_points(lanelet.centerline)[:1] + shift] if use in ("bus lanes", "other lanelets") else []
        elif any(map(_FOR_SOME.fullmatch, attributes)):
            network.skipped[PARTLY_CLOSED] += 1
        if directions and (one_way := attributes.get("one_way", "yes")) not in ("yes", "no", "true", "false", "1", "0"):
            taken = "both ways" if len(directions) == 2 else "as it is drawn"
            network.warnings.append(
                f"lanelet {lanelet.id} is driven {taken}: one_way is {one_way[:20]!r}, not yes or no"
            )
        for each in directions:
            line, left, right = _points(each.centerline) + shift, graph.left(each), graph.right(each)
            network.lanes[_name(each)] = Lane(
                line[:, :2],
                _speed_limit(rules, each, network.warnings),
                successors=tuple(sorted(map(_name, graph.following(each, False)))),
                left=None if left is None else _name(left),
                right=None if right is None else _name(right),
                in_junction="turn_direction" in each.attributes,
                heights=line[:, 2],
            )
            if len(directions) == 2:
                two_way[_name(each)] = _points(each.leftBound) + shift, _points(each.rightBound) + shift
    network.keep(set(network.lanes))
    network.cut_short |= _ending_at(network, closed, spacing)
    network.drives_on = _side([lane for name, lane in network.lanes.items() if name not in two_way], spacing)
    for name, (left, right) in two_way.items():
        line = _own_half(*((right, left) if network.drives_on == "right" else (left, right)), spacing)
        network.lanes[name] = replace(network.lanes[name], points=line[:, :2], heights=line[:, 2])
    join_touching(network, spacing)
    for relation in relations.values():
        network.precedences += _right_of_way(relation, network.lanes, spacing)
        network.skipped.update(_unread(tags(relation)))
    _add_lights(root, relations, places, network)
    add_lanelet_crossings(root, places, network)
    return network


def _add_lights(root: Element, relations: Mapping[str, Element], places: Mapping[str, Point], network: Network) -> None:
    """Elements that refer to the same lights are one group. A light of a lanelet in a junction is at its start."""
    nodes = way_nodes(root)
    lines, names = defaultdict(list), dict[frozenset[str], str]()
    for name, lane in ((name, lane) for name, lane in network.lanes.items() if name in relations and lane.length):
        for key in _members(relations[name], "regulatory_element"):
            if key not in relations or tags(relations[key]).get("subtype") != "traffic_light":
                continue
            on_line = (node for way in _members(relations[key], "ref_line") for node in nodes.get(way, ()))
            metres, points = 0.0 if lane.in_junction else lane.length, [places[n] for n in on_line if n in places]
            if points and not lane.in_junction:
                centre, line = shapely.LineString(lane.points), shapely.MultiPoint(points).convex_hull
                metres = centre.project(shapely.Point(shapely.shortest_line(centre, line).coords[0]))
            lights = frozenset(_members(relations[key], "refers") or [key])
            lines[names.setdefault(lights, f"light{key}")].append((name, metres))
    for group, own in lines.items():
        network.add_light(group, *own)


def _members(relation: Element, role: str) -> list[str]:
    return [each.get("ref", "") for each in relation.iterfind("member") if each.get("role") == role]


def _ending_at(network: Network, points: list[Floats], spacing: float) -> set[str]:
    tree = shapely.STRtree(shapely.points(np.vstack([np.empty((0, 3)), *points])[:, :2]))
    ends = {name: shapely.Point(lane.points[-1]) for name, lane in network.lanes.items() if len(lane.points)}
    return {name for name, end in ends.items() if len(tree.query(end.buffer(spacing / 15)))}


def _unread(attributes: Mapping[str, str]) -> Iterator[str]:
    """What a relation says that is not kept."""
    kind, subtype = attributes.get("type"), attributes.get("subtype", "")
    if kind == "regulatory_element" and subtype not in ("right_of_way", "speed_limit", "traffic_light", "crosswalk"):
        yield _ELEMENTS.get(subtype, f"regulatory elements of subtype {subtype[:30]!r}: they are not read")
    elif kind == "multipolygon" and subtype in ("parking", "freespace", "exit", "keepout"):
        yield f"areas of subtype {subtype!r}: vehicles keep to lanelets, wherever those lie"


def _load(lanelet2: ModuleType, root: Element, places: Mapping[str, Floats], warnings: list[str]) -> Any:
    """Has lanelet2 load a copy that holds only sound lanelets and speed limits, since a damaged one can crash it.

    It reads only degrees, so the places go through a projection and back.
    """
    projector, copy = lanelet2.projection.UtmProjector(lanelet2.io.Origin(45, 9)), Element("osm")
    present: dict[str | None, set[str | None]] = {"node": set(), "way": set(), "relation": set()}

    def add(element: Element, children: list[Element], **attributes: str) -> None:
        name = element.get("id", "")
        if _ID.fullmatch(name) and name not in present[element.tag]:
            SubElement(copy, element.tag, {"id": name, **attributes}).extend([*children, *element.iterfind("tag")])
            present[element.tag].add(name)

    for node in (each for each in root.iterfind("node") if each.get("id") in places):
        try:
            point = projector.reverse(lanelet2.core.BasicPoint3d(*places[node.attrib["id"]].tolist(), 0))
            add(node, [], lat=repr(point.lat), lon=repr(point.lon))
        except RuntimeError:
            warnings.append(f"node {node.get('id')} is left out: it is far from all others")
    for way in root.iterfind("way"):
        if missing := [each.get("ref") for each in way.iterfind("nd") if each.get("ref") not in present["node"]]:
            warnings.append(f"way {way.get('id')} goes on without node {missing[0]}, which is missing or has no place")
        if len(nodes := [each for each in way.iterfind("nd") if each.get("ref") in present["node"]]) > 1:
            add(way, nodes)
    known = {each.get("id") for each in root.iterfind("relation")}
    for kind in ("regulatory_element", "lanelet"):
        for relation in (each for each in root.iterfind("relation") if tags(each).get("type") == kind):
            name, members = f"{kind.replace('_', ' ')} {relation.get('id')}", relation.findall("member")
            kept = [each for each in members if each.get("ref") in present.get(each.get("type"), ())]
            bounds = sorted(each.get("role", "") for each in kept if each.get("role") in ("left", "right"))
            if kind == "lanelet" and bounds != ["left", "right"]:
                warnings.append(f"{name} is left out: it needs one left and one right bound")
                continue
            for each in members:
                if each not in kept and not (each.get("type") == "relation" and each.get("ref") in known):
                    warnings.append(f"{name} refers to {each.get('type')} {each.get('ref')}, which is missing")
            if kind == "lanelet" or tags(relation).get("subtype") == "speed_limit":
                add(relation, kept)
    with TemporaryDirectory() as folder:
        ElementTree(copy).write(name := str(Path(folder, "map.osm")), encoding="utf-8")
        lanelet_map, errors = lanelet2.io.loadRobust(name, projector)
    warnings += [error.strip("\t -") for error in errors[1:]]  # The first is a heading.
    return lanelet_map


def _name(lanelet: Any) -> str:
    return f"{lanelet.id}r" if lanelet.inverted() else str(lanelet.id)


def _points(line: Any) -> Floats:
    return np.array([(point.x, point.y, point.z) for point in line]).reshape(-1, 3)


def _speed_limit(rules: Any, lanelet: Any, warnings: list[str]) -> float:
    try:
        if limit := float(rules.speedLimit(lanelet).speedLimitMPS):
            return limit
        cause = "its own limit is no speed"
    except RuntimeError as error:
        cause = str(error)
    warnings.append(f"lanelet {lanelet.id} is limited to {TOWN_SPEED} m/s: {cause}")
    return TOWN_SPEED


def _side(lanes: list[Lane], spacing: float) -> Literal["right", "left"]:
    """The side of the road on which traffic drives.

    The format does not say, so this goes by the side on which oncoming lanes lie, weighted by their length.
    """
    lanes = [lane for lane in lanes if lane.length > 0]
    if not lanes:
        return "right"
    stations = [(lane, np.arange(min(lane.length, spacing) / 2, lane.length, spacing / 2)) for lane in lanes]
    points, ahead = (np.vstack([lane.at(at + step) for lane, at in stations]) @ (1, 1j) for step in (0, spacing / 20))
    ahead = np.exp(1j * np.angle(ahead - points))
    dots = shapely.points(points.real, points.imag)
    mine, theirs = shapely.STRtree(dots).query(shapely.buffer(dots, 1.5 * spacing, quad_segs=2))
    oncoming = (ahead[mine] / ahead[theirs]).real < -0.95
    to_the_left = ((points[theirs] - points[mine]) / ahead[mine]).imag[oncoming]
    return "left" if np.sign(to_the_left).sum() < 0 else "right"


def _own_half(kerb: Floats, far: Floats, spacing: float) -> Floats:
    """The line for one direction of a two-way lanelet: the middle of its half, or nearer the centre if it is narrow."""
    bounds = [(line, (along := distances_along(line[:, :2])) / max(along[-1], 1e-9)) for line in (kerb, far)]
    shares = np.linspace(0, 1, 2 + int(4 * distances_along(kerb[:, :2])[-1] / spacing))
    kerb, far = (np.column_stack([np.interp(shares, at, column) for column in line.T]) for line, at in bounds)
    widths = np.maximum(np.hypot(*(far - kerb)[:, :2].T), 1e-9)
    return np.asarray(kerb + (far - kerb) * np.clip(_KERB_ROOM * spacing / widths, 0.25, 0.5)[:, None])


def _right_of_way(
    relation: Element, lanes: Mapping[str, Lane], spacing: float
) -> Iterator[tuple[tuple[str, ...], tuple[str, ...]]]:
    """The pairs of ways in a right-of-way element, of which the second yields to the first.

    A map names either the lanelets in the junction, or those that lead up to it.
    """

    def ways(role: str) -> Iterator[tuple[str, ...]]:
        pending: list[tuple[str, ...]] = [(name,) for name in _members(relation, role) if name in lanes]
        for way in pending:
            last, beyond = lanes[way[-1]], sum(lanes[name].length for name in way[1:])
            onward = [(*way, name) for name in last.successors if name not in way]
            if onward and not last.in_junction and beyond < _JUNCTION_SIZE * spacing and len(pending) < _MOST_WAYS:
                pending += onward
            else:
                yield way

    return product(ways("right_of_way"), ways("yield"))
