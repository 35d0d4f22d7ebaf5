"""Keeps the manager's state, and is the only part that changes it or speaks to the interlocking.

The game has what is agreed in ticks, the order has it in metres, and the interlocking has what is held. Each verb here
changes all three together. Other parts read `traffic`, which is frozen.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from itertools import count

from traffic_gdl.gdl.syntax import symbol
from traffic_gdl.interlocking.interlocking import Interlocking, Outcome
from traffic_gdl.interlocking.messages import MovementAuthority
from traffic_gdl.interlocking.records import Books, Status
from traffic_gdl.manager import backing, own_paths, tracking
from traffic_gdl.manager.entry import first_reservation
from traffic_gdl.manager.keep_out import KeepOut, Zone
from traffic_gdl.manager.law.speeds import SpeedLimits
from traffic_gdl.manager.lifecycle import Backing, State, Trigger, VehicleRecord
from traffic_gdl.manager.precedence.boxes import boxes_on
from traffic_gdl.manager.precedence.following import first_meeting
from traffic_gdl.manager.precedence.order import Order, Reversals
from traffic_gdl.manager.precedence.precedence import BlockedError
from traffic_gdl.manager.precedence.withdrawal import resumed, withdrawn
from traffic_gdl.manager.settings import ManagerSettings
from traffic_gdl.manager.traffic import Recollection, Traffic
from traffic_gdl.planning.referee import Objection
from traffic_gdl.planning.route import Route
from traffic_gdl.planning.schedule import RTA, Schedule
from traffic_gdl.planning.setup import Setup
from traffic_gdl.planning.situation import Situation
from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.protocol.messages import Announcement, Event, Report
from traffic_gdl.protocol.plan import Plan
from traffic_gdl.protocol.validation import check_announcement, check_word
from traffic_gdl.road.body import Body
from traffic_gdl.road.conflicts import size_for
from traffic_gdl.road.path import Path
from traffic_gdl.road.signals.programs import Signals

MAX_VEHICLES = 1000
_FORGET_UNBOOKED = 10.0  # s of silence, for one that holds nothing of ours and that no sensor sees

Routes = Mapping[Plan, Route]
"""Plans that the referee has passed, each with the route that it makes of its vehicle's."""


