"""For how much of its drive a vehicle's lidar showed the way ahead. Where it did not, no hazard could be found."""

import math
from collections import Counter

from traffic_gdl.perception.beams import legibility, returns
from traffic_gdl.perception.sensors import Sensors, SensorSettings
from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.protocol.messages import Odometry, Scan
from traffic_gdl.road.body import Body, Limits

_GOOD_FOR = 0.5  # s after a scan
_WORTH_TELLING = 0.75  # s


class Sight:
    def __init__(self, body: Body, limits: Limits, settings: SensorSettings) -> None:
        self._body, self._limits, self._sensors = body, limits, Sensors(settings)
        self._faults = Counter[str]()
        self._began, self._ended, self._seen_until = math.inf, -math.inf, -math.inf
        self._seen = 0.0
        self._has_returns = False

    def receive(self, message: Odometry | Scan, now: float) -> None:
        try:
            if isinstance(message, Odometry):
                self._began, self._ended = min(self._began, now), now
                self._sensors.add(message)
            elif fault := self._fault(message):
                self._faults[fault] += 1
            else:
                self._seen += now + _GOOD_FOR - max(now, self._seen_until)
                self._seen_until = now + _GOOD_FOR
        except RefusedError as error:
            self._faults[str(error)] += 1

    @property
    def is_always_empty(self) -> bool:
        """That is an open road, or a lidar that is dead."""
        return self._seen > 0 and not self._has_returns

    def unseen(self) -> tuple[float, str]:
        """The seconds for which it could not see, if they are worth telling, and the commonest cause."""
        whole = max(self._ended - self._began, 0.0)
        seconds = whole - self._seen + min(max(self._seen_until - self._ended, 0.0), self._seen)
        cause = next((fault for fault, _ in self._faults.most_common(1)), "scans are missing")
        return (seconds, cause) if seconds > _WORTH_TELLING or not self._seen else (0.0, "")

    def _fault(self, scan: Scan) -> str:
        sensors = self._sensors
        sensors.check(scan)
        if sensors.latest is None or sensors.pose_at(scan.stamp) is None:
            return "scans have no pose of their time"
        if blind := legibility(scan, sensors.mount_of(scan), self._body).blind:
            return f"the lidar is blind, since {blind}"
        self._has_returns = self._has_returns or len(returns(scan, sensors.mount_of(scan))) > 0
        beyond_nose = scan.range_max + sensors.mount_of(scan).place.real - self._body.length / 2
        if beyond_nose < self._limits.stopping_distance(abs(sensors.latest.speed), 0.0):
            return "the lidar's range is less than the way to a stop"
        return ""
