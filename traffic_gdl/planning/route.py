"""A plan as a path on the ground."""

from bisect import bisect_left
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, zip_longest

import numpy as np

from traffic_gdl.errors import InputError
from traffic_gdl.protocol.plan import Move, Plan
from traffic_gdl.road import path as paths
from traffic_gdl.road.body import Body, Indices
from traffic_gdl.road.graph import Arc, Road, still_to_pass
from traffic_gdl.road.junctions.waypoints import JunctionWaypoints
from traffic_gdl.road.matching import Corridor
from traffic_gdl.road.memo import kept_with_first

_RUN_OUT = 3.0  # s at the speed limit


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
    via: tuple[str, ...] = ()
    """What the trip has yet to pass after `start`."""
    corridor: Corridor | None = None
    """The path of a vehicle that keeps its own controller. Its plans have to follow that."""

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

    @property
    def is_parked(self) -> bool:
        """Whether it is that of a vehicle with its own controller and no path to drive. It needs no plan."""
        return bool(self.path.allowance) and self.corridor is None

    def via_after(self, legs: int) -> tuple[str, ...]:
        """What the trip has yet to pass after so many legs."""
        return still_to_pass(self.via, (leg.arc[1] for leg in self.legs[:legs])) if self.via else ()

    @property
    def via_left(self) -> tuple[str, ...]:
        return self.via_after(len(self.legs))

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

    def crossings(self, junctions: JunctionWaypoints) -> list[tuple[int, int]]:
        """For each time it crosses a junction: the leg that enters, and the pose at which it is clear again."""
        return _crossings(self, junctions)

    def continued(self, road: Road, body: Body, plan: Plan, ready: int, stops: Collection[int] = ()) -> "Route":
        """`ready` is the first tick in which the plan could have moved. The moves at `stops` follow a standstill."""
        lead_in = (Move(ready - 1, self.start),) if self.behind and not self.legs else ()
        moves = lead_in + plan.moves
        if not moves:
            return replace(self, path=self.corridor.path if self.corridor else self.path, exits=True)
        before = self.legs[-1].arc if self.legs else (self.behind or self.start,)
        waypoints = [*before, *(move.waypoint for move in moves)]
        if self.corridor:
            if (*self.waypoints, *waypoints[len(before) :]) != self.corridor.waypoints:
                raise InputError(f"the plan for {plan.vehicle} does not follow its own path")
            path, ends = self.corridor.path, list(self.corridor.ends)
        else:
            run_out = _RUN_OUT * road.limit((waypoints[-2], waypoints[-1])) if waypoints[-1] in road.exits else 0.0
            path, ends = paths.extend(self.path.up_to(self.end), road, body, waypoints, run_out=run_out)
        due = [ready, *(move.tick + 1 for move in moves)]
        arcs = list(pairwise(waypoints))[-len(moves) :]
        legs = (
            Leg(move.tick, arc, end, after_wait=move.tick > tick, after_stop=move.tick in stops)
            for move, arc, end, tick in zip(moves, arcs, ends[-len(moves) :], due, strict=False)
        )
        return replace(self, path=path, legs=(*self.legs, *legs), exits=True)

    def timed_as(self, other: "Route") -> "Route":
        """The same path, with the ticks and the stops of another route through the same waypoints."""
        legs = (replace(theirs, end=mine.end) for mine, theirs in zip(self.legs, other.legs, strict=True))
        return replace(self, legs=tuple(legs))

    def cut(self, legs: int, granted: int) -> "Route":
        return replace(self, path=self.path.up_to(max(self.begin(legs), granted)), legs=self.legs[:legs], exits=False)

    def plan(self, vehicle: str) -> Plan:
        """Its moves, without the exit."""
        return Plan(vehicle, tuple(Move(leg.tick, leg.arc[1]) for leg in self.legs))


@kept_with_first
def _crossings(route: Route, junctions: JunctionWaypoints) -> list[tuple[int, int]]:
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
