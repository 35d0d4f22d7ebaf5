"""Whether a vehicle can trust its sensors and the road, steadied so that noise does not make the answer flicker."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from transforms3d.euler import euler2mat

from traffic_gdl.perception.sensors import SensorSettings
from traffic_gdl.protocol.messages import Scan
from traffic_gdl.road.body import Indices

_AHEAD = math.cos(math.radians(30))  # the beams that look where the vehicle goes
_BLIND = 0.9  # share of those that are invalid, from which a scan shows nothing
_POOR, _GOOD_AGAIN = 0.3, 0.15  # shares of invalid beams, ahead or all round
_SLOW = 0.6  # of the time after which sensors are lost: the gap between scans from which they are degraded
_SMOOTHING = 0.5  # s over which the quality of scans is averaged
_RECOVERY = 0.5  # s of scans with no outage, before sensors that were lost are trusted again
_ORANGE_LASTS = 1.0  # s after its cause has gone


@dataclass(frozen=True)
class Sight:
    lost: bool
    degraded: bool
    harsh: bool


class OffDelay:
    """Comes on at once, and goes off only when its cause has stayed away for a while."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._until = -math.inf

    def update(self, cause: bool, now: float) -> bool:
        if cause:
            self._until = now + self._seconds
        return now < self._until - 1e-6


class Conditions:
    def __init__(self, sensors: SensorSettings, lost_after: float) -> None:
        self._forward = tuple(euler2mat(*sensors.lidar_mount[3:])[0, :2].tolist())
        self._lost_after = lost_after
        self._seen_at = self._began = self._back_at = -math.inf
        self._invalid = self._late = 0.0
        self._poor = self._lost = False
        self._degraded, self._harsh = OffDelay(_ORANGE_LASTS), OffDelay(_ORANGE_LASTS)

    def add(self, scan: Scan, stamp: float) -> bool:
        """Returns whether the scan shows the way ahead. `stamp` is its own or its pose's, whichever is older."""
        # REP 117: NaN is a failed measurement, and minus infinity is something on the lens.
        valid = scan.ranges > -math.inf
        ahead = _ahead(scan.angle_min, scan.angle_increment, len(valid), self._forward)
        invalid = len(valid) - np.count_nonzero(valid)
        blocked = (invalid and np.count_nonzero(~valid[ahead])) / len(ahead) if len(ahead) else 1.0
        if blocked >= _BLIND:
            return False
        gap, self._seen_at = stamp - self._seen_at, max(stamp, self._seen_at)
        if gap > self._lost_after + 1e-6:
            self._back_at = stamp
        elif gap > 0:
            # No one scan may count for enough to raise the level alone.
            weight = min(gap / _SMOOTHING, _POOR / 2)
            self._invalid += weight * (max(blocked, invalid / len(valid)) - self._invalid)
            self._late += weight * ((gap > _SLOW * self._lost_after + 1e-6) - self._late)
            self._poor = max(self._invalid, self._late) > (_GOOD_AGAIN if self._poor else _POOR)
        return True

    def assess(self, now: float, *, harsh: bool) -> Sight:
        """The first call starts the clock on the first scan."""
        self._began = now if self._began == -math.inf else self._began
        silent = now - max(self._seen_at, self._began) > self._lost_after + 1e-6
        self._lost = silent or (self._lost and self._seen_at - self._back_at < _RECOVERY - 1e-6)
        if silent:  # Scans that come late leave no gap between their stamps.
            self._back_at = max(self._back_at, self._seen_at)
        return Sight(self._lost, self._degraded.update(self._poor, now), self._harsh.update(harsh, now))


@lru_cache(maxsize=16)
def _ahead(first: float, increment: float, beams: int, forward: tuple[float, ...]) -> Indices:
    angles = first + increment * np.arange(beams)
    return np.flatnonzero(np.cos(angles) * forward[0] + np.sin(angles) * forward[1] >= _AHEAD)
