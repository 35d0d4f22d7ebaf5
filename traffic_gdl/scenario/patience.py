"""How long a run with no `time_limit` waits for progress."""

import math
from collections.abc import Sequence
from itertools import pairwise

from traffic_gdl.law.checks import figures
from traffic_gdl.law.duties import MAX_SPEED
from traffic_gdl.law.law import Law
from traffic_gdl.planning.schedule import MAX_HORIZON
from traffic_gdl.planning.setup import Setup
from traffic_gdl.scenario.file import LinkSection, VehicleSection

_REACTIONS = 40.0  # s for every node's timeouts, and for starting afresh after them
_SEARCHED = 64  # ticks that a plan may wait for the rules to let it go on
_TICKS_FOR_EACH = 2  # by which a plan may be later for each vehicle that goes before it


def patience(setup: Setup, vehicles: Sequence[VehicleSection], link: LinkSection) -> float:
    """The seconds for which, in a run that will still finish, no vehicle may get to where it has not been before.

    A vehicle may wait for its tick, then for the radio, and then drive slowly over ground that it has covered.
    """
    road, moves, driving = setup.road, 0, 0.0
    routes = {ends: road.route(*ends) or [] for ends in {(v.start, v.destination, v.via) for v in vehicles}}
    for ends, length, limits in {((v.start, v.destination, v.via), v.length, v.limits) for v in vehicles}:
        arcs = list(pairwise(routes[ends]))
        speeds = [min(road.limit(arc), limits.top_speed) for arc in arcs]
        trip = sum(road.length(arc) / speed for arc, speed in zip(arcs, speeds, strict=True))
        moving_off = 2 * math.sqrt(length / min(limits.acceleration, limits.braking))
        creeping = length / min(speeds, default=math.inf)
        moves, driving = max(moves, len(arcs)), max(driving, trip + moving_off + creeping)
    ticks = moves + max(_SEARCHED, 4 * setup.schedule.period) + _TICKS_FOR_EACH * len(vehicles)
    law = Law.of(setup)
    stops = (each for duty in law.duties if duty.head[0] != MAX_SPEED for each in figures(law.game, duty))
    standing = max(stops, default=0.0) + setup.signals.longest_cycle
    radio = (1 + link.delay + link.jitter) / max(1 - link.loss, 0.2)
    return min(ticks, MAX_HORIZON) * setup.tick_seconds + _REACTIONS * radio + driving + standing
