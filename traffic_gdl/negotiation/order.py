"""Who goes first wherever two paths touch, and from that, how far each vehicle may go.

Two things are kept true here, whatever the timing:

- No vehicle is granted a pose that touches one which another vehicle holds. That alone prevents collisions.
- The legs can be driven one after another in some order. That prevents deadlock.
"""

from bisect import bisect_right
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from traffic_gdl.negotiation.booking import Booking, Route
from traffic_gdl.negotiation.contact import BlockedError, Contact, Waits, contacts, unordered

_Contacts = dict[str, dict[str, tuple[Contact, Waits]]]


@dataclass(frozen=True)
class Place:
    """The vehicles that a newcomer is to go after and before, whatever the ticks say."""

    after: frozenset[str] = frozenset()
    before: frozenset[str] = frozenset()


class Order:
    def __init__(self, junction: Collection[str]) -> None:
        self.bookings: dict[str, Booking] = {}
        self._junction = junction
        self._contacts: _Contacts = {}

    def add(self, booking: Booking) -> dict[str, int]:
        """Books a vehicle that turns up with no plan. Returns who is now blocked by it, and in which leg."""
        self.remove(booking.vehicle)
        name, blocked = booking.vehicle, {}
        self.bookings[name], self._contacts[name] = booking, {}
        for other in self.bookings.values():
            if other is booking:
                continue
            try:
                pair = contacts(booking, other)
            except BlockedError:
                pair = unordered(booking, other)
                in_the_way = pair[1].mine[pair[1].mine <= other.route.end]
                blocked[other.vehicle] = max(other.route.legs_begun(int(in_the_way.min())) - 1, 0)
            if pair:
                self._link(self._contacts, booking, other, pair)
        return blocked

    def is_held(self, booking: Booking) -> bool:
        """Whether another vehicle holds any of the space that this booking would."""
        for other in self.bookings.values():
            mine, theirs = booking.touching(other)
            if ((mine <= booking.granted) & (theirs <= other.granted)).any():
                return True
        return False

    def restore(self, bookings: Sequence[Booking]) -> bool:
        """Fills an empty order. If the routes admit none, each vehicle is only kept out of what the others hold."""
        self.bookings = {booking.vehicle: booking for booking in bookings}
        self._contacts = {name: {} for name in self.bookings}
        if self.extend({booking.vehicle: booking.route for booking in bookings}) is None:
            return True
        for a, b in combinations(bookings, 2):
            self._link(self._contacts, a, b, unordered(a, b))
        return False

    def remove(self, vehicle: str) -> None:
        self.bookings.pop(vehicle, None)
        for other in self._contacts.pop(vehicle, {}):
            del self._contacts[other][vehicle]

    def extend(self, routes: Mapping[str, Route], place: Place | None = None) -> str | None:
        """Gives vehicles new routes that continue their present ones, if all can then still be driven.

        Otherwise it changes nothing, and returns the vehicle that is in the way, or "" if it is no single one.
        """
        place = place or Place()
        trial = self.bookings | {name: replace(self.bookings[name], route=route) for name, route in routes.items()}
        # The plan's own order comes first. Granted space can make that impossible, and then it goes last.
        for last in (False, True):
            try:
                pairs = {
                    (name, other): pair
                    for name in routes
                    for other in trial
                    if other not in routes or other < name
                    for a_last in [(last and other not in routes) or other in place.after]
                    if (pair := contacts(trial[name], trial[other], a_last=a_last, a_first=other in place.before))
                }
            except BlockedError as error:
                return str(error)
            for keeps_clear in (True, False):
                linked = {
                    name: {other: link for other, link in links.items() if not {name, other} & routes.keys()}
                    for name, links in self._contacts.items()
                }
                for (name, other), (mine, theirs) in pairs.items():
                    pair = replace(mine, keeps_clear=keeps_clear), replace(theirs, keeps_clear=keeps_clear)
                    self._link(linked, trial[name], trial[other], pair)
                if _can_finish(trial, linked):
                    self._contacts = linked
                    for name, route in routes.items():
                        self.bookings[name].route = route
                    return None
        return ""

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
            legs = next(
                (n for n in options if not n or route.legs[n - 1].arc[1] not in self._junction), committed[name]
            )
            if legs >= keep.get(name, len(route.legs) + route.exits):
                continue
            keep[name] = legs
            for other in self._contacts[name]:
                contact, _ = self._contacts[other][name]
                through = contact.mine[contact.yields & (contact.theirs == route.begin(legs))]
                if len(through):
                    pending.append((other, self.bookings[other].route.legs_begun(int(through.min())) - 1))
        for name, legs in keep.items():
            booking = self.bookings[name]
            booking.route = booking.route.cut(legs, booking.granted)
        for name in keep:
            for other in list(self._contacts[name]):
                a, b = self.bookings[name], self.bookings[other]
                mine = self._contacts[name][other][0].within(a.route.path.last, b.route.path.last)
                theirs = self._contacts[other][name][0].within(b.route.path.last, a.route.path.last)
                self._link(self._contacts, a, b, (mine, theirs))
        return list(keep)

    def reach(self, vehicle: str, wanted: int) -> tuple[int, str]:
        """How far the vehicle may be granted, up to `wanted`, and whom it waits for if that is less."""
        booking = self.bookings[vehicle]
        route, held = booking.route, booking.granted
        reach, cause = min(wanted, route.path.last if route.exits else route.end), ""
        for name, (contact, waits) in self._contacts[vehicle].items():
            if reach <= held:
                break
            other, limit = self.bookings[name], reach
            first, last, their_last = waits.span
            if reach < first or held > last or other.progress > their_last:
                continue
            window = slice(*contact.mine.searchsorted((held + 1, (reach if contact.ordered else route.end) + 1)))
            theirs = contact.theirs[window]
            barred = (theirs >= other.progress) & (contact.yields[window] | (theirs <= other.granted))
            if barred.any():
                # With no order between them, creeping up to the other could cut off its way out.
                limit = int(contact.mine[window][barred.argmax()]) - 1 if contact.ordered else held
            for leg in range(route.legs_begun(held), route.legs_begun(limit)):
                # A leg is begun only after those before it, so a route can be cut at any waypoint not yet granted.
                early = waits.legs.get(leg, -1) >= other.route.legs_begun(other.granted)
                in_the_way = waits.entries.get(leg, -1) >= (other.progress if other.standing else other.granted)
                if early or in_the_way:
                    limit = route.begin(leg)
                    break
            if limit < reach:
                reach, cause = limit, name
        return max(reach, held), cause

    def contacts_of(self, vehicle: str) -> list[tuple[str, Contact]]:
        return [(other, contact) for other, (contact, _) in self._contacts[vehicle].items()]

    def exit_is_blocked(self, vehicle: str) -> bool:
        """Whether it has been granted into a junction, and a vehicle has since come to stand in its way out."""
        booking = self.bookings[vehicle]
        entering = range(_legs_done(booking), booking.route.legs_begun(booking.granted))
        return any(
            self.bookings[name].standing and leg in entering and pose >= self.bookings[name].progress
            for name, (_, waits) in self._contacts[vehicle].items()
            for leg, pose in waits.entries.items()
        )

    def _committed(self) -> dict[str, int]:
        """How many legs each vehicle has to keep: those granted in part, and all that such legs wait for."""
        committed = {name: booking.route.legs_begun(booking.granted) for name, booking in self.bookings.items()}
        pending = list(committed)
        while pending:
            name = pending.pop()
            done = _legs_done(self.bookings[name])
            for other, (_, waits) in self._contacts[name].items():
                needed = max((last + 1 for leg, last in waits.legs.items() if done <= leg < committed[name]), default=0)
                if min(needed, len(self.bookings[other].route.legs)) > committed[other]:
                    committed[other] = min(needed, len(self.bookings[other].route.legs))
                    pending.append(other)
        return committed

    def _link(self, linked: _Contacts, a: Booking, b: Booking, pair: tuple[Contact, Contact]) -> None:
        for me, other, contact in ((a, b, pair[0]), (b, a, pair[1])):
            linked[me.vehicle][other.vehicle] = contact, Waits.of(contact, me.route, other.route, self._junction)


def _legs_done(booking: Booking) -> int:
    return bisect_right(booking.route.ends, booking.progress)


def _can_finish(bookings: Mapping[str, Booking], linked: _Contacts) -> bool:
    """Whether all legs can be driven one after another, each once those that it waits for are done."""
    done = {name: _legs_done(booking) for name, booking in bookings.items()}
    needs: dict[tuple[str, int], list[tuple[str, int]]] = {}
    for name, links in linked.items():
        for other, (_, waits) in links.items():
            route = bookings[other].route
            entries = ((leg, route.legs_begun(pose + 1) - 1) for leg, pose in waits.entries.items())
            for leg, last in (*waits.legs.items(), *entries):
                needs.setdefault((name, leg), []).append((other, min(last, len(route.legs) - 1)))
    moved = True
    while moved:
        moved = False
        for name, booking in bookings.items():
            while done[name] < len(booking.route.legs) and all(
                done[other] > last for other, last in needs.get((name, done[name]), ())
            ):
                done[name] += 1
                moved = True
    return all(done[name] >= len(booking.route.legs) for name, booking in bookings.items())
