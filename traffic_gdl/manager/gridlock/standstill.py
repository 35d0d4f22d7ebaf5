"""Who waits for whom, among the vehicles and the strangers that have come to a standstill."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import shapely

from traffic_gdl.manager.gridlock.intentions import Impasse
from traffic_gdl.manager.keep_out import Zone, room_to_drive_on, room_to_swing
from traffic_gdl.manager.lifecycle import State
from traffic_gdl.manager.precedence.reservation import Reservation
from traffic_gdl.manager.traffic import Traffic
from traffic_gdl.manager.ways import extent
from traffic_gdl.road.body import Pose, as_array
from traffic_gdl.road.conflicts import entered_space
from traffic_gdl.road.design import design_length
from traffic_gdl.road.graph import Road

STANDSTILL = 2.0  # s for which something has not moved
_CLOSE = 0.25  # design lengths


@dataclass(frozen=True)
class Standstill:
    """A stranger goes by a key that is not printable, and so is no vehicle's name."""

    waits: dict[str, list[str]]
    """Maps each that stands to those that it waits for, some of which may move."""
    strangers: dict[str, Zone]
    impasse: Impasse

    def label(self, key: str) -> str:
        return self.strangers[key].name if key in self.strangers else key


class StandstillSurvey:
    def __init__(self) -> None:
        self._anchors: dict[str, tuple[Pose, float]] = {}
        """Where each vehicle stands, and since when."""
        self._waits: dict[str, list[str]] = {}

    def take(self, traffic: Traffic, reasons: Mapping[str, str], impasse: Impasse) -> Standstill:
        """`reasons` are those of the authorities."""
        waits: dict[str, list[str]] = {}
        for name in self._standing(traffic):
            reservation = traffic.order.reservations[name]
            if traffic.vehicles[name].state is State.BACKING:
                waits[name] = self._waits.get(name, [])  # Until it moves, nothing has come of that.
            elif name in impasse.waits:
                waits[name] = impasse.waits[name]
            elif name in impasse.intentions:
                waits[name] = _barring(traffic, reservation, impasse.run_into[name])
            else:
                waits[name] = _holding_up(traffic, reservation, reasons.get(name, ""))
        self._waits = dict(waits)
        strangers = _standing_strangers(traffic) if waits else {}
        shapes = {name: outline(traffic, name) for name in waits} | {key: zone.shape for key, zone in strangers.items()}
        for key, zone in strangers.items():
            others = {other: shape for other, shape in shapes.items() if other != key}
            waits[key] = _holding_up_a_stranger(traffic.setup.road, zone, others)
        wholes = _wholes_of_pieces(traffic.setup.road, strangers, waits)
        for key, awaited in waits.items() if wholes else ():
            waits[key] = [each for each in dict.fromkeys(wholes.get(other, other) for other in awaited) if each != key]
        return Standstill(waits, strangers, impasse)

    def _standing(self, traffic: Traffic) -> list[str]:
        anchors = {}
        for name, reservation in traffic.order.reservations.items():
            if report := traffic.vehicles[name].report:
                pose, since = self._anchors.get(name, (report.pose, traffic.now))
                has_moved = math.hypot(pose.x - report.pose.x, pose.y - report.pose.y) > 2 * reservation.body.margin
                anchors[name] = (report.pose, traffic.now) if has_moved else (pose, since)
        self._anchors = anchors
        return [name for name, (_, since) in anchors.items() if traffic.now - since >= STANDSTILL]


def outline(traffic: Traffic, vehicle: str) -> shapely.Geometry:
    """The body of a booked vehicle where it last reported, with its margin."""
    reservation, report = traffic.order.reservations[vehicle], traffic.vehicles[vehicle].report
    poses = as_array(report.pose) if report else reservation.route.path.poses[reservation.progress][None]
    return reservation.body.padded().outlines(poses)[0]


def _key(identity: int) -> str:
    return f"\0{identity}"


