"""Reads SUMO's demand files. SUMO itself expands them, so the vehicles are those that it would simulate."""

import json
import math
import subprocess
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from itertools import pairwise, product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from xml.etree.ElementTree import Element, ElementTree

import shapely
from pydantic import ValidationError

from traffic_gdl.errors import InputError
from traffic_gdl.extras import need
from traffic_gdl.maps.formats.xmlfile import read_xml
from traffic_gdl.road.body import Limits
from traffic_gdl.road.graph import Road
from traffic_gdl.scenario.file import MAX_TRIPS
from traffic_gdl.scenario.sumo.network import sumo_options
from traffic_gdl.scenario.sumo.vehicles import Lanes, LaneVehicle
from traffic_gdl.scenario.sumo.via import tour
from traffic_gdl.scenario.walk import APPROACH, Walk

_LAST_DEPARTURE = 1e6  # s
_HARDEST_BRAKING = 9.0  # m/s²; what tyres can do, whatever a vType claims
_IGNORED = {
    "stop": "stops are not made",
    "container": "containers are left out",
    "containerFlow": "flows of containers are left out",
}
_OTHER_WAY = "vehicles whose route is closed to cars, or has no room for a lane change that it needs, take another way"
_NO_WAYPOINT = "vehicles whose first or last edge has no waypoint there start or end at one nearby"


@dataclass(frozen=True)
class SumoDemand:
    vehicles: tuple[LaneVehicle, ...] = ()
    begin: float = 0.0
    """SUMO's time at the start of the run: the whole minute in which the first vehicle departs."""
    warnings: tuple[str, ...] = ()
    walks: tuple[Walk, ...] = ()


def read_demand(files: Sequence[Path], network: bytes, lanes: Lanes, seed: int, *, on_rails: bool) -> SumoDemand:
    where = ", ".join(map(str, files))
    answer, elements = _survey(files, network, seed, side_by_side=lanes.run_side_by_side)
    found, crossings = answer["vehicles"], answer["crossings"] if lanes.road.crossings else []
    if not (found or crossings):
        raise InputError(f"{where}: has no trips, vehicles or flows that SUMO would insert")
    notes = Counter(_IGNORED[element.tag] for element in elements if element.tag in _IGNORED)
    notes["vehicles that SUMO would not insert are left out"] = answer["refused"]
    written = {each.get("id"): each for each in elements if each.tag in ("trip", "vehicle", "flow")}
    notes["persons who use no pedestrian crossing are left out"] = answer["idle"]
    begin = 60 * math.floor(
        min([*(each["depart"] for each in found.values()), *(each["time"] for each in crossings)]) / 60
    )
    walks = tuple(filter(None, (_walk(lanes.road, each, begin) for each in crossings)))
    notes["persons on a crossing that no car passes are left out there"] = len(answer["crossings"]) - len(walks)
    vehicles = []
    for name, each in sorted(found.items(), key=lambda item: item[1]["depart"]):
        element = written.get(name, written.get(name.rpartition(".")[0], Element("vehicle")))
        last = element.get("arrivalEdge", "")
        each["edges"] = each["edges"][each["first_edge"] : int(last) + 1 if last.isdigit() else None] or each["edges"]
        if not (lanes.has(each["edges"][0]) and lanes.has(each["edges"][-1])):
            notes["vehicles that start or end where cars may not go are left out"] += 1
            continue
        notes.update(_not_obeyed(element))
        try:
            vehicle = _vehicle(name, each, element, lanes, begin, on_rails, notes)
        except ValidationError as error:
            fault = error.errors()[0]
            cause = f"{' '.join(map(str, fault['loc']))} {fault['msg'].removeprefix('Value error, ').lower()}"
            raise InputError(f"{where}: the vehicle '{name}' of type '{each['type']}': {cause.strip()}") from None
        if vehicle is None:
            notes["vehicles whose way is closed to cars are left out"] += 1
            continue
        vehicles.append(vehicle)
    warnings = tuple(f"{where}: {note} ({count})" for note, count in notes.items() if count)
    return SumoDemand(tuple(vehicles), begin, warnings, walks)


def _walk(road: Road, found: dict[str, Any], begin: float) -> Walk | None:
    """The way over the crossing onto which one of SUMO's persons has just stepped."""
    place = shapely.Point(found["place"])
    name, crossing = min(road.crossings.items(), key=lambda each: each[1].outline.distance(place))
    if crossing.outline.distance(place) > crossing.width / 4:
        return None
    way = crossing if crossing.local(place.x, place.y).real < crossing.length / 2 else crossing.the_other_way
    aside = min(max(way.local(place.x, place.y).imag, -way.width / 2), way.width / 2)
    return Walk(max(found["time"] - begin - APPROACH / found["speed"], 0.0), way, found["speed"], name, aside)


