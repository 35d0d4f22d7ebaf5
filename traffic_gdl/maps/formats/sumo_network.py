"""SUMO networks, read by sumolib."""

import math
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from traffic_gdl.extras import need
from traffic_gdl.maps.formats.crosswalks import add_sumo_crossings
from traffic_gdl.maps.formats.sumo_signals import add_lights
from traffic_gdl.maps.lanes import PARTLY_CLOSED, STOP_SIGNS, Lane, Network, closed_to_cars

_CAR = "passenger"
_USES = (
    ("bus lanes", ("bus", "coach", "taxi")),
    ("rails", ("tram", "rail", "rail_urban", "rail_electric", "rail_fast", "subway")),
    ("cycle lanes", ("bicycle",)),
    ("footways", ("pedestrian",)),
)
_CLOSED = "lanes closed to cars"
_LARGER = ("truck", "trailer", "bus", "coach", "delivery")
_JUNCTIONS = {
    **dict.fromkeys(("priority_stop", "allway_stop"), STOP_SIGNS),
    "zipper": "zipper merges: it takes the rule zipper_merge to make lanes take turns",
    "rail_crossing": "level crossings: no train comes",
    "traffic_light_right_on_red": "turns on red: it takes the rule right_on_red to allow them",
}
_UNREAD = {
    "type/restriction": "speed limits for single classes of vehicle: the lane's holds for all",
    ".//stopOffset": "stop offsets: vehicles wait wherever they are clear of others",
    "edge[@function='connector']": "connectors to districts: they are no roads",
}

_Link = tuple[str, str]
"""The lane that a connection leaves, and the one that it leads to."""


def read(root: Element) -> Network:
    network = Network(drives_on="left" if root.get("lefthand", "").lower() in ("true", "1") else "right")
    net = _parse(root, network.warnings)
    elements = {lane.get("id"): lane for lane in root.iterfind("edge/lane")}
    for edge in net.getEdges(withInternal=False):
        for lane in edge.getLanes():
            if _for_cars(lane):
                network.lanes[lane.getID()] = _lane(lane, **_neighbours(lane, elements.get(lane.getID()), network))
                network.skipped[PARTLY_CLOSED] += not (lane.allows("all") or all(map(lane.allows, _LARGER)))
            else:
                network.skipped[closed_to_cars(_other_use(lane))] += 1
    for junction in root.iterfind("junction"):
        if net.hasNode(name := junction.get("id", "")) and net.getNode(name).getCoord3D():
            network.junctions[name] = net.getNode(name).getCoord()
        if what := _JUNCTIONS.get(junction.get("type", "")):
            network.skipped[what] += 1
    responses = {
        junction.get("id"): {request.get("index"): request.get("response", "") for request in junction}
        for junction in root.iterfind("junction")
    }
    requests, first_lanes = _request_numbers(root), dict[_Link, str]()
    for node in net.getNodes():
        first_lanes |= _connect(net, node, requests, responses.get(node.getID(), {}), network)
    for path, what in _UNREAD.items():
        network.skipped[what] += len(root.findall(path))
    add_lights(root, network, first_lanes)
    add_sumo_crossings(root, network)
    return network


def _parse(root: Element, warnings: list[str]) -> Any:
    """Feeds sumolib one element at a time, because it gives up on a whole file at the first dangling reference."""
    reader = need("sumolib.net", "sumo", "Reading a SUMO network").NetReader(withInternal=True, withFoes=False)
    for element in (each for each in root if each.tag in ("edge", "junction", "connection")):
        try:
            reader.startElement(element.tag, {"intLanes": "", **element.attrib})
            for lane in element.iterfind("lane"):
                reader.startElement(lane.tag, lane.attrib)
        except (KeyError, IndexError, ValueError, AttributeError) as error:
            ends = f"from '{element.get('from')}' to '{element.get('to')}'"
            name = f"'{element.get('id')}'" if "id" in element.attrib else ends
            causes: dict[type, str] = {KeyError: f"{error} is missing", IndexError: "it names a lane that is missing"}
            warnings.append(f"the {element.tag} {name} is left out: {causes.get(type(error), error)}")
        reader.endElement(element.tag)
    return reader.getNet()


def _for_cars(lane: Any) -> bool:
    return bool(lane.allows(_CAR) or lane.allows("all"))


def _other_use(lane: Any) -> str:
    return next((name for name, kinds in _USES if any(map(lane.allows, kinds))), _CLOSED)


def _is_a_road(edge: Any) -> bool:
    """Whether it was built for motor traffic, even if cars may not use it."""
    lanes = () if edge.getFunction() else edge.getLanes()
    return any(_for_cars(lane) or _other_use(lane) in ("bus lanes", _CLOSED) for lane in lanes)


