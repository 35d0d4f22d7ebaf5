"""Where a way crosses waypoints that are kept clear. A vehicle is granted the whole of such a box at once, or none."""

import math
from collections.abc import Collection
from typing import NamedTuple

from traffic_gdl.manager.precedence.reservation import SHORT, Reservation
from traffic_gdl.road.graph import Road
from traffic_gdl.road.junctions.waypoints import JunctionWaypoints


class Box(NamedTuple):
    """Such waypoints that follow each other on a way, or have no room to stand between them."""

    before: int
    """The last pose at which the body is short of them."""
    beyond: int
    """The first that it has to be granted, in order to come to rest beyond them."""
    waypoint: str
    """The first of them, or the name of a pedestrian crossing."""

    def has(self, pose: int) -> bool:
        return self.before < pose < self.beyond


def boxes_on(reservation: Reservation, waypoints: Collection[str]) -> list[Box]:
    way, half, found = reservation.way, _half_length(reservation), list[Box]()
    for leg in way.legs if waypoints else ():
        if leg.arc[1] in waypoints:
            before, beyond = max(leg.end - half, 0), min(leg.end + half + SHORT, way.path.last)
            if found and (leg.arc[0] in waypoints or before < found[-1].beyond):
                found[-1] = found[-1]._replace(beyond=beyond)
            else:
                found.append(Box(before, beyond, leg.arc[1]))
    return found


def boxes_to_keep_out_of(road: Road, reservation: Reservation, waypoints: Collection[str]) -> list[Box]:
    """As `boxes_on`, but a way with no exit does not lead through a box in which it ends.

    With no plan a vehicle would roll up to its last waypoint. That may be in a box, or a long one's nose may be.
    """
    way = reservation.way
    if found := boxes_on(reservation, waypoints):
        ends_in_it = not way.exits and found[-1].beyond >= way.end
        return [*found[:-1], found[-1]._replace(beyond=way.path.last + 1)] if ends_in_it else found
    for arc in () if way.exits else (arc for arc in road.arcs if arc[0] == way.waypoint and arc[1] in waypoints):
        before = max(way.end + math.floor(road.length(arc) / way.path.step) - _half_length(reservation), 0)
        if before < way.end:
            return [Box(before, way.end + 1, arc[1])]
    return []


def is_outside(reservation: Reservation, box: Box) -> bool:
    """Whether it can still stay out. A vehicle that stands between two poses holds both."""
    return reservation.granted <= box.before + 1


def from_the_line(reservation: Reservation, junctions: JunctionWaypoints, box: Box) -> Box:
    """The box from where its junction begins, unless the vehicle has been let into that."""
    way = reservation.way
    for entry, clear in way.crossings(junctions):
        if reservation.granted - 1 <= way.begin(entry) <= box.before < clear:
            return box._replace(before=way.begin(entry))
    return box


def _half_length(reservation: Reservation) -> int:
    return math.ceil((reservation.body.length / 2 + reservation.body.margin) / reservation.way.path.step)
