"""Lays waypoints out along lanes, as evenly as the places where lanes part and meet allow."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from traffic_gdl.maps.lanes import Lane, Network, Place, Stretch, rows
from traffic_gdl.road.body import Floats

_TIGHTEST = 0.85  # of the spacing: a lane is not divided more finely, so that a queue fits its waypoints
_TINY = 0.55  # of the spacing: a shorter arc is joined to its neighbour
_NO_LENGTH = 0.1  # of the spacing: a shorter arc goes even if that takes more arcs

Link = tuple[int, int]
Way = tuple[Stretch, ...]


@dataclass
class Layout:
    """Waypoints and arcs as they lie on the lanes. Waypoints are numbers here, and get their names last."""

    lanes: dict[str, Lane]
    spacing: float
    places: list[Place] = field(default_factory=list)
    ways: dict[Link, Way] = field(default_factory=dict)
    """The stretches of lane that each arc runs along."""
    entries: list[int] = field(default_factory=list)
    exits: list[int] = field(default_factory=list)
    lane_changes: dict[Link, Floats] = field(default_factory=dict)
    """The line of each arc that is part of a lane change."""

    def add(self, place: Place) -> int:
        self.places.append(place)
        return len(self.places) - 1

    def line(self, link: Link) -> Floats:
        if link in self.lane_changes:
            return self.lane_changes[link]
        return np.vstack([self.lanes[each.lane].between(each.start, each.end) for each in self.ways[link]])


def lay_out(network: Network, spacing: float) -> Layout:
    before = network.predecessors()
    layout = Layout(_closed_up(network.lanes, before, spacing), spacing)
    chains = list(_chains(layout.lanes, before))
    starts, ends = _joints(layout, chains, before)
    for chain in chains:
        _divide(layout, chain, starts[chain[0]], ends[chain[-1]])
    lanes = layout.lanes
    through = {name for name, lane in lanes.items() if not lane.turns_at_border}
    first = {name for name in through if not through.intersection(before[name])}
    last = {name for name in through if not through.intersection(lanes[name].successors)}
    # A lane that opens or ends beside one that goes on is not where the map ends.
    opening = {side for name in through - first for side in (lanes[name].left, lanes[name].right)}
    closing = {name for name in last if {lanes[name].left, lanes[name].right} & (through - last)}
    layout.entries = list(dict.fromkeys(starts[name] for name in lanes if name in first and name not in opening))
    layout.exits = list(dict.fromkeys(ends[name] for name in lanes if name in last and name not in closing))
    _join_tiny_arcs(layout)
    return layout


def length_of(way: Way) -> float:
    return sum(stretch.length for stretch in way)


def part_of(way: Way, start: float, end: float) -> Way:
    """The part of a way from `start` to `end` metres along it."""
    found, gone = [], 0.0
    for each in way:
        low, high = max(start - gone, 0.0), min(end - gone, each.length)
        if high - low > 1e-9 or (each.length <= 1e-9 and start <= gone <= end):
            found.append(Stretch(each.lane, each.start + low, each.start + max(low, high)))
        gone += each.length
    return tuple(found)


def whole(lanes: dict[str, Lane], names: Sequence[str]) -> Way:
    return tuple(Stretch(name, 0.0, lanes[name].length) for name in names)


def _closed_up(lanes: dict[str, Lane], before: dict[str, list[str]], spacing: float) -> dict[str, Lane]:
    """The lanes with their ends drawn to those that they lead to, where a map leaves a step between them."""
    closed = dict(lanes)
    for name, lane in lanes.items():
        if len(lane.successors) == 1:
            # A lane that merges goes all the way. One that merely goes on meets the next half way.
            after, merges = lanes[lane.successors[0]].points[0], len(before[lane.successors[0]]) > 1
            closed[name] = _drawn_to(lane, -1, after if merges else (after + lane.points[-1]) / 2, spacing)
    for name, earlier in before.items():
        if earlier:
            longest = max(earlier, key=lambda each: lanes[each].length)
            closed[name] = _drawn_to(closed[name], 0, closed[longest].points[-1], spacing)
    for name, lane in lanes.items():
        if lane.successors:
            closed[name] = _drawn_to(closed[name], -1, closed[lane.successors[0]].points[0], spacing)
    return closed


def _drawn_to(lane: Lane, end: int, point: Floats, spacing: float) -> Lane:
    step = point - lane.points[end]
    if (gap := math.hypot(*step)) < spacing / 300:
        return lane
    reach = min(lane.length, 8 * gap)
    if reach <= 0:
        return replace(lane, points=np.array([point, point] if end else [point, lane.points[-1]]), heights=None)
    positions = np.union1d(lane.distances, [lane.length - reach if end else reach])
    shares = np.clip(1 - (lane.length - positions if end else positions) / reach, 0, 1)
    heights = None if lane.heights is None else np.interp(positions, lane.distances, lane.heights)
    return replace(lane, points=lane.at(positions) + shares[:, None] * step, heights=heights)


def _chains(lanes: dict[str, Lane], before: dict[str, list[str]]) -> Iterator[list[str]]:
    """Runs of lanes between which nothing changes."""

    def kind(lane: Lane) -> tuple[object, ...]:
        return lane.speed_limit, lane.in_junction, lane.turns_at_border, lane.left is None, lane.right is None

    following = {
        name: lane.successors[0]
        for name, lane in lanes.items()
        if len(lane.successors) == 1
        and len(before[lane.successors[0]]) == 1
        and kind(lane) == kind(lanes[lane.successors[0]])
    }
    return rows(lanes, following)


def _joints(
    layout: Layout, chains: list[list[str]], before: dict[str, list[str]]
) -> tuple[dict[str, int], dict[str, int]]:
    """The waypoints at which the first lane of each chain starts, and at which the last one ends.

    Lanes share one only if all that end there lead to all that start there. The rest get links of no length.
    """
    lanes = layout.lanes
    ending: dict[object, list[str]] = defaultdict(list)
    for chain in chains:
        ending[frozenset(lanes[chain[-1]].successors) or chain[-1]].append(chain[-1])
    ends: dict[str, int] = {}
    for names in ending.values():
        places = [(name, lanes[name].length) for name in names]
        places += [(name, 0.0) for name in lanes[names[0]].successors if len(before[name]) == len(names)]
        place = min(places, key=lambda each: (lanes[each[0]].in_junction, len(names) > 1 and each[1] > 0))
        ends |= dict.fromkeys(names, layout.add(place))
    starts: dict[str, int] = {}
    for name in (chain[0] for chain in chains):
        joints = list(dict.fromkeys(ends[each] for each in before[name]))
        starts[name] = joints[0] if len(joints) == 1 else layout.add((name, 0.0))
        if len(joints) > 1:
            layout.ways |= {(joint, starts[name]): (Stretch(name, 0.0, 0.0),) for joint in joints}
    return starts, ends


def _divide(layout: Layout, chain: list[str], start: int, end: int) -> None:
    way = whole(layout.lanes, chain)
    length = length_of(way)
    count = max(1, min(round(length / layout.spacing), math.floor(length / (_TIGHTEST * layout.spacing))))
    if start == end or (start, end) in layout.ways:
        # An arc is known by its two waypoints, so a loop or a second way between the same two needs more.
        if length < _NO_LENGTH * layout.spacing:
            return
        count = max(count, 3 if start == end else 2)
    parts = [part_of(way, length * index / count, length * (index + 1) / count) for index in range(count)]
    waypoints = [start, *(layout.add((part[0].lane, part[0].start)) for part in parts[1:]), end]
    layout.ways |= zip(pairwise(waypoints), parts, strict=True)


def _join_tiny_arcs(layout: Layout) -> None:
    """Takes out one end of each tiny arc, and joins every arc that came there to every arc that left."""
    ways, fixed = layout.ways, {*layout.entries, *layout.exits}
    sources: dict[int, list[int]] = defaultdict(list)
    targets: dict[int, list[int]] = defaultdict(list)
    for a, b in ways:
        targets[a].append(b)
        sources[b].append(a)

    def remove(waypoint: int, *, at_any_cost: bool) -> bool:
        pairs = [(a, b) for a in sources[waypoint] for b in targets[waypoint]]
        if waypoint in fixed or not pairs or not (at_any_cost or all(a != b and (a, b) not in ways for a, b in pairs)):
            return False
        for a, b in pairs:
            if a != b and (a, b) not in ways:
                ways[a, b] = ways[a, waypoint] + ways[waypoint, b]
                targets[a].append(b)
                sources[b].append(a)
                pending.append((a, b))
        for a in sources.pop(waypoint):
            targets[a].remove(waypoint)
            del ways[a, waypoint]
        for b in targets.pop(waypoint):
            sources[b].remove(waypoint)
            del ways[waypoint, b]
        return True

    pending = sorted(ways, key=lambda link: length_of(ways[link]))
    for a, b in pending:
        if (a, b) not in ways or (share := length_of(ways[a, b]) / layout.spacing) >= _TINY:
            continue
        # Only an end that has no other arc on this side goes without adding arcs. The one in a junction goes first.
        ends = [end for end, others in ((b, sources[b]), (a, targets[a])) if len(others) == 1]
        ends.sort(key=lambda end: not layout.lanes[layout.places[end][0]].in_junction)
        if any(remove(end, at_any_cost=False) for end in ends) or share >= _NO_LENGTH:
            continue
        if not any(remove(end, at_any_cost=True) for end in (*ends, a, b)) and not (sources[a] and targets[b]):
            # A stub of no length: its other end is where the map ends.
            del ways[a, b]
            targets[a].remove(b)
            sources[b].remove(a)
            layout.entries = [b if each == a else each for each in layout.entries]
            layout.exits = [a if each == b else each for each in layout.exits]
