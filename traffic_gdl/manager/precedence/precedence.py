"""Who goes first in each conflict zone of two vehicles, and what the second then has to wait for."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from traffic_gdl.manager.precedence.conflict_zones import ConflictZones, SharedZones
from traffic_gdl.manager.precedence.reservation import SHORT, Reservation
from traffic_gdl.planning.route import Route
from traffic_gdl.road.body import Indices
from traffic_gdl.road.junctions.waypoints import JunctionWaypoints


class BlockedError(Exception):
    """Neither of two vehicles can let the other go first."""


class Need(NamedTuple):
    """A vehicle drives none of its poses from `first` to `last` before the other has got to `their_pose`."""

    last: int
    first: int
    their_pose: int


@dataclass(frozen=True, eq=False)
class Precedence:
    """Where one vehicle has to let another go first."""

    zones: ConflictZones
    route: Route
    other_route: Route
    """The two ways, whether or not they have been cut."""
    junctions: JunctionWaypoints
    second: frozenset[int] = frozenset()
    """The zones which the other has to pass before this one gets there."""
    keeps_clear: bool = True
    """Whether this one waits for the other outside a junction, rather than inside."""
    inches: bool = False
    """Whether this one takes each pose as it comes free, rather than a leg at a time. A full ring has to."""
    ordered: bool = True
    """If not, the two block each other, and neither yields until one of them has a new plan."""

    @cached_property
    def yields(self) -> NDArray[np.bool_]:
        """For each row of the zones, whether this vehicle goes second there."""
        yields = np.zeros(len(self.zones.numbers), dtype=bool)
        for zone in self.second:
            yields |= self.zones.numbers == zone
        return yields

    @cached_property
    def awaited(self) -> tuple[Indices, Indices]:
        """The own poses that yield, and the other's last pose in the way of each."""
        return self.zones.mine[self.yields], self.zones.last[self.yields]

    @cached_property
    def legs(self) -> dict[int, int]:
        """Maps an own leg to the last of the other's legs that comes before it."""
        if not self.second or self.inches:
            return {}
        (mine, theirs), latest = self.awaited, np.full(len(self.route.legs) + 1, -1)
        for my_legs in self.route.legs_at(mine):
            np.maximum.at(latest, my_legs, self.other_route.legs_at(theirs)[1])
        return {leg: last for leg, last in enumerate(latest.tolist()) if last >= 0}

    @cached_property
    def entries(self) -> dict[int, int]:
        """Maps an own leg that enters a junction to the other's last pose that is in the way of leaving it."""
        mine, theirs = self.awaited
        waits_outside = self.keeps_clear and self.junctions.are_kept_clear
        crossings = self.route.crossings(self.junctions) if waits_outside and self.second else ()
        inside = ((entry, theirs[(mine > self.route.begin(entry)) & (mine <= clear)]) for entry, clear in crossings)
        return {entry: int(poses.max()) for entry, poses in inside if len(poses)}

    @cached_property
    def needs(self) -> list[Need]:
        """All that this vehicle has to wait for, in order. That is by `legs` and `entries`, unless it inches."""
        other = self.other_route
        if self.inches:
            mine, theirs = self.awaited
            passed = np.minimum(theirs + 1 + SHORT, other.end)
            return [Need(pose, pose, awaited) for pose, awaited in zip(mine.tolist(), passed.tolist(), strict=True)]
        entries = ((leg, other.legs_begun(pose + 1) - 1) for leg, pose in self.entries.items())
        return sorted(
            Need(self.route.begin(leg + 1), self.route.begin(leg) + 1, other.begin(min(last + 1, len(other.legs))))
            for leg, last in (*self.legs.items(), *entries)
            if leg < len(self.route.legs)
        )

    @cached_property
    def span(self) -> tuple[int, int, int]:
        """The first and last own pose that the precedence bears on, and the other's last."""
        mine, begins = self.zones.mine, [need.first - 1 for need in self.needs[:1]]
        if not len(mine):
            return 0, -1, -1
        return min([int(mine[0]), *begins]) if self.ordered else 0, int(mine[-1]), int(self.zones.last.max())

    def first_awaiting(self, their_pose: int, after: int = -1) -> int | None:
        """The first own pose beyond `after` that has to wait, for as long as the other has not passed `their_pose`."""
        poses, highest = self._yielding
        index = bisect_left(highest, their_pose)
        if index == len(poses):
            return None
        if poses[index] > after:
            return poses[index]
        mine, theirs = self.awaited
        waiting = mine[(mine > after) & (theirs >= their_pose)]
        return int(waiting[0]) if len(waiting) else None

    def last_free(self, their_poses: Indices) -> Indices:
        """For each of the other's poses, the own pose up to which nothing has to wait once the other is there."""
        mine, theirs = self._free_up_to
        return mine[theirs.searchsorted(their_poses)]

    def last_awaited(self, pose: int) -> int:
        """The other's last pose that is in the way of getting to this one, or -1."""
        poses, highest = self._yielding
        return highest[index - 1] if (index := bisect_right(poses, pose)) else -1

    def runs_into(self, me: Reservation, other: Reservation) -> bool:
        """Whether the rest of the vehicle's route conflicts with what the other holds or backs into."""
        zones = self.zones
        is_ahead = (zones.mine > me.granted) & (zones.mine <= me.route.end)
        their_last = other.route.path.last if other.backs else other.granted
        return bool((is_ahead & (zones.first <= their_last) & (zones.last >= other.progress)).any())

    def first_held(self, progress: int, their_progress: int) -> int | None:
        """The first own pose to come that has to wait, once each of the two has got so far."""
        start = max(bisect_left(self.needs, (progress + 1,)), bisect_right(self._needed, their_progress))
        unmet = (need for need in islice(self.needs, start, None) if need.their_pose > their_progress)
        return max(need.first, progress + 1) if (need := next(unmet, None)) else None

    def reversed_in(self, zones: frozenset[int]) -> "Precedence":
        return replace(self, second=self.second ^ zones)

    def waiting_inside(self) -> "Precedence":
        return replace(self, keeps_clear=False)

    def inching(self) -> "Precedence":
        return replace(self, keeps_clear=False, inches=True)

    @cached_property
    def _needed(self) -> list[int]:
        """For each of the needs, the furthest of the other's poses among those up to it."""
        return list(accumulate((need.their_pose for need in self.needs), max))

    @cached_property
    def _free_up_to(self) -> tuple[Indices, Indices]:
        mine, theirs = self.awaited
        return np.append(mine - 1, self.route.path.last), np.maximum.accumulate(theirs)

    @cached_property
    def _yielding(self) -> tuple[Sequence[int], Sequence[int]]:
        mine, theirs = self.awaited
        return _plain(mine), _plain(np.maximum.accumulate(theirs))


