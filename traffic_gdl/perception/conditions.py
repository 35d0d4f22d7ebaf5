"""Whether a vehicle can trust its sensors and the road, steadied so that noise does not make the answer flicker."""

import math
from typing import NamedTuple

from traffic_gdl.perception.beams import Legibility

_POOR, _GOOD_AGAIN = 0.3, 0.15  # shares of unreadable beams, ahead or all round
_SLOW = 0.6  # of the time after which sensors are lost: the gap between scans from which they are degraded
_SMOOTHING = 0.5  # s over which the quality of scans is averaged
_RECOVERY = 0.5  # s of scans with no outage, before sensors that were lost are trusted again
_ORANGE_LASTS = 1.0  # s after its cause has gone


class Sight(NamedTuple):
    lost: str
    """Why the sensors count as lost, if they do."""
    too_close: bool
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
    def __init__(self, lost_after: float) -> None:
        self._lost_after = lost_after
        self._seen_at = self._began = self._back_at = -math.inf
        self._invalid = self._late = 0.0
        self._poor = self._lost = False
        self._blind = ""
        self._too_close_at = self._blind_at = -math.inf
        self._degraded, self._harsh = OffDelay(_ORANGE_LASTS), OffDelay(_ORANGE_LASTS)

    def add(self, scan: Legibility, stamp: float) -> None:
        """`stamp` is the scan's own or its pose's, whichever is older."""
        if scan.too_close:
            self._too_close_at = stamp
        if scan.blind:
            self._blind, self._blind_at = scan.blind, stamp
            return
        gap, self._seen_at = stamp - self._seen_at, max(stamp, self._seen_at)
        if gap > self._lost_after + 1e-6:
            self._back_at = stamp
        elif gap > 0:
            # No one scan may count for enough to raise the level alone.
            weight = min(gap / _SMOOTHING, _POOR / 2)
            self._invalid += weight * (scan.unreadable - self._invalid)
            self._late += weight * ((gap > _SLOW * self._lost_after + 1e-6) - self._late)
            self._poor = max(self._invalid, self._late) > (_GOOD_AGAIN if self._poor else _POOR)

    def assess(self, now: float, *, harsh: bool) -> Sight:
        """The first call starts the clock on the first scan."""
        self._began = now if self._began == -math.inf else self._began
        silent = now - max(self._seen_at, self._began) > self._lost_after + 1e-6
        self._lost = silent or (self._lost and self._seen_at - self._back_at < _RECOVERY - 1e-6)
        if silent:  # Scans that come late leave no gap between their stamps.
            self._back_at = max(self._back_at, self._seen_at)
        elif not self._lost and self._seen_at > self._blind_at:
            self._blind = ""
        lost = ""
        if self._lost:
            lost = f"the lidar is blind, since {self._blind}" if self._blind else "the sensors are lost"
        too_close = now - self._too_close_at < _RECOVERY - 1e-6
        return Sight(lost, too_close, self._degraded.update(self._poor, now), self._harsh.update(harsh, now))
