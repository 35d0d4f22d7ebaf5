"""Keeps one vehicle away from all that its group does not account for, by its own sensors and with no radio.

Vehicles that cannot hear each other may form groups of their own. This is what keeps those apart.
"""

from dataclasses import replace

from traffic_gdl.manager.keep_out import KeepOut, object_zones
from traffic_gdl.manager.settings import ManagerSettings
from traffic_gdl.perception.identities import Identities
from traffic_gdl.perception.objects import design_length
from traffic_gdl.perception.occupancy import OccupancyMap
from traffic_gdl.perception.sensors import SensorSettings
from traffic_gdl.protocol.messages import Announcement, Authority, Course, Hold, Occupancy, Report, Sighting
from traffic_gdl.road.graph import Road


class Lookout:
    inputs = OccupancyMap.inputs

    def __init__(self, road: Road, vehicle: Announcement, sensors: SensorSettings) -> None:
        self._road = road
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
            horizon = ManagerSettings.stranger_horizon
            zones = [zone for known in objects for zone in object_zones(self._road, known, horizon)]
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
        path, standing = course.path, self._vehicle.body.is_standing(report.speed)
        stretch = range(path.index(authority.progress if is_new else report.progress), path.index(authority.limit) + 1)
        if met := self._keep_out.met_along(self._vehicle, path, stretch, standing=standing):
            obstruction = min(met, key=lambda each: each.pose)
            limit = (obstruction.pose - 1) * path.step
            return replace(authority, limit=limit, recall=not is_new and limit < report.limit, reason=obstruction.name)
        return authority