def _standing_strangers(traffic: Traffic) -> dict[str, Zone]:
    """Lidars may show one in several pieces. It goes by the largest, and is as large as all of them together."""
    found: dict[str, Zone] = {}
    for zone in sorted(traffic.keep_out.zones, key=lambda each: -each.shape.length):
        known = zone.known
        if known and zone.shape is known.hull and traffic.now - known.standing_since >= STANDSTILL:
            whole = found.setdefault(_key(zone.identity), zone)
            if whole is not zone and whole.known:
                hull = shapely.GeometryCollection([whole.shape, zone.shape]).convex_hull
                found[_key(zone.identity)] = replace(whole, shape=hull, known=replace(whole.known, hull=hull))
    return found


def _wholes_of_pieces(road: Road, strangers: Mapping[str, Zone], waits: Mapping[str, list[str]]) -> dict[str, str]:
    """Maps each object that may be the nose of a stranger which waits for a connected vehicle to that stranger.

    Lidars can show a long vehicle in pieces that are too far apart to be recognised as one. Its body then seems to wait
    for its nose, and that for nobody, which would hide a stand-off.
    """
    return {
        piece: key
        for key, zone in strangers.items()
        if any(other not in strangers for other in waits[key])
        for piece in waits[key]
        if piece in strangers and not waits[piece]
        if zone.shape.distance(strangers[piece].shape) <= design_length(road)
    }


def _holding_up_a_stranger(road: Road, zone: Zone, others: Mapping[str, shapely.Geometry]) -> list[str]:
    """Those that it waits for. If its lane is free, they are those close to its nose."""
    lane = room_to_drive_on(road, zone)
    if in_its_lane := [other for other, shape in others.items() if lane.intersects(shape)]:
        return in_its_lane
    close = room_to_swing(road, zone, _CLOSE * design_length(road))
    return [other for other, shape in others.items() if close.intersects(shape)]


def room_for(road: Road, stranger: Zone, *, ample: bool) -> shapely.Geometry:
    """What a stranger needs in order to drive on. `ample` adds all that a vehicle of its length may swing into."""
    car = design_length(road)
    overhang = max(extent(stranger.shape)[0] - car, 0.0) if ample else 0.0
    return room_to_drive_on(road, stranger).union(room_to_swing(road, stranger, _CLOSE * car + overhang))


def _holding_up(traffic: Traffic, reservation: Reservation, reason: str) -> list[str]:
    """What keeps a vehicle from driving the route that it has."""
    if reservation.has_room:
        return _close_ahead(traffic, reservation)
    if reason in traffic.vehicles:
        return [reason]
    obstructions = traffic.keep_out.ahead_of(reservation, reservation.route)
    return [_key(each.identity) for each in obstructions if each.identity and each.name == reason][:1]


def _close_ahead(traffic: Traffic, reservation: Reservation) -> list[str]:
    """What is so near to its next poses that its own agent may be what holds it."""
    path, body = reservation.route.path, reservation.body
    poses = path.poses[reservation.progress + 1 : reservation.progress + reservation.room_to_move + 1]
    ahead = shapely.union_all(body.padded().outlines(poses)).difference(outline(traffic, reservation.vehicle))
    shapes = {name: outline(traffic, name) for name in traffic.order.reservations if name != reservation.vehicle}
    shapes |= {_key(zone.identity): zone.known.hull for zone in traffic.keep_out.zones if zone.known}
    return [key for key, shape in shapes.items() if ahead.intersects(shape)]


def _barring(traffic: Traffic, reservation: Reservation, run_into: Sequence[Zone]) -> list[str]:
    """For a vehicle whose every route is barred, the first object on the shortest, or else one that it would touch."""
    road, route = traffic.setup.road, reservation.rest_along(traffic.situation.usable) or []
    spaces = dict(zip(road.edges, entered_space(road, reservation.body), strict=True))
    lasting = [zone for zone in traffic.keep_out.zones if zone.lasting and zone.identity]
    met = (zone for arc in pairwise(route) for zone in lasting if zone.shape.intersects(spaces[arc]))
    return [_key(zone.identity)] if (zone := next(chain(met, run_into), None)) else []
