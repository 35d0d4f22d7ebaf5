"""Where a vehicle can back up, how much of that to grant it, and when the manoeuvre is over.

Backing up is a booking like any other, on a path that is driven in reverse. The vehicle gives up its authority, is
booked afresh on that path, and at its end is booked afresh once more. So to the interlocking, progress only goes on.
"""

import math

import numpy as np
import shapely

from traffic_gdl.manager.keep_out import Obstruction
from traffic_gdl.manager.lifecycle import Trigger
from traffic_gdl.manager.precedence.reservation import Reservation
from traffic_gdl.manager.traffic import Traffic
from traffic_gdl.manager.via import next_stop, via_from
from traffic_gdl.planning.route import Route
from traffic_gdl.road import reversing
from traffic_gdl.road.body import Body, Pose
from traffic_gdl.road.graph import Road
from traffic_gdl.road.path import Path

_NOT_ASKED_AGAIN = 30.0  # s, of a vehicle that had room to back up and did not move
_PATIENCES = 2  # for which it may make no progress, since it has to be booked afresh before it can make any


def may_back(traffic: Traffic, vehicle: str) -> bool:
    """Whether the vehicle has opted in, and stands booked and ready to be told."""
    record = traffic.vehicles.get(vehicle)
    if record is None or record.announcement is None or record.report is None:
        return False
    is_able = record.announcement.reverses and not record.announcement.limits.on_rails
    is_ready = record.announcement.body.is_standing(record.report.speed) and not record.report.manual
    has_balked = traffic.now - record.balked_at < _NOT_ASKED_AGAIN
    return is_able and is_ready and record.heeds(Trigger.BACKS) and not has_balked


def way_back(traffic: Traffic, vehicle: str, metres: float) -> Path | None:
    """The path along which the vehicle could back up by at most so much, or None if it cannot or may not.

    It leads back the way that the vehicle came, and then along the lane, as far as the map goes. If that would swing
    its nose into something, it first backs straight for half its length. What is behind it is left to the grants.
    """
    if not may_back(traffic, vehicle) or (report := traffic.vehicles[vehicle].report) is None:
        return None
    road, reservation = traffic.setup.road, traffic.order.reservations[vehicle]
    body, progress = reservation.body, reservation.progress
    last, here = math.floor(metres / body.step + 1e-6), reversing.backing_from(road, body, report.pose)
    came_by = reservation.route.path.poses[max(progress - last - 1, 0) : progress + 2]
    path = _along_the_lane(road, body, reversing.backed(here, body, came_by[::-1], last), last)
    if (free := _free_of_what_is_in_front(traffic, vehicle, path)) < path.last:
        straight = reversing.backed(here, body, reversing.straight_behind(body, report.pose, body.length / 2), last)
        straight = _along_the_lane(road, body, straight, last)
        path = straight if _free_of_what_is_in_front(traffic, vehicle, straight) > free else path
    return path if path.last else None


def reservation_for(traffic: Traffic, vehicle: str, path: Path) -> Reservation:
    """What the vehicle is booked with in order to back along the path. It is steered onto that from where it stands."""
    road, record = traffic.setup.road, traffic.vehicles[vehicle]
    if record.announcement is None or record.report is None:
        raise KeyError(f"{vehicle} is not booked")
    body, pose = record.announcement.body, record.report.pose
    behind, start = road.locate(pose, next_stop(traffic, record.announcement, record.report))
    via = via_from(traffic, record.announcement, record.report, start)
    path = reversing.backed(reversing.backing_from(road, body, pose), body, path.poses, path.last)
    return Reservation.of(record.announcement, Route(path, start, behind, via=via))


def first_obstruction(traffic: Traffic, reservation: Reservation) -> Obstruction | None:
    """The nearest keep-out zone or closure along the rest of a backward path."""
    path, first, keep_out = reservation.route.path, reservation.progress, traffic.keep_out
    stretch = range(first, path.last + 1)
    found = keep_out.met_along(reservation.announcement, path, stretch, standing=True, granted=reservation.granted)
    for waypoint in sorted(keep_out.closed):
        gaps = np.linalg.norm(path.poses[first:, :2] - traffic.setup.road.waypoints[waypoint], axis=1)
        comes_near = (gaps[1:] < gaps[:-1]) & (gaps[1:] < reservation.body.padded().radius)
        if comes_near.any():
            found.append(Obstruction(first + 1 + int(comes_near.argmax()), f"the closure of {waypoint}", lasting=True))
    return min(found, key=lambda obstruction: obstruction.pose, default=None)


def why_over(traffic: Traffic, vehicle: str, patience: float) -> str:
    """Why a vehicle that has been told to back up should do so no longer, or nothing if it should go on."""
    record, reservation = traffic.vehicles[vehicle], traffic.order.reservations[vehicle]
    if record.backing is None or record.report is None:
        return ""
    if reservation.backs and reservation.progress == reservation.route.path.last:
        return "that is as far as it was asked"
    if traffic.now - record.heard_at > patience:
        return "it has fallen silent"
    if record.report.manual:
        return "a human has taken over"
    if traffic.now - _last_progress_in_queue(traffic, vehicle) > _PATIENCES * patience:
        return f"it gets no further, for {record.report.cause}" if record.report.cause else "it gets no further"
    return ""


def _along_the_lane(road: Road, body: Body, path: Path, last: int) -> Path:
    """The backward path, continued up to the pose `last`. In no lane it goes straight, by a length at most."""
    if path.last >= last:
        return path
    pose = Pose(*path.poses[-1].tolist())
    line = reversing.lane_behind(road, body, pose, (last - path.last) * path.step)
    return reversing.backed(
        path, body, reversing.straight_behind(body, pose, body.length) if line is None else line, last
    )


def _free_of_what_is_in_front(traffic: Traffic, vehicle: str, path: Path) -> int:
    """The last pose of a backward path before the body swings into a vehicle or an object that is not behind it."""
    body, (x, y, yaw) = traffic.order.reservations[vehicle].body, path.poses[0].tolist()
    shapes = [(zone.shape, zone.shape) for zone in traffic.keep_out.zones if zone.stands]
    for name, other in traffic.order.reservations.items():
        if name != vehicle:
            there = other.route.path.poses[other.progress][None]
            shapes.append((other.body.outlines(there)[0], other.body.padded().outlines(there)[0]))
    free = path.last
    for shape, padded in shapes:
        along = (shape.centroid.x - x) * math.cos(yaw) + (shape.centroid.y - y) * math.sin(yaw)
        if along > -body.length / 2 and shape.distance(shapely.Point(x, y)) < 2 * body.radius:
            pose = reversing.first_nearing(body, path.poses, shape, padded)
            free = free if pose is None else min(free, pose - 1)
    return free


def _last_progress_in_queue(traffic: Traffic, vehicle: str) -> float:
    """When this vehicle last got anywhere, or any that backs up along with it and that it may have to wait for."""
    latest, queue = -math.inf, [vehicle]
    for name in queue:
        record = traffic.vehicles[name]
        if record.backing:
            latest = max(latest, record.backing.since, record.progressed_at)
            queue += [other for other in traffic.order.precedences[name] if other not in queue]
    return latest
