"""Decides how much of its path to ask the interlocking for, for each vehicle, and when to ask for some back."""

from collections.abc import Sequence

from traffic_gdl.manager import backing
from traffic_gdl.manager.control import TrafficControl
from traffic_gdl.manager.giving_way import Passage, Wait
from traffic_gdl.manager.law.enforcement import Enforcement
from traffic_gdl.manager.lifecycle import State
from traffic_gdl.manager.precedence.reservation import Reservation
from traffic_gdl.manager.right_of_way import given_way_on
from traffic_gdl.manager.tracking import Grant
from traffic_gdl.manager.traffic import Traffic
from traffic_gdl.road.junctions.waypoints import JunctionWaypoints

_QUEUE_ROOM = 6  # lengths beyond a junction, which is room for all that can follow each other inside it


def grow(control: TrafficControl, law: Enforcement, vehicle: str, unseen: str) -> Grant:
    """Asks for as much of what a booked vehicle wants as the order, the ticks, the law and the keep-out zones allow.

    If there is an `unseen` danger, it asks for nothing.
    """
    traffic = control.traffic
    record, reservation = traffic.vehicles[vehicle], traffic.order.reservations[vehicle]
    if record.report is None or record.state in (State.ASTRAY, State.REROUTING):
        control.set_prospect(vehicle, 0)
        return Grant()
    if record.state is State.BACKING:
        return Grant(_grow_backwards(control, reservation, unseen) if reservation.backs else "")
    waits = _give_way(control, law, vehicle, abs(record.report.speed))
    traffic = control.traffic
    reservation = traffic.order.reservations[vehicle]
    if traffic.order.exit_is_blocked(vehicle):
        control.recall(vehicle)
    if unseen or control.is_recalled(vehicle):
        control.set_prospect(vehicle, 0)
        return Grant(unseen, _shared(control, vehicle))
    path = reservation.route.path
    has_course = record.report.origin == control.origin_of(vehicle)
    wanted = record.report.wanted if has_course else reservation.progress * path.step + reservation.body.length
    if restraint := law.limit(vehicle):
        waits.append(Wait(restraint.pose, restraint.reason, recall=False))
    allowed, cause = _allowed(traffic, reservation, waits, law.wanted(vehicle, path.index(wanted)))
    in_turn = traffic.order.reach(vehicle, allowed)
    reach, leader, _, leaders = in_turn
    if (restraint := law.narrowed(vehicle, reach, leader or cause)) and restraint.pose < reach:
        reach, leader, leaders = restraint.pose, restraint.reason, ()
        waits.append(Wait(restraint.pose, restraint.reason, recall=False))
    if reach > reservation.granted:
        in_the_way = control.grant(vehicle, reach)
        if in_the_way and in_the_way not in leaders:
            leaders = ()
        leader = in_the_way or leader
        traffic = control.traffic
        reservation = traffic.order.reservations[vehicle]
    prospect, horizon = 0, _horizon(reservation, traffic.order.junctions)
    if record.state is not State.STALLED and horizon > reservation.granted:
        prospect = traffic.order.prospect(vehicle, _allowed(traffic, reservation, waits, horizon)[0])
    control.set_prospect(vehicle, prospect)
    if reservation.route.is_parked:
        return Grant("a path")
    reason = leader or cause or ("" if reservation.route.exits else "a plan")
    return Grant(reason, _shared(control, vehicle), in_turn if leaders else None)


def _shared(control: TrafficControl, vehicle: str) -> int:
    """The poses at the end of its hold that those ahead have yet to leave. If one may stay there, it is recalled."""
    order = control.traffic.order
    reservation, shared = order.reservations[vehicle], 0
    for name in order.precedences[vehicle] if reservation.announcement.limits.hardest_braking else ():
        other = order.reservations[name]
        if (first := reservation.follows_from(other)) is None:
            continue
        # Noise can take a pose off how far the other is sure to get. More than that takes a crash.
        if reservation.first_touching(other, min(max(other.progress, other.sure) + 1, other.granted)) is None:
            shared = max(shared, reservation.granted + 1 - first)
        elif reservation.granted > reservation.progress + 1:
            control.recall(vehicle)
    return shared


