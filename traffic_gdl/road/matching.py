"""Map matching: which of the road's links a corridor follows, and where it is on the road at all."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
import shapely
from numpy.typing import NDArray

from traffic_gdl.road.body import Body, Floats, Pose
from traffic_gdl.road.corridor import covered
from traffic_gdl.road.design import design_length
from traffic_gdl.road.graph import Arc, Road
from traffic_gdl.road.memo import kept_with_first
from traffic_gdl.road.path import Path

# In design lengths:
_VERGE = 0.5  # from a lane's middle, up to which the road reaches
_REACH = 1.0  # from a path, beyond which it does not follow a link
_UNLAWFUL = 0.4  # by which a link that is no arc has to be nearer than an arc, since paths cut corners
_RUN_OUT = 500  # poses beyond the road, at most
_ALONG = math.cos(math.pi / 4)


class OffTheLanesError(Exception):
    """A path takes a way over the road where the map has no link."""


@dataclass(frozen=True, eq=False)
class Corridor:
    """A vehicle's own path, as a trip over the road."""

    path: Path
    waypoints: tuple[str, ...]
    """From the one at or before its start."""
    ends: tuple[int, ...]
    """The pose at which it passes each waypoint after the first. At the last, it is clear of the road or at its end."""

    @property
    def leaves_road(self) -> bool:
        return self.ends[-1] < self.path.last


def on_the_road(road: Road, path: Path, envelope: Body) -> NDArray[np.bool_]:
    """For each pose of a corridor, whether what is reserved there reaches the road."""
    outlines = covered(path, envelope.padded())
    touching, _ = road.edge_lines.query(outlines, predicate="dwithin", distance=_VERGE * design_length(road))
    return np.bincount(touching, minlength=len(path.poses)) > 0


def matched(road: Road, path: Path, envelope: Body) -> Corridor:
    """The corridor over the road and beyond, up to where it would come on to the road again."""
    is_on = np.append(on_the_road(road, path, envelope), False)
    enters = max(int(is_on.argmax()), 1)
    clear = min(enters + int(is_on[enters:].argmin()), path.last)
    again = clear + int(is_on[clear + 1 :].argmax()) if is_on[clear + 1 :].any() else path.last
    links, places = _links_along(road, path, np.arange(1, clear + 1))
    while len(links) > 1 and is_at(road, path, clear, links[-1][0]):
        links.pop()
    while len(links) > 1 and is_at(road, path, 0, links[0][1]):
        links, places = links[1:], places[1:]
    ends: list[int] = []
    for (_, waypoint), place in zip(links[:-1], places[1:], strict=False):
        near = np.arange(max(place - 2 * _stride(road, path), 1), min(place + 2 * _stride(road, path), clear) + 1)
        passes = int(near[np.linalg.norm(path.poses[near, :2] - road.waypoints[waypoint], axis=1).argmin()])
        ends.append(max(passes, ends[-1] + 1 if ends else 1))
    ends = [*(end for end in ends if end < clear), clear]
    links = links[: len(ends)]
    limits = np.array([road.limit(link) for link in links])
    path = path.up_to(min(again, clear + _RUN_OUT))
    path = replace(path, speed_limits=limits[np.searchsorted(ends[:-1], np.arange(len(path.poses)))])
    return Corridor(path, (links[0][0], *(link[1] for link in links)), tuple(ends))


def _stride(road: Road, path: Path) -> int:
    return max(int(design_length(road) / 8 / path.step), 1)


def is_at(road: Road, path: Path, index: int, waypoint: str) -> bool:
    return math.dist(path.poses[index, :2], road.waypoints[waypoint]) < road.spacing / 8


def _links_along(road: Road, path: Path, indices: NDArray[np.intp]) -> tuple[list[Arc], list[int]]:
    """The chain of links that keeps nearest to these poses, and the pose at which each begins: Viterbi's algorithm.

    It leaves out any start and end that run along no lane, as in a driveway. Each pose counts with its way of travel.
    """
    indices = indices[: -1 : _stride(road, path)]
    points = path.poses[indices, :2]
    costs, is_along = _costs(road, points, path.poses[indices + 1, :2] - points)
    if not is_along.any():
        behind, ahead = road.locate(Pose(*path.poses[-1 if not len(indices) else indices[-1]]))
        leading_there = (link for link in (*road.arcs, *road.edges) if link[1] == ahead)
        return [(behind, ahead) if behind else next(leading_there)], [0]
    first, last = np.flatnonzero(is_along)[[0, -1]].tolist()
    totals, choices = costs[first], list[dict[Arc, Arc]]()
    for sample in range(first + 1, last + 1):
        best_into: dict[str, Arc] = {}
        for link in sorted(totals, key=totals.__getitem__, reverse=True):
            best_into[link[1]] = link
        before = {
            link: min(options, key=totals.__getitem__)
            for link in costs[sample]
            if (options := [each for each in (link, best_into.get(link[0])) if each is not None and each in totals])
        }
        if not before:
            raise OffTheLanesError(f"its path leaves the lanes near {min(totals, key=totals.__getitem__)[1]}")
        totals = {link: totals[before[link]] + costs[sample][link] for link in before}
        choices.append(before)
    chain = [min(totals, key=totals.__getitem__)]
    for before in reversed(choices):
        chain.append(before[chain[-1]])
    runs = [(link, next(run)[0]) for link, run in groupby(enumerate(reversed(chain), first), key=lambda each: each[1])]
    return [link for link, _ in runs], [int(indices[sample]) for _, sample in runs]


def _costs(road: Road, points: Floats, moves: Floats) -> tuple[Sequence[dict[Arc, float]], NDArray[np.bool_]]:
    """For each point, how badly each link near it fits, and whether it runs along any."""
    length, places = design_length(road), shapely.points(points)
    samples, edges = road.edge_lines.query(places, predicate="dwithin", distance=_REACH * length)
    lines, near = road.edge_lines.geometries[edges], places[samples]
    gaps, along = shapely.distance(lines, near), shapely.line_locate_point(lines, near)
    behind, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines, np.maximum(along + step, 0)))
        for step in (-length / 8, length / 8)
    )
    agreement = np.cos(np.arctan2(*(ahead - behind).T[::-1]) - np.arctan2(*moves[samples].T[::-1]))
    misfits = gaps + length * ((1 - agreement) / 2 + _UNLAWFUL * _is_no_arc(road)[edges])
    costs: list[dict[Arc, float]] = [{} for _ in points]
    for sample, edge, misfit in zip(samples.tolist(), edges.tolist(), misfits.tolist(), strict=True):
        costs[sample][road.edges[edge]] = misfit
    return costs, np.bincount(samples[(gaps <= _VERGE * length) & (agreement >= _ALONG)], minlength=len(points)) > 0


@kept_with_first
def _is_no_arc(road: Road) -> NDArray[np.bool_]:
    arcs = set(road.arcs)
    return np.array([edge not in arcs for edge in road.edges])
