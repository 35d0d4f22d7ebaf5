"""Chooses who in a gridlock backs up and how far, along with those that queue behind it."""

from functools import cache, partial

import shapely

from traffic_gdl.manager.backing import way_back
from traffic_gdl.manager.gridlock.standstill import Standstill, outline, room_for
from traffic_gdl.manager.traffic import Traffic
from traffic_gdl.road.body import Body, Floats
from traffic_gdl.road.design import design_length
from traffic_gdl.road.path import Path
from traffic_gdl.road.space import reserved_poses

_FURTHEST = 5  # lengths of the longest in the gridlock
_LONGEST_QUEUE = 12  # vehicles that back up together

Manoeuvre = dict[str, Path]
"""The vehicles that back up, each with its path. The first is the one that makes room."""


def best_manoeuvre(traffic: Traffic, standstill: Standstill, group: list[str], tried: dict[str, int]) -> Manoeuvre:
    """The least backing up that takes one of the group out of the way of all the rest, or else of one. It may be empty.

    A vehicle that has been `tried` so many times comes later, and leaves more room each time.
    """
    road, reservations = traffic.setup.road, traffic.order.reservations
    vehicles = [name for name in group if name in reservations]
    strangers = {key: zone for key, zone in standstill.strangers.items() if key in group}
    furthest = _FURTHEST * max([design_length(road), *(reservations[name].body.length for name in vehicles)])
    need_of = cache(partial(_need_of, traffic, standstill, metres=furthest))
    for ample in (True, False) if strangers else (True,):
        rooms = {key: room_for(road, zone, ample=ample) for key, zone in strangers.items()}
        wanted = {
            name: [rooms[key] if key in rooms else need_of(key) for key in group if name in standstill.waits[key]]
            for name in vehicles
            if name in tried
        }
        if manoeuvre := _cheapest(traffic, wanted, tried, furthest):
            return manoeuvre
    return {}


def _cheapest(
    traffic: Traffic, wanted: dict[str, list[shapely.Geometry]], tried: dict[str, int], furthest: float
) -> Manoeuvre:
    """`wanted` maps each vehicle that may back up to the spaces that those who wait for it need."""
    options = []
    for name, needs in wanted.items():
        # One that nobody waits for has come to rest where it finds no way on, and gives itself room.
        spaces = [shapely.union_all(needs or [outline(traffic, name)]), *(needs if len(needs) > 1 else ())]
        for number, space in enumerate(spaces):
            if manoeuvre := _clearing(traffic, name, space, furthest, tried[name]):
                metres = sum(path.last * path.step for path in manoeuvre.values())
                options.append(((number > 0, tried[name], metres), manoeuvre))
                break
    return min(options, key=lambda option: option[0])[1] if options else {}


def _need_of(traffic: Traffic, standstill: Standstill, key: str, metres: float) -> shapely.Geometry:
    """The space that a vehicle needs for its next metres."""
    intention = standstill.impasse.intentions.get(key)
    reservation = intention.reservation if intention else traffic.order.reservations[key]
    path, first = reservation.way.path, reservation.progress
    poses, numbers = reserved_poses(path, reservation.body, reservation.announcement.limits)
    return _swept(reservation.body, poses[(first <= numbers) & (numbers <= first + 2 * metres / path.step)])


def _clearing(traffic: Traffic, vehicle: str, need: shapely.Geometry, furthest: float, spare: int) -> Manoeuvre:
    """What takes the vehicle out of that space, and by `spare` half lengths more. Empty if that cannot be done."""
    manoeuvre: Manoeuvre = {}
    pending = [(vehicle, need)]
    hulls = [zone.known.hull for zone in traffic.keep_out.zones if zone.known]
    while pending:
        name, space = pending.pop(0)
        body, path = traffic.order.reservations[name].body, way_back(traffic, name, furthest)
        if path is None or name in manoeuvre or len(manoeuvre) == _LONGEST_QUEUE:
            return {}
        is_clear = ~shapely.intersects(space, body.padded().grown(body.margin).outlines(path.poses))
        if not is_clear.any():
            return {}
        more = round(spare * body.length / 2 / path.step) if name == vehicle else 0
        manoeuvre[name] = path = path.up_to(min(max(int(is_clear.argmax()), 1) + more, path.last))
        swept = _swept(body, path.poses)
        behind = swept.difference(outline(traffic, name).buffer(body.margin))
        if shapely.intersects(behind, hulls).any():
            return {}
        others = (each for each in traffic.order.reservations if each not in manoeuvre and each not in dict(pending))
        pending += [(other, swept) for other in others if behind.intersects(outline(traffic, other))]
    return manoeuvre


def _swept(body: Body, poses: Floats) -> shapely.Geometry:
    return shapely.union_all(body.padded().outlines(poses))