def _grow_backwards(control: TrafficControl, reservation: Reservation, unseen: str) -> str:
    """Asks for the rest of a backward path, up to any keep-out zone. The order has others keep clear of it."""
    name, obstruction = reservation.vehicle, backing.first_obstruction(control.traffic, reservation)
    if obstruction and obstruction.pose <= reservation.granted:
        control.recall(name)
    if unseen:
        return unseen
    if obstruction:
        return control.grant(name, obstruction.pose - 1) or obstruction.name
    return control.grant(name, reservation.route.path.last)


def _give_way(control: TrafficControl, law: Enforcement, vehicle: str, speed: float) -> list[Wait]:
    """Takes back a plan that runs into something lasting, and granted space that it has to leave to something else.

    Returns where the vehicle has to wait.
    """
    traffic = control.traffic
    keep_out, reservation = traffic.keep_out, traffic.order.reservations[vehicle]
    if not (keep_out.zones or keep_out.closed):
        law.note_queue(vehicle, None)
        return []
    route, progress, granted = reservation.route, reservation.progress, reservation.granted
    has_drivers = any(zone.known and zone.known.is_vehicle for zone in keep_out.zones)
    yielding = given_way_on(traffic, reservation) if has_drivers else frozenset()
    keep_out = keep_out.given_way_on(yielding)
    obstructions = keep_out.ahead_of(reservation, route)
    passage = Passage(
        keep_out, traffic.setup, reservation.announcement, route, progress, granted, speed, bool(yielding)
    )
    law.note_queue(vehicle, next((each.pose for each in obstructions if each.zone and each.zone.is_queuing), None))
    waits = passage.waits(obstructions)
    if in_turn := passage.wait_in_turn(_others_under_way(traffic, vehicle)):
        waits.append(in_turn)
    lasting = next((each for each in obstructions if each.lasting and not each.unavoidable), None)
    if lasting and traffic.vehicles[vehicle].state is State.PLANNED:
        control.withdraw(vehicle, route.legs_begun(lasting.pose) - 1, f"{lasting.name} is in its way")
    if any(wait.recall for wait in waits):
        control.recall(vehicle)
    return waits


def _others_under_way(traffic: Traffic, vehicle: str) -> list[tuple[Reservation, float]]:
    """The other vehicles that move or are about to, each with its speed."""
    found = []
    for name, other in traffic.order.reservations.items():
        record = traffic.vehicles[name]
        is_setting_off = other.has_room and record.state is State.PLANNED
        if name != vehicle and record.report and (is_setting_off or not other.standing):
            found.append((other, abs(record.report.speed)))
    return found


def _allowed(traffic: Traffic, reservation: Reservation, waits: Sequence[Wait], wanted: int) -> tuple[int, str]:
    """How far the waits, the ticks and the stops let the vehicle go, up to `wanted`, and why if that is less."""
    route, cause = reservation.route, ""
    for wait in waits:
        if wait.pose < wanted:
            wanted, cause = wait.pose, wait.name
    for leg in range(route.legs_begun(reservation.granted), route.legs_begun(wanted)):
        has_yet_to_stop = route.legs[leg].after_stop and not reservation.stands_at(route.begin(leg))
        if has_yet_to_stop or not traffic.may_begin(route.legs[leg]):
            return route.begin(leg), f"tick {route.legs[leg].tick}"
    return wanted, cause


def _horizon(reservation: Reservation, junctions: JunctionWaypoints) -> int:
    """How far ahead it matters whether a vehicle that has been let into a junction will make way for those behind."""
    route, horizon = reservation.route, 0
    beyond = round(_QUEUE_ROOM * reservation.body.length / route.path.step)
    for entry, clear in route.crossings(junctions):
        if reservation.granted <= route.begin(entry):
            return min(horizon, route.begin(entry))
        horizon = clear + beyond
    return min(horizon, route.path.last if route.exits else route.end)
