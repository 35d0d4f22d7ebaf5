"""One junction: the lanes that lead in, the ways through, how each way turns, and from which side each lane comes."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

from traffic_gdl.road.body import Pose
from traffic_gdl.road.graph import Arc, Road

LEFT, STRAIGHT, RIGHT, ONCOMING = "left", "straight", "right", "oncoming"
TURNS = (LEFT, STRAIGHT, RIGHT)
MIRRORED = {LEFT: RIGHT, ONCOMING: ONCOMING, RIGHT: LEFT}
"""If one vehicle comes from this side of another, the side from which that other comes."""

_ALIKE = math.radians(15)  # Lanes whose headings differ by less belong to one arm.
_AHEAD = math.pi / 4 * (1 - 1e-12)  # A change of heading by less may be straight on. Exactly 45° is a turn.

Place = tuple[int, float]
"""The number of a waypoint in a way, and the metres beyond it."""


@dataclass(frozen=True)
class Way:
    """One of the shortest ways from a lane that leads into a junction to one that leads out."""

    waypoints: tuple[str, ...]
    """The way's waypoints, with the whole of the lane that leads in and of the one that leads out."""
    approach: Place
    """Where the junction before ends, or the map begins."""
    start: Place
    end: Place
    entry: Pose
    """The pose at the way's start, which is the same for all ways from one lane."""
    exit: Pose
    last_exit: Pose | None
    """The `exit` of the junction before, if the lane that leads in comes from one."""

    @property
    def arcs(self) -> list[Arc]:
        """The arcs from the way's start to its end."""
        return list(pairwise(self.waypoints[self.start[0] : self.end[0] + 2]))


class Junction:
    def __init__(self, road: Road, arcs: frozenset[Arc], ways: Collection[Way]) -> None:
        self.road = road
        self.arcs = arcs
        """The arcs that lie in the junction, wholly or in part."""
        self.lanes = sorted({way.entry for way in ways}, key=_compass)
        """The pose at which each lane leads in, by where it comes from: clockwise, from the north."""
        self.ways = sorted(ways, key=lambda way: (self.lanes.index(way.entry), way.waypoints))
        self.turns = [self._turn(way) for way in self.ways]
        """How each way turns, as one of `TURNS`."""
        ends = {pose for way in self.ways for pose in (way.entry, way.exit)}
        self.centre = (
            math.fsum(pose.x for pose in ends) / len(ends),
            math.fsum(pose.y for pose in ends) / len(ends),
        )
        self.side = cache(self._side)

    def _side(self, lane: int, other: int) -> str:
        """The side from which the other lane comes, as seen from the first. Both are indices into `lanes`."""
        if other < lane:
            return MIRRORED[self._side(other, lane)]
        a, b = self.lanes[lane], self.lanes[other]
        angle = math.remainder(b.yaw - a.yaw, math.tau)
        if abs(angle) < _ALIKE:
            return LEFT if (b.y - a.y) * math.cos(a.yaw) > (b.x - a.x) * math.sin(a.yaw) else RIGHT
        headings = [each.yaw + math.pi for each in self.lanes]
        if _is_ahead(a.yaw, b.yaw + math.pi, headings) and _is_ahead(b.yaw, a.yaw + math.pi, headings):
            return ONCOMING
        return RIGHT if angle > 0 else LEFT

    def _turn(self, way: Way) -> str:
        if _is_ahead(way.entry.yaw, way.exit.yaw, [each.exit.yaw for each in self.ways if each.entry == way.entry]):
            return STRAIGHT
        angle = math.remainder(way.exit.yaw - way.entry.yaw, math.tau)
        if abs(angle) > math.pi - _ALIKE:
            return MIRRORED[self.road.drives_on]
        return LEFT if angle > 0 else RIGHT


def _compass(entry: Pose) -> tuple[float, float, float]:
    # From the north-west, so that a lane from the north stays first when it is a little askew.
    return round((-math.pi / 4 - entry.yaw) % math.tau, 6), entry.x, entry.y


def _is_ahead(heading: float, onward: float, alternatives: Sequence[float]) -> bool:
    """Whether the onward heading is within 45° of straight on, and no alternative is much straighter."""
    least = min(abs(math.remainder(each - heading, math.tau)) for each in alternatives)
    change = abs(math.remainder(onward - heading, math.tau))
    return change < _AHEAD and change < least + _ALIKE
