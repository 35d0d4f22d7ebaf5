"""OpenDRIVE maps.

They are read here, and not through SUMO's netconvert, which gives each lane one width and reshapes junctions.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise, product
from xml.etree.ElementTree import Element

import numpy as np

from traffic_gdl.maps.formats.lane_sections import (
    cross_section,
    cuts,
    directions_of,
    keeps_left,
    lanes_of,
    neighbours,
    other_use,
    speed_limit,
)
from traffic_gdl.maps.formats.reference_line import cubics, number, reference_line, samples
from traffic_gdl.maps.lanes import LIGHTS, TOWN_SPEED, Lane, Network, closed_to_cars
from traffic_gdl.road.body import Floats

_GIVE_WAY = ("205", "206", "R1-1", "R1-2")  # yield and stop, in the German and the American catalogue
_SIGN_REACH = 50.0  # m before a junction

_End = tuple[str, int, int, bool]
"""A road, one of its lane sections, a lane of that, and whether it is the end with the greater s."""


@dataclass
class _Reader:
    network: Network = field(default_factory=Network)
    roads: dict[str, Element] = field(default_factory=dict)
    sections: dict[str, list[Element]] = field(default_factory=dict)
    tips: dict[str, Floats] = field(default_factory=dict)
    """The first and the last point of each road."""
    leaving: dict[_End, str] = field(default_factory=dict)
    entering: dict[_End, str] = field(default_factory=dict)
    widths: dict[str, float] = field(default_factory=dict)
    on_road: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    unlimited: set[str] = field(default_factory=set)
    """Lanes for which the map gives no speed limit."""

    def add_road(self, name: str, road: Element) -> None:
        """Adds the lanes of one road. Raises ValueError if the road is damaged."""
        along, line = reference_line(road)
        sections = sorted(road.iterfind("lanes/laneSection"), key=lambda each: number(each, "s", 0.0))
        bounds = [*(min(number(each, "s", 0.0), along[-1]) for each in sections), along[-1]]
        pieces = [
            (index, start, low, high)
            for index, (start, end) in enumerate(pairwise(bounds))
            for low, high in pairwise(cuts(road, sections[index], start, end))
        ]
        for count, (index, start, low, high) in enumerate(pieces):
            s = samples(low, high)
            poses = np.column_stack([np.interp(s, along, column) for column in line.T])
            self._add_piece(road, sections[index], index, s - start, poses, f"_{count}" if len(pieces) > 1 else "")
        self.roads[name], self.sections[name], self.tips[name] = road, sections, line[[0, -1], :2]

    def _add_piece(self, road: Element, section: Element, index: int, into: Floats, poses: Floats, suffix: str) -> None:
        """Adds the lanes beside some poses of the reference line, which are `into` metres into their section."""
        name, start, middle = road.get("id", ""), number(section, "s", 0.0), float(into.mean())
        heights = cubics(road.iterfind("elevationProfile/elevation"), "s", start + into)
        leftwards = np.column_stack([-np.sin(poses[:, 2]), np.cos(poses[:, 2])])
        for lane_id, (lane, offsets, width) in cross_section(road, section, start + into, start).items():
            use, is_first_piece = other_use(section, lane_id), into[0] == 0
            if use and is_first_piece:
                self.network.skipped[closed_to_cars(use)] += 1
            if use or width <= 0:
                continue
            points = poses[:, :2] + offsets[:, None] * leftwards
            limit, directions = speed_limit(road, lane, start, start + middle), directions_of(road, lane, lane_id)
            sides = {
                side: f"{name}_{each}{suffix}" for side, each in neighbours(road, section, lane_id, middle).items()
            }
            for forward, mark in zip(directions, ("", "r"), strict=False):
                key, step = f"{name}_{lane_id}{mark}{suffix}", 1 if forward else -1
                self.network.lanes[key] = Lane(
                    points[::step],
                    limit or TOWN_SPEED,
                    left=sides.get("left"),
                    right=sides.get("right"),
                    in_junction=road.get("junction", "-1") != "-1",
                    heights=heights[::step],
                )
                if limit is None:
                    self.unlimited.add(key)
                self.widths[key] = width
                self.on_road[name].append(key)
                self._extend(key, (name, index, lane_id), forward=forward)

    def _extend(self, key: str, lane: tuple[str, int, int], *, forward: bool) -> None:
        """Puts a piece of a lane after those that have a lesser s."""
        first, last = (self.entering, self.leaving) if forward else (self.leaving, self.entering)
        first.setdefault((*lane, False), key)
        if earlier := last.get((*lane, True)):
            self._follow(*((earlier, key) if forward else (key, earlier)))
        last[(*lane, True)] = key

    def _follow(self, name: str, successor: str) -> None:
        lanes = self.network.lanes
        gap = math.dist(lanes[name].points[-1], lanes[successor].points[0])
        if gap > 2 * max(self.widths[name], self.widths[successor]):
            self.network.warnings.append(f"the link from lane {name} to {successor} is left out: it jumps {gap:.1f} m")
        elif successor not in lanes[name].successors:
            lanes[name] = replace(lanes[name], successors=(*lanes[name].successors, successor))

    def touch(self, one: _End, other: _End) -> None:
        for a, b in ((one, other), (other, one)):
            if a in self.leaving and b in self.entering:
                self._follow(self.leaving[a], self.entering[b])

    def end(self, road: str, lane: int, *, far: bool) -> _End:
        return road, len(self.sections[road]) - 1 if far else 0, lane, far

    def facing(self, road: str, contact: str | None, points: Floats) -> bool:
        """Whether a link meets the road at its far end. If the map does not say, the end nearer the points does."""
        if contact in ("start", "end"):
            return contact == "end"
        return bool(np.linalg.norm(self.tips[road][:, None] - points, axis=2).min(axis=1).argmin())

    def link_road(self, name: str, junctions: set[str]) -> None:
        sections = self.sections[name]
        for far, tag in ((False, "predecessor"), (True, "successor")):
            link = self.roads[name].find(f"link/{tag}")
            kind, other = ("", "") if link is None else (link.get("elementType", "road"), link.get("elementId", ""))
            if kind and other not in (self.roads if kind == "road" else junctions):
                self.network.warnings.append(f"road {name} leads to {kind} {other}, which is missing")
            for index, section in enumerate(sections):
                beyond = index + (1 if far else -1)
                for lane_id, lane in lanes_of(section).items():
                    for target in (int(number(each, "id")) for each in lane.iterfind(f"link/{tag}")):
                        if 0 <= beyond < len(sections):
                            self.touch((name, index, lane_id, far), (name, beyond, target, not far))
                        elif link is not None and kind == "road" and other in self.roads:
                            at_end = self.facing(other, link.get("contactPoint"), self.tips[name][[int(far)]])
                            self.touch((name, index, lane_id, far), self.end(other, target, far=at_end))

    def link_junction(self, name: str, junction: Element) -> None:
        for connection in junction.iterfind("connection"):
            incoming = connection.get("incomingRoad", "")
            onward = connection.get("connectingRoad") or connection.get("linkedRoad", "")
            if missing := [road for road in (incoming, onward) if road not in self.roads]:
                self.network.warnings.append(f"junction {name} connects road {missing[0]}, which is missing")
                continue
            enters_far = self.facing(onward, connection.get("contactPoint"), self.tips[incoming])
            leaves_far = self.facing(incoming, None, self.tips[onward][[int(enters_far)]])
            for link in connection.iterfind("laneLink"):
                self.touch(
                    self.end(incoming, int(number(link, "from")), far=leaves_far),
                    self.end(onward, int(number(link, "to")), far=enters_far),
                )

    def add_right_of_way(self, name: str, junction: Element, before: dict[str, list[str]]) -> None:
        """Adds who gives way at a junction: by its own priorities, or else by signs on the roads that lead to it."""
        inside = [road for road, element in self.roads.items() if element.get("junction") == name]
        if inside:
            x, y = np.vstack([self.tips[road] for road in inside]).mean(axis=0).tolist()
            self.network.junctions[name] = (x, y)
        ways = {road: list(self._ways(road, before)) for road in inside}
        stated = [(each.get("high", ""), each.get("low", "")) for each in junction.iterfind("priority")]
        for high, low in stated:
            self.network.precedences += product(ways.get(high, ()), ways.get(low, ()))
        if not stated:
            every = [way for road in inside for way in ways[road]]
            minor = [way for way in every if self.signed.intersection(before[way[0]])]
            self.network.precedences += product([way for way in every if way not in minor], minor)

    @cached_property
    def signed(self) -> set[str]:
        """The lanes that end at a sign to give way or stop."""
        found = set()
        for (name, _, _, far), lane in self.leaving.items():
            road = self.roads.get(name, Element("road"))
            for sign in road.iterfind("signals/signal"):
                if sign.get("type") in _GIVE_WAY and sign.get("orientation") != ("-" if far else "+"):
                    with suppress(ValueError):
                        to_go = number(road, "length") - number(sign, "s") if far else number(sign, "s")
                        found |= {lane} if to_go <= _SIGN_REACH else set()
        return found

    def _ways(self, road: str, before: dict[str, list[str]]) -> Iterator[tuple[str, ...]]:
        """The runs of lanes from one end of a connecting road to the other."""
        own = self.on_road[road]
        for name in (each for each in own if not set(before[each]).intersection(own)):
            way = [name]
            while after := [each for each in self.network.lanes[way[-1]].successors if each in own and each not in way]:
                way.append(after[0])
            yield tuple(way)


def read(root: Element) -> Network:
    reader = _Reader()
    network = reader.network
    junctions = {junction.get("id", ""): junction for junction in root.iterfind("junction")}
    for road in root.iterfind("road"):
        name = road.get("id", "")
        if name in reader.roads:
            network.warnings.append(f"the second road {name} is left out")
            continue
        with _or_warn(network, f"road {name} is left out"):
            reader.add_road(name, road)
    network.keep({lane for road in reader.roads for lane in reader.on_road[road]})
    for name in reader.roads:
        with _or_warn(network, f"some links of road {name} are left out"):
            reader.link_road(name, set(junctions))
    for name, junction in junctions.items():
        with _or_warn(network, f"some links of junction {name} are left out"):
            reader.link_junction(name, junction)
    before = network.predecessors()
    for name, junction in junctions.items():
        reader.add_right_of_way(name, junction, before)
    _limit_junctions(network, reader.unlimited)
    left = sum(map(keeps_left, reader.roads.values()))
    network.drives_on = "left" if 2 * left > len(reader.roads) else "right"
    network.skipped[LIGHTS] += len(root.findall("road/signals/signal[@dynamic='yes']"))
    return network


@contextmanager
def _or_warn(network: Network, consequence: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        network.warnings.append(f"{consequence}: {error}")


def _limit_junctions(network: Network, unlimited: set[str]) -> None:
    """A lane in a junction that has no limit of its own keeps that of the lane which leads to it."""
    pending = [name for name in network.lanes if name not in unlimited]
    for name in pending:
        for after in network.lanes[name].successors:
            if after in unlimited and network.lanes[after].in_junction:
                unlimited.remove(after)
                network.lanes[after] = replace(network.lanes[after], speed_limit=network.lanes[name].speed_limit)
                pending.append(after)