def _lane(lane: Any, **more: Any) -> Lane:
    shape = np.array(lane.getShape3D() or [], dtype=float).reshape(-1, 3)
    return Lane(shape[:, :2], lane.getSpeed(), heights=shape[:, 2], **more)


def _neighbours(lane: Any, element: Element | None, network: Network) -> dict[str, str]:
    # Lanes are numbered from the kerb.
    inward = 1 if network.drives_on == "right" else -1
    lanes, found = lane.getEdge().getLanes(), {}
    for side, index in (("left", lane.getIndex() + inward), ("right", lane.getIndex() - inward)):
        allowed = "all" if element is None else element.get(f"change{side.title()}", "all")
        if 0 <= index < len(lanes) and {_CAR, "all"} & set(allowed.split()):
            found[side] = lanes[index].getID()
    return found


def _request_numbers(root: Element) -> dict[_Link, int]:
    """Numbers each junction's connections as its requests are: by incoming lane, without those into walking areas.

    This goes by the file, where a connection keeps its number even if it is too damaged to load.
    """
    walking_areas = {edge.get("id") for edge in root.iterfind("edge[@function='walkingarea']")}
    leaving = defaultdict(list)
    for each in root.iterfind("connection"):
        if each.get("to") not in walking_areas:
            start = f"{each.get('from')}_{each.get('fromLane')}"
            leaving[start].append((start, f"{each.get('to')}_{each.get('toLane')}"))
    return {
        link: index
        for junction in root.iterfind("junction")
        if junction.get("type") != "internal"
        for index, link in enumerate(link for lane in junction.get("incLanes", "").split() for link in leaving[lane])
    }


def _connect(
    net: Any, node: Any, requests: dict[_Link, int], responses: dict[str | None, str], network: Network
) -> dict[_Link, str]:
    """Adds the ways through one junction, and who gives way there. Returns the first lane of each."""
    incoming = [lane for edge in node.getIncoming() if not edge.getFunction() for lane in edge.getLanes()]
    links = {(lane.getID(), each.getToLane().getID()): each for lane in incoming for each in lane.getOutgoing()}
    usable = {
        link: links[link]
        for link in sorted(links, key=lambda link: requests.get(link, math.inf))
        if links[link].allows(_CAR) and set(link) <= network.lanes.keys()
    }
    for lane in incoming:
        onward = (edge for edge in node.getOutgoing() if edge.getToNode() is not lane.getEdge().getFromNode())
        if any(map(_is_a_road, onward)):
            network.cut_short.add(lane.getID())
    at_border = all(each.getFrom().getFromNode() is each.getTo().getToNode() for each in usable.values())
    ways, first_lanes = {}, {}
    for (start, end), connection in usable.items():
        inside = _internal_lanes(net, connection, network)
        if inside is None:
            continue
        inside = inside or {f":{start}_{end}": _bridge(network.lanes[start], network.lanes[end])}
        network.lanes |= {name: replace(lane, turns_at_border=at_border) for name, lane in inside.items()}
        for name, successor in pairwise([start, *inside, end]):
            network.link(name, successor)
        first_lanes[start, end] = next(iter(inside))
        if (start, end) in requests:
            ways[requests[start, end]] = tuple(inside)
    for index, way in ways.items():
        first = [other for other, bit in enumerate(reversed(responses.get(str(index), ""))) if bit == "1"]
        network.precedences += [(ways[other], way) for other in first if other in ways]
    return first_lanes


def _internal_lanes(net: Any, connection: Any, network: Network) -> dict[str, Lane] | None:
    """The lanes by which a connection crosses its junction, in order, or None if cars may not use them."""
    found: dict[str, Lane] = {}
    name = connection.getViaLaneID()
    while name and name not in found:
        try:
            lane = net.getLane(name)
        except (KeyError, IndexError, ValueError):
            network.warnings.append(f"the internal lane '{name}' is missing; a curve takes its place")
            return {}
        if not _for_cars(lane):
            return None
        found[name] = _lane(lane, in_junction=True)
        name = next((each.getViaLaneID() for each in lane.getOutgoing()), "")
    return found


def _bridge(before: Lane, after: Lane) -> Lane:
    """A curve across a junction that has no internal lanes."""
    limit = min(before.speed_limit, after.speed_limit)
    if min(len(before.points), len(after.points)) < 2:
        return Lane(np.empty((0, 2)), limit)
    start, end = before.points[-1], after.points[0]
    leaving, joining = start - before.points[-2], after.points[1] - end
    reach = 0.4 * math.dist(start, end)
    first = start + reach * leaving / max(math.hypot(*leaving), 1e-9)
    second = end - reach * joining / max(math.hypot(*joining), 1e-9)
    t = np.linspace(0, 1, 13)[:, None]
    points = (1 - t) ** 3 * start + 3 * t * (1 - t) * ((1 - t) * first + t * second) + t**3 * end
    return Lane(points, limit, in_junction=True)
