"""Space that no reservation accounts for and no vehicle may be granted: closures, objects and strangers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from traffic_gdl.manager.lights import NO_LIGHTS, Lights
from traffic_gdl.manager.precedence.reservation import Reservation
from traffic_gdl.manager.ways import Approach, Leader, arc_along, extent, lane_heading, lines_ahead, nearest_arc, strip
from traffic_gdl.perception.identities import KnownObject
from traffic_gdl.planning.route import Route
from traffic_gdl.protocol.messages import Announcement
from traffic_gdl.road.body import Body, Pose
from traffic_gdl.road.conflicts import entered_space
from traffic_gdl.road.corridor import covered
from traffic_gdl.road.design import design_car, design_length
from traffic_gdl.road.graph import Arc, Road
from traffic_gdl.road.junctions.waypoints import junctions_of
from traffic_gdl.road.memo import kept_with_first
from traffic_gdl.road.path import Path
from traffic_gdl.road.reversing import first_nearing
from traffic_gdl.road.rings import ring_arcs

_WAITING = 5.0  # s for which a stranger that has come to a stop is taken to wait in traffic
_WAITING_ON_A_RING = 30.0  # s. A queue there moves only if those in it keep their plans, and so can close up.
_WAITING_ON_FOOT = 30.0  # s
_NARROWEST = 0.85  # of a car's width: the least that a lidar shows of one that it sees whole, from any side
_LONG = 1.5  # design lengths
_AT_ONCE = 32  # poses that are tried together


@dataclass(frozen=True)
class Zone:
    shape: shapely.Geometry
    name: str
    lasting: bool
    """Whether to plan around it, rather than wait for it to move on."""
    urgent: bool = False
    """Whether even a vehicle that is already inside has to stop."""
    owner: str = ""
    """The vehicle that it protects, if any."""
    known: KnownObject | None = None
    """The object that it is, or whose way it is."""

    approach: Approach | None = None
    """The stranger whose way it is."""
    horizon: float = 0.0
    """The seconds ahead that its way goes. The way of one that has yet to set off takes up no space."""
    is_room_to_stop: bool = False
    """Whether it is ahead of a vehicle that comes rolling and is not booked yet. That one gives way to nobody."""
    red: frozenset[Arc] = frozenset()
    """The arcs before which its object has to stop."""

    @property
    def identity(self) -> int:
        """The number of its object, which stays the same from scan to scan. It is 0 for what is no object."""
        return self.known.identity if self.known else 0

    @property
    def stands(self) -> bool:
        return self.lasting or (self.known is not None and not self.known.speed and self.approach is None)

    @property
    def is_queuing(self) -> bool:
        """Whether it is a driver who stands, or moves less than half a length in a second."""
        known = self.known
        return bool(known and known.is_vehicle and not self.approach and 2 * known.speed < extent(known.hull)[0])

    def along(self, approach: Approach) -> "Zone":
        """The same stranger's way, with something else expected of it."""
        return replace(self, shape=approach.way(self.horizon) if self.horizon else self.shape, approach=approach)

    @cached_property
    def in_its_lane(self) -> "Zone":
        if self.approach is None or self.approach.keeps_its_lane or not self.approach.road.lane_changes:
            return self
        return self.along(replace(self.approach, keeps_its_lane=True))

    def first_met(self, body: Body, path: Path, stretch: range) -> int | None:
        """The first of these poses, after the very first, at which the body would touch the zone."""
        if stretch.stop - stretch.start < 2:
            return None
        outlines = _outlines(path, body)
        near = outlines.query(self.shape)
        near = np.sort(near[(near > stretch.start) & (near < stretch.stop)]) if len(near) else near
        # Most that are near touch it, so the first is found long before all have been tried.
        for first in range(0, len(near), _AT_ONCE):
            some = near[first : first + _AT_ONCE]
            if len(touched := some[shapely.intersects(self.shape, outlines.geometries[some])]):
                return int(touched[0])
        return None


@dataclass(frozen=True)
class Obstruction:
    pose: int
    """The first pose of the path that would touch it."""
    name: str
    lasting: bool
    unavoidable: bool = False
    """A closure that the vehicle cannot stop short of. It does best to drive on through."""
    zone: Zone | None = None
    """None for a closure."""

    @property
    def identity(self) -> int:
        return self.zone.identity if self.zone else 0


