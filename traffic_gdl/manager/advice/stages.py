"""A route as a row of stages, one for each junction, and how closely two vehicles can follow each other through them.

All of it is for vehicles that are paced: each comes to its junction at the speed of a turn, and speeds up from there.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from traffic_gdl.manager.advice.pacing import latency_behind, turn_speed
from traffic_gdl.manager.precedence.conflict_zones import ConflictZones
from traffic_gdl.manager.precedence.reservation import Reservation
from traffic_gdl.planning.route import Route
from traffic_gdl.road.body import REACTION, Floats, Indices, Limits
from traffic_gdl.road.junctions.waypoints import JunctionWaypoints
from traffic_gdl.road.speeds import passing_times, reachable

Headways = dict[tuple[int, int], float]
"""For a stage of the first vehicle and one of the second, the seconds from the one's middle to the other's."""


@dataclass(frozen=True, eq=False)
class Stages:
    route: Route
    limits: Limits
    gates: Indices
    """For each, the last pose before the junction."""
    clears: Indices
    passes: Floats
    """For each stage and pose, the time at which it is there. It is at the stage's middle at 0."""
    needs: Floats
    """The same for when it needs the authority for that pose."""

    @classmethod
    def of(cls, reservation: Reservation, junctions: JunctionWaypoints) -> "Stages":
        route, limits = reservation.route, reservation.announcement.limits
        bounds = [(route.begin(entry), clear) for entry, clear in route.crossings(junctions)] or [(route.end,) * 2]
        free, along = route.path.speeds(limits), np.arange(route.path.last + 1) * route.path.step
        passes, needs = [], []
        for gate, clear in bounds:
            turn = min(max(turn_speed(float(free.max()), limits), free.min() / 2), float(free[gate : clear + 1].min()))
            onwards = along - (along[gate] + reservation.body.length / 2 - limits.stopping_distance(turn, REACTION))
            paced = np.sqrt(turn**2 + 2 * limits.acceleration * np.abs(onwards))
            speeds = reachable(np.minimum(free, paced), route.path.step, limits.acceleration)
            times = passing_times(speeds, route.path.step)
            times -= times[(gate + clear) // 2]
            reaches = np.maximum.accumulate(along + limits.stopping_distance(speeds, REACTION))
            passes.append(times)
            needs.append(np.interp(along, reaches, times))
        gates, clears = np.array(bounds).T
        return cls(route, limits, gates, clears, np.array(passes), np.array(needs))

    @cached_property
    def middles(self) -> Indices:
        return (self.gates + self.clears) // 2

    @cached_property
    def nearest(self) -> Indices:
        """The stage that each pose belongs to."""
        return np.searchsorted((self.clears[:-1] + self.gates[1:]) // 2, np.arange(self.route.path.last + 1))

    @cached_property
    def inside(self) -> Indices:
        """For each pose, 1 if it is in a junction."""
        poses = np.arange(self.route.path.last + 1)
        return ((poses > self.gates[self.nearest]) & (poses <= self.clears[self.nearest])).astype(np.intp)

    def soonest(self, progress: int, speed: float) -> list[float]:
        """In how many seconds it could be at each middle. For one that it has passed, the figure is negative."""
        step, last = self.route.path.step, max(int(self.middles[-1]), progress)
        allowed = np.append(speed, self.route.path.speeds(self.limits)[progress + 1 : last + 1])
        times = passing_times(reachable(allowed, step, self.limits.acceleration), step)
        return [
            float(times[middle - progress] if middle >= progress else -passes[progress])
            for middle, passes in zip(self.middles.tolist(), self.passes, strict=True)
        ]

    def between(self, stage: int) -> float:
        """The least time from the middle of this stage to that of the next."""
        start = int(self.middles[stage])
        return float(self.passes[stage, self.middles[stage + 1]] - self.passes[stage, start])


def headways(first: Stages, second: Stages, zones: ConflictZones, *, is_close: bool) -> dict[int, Headways]:
    """The headways in each conflict zone, if the two go in that order. `zones` is as the second sees them."""
    beyond = np.minimum(zones.last + 1, first.route.path.last)
    one, other = first.nearest[zones.last], second.nearest[zones.mine]
    gaps = first.passes[one, beyond] + latency_behind(first.limits, is_close=is_close) - second.needs[other, zones.mine]
    # Between junctions each keeps its distance by itself, and holds up nobody else for that.
    counts = (first.inside[zones.last] | second.inside[zones.mine]).astype(bool)
    found: dict[int, Headways] = defaultdict(dict)
    for zone in zones.spans:
        (rows,) = np.nonzero((zones.numbers == zone) & counts)
        pairs = one[rows] * len(second.gates) + other[rows]
        for pair in set(pairs.tolist()):
            found[zone][divmod(pair, len(second.gates))] = float(gaps[rows[pairs == pair]].max())
    return found
