"""Cuts routes short and gives them back, without ever taking a vehicle's way out.

A vehicle whose route is cut keeps its place in the order along the rest of its way. Others go ahead of it there if all
could then still finish. If not, their routes are cut too, so that no planned leg waits for one that has no plan.
"""

from collections.abc import Mapping

from traffic_gdl.manager.precedence.order import Order, Pair
from traffic_gdl.planning.route import Route


def withdrawn(order: Order, vehicle: str, at_most: int) -> tuple[Order, list[str]]:
    """With a route cut short, and the routes of all who would then have to wait for it to go on.

    A vehicle keeps the legs that it is committed to. Within `at_most` legs, it also keeps those that
    take it out of a junction. Also returns the vehicles whose routes changed.
    """
    before, committed, pending = order, _committed(order), [(vehicle, at_most)]
    while True:
        uncut = order
        while pending:
            name, most = pending.pop()
            if (shorter := _cut(order, name, committed[name], most)) is not order:
                order = shorter
                pending += _held_up_by(order, name, unless_it_can_pass=True)
        if order is uncut:
            break
        order = _letting_pass(order)
        pending = [each for name in order.reservations for each in _held_up_by(order, name)]
    changed = [name for name, each in order.reservations.items() if each.route is not before.reservations[name].route]
    return order, sorted(changed, key=lambda name: name != vehicle)


def resumed(order: Order, routes: Mapping[str, Route]) -> tuple[Order, set[str]]:
    """With routes along the whole of these vehicles' ways. Also returns those that one with no plan holds up."""
    for name, route in routes.items():
        order = order.updated(order.reservations[name]._replace(route=route, way=route))
    order = _letting_pass(order)
    held_up = {other for name in order.reservations for other, _ in _held_up_by(order, name)}
    unordered = {name for name in routes if not all(each.ordered for each in order.precedences[name].values())}
    return order, (held_up | unordered).intersection(routes)


def _cut(order: Order, vehicle: str, at_least: int, at_most: int) -> Order:
    """The same order, if the vehicle would lose nothing."""
    reservation = order.reservations[vehicle]
    route = reservation.route
    options = range(at_least, min(at_most, len(route.legs)) + 1)
    legs = next((n for n in options if not n or route.legs[n - 1].arc[1] not in order.junctions.waypoints), at_least)
    if legs >= len(route.legs) and not route.exits:
        return order
    return order.updated(reservation._replace(route=route.cut(legs, reservation.granted)))


def _held_up_by(order: Order, vehicle: str, *, unless_it_can_pass: bool = False) -> list[tuple[str, int]]:
    """The others that have a planned leg which waits for one that was cut off this vehicle's route, with that leg."""
    reservation, found = order.reservations[vehicle], []
    for name in order.precedences[vehicle] if reservation.is_cut else ():
        other, precedence = order.reservations[name], order.precedences[name][vehicle]
        if unless_it_can_pass and (zones := _zones_to_pass_in(order, name, vehicle)):
            precedence = precedence.reversed_in(zones)
        pose = precedence.first_held(other.progress, reservation.route.end) if precedence.second else None
        if pose is not None and pose <= other.route.end:
            found.append((name, other.route.legs_begun(pose) - 1))
    return found


def _zones_to_pass_in(order: Order, vehicle: str, other: str) -> frozenset[int]:
    """The zones on the vehicle's route in which it waits for the other, whose route has been cut short of them."""
    mine, theirs = order.precedences[vehicle][other], order.precedences[other][vehicle]
    return frozenset(
        zone
        for zone in mine.second
        if mine.zones.spans[zone][0] <= order.reservations[vehicle].route.end
        and theirs.zones.spans[zone][0] > order.reservations[other].route.end
        and order.is_open(vehicle, other, zone)
    )


def _letting_pass(order: Order) -> Order:
    """With each vehicle ahead of those that will not come, as far as all can then still finish."""
    wishes: dict[str, dict[Pair, frozenset[int]]] = {}
    for other, reservation in order.reservations.items():
        for name in order.precedences[other] if reservation.is_cut else ():
            if zones := _zones_to_pass_in(order, name, other):
                wishes.setdefault(name, {})[name, other] = zones
    if not wishes:
        return order
    # Two that are both cut may each pass the other in some zone, and one reversal names a pair only once.
    together: dict[Pair, frozenset[int]] = {}
    for pair, zones in (each for wish in wishes.values() for each in wish.items()):
        key = min(pair), max(pair)
        together[key] = together.get(key, frozenset()) | zones
    if passed := order.reversed_in(together):
        return passed
    while True:
        refused = {}
        for name, wish in wishes.items():
            if passed := order.reversed_in(wish):
                order = passed
            else:
                refused[name] = wish
        if len(refused) == len(wishes):
            return order
        wishes = refused


def _committed(order: Order) -> dict[str, int]:
    """How many legs each vehicle has to keep: those granted in part, and all that such legs wait for."""
    committed = {name: each.route.legs_begun(each.granted) for name, each in order.reservations.items()}
    pending = list(committed)
    while pending:
        name = pending.pop()
        done = order.reservations[name].legs_done
        for other, precedence in order.precedences[name].items():
            lasts = (last for leg, last in precedence.legs.items() if done <= leg < committed[name])
            needed = min(max(lasts, default=-1) + 1, len(order.reservations[other].route.legs))
            if needed > committed[other]:
                committed[other] = needed
                pending.append(other)
    return committed
