"""Who goes first wherever two paths touch, and from that, how far each vehicle may go.

Two things are kept true here, whatever the timing:

- No vehicle is granted a pose that touches one which another vehicle holds. That alone prevents collisions.
- The legs can be driven one after another in some order. That prevents deadlock.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

from traffic_gdl.manager.precedence.conflict_zones import meetings
from traffic_gdl.manager.precedence.deadlock import can_finish, passable
from traffic_gdl.manager.precedence.precedence import BlockedError, Precedence, Precedences, contacts, unordered
from traffic_gdl.manager.precedence.reservation import Reservation
from traffic_gdl.planning.route import Route
from traffic_gdl.road.junctions.waypoints import JunctionWaypoints

Pair = tuple[str, str]
_Pairs = Mapping[Pair, tuple[Precedence, Precedence]]


class Order:
    def __init__(self, junctions: JunctionWaypoints) -> None:
        self.bookings: dict[str, Reservation] = {}
        self.contacts: Precedences = {}
        self.changes = 0
        """Goes up whenever the contacts change."""
        self._junctions = junctions

    def add(self, booking: Reservation) -> dict[str, int]:
        """Books a vehicle that turns up with no plan. Returns who is now blocked by it, and in which leg."""
        self.remove(booking.vehicle)
        name, blocked = booking.vehicle, {}
        found = meetings(booking, list(self.bookings.values()))
        self.bookings[name], self.contacts[name] = booking, {}
        for other, met in ((self.bookings[each], met) for each, met in found.items()):
            try:
                pair = contacts(booking, other, met, self._junctions)
            except BlockedError:
                pair = self._unordered(booking, other)
                blocked[other.vehicle] = max(other.route.legs_begun(int(pair[1].touch.mine[0])) - 1, 0)
            _link(self.contacts, name, other.vehicle, pair)
        return blocked

    def is_held(self, booking: Reservation) -> bool:
        """Whether another vehicle holds any of the space that this booking would."""
        others = list(self.bookings.values())
        bands = zip(booking.touching(others), others, strict=True)
        return any(((band.mine <= booking.granted) & (band.first <= other.granted)).any() for band, other in bands)

    def restore(self, bookings: Sequence[Reservation], leaders: Collection[Pair]) -> bool:
        """Fills an empty order. If the routes admit none, each vehicle is only kept out of what the others hold."""
        self.bookings = {booking.vehicle: booking for booking in bookings}
        self.contacts = {name: {} for name in self.bookings}
        if self.extend({booking.vehicle: booking.route for booking in bookings}, leaders) is None:
            return True
        for a, b in combinations(bookings, 2):
            if len(a.touching([b])[0].mine):
                _link(self.contacts, a.vehicle, b.vehicle, self._unordered(a, b))
        return False

    def leaders(self) -> list[Pair]:
        """The pairs in which the one goes before the other wherever they touch."""
        return [
            (other, name)
            for name, links in self.contacts.items()
            for other, contact in links.items()
            if contact.second and not self.contacts[other][name].second
        ]

    def remove(self, vehicle: str) -> None:
        self.bookings.pop(vehicle, None)
        self.changes += 1
        for other in self.contacts.pop(vehicle, {}):
            del self.contacts[other][vehicle]

    def extend(self, routes: Mapping[str, Route], leaders: Collection[Pair] = ()) -> str | None:
        """Gives vehicles new routes that continue their present ones, if all can then still be driven.

        Otherwise it changes nothing, and returns the vehicle that is in the way, or "" if it is no single one.
        Among `leaders` the order is theirs, whatever the ticks say.
        """
        trial = self.bookings | {name: replace(self.bookings[name], route=route) for name, route in routes.items()}
        found = {
            (name, other): met
            for name in routes
            for others in [[trial[other] for other in trial if other not in routes or other < name]]
            for other, met in meetings(trial[name], others).items()
        }
        given = {pair: first for first, second in leaders for pair in ((first, second), (second, first))}
        last = {(name, other): other for name, other in found if other not in routes}
        mixed = {pair for pair, met in found.items() if min(met.leads, default=0) <= 0 < max(met.leads, default=0)}
        # The plan's own order comes first. Granted space can make that impossible, and then it goes last. But if it
        # can, it still passes an oncoming vehicle on the way, rather than wait for that to drive its whole route.
        for firsts in (given, given | {pair: last[pair] for pair in last.keys() - mixed}, given | last):
            try:
                pairs = {
                    (a, b): passable(trial[a], trial[b], contacts(trial[a], trial[b], met, self._junctions, first))
                    for (a, b), met in found.items()
                    for first in [firsts.get((a, b), "")]
                }
            except BlockedError as error:
                return str(error)
            if self._adopt(trial, routes, pairs) or self._adopt(trial, routes, _waiting_inside(pairs)):
                return None
        return ""

    def reverse(self, places: Mapping[Pair, frozenset[int]]) -> bool:
        """Lets the other vehicle go first at each of these places, if neither holds any and all can still be driven."""
        pairs = {}
        for (a, b), some in places.items():
            if not all(self.is_open(a, b, place) for place in some):
                return False
            pairs[a, b] = self.contacts[a][b].reversed_at(some), self.contacts[b][a].reversed_at(some)
        return self._adopt(self.bookings, {}, pairs)

    def is_open(self, a: str, b: str, place: int) -> bool:
        """Whether either could still go first there: both have plans to the end, and neither has begun a leg of it."""
        for name, other in ((a, b), (b, a)):
            booking, contact = self.bookings[name], self.contacts[name][other]
            route, begins = booking.route, contact.touch.spans[place][0]
            if not (contact.ordered and route.exits and route.legs_begun(booking.granted) < route.legs_begun(begins)):
                return False
        return True

    def withdraw(self, vehicle: str, at_most: int) -> list[str]:
        """Cuts a route short, and the routes of all who would then have to drive through a standing vehicle.

        A vehicle keeps the legs that it is committed to. Within `at_most` legs, it also keeps those that
        take it out of a junction. Returns the vehicles whose routes changed.
        """
        committed = self._committed()
        keep: dict[str, int] = {}
        pending = [(vehicle, at_most)]
        while pending:
            name, most = pending.pop()
            route = self.bookings[name].route
            options = range(committed[name], min(most, len(route.legs)) + 1)
            outside = (n for n in options if not n or route.legs[n - 1].arc[1] not in self._junctions.waypoints)
            legs = next(outside, committed[name])
            if legs >= keep.get(name, len(route.legs) + route.exits):
                continue
            keep[name] = legs
            for other in self.contacts[name]:
                contact, rest = self.contacts[other][name], route.begin(legs)
                touch = contact.touch
                through = touch.mine[contact.yields & (touch.first <= rest) & (rest <= touch.last)]
                if len(through):
                    pending.append((other, self.bookings[other].route.legs_begun(int(through.min())) - 1))
        for name, legs in keep.items():
            booking = self.bookings[name]
            booking.route = booking.route.cut(legs, booking.granted)
        for name in keep:
            for other in self.contacts[name]:
                for a, b in ((name, other), (other, name)):
                    contact, mine, theirs = self.contacts[a][b], self.bookings[a].route, self.bookings[b].route
                    touch = contact.touch.within(mine.path.last, theirs.path.last)
                    second = contact.second.intersection(touch.spans)
                    self.contacts[a][b] = replace(contact, touch=touch, route=mine, other_route=theirs, second=second)
        self.changes += bool(keep)
        return list(keep)

    def reach(self, vehicle: str, wanted: int) -> tuple[int, str]:
        """How far the vehicle may be granted, up to `wanted`, and whom it waits for if that is less."""
        booking = self.bookings[vehicle]
        route, held = booking.route, booking.granted
        reach, cause = min(wanted, route.path.last if route.exits else route.end), ""
        legs = range(route.legs_begun(held), route.legs_begun(reach))
        for name, contact in self.contacts[vehicle].items():
            if reach <= held:
                break
            other, limit = self.bookings[name], reach
            first, last, their_last = contact.span
            if reach < first or held > last or other.progress > their_last:
                continue
            if (barred := contact.first_barred(held, reach if contact.ordered else route.end, other)) is not None:
                # With no order between them, creeping up to the other could cut off its way out.
                limit = barred - 1 if contact.ordered else held
            for leg in legs if contact.second else ():
                # A leg is begun only after those before it, so a route can be cut at any waypoint not yet granted.
                early = contact.legs.get(leg, -1) >= other.route.legs_begun(other.granted)
                if early or contact.entries.get(leg, -1) >= other.makes_way_to:
                    limit = min(limit, route.begin(leg))
                    break
            if limit < reach:
                reach, cause = limit, name
        return max(reach, held), cause

    def prospect(self, vehicle: str, at_most: int) -> int:
        """How far it will get without waiting, if those that it waits for make way as they are expected to."""
        for name, contact in self.contacts[vehicle].items():
            if not contact.ordered:
                return 0
            if contact.second and (pose := contact.first_awaiting(self.bookings[name].makes_way_to)) is not None:
                at_most = min(at_most, pose - 1)
        return at_most

    def exit_is_blocked(self, vehicle: str) -> bool:
        """Whether it has been granted into a junction, and a vehicle has since come to stand in its way out."""
        booking = self.bookings[vehicle]
        legs = range(booking.legs_done, booking.route.legs_begun(booking.granted))
        return any(
            contact.entries.get(entry, -1) >= self.bookings[name].progress
            for entry, _ in booking.route.crossings(self._junctions)
            if entry in legs
            for name, contact in self.contacts[vehicle].items()
            if self.bookings[name].standing
        )

    def _adopt(self, bookings: Mapping[str, Reservation], routes: Mapping[str, Route], pairs: _Pairs) -> bool:
        """Takes on the contacts, in place of all that the vehicles with new routes had, if all can then be driven."""
        linked = {
            name: {} if name in routes else {other: each for other, each in links.items() if other not in routes}
            for name, links in self.contacts.items()
        }
        for (a, b), pair in pairs.items():
            _link(linked, a, b, pair)
        if not can_finish(bookings, linked):
            return False
        self.contacts = linked
        self.changes += 1
        for name, route in routes.items():
            self.bookings[name].route = route
        return True

    def _unordered(self, a: Reservation, b: Reservation) -> tuple[Precedence, Precedence]:
        return unordered(a, b, meetings(a, [b], may_part=False)[b.vehicle], self._junctions)

    def _committed(self) -> dict[str, int]:
        """How many legs each vehicle has to keep: those granted in part, and all that such legs wait for."""
        committed = {name: booking.route.legs_begun(booking.granted) for name, booking in self.bookings.items()}
        pending = list(committed)
        while pending:
            name = pending.pop()
            done = self.bookings[name].legs_done
            for other, contact in self.contacts[name].items():
                lasts = (last for leg, last in contact.legs.items() if done <= leg < committed[name])
                needed = max(lasts, default=-1) + 1
                if min(needed, len(self.bookings[other].route.legs)) > committed[other]:
                    committed[other] = min(needed, len(self.bookings[other].route.legs))
                    pending.append(other)
        return committed


def _link(linked: Precedences, a: str, b: str, pair: tuple[Precedence, Precedence]) -> None:
    linked[a][b], linked[b][a] = pair


def _waiting_inside(pairs: _Pairs) -> _Pairs:
    return {key: (replace(a, keeps_clear=False), replace(b, keeps_clear=False)) for key, (a, b) in pairs.items()}
