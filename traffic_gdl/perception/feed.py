"""One vehicle's poses and scans as they reach the occupancy map: late, out of order, or not at all."""

import math

from traffic_gdl.perception.beams import legibility
from traffic_gdl.perception.sensors import Sensors, SensorSettings
from traffic_gdl.perception.trail import Trail
from traffic_gdl.perception.view import View
from traffic_gdl.protocol.messages import Announcement, Odometry, Report, Scan
from traffic_gdl.protocol.validation import check_report
from traffic_gdl.road.body import Body

TOO_OLD = 2.5  # s after which a pose or a scan says nothing of the present
CLOCK_SKEW = 0.5  # s by which a stamp may be ahead of the clock
_BLIND_AFTER = 1.0  # s without a scan that is of use
_WAITING = 50  # scans that may wait for a pose
_SCAN_PERIOD = 0.09  # s; of scans that are closer together, only the newer is used
_MOST_YAW_DOUBT = 0.03  # rad, for a scan to be laid on the map
_WARM_UP = 0.4  # s of scans that it takes to find what is there, and whether it moves


class Feed:
    def __init__(self, body: Body, settings: SensorSettings, length: float, now: float, *, was_there: bool) -> None:
        """`length` is the road's design length. If `was_there`, the vehicle may have driven before anyone listened."""
        self.body = body
        self.trail = Trail(body, length)
        self._most_doubt = length / 9
        self._sensors = Sensors(settings)
        self._began = now
        self._waiting: dict[float, Scan] = {}
        self._first_used, self._last_used = math.inf, -math.inf
        self._useful_at = now
        self._is_warming_up = was_there

    def is_blind(self, now: float) -> bool:
        return self._is_warming_up or now - self._useful_at > _BLIND_AFTER + 1e-6

    def is_silent(self, now: float) -> bool:
        """Whether the vehicle gives no pose, and so is an object like any other."""
        return self.trail.is_silent(now) if self.trail else now - self._began > TOO_OLD

    def add(self, message: Odometry | Scan, now: float) -> None:
        if isinstance(message, Odometry):
            self.trail.add(self._sensors.in_map(message), now)
            return
        self._sensors.check(message)
        if message.stamp > self._last_used:
            self._waiting[message.stamp] = message
            if len(self._waiting) > _WAITING:
                del self._waiting[min(self._waiting)]

    def views(self, now: float) -> list[View]:
        """The new scans whose pose is known well enough, oldest first. Newer ones go on waiting."""
        views: list[View] = []
        noise, yaw_noise = self.trail.noise
        for stamp in sorted(self._waiting, reverse=True):
            if now - stamp > TOO_OLD or (views and views[-1].scan.stamp - stamp < _SCAN_PERIOD):
                continue
            scan, fix = self._waiting[stamp], self.trail.at(stamp)
            if fix.doubt > self._most_doubt or fix.yaw_doubt > _MOST_YAW_DOUBT:
                continue
            mount = self._sensors.mount_of(scan)
            views.append(View(scan, mount, self.body, fix.pose, fix.doubt + noise, fix.yaw_doubt + yaw_noise))
        if not views:
            return views
        self._last_used = views[0].scan.stamp
        self._waiting = {stamp: scan for stamp, scan in self._waiting.items() if stamp > self._last_used}
        views = [view for view in reversed(views) if not legibility(view.scan, view.mount, self.body).useless]
        if views:
            self._useful_at, self._first_used = now, min(self._first_used, views[0].scan.stamp)
            if self._last_used - self._first_used >= _WARM_UP - 1e-6:
                self._is_warming_up = False
        return views


class GuestFeeds:
    """The poses of vehicles that have no sensors here, from their reports."""

    def __init__(self, length: float) -> None:
        self._length = length
        self._announced: dict[str, tuple[Body, float]] = {}
        self._feeds: dict[str, Feed] = {}

    def receive(self, message: Announcement | Report, now: float) -> None:
        name = message.vehicle
        if isinstance(message, Announcement):
            if message.body.is_possible:
                self._announced[name] = message.body, now
        elif name in self._announced:
            check_report(message)
            body = self._announced[name][0]
            if name not in self._feeds or self._feeds[name].body != body:
                self._feeds[name] = Feed(body, SensorSettings(), self._length, now, was_there=False)
            stamp = min(message.stamp, now)
            self._feeds[name].add(Odometry(name, stamp, SensorSettings.map_frame, message.pose, message.speed), now)

    def posed(self, now: float) -> dict[str, Feed]:
        """Those that are heard. It forgets the others."""
        self._feeds = {name: feed for name, feed in self._feeds.items() if not feed.is_silent(now)}
        recent = (each for each in self._announced.items() if each[0] in self._feeds or now - each[1][1] < TOO_OLD)
        self._announced = dict(recent)
        return {name: feed for name, feed in self._feeds.items() if feed.trail}
