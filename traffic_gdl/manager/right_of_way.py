"""Where human drivers have to give way to a connected vehicle: by the lights, or without those by the priorities."""

from collections import defaultdict
from functools import lru_cache

from traffic_gdl.manager.precedence.reservation import Reservation
from traffic_gdl.manager.traffic import Traffic
from traffic_gdl.road.graph import Arc, Road
from traffic_gdl.road.signals.conflicts import movements_of
from traffic_gdl.road.signals.programs import GIVE_WAY, GREEN


def given_way_on(traffic: Traffic, reservation: Reservation) -> frozenset[Arc]:
    """The arcs on which a driver has to let that vehicle go first, at the next junction or the one that it is in."""
    road, signals, way = traffic.setup.road, traffic.setup.signals, reservation.way
    through = ((entry, clear) for entry, clear in way.crossings(traffic.order.junctions) if reservation.progress < clear)
    entry, clear = next(through, (0, 0))
    arcs = [leg.arc for leg in way.legs[max(entry - 1, 0) : way.legs_begun(clear)]]
    if not (groups := [signals.group_of[arc] for arc in arcs if arc in signals.group_of]):
        return frozenset(other for arc in arcs for other in _yielding_to(road).get(arc, ()))
    aspects = signals.aspects(traffic.now)
    if any(aspects[group] != GREEN for group in groups):
        return frozenset()
    firsts = (arc for group in aspects if aspects[group] == GIVE_WAY for arc in signals.groups[group])
    return frozenset(arc for first in firsts for arc in movements_of(road).own_ways.get(first, ()))


@lru_cache(maxsize=4)
def _yielding_to(road: Road) -> dict[Arc, list[Arc]]:
    found, listed = defaultdict(list), set(road.priorities)
    for arc, other in road.priorities:
        if (other, arc) not in listed:
            found[arc].append(other)
    return found
