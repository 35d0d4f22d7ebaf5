"""One vehicle's sensors: checks what they say, and brings it into the map frame."""

import math
from collections import deque
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from traffic_gdl.perception.beams import Mount, Points, returns
from traffic_gdl.perception.smoothing import PoseSmoother
from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.protocol.messages import Odometry, Scan
from traffic_gdl.road.body import Floats, Pose
from traffic_gdl.road.memo import kept_with_first

_HISTORY = 50  # poses
_MAX_POSE_GAP = 0.5  # s between a scan and the nearest pose
_MAX_COORDINATE = 1e8  # m


@dataclass(frozen=True)
class SensorSettings:
    """config/parameters.yaml explains each."""

    map_frame: str = "map"
    odom_frame: str = "odom"
    odom_origin: tuple[float, float, float] = (0.0, 0.0, 0.0)
    centre_offset: float = 0.0
    lidar_frame: str = "lidar"
    lidar_mount: tuple[float, float, float, float, float, float] = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


class Sensors:
    def __init__(self, settings: SensorSettings) -> None:
        self._settings = settings
        needs_moving = settings.centre_offset or is_frame(settings.map_frame, settings.odom_frame)
        self._frame_as_given = None if needs_moving else settings.map_frame
        self._history: deque[Odometry] = deque(maxlen=_HISTORY)
        self._smoother = PoseSmoother()

    @property
    def latest(self) -> Odometry | None:
        """The newest pose of the body's centre, in the map frame, with any noise smoothed out."""
        return self._history[-1] if self._history else None

    def mount_of(self, scan: Scan) -> Mount:
        return _mount(scan.mount or self._settings.lidar_mount, self._settings.centre_offset)

    def add(self, odometry: Odometry) -> bool:
        """Returns whether it is newer than what was known."""
        odometry = self.in_map(odometry)
        if self._history and odometry.stamp <= self._history[-1].stamp:
            return False
        self._history.append(self._smoother.smooth(odometry))
        return True

    def in_map(self, odometry: Odometry) -> Odometry:
        """The odometry of the body's centre, in the map frame. Refuses any that makes no sense."""
        settings, pose = self._settings, odometry.pose
        figures = abs(pose.x) + abs(pose.y) + abs(pose.yaw) + abs(odometry.speed) + abs(odometry.yaw_rate)
        if not (figures < _MAX_COORDINATE and math.isfinite(odometry.stamp)):
            raise RefusedError(f"the odometry of {odometry.vehicle} holds a figure that is not a number")
        if odometry.frame == self._frame_as_given:
            return odometry
        if is_frame(odometry.frame, settings.odom_frame):
            pose = compose(Pose(*settings.odom_origin), pose)
        elif not is_frame(odometry.frame, settings.map_frame):
            known = " or ".join(f"'{name}'" for name in dict.fromkeys((settings.map_frame, settings.odom_frame)))
            cause = f"is in frame {odometry.frame[:100]!r}, not {known}, and TF does not join that to the map"
            raise RefusedError(f"the odometry of {odometry.vehicle} {cause}")
        if settings.centre_offset:
            pose = compose(pose, Pose(settings.centre_offset, 0.0, 0.0))
        return replace(odometry, pose=pose, frame=settings.map_frame)

    def forget(self) -> None:
        self._history.clear()
        self._smoother = PoseSmoother()

    def pose_at(self, stamp: float) -> Pose | None:
        """Carried on from the nearest known pose, or None if there is none near that time."""
        if self._history and self._history[-1].stamp == stamp:
            return self._history[-1].pose
        nearest = None
        for odometry in reversed(self._history):
            if nearest and abs(odometry.stamp - stamp) > abs(nearest.stamp - stamp):
                break
            nearest = odometry
        if nearest is None or abs(stamp - nearest.stamp) > _MAX_POSE_GAP:
            return None
        return carried(nearest, stamp)

    def check(self, scan: Scan) -> None:
        settings, ranges = self._settings, scan.ranges
        if not (scan.mount or is_frame(scan.frame, settings.lidar_frame)):
            cause = f"is in frame {scan.frame[:100]!r}, not '{settings.lidar_frame}', and TF has no mount for that"
        elif not len(ranges) or (math.isnan(ranges[0]) and np.isnan(ranges).all()):
            cause = "has no valid range"
        elif not (math.isfinite(scan.angle_min + scan.angle_increment) and 0 <= scan.range_min < scan.range_max):
            cause = "has impossible angles or range limits"
        else:
            cause = ""
        if cause:
            raise RefusedError(f"a scan of {scan.vehicle} {cause}")

    def points(self, scan: Scan) -> Floats | None:
        """The returns of a checked scan in the map frame, or None if there is no pose to go with it."""
        if (pose := self.pose_at(scan.stamp)) is None:
            return None
        return as_rows(placed(scan, self.mount_of(scan), pose))


@lru_cache(maxsize=256)
def _mount(figures: tuple[float, ...], centre_offset: float) -> Mount:
    x, y, _, *turns = figures
    return Mount(complex(x - centre_offset, y), tuple(turns))


@kept_with_first
def placed(scan: Scan, mount: Mount, pose: Pose) -> Points:
    """The returns in the map frame, for a vehicle in that pose."""
    turn = complex(math.cos(pose.yaw), math.sin(pose.yaw))
    return returns(scan, mount) * turn + (mount.place * turn + complex(pose.x, pose.y))


def as_rows(points: Points) -> Floats:
    return points.view(np.float64).reshape(-1, 2)


def carried(odometry: Odometry, stamp: float) -> Pose:
    """The pose at another time, of a vehicle that keeps its speed and its yaw rate."""
    if not (gap := stamp - odometry.stamp):
        return odometry.pose
    turn, distance = odometry.yaw_rate * gap, odometry.speed * gap
    return compose(odometry.pose, Pose(distance * math.cos(turn / 2), distance * math.sin(turn / 2), turn))


@lru_cache(maxsize=256)
def is_frame(frame: str, name: str) -> bool:
    """Simulators put the vehicle's name in front, as in `car/odom`."""
    return f"/{frame}".endswith(f"/{name}")


def compose(base: Pose, relative: Pose) -> Pose:
    cos, sin = math.cos(base.yaw), math.sin(base.yaw)
    x, y = base.x + relative.x * cos - relative.y * sin, base.y + relative.x * sin + relative.y * cos
    return Pose(x, y, base.yaw + relative.yaw)
