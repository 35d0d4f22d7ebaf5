"""Follows each vehicle by its reports: where it has got to, what it has given back, and whether it is in trouble."""

import math

from traffic_gdl.gdl.syntax import symbol
from traffic_gdl.manager.control import Ledger
from traffic_gdl.manager.entry import first_booking
from traffic_gdl.manager.lifecycle import VehicleRecord
from traffic_gdl.manager.precedence.reservation import Reservation
from traffic_gdl.planning.schedule import RTA
from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.protocol.messages import Announcement, Authority, Course, Report
from traffic_gdl.protocol.validation import check_announcement, check_report, check_word

MAX_VEHICLES = 1000
_FORGET_UNBOOKED = 10.0  # s of silence, for one that holds nothing of ours and that no sensor sees


class Tracking:
    def __init__(self, ledger: Ledger, patience: float) -> None:
        self._ledger = ledger
        self._patience = patience

    def is_silent(self, member: VehicleRecord) -> bool:
        return self._ledger.now - member.heard_at > self._patience

    def announced(self, announcement: Announcement) -> None:
        ledger, name = self._ledger, announcement.vehicle
        check_announcement(announcement, ledger.setup.road)
        member = ledger.members.get(name)
        if member is None or member.announcement == announcement:
            return
        if announcement.emergency and name not in ledger.setup.authorised:
            ledger.log(
                name, "refused", "it is not authorised as an emergency vehicle, and is treated as an ordinary one"
            )
        member.announcement = announcement
        if name in ledger.order.bookings:
            ledger.set_astray(member.vehicle, "it has announced something new")
        self._book_if_ready(member)

    def reported(self, report: Report, *, wary: bool) -> None:
        """If `wary`, even a vehicle with no course may yet get an authority from an earlier manager."""
        ledger, name = self._ledger, report.vehicle
        check_report(report)
        member = ledger.members.get(name)
        if (
            member
            and member.report
            and (report.session, report.serial) <= (member.report.session, member.report.serial)
        ):
            return
        if report.left or ledger.gone.get(name, -1) >= report.session:
            if report.left and ledger.gone.get(name, -1) < report.session:
                ledger.forget(name, report.session)
            ledger.outbox.append(Authority(name, report.session, ledger.next_serial(), Course(name), released=True))
            return
        member = member or self._admit(report)
        if report.manual and not (member.report and member.report.manual):
            ledger.log(name, "protected", "a human drives it, so others are kept out of wherever it may go")
        member.report, member.heard_at = report, ledger.now
        booking = ledger.order.bookings.get(name)
        if booking and report.origin == member.origin:
            self._follow(member, booking, report)
        elif not booking and (report.origin or wary) and not member.astray:
            member.astray = True
            ledger.recall(name)
        self._book_if_ready(member)

    def update(self, seen: set[str]) -> None:
        """`seen` has the vehicles that sensors show on the road."""
        ledger = self._ledger
        for name, member in list(ledger.members.items()):
            booking = ledger.order.bookings.get(name)
            if booking is None:
                if ledger.now - member.heard_at > _FORGET_UNBOOKED and name not in seen:
                    del ledger.members[name]
                continue
            if booking.granted - booking.progress < _room(booking) and not member.stalled:
                member.moved_at = ledger.now
            if self.is_silent(member):
                booking.standing = True
                if booking.route.exits:
                    ledger.withdraw(name, 0, "it has fallen silent")
            elif ledger.now - member.moved_at > self._patience and not member.stalled:
                member.stalled = True
                ledger.withdraw(name, 0, "it does not move")

    def _admit(self, report: Report) -> VehicleRecord:
        ledger, name = self._ledger, report.vehicle
        check_word(name)
        if symbol(name) in {RTA, *map(symbol, ledger.members)}:
            raise RefusedError(f"the name {name!r} is taken, since the rules ignore letter case")
        if len(ledger.members) >= MAX_VEHICLES:
            raise RefusedError(f"{name} is one more than the limit of {MAX_VEHICLES} vehicles")
        ledger.members[name] = VehicleRecord(name, ledger.now)
        return ledger.members[name]

    def _follow(self, member: VehicleRecord, booking: Reservation, report: Report) -> None:
        ledger, path, body = self._ledger, booking.route.path, booking.body
        booking.standing = body.is_standing(report.speed)
        if report.progress > booking.granted * path.step + body.margin:
            ledger.set_astray(member.vehicle, "it has overrun its authority")
        elif body.displacement(report.pose, path.pose(report.progress)) > body.margin:
            ledger.set_astray(member.vehicle, "it has strayed from its path")
        if member.astray:
            return
        if (progress := min(path.index(report.progress + path.step / 4), booking.granted)) > booking.progress:
            booking.progress, member.stalled = progress, False
            member.moved_at = ledger.last_motion = ledger.now
        if (recall := member.recall) and report.heard >= recall.serial:
            # One that does not move keeps room enough to show when it does again.
            needed = max(math.ceil(report.limit / path.step - 1e-6), booking.progress + member.stalled * _room(booking))
            booking.granted, member.recall = min(booking.granted, needed), None
            if recall.keep_legs is not None:
                ledger.withdraw(member.vehicle, recall.keep_legs, "it has confirmed that it can stop", ask=False)

    def _book_if_ready(self, member: VehicleRecord) -> None:
        report, announcement = member.report, member.announcement
        if report is None or announcement is None:
            return
        if member.astray:
            given_up = report.limit <= report.progress + announcement.body.margin
            ready = member.recall is not None and report.heard >= member.recall.serial and given_up
        else:
            ready = member.vehicle not in self._ledger.order.bookings
        # One that has had a course is in trouble, and has to stop first.
        may_roll = not report.origin and member.vehicle not in self._ledger.order.bookings
        ready &= may_roll or announcement.body.is_standing(report.speed)
        if ready and (booking := first_booking(self._ledger, announcement, report)):
            self._ledger.join(member, booking)


def _room(booking: Reservation) -> int:
    """The poses that a vehicle needs ahead of it before it can be expected to move."""
    return math.ceil(booking.body.length / 2 / booking.route.path.step)
