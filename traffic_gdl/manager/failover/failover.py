"""When a manager speaks, when it stands down for another, and how long it waits for vehicles as it starts.

This is etiquette, so that managers do not stop each other's traffic for nothing. That two of them never both grant the
same space is the interlocking's doing.
"""

import math
from collections.abc import Collection

from traffic_gdl.interlocking.interlocking import Interlocking
from traffic_gdl.protocol.messages import ManagerStatus, Report

_ROLL_CALL = 5.0  # s that it waits for the vehicles that it expects, if no sensor shows them
_LISTENING = 1.0  # s for which the vehicles must have heard from no other manager before it speaks


class Failover:
    def __init__(self, interlocking: Interlocking, incarnation: int, now: float, *, has_journal: bool) -> None:
        self._interlocking = interlocking
        self._incarnation = incarnation
        self._born = now
        self._rival_at = -math.inf
        self.has_journal = has_journal
        """Whether the books came from a journal."""
        self.had_predecessor = has_journal

    def may_speak(self, now: float) -> bool:
        """A vehicle obeys the highest serial, so one word from here would cut it off from a manager that is alive."""
        return self._interlocking.has_begun or self.has_journal or now - self._rival_at >= _LISTENING

    def is_overdue(self, now: float) -> bool:
        return now - self._born >= _ROLL_CALL

    def still_expects(self, expected: Collection[str], now: float) -> Collection[str]:
        """Those of the scenario's first vehicles to wait for. A manager that comes after another waits for none."""
        return () if self.had_predecessor or self.is_overdue(now) else expected

    def overhear(self, report: Report, before: Report | None, now: float) -> None:
        """Learns from a vehicle's report, and the one before it, whether another manager speaks to the vehicle."""
        if report.heard and not self._interlocking.has_sent(report.heard):
            self.had_predecessor = True
            if before is None or before.heard < report.heard:
                self._rival_at = now

    def yields_to(self, rival: ManagerStatus) -> bool:
        """One that has not begun gives way to one that has, or is older. Of two that have, the newer knows more."""
        if rival.incarnation == self._incarnation or rival.state == "passive":
            return False
        if self._interlocking.has_begun:
            return rival.state == "active" and rival.incarnation > self._incarnation
        return rival.state == "active" or rival.incarnation < self._incarnation
