"""What an OpenDRIVE road says of the lanes in one of its sections."""

from collections.abc import Iterator
from contextlib import suppress
from copy import deepcopy
from itertools import pairwise
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from traffic_gdl.maps.formats.reference_line import cubics, in_force, number
from traffic_gdl.maps.lanes import PARTLY_CLOSED
from traffic_gdl.road.body import Floats

_FOR_CARS = {
    *("driving", "bidirectional", "entry", "exit", "mwyentry", "mwyexit"),
    *("onramp", "offramp", "connectingramp", "sliplane"),
}
_USES = {
    "sidewalk": "footways",
    "walking": "footways",
    "biking": "cycle lanes",
    "rail": "rails",
    "tram": "rails",
    "bus": "bus lanes",
    "taxi": "bus lanes",
    "hov": "car pool lanes",
    "parking": "parking lanes",
    "roadworks": "lanes with road works",
}
_US = {"passengercar", "autonomoustraffic"}
_LARGER = {"truck", "bus", "delivery"}
_NO_WIDTH = 0.001  # m

CrossSection = dict[int, tuple[Element, Floats, Floats]]
"""For each lane: its element, how far its centre is to the left of the reference line, and its widths."""
_UNITS = {"m/s": 1.0, "km/h": 1 / 3.6, "kmh": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704}


def keeps_left(road: Element) -> bool:
    return road.get("rule", "").upper() == "LHT"


def lanes_of(section: Element) -> dict[int, Element]:
    return {int(number(lane, "id")): lane for side in ("left", "right") for lane in section.iterfind(f"{side}/lane")}


def sections_of(road: Element) -> list[Element]:
    """In their order. One that is for a single side gets the other side's lanes from the section before."""
    sections = sorted(road.iterfind("lanes/laneSection"), key=lambda each: number(each, "s", 0.0))
    for earlier, section in pairwise(sections):
        for side in ("left", "right") if section.get("singleSide") == "true" else ():
            if section.find(f"{side}/lane") is None and (lanes := earlier.find(side)) is not None:
                section.append(carried := deepcopy(lanes))
                _link_to_itself(lanes, "successor")
                _link_to_itself(carried, "predecessor")
                for record in carried.iterfind("lane/*[@sOffset]"):
                    offset = number(record, "sOffset") + number(earlier, "s", 0.0) - number(section, "s", 0.0)
                    record.set("sOffset", repr(offset))
    return sections


def _link_to_itself(side: Element, tag: str) -> None:
    for lane in side.iterfind("lane"):
        for link in lane.iterfind("link"):
            link[:] = [each for each in link if each.tag != tag]
        SubElement(SubElement(lane, "link"), tag, id=lane.get("id", ""))


def other_use(section: Element, lane_id: int, offset: float) -> str | None:
    """What a lane is used for that far into its section, or None if it is for cars."""
    kinds = {each: lane.get("type", "none").lower() for each, lane in lanes_of(section).items()}
    driving = [each for each, kind in kinds.items() if kind == "driving"]
    if kinds[lane_id] == "bidirectional" and min(driving, default=lane_id) < lane_id < max(driving):
        return "two-way turning lanes"
    if kinds[lane_id] not in _FOR_CARS:
        return _USES.get(kinds[lane_id], "shoulders, borders and other strips")
    allowed, denied = _access(lanes_of(section)[lane_id], offset)
    return "lanes with restricted access" if denied & _US or (allowed and not allowed & _US) else None


def _access(lane: Element, offset: float) -> tuple[set[str], set[str]]:
    """Who alone is allowed on the lane there, and who is denied it. Before version 1.5 a record could only deny."""
    allowed, denied = set[str](), set[str]()
    last = in_force(lane.iterfind("access"), "sOffset", offset)
    for record in lane.iterfind("access"):
        if last is not None and number(record, "sOffset", 0.0) == number(last, "sOffset", 0.0):
            names = [record.get("restriction"), *(each.get("type") for each in record.iterfind("restriction"))]
            names_as_now = {name.lower().replace(" ", "") for name in names if name}
            (allowed if record.get("rule") == "allow" else denied).update(names_as_now)
    return allowed, denied


def unheeded(lane: Element, offset: float) -> Iterator[str]:
    """What restricts a lane for cars there, and is not kept."""
    allowed, denied = _access(lane, offset)
    if denied & {*_LARGER, "trucks"} or (allowed and not allowed >= _LARGER):
        yield PARTLY_CLOSED
    if "throughtraffic" in denied:
        yield "bans on through traffic: any route may use the lane"
    if lane.find("rule") is not None:
        yield "lanes' own rules, such as for car pools or against stopping: it takes a rule file to keep them"
    if lane.get("roadWorks") == "true":
        yield "road works: the lane stays open"


def odd_speeds(road: Element) -> Iterator[str]:
    """The road's speed records that make no sense, as they are written."""
    for speed in road.iter("speed"):
        text, unit = speed.get("max", ""), speed.get("unit", "m/s")
        if "max" in speed.attrib and text not in ("no limit", "undefined") and _speed(speed) is None:
            yield f"max='{text[:20]}' unit='{unit[:20]}'"


