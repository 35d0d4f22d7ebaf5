"""`max_speed`, as the speed limits of a vehicle's course. The driver brakes for those with no help from the radio."""

from collections.abc import Iterable
from dataclasses import replace

from traffic_gdl.law.duties import Duty
from traffic_gdl.planning.route import Route
from traffic_gdl.road.memo import kept_with_first
from traffic_gdl.road.path import Path

SpeedLimits = frozenset[tuple[tuple[str, ...], float]]
"""Arcs, each with the most that a duty allows there."""


def limits_along(way: Route, duties: Iterable[Duty]) -> SpeedLimits:
    return frozenset((duty.place, duty.figure) for duty in duties if duty.place in way.arcs)


@kept_with_first
def limited(way: Route, limits: SpeedLimits) -> Path:
    """The way's path, with those limits. Each holds from a pose before its arc to a pose beyond."""
    if not limits:
        return way.path
    speeds = way.path.speed_limits.copy()
    for arc, speed in limits:
        for number in (number for number, leg in enumerate(way.legs) if leg.arc == arc):
            on_it = slice(max(way.begin(number) - 1, 0), way.legs[number].end + 2)
            speeds[on_it] = speeds[on_it].clip(max=speed)
    return replace(way.path, speed_limits=speeds)
