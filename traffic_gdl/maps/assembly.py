"""Makes a road of a layout: names, shapes, speed limits and priorities."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

import numpy as np
import shapely

from traffic_gdl.maps.lanes import Network
from traffic_gdl.maps.layout import Layout, Link
from traffic_gdl.road.body import Floats
from traffic_gdl.road.graph import Arc, Point, Road, both_ways

_TOLERANCE = 1 / 500  # of the spacing: how far a shape may be from the lane that it follows
_NEAR = 1 / 3  # of the spacing: ways that come no closer have no priority between them
_LONGEST_NAME = 40


def waypoint_names(layout: Layout) -> dict[int, str]:
    """Names each waypoint LANE@METRES, or LANE~METRES within a lane change, in characters that need no quoting."""
    on_lanes = {waypoint for link in layout.ways if link not in layout.lane_changes for waypoint in link}
    order = {name: index for index, name in enumerate(layout.lanes)}
    used = sorted(
        {waypoint for link in layout.ways for waypoint in link},
        key=lambda each: (each not in on_lanes, order[layout.places[each][0]], layout.places[each][1], each),
    )
    decimals = max(0, math.ceil(-math.log10(layout.spacing / 2)))
    names, taken = {}, Counter[str]()
    for waypoint in used:
        lane, position = layout.places[waypoint]
        stem = re.sub(r"[^A-Za-z0-9.-]", "_", lane)[-_LONGEST_NAME:]
        name = f"{stem}{'@' if waypoint in on_lanes else '~'}{position:.{decimals}f}"
        taken[name.lower()] += 1
        names[waypoint] = name if taken[name.lower()] == 1 else f"{name}+{taken[name.lower()] - 1}"
    return names


def assemble(layout: Layout, network: Network, names: Mapping[int, str]) -> Road:
    order = {waypoint: index for index, waypoint in enumerate(names)}
    links = sorted(layout.ways, key=lambda link: (link in layout.lane_changes, order[link[0]], order[link[1]]))
    arcs = {link: (names[link[0]], names[link[1]]) for link in links}
    lines = {link: layout.line(link) for link in links}
    ends = {link[1]: line[-1] for link, line in lines.items()} | {link[0]: lines[link][0] for link in reversed(links)}
    decimals = math.ceil(-math.log10(layout.spacing * _TOLERANCE / 10))
    waypoints = {name: _point(ends[waypoint], decimals) for waypoint, name in names.items()}
    curves = {link: shapely.LineString(line).simplify(layout.spacing * _TOLERANCE) for link, line in lines.items()}
    shapes = {arcs[link]: _inner_points(curve, layout.spacing, decimals) for link, curve in curves.items()}
    limits = {
        arcs[link]: round(min(layout.lanes[each.lane].speed_limit for each in layout.ways[link]), 2) for link in links
    }
    usual = Counter(limits.values()).most_common(1)[0][0]
    return Road(
        waypoints=waypoints,
        arcs=tuple(arcs.values()),
        edges=both_ways(arcs.values()),
        priorities=tuple(_priorities(layout, network, curves, arcs)),
        speed_limit=usual,
        speed_limits={arc: limit for arc, limit in limits.items() if limit != usual},
        shapes={arc: shape for arc, shape in shapes.items() if shape or shapes.get(arc[::-1])},
        lane_changes=frozenset(arcs[link] for link in layout.lane_changes),
        drives_on=network.drives_on,
        ways_in=tuple(dict.fromkeys(names[each] for each in layout.entries if each in names)),
        ways_out=tuple(dict.fromkeys(names[each] for each in layout.exits if each in names)),
    )


def _point(point: Floats, decimals: int) -> Point:
    # Adding zero turns -0.0 into 0.0.
    return round(float(point[0]), decimals) + 0.0, round(float(point[1]), decimals) + 0.0


def _inner_points(curve: shapely.LineString, spacing: float, decimals: int) -> tuple[Point, ...]:
    """A curve's points between its ends.

    Those so near the one before, or the end, that the direction between them would be noise are left out.
    """
    start, *points, end = shapely.get_coordinates(curve)
    kept = [start]
    for point in points:
        if min(math.dist(point, kept[-1]), math.dist(point, end)) > spacing / 40:
            kept.append(point)
    return tuple(_point(point, decimals) for point in kept[1:])


def _priorities(
    layout: Layout, network: Network, curves: Mapping[Link, shapely.LineString], arcs: Mapping[Link, Arc]
) -> Iterator[tuple[Arc, Arc]]:
    """The road's priorities: for each way that has precedence over another, the two arcs on which they first meet."""
    along = defaultdict(list)
    for link, way in layout.ways.items():
        for stretch in way if link not in layout.lane_changes else ():
            along[stretch.lane].append((stretch.start, link))
    found: dict[tuple[Link, Link], None] = {}
    for ways in network.precedences:
        major, minor = ([link for lane in way for _, link in sorted(along[lane])] for way in ways)
        pairs = [
            (first, second) for second in minor for first in major if first[0] not in second and second[0] != first[1]
        ]
        if pairs:
            gaps = shapely.distance(*([curves[link] for link in side] for side in zip(*pairs, strict=True)))
            if gaps.min() < _NEAR * layout.spacing:
                found[pairs[int(np.argmin(gaps))]] = None
    return ((arcs[first], arcs[second]) for first, second in found if (second, first) not in found)
