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

from traffic_gdl.maps.lanes import LIGHTS, TOWN_SPEED, Lane, Network, closed_to_cars
from traffic_gdl.maps.reference_line import cubics, in_force, number, reference_line, samples
from traffic_gdl.road.body import Floats

_FOR_CARS = {
    *("driving", "bidirectional", "entry", "exit", "mwyentry", "mwyexit"),
    *("onramp", "offramp", "connectingramp", "sliplane"),
}
_USES = {
    "turning": "two-way lanes in the middle of a road",
    "sidewalk": "footways",
    "walking": "footways",
    "biking": "cycle lanes",
    "rail": "rails",
    "tram": "rails",
}
_UNITS = {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704}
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
        """Raises ValueError if it is damaged."""
        along, line = reference_line(road)
        sections = sorted(road.iterfind("lanes/laneSection"), key=lambda each: number(each, "s", 0.0))
        bounds = [*(min(number(each, "s", 0.0), along[-1]) for each in sections), along[-1]]
        pieces = [
            (index, start, low, high)
            for index, (start, end) in enumerate(pairwise(bounds))
            for low, high in pairwise(_cuts(road, sections[index], start, end))
        ]
        for count, (index, start, low, high) in enumerate(pieces):
            s = samples(low, high)
            x, y, heading = (np.interp(s, along, column) for column in line.T)
            heights = cubics(road.iterfind("elevationProfile/elevation"), "s", s)
            suffix = f"_{count}" if len(pieces) > 1 else ""
            for lane_id, (lane, offsets, width) in _cross_section(road, sections[index], s, start).items():
                kind = "turning" if _is_for_turning(sections[index], lane_id) else lane.get("type", "none").lower()
                if kind not in _FOR_CARS or width <= 0:
                    use = _USES.get(kind, "shoulders, borders and other strips")
                    self.network.skipped[closed_to_cars(use)] += low == start
                    continue
                points = np.column_stack([x - offsets * np.sin(heading), y + offsets * np.cos(heading)])
                limit = _speed_limit(road, lane, start, (low + high) / 2)
                directions = _directions(road, lane, lane_id)
                for forward in directions:
                    order, back = slice(None, None, 1 if forward else -1), "r" * (forward != directions[0])
                    key = f"{name}_{lane_id}{back}{suffix}"
                    sides = _sides(road, sections[index], lane_id, (low + high) / 2 - start)
                    self.network.lanes[key] = Lane(
                        points[order],
                        limit or TOWN_SPEED,
                        left=f"{name}_{sides['left']}{suffix}" if "left" in sides else None,
                        right=f"{name}_{sides['right']}{suffix}" if "right" in sides else None,
                        in_junction=road.get("junction", "-1") != "-1",
                        heights=heights[order],
                    )
                    self.unlimited |= set() if limit else {key}
                    self.widths[key] = width
                    self.on_road[name].append(key)
                    self._extend(key, (name, index, lane_id), forward=forward)
        self.roads[name], self.sections[name], self.tips[name] = road, sections, line[[0, -1], :2]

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
                for lane_id, lane in _lanes(section).items():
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
        """From the junction's own priorities, or else from the signs on the roads that lead to it."""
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
    left = sum(map(_keeps_left, reader.roads.values()))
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


def _keeps_left(road: Element) -> bool:
    return road.get("rule", "").upper() == "LHT"


def _lanes(section: Element) -> dict[int, Element]:
    return {int(number(lane, "id")): lane for side in ("left", "right") for lane in section.iterfind(f"{side}/lane")}


def _is_for_turning(section: Element, lane_id: int) -> bool:
    """A two-way lane between the lanes of the two directions is one to wait in, not to drive along."""
    kinds = {each: lane.get("type") for each, lane in _lanes(section).items()}
    driving = [each for each, kind in kinds.items() if kind == "driving"]
    return kinds[lane_id] == "bidirectional" and min(driving, default=lane_id) < lane_id < max(driving)


def _cuts(road: Element, section: Element, start: float, end: float) -> list[float]:
    """The ends of a lane section, and where within it a speed limit or the leave to change lanes changes."""
    lanes = {lane_id: lane for lane_id, lane in _lanes(section).items() if lane.get("type", "").lower() in _FOR_CARS}
    records = [record for lane in lanes.values() for record in lane if record.tag in ("speed", "roadMark")]
    places = {number(each, "s", 0.0) for each in road.iterfind("type")}
    places |= {start + number(record, "sOffset", 0.0) for record in records}
    bounds = [start, *sorted(s for s in places if start < s < end), end]
    middles = [(low + high) / 2 for low, high in pairwise(bounds)]
    states = [
        [(_speed_limit(road, lane, start, s), _sides(road, section, each, s - start)) for each, lane in lanes.items()]
        for s in middles
    ]
    return [start, *(s for s, (old, new) in zip(bounds[1:], pairwise(states), strict=False) if old != new), end]


def _cross_section(
    road: Element, section: Element, s: Floats, start: float
) -> dict[int, tuple[Element, Floats, float]]:
    """For each lane: its element, how far its centre is to the left of the reference line, and its greatest width."""
    lanes, found = _lanes(section), {}
    centre = cubics(road.iterfind("lanes/laneOffset"), "s", s)
    for side in (1, -1):
        inner = centre
        for lane_id in sorted((each for each in lanes if each * side > 0), key=abs):
            lane = lanes[lane_id]
            if lane.find("width") is None and lane.find("border") is not None:
                outer = cubics(lane.iterfind("border"), "sOffset", s - start)
            else:
                outer = inner + side * cubics(lane.iterfind("width"), "sOffset", s - start)
            found[lane_id] = lane, (inner + outer) / 2, float(np.abs(outer - inner).max())
            inner = outer
    return found


def _directions(road: Element, lane: Element, lane_id: int) -> tuple[bool, ...]:
    """For each way in which it is driven, whether that is towards greater s."""
    usual = (lane_id < 0) != _keeps_left(road)
    if lane.get("type") == "bidirectional" or lane.get("direction") == "both":
        return usual, not usual
    return (usual != (lane.get("direction") == "reversed"),)


def _sides(road: Element, section: Element, lane_id: int, offset: float) -> dict[str, int]:
    """The lanes that a vehicle may change into, by the side on which it has them."""
    lanes, found = _lanes(section), {}
    directions = _directions(road, lanes[lane_id], lane_id)
    for other, allowing in ((lane_id + 1, "increase"), (lane_id - 1, "decrease")):
        if other not in lanes or len(directions) > 1 or _directions(road, lanes[other], other) != directions:
            continue
        # A lane's mark is on its outer border.
        mark = in_force(lanes[min(lane_id, other, key=abs)].iterfind("roadMark"), "sOffset", offset)
        attributes = {} if mark is None else mark.attrib
        usually = "none" if attributes.get("type") in ("solid", "solid solid", "curb", "grass") else "both"
        if attributes.get("laneChange", usually) in (allowing, "both"):
            found["left" if (other > lane_id) == directions[0] else "right"] = other
    return found


def _speed_limit(road: Element, lane: Element, start: float, s: float) -> float | None:
    kind = in_force(road.iterfind("type"), "s", s)
    for speed in (in_force(lane.iterfind("speed"), "sOffset", s - start), None if kind is None else kind.find("speed")):
        # The standard allows "no limit" and "undefined" in place of a number.
        with suppress(ValueError):
            if speed is not None and number(speed, "max") > 0:
                return number(speed, "max") * _UNITS.get(speed.get("unit", "m/s"), 1.0)
    return None
