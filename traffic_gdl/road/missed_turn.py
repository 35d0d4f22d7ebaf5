"""Where a vehicle that has rolled past its turn can still join the way that it should have taken."""

import math
from itertools import pairwise

import shapely

from traffic_gdl.road.body import Body, Pose
from traffic_gdl.road.graph import Arc, Road, hops, shortest_route
from traffic_gdl.road.path import extend, standing


def missed_turn(road: Road, body: Body, pose: Pose, waypoint: str, destination: str) -> Arc | None:
    """The arc to count the vehicle as being on, if no arcs lead to its destination from the waypoint that it is at.

    The arc is beyond the last fork behind the vehicle. It is None if there is no need for one, or if the vehicle could
    not steer onto that way without swinging out by more than its length.
    """
    backwards = [(end, start) for start, end in road.arcs]
    to_go = hops(destination, backwards)
    if waypoint in to_go:
        return None
    fork = next((name for name in hops(waypoint, backwards) if name in to_go), None)
    way = shortest_route(fork, destination, road.arcs) if fork else None
    if way is None or len(way) < 2:
        return None
    here, arcs = shapely.Point(pose.x, pose.y), list(pairwise(way))
    lines = [shapely.LineString(road.shape(arc)) for arc in arcs]
    nearest = int(shapely.distance(lines, here).argmin())
    path = extend(standing(road, body, pose), road, body, way[nearest:])[0]
    swing = shapely.distance(shapely.MultiLineString(lines), shapely.points(path.poses[:, :2])).max()
    gets_there = math.dist(path.poses[-1, :2], road.waypoints[destination]) <= body.length / 2
    return arcs[nearest] if swing <= body.length and gets_there else None
