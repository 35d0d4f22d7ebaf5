"""Gives each vehicle its movement authority."""

import shapely

from traffic_gdl.messages import Authority, Course, Occupancy
from traffic_gdl.negotiation.booking import Booking
from traffic_gdl.negotiation.clock import GameClock
from traffic_gdl.negotiation.keep_out import Zone, object_zones, way_ahead
from traffic_gdl.negotiation.ledger import Ledger
from traffic_gdl.negotiation.member import Member
from traffic_gdl.road.body import as_array

_STRAY_REACTION = 1.0  # s that a vehicle astray is taken to carry on for before it brakes


def mark_zones(ledger: Ledger, occupancy: Occupancy, stranger_horizon: float) -> None:
    """Sets the space to keep out of, from what sensors see and from the vehicles that may not keep to their paths."""
    road, usual = ledger.setup.road, min(ledger.sizes)
    zones = [zone for sighting in occupancy.objects for zone in object_zones(road, sighting, usual, stranger_horizon)]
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


def grow(ledger: Ledger, clock: GameClock, member: Member) -> None:
    """Grants as much of what the vehicle wants as the order, the signals and the zones allow."""
    booking, report = ledger.order.bookings.get(member.vehicle), member.report
    if booking is None or report is None or member.astray:
        return
    route = booking.route
    progress = booking.progress * route.path.step
    wanted = route.path.index(report.wanted if report.origin == member.origin else progress + booking.body.length)
    wanted, cause = _short_of_obstructions(ledger, booking, wanted)
    route = booking.route
    if ledger.order.exit_is_blocked(member.vehicle):
        ledger.recall(member.vehicle)
    if member.recall:
        return
    for leg in range(route.legs_begun(booking.granted), route.legs_begun(wanted)):
        if not clock.allows(route.legs[leg]):
            wanted, cause = route.begin(leg), f"tick {route.legs[leg].tick}"
            break
    booking.granted, other = ledger.order.reach(member.vehicle, wanted)
    member.waits_for = other or cause or ("" if route.exits else "a plan")


def authority(ledger: Ledger, member: Member, pace: float) -> Authority | None:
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
        reason=member.waits_for,
        pace=pace,
    )


def _short_of_obstructions(ledger: Ledger, booking: Booking, wanted: int) -> tuple[int, str]:
    name, route, cause = booking.vehicle, booking.route, ""
    for obstruction in ledger.keep_out.ahead_of(booking, route):
        leg = route.legs_begun(obstruction.pose) - 1
        if obstruction.lasting and booking.route.exits and not obstruction.unavoidable:
            ledger.withdraw(name, leg, f"{obstruction.name} is in its way")
        elif obstruction.pose <= booking.granted and not obstruction.lasting:
            ledger.recall(name)
        # It waits outside a junction that it cannot get through. Once inside it waits where it is, since
        # creeping up to what may be a stranger could cut off the way out of both.
        entries = (
            route.begin(entry)
            for entry, clear in route.crossings(ledger.junction)
            if obstruction.pose <= clear and booking.progress < clear
        )
        stop = min([obstruction.pose - 1, *entries])
        if stop < wanted and not obstruction.unavoidable:
            wanted, cause = stop, obstruction.name
    return wanted, cause
