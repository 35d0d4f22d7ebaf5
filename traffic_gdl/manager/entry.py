"""A vehicle's first reservation: where it stands, or if it comes rolling, the way that it needs in order to stop."""

import math
from itertools import pairwise

import numpy as np
import shapely

from traffic_gdl.manager.own_paths import reservation_at
from traffic_gdl.manager.precedence.reservation import Reservation
from traffic_gdl.manager.traffic import Traffic
from traffic_gdl.manager.via import next_stop, via_from
from traffic_gdl.manager.ways import lines_ahead, strip
from traffic_gdl.planning.route import Route
from traffic_gdl.protocol.messages import Announcement, Report
from traffic_gdl.protocol.plan import Move, Plan
from traffic_gdl.road.body import REACTION, straight_on
from traffic_gdl.road.graph import Road, shortest_route
from traffic_gdl.road.missed_turn import missed_turn
from traffic_gdl.road.path import standing

_IN_HAND = REACTION + 0.1  # s; with less, a driver whose pose is a little old would brake harder than normal


def first_reservation(traffic: Traffic, announcement: Announcement, report: Report) -> Reservation | None:
    """What to ask the interlocking for. None if the road has no way for the vehicle to stop on at its speed."""
    road, body, tick = traffic.setup.road, announcement.body, traffic.situation.tick
    if announcement.tolerance:
        return reservation_at(road, announcement, report.pose) if body.is_standing(report.speed) else None
    target = next_stop(traffic, announcement, report)
    behind, start = road.locate(report.pose, target)
    has_driven = report.origin != 0 or report.vehicle in traffic.order.reservations
    if has_driven and (turn := missed_turn(road, body, report.pose, start, target)):
        behind, start = turn
    route = Route(standing(road, body, report.pose), start, behind, via=via_from(traffic, announcement, report, start))
    if body.is_standing(report.speed):
        return Reservation.of(announcement, route)
    needed = _needed(announcement, report)
    usable = traffic.situation.arc_set.difference(traffic.keep_out.barred(body))
    way = shortest_route(start, announcement.destination, sorted(usable), route.via) if report.speed > 0 else None
    if way is None:
        return None
    moves, length = list[Move](), 0.0
    for arc in pairwise(way):
        if length < needed + road.spacing / 4:
            moves.append(Move(tick + len(moves), arc[1]))
            length += road.length(arc)
    route = route.continued(road, body, Plan(report.vehicle, tuple(moves)), tick)
    room = math.ceil(needed / route.path.step)
    if room > route.end or report.speed > route.path.speeds(announcement.limits)[0] * 1.1:
        return None
    return Reservation.of(announcement, route.cut(route.legs_begun(room), room))._replace(granted=room, standing=False)


def room_to_stop(road: Road, announcement: Announcement, report: Report) -> shapely.Geometry:
    """The space in which a vehicle comes to rest if it is never booked. With no course, it brakes straight on."""
    body, pose, limits = announcement.body.padded(), report.pose, announcement.limits
    reach = body.length / 2 + _needed(announcement, report)
    if limits.on_rails:
        return strip(lines_ahead(road, pose, reach), body.width / 2)
    end = straight_on(pose, np.array([math.copysign(reach, report.speed)]))[0]
    return shapely.LineString([(pose.x, pose.y), end[:2]]).buffer(body.width / 2, cap_style="flat")


def _needed(announcement: Announcement, report: Report) -> float:
    """The metres in which it stops. A driver with no course says so, if it takes more than normal braking does."""
    return max(
        announcement.limits.stopping_distance(abs(report.speed), _IN_HAND), 0.0 if report.origin else report.limit
    )
