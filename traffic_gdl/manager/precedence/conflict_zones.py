"""Divides the poses at which two paths conflict into zones. In each zone, one of the two vehicles has to go first."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from traffic_gdl.manager.precedence.reservation import Reservation
from traffic_gdl.planning.route import Route
from traffic_gdl.road.body import Indices
from traffic_gdl.road.overlap import Overlap

NO_ZONE = -1


@dataclass(frozen=True, eq=False)
class ConflictZones:
    """The zones that one vehicle shares with another.

    It has rows, sorted by its own pose: at the pose `mine` it conflicts with the other's from `first` to `last`.
    """

    mine: Indices
    first: Indices
    last: Indices
    numbers: Indices
    """The zone of each row. Rows are in the same zone if the two cannot change their order between them. Those beyond
    a route's end are in NO_ZONE."""

    @cached_property
    def spans(self) -> dict[int, tuple[int, int]]:
        """The first and last own pose of each zone."""
        rows = (self.mine[self.numbers == zone] for zone in range(self.numbers.max(initial=NO_ZONE) + 1))
        return {zone: (int(poses[0]), int(poses[-1])) for zone, poses in enumerate(rows) if len(poses)}


@dataclass(frozen=True)
class SharedZones:
    """The conflict zones of two vehicles, as each of them sees them."""

    mine: ConflictZones
    theirs: ConflictZones
    leads: list[int]
    """For each zone, a figure that is positive if the ticks have the first vehicle there first."""


def shared_zones(a: Reservation, others: Sequence[Reservation]) -> dict[str, SharedZones]:
    """Maps each of the others whose way conflicts with the vehicle's to their zones."""
    a.survey(others)
    found = {}
    for b in others:
        if (mine := a.space.overlap_with(b.space)) and (theirs := b.space.overlap_with(a.space)):
            found[b.vehicle] = _shared(a.way, b.way, mine, theirs)
    return found


def _shared(a: Route, b: Route, mine: Overlap, theirs: Overlap) -> SharedZones:
    mine, theirs = mine.split_after(b.end), theirs.split_after(a.end)
    grid, leads = np.full((len(a.legs) + 1, len(b.legs) + 1), NO_ZONE), []
    for number, (my_legs, their_legs) in enumerate(_legs_by_zone(a, b, *mine)):
        grid[my_legs, their_legs] = number
        has_ticks = a.legs and b.legs
        leads.append(int(np.sign(b.ticks[their_legs] - a.ticks[my_legs]).sum()) if has_ticks else 0)
    return SharedZones(_numbered(a, b, grid, *mine), _numbered(b, a, grid.T, *theirs), leads)


def _legs_by_zone(
    a: Route, b: Route, mine: Indices, first: Indices, last: Indices
) -> Iterator[tuple[Indices, Indices]]:
    """For each zone, the pairs of a leg of the one route and a leg of the other that conflict there.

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
    zones: list[int] = []
    for pairs in stretches[1:]:
        joined = sum(zone for zone in zones if zone & pairs)
        zones = [*(zone for zone in zones if not zone & pairs), joined | pairs]
    for zone in sorted(zones, key=lambda zone: zone & -zone):
        bits = np.frombuffer(zone.to_bytes(zone.bit_length() // 8 + 1, "little"), dtype=np.uint8)
        yield np.divmod(np.unpackbits(bits, bitorder="little").nonzero()[0], width)


def _numbered(me: Route, other: Route, grid: Indices, mine: Indices, first: Indices, last: Indices) -> ConflictZones:
    numbers = grid[me.legs_at(mine)[0], other.legs_at(first)[0]]
    return ConflictZones(mine, first, last, np.where((mine <= me.end) & (last <= other.end), numbers, NO_ZONE))
