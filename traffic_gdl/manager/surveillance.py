"""What the manager makes of the occupancy: the space to keep out of, and whether it can see well enough to grant."""

import math
from collections.abc import Collection

import shapely

from traffic_gdl.manager.entry import room_to_stop
from traffic_gdl.manager.keep_out import Zone, object_zones, setting_off
from traffic_gdl.manager.lifecycle import State
from traffic_gdl.manager.lights import Greens, lights_at
from traffic_gdl.manager.right_of_way import leaders
from traffic_gdl.manager.settings import ManagerSettings
from traffic_gdl.manager.traffic import Traffic
from traffic_gdl.manager.ways import way_ahead
from traffic_gdl.perception.identities import Identities
from traffic_gdl.protocol.messages import Occupancy
from traffic_gdl.protocol.validation import check_occupancy
from traffic_gdl.road.body import as_array
from traffic_gdl.road.design import design_length

_STRAY_REACTION = 1.0  # s that a vehicle astray is taken to carry on for before it brakes
_RECOVERY = 0.6  # s of occupancy after an outage, in which a node that has restarted finds the strangers again
_STAYS_LISTED = 2.0  # s for which a vehicle counts as on the road after it was last listed


class Surveillance:
    def __init__(self, settings: ManagerSettings, now: float) -> None:
        self._settings = settings
        self._occupancy = Occupancy(now, (), ())
        self._has_heard = False
        self._trusted_from = -math.inf
        self._listed_at: dict[str, float] = {}
        self._is_blind: dict[str, bool] = {}
        self._identities = Identities()
        self._greens = Greens()

    def add(self, occupancy: Occupancy) -> None:
        if self._has_heard and occupancy.stamp < self._occupancy.stamp:
            return
        check_occupancy(occupancy)
        if self._has_heard and self._is_lost(occupancy.stamp):
            self._trusted_from = occupancy.stamp + _RECOVERY
        self._occupancy, self._has_heard = occupancy, True
        self._listed_at.update((occupant.vehicle, occupancy.stamp) for occupant in occupancy.vehicles)
        self._is_blind = {occupant.vehicle: occupant.blind for occupant in occupancy.vehicles}

    def is_stale(self, now: float) -> bool:
        """Whether the occupancy has ceased to come, or has only just come back. Nothing is then known of strangers."""
        return self._is_lost(now) or self._occupancy.stamp < self._trusted_from - 1e-6

    def is_current(self, now: float) -> bool:
        return self._has_heard and not self.is_stale(now)

    def sensors(self, now: float) -> tuple[str, ...]:
        """Those at the roadside that are known to be at work."""
        return self._occupancy.sensors if self.is_current(now) else ()

    def on_the_road(self) -> set[str]:
        """The vehicles that have lately been listed. A bad link may keep one out of any single list."""
        return {name for name, at in self._listed_at.items() if self._occupancy.stamp - at <= _STAYS_LISTED}

    def is_blind_around(self, vehicle: str) -> bool:
        """Whether the vehicle's sensors have ceased to reach the occupancy. One never listed has none there."""
        if vehicle in self._is_blind:
            return self._is_blind[vehicle]
        return self._occupancy.lists_all and vehicle in self._listed_at

    def forget_all_but(self, vehicles: Collection[str]) -> None:
        """Keeps only what it knows of these vehicles, and of those that are on the road."""
        kept = self.on_the_road().union(vehicles)
        self._listed_at = {name: at for name, at in self._listed_at.items() if name in kept}

    def zones(self, traffic: Traffic, gone: Collection[str]) -> list[Zone]:
        """The space to keep out of: what sensors see, and the vehicles that may not keep to their paths."""
        road, horizon, occupancy = traffic.setup.road, self._settings.stranger_horizon, self._occupancy
        objects = self._identities.recognise(occupancy.objects, occupancy.stamp, design_length(road))
        lights = lights_at(traffic.setup, traffic.now)
        ahead = leaders(traffic, objects)
        zones = [zone for known in objects for zone in object_zones(road, known, horizon, lights, ahead)]
        greens = self._greens.beginning(traffic.setup.signals, traffic.now)
        zones += [zone for known in objects for zone in setting_off(road, known, greens)]
        for occupant in occupancy.vehicles:
            name, record = occupant.vehicle, traffic.vehicles.get(occupant.vehicle)
            is_unbooked = name not in traffic.order.reservations and name not in gone
            # With its reports gone, only the occupancy shows where a human takes it.
            is_driven_unheard = record and record.state is State.SILENT and record.report and record.report.manual
            if is_unbooked or is_driven_unheard:
                outline = occupant.body.padded().outlines(as_array(occupant.pose))[0]
                zones.append(Zone(outline, name, lasting=False, owner=name))
        for name, record in traffic.vehicles.items():
            if (report := record.report) is None or record.announcement is None:
                continue
            pose, speed, body = report.pose, abs(report.speed), record.announcement.body
            if record.state is State.ASTRAY:
                reach = body.radius + record.announcement.limits.stopping_distance(speed, _STRAY_REACTION)
                around = shapely.Point(pose.x, pose.y).buffer(reach)
                zones.append(Zone(around, f"{name}, which is astray", lasting=False, urgent=True))
            if record.state is State.ARRIVING and not body.is_standing(speed):
                room, label = room_to_stop(road, record.announcement, report), f"{name}, which comes rolling"
                zones.append(Zone(room, label, lasting=False, owner=name, is_room_to_stop=True))
            if report.manual and not body.is_standing(speed):
                way = way_ahead(road, pose, speed, body, horizon)
                zones.append(Zone(way, f"the way of {name}, which a human drives", lasting=False, owner=name))
        return zones

    def _is_lost(self, now: float) -> bool:
        return now - self._occupancy.stamp > self._settings.occupancy_lost_after + 1e-6
