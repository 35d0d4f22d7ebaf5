"""The intersection manager."""

import math
from collections.abc import Collection, Iterator

from traffic_gdl.errors import suggestion
from traffic_gdl.manager import granting
from traffic_gdl.manager.advice.forecast import Forecast
from traffic_gdl.manager.advice.resequencer import Resequencer
from traffic_gdl.manager.clock import GameClock
from traffic_gdl.manager.control import Ledger
from traffic_gdl.manager.failover import Failover
from traffic_gdl.manager.journal import DamagedError, Store, TakenError
from traffic_gdl.manager.journal_codec import JournalCodec
from traffic_gdl.manager.lifecycle import Request
from traffic_gdl.manager.negotiation.central_planning import CentralPlanning, Solved
from traffic_gdl.manager.negotiation.plans import PlanNegotiation
from traffic_gdl.manager.settings import ManagerSettings
from traffic_gdl.manager.tracking import Tracking
from traffic_gdl.planning.schedule import RTA
from traffic_gdl.planning.setup import Setup
from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.protocol.messages import (
    Announcement,
    Closure,
    ManagerStatus,
    Occupancy,
    Proposal,
    Release,
    Report,
    RtaProposal,
)
from traffic_gdl.protocol.validation import check_occupancy

_PERIOD = 0.1  # s between authorities
_STATES = {
    "passive": "passive, since another manager runs this junction",
    "rebuilding": "rebuilding: nothing is granted until every vehicle is accounted for",
}


class Manager:
    inputs: tuple[type, ...] = (Announcement, Proposal, Report, Occupancy, RtaProposal, Closure, Release, ManagerStatus)

    def __init__(self, setup: Setup, settings: ManagerSettings, journal: Store, incarnation: int, now: float) -> None:
        """`incarnation` has to exceed every serial of the managers before it, as the time in nanoseconds does."""
        self._setup = setup
        self._settings = settings
        self._journal = journal
        self._journal_fault = ""
        self._occupancy: Occupancy | None = None
        self._closures: dict[str, float] = {}
        self._due = -math.inf
        self._open_books(incarnation, now)
        try:
            if records := journal.open():
                self._succession.journal_serial = self._scribe.restore(records)
                self._desk.forget_agreed_plans()
                self.ledger.log("", "restored", f"{len(self.ledger.members)} vehicles, from the journal")
        except DamagedError as error:
            self._distrust_journal(str(error))
        except TakenError:
            self._succession.stand_down()

    @property
    def state(self) -> str:
        return self._succession.state

    @property
    def vehicles(self) -> Collection[str]:
        """The names of those that it knows of."""
        return self.ledger.members.keys()

    def receive(self, message: object, now: float) -> list[object]:
        self.ledger.now = now
        if self._succession.passive:
            return []
        match message:
            case Report():
                if self._succession.outdates_journal(message):
                    self._distrust_journal(f"{message.vehicle[:100]} has heard from a later manager than wrote it")
                self._succession.overhear(message)
                self._tracking.reported(message, wary=not self._succession.has_begun)
            case Announcement():
                self._tracking.announced(message)
            case Occupancy() if self._occupancy is None or message.stamp >= self._occupancy.stamp:
                check_occupancy(message)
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
            case ManagerStatus():
                self._succession.meet(message)
        return self._sent()

    def update(self, now: float) -> list[object]:
        ledger, succession = self.ledger, self._succession
        if now < self._due:
            return []
        ledger.now, self._due = now, now + _PERIOD - 1e-6
        if not succession.passive:
            occupancy = self._occupancy or Occupancy(now, (), ())
            self._tracking.update({occupant.vehicle for occupant in occupancy.vehicles})
            granting.mark_zones(ledger, occupancy, self._settings.stranger_horizon)
            succession.update(self._occupancy)
            self._negotiate()
            self._grant()
        signals, closed = self._clock.signals(), tuple(sorted(ledger.keep_out.closed))
        return [
            *self._sent(),
            ManagerStatus(now, succession.incarnation, self.state, ledger.situation.tick, signals, closed),
        ]

    def troubles(self) -> list[str]:
        """What an operator should know of."""
        found = [_STATES[self.state]] if self.state in _STATES else []
        found += [f"the journal cannot be written: {self._journal_fault}"] * bool(self._journal_fault)
        for name, member in self.ledger.members.items():
            states = {"silent": self._tracking.is_silent(member), "stalled": member.stalled, "astray": member.astray}
            found += [f"{name} is {state}" for state, holds in states.items() if holds]
        return found

    def _sent(self) -> list[object]:
        sent, self.ledger.outbox = self.ledger.outbox, []
        return sent

    def _open_books(self, incarnation: int, now: float) -> None:
        self.ledger = Ledger(self._setup, incarnation, now)
        self._scribe = JournalCodec(self.ledger)
        self._succession = Failover(self.ledger, incarnation)
        self._tracking = Tracking(self.ledger, self._settings.patience)
        self._clock = GameClock(self.ledger, self._settings)
        self._forecast = Forecast(self.ledger, self._clock)
        self._desk = PlanNegotiation(self.ledger)
        self._marshal = Resequencer(self.ledger, self._clock)
        self._dispatch = CentralPlanning(self.ledger, self._settings)

    def _distrust_journal(self, cause: str) -> None:
        self._open_books(self.ledger.next_serial(), self.ledger.now)
        fate = self._journal.set_aside()
        self.ledger.log("", "rebuilding", f"the journal is damaged, and {fate}: {cause}")

    def _grant(self) -> None:
        """What is granted is on disk before it is sent."""
        ledger = self.ledger
        if self.state == "active":
            if self._marshal.update():
                self._forecast.renew()
            for member in ledger.members.values():
                granting.grow(ledger, self._clock, member)
        if not self._succession.may_speak:
            return
        authorities = [
            granting.authority(ledger, each, *self._forecast.pace(name)) for name, each in ledger.members.items()
        ]
        try:
            # Until it has accounted for everyone its books are incomplete, and must not pass for a journal.
            if self._succession.has_begun or self._succession.journal_serial:
                self._journal.write(self._scribe.records())
        except OSError as error:
            if not self._journal_fault:
                ledger.log("", "journal", f"nothing more is granted until it can be written: {error}")
            self._journal_fault = str(error)
        else:
            self._journal_fault = ""
            ledger.outbox += filter(None, authorities)

    def _negotiate(self) -> None:
        if self.state != "active":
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
            recall = member.recall
            confirming = recall and recall.keep_legs is not None and ledger.now - recall.since < self._settings.patience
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
