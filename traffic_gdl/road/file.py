"""Reads and writes road files."""

import json
import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from traffic_gdl.errors import suggestion
from traffic_gdl.gdl.syntax import symbol
from traffic_gdl.road.crossings import LARGEST, SMALLEST, Crossing
from traffic_gdl.road.graph import Arc, Point, Road, both_ways
from traffic_gdl.road.passing_over import arcs_over
from traffic_gdl.road.signals.file import SignalsSection, with_signals
from traffic_gdl.road.signals.programs import Phase, Signals
from traffic_gdl.yamlfile import Key, Name, Section, YamlFile

VERSION = 1
MIN_ARC_LENGTH, MAX_ARC_LENGTH = 0.001, 1000.0  # m
MIN_SPEED, MAX_SPEED = 0.01, 100.0  # m/s
MAX_COORDINATE = 1e8  # m

Coordinate = Annotated[float, Field(ge=-MAX_COORDINATE, le=MAX_COORDINATE)]
Speed = Annotated[float, Field(ge=MIN_SPEED, le=MAX_SPEED)]

_PLAIN = re.compile(r"(?!(?i:y|n|yes|no|on|off|true|false|null)$)([A-Za-z_]|[\w.-]+[@~])[\w.@~+-]*", re.ASCII)


class _Priority(Section):
    arc: Arc
    over: Arc


class _Shape(Section):
    arc: Arc
    through: tuple[tuple[Coordinate, Coordinate], ...]


class _SpeedLimit(Section):
    limit: Speed
    arcs: tuple[Arc, ...]


class _Crossing(Section):
    start: tuple[Coordinate, Coordinate] = Field(alias="from")
    end: tuple[Coordinate, Coordinate] = Field(alias="to")
    width: Annotated[float, Field(ge=SMALLEST, le=LARGEST)] = Crossing.width


class _RoadFile(Section):
    version: int
    speed_limit: Speed = 8.0
    drives_on: Literal["right", "left"] = "right"
    entries: tuple[str, ...] = ()
    exits: tuple[str, ...] = ()
    waypoints: dict[Name, tuple[Coordinate, Coordinate]]
    arcs: tuple[Arc, ...]
    edges: tuple[Arc, ...] = ()
    lane_changes: tuple[Arc, ...] = ()
    priorities: tuple[_Priority, ...] = ()
    speed_limits: tuple[_SpeedLimit, ...] = ()
    shapes: tuple[_Shape, ...] = ()
    zones: dict[Name, tuple[str, ...]] = Field(default_factory=dict)
    signals: SignalsSection = SignalsSection()
    crossings: dict[Name, _Crossing] = Field(default_factory=dict)


def load_road(path: Path) -> Road:
    return road_in(YamlFile(path))


def road_in(file: YamlFile) -> Road:
    found = file.read(_RoadFile, VERSION)
    if not found.arcs:
        raise file.error(("arcs",), "a road needs at least one arc")
    _check_names(file, found)
    road = Road(
        waypoints=found.waypoints,
        arcs=tuple(dict.fromkeys(found.arcs)),
        edges=both_ways(found.arcs + found.edges),
        priorities=tuple(dict.fromkeys((priority.arc, priority.over) for priority in found.priorities)),
        speed_limit=found.speed_limit,
        speed_limits={arc: each.limit for each in found.speed_limits for arc in each.arcs},
        shapes={each.arc: _between(each, found) for each in found.shapes},
        lane_changes=frozenset(found.lane_changes),
        drives_on=found.drives_on,
        ways_in=tuple(dict.fromkeys(found.entries)),
        ways_out=tuple(dict.fromkeys(found.exits)),
        zones=found.zones,
        crossings={name: Crossing(each.start, each.end, each.width) for name, each in found.crossings.items()},
    )
    _check_links(file, found, road)
    _check_crossings(file, road)
    _warn_of_odd_priorities(file, found)
    return with_signals(file, found.signals, road)


