"""Refuses messages whose figures or names make no sense, before anything is done with them."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.protocol.messages import (
    Announcement,
    Authority,
    Beacon,
    Bulletin,
    Occupancy,
    Report,
    SeenObject,
    Sighting,
)
from traffic_gdl.road.body import Body, Floats, as_array
from traffic_gdl.road.corridor import MOST_POSES
from traffic_gdl.road.graph import Road
from traffic_gdl.road.memo import kept_with_first
from traffic_gdl.yamlfile import check_name

_LARGEST = 1e9
_FURTHEST_SERIAL = 2**62
_MOST_VIA = 1000  # No plan has more moves.
_MOST_OBJECTS = 1000
_FURTHEST = 1e8  # m


def check_word(name: str) -> None:
    try:
        check_name(name)
    except ValueError as error:
        raise RefusedError(f"{name[:100]!r} is no name: {error}") from None


def check_announcement(announcement: Announcement, road: Road) -> None:
    name = announcement.vehicle[:100]
    for waypoint in () if announcement.tolerance else (*announcement.via, announcement.destination):
        if waypoint not in road.waypoints:
            raise RefusedError(f"the road has no waypoint {waypoint[:100]!r} for {name} to go to")
    if len(announcement.via) > _MOST_VIA or any(a == b for a, b in pairwise(announcement.via)):
        raise RefusedError(f"{name} may go via at most {_MOST_VIA} waypoints, and via none twice in a row")
    _check_body(announcement.body, name)
    if not announcement.limits.is_possible:
        raise RefusedError(f"{name} announces impossible limits: {announcement.limits}")
    check_word(announcement.kind)
    if announcement.tolerance:
        _check_own_path(announcement, name)


def check_report(report: Report) -> None:
    pose = report.pose
    figures: tuple[float, ...] = (pose.x, pose.y, pose.yaw, report.speed, report.progress, report.limit, report.wanted)
    figures += (report.acceleration, report.shared)
    if not sum(map(abs, figures)) < _LARGEST:
        raise RefusedError(f"a report from {report.vehicle[:100]} holds a figure that is not a number")
    if max(report.heard, report.course, report.origin) > _FURTHEST_SERIAL:
        raise RefusedError(f"a report from {report.vehicle[:100]} holds a serial that no manager gives")


def check_authority(authority: Authority) -> None:
    course = authority.course
    is_sound = math.isfinite(authority.progress + authority.limit + authority.pace + course.step + course.finish)
    is_sound = is_sound and math.isfinite(authority.shared + sum(authority.outlook))
    if is_sound and len(course.poses):
        has_limits = len(course.poses) == 3 * len(course.speed_limits) and bool((course.speed_limits > 0).all())
        is_sound = has_limits and course.step > 0 and math.isfinite(course.poses.sum())
        if course.allowance:
            is_sound &= len(course.swing) == len(course.speed_limits) and math.isfinite(course.swing.sum())
    if not is_sound:
        raise RefusedError("an authority holds a malformed course, or a figure that is not a number")


def fault_of_objects(objects: Sequence[SeenObject]) -> str:
    """What is wrong with an object list, if anything."""
    if len(objects) > _MOST_OBJECTS:
        return f"has more than the limit of {_MOST_OBJECTS} objects"
    for each in objects:
        pose, body = each.pose, each.body
        if not abs(pose.x) + abs(pose.y) + abs(pose.yaw) + abs(each.speed) < _FURTHEST:
            return "holds a figure that is not a number"
        if not (body.is_possible if each.is_vehicle else 0 <= body.length < _FURTHEST and 0 <= body.width < _FURTHEST):
            return "holds an impossible size"
    return ""


def check_occupancy(occupancy: Occupancy) -> None:
    _check_rows(as_array(*(each.pose for each in occupancy.vehicles)).ravel(), 3, "the occupancy", at_least=0)
    for occupant in occupancy.vehicles:
        _check_body(occupant.body, occupant.vehicle[:100])
    _check_objects(occupancy.objects, "the occupancy")


@kept_with_first  # In one process, every vehicle hears the same object.
def check_beacon(beacon: Beacon, road: Road) -> None:
    name = beacon.vehicle[:100]
    speakers = {beacon.announcement.vehicle, beacon.report.vehicle, *(each.vehicle for each in beacon.proposals)}
    if speakers != {beacon.vehicle}:
        raise RefusedError(f"a beacon of {name} speaks for another vehicle")
    if beacon.announcement.tolerance:
        raise RefusedError(f"{name} brings its own path, which needs a manager")
    check_announcement(beacon.announcement, road)
    check_report(beacon.report)
    _check_objects(beacon.objects, f"a beacon of {name}")


@kept_with_first
def check_bulletin(bulletin: Bulletin) -> None:
    for hold in bulletin.holds:
        _check_body(hold.body, hold.vehicle[:100])
        _check_rows(hold.poses, 3, f"a bulletin of {bulletin.vehicle[:100]}")


def _check_own_path(announcement: Announcement, name: str) -> None:
    if not 0 < announcement.tolerance <= announcement.body.length or not announcement.envelope.is_possible:
        raise RefusedError(f"{announcement.tolerance} m is no tolerance for {name}")
    if len(announcement.path) > 2 * MOST_POSES:
        raise RefusedError(f"the path of {name} has more than the limit of {MOST_POSES} points")
    _check_rows(np.array(announcement.path), 2, f"the path of {name}")
    _check_rows(as_array(announcement.start).ravel(), 3, f"the start of {name}")


def _check_body(body: Body, name: str) -> None:
    if not body.is_possible:
        raise RefusedError(f"{body.length} m by {body.width} m is no size for {name}")


def _check_objects(objects: tuple[Sighting, ...], source: str) -> None:
    for sighting in objects:
        _check_rows(sighting.outline, 2, source)
        _check_rows(np.array([sighting.vx, sighting.vy, sighting.age, sighting.yaw]), 4, source)


def _check_rows(figures: Floats, width: int, source: str, at_least: int = 1) -> None:
    if len(figures) % width or len(figures) < width * at_least or not (np.abs(figures) < _LARGEST).all():
        raise RefusedError(f"{source} holds a malformed shape, or a figure that is not a number")
