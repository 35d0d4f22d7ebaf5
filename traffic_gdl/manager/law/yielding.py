"""`must_yield`: a vehicle goes first in a conflict zone only if it is through before the other needs that."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import groupby, permutations

import numpy as np

from traffic_gdl.law.duties import Duty
from traffic_gdl.manager.advice.pacing import LATENCY
from traffic_gdl.manager.law.restraint import can_stop_by, earliest_stop
from traffic_gdl.manager.law.timing import Times, latency_of
from traffic_gdl.manager.precedence.boxes import boxes_on
from traffic_gdl.manager.precedence.order import Order, Pair, Reversals
from traffic_gdl.manager.precedence.reservation import SHORT
from traffic_gdl.manager.traffic import Traffic
from traffic_gdl.road.graph import hops
from traffic_gdl.road.junctions.layout import junction_arcs

_SPARE = 0.5  # s, besides the radio's
_MERGING = 5.0  # s of the other's drive beyond the place where two lanes merge, in which it must not catch up

Claim = tuple[str, str, int]
"""A vehicle, one to which it gives way, and the conflict zone."""


def claims(traffic: Traffic, duties: Iterable[Duty]) -> dict[Claim, Duty]:
    """The zones that the duties are about. Where each of two has to give way to the other, neither does."""
    order, found = traffic.order, {}
    for duty in duties:
        precedence = order.precedences.get(duty.vehicle, {}).get(duty.other)
        if precedence and precedence.ordered and order.reservations[duty.other].route.exits:
            for zone in _zones_in_the_junction(traffic, duty) if duty.place else precedence.zones.spans:
                found[duty.vehicle, duty.other, zone] = duty
    return {(v, w, zone): duty for (v, w, zone), duty in found.items() if (w, v, zone) not in found}


def has_a_gap(traffic: Traffic, claim: Claim, mine: Times, theirs: Times) -> bool:
    """Whether at these times the other would be granted each of its poses there before it needs it."""
    vehicle, other, zone = claim
    way, zones = traffic.order.reservations[other].way, traffic.order.precedences[other][vehicle].zones
    begins = zones.spans[zone][0]
    rows = (zones.numbers == zone) & (theirs.passes[zones.mine] <= theirs.passes[begins] + _MERGING)
    needed, left = zones.mine[rows], np.minimum(zones.last[rows] + 1, len(mine.passes) - 1)
    latency = latency_of(traffic, vehicle) + latency_of(traffic, other) - LATENCY
    latency += traffic.order.reservations[vehicle].announcement.limits.lag
    if (mine.passes[left] + latency + _SPARE > theirs.needs[needed]).any():
        return False
    # The other is let into a junction only once this one has been granted its way out of the other's.
    for entry, clear in way.crossings(traffic.order.junctions):
        inside = left[(needed > way.begin(entry)) & (needed <= clear)]
        if len(inside) and mine.passes[left[0]] + latency > theirs.needs[way.begin(entry) + 1]:
            return False
    return True


def could_give_back(traffic: Traffic, claim: Claim) -> bool:
    """Whether a recall would leave the vehicle short of the zone's leg or, inside a junction, short of the zone.

    It is never left in a box.
    """
    vehicle, other, zone = claim
    mine, theirs = (traffic.order.reservations[name] for name in (vehicle, other))
    begins, their_begins = (traffic.order.precedences[a][b].zones.spans[zone][0] for a, b in permutations(claim[:2]))
    if not mine.way.exits or theirs.granted >= their_begins:
        return False
    if any(box.has(earliest_stop(traffic, vehicle) - 1) for box in boxes_on(mine, traffic.order.boxes)):
        return False
    leg = mine.way.legs_begun(begins) - 1
    lines = [mine.way.begin(leg)] if leg >= 0 else []
    lines += [] if traffic.order.boxes else [begins - 1]
    return any(mine.granted > line and can_stop_by(traffic, vehicle, line - SHORT) for line in lines)


def letting_pass(order: Order, vehicle: str, other: str, zone: int, *, inching: bool) -> dict[Pair, frozenset[int]]:
    """The zones to reverse, as (second, first), if the other and all that are ahead of it are to pass the vehicle.

    They also pass all that wait for the vehicle. Else they would wait for it by way of those.
    """
    waits, is_open = order.waits(), partial(order.is_open, inching=inching)
    fixed = [pair for pair, zones in waits.items() if not any(is_open(*pair, each) for each in zones)]
    passing = hops(other, fixed).keys()
    passed = hops(vehicle, [(first, second) for second, first in waits]).keys() - passing
    found = {
        (second, first): frozenset(each for each in zones if is_open(second, first, each))
        for (second, first), zones in waits.items()
        if second in passing and first in passed
    }
    return found if zone in found.get((other, vehicle), ()) else {}


def squeezing_past(order: Order, vehicle: str, other: str, zone: int) -> dict[Pair, frozenset[int]]:
    """Reverses that zone alone. It names the pairs that then have to inch, if the other's way out skirts the queue.

    Those are the other and all that are ahead of it, each with the vehicle and all that are behind that.
    """
    waits = order.waits()
    behind = hops(vehicle, [(first, second) for second, first in waits if second != other]).keys()
    ahead = hops(other, [pair for pair in waits if pair[1] not in behind])
    skirting = ((a, b) for a in ahead for b, each in order.precedences[a].items() if b in behind and each.second)
    return dict.fromkeys(skirting, frozenset[int]()) | {(other, vehicle): frozenset({zone})}


def put_first(order: Order, reversals: Reversals) -> Iterator[Claim]:
    """For each zone of the reversals: the vehicle that would then go first there, the other, and the zone."""
    for (a, b), zones in reversals.items():
        for zone in zones:
            yield (a, b, zone) if zone in order.precedences[a][b].second else (b, a, zone)


def _zones_in_the_junction(traffic: Traffic, duty: Duty) -> Iterator[int]:
    """Wherever the way has the duty's arc. A zone in which the two come up to the junction in one lane is left out."""
    order, names = traffic.order, (duty.vehicle, duty.other)
    way, their_way = (order.reservations[name].way for name in names)
    spans, their_spans = (order.precedences[a][b].zones.spans for a, b in permutations(names))
    arcs = junction_arcs(traffic.setup.road, duty.place)
    for is_in_it, run in groupby(enumerate(way.legs), lambda each: each[1].arc in arcs):
        legs = dict(run)
        if not is_in_it or all(leg.arc != duty.place for leg in legs.values()):
            continue
        entry = min(legs)
        for zone, (begins, ends) in spans.items():
            if begins <= legs[max(legs)].end and ends >= way.begin(entry):
                first, last = map(their_way.legs_begun, their_spans[zone])
                if not entry or all(leg.arc != way.legs[entry - 1].arc for leg in their_way.legs[first:last]):
                    yield zone
