"""Finds a newcomer its place in the order: the first gap that is long enough in seconds, and not just in ticks.

Vehicles pass a junction several ticks apart, so a plan made in ticks is early. It is put off to the tick that the
forecast gives it. That leaves room in the game for a later vehicle to slip into a gap before it, and so the order on
the road is still that of plans which the referee has accepted. A plan is never put off again, so nobody starves.
"""

import math
from dataclasses import dataclass, replace
from itertools import accumulate

from traffic_gdl.negotiation.booking import Booking, Route
from traffic_gdl.negotiation.contact import BlockedError, Contact, contacts
from traffic_gdl.negotiation.forecast import Drive, Forecast
from traffic_gdl.negotiation.ledger import Ledger, Placing
from traffic_gdl.planning import referee
from traffic_gdl.planning.plan import Move, Plan
from traffic_gdl.planning.situation import Situation

_IMPOSITION = 1.0  # s by which going first may hold up another vehicle
_LEAD = 1.0  # s by which the tick of a move comes before its end, for a vehicle that nothing holds up
_TRIES = 3  # ticks in a row at which a plan that is put off is shown to the referee


@dataclass(frozen=True)
class _Rival:
    """A vehicle that the newcomer could go before or after."""

    booking: Booking
    after: Contact
    """As the newcomer sees it, if it goes after."""
    before: Contact
    """As the rival sees it, if the newcomer goes before."""


class Slots:
    def __init__(self, ledger: Ledger, forecast: Forecast) -> None:
        self._ledger = ledger
        self._forecast = forecast

    def place(self, situation: Situation, plan: Plan, route: Route) -> Placing:
        """`plan` has been accepted by the referee in `situation`, and is the end of `route`."""
        if not plan.moves or situation.schedule.has_actions:
            return Placing(plan, route)  # Signals make the gaps.
        booking = replace(self._ledger.order.bookings[plan.vehicle], route=route)
        try:
            settled, rivals = self._company(booking)
        except BlockedError:
            return Placing(plan, route)
        self._forecast.renew()
        drive, ahead = self._first_gap(booking, settled, rivals)
        ticks = self._ticks(booking, drive, len(route.legs) - len(plan.moves), rivals, ahead)
        proposed = [move.tick for move in plan.moves]
        for more in range(_TRIES) if ticks != proposed else ():
            later = (tick + more * (tick > was) for tick, was in zip(ticks, proposed, strict=True))
            rising = accumulate(later, lambda before, tick: max(tick, before + 1))
            moves = tuple(Move(tick, move.waypoint) for tick, move in zip(rising, plan.moves, strict=True))
            put_off = replace(plan, moves=moves, exit=plan.exit + moves[-1].tick - proposed[-1])
            if referee.check(situation, put_off) is None:
                return Placing(put_off, route.retimed(moves))
        return Placing(plan, route, frozenset(ahead))

    def _company(self, booking: Booking) -> tuple[list[tuple[str, Contact]], list[_Rival]]:
        """Those whose order with the newcomer is settled, and those with whom it is open."""
        settled, rivals = [], []
        for name, other in self._ledger.order.bookings.items():
            if name != booking.vehicle and (pair := contacts(booking, other, a_last=True)):
                ends = booking.route.end, other.route.end  # Beyond them, nobody yields.
                mine, theirs = pair[0].within(*ends), pair[1].within(*ends[::-1])
                if mine.yields.all() and len(mine.mine) and other.route.exits and theirs.mine[0] > other.granted:
                    rivals.append(_Rival(other, mine, replace(theirs, yields=~theirs.yields)))
                else:
                    settled.append((name, mine))
        return settled, rivals

    def _first_gap(
        self, booking: Booking, settled: list[tuple[str, Contact]], rivals: list[_Rival]
    ) -> tuple[Drive, list[str]]:
        """Its drive, and the rivals that go ahead of it."""
        forecast, ahead = self._forecast, dict[str, Contact]()
        while True:
            drive, held_up = forecast.trial(booking, [*settled, *ahead.items()]), {}
            for rival in rivals:
                if (name := rival.booking.vehicle) not in ahead:
                    theirs, mine, _ = rival.before.awaited
                    needs, releases = forecast.of(name).needs[theirs], drive.releases(mine)
                    if (releases > needs + _IMPOSITION).any():
                        held_up[name] = rival.after
            if not held_up:
                return drive, list(ahead)
            ahead |= held_up

    def _ticks(self, booking: Booking, drive: Drive, first: int, rivals: list[_Rival], ahead: list[str]) -> list[int]:
        """For the legs from `first` on. Waits are added only before a junction or where the order is open."""
        ledger, route = self._ledger, booking.route
        seconds, crossings = ledger.setup.tick_seconds, route.crossings(ledger.junction)
        earliest, latest = dict.fromkeys((entry for entry, _ in crossings), 0), dict[int, int]()
        for rival in rivals:
            other, pose = rival.booking.route, int(rival.after.mine[0])
            leg = route.legs_begun(pose) - 1
            entry = next((entry for entry, clear in crossings if route.begin(entry) < pose <= clear), leg)
            if rival.booking.vehicle in ahead:
                last = other.legs_begun(int(rival.after.theirs[rival.after.mine == pose].max())) - 1
                earliest[entry] = max(earliest.get(entry, 0), other.legs[last].tick + 1 - (leg - entry))
            else:
                theirs, mine, _ = rival.before.awaited
                tick = other.legs[other.legs_begun(int(theirs[0])) - 1].tick - 1
                tick -= route.legs_begun(int(mine[0])) - 1 - entry
                latest[entry] = min(latest.get(entry, tick), tick)
        ticks, alone = [leg.tick for leg in route.legs], self._forecast.alone(booking)
        for entry in sorted(entry for entry in earliest if entry >= first):
            pose, due = route.begin(entry + 1), 0
            if alone.arrivals[pose] + seconds <= drive.arrivals[pose] < math.inf:
                due = ledger.situation.tick + int((drive.arrivals[pose] - ledger.now - _LEAD) / seconds)
            tick = max(min(due, latest.get(entry, due)), earliest[entry])
            ticks[entry:] = (max(was, tick + later) for later, was in enumerate(ticks[entry:]))
        return ticks[first:]
