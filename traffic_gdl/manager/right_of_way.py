"""Where human drivers have to wait: for a connected vehicle, by the lights or the priorities, and behind a queue."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import lru_cache

from traffic_gdl.manager.precedence.reservation import Reservation
from traffic_gdl.manager.traffic import Traffic
from traffic_gdl.manager.ways import arc_along
from traffic_gdl.perception.identities import KnownObject
from traffic_gdl.road.graph import Arc, Road
from traffic_gdl.road.junctions.layout import layout_of
from traffic_gdl.road.signals.conflicts import movements_of
from traffic_gdl.road.signals.programs import GIVE_WAY, GREEN


def given_way_on(traffic: Traffic, reservation: Reservation) -> frozenset[Arc]:
    """The arcs on which a driver has to let that vehicle go first, at the next junction or the one that it is in."""
    road, signals, way = traffic.setup.road, traffic.setup.signals, reservation.way
    through = (
        (entry, clear) for entry, clear in way.crossings(traffic.order.junctions) if reservation.progress < clear
    )
    entry, clear = next(through, (0, 0))
    arcs = [leg.arc for leg in way.legs[max(entry - 1, 0) : way.legs_begun(clear)]]
    if not (groups := [signals.group_of[arc] for arc in arcs if arc in signals.group_of]):
        return frozenset(other for arc in arcs for other in _yielding_to(road).get(arc, ()))
    aspects = signals.aspects(traffic.now)
    if any(aspects[group] != GREEN for group in groups):
        return frozenset()
    firsts = (arc for group in aspects if aspects[group] == GIVE_WAY for arc in signals.groups[group])
    return frozenset(arc for first in firsts for arc in movements_of(road).own_ways.get(first, ()))


def queued_on(traffic: Traffic, objects: Sequence[KnownObject]) -> frozenset[Arc]:
    """The arcs outside junctions on which a vehicle stands. A driver who comes up behind has to stop there."""
    if not any(each.is_vehicle and each.speed for each in objects):
        return frozenset()
    road, standing = traffic.setup.road, (each for each in objects if each.is_vehicle and not each.speed)
    places = [((each.hull.centroid.x, each.hull.centroid.y), each.heading) for each in standing]
    for name, reservation in traffic.order.reservations.items():
        if reservation.standing and not reservation.has_room and (report := traffic.vehicles[name].report):
            places.append(((report.pose.x, report.pose.y), report.pose.yaw))
    return frozenset(filter(None, (arc_along(road, *place) for place in places))) - _in_junctions(road)


@lru_cache(maxsize=4)
def _in_junctions(road: Road) -> frozenset[Arc]:
    return frozenset(arc for junction in layout_of(road) for arc in junction.arcs)


@lru_cache(maxsize=4)
def _yielding_to(road: Road) -> dict[Arc, list[Arc]]:
    """With each arc that gives way go those before it in the junction, as far as they lead nowhere else."""
    found, leading_to, listed = defaultdict[Arc, list[Arc]](list), defaultdict(list), set(road.priorities)
    onward = Counter(start for start, _ in road.lane_arcs)
    for arc in _in_junctions(road):
        leading_to[arc[1]].append(arc)
    for arc, other in road.priorities:
        if (other, arc) not in listed:
            found[arc].append(other)
            while len(before := leading_to[other[0]]) == 1 and onward[other[0]] == 1 and before[0] not in found[arc]:
                found[arc].append(other := before[0])
    return found
