"""Adds lane changes to a layout.

Each is a chain of arcs along a smooth S. It is long enough to be driven at the speed limit where there is room, and
takes one move more than staying in lane, so that no plan weaves. They are few, since each adds facts to every plan.
"""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from traffic_gdl.maps.lanes import Network, rows
from traffic_gdl.maps.layout import Layout, Way, length_of, part_of, whole
from traffic_gdl.road.body import Floats, Limits

_APART = 20  # spacings between one lane change and the next along the same lanes
_SAMPLES = 4  # for each arc


@dataclass(frozen=True)
class _Side:
    """One of two rows of lanes that run side by side. A station counts lanes: 1.5 is half way along the second."""

    way: Way
    stations: list[float]
    waypoints: list[int]

    def metres(self, stations: Floats) -> Floats:
        ends = np.cumsum([0.0, *(each.length for each in self.way)])
        return np.asarray(np.interp(stations, np.arange(len(ends)), ends))

    def points(self, layout: Layout, stations: Floats) -> Floats:
        indices = np.minimum(stations.astype(int), len(self.way) - 1)
        lanes = [layout.lanes[self.way[index].lane] for index in indices]
        shares = stations - indices
        return np.vstack([lane.at(np.array([share * lane.length])) for lane, share in zip(lanes, shares, strict=True)])


def add_lane_changes(layout: Layout, network: Network) -> None:
    marks, before = _waypoints_by_lane(layout), network.predecessors()
    steep: list[tuple[_Side, _Side]] = []
    for side in ("left", "right"):
        beside = {name: other for name, lane in layout.lanes.items() if (other := getattr(lane, side))}
        coming = {other: name for name, other in beside.items()}
        depths = {name: _depth(name, beside) for name in beside}
        # To cross several lanes, each change has to end before the last one into the next lane begins.
        deadlines: dict[str, float] = {}
        for row in sorted(_side_by_side(layout, beside, before), key=lambda row: max(map(depths.__getitem__, row))):
            old, new = (_side(layout, names, marks) for names in (row, [beside[name] for name in row]))
            slots = max(depths[name] + _depth(name, coming) for name in row)
            deadline = min(index + deadlines.get(each.lane, math.inf) for index, each in enumerate(new.way))
            begun = _add_along(layout, old, new, slots, deadline)
            if begun is None:
                begun = _add_along(layout, old, new, 1, math.inf)
            if begun is not None:
                index = min(int(begun), len(row) - 1)
                deadlines[row[index]] = begun - index
        across = beside
        for _ in range(max(depths.values(), default=0)):
            for row in _side_by_side(layout, across, before):
                steep.append((_side(layout, row, marks), _side(layout, [across[name] for name in row], marks)))
            across = {name: beside[other] for name, other in across.items() if other in beside}
    network.skipped["lane changes: the lanes are too short for one"] += _add_where_needed(layout, steep)


def _waypoints_by_lane(layout: Layout) -> dict[str, dict[int, float]]:
    """The waypoints on each lane, with their positions. One where lanes join is on each of them."""
    found: dict[str, dict[int, float]] = {name: {} for name in layout.lanes}
    for (a, b), way in layout.ways.items():
        if (a, b) not in layout.lane_changes:
            found[way[0].lane].setdefault(a, way[0].start)
            found[way[-1].lane].setdefault(b, way[-1].end)
    return found


def _depth(name: str, beside: Mapping[str, str]) -> int:
    seen = {name}
    while name in beside and (name := beside[name]) not in seen:
        seen.add(name)
    return len(seen) - 1


def _side_by_side(layout: Layout, beside: Mapping[str, str], before: Mapping[str, list[str]]) -> Iterator[list[str]]:
    """Runs of lanes that have the same run of lanes beside them, with no turning off or joining on the way."""

    def only_next(name: str) -> str | None:
        after = layout.lanes[name].successors
        return after[0] if len(after) == 1 and len(before[after[0]]) == 1 else None

    following = {
        name: after
        for name, other in beside.items()
        if (after := only_next(name)) and after in beside and beside[after] == only_next(other)
    }
    return rows(beside, following)


def _side(layout: Layout, names: list[str], marks: Mapping[str, Mapping[int, float]]) -> _Side:
    found = sorted(
        {
            waypoint: index + position / max(layout.lanes[name].length, 1e-9)
            for index, name in enumerate(names)
            for waypoint, position in marks[name].items()
        }.items(),
        key=lambda each: each[1],
    )
    return _Side(whole(layout.lanes, names), [station for _, station in found], [waypoint for waypoint, _ in found])


