"""The intersection manager, as an actor: it takes in messages, and runs its parts ten times a second."""

import math
from collections.abc import Collection
from dataclasses import replace

from traffic_gdl.errors import suggestion
from traffic_gdl.interlocking.interlocking import Interlocking, Outcome
from traffic_gdl.interlocking.records import Books
from traffic_gdl.manager import granting, tracking
from traffic_gdl.manager.adaptive.controller import SignalController
from traffic_gdl.manager.advice.adviser import Adviser
from traffic_gdl.manager.clock import GameClock
from traffic_gdl.manager.control import TrafficControl
from traffic_gdl.manager.failover import journal_codec
from traffic_gdl.manager.failover.failover import Failover
from traffic_gdl.manager.failover.journal import DamagedError, Store, TakenError
from traffic_gdl.manager.failover.journal_codec import JournalCodec, Restored
from traffic_gdl.manager.gridlock.watch import GridlockWatch
from traffic_gdl.manager.law.enforcement import Enforcement
from traffic_gdl.manager.lifecycle import State
from traffic_gdl.manager.lights import published
from traffic_gdl.manager.negotiation.negotiation import Negotiation
from traffic_gdl.manager.precedence.space import first_conflict
from traffic_gdl.manager.settings import ManagerSettings
from traffic_gdl.manager.surveillance import Surveillance
from traffic_gdl.manager.tracking import Grant
from traffic_gdl.manager.traffic import Traffic
from traffic_gdl.manager.worker import Finished
from traffic_gdl.planning.setup import Setup
from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.protocol.messages import (
    Announcement,
    Closure,
    Event,
    ManagerStatus,
    Occupancy,
    Proposal,
    Release,
    Report,
    RtaProposal,
)
from traffic_gdl.protocol.validation import check_report

_PERIOD = 0.1  # s between authorities
_SLOW_START = 30.0  # s
_STATES = {
    "passive": "passive, since another manager runs this junction",
    "rebuilding": "rebuilding: nothing is granted until every vehicle is accounted for",
}
_STALE = "the occupancy is stale, so strangers cannot be seen and every vehicle has to stop"


