"""Builds a SUMO network for a road that did not come from one.

Each waypoint is a stub of an edge, and each arc a lane across a junction. Arcs that come near each other share their
junction, because only there does SUMO compare the bodies of vehicles on different lanes.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import pairwise
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import shapely

from traffic_gdl.road.body import Body
from traffic_gdl.road.graph import Arc, Road
from traffic_gdl.scenario.sumo.rail import Rail
from traffic_gdl.scenario.sumo.rails import Rails

_MAX_LINKS = 256  # in one junction of SUMO's
_NEAR = 1.25  # widths of the widest vehicle


def build(road: Road, bodies: Iterable[Body]) -> tuple[Rails, bytes]:
    """The road on rails, and the network's XML. Raises ValueError if SUMO could not load that."""
    sizes = list(bodies) or [Body()]
    junctions = _junctions(road, _NEAR * max(body.width for body in sizes))
    if (most := max(map(len, junctions))) > _MAX_LINKS:
        raise ValueError(f"{most} arcs cross or touch in one place, and a junction in SUMO holds {_MAX_LINKS}")
    stubs = _stubs(road, max(body.length for body in sizes))
    across = {
        arc: _rail(f":j{number}_{index}", road.shape(arc), road.limit(arc), in_junction=True)
        for number, arcs in enumerate(junctions)
        for index, arc in enumerate(arcs)
    }
    runs = {
        (a, b): (
            (stubs[a], stubs[a].length, stubs[a].length),
            (rail, 0.0, rail.length),
            (stubs[b], 0.0, stubs[b].length),
        )
        for (a, b), rail in across.items()
    }
    return Rails.of(road, runs, lane_changes=frozenset()), tostring(_network(junctions, stubs, across))


def _junctions(road: Road, near: float) -> list[list[Arc]]:
    """Groups the arcs into SUMO's junctions, each in the order of where its arcs start."""
    lines = [shapely.LineString(road.shape(arc)) for arc in road.arcs]
    reached = shapely.buffer(lines, near)
    degrees = Counter(name for arc in road.arcs for name in arc)
    beside = defaultdict(set)
    for one, other in shapely.STRtree(lines).query(reached, predicate="intersects").T.tolist():
        (a, b), (c, d) = road.arcs[one], road.arcs[other]
        if not ((b == c and a != d and degrees[b] == 2) or (d == a and c != b and degrees[a] == 2)):
            beside[a, b].add((c, d))
            beside[c, d].add((a, b))
    found, left = [], set(road.arcs)
    for arc in road.arcs:
        if arc in left:
            left.remove(arc)
            group = [arc]
            for member in group:
                group += beside[member] & left
                left -= beside[member]
            found.append(sorted(group))
    return found


def _stubs(road: Road, longest: float) -> dict[str, Rail]:
    """A short lane for each waypoint, which ends there. Where no arc leads in, it is long enough to stand on."""
    limits = defaultdict(list)
    for arc in road.arcs:
        for name in arc:
            limits[name].append(road.limit(arc))
    leaving = {arc[0]: (road.heading(arc), 1.1 * longest) for arc in road.arcs[::-1]}
    arriving = {arc[1]: (road.final_heading(arc), road.spacing / 1000) for arc in road.arcs[::-1]}
    stubs = {}
    for number, (name, (heading, length)) in enumerate((leaving | arriving).items()):
        x, y = road.waypoints[name]
        points = [(x - length * math.cos(heading), y - length * math.sin(heading)), (x, y)]
        stubs[name] = _rail(f"w{number}", points, max(limits[name]), in_junction=False)
    return stubs


def _rail(edge: str, points: list[tuple[float, float]], limit: float, *, in_junction: bool) -> Rail:
    length = sum(math.dist(a, b) for a, b in pairwise(points))
    return Rail(f"{edge}_0", edge, 0, np.pad(points, ((0, 0), (0, 1))), length, limit, in_junction)


def _network(junctions: list[list[Arc]], stubs: dict[str, Rail], across: dict[Arc, Rail]) -> Element:
    root = Element("net", version="1.20")
    bounds = "{},{},{},{}".format(*shapely.MultiPoint([rail.points[-1, :2] for rail in stubs.values()]).bounds)
    SubElement(root, "location", netOffset="0,0", convBoundary=bounds, origBoundary=bounds, projParameter="!")
    names = {arc: f"j{number}" for number, arcs in enumerate(junctions) for arc in arcs}
    before, after = ({arc[end]: name for arc, name in names.items()} for end in (1, 0))
    for rail in across.values():
        _add_edge(root, rail, {"function": "internal"})
    for name, rail in stubs.items():
        _add_edge(root, rail, {"from": before.get(name, f"{rail.edge}in"), "to": after.get(name, f"{rail.edge}out")})
    for arcs in junctions:
        incoming = dict.fromkeys(stubs[a] for a, _ in arcs)
        junction = _add_junction(
            root, names[arcs[0]], "priority", stubs[arcs[0][0]], incoming, map(across.__getitem__, arcs)
        )
        for index in range(len(arcs)):
            foes = "".join("0" if other == index else "1" for other in reversed(range(len(arcs))))
            SubElement(junction, "request", index=str(index), response="0" * len(arcs), foes=foes, cont="0")
    for name, rail in stubs.items():
        if name not in before:
            _add_junction(root, f"{rail.edge}in", "dead_end", rail, (), ())
        if name not in after:
            _add_junction(root, f"{rail.edge}out", "dead_end", rail, (rail,), ())
    link = {"fromLane": "0", "toLane": "0", "dir": "s", "state": "M"}
    for (a, b), rail in across.items():
        SubElement(root, "connection", {"from": stubs[a].edge, "to": stubs[b].edge, "via": rail.name, **link})
    for (_, b), rail in across.items():
        SubElement(root, "connection", {"from": rail.edge, "to": stubs[b].edge, **link})
    return root


def _add_edge(root: Element, rail: Rail, attributes: dict[str, str]) -> None:
    edge = SubElement(root, "edge", attributes, id=rail.edge)
    shape = " ".join(f"{x},{y}" for x, y, _ in rail.points.tolist())
    SubElement(edge, "lane", id=rail.name, index="0", speed=str(rail.speed_limit), length=str(rail.length), shape=shape)


def _add_junction(
    root: Element, name: str, kind: str, at: Rail, incoming: Iterable[Rail], inside: Iterable[Rail]
) -> Element:
    x, y, _ = map(str, at.points[-1].tolist())
    lanes = {
        key: " ".join(rail.name for rail in rails) for key, rails in (("incLanes", incoming), ("intLanes", inside))
    }
    return SubElement(root, "junction", lanes, id=name, type=kind, x=x, y=y)
