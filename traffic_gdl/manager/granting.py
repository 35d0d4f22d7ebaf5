"""Decides how much of its path to ask the interlocking for, for each vehicle, and when to ask for some back."""

from collections.abc import Sequence

from traffic_gdl.manager import backing
from traffic_gdl.manager.control import TrafficControl
from traffic_gdl.manager.keep_out import Obstruction
from traffic_gdl.manager.lifecycle import State
from traffic_gdl.manager.precedence.reservation import Reservation
from traffic_gdl.manager.traffic import Traffic
from traffic_gdl.road.junctions.waypoints import JunctionWaypoints

_QUEUE_ROOM = 6  # lengths beyond a junction, which is room for all that can follow each other inside it


def grow(control: TrafficControl, vehicle: str, unseen: str) -> str:
    """Asks for as much of what a booked vehicle wants as the order, the ticks and the keep-out zones allow.

    If there is an `unseen` danger, it asks for nothing. Returns what the vehicle waits for, if anything.
    """
    traffic = control.traffic
    record, reservation = traffic.vehicles[vehicle], traffic.order.reservations[vehicle]
    if record.report is None or record.state is State.ASTRAY:
        control.set_prospect(vehicle, 0)
        return ""
    if record.state is State.BACKING:
        return _grow_backwards(control, reservation, unseen) if reservation.backs else ""
    obstructions = traffic.keep_out.ahead_of(reservation, reservation.route)
    if obstructions:
        _draw_back(control, reservation, obstructions)
        traffic = control.traffic
        reservation = traffic.order.reservations[vehicle]
    if traffic.order.exit_is_blocked(vehicle):
        control.recall(vehicle)
    if unseen or control.is_recalled(vehicle):
        control.set_prospect(vehicle, 0)
        return unseen
    path = reservation.route.path
    has_course = record.report.origin == control.origin_of(vehicle)
    wanted = record.report.wanted if has_course else reservation.progress * path.step + reservation.body.length
    allowed, cause = _allowed(traffic, reservation, obstructions, path.index(wanted))
    reach, leader = traffic.order.reach(vehicle, allowed)
    if reach > reservation.granted:
        leader = control.grant(vehicle, reach) or leader
        traffic = control.traffic
        reservation = traffic.order.reservations[vehicle]
    prospect, horizon = 0, _horizon(reservation, traffic.order.junctions)
    if record.state is not State.STALLED and horizon > reservation.granted:
        prospect = traffic.order.prospect(vehicle, _allowed(traffic, reservation, obstructions, horizon)[0])
    control.set_prospect(vehicle, prospect)
    return leader or cause or ("" if reservation.route.exits else "a plan")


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


def _draw_back(control: TrafficControl, reservation: Reservation, obstructions: Sequence[Obstruction]) -> None:
    """Takes back a plan that runs into something lasting, and granted space that something else has entered."""
    name, route = reservation.vehicle, reservation.route
    for obstruction in obstructions:
        has_plan = control.traffic.vehicles[name].state is State.PLANNED
        if obstruction.lasting and has_plan and not obstruction.unavoidable:
            control.withdraw(name, route.legs_begun(obstruction.pose) - 1, f"{obstruction.name} is in its way")
        elif obstruction.pose <= reservation.granted and not obstruction.lasting:
            control.recall(name)


def _allowed(
    traffic: Traffic, reservation: Reservation, obstructions: Sequence[Obstruction], wanted: int
) -> tuple[int, str]:
    """How far the obstructions, the ticks and the stops let the vehicle go, up to `wanted`, and why if that is less."""
    route, cause = reservation.route, ""
    for obstruction in obstructions:
        # It waits outside a junction that it cannot get through. Once inside it waits where it is, since
        # creeping up to what may be a stranger could cut off the way out of both.
        entries = (
            route.begin(entry)
            for entry, clear in route.crossings(traffic.order.junctions)
            if obstruction.pose <= clear and reservation.progress < clear
        )
        stop = min([obstruction.pose - 1, *entries])
        if stop < wanted and not obstruction.unavoidable:
            wanted, cause = stop, obstruction.name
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
