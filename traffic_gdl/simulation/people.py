"""Simulated people at the wheel. They see the world as it is, and are no part of the product's own driving."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from traffic_gdl.planning.route import Route
from traffic_gdl.protocol.messages import Command, Course, Report
from traffic_gdl.protocol.plan import Move, Plan
from traffic_gdl.road.body import COMMAND_TIMEOUT, Body, Pose, as_array, straight_on
from traffic_gdl.road.design import design_length
from traffic_gdl.road.graph import Arc, Road
from traffic_gdl.road.junctions.waypoints import JunctionWaypoints, junctions_of
from traffic_gdl.road.path import Path, standing
from traffic_gdl.road.rings import ring_arcs
from traffic_gdl.road.signals.programs import Signals
from traffic_gdl.road.sweep import touching
from traffic_gdl.scenario.file import VehicleSection
from traffic_gdl.simulation.car import NOTICE, Car, stopping_poses
from traffic_gdl.simulation.manners import Itinerary, Manners, Scene
from traffic_gdl.vehicle.follower import Follower

_REACTION = 0.4  # s
_OVERRUN = 0.15  # s from when a stranger gets to its destination until it is gone, at most

Thing = tuple[Body, Pose]


class SafetyDriver:
    """Takes over a managed vehicle, and drives on by what its dashboard shows: the course and the authority."""

    def __init__(self, car: Car) -> None:
        self._car = car
        self._course = 0
        self._follower: Follower | None = None

    def drive(self, course: Course | None, report: Report | None, things: Sequence[Thing]) -> Command:
        car = self._car
        if course is None or report is None or report.origin != course.origin or course.reverse:
            return Command("", 0.0, 0.0)
        if self._follower is None or course.serial != self._course:
            self._course, self._follower = course.serial, Follower(course.path, car.body, car.limits, report.progress)
        self._follower.locate(car.pose, car.speed + car.body.margin)
        blocked = _blocked_at(self._follower, car.body.grown(car.body.margin / 2), things)
        return _command(self._follower, car, min(report.limit, blocked - 2 * car.body.margin))


class Stranger:
    """Drives a vehicle with no radio along the arcs, within the speed limit, and with the manners that it has.

    It stays out of whatever is in its way or can no longer stop short of it, and does not enter a junction while its
    way through is taken. All the same it closes up to the vehicle ahead on a ring, and with manners to one that moves.
    """

    def __init__(
        self, car: Car, route: Route, junctions: JunctionWaypoints, rings: Collection[Arc], manners: Manners | None
    ) -> None:
        self._car = car
        self._follower = Follower(_with_overrun(route.path), car.body, car.limits)
        step = route.path.step
        self._crossings = [
            (route.begin(entry) * step, clear * step, route.legs[entry].arc in rings)
            for entry, clear in route.crossings(junctions)
        ]
        self._finish = route.end * step
        self._manners = manners

    @property
    def has_arrived(self) -> bool:
        return self._follower.progress >= self._finish - self._car.body.margin

    def drive(self, cars: Sequence[Car], obstacles: Sequence[Thing], now: float, scene: Scene) -> Command:
        """`now` is by the nodes' clock."""
        car, follower = self._car, self._follower
        follower.locate(car.pose, car.speed + car.body.margin)
        committed = follower.progress + car.limits.stopping_distance(car.speed, 0.0) - car.body.margin
        sight = self._sight(committed)
        beyond = 3 * car.body.length if self._manners and scene.people is not None else 0.0  # To keep off a crossing.
        ahead = [other for other in cars if not _follows(other, car) and _may_come_within(sight + beyond, other, car)]
        blocked = self._blocked_by(ahead, obstacles, sight)
        stop = blocked - 3 * car.body.margin
        for entry, clear, on_ring in self._crossings:
            if committed <= entry < stop and blocked <= clear:
                crossing = [other for other in ahead if not self._closes_up_to(other, on_ring=on_ring)]
                if self._blocked_by(crossing, obstacles, sight) <= clear:
                    stop = entry
        if self._manners:
            standing = [other for other in ahead if other.speed < other.body.length / 2]
            queue = self._blocked_by(standing, obstacles, sight + beyond) - 3 * car.body.margin if beyond else math.inf
            stop = min(stop, self._manners.stop(follower.progress, now, scene, queue))
        return _command(follower, car, stop)

    def waits_for(self, other: Car) -> bool:
        """Whether the other is in the way that this one, which stands, needs in order to drive on."""
        sight = self._sight(self._follower.progress - self._car.body.margin)
        return not _follows(other, self._car) and self._blocked_by([other], (), sight) < math.inf

    def _sight(self, committed: float) -> float:
        """How far ahead anything matters: to where it could need to stop, and through a junction that begins there."""
        car, progress = self._car, self._follower.progress
        soon = car.speed + car.limits.acceleration * COMMAND_TIMEOUT
        stop = progress + car.limits.stopping_distance(soon, _REACTION) + 3 * car.body.margin
        end = max([stop, *(clear for entry, clear, _ in self._crossings if committed <= entry <= stop)])
        return end - progress + 2 * self._follower.path.step

    def _blocked_by(self, cars: Sequence[Car], obstacles: Sequence[Thing], sight: float) -> float:
        body, follower = self._car.body, self._follower
        at_rest = [*obstacles, *((other.body, other.pose) for other in cars if not other.speed)]
        blocked = _blocked_at(follower, body.grown(body.margin / 3), at_rest, sight)
        moving = [(other.body, pose) for other in cars if other.speed for pose in stopping_poses(other)]
        return min(blocked, _blocked_at(follower, body.padded(), moving, sight))

    def _closes_up_to(self, other: Car, *, on_ring: bool) -> bool:
        is_under_way = self._manners is not None and other.speed > self._car.body.length / 2
        return (on_ring or is_under_way) and self._is_led_by(other)

    def _is_led_by(self, other: Car) -> bool:
        """Whether the other is on this one's path, and is headed the same way."""
        poses, pose = self._follower.path.poses, other.pose
        is_near = np.hypot(poses[:, 0] - pose.x, poses[:, 1] - pose.y) <= self._car.body.width / 2
        return bool((is_near & (np.cos(poses[:, 2] - pose.yaw) > 0.9)).any())


