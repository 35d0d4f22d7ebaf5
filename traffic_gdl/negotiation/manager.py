"""The intersection manager."""

import math
from collections.abc import Iterator

from traffic_gdl.errors import suggestion
from traffic_gdl.messages import (
    Announcement,
    Closure,
    ManagerStatus,
    Occupancy,
    Proposal,
    RefusedError,
    Release,
    Report,
    RtaProposal,
)
from traffic_gdl.negotiation import granting
from traffic_gdl.negotiation.clock import GameClock
from traffic_gdl.negotiation.desk import Desk
from traffic_gdl.negotiation.dispatch import Dispatch, Solved
from traffic_gdl.negotiation.ledger import Ledger
from traffic_gdl.negotiation.member import Request
from traffic_gdl.negotiation.settings import ManagerSettings
from traffic_gdl.negotiation.tracking import Tracking
from traffic_gdl.planning.plan import RTA
from traffic_gdl.planning.setup import Setup

_PERIOD = 0.1  # s between authorities
_ROLL_CALL = 5.0  # s that the first plans wait for the vehicles that are expected from the start


class Manager:
    inputs: tuple[type, ...] = (Announcement, Proposal, Report, Occupancy, RtaProposal, Closure, Release, ManagerStatus)

    def __init__(self, setup: Setup, settings: ManagerSettings, incarnation: int) -> None:
        """`incarnation` has to exceed every serial of the managers before it, as the time in nanoseconds does."""
        self.ledger = Ledger(setup, incarnation)
        self._incarnation = incarnation
        self._settings = settings
        self._tracking = Tracking(self.ledger, settings.patience)
        self._clock = GameClock(self.ledger, settings)
        self._desk = Desk(self.ledger)
        self._dispatch = Dispatch(self.ledger, settings)
        self._occupancy: Occupancy | None = None
        self._closures: dict[str, float] = {}
        self._born: float | None = None
        self._due = -math.inf
        self.passive = False

    def receive(self, message: object, now: float) -> list[object]:
        self.ledger.now = now
        if self.passive:
            return []
        match message:
            case Report():
                self._tracking.reported(message)
            case Announcement():
                self._tracking.announced(message)
            case Occupancy() if self._occupancy is None or message.stamp >= self._occupancy.stamp:
                self._occupancy = message
            case Proposal():
                self._desk.judge(message)
                self._negotiate()
            case Solved():
                self._dispatch.conclude(message)
            case RtaProposal():
                self._desk.judge_rta(message)
            case Closure():
                self._close(message)
            case Release():
                self._release(message.vehicle)
            case ManagerStatus() if message.incarnation != self._incarnation and message.state != "passive":
                self._meet_rival(message)
        return self._sent()

    def update(self, now: float) -> list[object]:
        ledger = self.ledger
        if now < self._due:
            return []
        ledger.now, self._due = now, now + _PERIOD - 1e-6
        self._born = now if self._born is None else self._born
        if self.passive:
            return [ManagerStatus(now, self._incarnation, "passive")]
        occupancy = self._occupancy or Occupancy(now, (), ())
        self._tracking.update({occupant.vehicle for occupant in occupancy.vehicles})
        granting.mark_zones(ledger, occupancy, self._settings.stranger_horizon)
        if self._tracking.wary and self._knows_everyone(now - self._born):
            self._tracking.wary = False
            self._queue_expected_first()
        self._negotiate()
        active = self._active()
        for member in ledger.members.values() if active else ():
            granting.grow(ledger, self._clock, member)
        ledger.outbox += filter(None, [granting.authority(ledger, member) for member in ledger.members.values()])
        status = ManagerStatus(
            now,
            self._incarnation,
            "active" if active else "rebuilding",
            ledger.situation.tick,
            self._clock.signals(),
            tuple(sorted(ledger.keep_out.closed)),
        )
        return [*self._sent(), status]

    def troubles(self) -> list[str]:
        """What an operator should know of."""
        if self.passive:
            return ["passive, since another manager runs this junction"]
        found = [] if self._active() else ["rebuilding: nothing is granted until every vehicle is accounted for"]
        for name, member in self.ledger.members.items():
            states = {"silent": self._tracking.is_silent(member), "stalled": member.stalled, "astray": member.astray}
            found += [f"{name} is {state}" for state, holds in states.items() if holds]
        return found

    def _sent(self) -> list[object]:
        sent, self.ledger.outbox = self.ledger.outbox, []
        return sent

    def _active(self) -> bool:
        """It grants nothing while a vehicle may hold space that the books know nothing of."""
        bookings = self.ledger.order.bookings
        unknown = any(member.astray and name not in bookings for name, member in self.ledger.members.items())
        return not self._tracking.wary and not unknown

    def _knows_everyone(self, age: float) -> bool:
        if self._occupancy is None:
            return False
        ledger = self.ledger
        present = {occupant.vehicle for occupant in self._occupancy.vehicles} | set(ledger.members)
        if age < _ROLL_CALL:
            present |= set(ledger.setup.expected)
        return all(name in ledger.order.bookings or name in ledger.gone for name in present)

    def _queue_expected_first(self) -> None:
        for place, name in enumerate(self.ledger.setup.expected):
            if (member := self.ledger.members.get(name)) and member.request:
                member.request.place = place

    def _negotiate(self) -> None:
        if not self._active():
            return
        if not (self._desk.busy or self._dispatch.busy):
            self._clock.update()
            self._desk.book_agreed_plans()
        self._dispatch.update(dict(self._waiting()))
        if not self._dispatch.busy:
            self._desk.make_offers(dict(self._waiting()))

    def _waiting(self) -> Iterator[tuple[str, Request]]:
        """The vehicles that need a plan and could use one, in the order in which they asked."""
        ledger = self.ledger
        asking = [(member, member.request) for member in ledger.members.values() if member.request]
        for member, request in sorted(asking, key=lambda pair: pair[1].place):
            booking = ledger.order.bookings[member.vehicle]
            confirming = member.recall and ledger.now - member.recall.since < self._settings.patience
            if confirming or member.stalled or member.astray or self._tracking.is_silent(member):
                continue
            if not any(
                each.lasting and not each.unavoidable for each in ledger.keep_out.ahead_of(booking, booking.route)
            ):
                yield member.vehicle, request

    def _close(self, closure: Closure) -> None:
        ledger, waypoints = self.ledger, self.ledger.setup.road.waypoints
        if closure.waypoint not in waypoints:
            raise RefusedError(
                f"the road has no waypoint {closure.waypoint[:100]!r}{suggestion(closure.waypoint[:100], waypoints)}"
            )
        if closure.stamp < self._closures.get(closure.waypoint, -math.inf):
            return
        self._closures[closure.waypoint] = closure.stamp
        if closure.closed != (closure.waypoint in ledger.keep_out.closed):
            ledger.keep_out.closed ^= {closure.waypoint}
            ledger.log(RTA, "closed" if closure.closed else "reopened", closure.waypoint)
            for name, booking in ledger.order.bookings.items() if closure.closed else ():
                legs = enumerate(booking.route.legs)
                into = [n for n, leg in legs if leg.arc[1] == closure.waypoint and leg.end > booking.progress]
                if into:
                    ledger.withdraw(name, into[0], f"{closure.waypoint} is closed")

    def _release(self, vehicle: str) -> None:
        member = self.ledger.members.get(vehicle)
        if member is None:
            if vehicle in self.ledger.gone:
                return
            raise RefusedError(f"there is no vehicle {vehicle[:100]!r} to release")
        if not self._tracking.is_silent(member):
            raise RefusedError(f"{vehicle} cannot be released while it still reports from the road")
        self.ledger.forget(vehicle, member.report.session if member.report else 0)
        self.ledger.log(vehicle, "released", "by the operator")

    def _meet_rival(self, rival: ManagerStatus) -> None:
        """Of two managers, the one that began later stands down."""
        if rival.incarnation < self._incarnation:
            self.passive = True
            self.ledger.log("", "passive", "another manager runs this junction")
