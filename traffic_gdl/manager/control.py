"""The manager's books. The game has what is agreed in ticks, the order has it in metres, and they change together."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

from traffic_gdl.manager.keep_out import KeepOut
from traffic_gdl.manager.lifecycle import Recall, Request, VehicleRecord
from traffic_gdl.manager.precedence.order import Order
from traffic_gdl.manager.precedence.reservation import Reservation
from traffic_gdl.planning import referee
from traffic_gdl.planning.referee import Objection
from traffic_gdl.planning.rules.rulebook import Rulebook, size_symbol
from traffic_gdl.planning.schedule import Schedule
from traffic_gdl.planning.setup import Setup
from traffic_gdl.planning.situation import Situation
from traffic_gdl.planning.stops import demanded_stops
from traffic_gdl.protocol.messages import Announcement, Event
from traffic_gdl.protocol.plan import Plan, Player
from traffic_gdl.road.body import Body
from traffic_gdl.road.conflicts import size_for
from traffic_gdl.road.graph import Arc
from traffic_gdl.road.junctions.waypoints import junctions_of

_REMEMBERED = 500  # vehicles that have left, so that their delayed messages do not bring them back


class Ledger:
    def __init__(self, setup: Setup, incarnation: int, now: float) -> None:
        self.setup = setup
        self.sizes = list(setup.sizes)
        self.situation = setup.first_situation()
        self.junctions = junctions_of(setup.road, min(setup.sizes))
        self.order = Order(self.junctions)
        self.keep_out = KeepOut(setup.road)
        self.members: dict[str, VehicleRecord] = {}
        self.gone: dict[str, int] = {}
        """The session in which each of the last vehicles left."""
        self.now = now
        self.last_motion = -math.inf
        self.outbox: list[object] = []
        self.serial = incarnation

    def next_serial(self) -> int:
        self.serial += 1
        return self.serial

    def log(self, vehicle: str, event: str, reason: str = "") -> None:
        self.outbox.append(Event(self.now, vehicle, event, reason))

    def join(self, member: VehicleRecord, booking: Reservation) -> None:
        """Books a vehicle that has no plan yet, in place of any booking that it had."""
        name, route = member.vehicle, booking.route
        if name in self.order.bookings:
            self.withdraw(name, 0, "it is booked afresh")
        self.situation = self.situation.without(name).joined(self.player(booking.announcement), route.start)
        if route.legs:
            self.situation = self.situation.continued(route.plan(name))
        member.origin, member.course, member.recall = self.next_serial(), None, None
        member.astray = member.stalled = False
        member.moved_at = self.now
        member.request = member.request or Request(self.next_serial())
        for other, leg in self.order.add(booking).items():
            self.withdraw(other, leg, f"{name} stands in its way")

    def player(self, announcement: Announcement) -> Player:
        name, size = announcement.vehicle, self.size_of(announcement.body)
        return self.setup.player(name, announcement.destination, size, announcement.kind, announcement.emergency)

    def forget(self, vehicle: str, session: int) -> None:
        self.members.pop(vehicle, None)
        self.order.remove(vehicle)
        self.situation = self.situation.without(vehicle)
        self.gone.pop(vehicle, None)
        self.gone[vehicle] = session
        if len(self.gone) > _REMEMBERED:
            del self.gone[next(iter(self.gone))]

    def barred(self, vehicles: Collection[str]) -> frozenset[Arc]:
        found: set[Arc] = set()
        for name in vehicles:
            request = self.members[name].request
            found.update(self.keep_out.barred(self.order.bookings[name].body), request.avoid if request else ())
        return frozenset(found)

    def view(self, *vehicles: str) -> Situation:
        """The situation that these vehicles have to plan in."""
        return self.situation.barring(self.barred(vehicles))

    def book(
        self, plans: Sequence[Plan], schedule: Schedule | None = None, *, movable: bool = False
    ) -> Objection | None:
        """Accepts the plans together, with the schedule that they need, or says why not.

        Unless they are `movable`, the vehicles keep the order that their ticks give them.
        """
        situation = replace(self.situation, schedule=schedule or self.situation.schedule)
        names = [plan.vehicle for plan in plans]
        if objection := referee.check(situation.barring(self.barred(names)), *plans):
            return objection
        routes = {}
        for plan in plans:
            booking, request = self.order.bookings[plan.vehicle], self.members[plan.vehicle].request
            if plan.moves and booking.granted > booking.route.end:
                return Objection("it already holds space beyond its destination")
            ready = situation.resting_place(plan.vehicle)[1]
            stops = demanded_stops(situation, plan)
            route = routes[plan.vehicle] = booking.route.continued(self.setup.road, booking.body, plan, ready, stops)
            for obstruction in self.keep_out.ahead_of(booking, route):
                if obstruction.lasting and obstruction.pose > booking.granted and request:
                    request.avoid.add(route.legs[route.legs_begun(obstruction.pose) - 1].arc)
                    return Objection(f"its path runs into {obstruction.name}")
        if (other := self.order.extend(routes)) is not None:
            whom = other or "the others"
            return Objection(f"it and {whom} could not get past each other, whichever went first", other=other)
        self.situation = situation.continued(*plans)
        for plan in plans:
            member = self.members[plan.vehicle]
            member.request, member.course, member.moved_at, member.movable = None, None, self.now, movable
            self.log(plan.vehicle, "accepted", str(plan))
        return None

    def recall(self, vehicle: str, keep_legs: int | None = None) -> None:
        member = self.members[vehicle]
        member.recall = member.recall or Recall(self.next_serial(), self.now)
        if keep_legs is not None:
            asked = member.recall.keep_legs
            member.recall.keep_legs = keep_legs if asked is None else min(asked, keep_legs)

    def withdraw(self, vehicle: str, keep_legs: int, reason: str, *, ask: bool = True) -> None:
        """Takes back a vehicle's plan, and those that depend on it.

        What has not been granted goes at once. For what has, the vehicles are asked.
        """
        changed = self.order.withdraw(vehicle, keep_legs)
        for name in changed:
            route, member = self.order.bookings[name].route, self.members[name]
            if self.situation.has_plan(name):
                self.log(name, "withdrawn", reason if name == vehicle else f"it would have to pass {vehicle}")
            self.situation = self.situation.cut_short(route.plan(name), route.waypoint)
            member.request, member.course = (
                Request(member.request.place if member.request else self.next_serial()),
                None,
            )
        for name in dict.fromkeys([vehicle, *changed]):
            booking = self.order.bookings[name]
            if (ask or name != vehicle) and booking.granted > booking.progress:
                self.recall(name, keep_legs if name == vehicle else len(booking.route.legs))

    def set_astray(self, vehicle: str, reason: str) -> None:
        member = self.members[vehicle]
        if not member.astray:
            member.astray = True
            self.log(vehicle, "astray", reason)
            self.withdraw(vehicle, 0, reason)
            self.recall(vehicle)

    def size_of(self, body: Body) -> str:
        """The size that stands in for the body in the rules. A body unlike any before adds its own facts."""
        if (size := size_for(body, self.sizes)) is None:
            size = body
            self.sizes.append(body)
            rulebook = Rulebook.for_road(self.setup.game, self.setup.road, self.sizes)
            self.situation = replace(self.situation, rulebook=rulebook)
        return size_symbol(size)