Precedences = Mapping[str, Mapping[str, Precedence]]
"""Maps each vehicle to its precedence with every other vehicle that it shares a conflict zone with."""
BothWays = tuple[Precedence, Precedence]
"""The precedence of two vehicles, as each of them sees it."""


def ordered(
    a: Reservation, b: Reservation, shared: SharedZones, junctions: JunctionWaypoints, first: str = ""
) -> BothWays:
    """Decides who goes first in each zone. Raises BlockedError if both would have to.

    Where either could, it is the one named `first`, or else the ticks decide, with ties going to `b`.
    """
    a_must, b_must = forced_zones(a, b, shared)
    either = shared.mine.spans.keys() - a_must - b_must
    a_leads = a_must | {zone for zone in either if (first == a.vehicle if first else shared.leads[zone] > 0)}
    return (
        Precedence(shared.mine, a.way, b.way, junctions, frozenset(shared.mine.spans.keys() - a_leads)),
        Precedence(shared.theirs, b.way, a.way, junctions, a_leads),
    )


def forced_zones(a: Reservation, b: Reservation, shared: SharedZones) -> tuple[frozenset[int], frozenset[int]]:
    """The zones in which `a` has to go first, and those in which `b` has to. Raises BlockedError if both have to.

    A vehicle that holds part of a zone goes first, and one whose plan does not take it through the zone goes last.
    If both hold part of it since one follows closely, the one ahead goes first.
    """
    if a.backs or b.backs:
        raise BlockedError(b.vehicle)
    a_must, b_must = set(), set()
    for zone, (a_begins, a_ends) in shared.mine.spans.items():
        b_begins, b_ends = shared.theirs.spans[zone]
        a_holds, b_holds = a_begins <= a.granted, b_begins <= b.granted
        if a_holds and b_holds:
            a_holds, b_holds = not a.is_behind(a_begins, b, b_begins), not b.is_behind(b_begins, a, a_begins)
        if a_holds or (not b.route.exits and b_ends >= b.route.end):
            a_must.add(zone)
        if b_holds or (not a.route.exits and a_ends >= a.route.end):
            b_must.add(zone)
    if a_must & b_must:
        raise BlockedError(b.vehicle)
    return frozenset(a_must), frozenset(b_must)


def forced_only(
    a: Reservation, b: Reservation, shared: SharedZones, junctions: JunctionWaypoints, *, inches: bool
) -> BothWays:
    """Leaves undecided each zone in which either could go first, and lets both wait inside a junction."""
    a_must, b_must = forced_zones(a, b, shared)
    return (
        Precedence(shared.mine, a.way, b.way, junctions, b_must, keeps_clear=False, inches=inches),
        Precedence(shared.theirs, b.way, a.way, junctions, a_must, keeps_clear=False, inches=inches),
    )


def unordered(a: Reservation, b: Reservation, shared: SharedZones, junctions: JunctionWaypoints) -> BothWays:
    """For two vehicles that block each other."""
    return (
        Precedence(shared.mine, a.way, b.way, junctions, ordered=False),
        Precedence(shared.theirs, b.way, a.way, junctions, ordered=False),
    )


def _plain(numbers: Indices) -> Sequence[int]:
    """The numbers in a form that is quicker to use one at a time than numpy's, and smaller than a list."""
    return array("i", numbers.astype(np.intc).tobytes())