def stranger_in(car: Car, vehicle: VehicleSection, road: Road, signals: Signals) -> Stranger:
    waypoints = road.route(vehicle.start, vehicle.destination, vehicle.via) or []
    moves = tuple(Move(0, name) for name in waypoints[1:])
    route = Route(standing(road, car.body, car.pose), vehicle.start).continued(road, car.body, Plan("", moves), 0)
    starts = {leg.arc: route.begin(number) * route.path.step for number, leg in enumerate(route.legs)}
    manners = None if vehicle.reckless else Manners(road, signals, car, Itinerary(route.path, starts))
    return Stranger(car, route, junctions_of(road, car.body), ring_arcs(road, design_length(road)), manners)


def stop_for(car: Car, way: Path, obstacles: Sequence[Thing]) -> float:
    """The speed from which a vehicle that keeps to its way stops short of the obstacles. Infinite if none is near."""
    if not obstacles:
        return math.inf
    follower = Follower(way, car.body, car.limits, way.progress(car.pose, 0.0, way.last * way.step))
    gap = _blocked_at(follower, car.body.padded(), obstacles) - 3 * car.body.margin - follower.progress
    return car.limits.speed_to_stop_in(gap, _REACTION)


def _with_overrun(path: Path) -> Path:
    """The path, and straight on from its end for as far as a vehicle gets before it is taken off the road."""
    end, limit = Pose(*path.poses[-1].tolist()), path.speed_limits[-1]
    along = path.step * np.arange(1, math.ceil(limit * _OVERRUN / path.step) + 1)
    beyond = straight_on(end, along)
    return Path(np.vstack([path.poses, beyond]), path.step, np.append(path.speed_limits, np.full(len(along), limit)))


def _follows(other: Car, car: Car) -> bool:
    dx, dy = other.pose.x - car.pose.x, other.pose.y - car.pose.y
    return dx * math.cos(car.pose.yaw) + dy * math.sin(car.pose.yaw) < -car.body.length / 2


def _may_come_within(distance: float, other: Car, car: Car) -> bool:
    reach = other.limits.stopping_distance(abs(other.speed), NOTICE) + other.body.radius + car.body.padded().radius
    return math.hypot(other.pose.x - car.pose.x, other.pose.y - car.pose.y) <= distance + reach + car.body.width


def _blocked_at(follower: Follower, outline: Body, things: Sequence[Thing], sight: float = math.inf) -> float:
    path, first = follower.path, follower.path.index(follower.progress) + 1
    poses = path.poses[first : first + round(min(sight, 8 * path.speed_limit) / path.step)]
    blocked = math.inf
    for body in {body for body, _ in things} if len(poses) else ():
        met, _ = touching(outline, poses, body, as_array(*(pose for each, pose in things if each == body)))
        blocked = min(blocked, (first + int(met.min())) * path.step if len(met) else math.inf)
    return blocked


def _command(follower: Follower, car: Car, stop: float) -> Command:
    speed = min(follower.speed(car.speed), car.limits.speed_to_stop_in(stop - follower.progress, _REACTION))
    speed = max(speed, car.speed - car.limits.emergency_braking * _REACTION)
    return Command("", speed, speed * follower.curvature(car.pose, car.speed))