def road_text(road: Road) -> str:
    """A road file that loads as the same road, with one waypoint or arc to a line."""
    listed = set(both_ways(road.arcs))
    edges = {frozenset(edge): edge for edge in reversed(road.edges) if edge not in listed}
    limits = defaultdict(list)
    for arc, limit in road.speed_limits.items():
        limits[limit].append(arc)
    sections = {
        "entries": [f"- {_name(name)}" for name in road.ways_in],
        "exits": [f"- {_name(name)}" for name in road.ways_out],
        "waypoints": [f"{_name(name)}: {_point(point)}" for name, point in road.waypoints.items()],
        "arcs": _links(road.arcs),
        "edges": _links(edge for edge in road.edges if edges.get(frozenset(edge)) == edge),
        "lane_changes": _links(arc for arc in road.edges if arc in road.lane_changes),
        "priorities": [f"- {{arc: {_link(arc)}, over: {_link(over)}}}" for arc, over in road.priorities],
        "speed_limits": [
            line
            for limit, arcs in sorted(limits.items())
            for line in (f"- limit: {_number(limit)}", "  arcs:", *(f"    {each}" for each in _links(arcs)))
        ],
        "shapes": [
            f"- {{arc: {_link(arc)}, through: [{', '.join(map(_point, points))}]}}"
            for arc, points in road.shapes.items()
        ],
        "zones": [f"{_name(zone)}: [{', '.join(map(_name, names))}]" for zone, names in road.zones.items()],
        "signals": list(_signal_lines(road.signals)) if road.signals else [],
        "crossings": [
            f"{_name(name)}: {{from: {_point(each.start)}, to: {_point(each.end)}, width: {_number(each.width)}}}"
            for name, each in road.crossings.items()
        ],
    }
    lines = [f"version: {VERSION}", f"speed_limit: {_number(road.speed_limit)}", f"drives_on: {road.drives_on}"]
    for key, rows in sections.items():
        lines += [f"{key}:", *(f"  {row}" for row in rows)] if rows else []
    return "\n".join(lines) + "\n"


def _signal_lines(signals: Signals) -> Iterator[str]:
    yield "groups:"
    yield from (f"  {_name(group)}: [{', '.join(map(_link, arcs))}]" for group, arcs in signals.groups.items())
    yield "programs:"
    for name, program in signals.programs.items():
        yield from (f"  {_name(name)}:", f"    offset: {_number(program.offset)}", "    phases:")
        yield from (f"      - {_phase(phase)}" for phase in program.phases)


def _phase(phase: Phase) -> str:
    green, give_way = (", ".join(map(_name, groups)) for groups in (phase.green, phase.give_way))
    after = f"amber: {_number(phase.amber)}, clearance: {_number(phase.clearance)}"
    return f"{{for: {_number(phase.seconds)}, green: [{green}], give_way: [{give_way}], {after}}}"


def check_waypoint(file: YamlFile, key: Key, name: str, waypoints: Collection[str]) -> None:
    if name not in waypoints:
        raise file.error(key, f"the road has no waypoint '{name}'{suggestion(name, waypoints)}")


def _check_names(file: YamlFile, found: _RoadFile) -> None:
    for kind, named in (("waypoints", found.waypoints), ("crossings", found.crossings)):
        seen: dict[str, str] = {}
        for name in named:
            if seen.setdefault(symbol(name), name) != name:
                raise file.error((kind, name), f"differs from '{seen[symbol(name)]}' only in case, which GDL ignores")
    for key, link in (*_listed(found), *_described(found)):
        for name in link:
            check_waypoint(file, key, name, found.waypoints)
    for kind, names in (("entries", found.entries), ("exits", found.exits)):
        for index, name in enumerate(names):
            check_waypoint(file, (kind, index), name, found.waypoints)
    for zone, names in found.zones.items():
        for index, name in enumerate(names):
            check_waypoint(file, ("zones", zone, index), name, found.waypoints)


