"""One vehicle's sensors: checks what they say, and brings it into the map frame."""

import math
from collections import deque
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from transforms3d.euler import euler2mat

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
        self._mount = complex(settings.lidar_mount[0] - settings.centre_offset, settings.lidar_mount[1])
        self._turns = tuple(settings.lidar_mount[3:])
        self._history: deque[Odometry] = deque(maxlen=_HISTORY)

    @property
    def latest(self) -> Odometry | None:
        """The newest pose of the body's centre, in the map frame."""
        return self._history[-1] if self._history else None

    def add(self, odometry: Odometry) -> bool:
        """Returns whether it is newer than what was known."""
        settings, pose = self._settings, odometry.pose
        if (
            not abs(pose.x) + abs(pose.y) + abs(pose.yaw) + abs(odometry.speed) + abs(odometry.yaw_rate)
            < _MAX_COORDINATE
        ):
            raise RefusedError(f"the odometry of {odometry.vehicle} holds a figure that is not a number")
        if _is_frame(odometry.frame, settings.odom_frame):
            pose = compose(Pose(*settings.odom_origin), pose)
        elif not _is_frame(odometry.frame, settings.map_frame):
            known = f"'{settings.map_frame}' or '{settings.odom_frame}'"
            raise RefusedError(f"the odometry of {odometry.vehicle} is in frame {odometry.frame[:100]!r}, not {known}")
        if self._history and odometry.stamp <= self._history[-1].stamp:
            return False
        if settings.centre_offset:
            pose = compose(pose, Pose(settings.centre_offset, 0.0, 0.0))
        is_as_given = pose is odometry.pose and odometry.frame == settings.map_frame
        self._history.append(odometry if is_as_given else replace(odometry, pose=pose, frame=settings.map_frame))
        return True

    def forget(self) -> None:
        self._history.clear()

    def pose_at(self, stamp: float) -> Pose | None:
        """Carried on from the nearest known pose, or None if there is none near that time."""
        nearest = None
        for odometry in reversed(self._history):
            if nearest and abs(odometry.stamp - stamp) > abs(nearest.stamp - stamp):
                break
            nearest = odometry
        if nearest is None or abs(gap := stamp - nearest.stamp) > _MAX_POSE_GAP:
            return None
        if not gap:
            return nearest.pose
        turn, distance = nearest.yaw_rate * gap, nearest.speed * gap
        return compose(nearest.pose, Pose(distance * math.cos(turn / 2), distance * math.sin(turn / 2), turn))

    def check(self, scan: Scan) -> None:
        settings, ranges = self._settings, scan.ranges
        if not _is_frame(scan.frame, settings.lidar_frame):
            cause = f"is in frame {scan.frame[:100]!r}, not '{settings.lidar_frame}'"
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
        # As complex numbers, which turn and shift in one step each.
        turn = complex(math.cos(pose.yaw), math.sin(pose.yaw))
        points = _returns(scan, self._turns) * turn + (self._mount * turn + complex(pose.x, pose.y))
        return points.view(np.float64).reshape(-1, 2)


@kept_with_first
def _returns(scan: Scan, turns: tuple[float, ...]) -> NDArray[np.complex128]:
    # REP 117: an infinite range is no return, and so is one outside the limits.
    (beams,) = ((scan.ranges >= scan.range_min) & (scan.ranges < scan.range_max)).nonzero()
    return _directions(scan.angle_min, scan.angle_increment, len(scan.ranges), turns)[beams] * scan.ranges[beams]


@lru_cache(maxsize=16)
def _directions(first: float, increment: float, beams: int, turns: tuple[float, ...]) -> NDArray[np.complex128]:
    """Where one metre along each beam of a mounted lidar leads, seen from above."""
    angles = first + increment * np.arange(beams)
    x, y = euler2mat(*turns)[:2, :2] @ (np.cos(angles), np.sin(angles))
    return np.asarray(x + 1j * y)


@lru_cache(maxsize=256)
def _is_frame(frame: str, name: str) -> bool:
    """Simulators put the vehicle's name in front, as in `car/odom`."""
    return f"/{frame}".endswith(f"/{name}")


def compose(base: Pose, relative: Pose) -> Pose:
    cos, sin = math.cos(base.yaw), math.sin(base.yaw)
    x, y = base.x + relative.x * cos - relative.y * sin, base.y + relative.x * sin + relative.y * cos
    return Pose(x, y, base.yaw + relative.yaw)
