"""What an OpenDRIVE road says of the lanes in one of its sections."""

from contextlib import suppress
from itertools import pairwise
from xml.etree.ElementTree import Element

import numpy as np

from traffic_gdl.maps.formats.reference_line import cubics, in_force, number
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
}
_UNITS = {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704}


def keeps_left(road: Element) -> bool:
    return road.get("rule", "").upper() == "LHT"


def lanes_of(section: Element) -> dict[int, Element]:
    return {int(number(lane, "id")): lane for side in ("left", "right") for lane in section.iterfind(f"{side}/lane")}


def other_use(section: Element, lane_id: int) -> str | None:
    """What a lane is used for, or None if it is for cars."""
    kinds = {each: lane.get("type", "none").lower() for each, lane in lanes_of(section).items()}
    driving = [each for each, kind in kinds.items() if kind == "driving"]
    if kinds[lane_id] == "bidirectional" and min(driving, default=lane_id) < lane_id < max(driving):
        return "two-way turning lanes"
    return None if kinds[lane_id] in _FOR_CARS else _USES.get(kinds[lane_id], "shoulders, borders and other strips")


def cuts(road: Element, section: Element, start: float, end: float) -> list[float]:
    """The ends of a lane section, and where within it a speed limit or the leave to change lanes changes."""
    lanes = {lane_id: lane for lane_id, lane in lanes_of(section).items() if lane.get("type", "").lower() in _FOR_CARS}
    records = [record for lane in lanes.values() for record in lane if record.tag in ("speed", "roadMark")]
    places = {number(each, "s", 0.0) for each in road.iterfind("type")}
    places |= {start + number(record, "sOffset", 0.0) for record in records}
    bounds = [start, *sorted(s for s in places if start < s < end), end]
    middles = [(low + high) / 2 for low, high in pairwise(bounds)]
    states = [
        [
            (speed_limit(road, lane, start, s), neighbours(road, section, each, s - start))
            for each, lane in lanes.items()
        ]
        for s in middles
    ]
    return [start, *(s for s, (old, new) in zip(bounds[1:], pairwise(states), strict=False) if old != new), end]


def cross_section(road: Element, section: Element, s: Floats, start: float) -> dict[int, tuple[Element, Floats, float]]:
    """For each lane: its element, how far its centre is to the left of the reference line, and its greatest width."""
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
            found[lane_id] = lane, (inner + outer) / 2, float(np.abs(outer - inner).max())
            inner = outer
    return found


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
        # The standard allows "no limit" and "undefined" in place of a number.
        with suppress(ValueError):
            if speed is not None and number(speed, "max") > 0:
                return number(speed, "max") * _UNITS.get(speed.get("unit", "m/s"), 1.0)
    return None
