"""Finds a newcomer its place in the order: the first gap that is long enough in seconds.

In the game a vehicle can follow another across a junction after one tick, and on the road that takes several. So in a
queue everyone is behind their plans, and the ticks say little about who is really there. Where the rules cannot tell
one order from another, the forecast decides it.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from traffic_gdl.gdl.clauses import predicate
from traffic_gdl.gdl.game import FALSE, LEGAL, TRUE, Game
from traffic_gdl.gdl.syntax import functor
from traffic_gdl.negotiation.booking import Booking, Route
from traffic_gdl.negotiation.contact import BlockedError, Contact, contacts
from traffic_gdl.negotiation.forecast import Forecast
from traffic_gdl.negotiation.ledger import Ledger
from traffic_gdl.negotiation.order import Place

# The seconds by which going first may hold up another vehicle:
_IF_DUE_FIRST = 1.0
_IF_DUE_LATER = 0.5
_NEAR = 2  # ticks; within so many of each other, one vehicle may be what another plans to wait for


@dataclass(frozen=True)
class _Rival:
    """A vehicle that the newcomer could go before or after."""

    after: Contact
    """As the newcomer sees it, if it goes after."""
    before: Contact
    """As the rival sees it, if the newcomer goes before."""
    imposition: float


class Slots:
    def __init__(self, ledger: Ledger, forecast: Forecast) -> None:
        self._ledger = ledger
        self._forecast = forecast

    def place(self, vehicle: str, route: Route) -> Place:
        """For a vehicle whose plan for this route the referee has accepted."""
        situation = self._ledger.situation
        if (
            situation.schedule.has_actions
            or situation.players[vehicle].emergency
            or _remembers(situation.rulebook.game)
        ):
            return Place()
        booking, forecast = replace(self._ledger.order.bookings[vehicle], route=route), self._forecast
        try:
            settled, rivals = self._company(booking)
        except BlockedError:
            return Place()
        forecast.renew()
        ahead: dict[str, Contact] = {}
        while rivals:
            drive, held_up = forecast.trial(booking, [*settled.items(), *ahead.items()]), []
            for name, rival in rivals.items():
                theirs, mine, _ = rival.before.awaited
                other = forecast.of(name)
                entries = forecast.entries(other.booking, rival.before)
                if not (drive.releases(mine) < other.needs[theirs] + rival.imposition).all() or any(
                    drive.grants(last) >= other.needs[entry] + rival.imposition for entry, last in entries
                ):
                    held_up.append(name)
            if not held_up:
                break
            ahead |= {name: rivals.pop(name).after for name in held_up}
        return Place(after=frozenset(ahead), before=frozenset(rivals))

    def _company(self, booking: Booking) -> tuple[dict[str, Contact], dict[str, _Rival]]:
        """Those whose order with the newcomer is settled, and those with whom it is open."""
        settled, rivals = {}, {}
        for name, other in self._ledger.order.bookings.items():
            if name != booking.vehicle and (pair := contacts(booking, other)):
                ends = booking.route.end, other.route.end  # Beyond them, nobody yields.
                mine, theirs = pair[0].within(*ends), pair[1].within(*ends[::-1])
                is_open = len(mine.mine) and mine.mine[0] > booking.granted and theirs.mine[0] > other.granted
                # Where each goes first at some place, they interlock, and the ticks know best.
                if is_open and other.route.exits and (mine.yields.all() or theirs.yields.all()):
                    imposition = self._imposition(booking, int(mine.mine[0]), other, int(theirs.mine[0]))
                    after, before = (replace(each, yields=np.ones_like(each.yields)) for each in (mine, theirs))
                    rivals[name] = _Rival(after, before, imposition)
                else:
                    settled[name] = mine
        return settled, rivals

    def _imposition(self, booking: Booking, pose: int, other: Booking, their_pose: int) -> float:
        """The poses are where each first meets the other's way."""
        legs = booking.route.legs[: booking.route.legs_begun(pose)]
        lag = legs[-1].tick - other.route.legs[other.route.legs_begun(their_pose) - 1].tick
        if lag < 0:
            return _IF_DUE_FIRST
        waited = legs[-1].tick - legs[0].tick - (len(legs) - 1)
        gives_way = waited and lag <= waited + _NEAR
        return -math.inf if gives_way or self._ledger.situation.players[other.vehicle].emergency else _IF_DUE_LATER


@lru_cache(maxsize=4)
def _remembers(game: Game) -> bool:
    """Whether what may be done can depend on more than where the vehicles are and how the road is set."""
    return any(
        predicate(literal.atom) == TRUE and functor(literal.atom[1]) not in ("at", "arc", "prio")
        for clause in game.clauses_for(LEGAL, FALSE)
        for literal in clause.body
    )
