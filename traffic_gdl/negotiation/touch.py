"""Where the paths of two vehicles touch."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
import shapely
from numpy.typing import NDArray

from traffic_gdl.negotiation.booking import Booking, Route
from traffic_gdl.road.bands import Band
from traffic_gdl.road.body import Indices

Flags = NDArray[np.bool_]
NOWHERE = -1

_Cell = tuple[int, int]
"""A leg of each vehicle."""


@dataclass(frozen=True, eq=False)
class Touch:
    """As one vehicle sees it, in rows sorted by its own pose: at `mine` it touches the other from `first` to `last`."""

    mine: Indices
    first: Indices
    last: Indices
    places: Indices
    """Rows are in the same place if the two cannot change their order between them. Those beyond a route's end are
    NOWHERE."""

    @cached_property
    def spans(self) -> dict[int, tuple[int, int]]:
        """The first and last own pose of each place."""
        rows = {place: self.mine[self.places == place] for place in set(self.places.tolist()) - {NOWHERE}}
        return {place: (int(poses[0]), int(poses[-1])) for place, poses in sorted(rows.items())}

    @cached_property
    def openers(self) -> dict[int, int]:
        """For each place, the other's last pose that touches the first own one."""
        return {place: int(self.last[(self.places == place).argmax()]) for place in self.spans}

    def within(self, my_last: int, their_last: int) -> "Touch":
        kept = (self.mine <= my_last) & (self.first <= their_last)
        return Touch(self.mine[kept], self.first[kept], np.minimum(self.last[kept], their_last), self.places[kept])


@dataclass(frozen=True)
class Meeting:
    mine: Touch
    theirs: Touch
    leads: list[int]
    """For each place, a figure that is positive if the ticks have this vehicle there first."""


def meeting(a: Booking, b: Booking, *, may_part: bool = True) -> Meeting | None:
    """None if what is left of their paths never touches."""
    band = a.touching(b)
    if may_part and len(band.mine) and (band.mine[0], band.first[0]) == (a.progress, b.progress):
        i, j = band.pairs()
        kept = ~(_parting(a, b, i, j) | _parting(b, a, j, i))
        band = Band.of(i[kept], j[kept], j[kept])
    if not len(band.mine):
        return None
    mine, theirs = band.split_after(b.route.end), band.transposed().split_after(a.route.end)
    places = _places(a.route, b.route, *mine)
    grid, leads = np.full((len(a.route.legs) + 1, len(b.route.legs) + 1), NOWHERE), []
    for number, cells in enumerate(places):
        grid[tuple(zip(*cells, strict=True))] = number
        ticks = ((a.route.legs[m].tick, b.route.legs[n].tick) for m, n in cells if a.route.legs and b.route.legs)
        leads.append(sum((one < other) - (one > other) for one, other in ticks))
    return Meeting(_placed(a.route, b.route, grid, *mine), _placed(b.route, a.route, grid.T, *theirs), leads)


def _places(a: Route, b: Route, mine: Indices, first: Indices, last: Indices) -> list[list[_Cell]]:
    """A pose at a waypoint belongs to two legs, and joins them: whoever goes first in the one has to go first in the
    other, or it would pass through the vehicle that stands there."""
    on_route = (mine <= a.end) & (last <= b.end)
    bounds = np.array([*a.legs_at(mine[on_route]), b.legs_at(first[on_route])[0], b.legs_at(last[on_route])[1]])
    changes = np.append(True, np.diff(bounds, axis=1).any(axis=0))[: on_route.sum()]
    joined: dict[_Cell, set[_Cell]] = {}
    for my_first, my_last, their_first, their_last in bounds.T[changes].tolist():
        cells = list(product((my_first, my_last), range(their_first, their_last + 1)))
        joined.setdefault(cells[0], set()).update(cells)
        for cell in cells[1:]:
            joined.setdefault(cell, set()).add(cells[0])
    places, unvisited = [], set(joined)
    while unvisited:
        unvisited.remove(start := min(unvisited))
        places.append(place := [start])
        for cell in place:
            place += joined[cell] & unvisited
            unvisited -= joined[cell]
    return places


def _placed(me: Route, other: Route, grid: Indices, mine: Indices, first: Indices, last: Indices) -> Touch:
    places = grid[me.legs_at(mine)[0], other.legs_at(first)[0]]
    return Touch(mine, first, last, np.where((mine <= me.end) & (last <= other.end), places, NOWHERE))


def _parting(a: Booking, b: Booking, i: Indices, j: Indices) -> Flags:
    """For two that already stand within each other's margins: the pairs that only take `a` further away."""
    ahead = a.route.path.poses[a.progress : int(i[j == b.progress].max()) + 1]
    gaps = shapely.distance(a.body.outlines(ahead), b.body.outlines(b.route.path.poses[b.progress][None])[0])
    widening = np.append(np.diff(gaps) > 0, False) & (gaps > 0)
    parting: Flags = (i <= a.progress + int(widening.argmin())) & (j == b.progress)
    return parting