def cuts(road: Element, section: Element, start: float, end: float) -> list[float]:
    """The ends of a lane section, and where within it a lane's limit, access or neighbours change, or it vanishes."""
    lanes = {lane_id: lane for lane_id, lane in lanes_of(section).items() if lane.get("type", "").lower() in _FOR_CARS}
    records = [
        record for lane in lanes.values() for record in lane if record.tag in ("speed", "roadMark", "access", "width")
    ]
    places = {number(each, "s", 0.0) for each in road.iterfind("type")}
    places |= {start + number(record, "sOffset", 0.0) for record in records}
    bounds = [start, *sorted(s for s in places if start < s < end), end]
    middles = [(low + high) / 2 for low, high in pairwise(bounds)]
    states = [
        [
            (
                speed_limit(road, lane, start, s),
                neighbours(road, section, each, s - start),
                other_use(section, each, s - start),
                _has_width(lane, s - start),
            )
            for each, lane in lanes.items()
        ]
        for s in middles
    ]
    return [start, *(s for s, (old, new) in zip(bounds[1:], pairwise(states), strict=False) if old != new), end]


def _has_width(lane: Element, offset: float) -> bool:
    record = in_force(lane.iterfind("width"), "sOffset", offset)
    return record is None or any(abs(number(record, key, 0.0)) > (_NO_WIDTH if key == "a" else 0) for key in "abcd")


def cross_section(road: Element, section: Element, s: Floats, start: float) -> CrossSection:
    lanes, found = lanes_of(section), {}
    centre = cubics(road.iterfind("lanes/laneOffset"), "s", s)
    for side in (1, -1):
        inner = centre
        for lane_id in sorted((each for each in lanes if each * side > 0), key=abs):
            lane = lanes[lane_id]
            if lane.find("width") is None and lane.find("border") is not None:
                outer = cubics(lane.iterfind("border"), "sOffset", s - start)
            else:
                outer = inner + side * cubics(lane.iterfind("width"), "sOffset", s - start)
            found[lane_id] = (
                lane,
                (inner + outer) / 2,
                np.where((widths := np.abs(outer - inner)) > _NO_WIDTH, widths, 0.0),
            )
            inner = outer
    return found


def lane_beside(
    road: Element, section: Element, across: CrossSection, lane_id: int, offset: float, *, at_far_end: bool
) -> int | None:
    """A lane for cars that goes the same way next to this one, and is wide at that end. The inner one comes first."""
    lane, _, widths = across[lane_id]
    for other in sorted({lane_id - 1, lane_id + 1} & across.keys(), key=abs):
        is_alike = directions_of(road, across[other][0], other) == directions_of(road, lane, lane_id)
        is_wide = across[other][2][-1 if at_far_end else 0] > widths.max() / 2
        if is_alike and is_wide and not other_use(section, other, offset):
            return other
    return None


def directions_of(road: Element, lane: Element, lane_id: int) -> tuple[bool, ...]:
    """The directions in which a lane is driven, each as whether it is towards greater s."""
    usual = (lane_id < 0) != keeps_left(road)
    if lane.get("type") == "bidirectional" or lane.get("direction") == "both":
        return usual, not usual
    return (usual != (lane.get("direction") == "reversed"),)


def neighbours(road: Element, section: Element, lane_id: int, offset: float) -> dict[str, int]:
    """The lanes that a vehicle may change into, by the side on which it has them."""
    lanes, found = lanes_of(section), {}
    directions = directions_of(road, lanes[lane_id], lane_id)
    for other, allowing in ((lane_id + 1, "increase"), (lane_id - 1, "decrease")):
        if other not in lanes or len(directions) > 1 or directions_of(road, lanes[other], other) != directions:
            continue
        # A lane's mark is on its outer border.
        mark = in_force(lanes[min(lane_id, other, key=abs)].iterfind("roadMark"), "sOffset", offset)
        attributes = {} if mark is None else mark.attrib
        usually = "none" if attributes.get("type") in ("solid", "solid solid", "curb", "grass") else "both"
        if attributes.get("laneChange", usually) in (allowing, "both"):
            found["left" if (other > lane_id) == directions[0] else "right"] = other
    return found


def speed_limit(road: Element, lane: Element, start: float, s: float) -> float | None:
    kind = in_force(road.iterfind("type"), "s", s)
    for speed in (in_force(lane.iterfind("speed"), "sOffset", s - start), None if kind is None else kind.find("speed")):
        if speed is not None and (limit := _speed(speed)):
            return limit
    return None


def _speed(record: Element) -> float | None:
    # The standard allows "no limit" and "undefined" in place of a number.
    with suppress(ValueError, KeyError):
        if number(record, "max") > 0:
            return number(record, "max") * _UNITS[record.get("unit", "m/s").strip().lower()]
    return None
