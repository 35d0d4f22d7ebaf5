"""Where a rule holds a vehicle back."""

import math
from typing import NamedTuple

from traffic_gdl.gdl.syntax import Rule
from traffic_gdl.manager.traffic import Traffic
from traffic_gdl.planning.rules.rulebook import short_place
from traffic_gdl.road.body import REACTION


class Restraint(NamedTuple):
    pose: int
    """The furthest that the vehicle may be granted."""
    reason: str
    until: float = math.inf
    """When it is expected to be lifted."""


def because_of(rule: Rule) -> str:
    """The reason that an authority gives."""
    return f"the rule at {short_place(rule)}"


def speed_of(traffic: Traffic, vehicle: str) -> float:
    report = traffic.vehicles[vehicle].report
    return max(report.speed, 0.0) if report else 0.0


def earliest_stop(traffic: Traffic, vehicle: str) -> int:
    """The pose at which a recall would leave the vehicle."""
    reservation = traffic.order.reservations[vehicle]
    metres = reservation.announcement.limits.stopping_distance(speed_of(traffic, vehicle), REACTION)
    return min(reservation.progress + math.ceil(metres / reservation.route.path.step), reservation.granted)


def can_stop_by(traffic: Traffic, vehicle: str, pose: int) -> bool:
    """A vehicle that stands between two poses holds both, so it may be one further."""
    return earliest_stop(traffic, vehicle) <= pose + 1


def line_before(traffic: Traffic, vehicle: str, pose: int) -> int:
    """Where to wait instead of at that pose: outside its junction, if the vehicle can still stop there."""
    way = traffic.order.reservations[vehicle].way
    for entry, clear in way.crossings(traffic.order.junctions):
        if way.begin(entry) <= pose < clear and can_stop_by(traffic, vehicle, way.begin(entry)):
            return way.begin(entry)
    return pose