def _survey(files: Sequence[Path], network: bytes, seed: int, *, side_by_side: bool) -> tuple[Any, list[Element]]:
    """What survey.py finds, and all elements of the files."""
    if find_spec("libsumo") is None:  # Importing it takes 100 MB, which only the simulator needs.
        need("libsumo", "sumo", "Reading SUMO's demand")
    with TemporaryDirectory(prefix="traffic_gdl-") as name:
        folder = Path(name)
        copies = {f"demand{number}.xml": file for number, file in enumerate(files)}
        elements = [each for copy, file in copies.items() for each in _copy(file, folder / copy).iter()]
        # As additional files they may be in any order.
        options = [*sumo_options(folder, network, seed), "--additional-files", ",".join(copies)]
        options.append("--junction-taz")  # Without it, a trip from one junction to another is refused.
        request = {"options": options, "most": MAX_TRIPS, "last": _LAST_DEPARTURE, "side_by_side": side_by_side}
        result = subprocess.run(
            [sys.executable, Path(__file__).with_name("survey.py"), "answer.json"],
            input=json.dumps(request),
            cwd=folder,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            check=False,
        )
        if result.returncode:
            lines = result.stderr.splitlines() or [f"it ended with status {result.returncode}"]
            cause = next((line for line in lines if line.startswith("Error: ")), lines[-1]).removeprefix("Error: ")
            raise InputError(f"{', '.join(map(str, files))}: {cause}")
        return json.loads((folder / "answer.json").read_text(encoding="utf-8")), elements


def _copy(source: Path, copy: Path) -> Element:
    root = read_xml(source)
    for include in root.iter("include"):
        include.set("href", str(source.resolve().parent / include.get("href", "")))
    ElementTree(root).write(copy, encoding="utf-8")
    return root


def _vehicle(
    name: str, found: dict[str, Any], element: Element, lanes: Lanes, begin: float, on_rails: bool, notes: Counter[str]
) -> LaneVehicle | None:
    """A vehicle of the demand, on the lane that SUMO gives it, or else on the nearest from which a way leads on."""
    figures, edges = dict(found["figures"]), found["edges"]
    figures["emergency_braking"] = max(min(figures["emergency_braking"], _HARDEST_BRAKING), figures["braking"])
    last_position = _arrival_position(element.get("arrivalPos", ""), lanes.of(edges[-1], 0)[0].length)
    ends = lanes.ends(edges[-1], last_position)
    rails = lanes.of(edges[0], int(found["lane"].rpartition("_")[2]))
    for keeps_to_edges, rail in product((True, False) if _names_its_way(element) else (False,), rails):
        position = lanes.fitted(rail, found["position"], figures["length"])
        centre = position - figures["length"] / 2
        if keeps_to_edges:
            route, via = tour(lanes, tuple(lanes.arcs_at(rail, centre)), tuple(edges), tuple(ends)) or ((), ())
        else:
            route, via = lanes.route(rail, centre, ends) or (), ()
        if route:
            break
    else:
        return None
    notes[_OTHER_WAY] += _names_its_way(element) and not keeps_to_edges
    if not on_rails:  # The built-in world starts and ends trips on waypoints.
        if len(route) > 2 and not lanes.lies_on(route[0], edges[0]):
            route = route[1:]
        if len(route) > 2 and not lanes.lies_on(route[-1], edges[-1]):
            route = route[:-1]
        notes[_NO_WAYPOINT] += not (lanes.lies_on(route[0], edges[0]) and lanes.lies_on(route[-1], edges[-1]))
    fastest = max(lanes.road.limit(arc) for arc in pairwise(route))
    figures["top_speed"] = min(figures["top_speed"], fastest * found["speed_factor"], Limits.top_speed)
    figures["speed"] = min(
        figures["speed"], lanes.safe_speed(route, rail, position, Limits(braking=figures["braking"]))
    )
    return LaneVehicle(
        id=name,
        start=route[0],
        destination=route[-1],
        depart=round(found["depart"] - begin, 3),
        kind="car" if found["class"] == "passenger" else found["class"],
        route=route,
        turning_points=via,
        lane=rail.name,
        position=position,
        last_edge=edges[-1],
        last_position=last_position,
        sumo_type=found["type"],
        type_speed=found["figures"]["top_speed"],
        speed_factor=found["speed_factor"],
        on_rails=on_rails,
        **figures,
    )


def _not_obeyed(element: Element) -> list[str]:
    keys = [key for key in ("arrivalLane", "arrivalSpeed") if element.get(key, "current") != "current"]
    keys += [key for key in ("departPosLat", "arrivalPosLat") if element.get(key, "center") not in ("center", "0")]
    keys += [f"a random {key}" for key in ("arrivalEdge", "arrivalPos") if element.get(key) == "random"]
    return [f"{key} is not obeyed" for key in keys]


def _names_its_way(element: Element) -> bool:
    """Whether the demand says more of the way than its two ends. Otherwise SUMO's router has chosen the edges."""
    has_ends = any(key.startswith("from") for key in element.attrib)
    return not has_ends or any(key.startswith("via") for key in element.attrib)


def _arrival_position(text: str, length: float) -> float:
    try:
        position = float(text)
    except ValueError:
        return length / 2 if text == "center" else length
    if position < 0:  # SUMO counts that back from the lane's end.
        position += length
    return min(max(position, 0.0), length)
