"""Finds the arcs that a track went along, by the Viterbi algorithm, as map matching usually does."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np
import shapely

from traffic_gdl.audit.tracks import Track
from traffic_gdl.protocol.plan import Player
from traffic_gdl.road.body import Floats, Indices, Limits
from traffic_gdl.road.graph import Arc, Road

SHORT_OF, BEYOND = 0.5, 0.35  # lengths of a vehicle before and after a waypoint, within which it stands at that
_ASKEW, _NO_ARC, _SKIPPING, _LEAPING = 2.0, 0.3, 0.05, 5.0  # costs, as spacings of the road off its line


@dataclass(frozen=True, eq=False)
class Drive:
    """A connected vehicle's trip."""

    track: Track
    player: Player
    limits: Limits
    arcs: list[Arc]
    starts: list[float]
    """Where along the track each arc begins, which for the first may be before the track does."""
    ends: list[float]
    """Likewise where it ends. That is infinite if the vehicle did not get there."""

    @property
    def name(self) -> str:
        return self.track.name

    @cached_property
    def begun(self) -> list[float]:
        """When it began each arc: as it passed the waypoint, or set off from standing at it."""
        track, found = self.track, []
        for start in self.starts:
            stood = [last for _, last in self.stands_at(start).tolist()]
            has_gone_on = track.along[-1] > start + BEYOND * track.body.length
            time = float(track.times[stood[-1]]) if stood else track.time_at(start)
            found.append(-math.inf if start < -BEYOND * track.body.length else time if has_gone_on else math.inf)
        return [float(each) for each in np.maximum.accumulate(found)] if found else []

    def stands_at(self, distance: float, short_of: float = SHORT_OF) -> Indices:
        """Those of the track's stands that are at that distance."""
        track = self.track
        offsets = (track.along[track.stands[:, 1]] - distance) / track.body.length
        return np.asarray(track.stands[(offsets >= -short_of) & (offsets <= BEYOND)])


def drive_of(road: Road, track: Track, player: Player, limits: Limits) -> Drive:
    """It ends where it last gets to the destination. In some worlds a vehicle drives on from there to park."""
    matched = _matched(road, track)
    arrives = max((n for n, (arc, _) in enumerate(matched) if arc[1] == player.destination), default=len(matched))
    matched = matched[: arrives + 1]
    starts = [_passing(road, track, arc[0], near) for arc, near in matched]
    ends = [*starts[1:], *(_passing(road, track, arc[1], near + road.length(arc)) for arc, near in matched[-1:])]
    if arrives < len(matched):
        track = track.up_to(track.time_at(ends[-1]))
    elif ends and ends[-1] > track.along[-1]:
        ends[-1] = math.inf
    return Drive(track, player, limits, [arc for arc, _ in matched], starts, ends)


def _passing(road: Road, track: Track, waypoint: str, near: float) -> float:
    """The distance along the track at which it is level with a waypoint, which is roughly known."""
    first, last = np.searchsorted(track.along, (near - road.spacing - track.body.length, near + road.spacing))
    first = min(first, len(track.along) - 1)
    offsets = np.array(road.waypoints[waypoint]) - track.poses[first : last + 1, :2]
    nearest = int(np.hypot(*offsets.T).argmin())
    yaw = track.poses[first + nearest, 2]
    return float(track.along[first + nearest] + offsets[nearest] @ (math.cos(yaw), math.sin(yaw)))


class _Link(NamedTuple):
    """An edge of a likely route, from a distance along the track on."""

    edge: int
    distance: float
    before: "_Link | None"


def _matched(road: Road, track: Track) -> list[tuple[Arc, float]]:
    """Each arc, and roughly where along the track it begins."""
    distances = np.arange(road.spacing / 6, track.along[-1], road.spacing / 3)
    poses = track.poses[np.searchsorted(track.along, distances)]
    following, best = _following(road), dict[int, tuple[float, _Link]]()

    def cheapest() -> tuple[float, _Link | None]:
        return min(best.values(), key=lambda each: each[0]) if best else (0.0, None)

    for distance, costs in zip(distances.tolist(), _candidates(road, poses, track.body.length), strict=True):
        least, anywhere = cheapest()
        reached = {edge: (least + _LEAPING, _Link(edge, distance, anywhere)) for edge in costs}
        for before, (cost, link) in best.items():
            for edge in costs.keys() & following[before].keys():
                if (total := cost + _SKIPPING * len(skipped := following[before][edge])) < reached[edge][0]:
                    via = _Link(skipped[0], distance, link) if skipped else link
                    reached[edge] = total, link if edge == before else _Link(edge, distance, via)
        best = {edge: (cost + costs[edge], link) for edge, (cost, link) in reached.items()} or best
    found, last = [], cheapest()[1]
    while last:
        found.append((road.edges[last.edge], last.distance))
        last = last.before
    return [next(same) for _, same in groupby(reversed(found), key=lambda each: each[0])]


def _candidates(road: Road, poses: Floats, length: float) -> list[dict[int, float]]:
    """For each pose, the edges near it that lead its way, with what it costs to take it for being on them."""
    tree, points = _lines(road), shapely.points(poses[:, :2])
    at, edges = tree.query(points, predicate="dwithin", distance=max(road.spacing / 2, length))
    lines = tree.geometries[edges]
    along = shapely.line_locate_point(lines, points[at])
    behind, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines, np.maximum(along + step, 0)))
        for step in (-road.spacing / 8, road.spacing / 8)
    )
    askew = 1 - np.cos(np.arctan2(*(ahead - behind).T[::-1]) - poses[at, 2])
    costs = shapely.distance(lines, points[at]) / road.spacing + askew / _ASKEW + _unusual(road)[edges]
    found: list[dict[int, float]] = [{} for _ in poses]
    for pose, edge, cost in zip(*(each[askew < 1.2].tolist() for each in (at, edges, costs)), strict=True):
        found[pose][edge] = cost
    return found


@lru_cache(maxsize=2)
def _lines(road: Road) -> shapely.STRtree:
    return shapely.STRtree([shapely.LineString(road.shape(edge)) for edge in road.edges])


@lru_cache(maxsize=2)
def _unusual(road: Road) -> Floats:
    arcs = set(road.arcs)
    return np.array([0.0 if edge in arcs else _NO_ARC for edge in road.edges])


@lru_cache(maxsize=2)
def _following(road: Road) -> list[dict[int, tuple[int, ...]]]:
    """For each edge, those that a vehicle may be on at the next look, each with the short one that it has skipped."""
    leaving = defaultdict(list)
    for number, (start, _) in enumerate(road.edges):
        leaving[start].append(number)

    def after(edge: int) -> list[int]:
        start, end = road.edges[edge]
        return [each for each in leaving[end] if road.edges[each][1] != start]

    is_short = [road.length(edge) < road.spacing / 2 for edge in road.edges]
    return [
        {last: (middle,) for middle in after(edge) if is_short[middle] for last in after(middle)}
        | dict.fromkeys([edge, *after(edge)], ())
        for edge in range(len(road.edges))
    ]
