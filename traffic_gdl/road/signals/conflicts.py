"""The ways that signals let traffic take, which of those cross or merge, and whether a program keeps them apart."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property, lru_cache
from itertools import groupby, product
from typing import NamedTuple

import shapely

from traffic_gdl.road.graph import Arc, Road
from traffic_gdl.road.junctions.lanes import LaneGraph
from traffic_gdl.road.junctions.layout import AHEAD, BACK, crossing_arcs
from traffic_gdl.road.signals.programs import AMBER, GREEN, Program

_REACH = 8  # spacings, for which a way is followed if it merges with no other


class Movements:
    """What lies behind each of a road's signals."""

    def __init__(self, road: Road) -> None:
        self._road = road
        self._depths: dict[Arc, float] = {}
        self._signalled = [arc for arc in road.signals.group_of if arc not in road.lane_changes]
        self._leaving: dict[str, list[Arc]] = defaultdict(list)
        for arc in road.lane_arcs:
            if arc not in road.signals.group_of:
                self._leaving[arc[0]].append(arc)

    @cached_property
    def ways(self) -> dict[Arc, dict[Arc, float]]:
        """For each signal's arc, those that lead on from it through the junction, with the metres to their ends."""
        if not self._signalled:
            return {}
        road = self._road
        merges, crossed = LaneGraph(road.lane_arcs).merges(), {arc for arc, _ in crossing_arcs(road)}
        found = {}
        for first in self._signalled:
            way, pending = {first: road.length(first)}, [(first, False)]
            for last, has_merged in pending:
                is_through = has_merged or last[1] in merges or way[last] > _REACH * road.spacing
                for arc in self._leaving[last[1]]:
                    meets_more = arc[1] in merges or arc in crossed
                    if arc not in way and arc != last[::-1] and (meets_more or not is_through):
                        way[arc] = way[last] + road.length(arc)
                        pending.append((arc, is_through))
            found[first] = way
        return found

    @cached_property
    def own_ways(self) -> dict[Arc, list[Arc]]:
        """The same, with only those arcs that are on no other signal's way."""
        uses = Counter(arc for way in self.ways.values() for arc in way)
        return {first: [arc for arc in way if uses[arc] == 1] for first, way in self.ways.items()}

    @cached_property
    def conflicts(self) -> list[tuple[Arc, Arc]]:
        """The pairs of signals' arcs, both ways round, from different waypoints, whose ways cross or merge."""
        road, arcs = self._road, self._signalled
        lines = [self._lines(arc) for arc in arcs]
        found = []
        for one, other in shapely.STRtree(lines).query(lines, predicate="intersects").T.tolist() if lines else ():
            starts = [arcs[one][0], arcs[other][0]]
            # A way that leads up to the next signal only touches what begins there.
            lines_at = shapely.MultiPoint(road.points(starts)).buffer(road.spacing / 100)
            if starts[0] != starts[1] and not lines_at.covers(lines[one].intersection(lines[other])):
                found.append((arcs[one], arcs[other]))
        return sorted(found)

    @cached_property
    def conflicting_groups(self) -> dict[tuple[str, str], list[tuple[Arc, Arc]]]:
        found, group_of = defaultdict(list), self._road.signals.group_of
        for one, other in self.conflicts:
            found[group_of[one], group_of[other]].append((one, other))
        return dict(found)

    def depth(self, arc: Arc) -> float:
        """The metres from a signal to the end of the last arc on which its traffic meets another signal's."""
        if arc not in self._depths:
            others = shapely.union_all([self._lines(other) for other in self._foes.get(arc, ())])
            way = self.ways.get(arc, {})
            met = (each for each in way if others.intersects(shapely.LineString(self._road.shape(each))))
            self._depths[arc] = max(map(way.__getitem__, met), default=0.0)
        return self._depths[arc]

    def turns_across(self, arc: Arc) -> bool:
        """Whether all traffic from that signal turns across the oncoming side of the road, or turns round."""
        road, way = self._road, self.ways.get(arc, {})
        starts, side = {start for start, _ in way}, 1 if road.drives_on == "right" else -1
        lasts = (each for each in way if each[1] not in starts)
        angles = [side * math.remainder(road.final_heading(last) - road.heading(arc), math.tau) for last in lasts]
        return bool(angles) and all(angle > AHEAD or angle < -BACK for angle in angles)

    def is_oncoming(self, arc: Arc, other: Arc) -> bool:
        return math.cos(self._road.heading(arc) - self._road.heading(other)) < -math.cos(AHEAD)

    @cached_property
    def _foes(self) -> dict[Arc, list[Arc]]:
        return {arc: [other for _, other in pairs] for arc, pairs in groupby(self.conflicts, key=lambda pair: pair[0])}

    def _lines(self, arc: Arc) -> shapely.MultiLineString:
        return shapely.MultiLineString([self._road.shape(each) for each in self.ways[arc]])


@lru_cache(maxsize=4)
def movements_of(road: Road) -> Movements:
    return Movements(road)


class Clash(NamedTuple):
    """Two groups that conflict, and may both go while neither gives way."""

    groups: tuple[str, str]
    arcs: tuple[Arc, Arc]
    when: str

    def __str__(self) -> str:
        (one, other), ways = self.groups, " and ".join(f"{a} → {b}" for a, b in self.arcs)
        who = f"the groups '{one}' and '{other}' may both go" if one != other else f"the group '{one}' may go"
        return f"{who} {self.when}, and neither of {ways} gives way, although they cross or merge"


def clashes(road: Road) -> Iterator[Clash]:
    """Looks at every interval of every program. Two programs are not taken to keep in step."""
    program_of = road.signals.program_of
    for groups, pairs in movements_of(road).conflicting_groups.items():
        one, other = (program_of[group] for group in groups)
        if groups[0] > groups[1]:
            continue
        if one is other:
            times = (time for time, shown in _timed(one) if shown[groups[0]] == shown[groups[1]] == GREEN)
            if (time := next(times, None)) is not None:
                yield Clash(groups, pairs[0], f"{time:g} s into the cycle")
        elif any(a[groups[0]] == b[groups[1]] == GREEN for (_, a), (_, b) in product(_timed(one), _timed(other))):
            yield Clash(groups, pairs[0], "at once, since they are in different programs")


def _timed(program: Program) -> Iterator[tuple[float, Mapping[str, str]]]:
    """Each interval's start and aspects. Amber counts as the green that it ends, since those who are close drive on."""
    before = program.intervals[-1].aspects
    for start, (_, aspects) in zip(program.starts, program.intervals, strict=False):
        yield start, {group: before[group] if aspect == AMBER else aspect for group, aspect in aspects.items()}
        before = aspects
