"""Which waypoints are occupied, by vehicles that say where they are and by objects that only sensors see."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache

import numpy as np
import shapely

from traffic_gdl.perception.beams import Mask, Points
from traffic_gdl.perception.feed import CLOCK_SKEW, TOO_OLD, Feed, GuestFeeds
from traffic_gdl.perception.object_lists import ObjectLists
from traffic_gdl.perception.objects import FusedObject, TrackedObject, Tracker, fuse
from traffic_gdl.perception.sensors import SensorSettings, as_rows
from traffic_gdl.perception.trail import Fix
from traffic_gdl.perception.view import View
from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.protocol.messages import (
    Announcement,
    Hold,
    ObjectList,
    Occupancy,
    Occupant,
    Odometry,
    Report,
    Scan,
    Sighting,
)
from traffic_gdl.road.body import Body, Floats, Pose, as_array
from traffic_gdl.road.design import design_length
from traffic_gdl.road.graph import Road

_PERIOD = 0.1  # s
_HYSTERESIS = 0.1  # of the waypoint spacing: how much nearer the next waypoint has to be before it takes over
_FIRST_MOMENT = 0.5  # s on the clock, up to which no vehicle can have been driving before the map began
_NO_POINTS: Points = np.empty(0, dtype=complex)


class OccupancyMap:
    from_vehicles: tuple[type, ...] = (Odometry, Scan)
    inputs: tuple[type, ...] = (*from_vehicles, ObjectList)

    def __init__(self, road: Road, vehicles: Mapping[str, tuple[Body, SensorSettings]], since: float = 0.0) -> None:
        """`since` is the time at which it starts. If traffic may be under way then, vehicles are blind at first."""
        self._road = road
        self._names = list(road.waypoints)
        self._places = road.points(self._names) @ (1, 1j)
        self._hysteresis = _HYSTERESIS * road.spacing
        self._vehicles = vehicles
        self._length = design_length(road)
        self._surface = _surface(road, self._length)
        self._with_kerbs = _with_kerbs(road, self._length)
        self._catching_up_until = since + TOO_OLD if since > _FIRST_MOMENT else -math.inf
        self._feeds: dict[str, Feed] = {}
        self._guests = GuestFeeds(self._length)
        self._last_stamps: dict[str, float] = {}
        self._trackers: dict[str, Tracker] = {}
        self._lists = ObjectLists(self._length)
        self._waypoints: dict[str, int] = {}
        self._due = -math.inf
        self.holds: tuple[Hold, ...] = ()
        """Where there are vehicles that are accounted for in some other way."""

    def receive(self, message: object, now: float) -> list[object]:
        if isinstance(message, (Announcement, Report)) and message.vehicle not in self._vehicles:
            self._guests.receive(message, now)
        if isinstance(message, ObjectList):
            self._lists.add(message, now)
        if not isinstance(message, (Odometry, Scan)):
            return []
        name = message.vehicle
        if name not in self._vehicles:
            raise RefusedError(f"no sensors are set up for {name}")
        if not message.stamp <= now + CLOCK_SKEW:
            raise RefusedError(f"the sensors of {name} are stamped in the future")
        feed = self._feeds.get(name)
        if feed is None:
            if 0 <= self._last_stamps.get(name, -math.inf) - message.stamp <= TOO_OLD:
                return []  # A repeated or frozen stamp does not bring back a vehicle that has fallen silent.
            feed = Feed(*self._vehicles[name], self._length, now, was_there=now < self._catching_up_until)
        feed.add(message, now)
        self._feeds[name] = feed
        return []

    def update(self, now: float) -> list[object]:
        if now < self._due:
            return []
        self._due = now + _PERIOD - 1e-6
        for name in [name for name, feed in self._feeds.items() if feed.is_silent(now)]:
            if trail := self._feeds.pop(name).trail:
                self._last_stamps[name] = trail.latest.stamp
        posed = {name: feed for name, feed in self._feeds.items() if feed.trail} | self._guests.posed(now)
        self._look(posed, now)
        poses = {name: feed.trail.latest.pose for name, feed in posed.items()}
        places = np.array([complex(pose.x, pose.y) for pose in poses.values()])
        self._waypoints = {
            name: self._waypoint(distances, self._waypoints.get(name))
            for name, distances in zip(poses, np.abs(self._places - places[:, None]), strict=True)
        }
        vehicles = tuple(
            Occupant(name, self._names[self._waypoints[name]], poses[name], feed.body, self._is_blind(name, now))
            for name, feed in posed.items()
        )
        objects = fuse(list(self._believed(posed, now)), self._length) if self._trackers else ()
        events = self._lists.update(now, list(posed.values()), self._with_kerbs)
        sightings = tuple(self._sighting(each, now) for each in self._lists.in_place_of(objects))
        return [*events, Occupancy(now, vehicles, sightings, lists_all=True, sensors=self._lists.heard)]

    def _is_blind(self, name: str, now: float) -> bool:
        """A guest has no sensors to lose."""
        return name in self._feeds and self._feeds[name].is_blind(now)

    def _waypoint(self, distances: Floats, previous: int | None = None) -> int:
        """The waypoint of a place that is at these distances from each."""
        nearest = int(distances.argmin())
        if previous is not None and previous != nearest and distances[previous] - distances[nearest] < self._hysteresis:
            return previous
        return nearest

    def _look(self, posed: Mapping[str, Feed], now: float) -> None:
        """Gives each lidar's tracker the returns of its new scans that are on the road, and on no known vehicle."""
        by_stamp: dict[float, dict[str, View]] = {}
        for name, feed in posed.items():
            for view in feed.views(now):
                by_stamp.setdefault(view.scan.stamp, {})[name] = view
        for stamp, views in sorted(by_stamp.items()):
            fixes = [(feed, feed.trail.at(stamp)) for feed in posed.values()]
            unexplained = self._unexplained([view.points for view in views.values()], fixes)
            for (name, view), points in zip(views.items(), unexplained, strict=True):
                if len(points) or name in self._trackers:
                    tracker = self._trackers.get(name) or self._trackers.setdefault(name, Tracker(self._road))
                    others = [(feed, fix) for feed, fix in fixes if feed is not posed[name]]
                    tracker.update(view, _beyond_doubt(view, points, others, tracker))

    def _unexplained(self, parts: Sequence[Points], fixes: Sequence[tuple[Feed, Fix]]) -> list[Points]:
        """Of each set of returns, those that are on the road and not where a known vehicle most likely was."""
        rows = as_rows(np.concatenate(parts))
        keep = ~self._is_known(rows, fixes)
        if not np.count_nonzero(keep):
            return [_NO_POINTS] * len(parts)
        keep[keep] = shapely.contains_xy(self._surface, rows[keep])
        masks = np.split(keep, np.cumsum([len(part) for part in parts[:-1]], dtype=int))
        return [part[mask] for part, mask in zip(parts, masks, strict=True)]

    def _is_known(self, rows: Floats, fixes: Sequence[tuple[Feed, Fix]]) -> Mask:
        poses: dict[Body, list[Pose]] = {}
        for feed, fix in fixes:
            if not fix.is_guess:
                poses.setdefault(feed.body, []).append(fix.pose)
        known = (Hold("", body, as_array(*alike)) for body, alike in poses.items())
        return is_held([*known, *self.holds], rows)

    def _believed(self, posed: Mapping[str, Feed], now: float) -> Iterator[TrackedObject]:
        """The tracked objects that are fit to report. Those that a pose has come to explain since are dropped."""
        is_anyone_unheard = len(posed.keys() & self._vehicles.keys()) < len(self._vehicles)
        for name, tracker in list(self._trackers.items()):
            tracker.forget(now, lambda each: self._is_explained(each, posed))
            if not tracker.objects:
                del self._trackers[name]
            # What stands may be a vehicle that has just appeared, for as long as the link may lose all its poses.
            wait = posed[name].trail.longest_outage() if is_anyone_unheard and name in posed else 0.0
            for each in tracker.objects:
                may_be_newcomer = not each.has_moved and each.span < wait
                if each.is_confirmed and not may_be_newcomer:
                    yield each

    def _is_explained(self, tracked: TrackedObject, posed: Mapping[str, Feed]) -> bool:
        view, points = tracked.glimpses[-1].view, tracked.points
        fixes = [(feed, feed.trail.at(tracked.seen)) for feed in posed.values()]
        explained = self._is_known(as_rows(points), fixes)
        for feed, fix in fixes:
            if -TOO_OLD <= fix.beyond < 0:  # It was seen before the first pose that has come.
                explained |= feed.trail.may_cover(fix, points, view.slack(points))
        return bool(explained.all())

    def _sighting(self, fused: FusedObject, now: float) -> Sighting:
        outline = shapely.get_coordinates(shapely.convex_hull(shapely.multipoints(as_rows(fused.points))))
        waypoint = self._names[self._waypoint(np.abs(self._places - fused.points.mean()))]
        velocity = fused.velocity or fused.pausing_from
        age = max(now - fused.seen, 0.0)
        return Sighting(outline.ravel(), velocity.real, velocity.imag, waypoint, age, fused.kind, fused.yaw)


