"""Between the messages on the radio, which are in metres, and the interlocking's, which are in poses."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from traffic_gdl.interlocking.messages import MovementAuthority, PositionReport
from traffic_gdl.manager.lifecycle import State, VehicleRecord
from traffic_gdl.manager.precedence.order import Reach
from traffic_gdl.manager.precedence.reservation import Reservation
from traffic_gdl.manager.traffic import Traffic
from traffic_gdl.protocol.messages import Authority, Course, Report
from traffic_gdl.road import corridor
from traffic_gdl.road.body import as_array


class Grant(NamedTuple):
    """What goes with a vehicle's authority."""

    reason: str = ""
    """What it waits for, if anything."""
    shared: int = 0
    """The poses at the end of its hold that another vehicle has yet to leave."""
    reach: Reach | None = None
    """If it is held back only by vehicles that are moving on."""


def why_off_path(report: Report, reservation: Reservation) -> str:
    """What is wrong with a report along the reservation's path, or nothing if the vehicle is within its hold."""
    path, body = reservation.route.path, reservation.body
    if report.progress > reservation.granted * path.step + body.margin:
        return "it has overrun its authority"
    if path.allowance:
        first = min(path.index(report.progress + path.step / 4), reservation.granted)
        if corridor.excess(path, body, as_array(report.pose), first, reservation.granted)[0] > corridor.ASTRAY:
            distance = corridor.nearest(path.poses, report.pose, max(first - 1, 0), reservation.granted)[1]
            return corridor.astray_by(distance, reservation.announcement.tolerance)
    elif body.displacement(report.pose, path.pose(report.progress)) > body.margin:
        return "it has strayed from its path"
    return ""


def in_poses(
    report: Report, record: VehicleRecord | None, reservation: Reservation | None, *, off_path: bool
) -> PositionReport:
    """The report for the interlocking. Progress is rounded down and the limit up, so the hold errs on the safe side."""
    progress = limit = sure = 0
    if record and reservation:
        path = reservation.route.path
        # A vehicle that stops a hair short of a pose has reached it. The margin covers that quarter of a step.
        progress = path.index(report.progress + path.step / 4)
        limit = math.ceil(report.limit / path.step - 1e-6)
        hardest = reservation.announcement.limits.hardest_braking
        if hardest and report.speed > 0 and not (report.manual or path.reverse or path.allowance):
            sure = path.index(report.progress + report.speed**2 / (2 * hardest))
        if record.state is State.STALLED and progress <= reservation.progress:
            # One that does not move keeps room enough to show when it does again.
            limit = max(limit, min(reservation.progress + reservation.room_to_move, reservation.granted))
    body = record.announcement.body if record and record.announcement else None
    at_rest = body is not None and body.is_standing(report.speed) and report.limit <= report.progress + body.margin
    return PositionReport(
        report.session,
        report.serial,
        report.heard,
        report.course,
        report.origin,
        progress,
        limit,
        at_rest,
        off_path,
        report.left,
        sure,
    )


def in_metres(
    traffic: Traffic, vehicle: str, authority: MovementAuthority, grant: Grant, pace: float, outlook: Sequence[int]
) -> Authority:
    """The interlocking's authority for the radio. The reason is for people, and the pace and the outlook are advice."""
    session, serial, recall = authority.session, authority.serial, authority.recall
    reservation = traffic.order.reservations.get(vehicle)
    if reservation is None or not authority.course:
        return Authority(vehicle, session, serial, Course(vehicle), recall=recall, released=authority.released)
    route, path = reservation.route, reservation.route.path
    is_there = route.waypoint == reservation.announcement.destination and not route.via_left
    arrives = is_there and (route.exits or bool(route.legs))
    if path.allowance:  # Where its path ends on the road, it stays.
        arrives = route.corridor is not None and route.corridor.leaves_road and route.end == route.corridor.ends[-1]
    finish = route.end * path.step if arrives else -1.0
    course = _course_without_poses(vehicle, authority.course, authority.origin, path.step, finish, path.reverse)
    if authority.path is not None:
        limits = traffic.lawful_path(vehicle).speed_limits[: path.last + 1]
        course = replace(course, poses=path.poses.ravel(), speed_limits=limits, waypoints=route.waypoints)
        course = replace(course, allowance=path.allowance, swing=path.swing, trip=reservation.announcement.trip)
    progress, limit = authority.progress * path.step, authority.limit * path.step
    shared, limits_to_come = grant.shared * path.step, tuple([pose * path.step for pose in outlook])
    return Authority(
        vehicle, session, serial, course, progress, limit, recall, False, grant.reason, pace, limits_to_come, shared
    )


@lru_cache(maxsize=256)
def _course_without_poses(vehicle: str, serial: int, origin: int, step: float, finish: float, reverse: bool) -> Course:
    """What every authority carries once the vehicle has its path."""
    return Course(vehicle, serial, origin, step=step, finish=finish, reverse=reverse)
