"""Applies TF to one vehicle's odometry and scans as they come. What TF does not say is left to the parameters."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from transforms3d.euler import mat2euler

from traffic_gdl.perception.sensors import compose, is_frame
from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.protocol.messages import Odometry, Scan
from traffic_gdl.road.body import Pose
from traffic_gdl.wire.transforms import TransformTree, in_map

_GRACE = 1.0  # s for TF to speak once it is connected, before the parameters stand in for it
_LONGEST_WAIT = 10.0  # s, since a publisher of TF may have nothing to say
_STALE = 5.0  # s without a new correction of the odometry


class Locator:
    def __init__(self, trees: Sequence[TransformTree], map_frame: str, is_connecting: Callable[[], bool]) -> None:
        """The first of the trees that joins two frames counts."""
        self._trees = trees
        self._map_frame = map_frame
        self._is_connecting = is_connecting
        self._base = ""
        self._waits_since = self._waits_until = math.inf
        self._has_been_placed = self._has_given_up = False

    def is_map(self, frame: str) -> bool:
        return is_frame(frame, self._map_frame)

    def origin_of(self, frame: str, stamp: float) -> Pose | None:
        """The frame's pose in the map, or None if TF does not say. Raises RefusedError if TF has ceased to."""
        for tree in self._trees:
            if (matrix := in_map(tree, self._map_frame, frame, stamp)) is not None:
                if stamp - tree.span(frame)[1] > _STALE:
                    raise RefusedError(f"TF has not said for over {_STALE:g} s where {frame[:100]!r} is in the map")
                return Pose(float(matrix[0, 3]), float(matrix[1, 3]), math.atan2(matrix[1, 0], matrix[0, 0]))
        return None

    def placed(self, odometry: Odometry, now: float) -> Odometry | None:
        """The odometry in the map frame, if TF can bring it there. None while TF may be yet to come."""
        self._base = odometry.base or "base_link"
        if self.is_map(odometry.frame):
            return odometry
        if origin := self.origin_of(odometry.frame, odometry.stamp):
            self._has_been_placed = True
            return replace(odometry, frame=self._map_frame, pose=compose(origin, odometry.pose))
        return odometry if not self._has_been_placed and self.gives_up(now) else None

    def gives_up(self, now: float) -> bool:
        """Whether TF has had its time, which begins when this is first asked."""
        if now < self._waits_since:
            self._waits_since, self._waits_until, self._has_given_up = now, now + _GRACE, False
        if not self._has_given_up:
            if self._is_connecting():
                self._waits_until = min(now + _GRACE, self._waits_since + _LONGEST_WAIT)
            self._has_given_up = now >= self._waits_until
        return self._has_given_up

    def mount_of(self, frame: str, stamp: float) -> tuple[float, ...]:
        """As the parameter `lidar_mount`, or empty if TF does not join the frame to the one that odometry follows."""
        for tree in self._trees if self._base else ():
            if (matrix := tree.lookup(self._base, frame, stamp)) is not None:
                return tuple(round(float(figure), 6) + 0.0 for figure in (*matrix[:3, 3], *mat2euler(matrix)))
        return ()

    def mounted(self, scan: Scan) -> Scan | None:
        """None until odometry has said which frame it follows."""
        if not self._base:
            return None
        mount = self.mount_of(scan.frame, scan.stamp)
        return replace(scan, mount=mount) if mount else scan
