"""Compares imported roads with what the `carla` and `lanelet2` libraries make of the same files."""

from itertools import pairwise
from xml.etree import ElementTree

import numpy as np
import shapely

from traffic_gdl.road.graph import hops


def distances_from_carla(carla, path, road):
    """How far the furthest of carla's driving lanes is from our arcs, and the furthest of our arcs from its lanes."""
    text = path.read_text(encoding="utf-8")
    town, theirs = carla.Map("town", text), []
    for element in ElementTree.fromstring(text).iter("road"):
        sections = element.findall("lanes/laneSection")
        bounds = [*(float(each.get("s")) for each in sections), float(element.get("length"))]
        for section, (start, end) in zip(sections, pairwise(bounds), strict=True):
            for lane in (each for each in section.findall("*/lane[@type='driving']") if int(each.get("id"))):
                along = np.linspace(start + 1e-3, end - 1e-3, 2 + int(2 * (end - start))).tolist()
                found = [town.get_waypoint_xodr(int(element.get("id")), int(lane.get("id")), s) for s in along]
                # CARLA's y axis points south.
                places = [(each.transform.location.x, -each.transform.location.y) for each in found if each]
                theirs += [shapely.LineString(places)] if len(places) > 1 else []
    ours = [shapely.LineString(road.shape(arc)) for arc in road.arcs if arc not in road.lane_changes]
    return _furthest(theirs, ours), _furthest(ours, theirs)


def routing_graph(lanelet2, path):
    """For each passable lanelet, by our name for it: those that follow it, and those that it may change into."""
    node = ElementTree.parse(path).find("node")
    origin = lanelet2.io.Origin(float(node.get("lat")), float(node.get("lon")))
    lanelet_map, _ = lanelet2.io.loadRobust(str(path), lanelet2.projection.UtmProjector(origin))
    rules = lanelet2.traffic_rules.create("de", "vehicle")
    graph = lanelet2.routing.RoutingGraph(lanelet_map, rules)

    def name(lanelet):
        return f"{lanelet.id}{'r' * lanelet.inverted()}"

    passable = [way for each in lanelet_map.laneletLayer for way in (each, each.invert()) if rules.canPass(way)]
    following = {(name(each), name(other)) for each in passable for other in graph.following(each, False)}
    beside = {
        (name(each), name(other)) for each in passable for other in (graph.left(each), graph.right(each)) if other
    }
    return {name(each) for each in passable}, following, beside


def lanes_that_follow(found):
    """The pairs of lanes that a vehicle drives one after the other, along the arcs and without changing lanes."""
    ways = {
        arc: [each.lane for each in way] for arc, way in found.stretches.items() if arc not in found.road.lane_changes
    }
    pairs = {pair for way in ways.values() for pair in pairwise(way)}
    pairs |= {(way[-1], other[0]) for (_, b), way in ways.items() for (a, _), other in ways.items() if a == b}
    return {(a, b) for a, b in pairs if a != b}


def waypoints_on(found, lane):
    """In their order along it."""
    ways = {arc: way for arc, way in found.stretches.items() if arc not in found.road.lane_changes}
    places = [(way[0].start, a) for (a, _), way in ways.items() if way[0].lane == lane]
    places += [(way[-1].end, b) for (_, b), way in ways.items() if way[-1].lane == lane]
    return [name for _, name in sorted(places)]


def journeys(found, lanes, following, beside):
    """From the lanes that nothing leads to, to those that lead nowhere: by the routing graph, and along the arcs."""
    firsts, lasts = lanes - {b for _, b in following}, lanes - {a for a, _ in following}
    theirs = {(first, last) for first in firsts for last in lasts & hops(first, following | beside).keys()}
    reached = {first: hops(waypoints_on(found, first)[0], found.road.arcs) for first in firsts}
    return theirs, {(a, b) for a in firsts for b in lasts if waypoints_on(found, b)[-1] in reached[a]}


def _furthest(lines, others):
    points = shapely.points(shapely.get_coordinates(shapely.segmentize(lines, 0.5)))
    return float(shapely.STRtree(others).query_nearest(points, return_distance=True)[1].max())