def _beyond_doubt(view: View, points: Points, fixes: Sequence[tuple[Feed, Fix]], tracker: Tracker) -> Points:
    """Leaves out the points where a known vehicle may have been, unless an object was expected there."""
    if not len(points):
        return points
    slack = view.slack(points)
    doubtful = np.zeros(len(points), dtype=bool)
    for feed, fix in fixes:
        is_exact = not (fix.doubt or view.doubt or view.yaw_doubt or any(feed.trail.noise))
        # After that long it could be anywhere, and so is an object like any other.
        if not is_exact and abs(fix.beyond) <= TOO_OLD:
            doubtful |= feed.trail.may_cover(fix, points, slack)
    if doubtful.any():
        doubtful &= ~tracker.expects(points, view.scan.stamp)
    return points[~doubtful]


def is_held(holds: Iterable[Hold], points: Floats) -> Mask:
    """For each point, whether it could be on one of those vehicles."""
    poses: dict[Body, list[Floats]] = {}
    for hold in holds if len(points) else ():
        poses.setdefault(hold.body, []).append(hold.poses.reshape(-1, 3))
    held = np.zeros(len(points), dtype=bool)
    for body, alike in poses.items():
        held |= body.grown(2 * body.margin).covers(np.concatenate(alike), points).any(axis=0)
    return held


@lru_cache(maxsize=8)
def _surface(road: Road, reach: float) -> shapely.Geometry:
    surface = shapely.MultiLineString([road.shape(edge) for edge in road.edges]).buffer(reach)
    shapely.prepare(surface)
    return surface


@lru_cache(maxsize=8)
def _with_kerbs(road: Road, reach: float) -> shapely.Geometry:
    """Also where people come up to a crossing."""
    whole = shapely.union_all(
        [_surface(road, reach), *(each.outline.buffer(reach) for each in road.crossings.values())]
    )
    shapely.prepare(whole)
    return whole
