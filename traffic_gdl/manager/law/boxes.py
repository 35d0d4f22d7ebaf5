"""`keep_clear`: a vehicle is granted the whole way over such waypoints at once, or none of it."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from traffic_gdl.gdl.syntax import Rule
from traffic_gdl.manager.precedence.reservation import SHORT, Reservation
from traffic_gdl.road.graph import Road


class Box(NamedTuple):
    """Such waypoints that follow each other on a way, or have no room to stand between them."""

    before: int
    """The last pose at which the body is short of them."""
    beyond: int
    """The first that it has to be granted, in order to come to rest beyond them."""
    rule: Rule


def boxes_on(road: Road, reservation: Reservation, waypoints: Mapping[str, Rule]) -> list[Box]:
    way, body, found = reservation.way, reservation.body, list[Box]()
    half = math.ceil((body.length / 2 + body.margin) / way.path.step)
    for leg in way.legs:
        if rule := waypoints.get(leg.arc[1]):
            before, beyond = max(leg.end - half, 0), min(leg.end + half + SHORT, way.path.last)
            if found and (leg.arc[0] in waypoints or before < found[-1].beyond):
                found[-1] = found[-1]._replace(beyond=beyond)
            else:
                found.append(Box(before, beyond, rule))
    if not way.exits:
        # With no plan it would roll up to its last waypoint, where a long vehicle's nose is over the next.
        for arc in (arc for arc in road.arcs if arc[0] == way.waypoint and arc[1] in waypoints):
            before = max(way.end + math.floor(road.length(arc) / way.path.step) - half, 0)
            if before < way.end and not found:
                found.append(Box(before, way.end + 1, waypoints[arc[1]]))
    return found