@dataclass(frozen=True)
class KeepOut:
    road: Road
    closed: frozenset[str] = frozenset()
    zones: tuple[Zone, ...] = ()

    def barred(self, body: Body) -> dict[Arc, str]:
        """The edges that a plan for this body has to do without, each with what bars it."""
        found = {edge: f"the closure of {edge[1]}" for edge in self.road.edges if edge[1] in self.closed}
        for zone in self.zones:
            if zone.lasting:
                touched = shapely.intersects(entered_space(self.road, body), zone.shape)
                found.update((self.road.edges[index], zone.name) for index in np.flatnonzero(touched))
        return found

    def given_way_on(self, arcs: frozenset[Arc]) -> "KeepOut":
        """For a vehicle to which drivers give way on these arcs."""
        if not arcs:
            return self
        if arcs not in self._given_way:
            zones = tuple(_giving_way_on(arcs, zone) for zone in self.zones)
            self._given_way[arcs] = KeepOut(self.road, self.closed, zones)
        return self._given_way[arcs]

    @cached_property
    def _given_way(self) -> dict[frozenset[Arc], "KeepOut"]:
        return {}

    def lasting_at(self, place: shapely.Geometry) -> list[Zone]:
        return [zone for zone in self.zones if zone.lasting and zone.shape.intersects(place)]

    def ahead_of(self, reservation: Reservation, route: Route) -> list[Obstruction]:
        """What the rest of the route runs into, nearest first."""
        if not (self.closed or self.zones):
            return []
        found = []
        for number, leg in enumerate(route.legs if self.closed else ()):
            brink = max(leg.end - math.ceil(reservation.body.length / route.path.step), route.begin(number))
            if leg.arc[1] in self.closed and reservation.progress < leg.end:
                name = f"the closure of {leg.arc[1]}"
                found.append(Obstruction(brink + 1, name, lasting=True, unavoidable=reservation.granted > brink))
        vehicle, stretch = reservation.announcement, range(reservation.progress, route.end + 1)
        standing, granted = reservation.standing, reservation.granted
        found += self.met_along(vehicle, route.path, stretch, standing=standing, granted=granted)
        return sorted(found, key=lambda obstruction: obstruction.pose)

    def met_along(
        self, vehicle: Announcement, path: Path, stretch: range, *, standing: bool, granted: int
    ) -> list[Obstruction]:
        """The zones that these poses run into. The vehicle is at the first, and may drive up to `granted`."""
        # One that is creeping to the end of its hold has as good as stopped, and must not dart ahead of a stranger.
        is_creeping = (granted - stretch.start) * path.step < vehicle.body.length / 2
        found = []
        for zone in self.zones:
            if zone.owner == vehicle.vehicle or (pose := zone.first_met(vehicle.body, path, stretch)) is None:
                continue
            # A vehicle that is driving in the midst of the way of something that moves does best to get out of it.
            may_escape = not (zone.stands or zone.urgent or standing or is_creeping)
            escapes = may_escape and shapely.contains_xy(zone.shape, *path.poses[stretch.start, :2])
            if path.reverse and zone.stands:  # It may back away from what it has come too near to.
                poses = path.poses[stretch.start : stretch.stop]
                escapes = first_nearing(vehicle.body, poses, zone.shape, zone.shape) is None
            if not escapes:
                found.append(Obstruction(pose, zone.name, zone.lasting, zone=zone))
        return found


def object_zones(
    road: Road, known: KnownObject, seconds: float, lights: Lights = NO_LIGHTS, leaders: Sequence[Leader] = ()
) -> list[Zone]:
    """Where an object is, and if it moves, its way ahead: from when it was last seen until `seconds` from now."""
    sighting, hull = known.sighting, known.hull
    name = f"an object near {sighting.waypoint}"
    if known.is_person:
        return _person_zones(road, known, seconds)
    if not known.speed:
        return [Zone(hull, name, lasting=not _waits_in_traffic(road, known, lights), known=known, red=lights.red)]
    pose = Pose(hull.centroid.x, hull.centroid.y, math.atan2(sighting.vy, sighting.vx))
    # A lidar shows only the near sides, so it is taken to be no smaller than the cars that the road is laid out for.
    car, (length, width) = design_car(road), extent(hull)
    half_width = (car.width + max(width, car.width)) / 2
    if known.is_vehicle:  # It has been seen whole.
        half_width = width / 2 + car.margin
    age, length = max(sighting.age, 0.0), max(length, car.length)
    approach = Approach(road, pose, known.speed, age, length, half_width, lights.red)
    if known.is_vehicle:
        approach = replace(approach, keeps_its_lane=True, leaders=leaders)
    return [
        Zone(hull, name, lasting=False, known=known),
        Zone(
            approach.way(seconds), f"the way of {name}", lasting=False, known=known, approach=approach, horizon=seconds
        ),
    ]


