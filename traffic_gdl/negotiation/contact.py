"""Where the paths of two vehicles touch, and who goes first at each such place."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from traffic_gdl.negotiation.booking import Booking, Route
from traffic_gdl.road.body import Indices

Flags = NDArray[np.bool_]


class BlockedError(Exception):
    """Neither of two vehicles can let the other go first."""


@dataclass(frozen=True, eq=False)
class Contact:
    """The pairs of poses at which two bodies would touch, as one vehicle sees them, sorted by its own pose."""

    mine: Indices
    theirs: Indices
    yields: Flags
    """Whether the other has to pass before this one gets there."""
    keeps_clear: bool = True
    """Whether this one waits for the other outside a junction, rather than inside."""
    ordered: bool = True
    """If not, the two block each other, and neither yields until one of them has a new plan."""

    @cached_property
    def awaited(self) -> tuple[Indices, Indices, list[int]]:
        """Each own pose that yields, the other's last pose in its way, and where among them each stretch begins."""
        mine, theirs = self.mine[self.yields], self.theirs[self.yields]
        starts = np.flatnonzero(np.diff(mine, prepend=-1))
        last = np.maximum.reduceat(theirs, starts) if len(starts) else theirs
        return mine[starts], last, np.flatnonzero(np.diff(mine[starts], prepend=-2) > 1).tolist()

    def within(self, my_last: int, their_last: int) -> "Contact":
        kept = (self.mine <= my_last) & (self.theirs <= their_last)
        return replace(self, mine=self.mine[kept], theirs=self.theirs[kept], yields=self.yields[kept])


@dataclass(frozen=True)
class Waits:
    """What one vehicle's legs wait for in another's progress."""

    legs: dict[int, int]
    """For a leg, the last of the other's legs that comes before it."""
    entries: dict[int, int]
    """For a leg that enters a junction, the last pose of the other's that is in the way of leaving it."""
    span: tuple[int, int, int]
    """The first and last own pose that the contact bears on, and the other's last."""

    @classmethod
    def of(cls, contact: Contact, me: Route, other: Route, junction: Collection[str]) -> "Waits":
        mine, theirs = contact.mine[contact.yields], contact.theirs[contact.yields]
        latest = np.full(len(me.legs) + 1, -1)
        for my_legs in me.legs_at(mine):
            np.maximum.at(latest, my_legs, other.legs_at(theirs)[1])
        entries = {}
        for entry, clear in me.crossings(junction) if contact.keeps_clear else ():
            in_the_way = theirs[(mine > me.begin(entry)) & (mine <= clear)]
            if len(in_the_way):
                entries[entry] = int(in_the_way.max())
        legs = {leg: last for leg, last in enumerate(latest.tolist()) if last >= 0}
        if not len(contact.mine):
            return cls(legs, entries, (0, -1, -1))
        first = min([int(contact.mine[0]), *(me.begin(leg) for leg in (*legs, *entries))]) if contact.ordered else 0
        return cls(legs, entries, (first, int(contact.mine[-1]), int(contact.theirs.max())))


def contacts(a: Booking, b: Booking, *, a_last: bool = False, a_first: bool = False) -> tuple[Contact, Contact] | None:
    """The contact as each of the two sees it, or None if their paths never touch.

    At each place, a vehicle that holds part of it goes first, and one whose plan ends there goes last.
    Otherwise the ticks decide, with ties going to `b`; or with `a_last`, `b` always goes first, and else
    with `a_first`, `a` does.
    """
    i, j = a.touching(b)
    if ((i == a.progress) & (j == b.progress)).any():
        kept = ~(_parting(a, b, i, j) | _parting(b, a, j, i))
        i, j = i[kept], j[kept]
    if not len(i):
        return None
    a_leads, b_leads = np.zeros(len(i), dtype=bool), np.zeros(len(i), dtype=bool)
    for place, lead in _places(a.route, b.route, i, j):
        a_must = (i[place] <= a.granted).any() or (not b.route.exits and (j[place] == b.route.end).any())
        b_must = (j[place] <= b.granted).any() or (not a.route.exits and (i[place] == a.route.end).any())
        if a_must and b_must:
            raise BlockedError(b.vehicle)
        (a_leads if a_must or (not b_must and not a_last and (a_first or lead > 0)) else b_leads)[place] = True
    return _sorted(i, j, b_leads), _sorted(j, i, a_leads)


def unordered(a: Booking, b: Booking) -> tuple[Contact, Contact]:
    """The contact of two that block each other. It only keeps each out of what the other holds."""
    i, j = a.touching(b)
    neither = np.zeros(len(i), dtype=bool)
    return replace(_sorted(i, j, neither), ordered=False), replace(_sorted(j, i, neither), ordered=False)


def _sorted(mine: Indices, theirs: Indices, yields: Flags) -> Contact:
    order = np.argsort(mine, kind="stable")
    return Contact(mine[order], theirs[order], yields[order])


def _places(a: Route, b: Route, i: Indices, j: Indices) -> Iterator[tuple[Indices, int]]:
    """Groups the pairs into connected places, each with a figure that is positive if `a` is planned there first.

    A pose at a waypoint belongs to two legs, and joins them: whoever goes first in the one has to go
    first in the other, or it would pass through the vehicle that stands there. Poses beyond a route's
    end belong to no place.
    """
    (on_route,) = np.nonzero((i <= a.end) & (j <= b.end))
    columns = len(b.legs) + 1
    cells = [mine * columns + theirs for mine in a.legs_at(i[on_route]) for theirs in b.legs_at(j[on_route])]
    first = cells[0]
    joined: dict[int, set[int]] = {cell: set() for cell in np.flatnonzero(np.bincount(first)).tolist()}
    for others in cells[1:]:
        differ = others != first
        for one, other in set(zip(first[differ].tolist(), others[differ].tolist(), strict=True)):
            joined[one].add(other)
            joined.setdefault(other, set()).add(one)
    unvisited = set(joined)
    while unvisited:
        place = [unvisited.pop()]
        for cell in place:
            place += joined[cell] & unvisited
            unvisited -= joined[cell]
        ticks = ((a.legs[cell // columns].tick, b.legs[cell % columns].tick) for cell in place if a.legs and b.legs)
        yield on_route[np.isin(first, place)], sum((mine < theirs) - (mine > theirs) for mine, theirs in ticks)


def _parting(a: Booking, b: Booking, i: Indices, j: Indices) -> Flags:
    """For two that already stand within each other's margins: the pairs that only take `a` further away."""
    ahead = a.route.path.poses[a.progress : int(i[j == b.progress].max()) + 1]
    gaps = shapely.distance(a.body.outlines(ahead), b.body.outlines(b.route.path.poses[b.progress][None])[0])
    widening = np.append(np.diff(gaps) > 0, False) & (gaps > 0)
    parting: Flags = (i <= a.progress + int(widening.argmin())) & (j == b.progress)
    return parting