class TrafficControl:
    def __init__(
        self, traffic: Traffic, interlocking: Interlocking, settings: ManagerSettings, send: Callable[[object], None]
    ) -> None:
        """It begins with `traffic`, whose reservations are the interlocking's holds. `send` takes its events."""
        self._now, self._setup, self._situation, self._tick_due = traffic[:4]
        self._order, self._vehicles, self._keep_out, self._recollection = traffic[4:]
        self._interlocking = interlocking
        self._settings = settings
        self._listens_since = traffic.now
        self._send = send
        self._places = count(len(traffic.setup.expected) + len(traffic.vehicles))

    @property
    def traffic(self) -> Traffic:
        game = self._now, self._setup, self._situation, self._tick_due
        return Traffic(*game, self._order, self._vehicles, self._keep_out, self._recollection)

    @property
    def settings(self) -> ManagerSettings:
        return self._settings

    @property
    def gone(self) -> Collection[str]:
        """The last vehicles that have left."""
        return self._interlocking.gone

    def is_recalled(self, vehicle: str) -> bool:
        return bool(self._interlocking.entries[vehicle].asked)

    def origin_of(self, vehicle: str) -> int:
        return self._interlocking.hold_of(vehicle).origin

    def is_silent(self, vehicle: str) -> bool:
        return self._now - self._vehicles[vehicle].heard_at > self._settings.patience

    def next_serial(self) -> int:
        """A number that is higher than any that this manager or an earlier one has sent."""
        return self._interlocking.next_serial()

    def set_time(self, now: float) -> None:
        self._now = now

    def log(self, vehicle: str, event: str, reason: str = "") -> None:
        self._send(Event(self._now, vehicle, event, reason))

    # What vehicles say

    def announced(self, announcement: Announcement) -> None:
        name = announcement.vehicle
        check_announcement(announcement, self._setup.road)
        if announcement.tolerance and (verdict := own_paths.verdict_on(self._setup.road, announcement)):
            self._send(verdict)
        record = self._vehicles.get(name)
        if record is None or record.announcement == announcement:
            return
        if announcement.emergency and name not in self._setup.authorised:
            self.log(name, "refused", "it is not authorised as an emergency vehicle, and is treated as an ordinary one")
        self._keep(name, record._replace(announcement=announcement))
        is_as_booked = record.announcement == replace(announcement, reverses=False)  # The journal leaves that out.
        if name in self._order.reservations and not is_as_booked:
            if announcement.tolerance and record.heeds(Trigger.REROUTES):
                self._reroute(name)
            elif announcement.tolerance and record.state is State.SILENT:
                self.set_astray(name, "")  # Its client has restarted, and the first report is still on its way.
            elif record.state is not State.REROUTING:
                self.set_astray(name, "it has announced something new")
        self._book(name)

    def reported(self, report: Report) -> Outcome:
        """If the outcome is OUTDATED, the interlocking has dropped all holds, and this object is of no more use."""
        name = report.vehicle
        record, reservation = self._vehicles.get(name), self._order.reservations.get(name)
        if record is None and report.session > self._interlocking.gone.get(name, -1):
            self._check_newcomer(name)
        hold = self._interlocking.entries[name].hold if record else None
        is_on_course = hold is not None and report.origin == hold.origin
        trouble = tracking.why_off_path(report, reservation) if reservation and is_on_course else ""
        in_poses = tracking.in_poses(report, record, reservation, off_path=bool(trouble))
        outcome = self._interlocking.hear(name, in_poses)
        if outcome is Outcome.LEFT and record:
            self._remove(name)
        if outcome not in (Outcome.NOTED, Outcome.CONFIRMED):
            return outcome
        record = record or VehicleRecord(State.ARRIVING, self._now)
        if report.manual and not (record.report and record.report.manual):
            self.log(name, "protected", "a human drives it, so others are kept out of wherever it may go")
        entry = self._interlocking.entries[name]
        if reservation and entry.hold and entry.hold.progress > reservation.progress:
            record = record._replace(
                report=report, heard_at=self._now, moved_at=self._now, progressed_at=self._now, turned=0.0
            )
            self._keep(name, record.after(Trigger.MOVES).after(Trigger.REPORTS))
        else:
            if reservation and reservation.route.corridor and not reservation.body.is_standing(report.speed):
                record = record.having_turned_to(report.pose.yaw, self._now)
            self._keep(name, record._replace(report=report, heard_at=self._now).after(Trigger.REPORTS))
        if reservation and entry.hold and is_on_course:
            standing = reservation.body.is_standing(report.speed)
            self._order = self._order.updated(reservation.holding(entry.hold, standing=standing))
        is_awaiting_booking = self._vehicles[name].state in (State.BACKING, State.REROUTING) and not trouble
        if entry.status in (Status.ASTRAY, Status.STOPPED) and not is_awaiting_booking:
            self.set_astray(name, trouble)
        elif outcome is Outcome.CONFIRMED:
            self._confirm(name)
        if entry.status is not Status.HOLDING:
            self._book(name)
        return outcome

    def supervise(self, seen: Collection[str]) -> None:
        """Notes who has fallen silent or does not move. `seen` has the vehicles that sensors show on the road."""
        for name in list(self._vehicles):
            record, reservation = self._vehicles[name], self._order.reservations.get(name)
            if reservation is None:
                if self._now - record.heard_at > _FORGET_UNBOOKED and name not in seen:
                    self._interlocking.forget(name)
                    self._remove(name)
                continue
            if record.backing and (reason := backing.why_over(self.traffic, name, self._settings.patience)):
                self.stop_backing(name, reason)
                record = self._vehicles[name]
            if not reservation.has_room and record.state is not State.STALLED:
                self._keep(name, record := record._replace(moved_at=self._now))
            if self.is_silent(name):
                if not reservation.standing:
                    self._order = self._order.updated(reservation._replace(standing=True))
                if record.state is State.PLANNED:
                    self.withdraw(name, 0, "it has fallen silent")
                self._trigger(name, Trigger.FALLS_SILENT)
            elif self._now - record.moved_at > self._settings.patience and record.heeds(Trigger.STALLS):
                self.withdraw(name, 0, "it does not move")
                self._trigger(name, Trigger.STALLS)
            elif record.state is State.STOPPING and self._now - record.recalled_at >= self._settings.patience:
                self._trigger(name, Trigger.CONFIRMED)

    def begin(self, present: Collection[str], *, overdue: bool) -> None:
        """Has the interlocking begin, if it can. The vehicles that were expected then count as having asked first."""
        self._interlocking.begin(present, overdue=overdue)
        for place, name in enumerate(self._setup.expected if self._interlocking.has_begun else ()):
            if name in self._vehicles:
                self._keep(name, self._vehicles[name]._replace(place=place))

    # Plans

    def accept(self, routes: Routes, schedule: Schedule, *, movable: bool) -> Objection | None:
        """Takes on refereed plans together, with their routes and the schedule that they need, or says why not.

        Unless they are `movable`, the vehicles keep the order that their ticks give them.
        """
        continued = {plan.vehicle: self._order.reservations[plan.vehicle].continued(routes[plan]) for plan in routes}
        try:
            order = self._order.extended(continued)
        except BlockedError as error:
            other = str(error)
            whom = other or "the others"
            return Objection(f"it and {whom} could not get past each other, whichever went first", other=other)
        if not self._interlocking.reroute({name: each.space for name, each in continued.items()}):
            return Objection("on that path, what it holds would touch what another vehicle holds")
        self.reschedule(schedule)
        self._take_on(routes, order, movable=movable)
        return None

    def resume(self, routes: Routes) -> Objection | None:
        """Takes on plans along the ways and in the order that the vehicles have kept, or says why not."""
        ways = {}
        for plan, route in routes.items():
            way = self._order.reservations[plan.vehicle].way
            if route.waypoints != way.waypoints:
                return Objection(f"{plan.vehicle} would go another way")
            ways[plan.vehicle] = way.timed_as(route)
        order, held_up = resumed(self._order, ways)
        if held_up:
            return Objection(f"{min(held_up)} would have to wait for a vehicle with no plan")
        self._interlocking.reroute({name: order.reservations[name].space for name in ways})  # The same, so not refused.
        self._take_on(routes, order, movable=False)
        return None

    def withdraw(self, vehicle: str, keep_legs: int, reason: str, *, recall: bool = True) -> None:
        """Takes back a vehicle's plan beyond so many legs, and the plans that depend on it.

        What has not been granted goes at once. For what has, the vehicles are recalled.
        """
        self._order, changed = withdrawn(self._order, vehicle, keep_legs)
        for name in changed:
            reservation, record = self._order.reservations[name], self._vehicles[name]
            if self._situation.has_plan(name):
                self.log(name, "withdrawn", reason if name == vehicle else f"it would have to pass {vehicle}")
                self._keep(name, record._replace(place=next(self._places)).after(Trigger.WITHDRAWN))
            self._situation = self._situation.cut_short(reservation.route.plan(name), reservation.route.waypoint)
            self._situation = self._situation.going_via(name, reservation.route.via_left)
            self._interlocking.reroute({name: reservation.space})  # The same space, and so never refused.
        for name in dict.fromkeys([vehicle, *changed]):
            reservation, record = self._order.reservations[name], self._vehicles[name]
            if (recall or name != vehicle) and reservation.granted > reservation.progress:
                legs = keep_legs if name == vehicle else len(reservation.route.legs)
                if record.keep_legs is None:
                    record = record._replace(keep_legs=legs, recalled_at=self._now).after(Trigger.RECALLED)
                elif legs < record.keep_legs:
                    record = record._replace(keep_legs=legs)
                self._keep(name, record)
                self.recall(name)

    def reorder(self, reversals: Reversals, *, inching: bool = False) -> bool:
        """Lets the other vehicle go first in each of these zones, if all are open and all can still be driven."""
        order = self._order.reversed_in(reversals, inching=inching)
        self._order = order or self._order
        return order is not None

    def reschedule(self, schedule: Schedule) -> None:
        """Takes on a refereed schedule of the traffic authority's."""
        self._situation = replace(self._situation, schedule=schedule)

    def set_tick(self, situation: Situation, due: float) -> None:
        """`situation` is the present one, or the one that follows it. Its tick is to end at the time `due`."""
        self._situation, self._tick_due = situation, due

    def add_size(self, size: Body) -> None:
        """Takes on the facts for one more size, so that vehicles of that size can be booked."""
        self._setup = replace(self._setup, sizes=(*self._setup.sizes, size))
        self._situation = replace(self._situation, rulebook=self._setup.rulebook)

    def change_rules(self, source: Setup) -> None:
        """Plans and holds stay as they are. What the old rules remembered, and their speeds, are dropped."""
        self._setup = self._setup.with_rules_of(source)
        self._situation, self._recollection = self._situation.under(self._setup.rulebook), Recollection()
        self.keep_clear(frozenset())
        for name in self._order.reservations:
            self.limit_speeds(name, frozenset())
        self.log("", "rules", "from now on: " + ", ".join(name for name, _ in source.rule_texts))

    def set_signals(self, signals: Signals) -> None:
        """What adaptive signals show, and are about to."""
        self._setup = replace(self._setup, signals=signals)

    def remember(self, recollection: Recollection) -> None:
        self._recollection = recollection

    # Space

    def keep_clear(self, waypoints: frozenset[str]) -> None:
        self._order = self._order._replace(boxes=waypoints)

    def limit_speeds(self, vehicle: str, limits: SpeedLimits) -> None:
        """Sends the vehicle its course again, with these limits in place of those that it had."""
        if limits != self._vehicles[vehicle].speed_limits:
            self._keep(vehicle, self._vehicles[vehicle]._replace(speed_limits=limits))
            self._interlocking.reroute({vehicle: self._order.reservations[vehicle].space})  # The same, so not refused.

    def grant(self, vehicle: str, wanted: int) -> str:
        """Asks the interlocking for the path up to that pose. Returns the vehicle whose hold is in the way, if any."""
        in_the_way = self._interlocking.grant(
            vehicle, wanted, first_meeting if self._settings.close_following else None
        )
        reservation, hold = self._order.reservations[vehicle], self._interlocking.hold_of(vehicle)
        self._order = self._order.updated(reservation.holding(hold, standing=reservation.standing))
        return in_the_way

    def set_prospect(self, vehicle: str, pose: int) -> None:
        if (reservation := self._order.reservations[vehicle]).prospect != pose:
            self._order = self._order.updated(reservation._replace(prospect=pose))

    def recall(self, vehicle: str) -> None:
        """Asks the vehicle to stop and give back the rest of its hold. It keeps its plan."""
        self._interlocking.recall(vehicle)

    def set_astray(self, vehicle: str, trouble: str) -> None:
        """Has the vehicle stop, to be booked afresh. With no `trouble` to name, it is only unaccounted for."""
        if not self._vehicles[vehicle].heeds(Trigger.STRAYS):
            return
        if trouble:
            self.log(vehicle, "astray", trouble)
        self.stop_backing(vehicle, "it is astray")
        self._interlocking.set_astray(vehicle)
        if vehicle in self._order.reservations:
            self.withdraw(vehicle, 0, trouble or "it does not have the course that the journal has")
        self._trigger(vehicle, Trigger.STRAYS)

    def back_up(self, vehicle: str, path: Path, reason: str = "") -> bool:
        """Has the vehicle give up its plan and its authority, and back along a path from `way_back`, if it may."""
        if not backing.may_back(self.traffic, vehicle):
            return False
        self.log(vehicle, "backing", ", ".join(filter(None, [f"by {path.last * path.step:.3g} m", reason])))
        self.withdraw(vehicle, 0, "it has to back up")
        self._interlocking.set_astray(vehicle)
        self._keep(vehicle, self._vehicles[vehicle]._replace(backing=Backing(path, self._now)).after(Trigger.BACKS))
        return True

    def stop_backing(self, vehicle: str, reason: str) -> None:
        """Has a vehicle that backs up stop, to be booked afresh. It then comes last among those that need a plan."""
        record = self._vehicles[vehicle]
        if record.backing is None:
            return
        reservation = self._order.reservations[vehicle]
        poses = reservation.progress if reservation.backs else 0
        if reservation.backs and reservation.granted and not poses:
            record = record._replace(balked_at=self._now)
        self.log(vehicle, "backed", f"by {poses * reservation.body.step:.3g} m; {reason}")
        self._interlocking.set_astray(vehicle)
        self._keep(vehicle, record._replace(backing=None, place=next(self._places)))

    def release(self, vehicle: str, *, is_listed: bool) -> None:
        """Frees all that a vehicle holds, on an operator's word that it has been taken off the road.

        One that has never reported to this manager can be released if the occupancy lists it.
        """
        if vehicle in self._vehicles:
            if not self.is_silent(vehicle):
                raise RefusedError(f"{vehicle} cannot be released while it still reports from the road")
        elif vehicle in self.gone:
            return
        elif not is_listed:
            raise RefusedError(f"there is no vehicle {vehicle[:100]!r} to release")
        elif self._now - self._listens_since <= self._settings.patience:
            raise RefusedError(f"{vehicle} cannot be released yet, since the manager has only just begun to listen")
        self._interlocking.release(vehicle)
        self._remove(vehicle)
        self.log(vehicle, "released", "by the operator")

    def set_closed(self, waypoint: str, closed: bool) -> None:
        """Closes or reopens a waypoint. Plans that lead into a closed one are withdrawn."""
        keep_out = self._keep_out
        if closed == (waypoint in keep_out.closed):
            return
        self._keep_out = replace(keep_out, closed=keep_out.closed ^ {waypoint})
        self.log(RTA, "closed" if closed else "reopened", waypoint)
        for name in list(self._order.reservations) if closed else ():
            reservation = self._order.reservations[name]
            legs = enumerate(reservation.route.legs)
            into = [number for number, leg in legs if leg.arc[1] == waypoint and leg.end > reservation.progress]
            if into:
                self.withdraw(name, into[0], f"{waypoint} is closed")

    def set_zones(self, zones: Sequence[Zone]) -> None:
        self._keep_out = KeepOut(self._setup.road, self._keep_out.closed, tuple(zones))

    def authorities(self, write_journal: Callable[[Books], None]) -> dict[str, MovementAuthority]:
        return self._interlocking.authorities(write_journal)

    def _take_on(self, plans: Collection[Plan], order: Order, *, movable: bool) -> None:
        self._order, self._situation = order, self._situation.continued(*plans)
        for plan in plans:
            record = self._vehicles[plan.vehicle]._replace(moved_at=self._now, movable=movable)
            self._keep(plan.vehicle, record.after(Trigger.ACCEPTED))
            self.log(plan.vehicle, "accepted", str(plan))

    def _keep(self, vehicle: str, record: VehicleRecord) -> None:
        self._vehicles = {**self._vehicles, vehicle: record}

    def _trigger(self, vehicle: str, trigger: Trigger) -> None:
        self._keep(vehicle, self._vehicles[vehicle].after(trigger))

    def _check_newcomer(self, name: str) -> None:
        check_word(name)
        if symbol(name) in {RTA, *map(symbol, self._vehicles)}:
            raise RefusedError(f"the name {name!r} is taken, since the rules ignore letter case")
        if len(self._vehicles) >= MAX_VEHICLES:
            raise RefusedError(f"{name} is one more than the limit of {MAX_VEHICLES} vehicles")

    def _reroute(self, vehicle: str) -> None:
        """As `set_astray`, for a vehicle that is still within its hold, so that no other has to keep away from it."""
        self._interlocking.set_astray(vehicle)
        self.withdraw(vehicle, 0, "its client has begun a new trip", recall=False)
        self._trigger(vehicle, Trigger.REROUTES)

    def _confirm(self, vehicle: str) -> None:
        record = self._vehicles[vehicle]
        if record.keep_legs is not None:
            self._keep(vehicle, record._replace(keep_legs=None).after(Trigger.CONFIRMED))
            legs = max(record.keep_legs, self._legs_out_of_a_box(vehicle))
            self.withdraw(vehicle, legs, "it has confirmed that it can stop", recall=False)

    def _legs_out_of_a_box(self, vehicle: str) -> int:
        """The legs that take a moving vehicle through the box in which it would stop, if nothing is in its way."""
        order, reservation = self._order, self._order.reservations[vehicle]
        ends = [box.beyond for box in boxes_on(reservation, order.boxes) if box.has(reservation.granted)]
        if not ends or reservation.standing or self._keep_out.ahead_of(reservation, reservation.route):
            return 0
        is_blocked = not all(each.ordered for each in order.precedences[vehicle].values())
        return 0 if is_blocked else reservation.route.legs_begun(ends[0])

    def _book(self, name: str) -> None:
        """Books a vehicle where it last reported, with no plan and in place of any reservation, if that can be done."""
        announcement, report = self._vehicles[name].announcement, self._vehicles[name].report
        if announcement is None or report is None or not self._interlocking.may_book(name):
            return
        if size_for(announcement.envelope, self._setup.sizes) is None:
            return  # The rules have yet to learn of its size.
        if name in self._order.reservations:
            self.withdraw(name, 0, "it is booked afresh", recall=False)
        told = self._vehicles[name].backing
        reservation = (
            backing.reservation_for(self.traffic, name, told.path)
            if told
            else first_reservation(self.traffic, announcement, report)
        )
        if reservation is None:
            return
        reservation.survey(each for other, each in self._order.reservations.items() if other != name)
        if not self._interlocking.book(name, reservation.space, reservation.granted):
            return
        record, route = self._vehicles[name], reservation.route
        if name not in self._order.reservations:
            record = record._replace(place=next(self._places))
        record = record._replace(moved_at=self._now, keep_legs=None)
        self._keep(name, record if told else record.after(Trigger.BOOKED))
        self._situation = self._situation.without(name).joined(
            self._setup.player_for(reservation.announcement), route.start
        )
        self._situation = self._situation.going_via(name, route.via_left)
        if route.legs:
            self._situation = self._situation.continued(route.plan(name))
        self._order, blocked = self._order.added(reservation)
        for other, leg in blocked.items():
            self.withdraw(other, leg, f"{name} stands in its way")

    def _remove(self, vehicle: str) -> None:
        self._vehicles = {name: record for name, record in self._vehicles.items() if name != vehicle}
        self._order, self._situation = self._order.without(vehicle), self._situation.without(vehicle)
