"""The road file."""

from collections.abc import Collection
from pathlib import Path
from typing import Annotated

from pydantic import Field

from traffic_gdl.errors import suggestion
from traffic_gdl.gdl.syntax import symbol
from traffic_gdl.road.graph import Arc, Road
from traffic_gdl.yamlfile import Key, Name, Section, YamlFile

VERSION = 1
MAX_ARC_LENGTH = 1000.0  # m

Coordinate = Annotated[float, Field(ge=-1e8, le=1e8)]


class _Priority(Section):
    arc: Arc
    over: Arc


class _RoadFile(Section):
    version: int
    speed_limit: Annotated[float, Field(ge=0.01, le=100)] = 8.0
    waypoints: dict[Name, tuple[Coordinate, Coordinate]]
    arcs: tuple[Arc, ...]
    edges: tuple[Arc, ...] = ()
    priorities: tuple[_Priority, ...] = ()


def load_road(path: Path) -> Road:
    file = YamlFile(path)
    found = file.read(_RoadFile, VERSION)
    if not found.arcs:
        raise file.error(("arcs",), "a road needs at least one arc")
    seen: dict[str, str] = {}
    for name in found.waypoints:
        if seen.setdefault(symbol(name), name) != name:
            raise file.error(
                ("waypoints", name), f"differs from '{seen[symbol(name)]}' only in case, which GDL ignores"
            )
    road = Road(
        waypoints=found.waypoints,
        arcs=tuple(dict.fromkeys(found.arcs)),
        edges=tuple(dict.fromkeys(edge for a, b in found.arcs + found.edges for edge in ((a, b), (b, a)))),
        priorities=tuple(dict.fromkeys((priority.arc, priority.over) for priority in found.priorities)),
        speed_limit=found.speed_limit,
    )
    for kind, links in (("arcs", found.arcs), ("edges", found.edges)):
        for index, link in enumerate(links):
            for name in link:
                check_waypoint(file, (kind, index), name, road.waypoints)
            if not 1e-3 <= (length := road.length(link)) <= MAX_ARC_LENGTH:
                cause = f"'{link[0]}' and '{link[1]}' are {length:g} m apart; a link is 0.001 to {MAX_ARC_LENGTH:g} m"
                raise file.error((kind, index), cause)
    for index, priority in enumerate(found.priorities):
        for side, link in (("arc", priority.arc), ("over", priority.over)):
            if link not in road.edges:
                raise file.error(("priorities", index, side), f"no arc or edge joins '{link[0]}' and '{link[1]}'")
    return road


def check_waypoint(file: YamlFile, key: Key, name: str, waypoints: Collection[str]) -> None:
    if name not in waypoints:
        raise file.error(key, f"the road has no waypoint '{name}'{suggestion(name, waypoints)}")
