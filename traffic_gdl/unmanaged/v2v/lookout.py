"""Keeps one vehicle away from all that its group does not account for, by its own sensors and with no radio.

Vehicles that cannot hear each other may form groups of their own. This is what keeps those apart.
"""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from traffic_gdl.manager.giving_way import Passage
from traffic_gdl.manager.keep_out import KeepOut, object_zones
from traffic_gdl.manager.lights import lights_at
from traffic_gdl.manager.settings import ManagerSettings
from traffic_gdl.perception.identities import Identities
from traffic_gdl.perception.occupancy import OccupancyMap
from traffic_gdl.perception.sensors import SensorSettings
from traffic_gdl.planning.route import Leg, Route
from traffic_gdl.planning.setup import Setup
from traffic_gdl.protocol.messages import Announcement, Authority, Course, Hold, Occupancy, Report, Sighting
from traffic_gdl.road.design import design_length
from traffic_gdl.road.graph import Road
from traffic_gdl.road.memo import kept_with_first


class Lookout:
    inputs = OccupancyMap.from_vehicles

    def __init__(self, setup: Setup, vehicle: Announcement, sensors: SensorSettings) -> None:
        self._setup = setup
        self._road = road = setup.road
        self._vehicle = vehicle
        self._map = OccupancyMap(road, {vehicle.vehicle: (vehicle.body, sensors)})
        self._keep_out = KeepOut(road)
        self._identities = Identities()
        self._course: Course | None = None
        self.objects: tuple[Sighting, ...] = ()

    def sense(self, message: object, now: float) -> None:
        self._map.receive(message, now)

    def trust(self, holds: tuple[Hold, ...]) -> None:
        """Whatever shows in the space that another of the group holds is that vehicle."""
        self._map.holds = tuple(hold for hold in holds if hold.vehicle != self._vehicle.vehicle)

    def update(self, now: float) -> bool:
        """Returns whether it has had a new look."""
        looks = [each for each in self._map.update(now) if isinstance(each, Occupancy)]
        for occupancy in looks:
            self.objects = occupancy.objects
            objects = self._identities.recognise(self.objects, now, design_length(self._road))
            horizon, lights = ManagerSettings.stranger_horizon, lights_at(self._setup, now)
            zones = [zone for known in objects for zone in object_zones(self._road, known, horizon, lights)]
            self._keep_out = KeepOut(self._road, zones=tuple(zones))
        return bool(looks)

    def limited(self, authority: Authority, report: Report) -> Authority:
        """The authority, ending short of the first such thing. If the vehicle already holds more, it is recalled."""
        if len(authority.course.poses):
            self._course = authority.course
        course, is_new = self._course, report.origin != authority.course.origin
        if not self._keep_out.zones or authority.recall:
            return authority
        if course is None or course.serial != authority.course.serial:
            return replace(authority, recall=True)
        route, vehicle, speed = _route_of(course, self._road), self._vehicle, abs(report.speed)
        path, offered = route.path, route.path.index(authority.limit)
        progress = path.index(authority.progress if is_new else report.progress)
        held = authority.limit if is_new else min(report.limit, authority.limit)
        stretch, granted = range(progress, max(route.end, offered) + 1), path.index(held)
        standing = vehicle.body.is_standing(speed)
        met = self._keep_out.met_along(vehicle, path, stretch, standing=standing, granted=granted)
        # It has no plan to withdraw, and so treats what lasts like anything else.
        met = [replace(each, lasting=False) for each in met]
        waits = Passage(self._keep_out, self._setup, vehicle, route, progress, granted, speed).waits(met)
        nearest = min(waits, default=None)
        if nearest is None or nearest.pose >= offered:
            return authority
        # Only a recall may take away what the vehicle holds, since that leaves it room to stop.
        limit, recall = max(nearest.pose * path.step, held), any(wait.recall for wait in waits)
        return replace(authority, limit=limit, recall=recall, reason=nearest.name)


@kept_with_first
def _route_of(course: Course, road: Road) -> Route:
    """The course with its legs, which it does not carry. Each ends where the path comes nearest to its waypoint."""
    path, legs, end = course.path, [], 0
    for arc in pairwise(course.waypoints):
        if arc[0] not in road.waypoints or arc[1] not in road.waypoints:
            break
        poses = path.poses[end : end + math.ceil(2 * road.length(arc) / path.step) + 1]
        end += int(np.linalg.norm(poses[:, :2] - road.waypoints[arc[1]], axis=1).argmin())
        legs.append(Leg(0, arc, end))
    return Route(path, "", legs=tuple(legs))
