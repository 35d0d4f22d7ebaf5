"""Who goes first at each place where the paths of two vehicles touch, and what one then has to wait for."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, islice

import numpy as np

from traffic_gdl.manager.precedence.conflict_zones import ConflictZones, Flags, Meeting
from traffic_gdl.manager.precedence.reservation import Reservation
from traffic_gdl.planning.route import Route
from traffic_gdl.road.body import Indices
from traffic_gdl.road.junctions.waypoints import JunctionWaypoints


class BlockedError(Exception):
    """Neither of two vehicles can let the other go first."""


@dataclass(frozen=True, eq=False)
class Precedence:
    """As one of the two sees it."""

    touch: ConflictZones
    route: Route
    other_route: Route
    junctions: JunctionWaypoints
    second: frozenset[int] = frozenset()
    """The places which the other has to pass before this one gets there."""
    keeps_clear: bool = True
    """Whether this one waits for the other outside a junction, rather than inside."""
    ordered: bool = True
    """If not, the two block each other, and neither yields until one of them has a new plan."""

    @cached_property
    def yields(self) -> Flags:
        """For each row of the touch."""
        yields = np.zeros(len(self.touch.places), dtype=bool)
        for place in self.second:
            yields |= self.touch.places == place
        return yields

    @cached_property
    def awaited(self) -> tuple[Indices, Indices]:
        """The own poses that yield, and the other's last pose in the way of each."""
        return self.touch.mine[self.yields], self.touch.last[self.yields]

    @cached_property
    def legs(self) -> dict[int, int]:
        """For a leg, the last of the other's legs that comes before it."""
        if not self.second:
            return {}
        (mine, theirs), latest = self.awaited, np.full(len(self.route.legs) + 1, -1)
        for my_legs in self.route.legs_at(mine):
            np.maximum.at(latest, my_legs, self.other_route.legs_at(theirs)[1])
        return {leg: last for leg, last in enumerate(latest.tolist()) if last >= 0}

    @cached_property
    def entries(self) -> dict[int, int]:
        """For a leg that enters a junction, the last pose of the other's that is in the way of leaving it."""
        mine, theirs = self.awaited
        crossings = self.route.crossings(self.junctions) if self.keeps_clear and self.second else ()
        inside = ((entry, theirs[(mine > self.route.begin(entry)) & (mine <= clear)]) for entry, clear in crossings)
        return {entry: int(poses.max()) for entry, poses in inside if len(poses)}

    @cached_property
    def needs(self) -> list[tuple[int, int]]:
        """Own legs in order, each with a leg of the other's that has to be done before it, for either reason."""
        other = self.other_route
        entries = ((leg, other.legs_begun(pose + 1) - 1) for leg, pose in self.entries.items())
        return sorted((leg, min(last, len(other.legs) - 1)) for leg, last in (*self.legs.items(), *entries))

    @cached_property
    def span(self) -> tuple[int, int, int]:
        """The first and last own pose that the contact bears on, and the other's last."""
        mine, begins = self.touch.mine, [self.route.begin(leg) for leg, _ in self.needs[:1]]
        if not len(mine):
            return 0, -1, -1
        return min([int(mine[0]), *begins]) if self.ordered else 0, int(mine[-1]), int(self.touch.last.max())

    def first_barred(self, after: int, up_to: int, other: Reservation) -> int | None:
        """The first such pose that touches what the other holds, or has still to pass first."""
        poses, lowest = self._leading
        index = bisect_right(poses, after)
        awaiting = self.first_awaiting(other.progress)
        if index == len(poses) or lowest[index] > other.granted:
            if awaiting is None or awaiting > up_to:
                return None
            if awaiting > after:
                return awaiting
        touch = self.touch
        rows = slice(*touch.mine.searchsorted((after + 1, up_to + 1)))
        barred = (touch.last[rows] >= other.progress) & (self.yields[rows] | (touch.first[rows] <= other.granted))
        return int(touch.mine[rows][barred.argmax()]) if barred.any() else None

    def first_awaiting(self, their_pose: int) -> int | None:
        """The first own pose that has to wait for as long as the other has not passed this one."""
        poses, highest = self._yielding
        index = bisect_left(highest, their_pose)
        return poses[index] if index < len(poses) else None

    def first_held(self, done: int, their_done: int) -> int | None:
        """The first leg to come that has to wait, once each of the two has driven so many."""
        start = max(bisect_left(self.needs, (done,)), bisect_left(self._needed, their_done))
        return next((leg for leg, last in islice(self.needs, start, None) if last >= their_done), None)

    def reversed_at(self, places: frozenset[int]) -> "Precedence":
        return replace(self, second=self.second ^ places)

    @cached_property
    def _needed(self) -> list[int]:
        """The last of the other's legs among the needs, up to each of them."""
        return list(accumulate((last for _, last in self.needs), max))

    @cached_property
    def _yielding(self) -> tuple[Sequence[int], Sequence[int]]:
        mine, theirs = self.awaited
        return _plain(mine), _plain(np.maximum.accumulate(theirs))

    @cached_property
    def _leading(self) -> tuple[Sequence[int], Sequence[int]]:
        """The own poses that do not yield, and the other's first pose that any touches from there on."""
        leads = ~self.yields
        return _plain(self.touch.mine[leads]), _plain(np.minimum.accumulate(self.touch.first[leads][::-1])[::-1])


Precedences = dict[str, dict[str, Precedence]]
"""For each vehicle, those with others, as it sees them."""


def contacts(
    a: Reservation, b: Reservation, met: Meeting, junctions: JunctionWaypoints, first: str = ""
) -> tuple[Precedence, Precedence]:
    """The contact as each of the two sees it.

    At each place, a vehicle that holds part of it goes first, and one whose plan ends there goes last.
    Otherwise it is the one named `first`, or else the ticks decide, with ties going to `b`.
    """
    a_leads = set()
    for place, (a_begins, a_ends) in met.mine.spans.items():
        b_begins, b_ends = met.theirs.spans[place]
        a_must = a_begins <= a.granted or (not b.route.exits and b_ends == b.route.end)
        b_must = b_begins <= b.granted or (not a.route.exits and a_ends == a.route.end)
        if a_must and b_must:
            raise BlockedError(b.vehicle)
        if a_must or (not b_must and (first == a.vehicle if first else met.leads[place] > 0)):
            a_leads.add(place)
    return (
        Precedence(met.mine, a.route, b.route, junctions, frozenset(met.mine.spans.keys() - a_leads)),
        Precedence(met.theirs, b.route, a.route, junctions, frozenset(a_leads)),
    )


def unordered(
    a: Reservation, b: Reservation, met: Meeting, junctions: JunctionWaypoints
) -> tuple[Precedence, Precedence]:
    """The contact of two that block each other. It only keeps each out of what the other holds."""
    return (
        Precedence(met.mine, a.route, b.route, junctions, ordered=False),
        Precedence(met.theirs, b.route, a.route, junctions, ordered=False),
    )


def _plain(numbers: Indices) -> Sequence[int]:
    """Quicker to use one at a time than numpy's, and smaller than a list."""
    return array("i", numbers.astype(np.intc).tobytes())
