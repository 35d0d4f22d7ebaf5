"""Who gives way at the junctions of an OpenDRIVE map, and where its traffic lights are."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple
from xml.etree.ElementTree import Element

from traffic_gdl.maps.formats.signs import Meaning, Sign, signs_by_road
from traffic_gdl.maps.lanes import Network

_SIGN_REACH = 50.0  # m before a junction
_PAST_THE_END = 5.0  # m by which a sign may stand beyond the end of its road


class Piece(NamedTuple):
    """Where one of the network's lanes lies in the map."""

    road: str
    lane: int
    low: float
    high: float
    forward: bool
    """Whether it is driven towards greater s."""


def add_right_of_way(root: Element, network: Network, pieces: Mapping[str, Piece]) -> None:
    """Goes by a junction's own priorities, or else by the signs in it and on the way to it."""
    signs, before = signs_by_road(root, network), network.predecessors()
    _add_lights(root, network, pieces, signs)
    on_road, in_junction = defaultdict(list), defaultdict(list)
    for name in network.lanes:
        on_road[pieces[name].road].append(name)
    for element in root.iterfind("road"):
        in_junction[element.get("junction")].append(element.get("id", ""))
    for junction in root.iterfind("junction"):
        name = junction.get("id", "")
        ways = {road: list(_ways(network, on_road[road], before)) for road in in_junction[name]}
        stated = [(each.get("high", ""), each.get("low", "")) for each in junction.iterfind("priority")]
        for high, low in stated:
            network.precedences += product(ways.get(high, ()), ways.get(low, ()))
            for road in (road for road in (high, low) if road not in ways):
                network.warnings.append(f"a priority of junction {name} is left out: road {road} is not in it")
        if not stated:
            told = {way: _told(way, network, before, pieces, signs) for each in ways.values() for way in each}
            minor = [way for way in told if told[way] & {"yield", "stop"}]
            if not minor and any(told.values()):
                minor = [way for way in told if not told[way]]
            network.precedences += product([way for way in told if way not in minor], minor)


def _add_lights(root: Element, network: Network, pieces: Mapping[str, Piece], signs: Mapping[str, list[Sign]]) -> None:
    """Those of one controller are one group."""
    controllers = {
        control.get("signalId"): f"controller{each.get('id', '')}"
        for each in root.iterfind("controller")
        for control in each.iterfind("control")
    }
    beside = defaultdict(list)
    for name, lane in network.lanes.items():
        piece = pieces[name]
        for sign, to_go in (each for each in _passed(piece, signs) if each[0].meaning == "light"):
            off, share = max(piece.low - sign.s, sign.s - piece.high, 0), 1 - to_go / max(piece.high - piece.low, 1e-9)
            beside[piece.road, sign, piece.lane, piece.forward].append((off, (name, share * lane.length)))
    lines = defaultdict(list)
    for (_, sign, _, _), near in beside.items():
        lines[controllers.get(sign.signal, f"signal{sign.signal}")].append(min(near)[1])
    for group, places in lines.items():
        network.add_light(group, *places)


def _ways(network: Network, own: Sequence[str], before: Mapping[str, list[str]]) -> Iterator[tuple[str, ...]]:
    """The runs of lanes from one end of a connecting road to the other."""
    for name in (each for each in own if not set(before[each]).intersection(own)):
        way = [name]
        while after := [each for each in network.lanes[way[-1]].successors if each in own and each not in way]:
            way.append(after[0])
        yield tuple(way)


def _told(
    way: Sequence[str],
    network: Network,
    before: Mapping[str, list[str]],
    pieces: Mapping[str, Piece],
    signs: Mapping[str, list[Sign]],
) -> set[Meaning]:
    """What the signs say that a driver passes on a way through a junction, or shortly before and since the last."""
    found = {sign.meaning for name in way for sign, _ in _passed(pieces[name], signs)}
    pending, seen = [(name, 0.0) for name in before[way[0]]], set(way)
    for name, beyond in pending:
        if name not in seen and not network.lanes[name].in_junction and beyond <= _SIGN_REACH:
            seen.add(name)
            found |= {sign.meaning for sign, to_go in _passed(pieces[name], signs) if beyond + to_go <= _SIGN_REACH}
            pending += [(each, beyond + pieces[name].high - pieces[name].low) for each in before[name]]
    return found - {"light"}


def _passed(piece: Piece, signs: Mapping[str, list[Sign]]) -> Iterator[tuple[Sign, float]]:
    """The signs that are for a piece of lane, each with the metres from it to the piece's end."""
    for sign in signs.get(piece.road, ()):
        is_beside_it = piece.low - _PAST_THE_END <= sign.s <= piece.high + _PAST_THE_END
        if is_beside_it and sign.binds(piece.lane, forward=piece.forward):
            yield sign, piece.high - sign.s if piece.forward else sign.s - piece.low