def _add_along(layout: Layout, old: _Side, new: _Side, slots: int, deadline: float) -> float | None:
    """Adds lane changes from one row of lanes to the one beside it.

    Returns the station at which the last of them begins, or None if there is no room for any.
    """
    if not old.stations or not new.stations:
        return None
    begins, ends = old.metres(np.array(old.stations)).tolist(), old.metres(np.array(new.stations)).tolist()
    middle = np.array([len(old.way) / 2])
    across = math.dist(old.points(layout, middle)[0], new.points(layout, middle)[0])
    speed = max(layout.lanes[each.lane].speed_limit for each in old.way)
    # Half a cosine wave has its greatest sideways acceleration at its ends.
    wanted = max(math.pi * speed * math.sqrt(across / (2 * Limits.cornering)), 4 * across) + layout.spacing / 2
    length = min(wanted, length_of(old.way) / slots)
    last = bisect_right(new.stations, deadline + 1e-6) - 1
    if math.isinf(deadline) and length_of(old.way) > slots * wanted + 3 * layout.spacing:
        last -= 1  # A vehicle that waits at the end of the lane then stands straight.
    begun = None
    while last >= 0:
        first = max(bisect_right(begins, ends[last] - length + layout.spacing / 3) - 1, 0)
        room = ends[last] - begins[first]
        if room < (max(2 * across, layout.spacing / 2) if begun is None else 0.8 * length):
            break
        _add(layout, old, new, first, last)
        begun = old.stations[first] if begun is None else begun
        last = bisect_right(ends, ends[last] - max(_APART * layout.spacing, slots * length)) - 1
    return begun


def _add_where_needed(layout: Layout, pairs: list[tuple[_Side, _Side]]) -> int:
    """Adds a change, however steep and over however many lanes, wherever traffic has no other way into a lane.

    Returns the number of pairs that are too short even for that.
    """
    pending = [(old, new) for old, new in pairs if old.stations and new.stations]
    pending = [(old, new) for old, new in pending if _room(old, new) > layout.spacing / 4]
    too_short = len(pairs) - len(pending)
    onward = defaultdict(list)
    for a, b in layout.ways:
        onward[a].append(b)
    in_lane = {a: [b for b in ends if (a, b) not in layout.lane_changes] for a, ends in onward.items()}
    # For each waypoint, one bit for each lane's beginning from which it can be reached.
    origins: dict[int, int] = defaultdict(int)

    def spread(start: int, bits: int) -> None:
        reached = [start]
        while reached:
            if bits & ~origins[waypoint := reached.pop()]:
                origins[waypoint] |= bits
                reached += onward[waypoint]

    def next_fork(waypoint: int) -> int:
        seen = set()
        while len(in_lane.get(waypoint, ())) == 1 and waypoint not in seen:
            seen.add(waypoint)
            (waypoint,) = in_lane[waypoint]
        return waypoint

    beginnings = {a for a, ends in in_lane.items() if ends} - {b for ends in in_lane.values() for b in ends}
    for number, start in enumerate({*layout.entries, *beginnings} if pending else ()):
        spread(start, 1 << number)
    pending.sort(key=lambda pair: -_room(*pair))
    ends = [(old.waypoints[0], next_fork(new.waypoints[-1]), old, new) for old, new in pending]
    while needed := next((each for each in ends if origins[each[0]] & ~origins[each[1]]), None):
        start, _, old, new = needed
        _add(layout, old, new, 0, len(new.stations) - 1)
        onward[start].append(new.waypoints[-1])
        spread(new.waypoints[-1], origins[start])
    return too_short


def _room(old: _Side, new: _Side) -> float:
    start, end = old.metres(np.array([old.stations[0], new.stations[-1]]))
    return float(end - start)


def _add(layout: Layout, old: _Side, new: _Side, first: int, last: int) -> None:
    start, end = old.stations[first], new.stations[last]
    in_old = bisect_left(old.stations, end - 1e-6) - first
    in_new = last + 1 - bisect_right(new.stations, start + 1e-6)
    count = max(in_old, in_new) + 1
    shares = np.linspace(0, 1, count * _SAMPLES + 1)
    bounds = old.metres(np.arange(len(old.way) + 1.0))
    metres = np.interp(shares, (0, 1), old.metres(np.array([start, end])))
    stations = np.interp(metres, bounds, np.arange(len(bounds)))
    weights = (1 - np.cos(np.pi * shares))[:, None] / 2
    line = (1 - weights) * old.points(layout, stations) + weights * new.points(layout, stations)
    half, ways = count * _SAMPLES // 2, []
    for low, high in pairwise(range(0, len(shares), _SAMPLES)):
        halves = ((old, low, min(high, half)), (new, max(low, half), high))
        ways.append(
            tuple(s for side, a, b in halves if a < b for s in part_of(side.way, *side.metres(stations[[a, b]])))
        )
    between = [layout.add((way[0].lane, way[0].start)) for way in ways[1:]]
    for index, link in enumerate(pairwise([old.waypoints[first], *between, new.waypoints[last]])):
        layout.ways[link] = ways[index]
        layout.lane_changes[link] = line[index * _SAMPLES : (index + 1) * _SAMPLES + 1]
