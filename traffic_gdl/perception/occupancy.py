"""Which waypoints are occupied, by vehicles that say where they are and by objects that only a lidar sees."""

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache

import numpy as np
import shapely
from numpy.typing import NDArray

from traffic_gdl.perception.objects import TrackedObject, Tracker
from traffic_gdl.perception.sensors import Sensors, SensorSettings
from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.protocol.messages import Hold, Occupancy, Occupant, Odometry, Scan, Sighting
from traffic_gdl.road.body import Body, Floats, Pose, as_array
from traffic_gdl.road.graph import Road

_PERIOD = 0.1  # s
_STALE = 0.5  # s after which a vehicle that no longer gives its pose is an object like any other
_HYSTERESIS = 0.1  # of the waypoint spacing: how much nearer the next waypoint has to be before it takes over


class OccupancyMap:
    inputs: tuple[type, ...] = (Odometry, Scan)

    def __init__(self, road: Road, vehicles: Mapping[str, tuple[Body, SensorSettings]]) -> None:
        self._names = list(road.waypoints)
        self._places = road.points(self._names) @ (1, 1j)
        self._hysteresis = _HYSTERESIS * road.spacing
        self._bodies = {name: body for name, (body, _) in vehicles.items()}
        self._sensors = {name: Sensors(settings) for name, (_, settings) in vehicles.items()}
        usual = min(self._bodies.values(), default=Body())
        self._surface = _surface(road, usual.length)
        self._tracker = Tracker(usual.length)
        self._waypoints: dict[str, int] = {}
        self._heard: dict[str, float] = {}
        self._scans: dict[str, Scan] = {}
        self._due = -math.inf
        self.holds: tuple[Hold, ...] = ()
        """Where there are vehicles that are accounted for in some other way."""

    def receive(self, message: object, now: float) -> list[object]:
        if not isinstance(message, Odometry | Scan):
            return []
        if message.vehicle not in self._sensors:
            raise RefusedError(f"no sensors are set up for {message.vehicle}")
        if isinstance(message, Scan):
            self._sensors[message.vehicle].check(message)
            self._scans[message.vehicle] = message
        elif self._sensors[message.vehicle].add(message):
            self._heard[message.vehicle] = now
        return []

    def update(self, now: float) -> list[object]:
        if now < self._due:
            return []
        self._due = now + _PERIOD - 1e-6
        for name in [name for name, heard in self._heard.items() if now - heard > _STALE]:
            del self._heard[name]
            self._sensors[name].forget()
        poses = {name: latest.pose for name in self._heard if (latest := self._sensors[name].latest)}
        self._waypoints = {name: self._waypoint(pose, self._waypoints.get(name)) for name, pose in poses.items()}
        vehicles = tuple(
            Occupant(name, self._names[self._waypoints[name]], pose, self._bodies[name]) for name, pose in poses.items()
        )
        self._tracker.tracks = [
            track for track in self._tracker.tracks if self._unexplained(track.points, track.seen).any()
        ]
        tracks = self._tracker.update(self._foreign_points(), now)
        return [Occupancy(now, vehicles, tuple(map(self._sighting, tracks)))]

    def _waypoint(self, pose: Pose, previous: int | None = None) -> int:
        distances = np.abs(self._places - complex(pose.x, pose.y))
        nearest = int(distances.argmin())
        if previous is not None and distances[previous] - distances[nearest] < self._hysteresis:
            return previous
        return nearest

    def _foreign_points(self) -> Floats:
        """The returns since the last update that are on the road, and on no vehicle that gives its pose."""
        by_stamp: dict[float, list[Floats]] = {}
        for name, scan in self._scans.items():
            if (points := self._sensors[name].points(scan)) is not None and len(points):
                by_stamp.setdefault(scan.stamp, []).append(points)
        self._scans = {}
        found = [np.empty((0, 2))]
        for stamp, parts in by_stamp.items():
            points = np.vstack(parts)
            points = points[self._unexplained(points, stamp)]
            found.append(points[shapely.contains_xy(self._surface, points)] if len(points) else points)
        return np.vstack(found)

    def _unexplained(self, points: Floats, stamp: float) -> NDArray[np.bool_]:
        poses: dict[Body, list[Pose]] = {}
        for name in self._heard:
            sensors = self._sensors[name]
            if pose := sensors.pose_at(stamp) or (sensors.latest and sensors.latest.pose):
                poses.setdefault(self._bodies[name], []).append(pose)
        known = (Hold("", body, as_array(*alike)) for body, alike in poses.items())
        return ~is_held([*known, *self.holds], points)

    def _sighting(self, track: TrackedObject) -> Sighting:
        outline = shapely.get_coordinates(shapely.convex_hull(shapely.multipoints(track.points)))
        x, y = track.points.mean(axis=0).tolist()
        waypoint = self._names[self._waypoint(Pose(x, y, 0.0))]
        return Sighting(outline.ravel(), *track.velocity, waypoint)


def is_held(holds: Iterable[Hold], points: Floats) -> NDArray[np.bool_]:
    """For each point, whether it could be on one of those vehicles."""
    held = np.zeros(len(points), dtype=bool)
    for hold in holds if len(points) else ():
        held |= hold.body.grown(2 * hold.body.margin).covers(hold.poses.reshape(-1, 3), points).any(axis=0)
    return held


@lru_cache(maxsize=8)
def _surface(road: Road, reach: float) -> shapely.Geometry:
    surface = shapely.MultiLineString([road.shape(edge) for edge in road.edges]).buffer(reach)
    shapely.prepare(surface)
    return surface
