"""Lanes that lead nowhere although the map goes on. They are joined to what they run into, or are reported."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
import shapely

from traffic_gdl.maps.lanes import Lane, Network
from traffic_gdl.maps.layout import Way
from traffic_gdl.road.graph import Arc, Road

_TOUCHING = 1 / 15  # of the spacing
_AHEAD = 1.5  # spacings beyond its end, where a lane that stops short is looked for
_ASIDE = 0.6  # of the spacing, which takes in the next lane
_SAME_WAY = 0.8  # the cosine of the angle between two lanes


def join_touching(network: Network, spacing: float) -> None:
    """Joins a lane's end to a beginning in the same place and direction, if one of the two has no link at all."""
    lanes, before = _with_length(network), network.predecessors()
    names, joined = list(lanes), []
    ends, starts = (shapely.points(np.reshape([lane.points[n] for lane in lanes.values()], (-1, 2))) for n in (-1, 0))
    for end, start in shapely.STRtree(starts).query(shapely.buffer(ends, _TOUCHING * spacing)).T.tolist():
        name, other = names[end], names[start]
        lane = lanes[name]
        is_loose = not (lane.successors and before[other])
        is_straight_on = (_direction(lane, lane.length) / _direction(lanes[other], 0.0)).real > _SAME_WAY
        # A lane so short that its two ends touch would else be joined to the one that it follows.
        if is_loose and is_straight_on and other != name and other not in before[name]:
            joined.append((name, other))
    for name, other in sorted(joined):
        network.link(name, other)
        network.warnings.append(f"lane {name} has no link to lane {other}, which it runs into; they are joined")


def dead_ends(network: Network, spacing: float) -> set[str]:
    """The lanes with no way on, ahead or sideways, where the map's links or its other lanes show that the road has."""
    lanes = _with_length(network)
    others, found = list(lanes.values()), set()
    lines = shapely.STRtree([shapely.LineString(lane.points) for lane in others])
    for name, lane in lanes.items():
        if lane.successors or any(network.lanes[each].successors for each in (lane.left, lane.right) if each):
            continue
        direction = _direction(lane, lane.length)
        ahead = complex(*lane.points[-1]) + _AHEAD * spacing * direction
        point = shapely.Point(ahead.real, ahead.imag)
        for index in lines.query(point.buffer(_ASIDE * spacing), predicate="intersects"):
            other, along = others[index], lines.geometries[index].project(point)
            if along < other.length - 1e-6 and (_direction(other, along) / direction).real > _SAME_WAY:
                found.add(name)
        if name in network.cut_short:
            found.add(name)
    return found


def without_dead_ends(road: Road, ways: Mapping[Arc, Way], stubs: Collection[str], network: Network) -> Road:
    """Warns of the `stubs` whose ends are on the road, and takes those from its exits.

    If that would leave none they stay, since a road file cannot say that it has no exit.
    """
    onward = {a for a, _ in ways}
    ends = {b: way[-1].lane for (_, b), way in ways.items() if way[-1].lane in stubs and b not in onward}
    exits = tuple(name for name in road.ways_out if name not in ends)
    fate = "no trip ends there" if exits else "trips end there, since the map has no exit"
    for name in (name for name in road.ways_out if name in ends):
        x, y = road.waypoints[name]
        network.warnings.append(f"lane {ends[name]} is a dead end inside the map, at ({x:.0f}, {y:.0f}); {fate}")
    return replace(road, ways_out=exits or road.ways_out)


def _with_length(network: Network) -> dict[str, Lane]:
    lanes = network.lanes.items()
    return {name: lane for name, lane in lanes if len(lane.points) > 1 and 0 < lane.length < np.inf}


def _direction(lane: Lane, along: float) -> complex:
    reach = min(lane.length, 0.2)
    first = min(along, lane.length - reach)
    a, b = lane.at(np.array([first, first + reach])) @ (1, 1j)
    return complex(np.exp(1j * np.angle(b - a)))
