"""The first booking of a vehicle: where it stands, or if it comes rolling, the way that it needs in order to stop."""

import math
from itertools import pairwise

from traffic_gdl.manager.control import Ledger
from traffic_gdl.manager.precedence.reservation import Reservation
from traffic_gdl.planning.route import Route
from traffic_gdl.protocol.messages import Announcement, Report
from traffic_gdl.protocol.plan import Move, Plan
from traffic_gdl.road.body import REACTION
from traffic_gdl.road.graph import shortest_route
from traffic_gdl.road.path import standing

_IN_HAND = REACTION + 0.1  # s; with less, a driver whose pose is a little old would brake harder than normal


def first_booking(ledger: Ledger, announcement: Announcement, report: Report) -> Reservation | None:
    """None if the vehicle cannot be given the way that it needs. With no course it brakes, and is booked later."""
    road, body, tick = ledger.setup.road, announcement.body, ledger.situation.tick
    behind, start = road.locate(report.pose, announcement.destination)
    route = Route(standing(road, body, report.pose), start, behind)
    if body.is_standing(report.speed):
        return Reservation(announcement, route)
    needed = announcement.limits.stopping_distance(report.speed, _IN_HAND)
    usable = ledger.situation.arc_set.difference(ledger.keep_out.barred(body))
    way = shortest_route(start, announcement.destination, sorted(usable)) if report.speed > 0 else None
    if way is None:
        return None
    moves, length = list[Move](), 0.0
    for arc in pairwise(way):
        if length < needed + road.spacing / 4:
            moves.append(Move(tick + len(moves), arc[1]))
            length += road.length(arc)
    route = route.continued(road, body, Plan(report.vehicle, tuple(moves)), tick)
    granted = math.ceil(needed / route.path.step)
    if granted > route.end or report.speed > route.path.speeds(announcement.limits)[0] * 1.1:
        return None
    booking = Reservation(announcement, route.cut(route.legs_begun(granted), granted), granted=granted, standing=False)
    return None if ledger.order.is_held(booking) else booking
