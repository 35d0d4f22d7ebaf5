"""How a manager comes to be the one in charge, and how it knows when it is not.

It grants nothing until it can account for every vehicle: from the journal, or else because the vehicle
has stopped and given up whatever an earlier manager granted it.
"""

import math

from traffic_gdl.manager.control import Ledger
from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.protocol.messages import ManagerStatus, Occupancy, Report

_ROLL_CALL = 5.0  # s that it waits for the vehicles that it expects, if no sensor shows them
_LISTENING = 1.0  # s for which the vehicles must have heard from no other manager before it speaks
_FURTHEST_SERIAL = 2**62


class Failover:
    def __init__(self, ledger: Ledger, incarnation: int) -> None:
        self._ledger = ledger
        self.incarnation = incarnation
        self.passive = False
        self.journal_serial = 0
        """If the books came from a journal, the last serial in it."""
        self.has_begun = False
        self._born = ledger.now
        self._rival_at = -math.inf
        self._told = False

    @property
    def state(self) -> str:
        ledger = self._ledger
        unknown = any(member.astray and name not in ledger.order.bookings for name, member in ledger.members.items())
        return "passive" if self.passive else "active" if self.has_begun and not unknown else "rebuilding"

    @property
    def may_speak(self) -> bool:
        """A vehicle obeys the highest serial, so one word from here would cut it off from a manager that is alive."""
        return self.has_begun or bool(self.journal_serial) or self._ledger.now - self._rival_at >= _LISTENING

    def update(self, occupancy: Occupancy | None) -> None:
        ledger = self._ledger
        if self.has_begun or occupancy is None:
            return
        present = {occupant.vehicle for occupant in occupancy.vehicles} | set(ledger.members)
        if ledger.now - self._born < _ROLL_CALL:
            present |= set(() if self.journal_serial or self._told else ledger.setup.expected)
            if any(member.report is None for member in ledger.members.values()):
                return
        if all(name in ledger.order.bookings or name in ledger.gone for name in present):
            self.has_begun = True
            for place, name in enumerate(ledger.setup.expected):
                if (member := ledger.members.get(name)) and member.request:
                    member.request.place = place

    def outdates_journal(self, report: Report) -> bool:
        return 0 < self.journal_serial < report.heard < self.incarnation

    def overhear(self, report: Report) -> None:
        """Learns from a report whether another manager speaks to the vehicle."""
        ledger, member = self._ledger, self._ledger.members.get(report.vehicle)
        if max(report.heard, report.origin) > _FURTHEST_SERIAL:
            raise RefusedError(f"a report from {report.vehicle[:100]} holds a serial that no manager gives")
        if self.has_begun and report.origin > ledger.serial:
            self.stand_down()
        if report.heard and not self.incarnation <= report.heard <= ledger.serial:
            if member is None or member.report is None or member.report.heard < report.heard:
                self._rival_at = ledger.now
            if not self.journal_serial and not self._told:
                self._told = True
                ledger.log(
                    "", "rebuilding", f"there is no journal to go by, and {report.vehicle[:100]} had another manager"
                )
            ledger.serial = max(ledger.serial, report.heard)

    def meet(self, rival: ManagerStatus) -> None:
        """One that has not begun gives way to one that has, or is older. Of two that have, the newer knows more."""
        if rival.incarnation == self.incarnation or rival.state == "passive":
            return
        if self.has_begun:
            if rival.state == "active" and rival.incarnation > self.incarnation:
                self.stand_down()
        elif rival.state == "active" or rival.incarnation < self.incarnation:
            self.stand_down()

    def stand_down(self) -> None:
        self.passive = True
        self._ledger.log("", "passive", "another manager runs this junction")
