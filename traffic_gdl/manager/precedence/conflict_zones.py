"""Where the paths of two vehicles touch."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from traffic_gdl.manager.precedence.reservation import Reservation
from traffic_gdl.planning.route import Route
from traffic_gdl.road.body import Indices
from traffic_gdl.road.overlap import Overlap

Flags = NDArray[np.bool_]
NOWHERE = -1


@dataclass(frozen=True, eq=False)
class ConflictZones:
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
        rows = (self.mine[self.places == place] for place in range(self.places.max(initial=NOWHERE) + 1))
        return {place: (int(poses[0]), int(poses[-1])) for place, poses in enumerate(rows) if len(poses)}

    @cached_property
    def openers(self) -> dict[int, int]:
        """For each place, the other's last pose that touches the first own one."""
        return {place: int(self.last[(self.places == place).argmax()]) for place in self.spans}

    def within(self, my_last: int, their_last: int) -> "ConflictZones":
        kept = (self.mine <= my_last) & (self.first <= their_last)
        return ConflictZones(
            self.mine[kept], self.first[kept], np.minimum(self.last[kept], their_last), self.places[kept]
        )


@dataclass(frozen=True)
class Meeting:
    mine: ConflictZones
    theirs: ConflictZones
    leads: list[int]
    """For each place, a figure that is positive if the ticks have this vehicle there first."""


def meetings(a: Reservation, others: Sequence[Reservation], *, may_part: bool = True) -> dict[str, Meeting]:
    """With each of the others whose path, as far as it is left, touches its own."""
    found = ((b, _meeting(a, b, band, may_part)) for b, band in zip(others, a.touching(others), strict=True))
    return {b.vehicle: met for b, met in found if met}


def _meeting(a: Reservation, b: Reservation, band: Overlap, may_part: bool) -> Meeting | None:
    if may_part and len(band.mine) and (band.mine[0], band.first[0]) == (a.progress, b.progress):
        i, j = band.pairs()
        kept = ~(_parting(a, b, i, j) | _parting(b, a, j, i))
        band = Overlap.of(i[kept], j[kept], j[kept])
    if not len(band.mine):
        return None
    mine, theirs = band.split_after(b.route.end), band.transposed().split_after(a.route.end)
    grid, leads = np.full((len(a.route.legs) + 1, len(b.route.legs) + 1), NOWHERE), []
    for number, (my_legs, their_legs) in enumerate(_places(a.route, b.route, *mine)):
        grid[my_legs, their_legs] = number
        has_ticks = a.route.legs and b.route.legs
        leads.append(int(np.sign(b.route.ticks[their_legs] - a.route.ticks[my_legs]).sum()) if has_ticks else 0)
    return Meeting(_placed(a.route, b.route, grid, *mine), _placed(b.route, a.route, grid.T, *theirs), leads)


def _places(a: Route, b: Route, mine: Indices, first: Indices, last: Indices) -> Iterator[tuple[Indices, Indices]]:
    """For each, the pairs of a leg of the one and a leg of the other that touch there.

    A pose at a waypoint belongs to two legs, and joins them: whoever goes first in the one has to go first in the
    other, or it would pass through the vehicle that stands there.
    """
    on_route = (mine <= a.end) & (last <= b.end)
    bounds = np.array([*a.legs_at(mine), b.legs_at(first)[0], b.legs_at(last)[1]]).compress(on_route, axis=1)
    changes = np.ones(bounds.shape[1], dtype=bool)
    changes[1:] = (bounds[:, 1:] != bounds[:, :-1]).any(axis=0)
    # A set of pairs is the bits of an integer, with a row of this width for each own leg.
    width, stretches = len(b.legs) + 1, [0]
    for my_first, my_last, their_first, their_last in bounds.compress(changes, axis=1).T.tolist():
        row = (2 << their_last) - (1 << their_first)
        pairs = row << my_first * width | row << my_last * width
        stretches.append(stretches.pop() | pairs if stretches[-1] & pairs else pairs)
    places: list[int] = []
    for pairs in stretches[1:]:
        joined = sum(place for place in places if place & pairs)
        places = [*(place for place in places if not place & pairs), joined | pairs]
    for place in sorted(places, key=lambda place: place & -place):
        bits = np.frombuffer(place.to_bytes(place.bit_length() // 8 + 1, "little"), dtype=np.uint8)
        yield np.divmod(np.unpackbits(bits, bitorder="little").nonzero()[0], width)


def _placed(me: Route, other: Route, grid: Indices, mine: Indices, first: Indices, last: Indices) -> ConflictZones:
    places = grid[me.legs_at(mine)[0], other.legs_at(first)[0]]
    return ConflictZones(mine, first, last, np.where((mine <= me.end) & (last <= other.end), places, NOWHERE))


def _parting(a: Reservation, b: Reservation, i: Indices, j: Indices) -> Flags:
    """For two that already stand within each other's margins: the pairs that only take `a` further away."""
    ahead = a.route.path.poses[a.progress : int(i[j == b.progress].max()) + 1]
    gaps = shapely.distance(a.body.outlines(ahead), b.body.outlines(b.route.path.poses[b.progress][None])[0])
    widening = np.append(np.diff(gaps) > 0, False) & (gaps > 0)
    parting: Flags = (i <= a.progress + int(widening.argmin())) & (j == b.progress)
    return parting
