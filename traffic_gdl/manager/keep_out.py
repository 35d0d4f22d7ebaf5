"""Space that no reservation accounts for and no vehicle may be granted: closures, objects and strangers."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from traffic_gdl.manager.precedence.reservation import Reservation
from traffic_gdl.manager.ways import extent, lane_heading, lengthened, lines_ahead, reach_within, strip
from traffic_gdl.perception.identities import KnownObject
from traffic_gdl.perception.objects import design_length
from traffic_gdl.planning.route import Route
from traffic_gdl.protocol.messages import Announcement
from traffic_gdl.road.body import Body, Pose
from traffic_gdl.road.conflicts import entered_space
from traffic_gdl.road.graph import Arc, Road
from traffic_gdl.road.junctions.waypoints import junctions_of
from traffic_gdl.road.memo import kept_with_first
from traffic_gdl.road.path import Path
from traffic_gdl.road.reversing import first_nearing

_NARROWEST = 0.85  # of a car's width: the least that a lidar shows of one that it sees whole, from any side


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

    @property
    def identity(self) -> int:
        """The number of its object, which stays the same from scan to scan. It is 0 for what is no object."""
        return self.known.identity if self.known else 0


@dataclass(frozen=True)
class Obstruction:
    pose: int
    """The first pose of the path that would touch it."""
    name: str
    lasting: bool
    unavoidable: bool = False
    """A closure that the vehicle cannot stop short of. It does best to drive on through."""
    identity: int = 0
    """That of the zone."""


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
        # One that is creeping to the end of its hold has as good as stopped, and must not dart ahead of a stranger.
        standing = reservation.standing or not reservation.has_room
        found += self.met_along(vehicle, route.path, stretch, standing=standing)
        return sorted(found, key=lambda obstruction: obstruction.pose)

    def met_along(self, vehicle: Announcement, path: Path, stretch: range, *, standing: bool) -> list[Obstruction]:
        """The zones that these poses run into. The vehicle is at the first."""
        if not self.zones:
            return []
        found, poses, padded = [], path.poses[stretch.start : stretch.stop], vehicle.body.padded()
        for zone in (zone for zone in self.zones if zone.owner != vehicle.vehicle and len(poses) > 1):
            low, high = np.reshape(zone.shape.bounds, (2, 2)) + np.array([[-padded.radius], [padded.radius]])
            near = 1 + np.flatnonzero(((poses[1:, :2] >= low) & (poses[1:, :2] <= high)).all(axis=1))
            if not len(near):
                continue
            touched = near[shapely.intersects(zone.shape, _outlines(path, vehicle.body)[stretch.start + near])]
            # A vehicle that is driving in the midst of the way of something that moves does best to get out of it.
            escapes = not (zone.lasting or zone.urgent or standing) and shapely.contains_xy(zone.shape, *poses[0, :2])
            if len(touched) and path.reverse and zone.lasting:  # It may back away from what it has come too near to.
                escapes = first_nearing(vehicle.body, poses, zone.shape, zone.shape) is None
            if len(touched) and not escapes:
                found.append(
                    Obstruction(stretch.start + int(touched[0]), zone.name, zone.lasting, identity=zone.identity)
                )
        return found


def object_zones(road: Road, known: KnownObject, seconds: float) -> list[Zone]:
    """Where an object is, and if it moves, its way ahead: from when it was last seen until `seconds` from now."""
    sighting, hull, speed = known.sighting, known.hull, known.speed
    name = f"an object near {sighting.waypoint}"
    if not speed:
        return [Zone(hull, name, lasting=True, known=known)]
    pose = Pose(hull.centroid.x, hull.centroid.y, math.atan2(sighting.vy, sighting.vx))
    # A lidar shows only the near sides, so it is taken to be no smaller than the cars that the road is laid out for.
    least = design_length(road)
    least_width = least * Body.width / Body.length
    length, width = extent(hull)
    reach = reach_within(road, speed, seconds + max(sighting.age, 0.0)) + max(length, least)
    lines = lines_ahead(road, pose, reach)
    if length > least:  # The ends of a long vehicle swing out in a bend.
        lines[1:] = [lengthened(line, (length - least) / 2) for line in lines[1:]]
    way = strip(lines, (least_width + max(width, least_width)) / 2)
    return [Zone(hull, name, lasting=False, known=known), Zone(way, f"the way of {name}", lasting=False, known=known)]


def room_to_drive_on(road: Road, zone: Zone) -> shapely.Geometry:
    """The space that a standing object needs in order to drive on. It is empty for a zone that is no such vehicle.

    That is the lane ahead for a car's length. Drivers wait outside a junction that they cannot get through, so at or in
    one it is every way through, and room beyond. An object may be a vehicle if it has moved, or is as wide as a car.
    """
    known, least = zone.known, design_length(road)
    if known is None or known.speed:
        return shapely.Polygon()
    length, width = extent(known.hull)
    least_width = least * Body.width / Body.length
    if known.heading is None and length < _NARROWEST * least_width:
        return shapely.Polygon()
    centre = known.hull.centroid
    heading = lane_heading(road, (centre.x, centre.y)) if known.heading is None else known.heading
    pose, length = Pose(centre.x, centre.y, heading), max(length, least)
    junctions = junctions_of(road, Body(least, least_width))
    # A lidar may show only its rear, which puts its nose a whole length further on.
    lines = lines_ahead(road, pose, length + least, through=junctions.waypoints, beyond=length)
    return strip(lines, max(width, least_width) / 2 + least_width / 6)


@kept_with_first
def _outlines(path: Path, body: Body) -> NDArray[np.object_]:
    return body.padded().outlines(path.poses)
