"""OpenDRIVE maps.

They are read here, and not through SUMO's netconvert, which gives each lane one width and reshapes junctions.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import pairwise
from xml.etree.ElementTree import Element

import numpy as np

from traffic_gdl.maps.formats.crosswalks import add_opendrive_crossings
from traffic_gdl.maps.formats.junction_priorities import Piece, add_right_of_way
from traffic_gdl.maps.formats.lane_sections import (
    cross_section,
    cuts,
    directions_of,
    keeps_left,
    lane_beside,
    lanes_of,
    neighbours,
    odd_speeds,
    other_use,
    sections_of,
    speed_limit,
    unheeded,
)
from traffic_gdl.maps.formats.reference_line import cubics, number, reference_line, samples
from traffic_gdl.maps.lanes import TOWN_SPEED, Lane, Network, closed_to_cars
from traffic_gdl.maps.loose_ends import join_touching
from traffic_gdl.road.body import Floats

_WIDEST = 100.0  # m
_TAPERED = 0.1  # of its greatest width

_End = tuple[str, int, int, bool]
"""A road, one of its lane sections, a lane of that, and whether it is the end with the greater s."""


@dataclass
class _Reader:
    network: Network = field(default_factory=Network)
    roads: dict[str, Element] = field(default_factory=dict)
    sections: dict[str, list[Element]] = field(default_factory=dict)
    tips: dict[str, Floats] = field(default_factory=dict)
    """The first and the last point of each road."""
    lengths: dict[str, float] = field(default_factory=dict)
    leaving: dict[_End, str] = field(default_factory=dict)
    entering: dict[_End, str] = field(default_factory=dict)
    widths: dict[str, float] = field(default_factory=dict)
    pieces: dict[str, Piece] = field(default_factory=dict)
    vanishing: dict[str, str] = field(default_factory=dict)
    """For each lane that ends with no width, the one beside it. `opening` is its like."""
    opening: dict[str, str] = field(default_factory=dict)
    skipped: set[tuple[str, str, int, int]] = field(default_factory=set)
    """What was left out, and of which road, section and lane."""
    unlimited: set[str] = field(default_factory=set)
    """Lanes for which the map gives no speed limit."""

    def add_road(self, name: str, road: Element) -> None:
        """Adds the lanes of one road. Raises ValueError if the road is damaged."""
        along, line = reference_line(road)
        sections = sections_of(road)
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
        self.lengths[name] = float(along[-1])
        add_opendrive_crossings(road, along, line, self.network)
        is_for_others = any(each.get("type") in ("pedestrian", "bicycle") for each in road.iterfind("type"))
        if is_for_others and any(piece.road == name for piece in self.pieces.values()):
            self.network.skipped["roads for pedestrians or bicycles: their driving lanes stay open"] += 1
        self.network.warnings += [f"a speed limit of road {name} is not used: {each}" for each in odd_speeds(road)]

    def _add_piece(self, road: Element, section: Element, index: int, into: Floats, poses: Floats, suffix: str) -> None:
        """Adds the lanes beside some poses of the reference line, which are `into` metres into their section."""
        name, start, middle = road.get("id", ""), number(section, "s", 0.0), float(into.mean())
        heights = cubics(road.iterfind("elevationProfile/elevation"), "s", start + into)
        leftwards = np.column_stack([-np.sin(poses[:, 2]), np.cos(poses[:, 2])])
        across = cross_section(road, section, start + into, start)
        for lane_id, (lane, offsets, widths) in across.items():
            use = other_use(section, lane_id, middle)
            left_out = [closed_to_cars(use)] if use else [] if widths.any() else ["lanes with no width: nothing fits"]
            for what in left_out or unheeded(lane, middle):
                self.skipped.add((what, name, index, lane_id))
            if left_out:
                continue
            if not widths.max() <= _WIDEST:
                raise ValueError(f"its lane {lane_id} is {widths.max():.3g} m wide")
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
                self.widths[key] = float(widths.max())
                self.pieces[key] = Piece(name, lane_id, start + into[0], start + into[-1], forward)
                for end, tapers in ((0, self.opening), (-1, self.vanishing)):
                    if widths[::step][end] < _TAPERED * widths.max() and (
                        beside := lane_beside(road, section, across, lane_id, middle, at_far_end=bool(end) == forward)
                    ):
                        tapers[key] = f"{name}_{beside}{suffix}"
                self._extend(key, (name, index, lane_id), forward=forward)

    def _extend(self, key: str, lane: tuple[str, int, int], *, forward: bool) -> None:
        """Puts a piece of a lane after those that have a lesser s."""
        first, last = (self.entering, self.leaving) if forward else (self.leaving, self.entering)
        first.setdefault((*lane, False), key)
        if (earlier := last.get((*lane, True))) and self.pieces[earlier].high >= self.pieces[key].low - 1e-6:
            self._follow(*((earlier, key) if forward else (key, earlier)))
        last[(*lane, True)] = key

    def _follow(self, name: str, successor: str) -> None:
        lanes = self.network.lanes
        gap = math.dist(lanes[name].points[-1], lanes[successor].points[0])
        if gap > 2 * max(self.widths[name], self.widths[successor]):
            self.network.warnings.append(f"the link from lane {name} to {successor} is left out: it jumps {gap:.1f} m")
        else:
            self.network.link(name, successor)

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
            if link is not None and link.get("elementS") is not None:
                self.network.skipped["links into the middle of a road: roads are joined only at their ends"] += 1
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

    def road_goes_on(self, piece: Piece) -> bool:
        """Whether there is more of its road beyond the piece, or a road or junction that is linked to that."""
        road = self.roads[piece.road]
        if piece.forward:
            return road.find("link/successor") is not None or piece.high < self.lengths[piece.road] - 1e-3
        return road.find("link/predecessor") is not None or piece.low > 1e-3

    def merge_tapers(self) -> None:
        """A lane that narrows to nothing merges into the one beside it, unless it can be left by a lane change.

        One that opens from nothing branches off likewise.
        """
        lanes, before = self.network.lanes, self.network.predecessors()
        for name, beside in self.vanishing.items():
            if {name, beside} <= lanes.keys() and not (lanes[name].successors or lanes[name].left or lanes[name].right):
                self.network.cut_short.add(name)
                for successor in lanes[beside].successors:
                    self.network.link(name, successor)
        for name, beside in self.opening.items():
            if {name, beside} <= lanes.keys() and not (
                before[name] or name in (lanes[beside].left, lanes[beside].right)
            ):
                for earlier in before[beside]:
                    self.network.link(earlier, name)


def read(root: Element, spacing: float) -> Network:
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
    network.keep({lane for lane, piece in reader.pieces.items() if piece.road in reader.roads})
    network.skipped.update(what for what, *_ in sorted(reader.skipped))
    for name in reader.roads:
        with _or_warn(network, f"some links of road {name} are left out"):
            reader.link_road(name, set(junctions))
    for name, junction in junctions.items():
        with _or_warn(network, f"some links of junction {name} are left out"):
            reader.link_junction(name, junction)
    join_touching(network, spacing)
    reader.merge_tapers()
    network.cut_short |= {name for name in network.lanes if reader.road_goes_on(reader.pieces[name])}
    for name in junctions:
        if tips := [reader.tips[road] for road, element in reader.roads.items() if element.get("junction") == name]:
            x, y = np.vstack(tips).mean(axis=0).tolist()
            network.junctions[name] = (x, y)
    add_right_of_way(root, network, reader.pieces)
    _limit_junctions(network, reader.unlimited)
    left = sum(map(keeps_left, reader.roads.values()))
    network.drives_on = "left" if 2 * left > len(reader.roads) else "right"
    return network


@contextmanager
def _or_warn(network: Network, consequence: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        network.warnings.append(f"{consequence}: {error}")
    except OverflowError:
        network.warnings.append(f"{consequence}: a number is too large")


def _limit_junctions(network: Network, unlimited: set[str]) -> None:
    """A lane in a junction that has no limit of its own keeps that of the lane which leads to it."""
    pending = [name for name in network.lanes if name not in unlimited]
    for name in pending:
        for after in network.lanes[name].successors:
            if after in unlimited and network.lanes[after].in_junction:
                unlimited.remove(after)
                network.lanes[after] = replace(network.lanes[after], speed_limit=network.lanes[name].speed_limit)
                pending.append(after)
