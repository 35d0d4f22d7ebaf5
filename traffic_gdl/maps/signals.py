"""Puts a map's traffic lights on the arcs of its road."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

from traffic_gdl.maps.lanes import Network, Place, free_name
from traffic_gdl.maps.layout import Layout
from traffic_gdl.road.graph import Arc, Road
from traffic_gdl.road.junctions.layout import AHEAD
from traffic_gdl.road.signals.conflicts import movements_of
from traffic_gdl.road.signals.programs import Signals
from traffic_gdl.road.signals.timing import with_made_up_programs

_MADE_UP = "programs for groups of signals: the map gives none that can be read, so a safe one is made up"
_SECOND = "signals on an arc that has one already: the first counts"


def with_signals(road: Road, layout: Layout, network: Network, names: Mapping[int, str]) -> Road:
    """`road` is what is left of the layout, whose waypoints have those names."""
    on_lane, arcs = defaultdict(list), set(road.arcs)
    for (a, b), way in layout.ways.items() if network.lights else ():
        for stretch in way if (names[a], names[b]) in arcs else ():
            on_lane[stretch.lane].append((stretch, (names[a], names[b])))
    groups, group_of = dict[str, tuple[Arc, ...]](), dict[Arc, str]()
    for group, places in network.lights.items():
        found = (
            arc
            for place in places
            for lane, metres in _lines(layout, place)
            for stretch, arc in on_lane[lane]
            if stretch.start <= metres + 1e-6 and (metres < stretch.end - 1e-6 or stretch.length <= 1e-6)
        )
        own = list(dict.fromkeys(found))
        groups[group] = tuple(arc for arc in own if group_of.setdefault(arc, group) == group)
        network.skipped[_SECOND] += len(groups[group]) < len(own)
    signals = Signals(groups, network.programs).kept_on(arcs)
    if not signals:
        return road
    network.skipped[_MADE_UP] += len(signals.groups.keys() - signals.program_of.keys())
    return with_made_up_programs(_divided(replace(road, signals=signals)))


def _lines(layout: Layout, place: Place) -> Iterator[Place]:
    """Where the arcs of a signal begin. Within a spacing of a lane's end, that is where the next lanes do."""
    name, metres = place
    if (lane := layout.lanes.get(name)) is None:
        return
    if metres > max(lane.length / 2, lane.length - layout.spacing):
        yield from ((successor, 0.0) for successor in lane.successors)
    else:
        yield name, metres if metres > layout.spacing else 0.0


def _divided(road: Road) -> Road:
    """Divides each group that has no program, where one program could not keep its own traffic apart.

    Turns across oncoming traffic become a group, so that they can give way. So do ways in from a crossing street.
    """
    signals, movements, groups = road.signals, movements_of(road), dict[str, tuple[Arc, ...]]()
    for group, arcs in signals.groups.items():
        if group in signals.program_of:
            groups[group] = arcs
            continue
        parts = defaultdict(list)
        for arc in arcs:
            is_across = abs(math.sin(road.heading(arc) - road.heading(arcs[0]))) > math.sin(AHEAD)
            suffix = (".across" if is_across else "") + (".turn" if movements.turns_across(arc) else "")
            parts[suffix].append(arc)
        for suffix, own in parts.items():
            name = free_name(group + suffix, {*signals.groups, *groups}) if suffix and len(parts) > 1 else group
            groups[name] = tuple(own)
    return replace(road, signals=replace(signals, groups=groups))
