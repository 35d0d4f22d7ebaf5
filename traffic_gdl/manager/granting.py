"""Gives each vehicle its movement authority."""

from collections.abc import Sequence

import shapely

from traffic_gdl.manager.clock import GameClock
from traffic_gdl.manager.control import Ledger
from traffic_gdl.manager.keep_out import Obstruction, Zone, object_zones, way_ahead
from traffic_gdl.manager.lifecycle import VehicleRecord
from traffic_gdl.manager.precedence.reservation import Reservation
from traffic_gdl.protocol.messages import Authority, Course, Occupancy
from traffic_gdl.road.body import as_array

_STRAY_REACTION = 1.0  # s that a vehicle astray is taken to carry on for before it brakes
_QUEUE_ROOM = 6  # lengths beyond a junction, which is room for all that can follow each other inside it


def mark_zones(ledger: Ledger, occupancy: Occupancy, stranger_horizon: float) -> None:
    """Sets the space to keep out of, from what sensors see and from the vehicles that may not keep to their paths."""
    road = ledger.setup.road
    zones = [zone for sighting in occupancy.objects for zone in object_zones(road, sighting, stranger_horizon)]
    for occupant in occupancy.vehicles:
        if occupant.vehicle not in ledger.order.bookings and occupant.vehicle not in ledger.gone:
            outline = occupant.body.padded().outlines(as_array(occupant.pose))[0]
            zones.append(Zone(outline, occupant.vehicle, lasting=False))
    for name, member in ledger.members.items():
        if (report := member.report) is None or member.announcement is None:
            continue
        pose, speed, body = report.pose, abs(report.speed), member.announcement.body
        if member.astray:
            reach = shapely.Point(pose.x, pose.y).buffer(
                body.radius + member.announcement.limits.stopping_distance(speed, _STRAY_REACTION)
            )
            zones.append(Zone(reach, f"{name}, which is astray", lasting=False, urgent=True))
        if report.manual and not body.is_standing(speed):
            way = way_ahead(road, pose, speed, body, stranger_horizon)
            zones.append(Zone(way, f"the way of {name}, which a human drives", lasting=False, owner=name))
    if not any(zone.lasting for zone in zones):
        for member in ledger.members.values():
            if member.request:
                member.request.avoid.clear()
    ledger.keep_out.zones = zones


def grow(ledger: Ledger, clock: GameClock, member: VehicleRecord) -> None:
    """Grants as much of what the vehicle wants as the order, the signals and the zones allow."""
    booking, report = ledger.order.bookings.get(member.vehicle), member.report
    if booking:
        booking.prospect = 0
    if booking is None or report is None or member.astray:
        return
    path = booking.route.path
    usual = booking.progress * path.step + booking.body.length
    wanted = path.index(report.wanted if report.origin == member.origin else usual)
    obstructions = ledger.keep_out.ahead_of(booking, booking.route)
    _draw_back(ledger, booking, obstructions)
    if ledger.order.exit_is_blocked(member.vehicle):
        ledger.recall(member.vehicle)
    if member.recall:
        return
    allowed, cause = _allowed(ledger, clock, booking, obstructions, wanted)
    booking.granted, other = ledger.order.reach(member.vehicle, allowed)
    member.waits_for = other or cause or ("" if booking.route.exits else "a plan")
    if not member.stalled and (horizon := _horizon(ledger, booking)) > booking.granted:
        allowed, _ = _allowed(ledger, clock, booking, obstructions, horizon)
        booking.prospect = ledger.order.prospect(member.vehicle, allowed)


def authority(ledger: Ledger, member: VehicleRecord, pace: float, paced_for: str) -> Authority | None:
    name, report, booking = member.vehicle, member.report, ledger.order.bookings.get(member.vehicle)
    if report is None or (booking is None and member.recall is None):
        return None
    if booking is None:
        return Authority(name, report.session, ledger.next_serial(), Course(name), recall=True)
    route, path = booking.route, booking.route.path
    if member.course is None:
        arrives = route.waypoint == ledger.situation.players[name].destination and (route.exits or bool(route.legs))
        finish = route.end * path.step if arrives else -1.0
        poses, serial = path.poses.ravel(), ledger.next_serial()
        member.course = Course(
            name, serial, member.origin, poses, path.step, path.speed_limits, finish, route.waypoints
        )
    course = member.course
    if report.course == course.serial:
        course = Course(name, course.serial, course.origin, step=course.step, finish=course.finish)
    return Authority(
        name,
        report.session,
        ledger.next_serial(),
        course,
        progress=booking.progress * path.step,
        limit=booking.granted * path.step,
        recall=member.recall is not None,
        reason=member.waits_for or paced_for,
        pace=pace,
    )


def _draw_back(ledger: Ledger, booking: Reservation, obstructions: Sequence[Obstruction]) -> None:
    """Takes back a plan that runs into something lasting, and granted space that something else has entered."""
    name, route = booking.vehicle, booking.route
    for obstruction in obstructions:
        if obstruction.lasting and booking.route.exits and not obstruction.unavoidable:
            ledger.withdraw(name, route.legs_begun(obstruction.pose) - 1, f"{obstruction.name} is in its way")
        elif obstruction.pose <= booking.granted and not obstruction.lasting:
            ledger.recall(name)


def _allowed(
    ledger: Ledger, clock: GameClock, booking: Reservation, obstructions: Sequence[Obstruction], wanted: int
) -> tuple[int, str]:
    """How far the obstructions, the ticks and the stops let it go, up to `wanted`, and why if that is less."""
    route, cause = booking.route, ""
    for obstruction in obstructions:
        # It waits outside a junction that it cannot get through. Once inside it waits where it is, since
        # creeping up to what may be a stranger could cut off the way out of both.
        entries = (
            route.begin(entry)
            for entry, clear in route.crossings(ledger.junctions)
            if obstruction.pose <= clear and booking.progress < clear
        )
        stop = min([obstruction.pose - 1, *entries])
        if stop < wanted and not obstruction.unavoidable:
            wanted, cause = stop, obstruction.name
    for leg in range(route.legs_begun(booking.granted), route.legs_begun(wanted)):
        yet_to_stop = route.legs[leg].after_stop and not booking.stands_at(route.begin(leg))
        if yet_to_stop or not clock.allows(route.legs[leg]):
            return route.begin(leg), f"tick {route.legs[leg].tick}"
    return wanted, cause


def _horizon(ledger: Ledger, booking: Reservation) -> int:
    """How far ahead it matters whether a vehicle that has been let into a junction will make way for those behind."""
    route, horizon = booking.route, 0
    beyond = round(_QUEUE_ROOM * booking.body.length / route.path.step)
    for entry, clear in route.crossings(ledger.junctions):
        if booking.granted <= route.begin(entry):
            return min(horizon, route.begin(entry))
        horizon = clear + beyond
    return min(horizon, route.path.last if route.exits else route.end)
