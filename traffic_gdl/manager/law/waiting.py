"""`must_wait_at`: a vehicle's authority ends before the arc, and those that may go sooner are put before it."""

import math
from collections.abc import Mapping, Sequence

from traffic_gdl.law.duties import Duty
from traffic_gdl.manager.law.restraint import Restraint, because_of, can_stop_by, speed_of
from traffic_gdl.manager.law.timing import Timing, latency_of
from traffic_gdl.manager.law.yielding import Claim
from traffic_gdl.manager.precedence.reservation import SHORT
from traffic_gdl.manager.traffic import Traffic
from traffic_gdl.road.signals.programs import GOING


def restraints(traffic: Traffic, timing: Timing, vehicle: str, duties: Mapping[Duty, float]) -> list[Restraint]:
    """`duties` has the time from which each is owed. A vehicle that by then could no longer stop is let through."""
    way, signals, found = traffic.order.reservations[vehicle].way, traffic.setup.signals, []
    for duty, begins in duties.items():
        for number, leg in enumerate(way.legs):
            if leg.arc != duty.place or (way.behind and not number):
                continue
            line = way.begin(number)
            if (pose := _pose_to_wait_at(traffic, vehicle, line)) is None:
                continue
            if begins > traffic.now and _commits_at(traffic, timing, vehicle, line) < begins:
                continue
            group = signals.group_of.get(leg.arc)
            until = signals.next_showing(group, GOING, begins).time if group else math.inf
            found.append(
                Restraint(pose, because_of(duty.rule), until if until > max(begins, traffic.now) else math.inf)
            )
    return found


def claims(traffic: Traffic, waits: Mapping[str, Sequence[Restraint]]) -> dict[Claim, None]:
    """The zones beyond a vehicle's wait which another may get to sooner. It keeps its place there only with a gap."""
    order, found = traffic.order, dict[Claim, None]()
    for vehicle in (name for name in waits if waits[name]):
        for other, precedence in order.precedences[vehicle].items():
            if not (precedence.ordered and order.reservations[other].route.exits):
                continue
            their_spans = order.precedences[other][vehicle].zones.spans
            for zone, (begins, _) in precedence.zones.spans.items():
                if _released(waits[vehicle], begins) > _released(waits[other], their_spans[zone][0]) + 1e-6:
                    found[vehicle, other, zone] = None
    return found


def _commits_at(traffic: Traffic, timing: Timing, vehicle: str, line: int) -> float:
    """When it can no longer stop at the line, at the soonest. An authority that it has yet to get takes its time."""
    reservation = traffic.order.reservations[vehicle]
    needs = float(timing.free(vehicle).needs[min(line + 1, reservation.way.path.last)])
    return needs if reservation.granted > line else max(needs, traffic.now + latency_of(traffic, vehicle))


def _released(waits: Sequence[Restraint], pose: int) -> float:
    """When the last wait before that pose ends."""
    return max((each.until for each in waits if each.pose < pose), default=-math.inf)


def _pose_to_wait_at(traffic: Traffic, vehicle: str, line: int) -> int | None:
    """With its nose at the line if it can, and else with its centre there. It may be too late for both."""
    reservation = traffic.order.reservations[vehicle]
    nose = max(line - 1 - math.ceil(reservation.body.length / 2 / reservation.way.path.step), 0)
    if can_stop_by(traffic, vehicle, nose):
        return nose
    is_creeping = speed_of(traffic, vehicle) < reservation.body.length / 3
    return line if can_stop_by(traffic, vehicle, line + SHORT if is_creeping else line) else None
