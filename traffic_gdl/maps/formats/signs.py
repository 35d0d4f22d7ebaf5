"""The signs and lights of an OpenDRIVE map that say who goes first, however they are attached."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Literal, NamedTuple
from xml.etree.ElementTree import Element

from traffic_gdl.maps.formats.reference_line import number
from traffic_gdl.maps.lanes import STOP_SIGNS, Network

Meaning = Literal["yield", "stop", "priority", "light"]

_TYPES: dict[str, Meaning] = {
    "205": "yield",
    "206": "stop",
    "301": "priority",
    "306": "priority",  # German, and OpenDRIVE's own
    "r1-2": "yield",
    "r1-1": "stop",  # American
}
_LIGHTS = ("1000001", "1000009", "1000010", "1000011")  # for vehicles: round or with an arrow, of two or three lamps
_SEMANTICS: dict[str, Meaning] = {"yield": "yield", "stop": "stop", "4way": "stop", "priorityRoad": "priority"}
_NAME = re.compile(r"(?:(?:sign|stencil)[ _]?)?(stop|yield)(?:[ _]?sign)?", re.IGNORECASE)


class Sign(NamedTuple):
    meaning: Meaning
    s: float
    orientation: str
    lanes: tuple[tuple[float, float], ...]
    """The ranges of lanes for which it is valid. With none, it is for all that go the way that it faces."""
    signal: str
    """Its id, or that of the signal which it refers to."""

    def binds(self, lane: int, *, forward: bool) -> bool:
        if self.lanes:
            return any(low <= lane <= high for low, high in self.lanes)
        return self.orientation != ("-" if forward else "+")


def signs_by_road(root: Element, network: Network) -> dict[str, list[Sign]]:
    """All other signals and objects are counted as skipped."""
    signals = {each.get("id"): each for each in root.iterfind("road/signals/signal")}
    referred_to = {each.get("id") for each in root.iterfind("road/signals/signalReference")}
    found = defaultdict[str, list[Sign]](list)
    for road in root.iterfind("road"):
        name = road.get("id", "")
        for element in _placed_on(road):
            original = signals.get(element.get("id")) if element.tag == "signalReference" else element
            if original is None:
                network.warnings.append(f"road {name} refers to signal {element.get('id')}, which is missing")
                continue
            meaning = _meaning(original)
            if original is element and meaning not in ("yield", "priority", "light"):
                network.skipped[STOP_SIGNS if meaning else _unread(element)] += 1
            try:
                sign = _sign(element, meaning) if meaning else None
            except ValueError as error:
                network.warnings.append(f"a sign on road {name} is left out: {error}")
                continue
            # Editors make a sign valid for lane 0 alone if only the references to it are to count.
            if sign and sign.lanes and all(each == (0, 0) for each in sign.lanes):
                sign = None if original is element and element.get("id") in referred_to else sign._replace(lanes=())
            found[name] += [sign] if sign else []
    return found


def _placed_on(road: Element) -> Iterator[Element]:
    for path in ("signals/signal", "signals/signalReference", "objects/object"):
        yield from (each for each in road.iterfind(path) if (each.tag, each.get("type")) != ("object", "crosswalk"))


def _meaning(element: Element) -> Meaning | None:
    if element.get("dynamic") == "yes":
        return "light" if element.get("type", "").replace(".", "").strip() in _LIGHTS else None
    stated = (_SEMANTICS.get(each.get("type", "")) for each in element.iterfind("semantics/priority"))
    by_type = _TYPES.get(element.get("type", "").strip().lower()) if element.tag == "signal" else None
    named = _NAME.fullmatch(element.get("name", ""))
    return next(filter(None, stated), None) or by_type or (_SEMANTICS[named[1].lower()] if named else None)


def _sign(element: Element, meaning: Meaning) -> Sign:
    ranges = ((number(each, "fromLane"), number(each, "toLane")) for each in element.iterfind("validity"))
    lanes = tuple((min(each), max(each)) for each in ranges)
    return Sign(meaning, number(element, "s"), element.get("orientation", "none"), lanes, element.get("id", ""))


def _unread(element: Element) -> str:
    if element.tag == "object":
        return "objects, such as barriers and parking spaces: nothing is put on the road for them"
    if element.get("dynamic") == "yes":
        return f"changing signals of type {element.get('type', '')[:20]!r}: only traffic lights for vehicles are read"
    return f"signs of type {element.get('type', '')[:20]!r}: only those for right of way are read"