def _check_links(file: YamlFile, found: _RoadFile, road: Road) -> None:
    for key, (a, b) in _listed(found):
        if a == b or not MIN_ARC_LENGTH <= road.length((a, b)) <= MAX_ARC_LENGTH:
            length = 0 if a == b else road.length((a, b))
            cause = f"'{a}' and '{b}' are {length:g} m apart; a link is {MIN_ARC_LENGTH:g} to {MAX_ARC_LENGTH:g} m"
            raise file.error(key, cause)
    edges, seen = set(road.edges), set()
    for key, (a, b) in _described(found):
        if (a, b) not in edges:
            raise file.error(key, f"no arc or edge joins '{a}' and '{b}'")
        if key[0] in ("shapes", "speed_limits") and (key[0], a, b) in seen:
            raise file.error(key, f"the link from '{a}' to '{b}' is given twice")
        seen.add((key[0], a, b))


def _check_crossings(file: YamlFile, road: Road) -> None:
    for name, crossing in road.crossings.items():
        if not Crossing.is_possible(crossing.length, crossing.width):
            cause = f"its kerbs are {crossing.length:g} m apart; a crossing is {SMALLEST:g} to {LARGEST:g} m long"
            raise file.error(("crossings", name), cause)
    for name in (name for name, arcs in arcs_over(road).items() if not arcs):
        file.warn(("crossings", name), "no arc leads over it, so no vehicle will stop for it")


def _warn_of_odd_priorities(file: YamlFile, found: _RoadFile) -> None:
    earlier = set()
    for index, each in enumerate(found.priorities):
        if each.arc == each.over:
            file.warn(("priorities", index), "it gives an arc priority over itself")
        elif (each.over, each.arc) in earlier:
            file.warn(("priorities", index), "an earlier line says the opposite, so each arc gives way to the other")
        earlier.add((each.arc, each.over))


def _listed(found: _RoadFile) -> Iterator[tuple[Key, Arc]]:
    for kind, links in (("arcs", found.arcs), ("edges", found.edges)):
        yield from (((kind, index), link) for index, link in enumerate(links))


def _described(found: _RoadFile) -> Iterator[tuple[Key, Arc]]:
    """Each key of the file that says more about a link, with that link."""
    for index, priority in enumerate(found.priorities):
        yield ("priorities", index, "arc"), priority.arc
        yield ("priorities", index, "over"), priority.over
    for index, limit in enumerate(found.speed_limits):
        yield from ((("speed_limits", index, "arcs", place), arc) for place, arc in enumerate(limit.arcs))
    yield from ((("shapes", index, "arc"), shape.arc) for index, shape in enumerate(found.shapes))
    yield from ((("lane_changes", index), arc) for index, arc in enumerate(found.lane_changes))


def _between(shape: _Shape, found: _RoadFile) -> tuple[Point, ...]:
    """The points of a shape between its waypoints.

    A point that repeats the one before it, or a waypoint, gives no direction and is left out.
    """
    start, end = (found.waypoints[name] for name in shape.arc)
    return tuple(b for a, b in pairwise((start, *shape.through)) if min(math.dist(a, b), math.dist(b, end)) > 1e-9)


def _name(name: str) -> str:
    """A waypoint's name as YAML. It is quoted unless every YAML reader takes it for text."""
    return name if _PLAIN.fullmatch(name) else json.dumps(name, ensure_ascii=False)


def _number(value: float) -> str:
    return np.format_float_positional(value, trim="-")


def _point(point: Point) -> str:
    return f"[{_number(point[0])}, {_number(point[1])}]"


def _link(link: Arc) -> str:
    return f"[{_name(link[0])}, {_name(link[1])}]"


def _links(links: Iterable[Arc]) -> list[str]:
    return [f"- {_link(link)}" for link in links]
