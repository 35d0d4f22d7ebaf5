"""A vehicle's accepted plan as a path on the ground, and how much of that path it holds."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, zip_longest

import numpy as np

from traffic_gdl.messages import Announcement
from traffic_gdl.planning.plan import Move, Plan
from traffic_gdl.road import path as paths
from traffic_gdl.road.bands import Band
from traffic_gdl.road.body import Body, Indices, Limits
from traffic_gdl.road.graph import Arc, Road
from traffic_gdl.road.junction import Junctions
from traffic_gdl.road.memo import kept_with_first
from traffic_gdl.road.space import reserved_poses
from traffic_gdl.road.sweep import Sweep

_RUN_OUT = 3.0  # s at the speed limit
_SHORT = 3  # poses


@dataclass(frozen=True)
class Leg:
    """One move of a plan. It takes the path from where the leg before it ends to the pose `end`."""

    tick: int
    arc: Arc
    end: int
    after_wait: bool = False
    """Whether the plan has the vehicle wait before this move."""
    after_stop: bool = False
    """Whether a rule demands that wait, so that even a late vehicle has to come to a standstill for it."""


@dataclass(frozen=True, eq=False)
class Route:
    path: paths.Path
    start: str
    behind: str | None = None
    """A vehicle that began between two waypoints counts as being at the next, and this is the one before."""
    legs: tuple[Leg, ...] = ()
    exits: bool = False
    """If not, the vehicle stands at the end of the last leg until it has a new plan."""

    @cached_property
    def ends(self) -> list[int]:
        return [leg.end for leg in self.legs]

    @cached_property
    def ticks(self) -> Indices:
        return np.array([leg.tick for leg in self.legs])

    @cached_property
    def end(self) -> int:
        """Where the last leg ends. A path that leaves the map runs on, so that no one brakes for its edge."""
        return self.begin(len(self.legs))

    @property
    def waypoint(self) -> str:
        return self.legs[-1].arc[1] if self.legs else self.start

    @property
    def waypoints(self) -> tuple[str, ...]:
        return (self.behind or self.start, *(leg.arc[1] for leg in self.legs))

    def begin(self, leg: int) -> int:
        return self.legs[leg - 1].end if leg else 0

    def legs_begun(self, index: int) -> int:
        """How many legs a vehicle has begun when it gets to this pose."""
        return min(bisect_left(self.ends, index) + 1, len(self.legs)) if index else 0

    def legs_at(self, indices: Indices) -> tuple[Indices, Indices]:
        """For each pose, the leg that arrives there and the leg that leaves from there."""
        arriving, leaving = self._legs_by_pose
        return arriving[indices], leaving[indices]

    @cached_property
    def _legs_by_pose(self) -> tuple[Indices, Indices]:
        indices = np.arange(len(self.path.poses))
        arriving = np.searchsorted(self.ends, indices)
        leaving = np.minimum(np.searchsorted(self.ends, indices, side="right"), len(self.legs) - 1)
        return arriving, np.maximum(arriving, leaving)

    @cached_property
    def arcs(self) -> frozenset[Arc]:
        return frozenset(leg.arc for leg in self.legs)

    def crossings(self, junctions: Junctions) -> list[tuple[int, int]]:
        """For each time it crosses a junction: the leg that enters, and the pose at which it is clear again."""
        return _crossings(self, junctions)

    def continued(self, road: Road, body: Body, plan: Plan, ready: int, stops: Collection[int] = ()) -> "Route":
        """`ready` is the first tick in which the plan could have moved. The moves at `stops` follow a standstill."""
        lead_in = (Move(ready - 1, self.start),) if self.behind and not self.legs else ()
        moves = lead_in + plan.moves
        if not moves:
            return replace(self, exits=True)
        before = self.legs[-1].arc if self.legs else (self.behind or self.start,)
        waypoints = [*before, *(move.waypoint for move in moves)]
        run_out = _RUN_OUT * road.limit((waypoints[-2], waypoints[-1])) if waypoints[-1] in road.exits else 0.0
        path, ends = paths.extend(self.path.up_to(self.end), road, body, waypoints, run_out=run_out)
        due = [ready, *(move.tick + 1 for move in moves)]
        arcs = list(pairwise(waypoints))[-len(moves) :]
        legs = (
            Leg(move.tick, arc, end, after_wait=move.tick > tick, after_stop=move.tick in stops)
            for move, arc, end, tick in zip(moves, arcs, ends[-len(moves) :], due, strict=False)
        )
        return replace(self, path=path, legs=(*self.legs, *legs), exits=True)

    def cut(self, legs: int, granted: int) -> "Route":
        return replace(self, path=self.path.up_to(max(self.begin(legs), granted)), legs=self.legs[:legs], exits=False)

    def plan(self, vehicle: str) -> Plan:
        """Its moves, without the exit."""
        return Plan(vehicle, tuple(Move(leg.tick, leg.arc[1]) for leg in self.legs))


@dataclass(eq=False)
class Booking:
    """The vehicle holds the poses of its path from `progress` to `granted`, and may be at any of them."""

    announcement: Announcement
    route: Route
    progress: int = 0
    granted: int = 0
    standing: bool = True
    prospect: int = 0
    """How far it will get with no need to wait, if those ahead of it keep moving. It holds none of that."""

    @property
    def vehicle(self) -> str:
        return self.announcement.vehicle

    @property
    def body(self) -> Body:
        return self.announcement.body

    @property
    def legs_done(self) -> int:
        return bisect_right(self.route.ends, self.progress)

    @property
    def makes_way_to(self) -> int:
        """The pose up to which others may count on it to get out of their way."""
        return self.progress if self.standing else max(self.granted, self.prospect)

    def stands_at(self, pose: int) -> bool:
        """As near to it as a driver gets to the end of its authority."""
        return self.standing and self.progress >= pose - _SHORT

    def touching(self, others: Sequence["Booking"]) -> list[Band]:
        """For each, the pairs of indices, along what is left of the two paths, at which the reserved spaces overlap."""
        mine, *theirs = (_space(each.route.path, each.body, each.announcement.limits) for each in (self, *others))
        bands = zip(mine.bands(theirs), others, strict=True)
        return [band.from_on(self.progress, other.progress) for band, other in bands]


@kept_with_first
def _space(path: paths.Path, body: Body, limits: Limits) -> Sweep:
    return Sweep(body.padded(), *reserved_poses(path, body, limits))


@kept_with_first
def _crossings(route: Route, junctions: Junctions) -> list[tuple[int, int]]:
    found, entry, changes = list[tuple[int, int]](), None, junctions.lane_changes
    for number, (leg, following) in enumerate(zip_longest(route.legs, route.legs[1:])):
        if not (following and leg.arc[1] in junctions.waypoints):
            found += [(entry, leg.end)] if entry is not None else []
            entry = None
        elif entry is None:
            entry = number
        elif leg.arc in changes and following.arc not in changes:
            # Where a lane change leads straight into a junction, the last place to wait is within that change.
            found.append((entry, route.begin(number)))
            entry = number
    return found