class Manager:
    inputs: tuple[type, ...] = (Announcement, Proposal, Report, Occupancy, RtaProposal, Closure, Release, ManagerStatus)

    def __init__(self, setup: Setup, settings: ManagerSettings, journal: Store, incarnation: int, now: float) -> None:
        """`incarnation` should exceed every serial of the managers before it, as the time in nanoseconds does."""
        self._setup = setup = replace(setup, keeps_junctions_clear=settings.keep_junctions_clear)
        self._settings = settings
        self._journal = journal
        self._incarnation = incarnation
        self._codec = JournalCodec()
        self._surveillance = Surveillance(settings, now)
        self._outbox: list[object] = []
        self._closures: dict[str, float] = {}
        self._journal_fault = ""
        self._is_passive = self._is_stale = False
        self._due = -math.inf
        self._awaited, self._complain_at = ["the occupancy"], now + _SLOW_START
        restored = self._read_journal(now)
        self._interlocking = Interlocking(first_conflict, incarnation, restored.books if restored else None)
        self._start(restored.traffic if restored else Traffic.empty(setup, now), has_journal=restored is not None)
        for name in restored.traffic.vehicles if restored and not restored.has_order else ():
            self._control.set_astray(name, "the order could not be restored")

    @property
    def state(self) -> str:
        return "passive" if self._is_passive else "active" if self._interlocking.may_grant else "rebuilding"

    @property
    def traffic(self) -> Traffic:
        return self._control.traffic

    @property
    def vehicles(self) -> Collection[str]:
        """The names of those that it knows of."""
        return self.traffic.vehicles.keys()

    @property
    def gone(self) -> Collection[str]:
        """The names of the last that have left."""
        return self._control.gone

    def next_serial(self) -> int:
        return self._control.next_serial()

    def change_rules(self, source: Setup, now: float) -> list[object]:
        """Goes by the rules of that setup from now on. Returns what there is to send."""
        self._control.set_time(now)
        self._setup = self._setup.with_rules_of(source)
        self._control.change_rules(source)
        self._start_enforcing()
        self._negotiation.offer_again()
        return self._sent()

    def receive(self, message: object, now: float) -> list[object]:
        self._control.set_time(now)
        if self._is_passive:
            return []
        match message:
            case Report():
                self._hear(message, now)
            case Announcement():
                self._control.announced(message)
            case Occupancy():
                self._surveillance.add(message)
            case Proposal() | RtaProposal() | Finished():
                self._negotiation.take(message)
                self._negotiation.update(may_grant=self._interlocking.may_grant)
            case Closure():
                self._close(message)
            case Release():
                self._release(message)
            case ManagerStatus() if self._failover.yields_to(message):
                self._stand_down(now)
        return self._sent()

    def update(self, now: float) -> list[object]:
        if now < self._due:
            return []
        self._due = now + _PERIOD - 1e-6
        self._control.set_time(now)
        if not self._is_passive:
            self._look(now)
            self._lights.update(self._surveillance.sensors(now))
            may_grant = self._interlocking.may_grant
            self._negotiation.update(may_grant=may_grant)
            self._law.update()
            grants = self._grant() if may_grant else {}
            if may_grant:
                reasons = {name: grant.reason for name, grant in grants.items()}
                self._gridlocks.update(reasons, self._negotiation.untangling.impasse)
            if self._failover.may_speak(now):
                self._speak(grants)
        traffic = self.traffic
        signals, closed = self._clock.signals(traffic), tuple(sorted(traffic.keep_out.closed))
        tick, groups = traffic.situation.tick, published(traffic.setup.signals, now)
        return [*self._sent(), ManagerStatus(now, self._incarnation, self.state, tick, signals, closed, groups)]

    def troubles(self) -> list[str]:
        """What an operator should know of."""
        found = [_STATES[self.state]] if self.state in _STATES else []
        if self._is_stale:
            found.append(_STALE)
        if self._journal_fault:
            found.append(f"the journal cannot be written: {self._journal_fault}")
        found += self._gridlocks.troubles() + self._adviser.troubles() + self._law.troubles() + self._lights.troubles()
        for name, record in self.traffic.vehicles.items():
            if self._control.is_silent(name):
                found.append(f"{name} is silent")
            elif self._surveillance.is_blind_around(name):
                found.append(f"{name} is granted nothing, since its sensors do not reach the occupancy")
            if record.state in (State.STALLED, State.ASTRAY):
                found.append(f"{name} is {record.state.name.lower()}")
        return found

    def _sent(self) -> list[object]:
        sent = self._outbox.copy()
        self._outbox.clear()
        return sent

    def _start(self, traffic: Traffic, *, has_journal: bool) -> None:
        """Makes the parts that go by one set of books."""
        send, settings = self._outbox.append, self._settings
        self._control = TrafficControl(traffic, self._interlocking, settings, send)
        self._failover = Failover(self._interlocking, self._incarnation, traffic.now, has_journal=has_journal)
        self._clock = GameClock(settings)
        self._negotiation = Negotiation(self._control, self._clock, settings, send)
        self._gridlocks = GridlockWatch(self._control)
        self._lights = SignalController(self._control, settings)
        self._adviser = Adviser(send, lambda *claim: self._law.allows(*claim), settings)
        self._start_enforcing()

    def _start_enforcing(self) -> None:
        self._law = Enforcement(self._control)

    def _read_journal(self, now: float) -> Restored | None:
        try:
            if records := self._journal.open():
                restored = journal_codec.decode(records, self._setup, now)
                self._outbox.append(
                    Event(now, "", "restored", f"{len(restored.books.holds)} vehicles, from the journal")
                )
                return restored
        except DamagedError as error:
            self._distrust_journal(str(error), now)
        except TakenError:
            self._stand_down(now)
        return None

    def _distrust_journal(self, cause: str, now: float) -> None:
        fate = self._journal.set_aside()
        self._outbox.append(Event(now, "", "rebuilding", f"the journal is damaged, and {fate}: {cause}"))

    def _stand_down(self, now: float) -> None:
        self._is_passive = True
        self._outbox.append(Event(now, "", "passive", "another manager runs this junction"))

    def _hear(self, report: Report, now: float) -> None:
        check_report(report)
        name, traffic = report.vehicle, self.traffic
        has_journal = self._failover.has_journal or self._interlocking.has_begun
        if self._control.reported(report) is Outcome.OUTDATED:
            if has_journal:
                self._distrust_journal(f"{name} has heard from a later manager than wrote it", now)
            empty = Traffic.empty(self._setup, now)._replace(keep_out=traffic.keep_out)
            self._start(traffic := empty, has_journal=False)
            self._control.reported(report)
        if not self._interlocking.has_begun and name in self.vehicles:
            had_predecessor, record = self._failover.had_predecessor, traffic.vehicles.get(name)
            self._failover.overhear(report, record.report if record else None, now)
            if self._failover.had_predecessor and not had_predecessor:
                self._control.log("", "rebuilding", f"there is no journal to go by, and {name} had another manager")

    def _release(self, release: Release) -> None:
        try:
            self._control.release(release.vehicle, is_listed=release.vehicle in self._surveillance.on_the_road())
        except RefusedError:
            if not release.repeated:
                raise

    def _close(self, closure: Closure) -> None:
        waypoint, waypoints = closure.waypoint, self._setup.road.waypoints
        if waypoint not in waypoints:
            raise RefusedError(f"the road has no waypoint {waypoint[:100]!r}{suggestion(waypoint[:100], waypoints)}")
        if closure.stamp >= self._closures.get(waypoint, -math.inf):
            self._closures[waypoint] = closure.stamp
            self._control.set_closed(waypoint, closure.closed)

    def _look(self, now: float) -> None:
        """Takes stock of the vehicles and of the occupancy, and begins once every vehicle is accounted for."""
        control, surveillance = self._control, self._surveillance
        on_the_road = surveillance.on_the_road()
        control.supervise(on_the_road)
        surveillance.forget_all_but(self.vehicles)
        control.set_zones(surveillance.zones(control.traffic, control.gone))
        is_stale = surveillance.is_stale(now)
        if is_stale != self._is_stale:
            control.log("", "occupancy", _STALE if is_stale else "it is current again")
        self._is_stale = is_stale
        for name, reservation in control.traffic.order.reservations.items() if is_stale else ():
            if reservation.granted > reservation.progress:
                control.recall(name)
        if not self._interlocking.has_begun and surveillance.is_current(now):
            present = on_the_road.union(self._failover.still_expects(self._setup.expected, now))
            control.begin(present, overdue=self._failover.is_overdue(now))
            self._awaited = sorted(
                present.union(self.vehicles).difference(control.traffic.order.reservations, self.gone)
            )
        if not self._interlocking.has_begun and now >= self._complain_at:
            self._complain_at = math.inf
            control.log("", "waiting", f"it cannot begin without word of {', '.join(self._awaited)}")

    def _grant(self) -> dict[str, Grant]:
        control, grants = self._control, {}
        self._adviser.resequence(control.traffic, control.reorder)
        self._law.settle_order()
        traffic = control.traffic
        for name in traffic.vehicles:
            if name in traffic.order.reservations:
                grants[name] = granting.grow(control, self._law, name, self._unseen(name))
        return grants

    def _unseen(self, vehicle: str) -> str:
        """What the vehicle has to be kept clear of for want of sensing, in the words of an authority's reason."""
        if self._is_stale:
            return "what it cannot see, since the occupancy is stale"
        if self._surveillance.is_blind_around(vehicle):
            return "what it cannot see, since its sensors do not reach the occupancy"
        return ""

    def _speak(self, grants: dict[str, Grant]) -> None:
        try:
            authorities = self._control.authorities(self._write_journal)
        except OSError as error:
            if not self._journal_fault:
                self._control.log("", "journal", f"nothing more is granted until it can be written: {error}")
            self._journal_fault = str(error)
            return
        self._journal_fault, traffic = "", self.traffic
        for name, authority in authorities.items():
            reservation = traffic.order.reservations.get(name)
            pace, paced_for = self._adviser.pace(traffic, name) if reservation and authority.course else (0.0, "")
            grant = grants.get(name) or Grant()
            outlook = self._adviser.outlook(traffic, name, grant.reach) if grant.reach and not authority.recall else ()
            grant = grant._replace(reason=paced_for) if paced_for and not grant.reason else grant
            self._outbox.append(tracking.in_metres(traffic, name, authority, grant, pace, outlook))

    def _write_journal(self, books: Books) -> None:
        self._journal.write(self._codec.encode(self.traffic, books))
