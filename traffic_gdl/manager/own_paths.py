"""What the manager makes of the path that a vehicle with its own controller announces."""

from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from traffic_gdl.manager.precedence.reservation import Reservation
from traffic_gdl.planning import referee
from traffic_gdl.planning.referee import Objection
from traffic_gdl.planning.route import Route
from traffic_gdl.planning.single.planner import NoPlanError, find_plan
from traffic_gdl.planning.situation import Situation
from traffic_gdl.protocol.messages import Announcement, Verdict
from traffic_gdl.protocol.plan import Move, Plan
from traffic_gdl.road import corridor
from traffic_gdl.road.body import Body, Pose
from traffic_gdl.road.graph import Road, turnings
from traffic_gdl.road.matching import Corridor, OffTheLanesError, is_at, matched, on_the_road
from traffic_gdl.road.path import Path, standing

_STOP = 2  # ticks
_MOST_PHASES = 24


@lru_cache(maxsize=128)  # Each is announced twice a second.
def verdict_on(road: Road, announcement: Announcement) -> Verdict | None:
    """What the map alone says of the path: that it begins off the road, or is no way over it."""
    name, envelope = announcement.vehicle, announcement.envelope
    refusal = Verdict(name, announcement.trip, False, Plan(name))
    try:
        path = _laid(announcement, announcement.start)
        if path is None:
            return replace(refusal, reason="its path does not begin where it stands")
        is_on = on_the_road(road, path, envelope)
        free = (int(np.append(is_on, True).argmax()) - 1) * path.step
        # One that is about to enter needs its place on the books.
        if not is_on.any() or free >= envelope.length:
            return replace(refusal, accepted=True, reason="it is off the road", free=free)
        found = matched(road, path, envelope)
    except OffTheLanesError as error:
        return replace(refusal, reason=str(error))
    except ValueError as error:
        return replace(refusal, reason=f"its path cannot be taken: {error}")
    # The referee is not asked about the link on which a vehicle already is. It may turn round there, or back a little.
    a, b = found.waypoints[:2]
    if _is_wrong_way(road, a, b) and found.ends[0] * path.step > 2 * envelope.length:
        return replace(refusal, reason=_no_arc(road, a, b))
    return None


def reservation_at(road: Road, announcement: Announcement, pose: Pose) -> Reservation | None:
    """For the vehicle as it stands there, or None if it is off the road. With no path that it can drive, it is parked.

    The reservation has its envelope for a body, and goes via every waypoint of its path.
    """
    verdict, envelope = verdict_on(road, announcement), announcement.envelope
    if verdict and verdict.free:
        return None
    booked = replace(announcement, body=envelope)
    if found := None if verdict else _corridor_from(road, announcement, pose):
        first, second = found.waypoints[:2]
        is_on_first = is_at(road, found.path, 0, first)
        behind, start = (None, first) if is_on_first else (first, second)
        via = found.waypoints[1 if is_on_first else 2 :]
        route = Route(found.path.up_to(0), start, behind, via=via, corridor=found)
        return Reservation.of(replace(booked, destination=found.waypoints[-1], via=via), route)
    allowance = corridor.allowance(announcement.body, announcement.tolerance)
    path = replace(standing(road, envelope, pose), allowance=allowance, swing=np.zeros(1))
    behind, start = road.locate(pose)
    return Reservation.of(replace(booked, destination=start, via=()), Route(path, start, behind))


def as_announced(reservation: Reservation) -> Announcement:
    """The announcement that a reservation was made from. A client rounds its size likewise."""
    booked = reservation.announcement
    if not booked.tolerance:
        return booked
    body = booked.body.grown(-reservation.route.path.allowance)
    return replace(booked, body=Body(round(body.length, 6), round(body.width, 6)), destination="", via=())


def why_forbidden(road: Road, situation: Situation, reservation: Reservation) -> Objection | None:
    """The rule that keeps a vehicle from the rest of its own path, on a road that it has to itself."""
    name, waypoints = reservation.vehicle, reservation.route.via_left
    if closed := [arc for arc in pairwise((reservation.route.waypoint, *waypoints)) if arc not in situation.usable]:
        return Objection(_no_arc(road, *closed[0]))
    alone = situation.without(*(other for other in situation.positions if other != name))
    try:
        find_plan(alone.barring(turnings((reservation.route.waypoint, *waypoints), alone.usable)), name)
    except NoPlanError as error:
        # A rule that only asks it to stop, or to wait for a signal, is not broken by all of these.
        ready = alone.resting_place(name)[1]
        plans = [
            Plan(
                name,
                tuple(Move(tick + pace * n, each) for n, each in enumerate(waypoints)),
                tick + pace * len(waypoints),
            )
            for pace in (1, 1 + _STOP)
            for tick in range(ready + pace - 1, ready + pace + min(alone.schedule.period, _MOST_PHASES))
        ]
        found = referee.common_objection(alone, plans) or Objection(str(error))
        place = f" ({found.rule})" if found.rule and found.rule not in found.reason else ""
        return replace(found, reason=f"the rules forbid its path: {found.reason}{place}")
    return None


def _is_wrong_way(road: Road, a: str, b: str) -> bool:
    return (b, a) in road.arcs and (a, b) not in road.arcs


def _no_arc(road: Road, a: str, b: str) -> str:
    cause = "against the direction of the lane" if _is_wrong_way(road, a, b) else "where no arc is open"
    return f"the rules forbid its path: it goes from {a} to {b}, {cause}"


def _laid(announcement: Announcement, pose: Pose) -> Path | None:
    corners = np.reshape(announcement.path, (-1, 2))
    return corridor.lay(corners, pose, announcement.body, announcement.tolerance, spins=announcement.spins)


def _corridor_from(road: Road, announcement: Announcement, pose: Pose) -> Corridor | None:
    means_to_move = len(announcement.path) > 2 or announcement.spins
    path = _laid(announcement, pose) if means_to_move else None
    try:
        return matched(road, path, announcement.envelope) if path else None
    except OffTheLanesError:
        return None