def setting_off(road: Road, known: KnownObject, greens: Mapping[str, float]) -> list[Zone]:
    """The way of a driver who stands at a stop line, if `greens` has the seconds until it may go from there."""
    if not greens or known.speed or not known.is_vehicle:
        return []
    here, (length, width) = (known.hull.centroid.x, known.hull.centroid.y), extent(known.hull)
    near = (line for line in arc_along(road, here, None) or () if math.dist(here, road.waypoints[line]) <= 1.5 * length)
    if (line := next((each for each in near if each in greens), None)) is None:
        return []
    pose, half_width = Pose(*here, lane_heading(road, here)), width / 2 + design_car(road).margin
    approach = Approach(road, pose, 0.0, -greens[line], length, half_width, keeps_its_lane=True)
    name = f"the way of an object near {known.sighting.waypoint}"
    return [Zone(shapely.Polygon(), name, lasting=False, known=known, approach=approach)]


def _person_zones(road: Road, known: KnownObject, seconds: float) -> list[Zone]:
    """A person keeps to no lane, and is taken to walk straight on."""
    sighting, name = known.sighting, f"a person near {known.sighting.waypoint}"
    found = [Zone(known.hull, name, lasting=known.stood > _WAITING_ON_FOOT, known=known)]
    if known.speed:
        step = (seconds + max(sighting.age, 0.0)) * np.array([sighting.vx, sighting.vy])
        corners = shapely.get_coordinates(known.hull)
        way = shapely.multipoints(np.vstack([corners, corners + step])).convex_hull.buffer(design_car(road).margin)
        found.append(Zone(way, f"the way of {name}", lasting=False, known=known))
    return found


def _giving_way_on(arcs: frozenset[Arc], zone: Zone) -> Zone:
    """Only what is known to be a vehicle is expected to give way."""
    if not (zone.approach and zone.known and zone.known.is_vehicle):
        return zone
    return zone.along(replace(zone.approach, yielding=arcs))


def room_to_drive_on(road: Road, zone: Zone) -> shapely.Geometry:
    """The space that a standing object needs in order to drive on. It is empty for a zone that is no such vehicle.

    That is the lane ahead for a car's length. Drivers wait outside a junction that they cannot get through, so at or in
    one it is every way through, and room beyond. An object may be a vehicle if it has moved, or is as wide as a car.
    """
    known = zone.known
    if known is None or known.speed or not may_be_vehicle(road, known):
        return shapely.Polygon()
    car, (length, width), centre = design_car(road), extent(known.hull), known.hull.centroid
    heading = lane_heading(road, (centre.x, centre.y)) if known.heading is None else known.heading
    pose, length = Pose(centre.x, centre.y, heading), max(length, car.length)
    # A lidar may show only its rear, which puts its nose a whole length further on.
    junctions = junctions_of(road, car).waypoints
    lines = lines_ahead(road, pose, length + car.length, through=junctions, beyond=length, red=zone.red)
    return strip(lines, max(width, car.width) / 2 + car.margin)


def room_to_swing(road: Road, zone: Zone, metres: float) -> shapely.Geometry:
    """What is so near to the front half of an object that has moved. In a bend, a long vehicle leaves its lane.

    Of a long one that has not been seen to move, as after the manager's restart, either end may be the front.
    """
    known = zone.known
    if known is None or known.heading is None:
        is_long = known is not None and extent(known.hull)[0] > _LONG * design_length(road)
        return zone.shape.buffer(metres) if is_long else shapely.Polygon()
    centre, reach = known.hull.centroid, extent(known.hull)[0] + metres
    ahead = (centre.x + reach * math.cos(known.heading), centre.y + reach * math.sin(known.heading))
    return known.hull.buffer(metres).intersection(shapely.LineString([centre, ahead]).buffer(reach, cap_style="flat"))


def _waits_in_traffic(road: Road, known: KnownObject, lights: Lights) -> bool:
    """Whether a standing object is expected to move on so soon that no plan need be given up for it."""
    if known.heading is not None and known.stood < _WAITING:
        return True
    is_vehicle = may_be_vehicle(road, known)
    if known.stood >= max(_WAITING_ON_A_RING, lights.cycle) or not (is_vehicle or lights.cycle):
        return False
    centre = known.hull.centroid
    arc = nearest_arc(road, (centre.x, centre.y))
    if not is_vehicle:  # In a queue it may be all that a lidar shows of one.
        return known.stood < _WAITING and arc[0] in lights.queues
    is_on_a_ring = known.stood < _WAITING_ON_A_RING and arc in ring_arcs(road, design_length(road))
    return is_on_a_ring or (known.stood < lights.cycle and arc[0] in lights.queues)


def may_be_vehicle(road: Road, known: KnownObject, *, by_size: bool = False) -> bool:
    """With no word on its class, that is what is as wide as a car, or unless it goes `by_size`, what has moved."""
    if known.sighting.kind:
        return known.is_vehicle
    return (known.heading is not None and not by_size) or extent(known.hull)[0] >= _NARROWEST * design_car(road).width


@kept_with_first
def _outlines(path: Path, body: Body) -> shapely.STRtree:
    return shapely.STRtree(covered(path, body.padded()))
