"""The built-in world. Its truth is for judging a run; the vehicles learn of it only through their sensors."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, takewhile

import numpy as np
import shapely

from traffic_gdl.messages import (
    Closure,
    Command,
    Course,
    Decision,
    Event,
    HumanDriver,
    Odometry,
    Report,
    RoadCondition,
    Scan,
)
from traffic_gdl.negotiation.booking import Route
from traffic_gdl.perception.sensors import SensorSettings, compose
from traffic_gdl.planning.plan import Move, Plan
from traffic_gdl.report.recorder import Arrival, Frame, Sample
from traffic_gdl.road.body import Body, Pose, as_array, touching
from traffic_gdl.road.junction import junction_waypoints
from traffic_gdl.road.path import Path, standing
from traffic_gdl.simulation import lidar
from traffic_gdl.simulation.car import Car
from traffic_gdl.simulation.people import SafetyDriver, Stranger, Thing, stopping_poses
from traffic_gdl.simulation.scenario import Scenario
from traffic_gdl.simulation.scenario_file import VehicleSection

STEP = 0.05  # s; poses come every step, and scans every other
_BOX = Body(1.0, 1.0)
_TAKEOVER = 1.0  # s from the request until a ready driver has the wheel
_NOTICE = 1.0  # s that a vehicle has before it must brake for one that appears, or after it has appeared
_LIDAR_RANGE = 12  # vehicle lengths


@dataclass
class _Trip:
    vehicle: VehicleSection
    car: Car
    stranger: Stranger | None
    driver: SafetyDriver | None = None
    asked_at: float | None = None
    course: Course | None = None
    report: Report | None = None
    miss: float = math.inf
    """The nearest that it has come to its destination."""


class World:
    inputs: tuple[type, ...] = (Command, Course, Report, Decision)

    def __init__(self, scenario: Scenario, sensors: SensorSettings) -> None:
        self._scenario = scenario
        self._sensors = sensors
        self._to_come = sorted(scenario.vehicles, key=lambda vehicle: vehicle.depart)
        self._trips: dict[str, _Trip] = {}
        self._collided: set[tuple[str, str]] = set()
        self._steps = -1

    @property
    def finished(self) -> bool:
        return not (self._to_come or self._trips) or self._steps * STEP >= self._scenario.time_limit

    def close(self) -> None:
        """Ends the run."""

    def has(self, vehicle: str) -> bool:
        return vehicle in self._trips

    def receive(self, message: object, now: float) -> list[object]:
        if not isinstance(message, Command | Course | Report | Decision) or message.vehicle not in self._trips:
            return []
        trip = self._trips[message.vehicle]
        match message:
            case Command() if trip.driver is None:
                trip.car.command(message, now)
            case Course():
                trip.course = message
            case Report():
                trip.report = message
            case Decision() if message.handover and trip.asked_at is None:
                trip.asked_at = now
        return []

    def update(self, now: float) -> list[object]:
        """Moves the world on by one step, which ends at `now`."""
        self._steps += 1
        obstacles = {
            f"obstacle{number}": (_BOX, Pose(*event.obstacle, 0.0))
            for number, event in enumerate((each for each in self._scenario.events if each.obstacle), 1)
            if event.obstacle and event.is_on(now)
        }
        for name, trip in self._trips.items():
            self._let_people_drive(trip, list(obstacles.values()), now - STEP)
            trip.car.move(now - STEP, STEP, stalled=self._is("stall", name, now))
        sent: list[object] = []
        # Vehicles come and go only with a frame, so that each track shows its whole trip.
        with_frame = self._steps % 2 == 0
        if with_frame:
            self._admit(now, list(obstacles.values()))
        things = {name: (trip.car.body, trip.car.pose) for name, trip in self._trips.items()} | obstacles
        sent += self._collisions(things, now)
        if with_frame:
            speeds = {name: trip.car.speed for name, trip in self._trips.items()}
            sent.append(
                Frame(
                    now, tuple(Sample(name, pose, speeds.get(name, 0.0), body) for name, (body, pose) in things.items())
                )
            )
            sent += self._closures(now)
        sent += self._sense(things, now, with_scans=with_frame)
        if with_frame:
            sent += self._dismiss(now)
        return sent + list(self._stragglers(now)) if self.finished else sent

    def _stragglers(self, now: float) -> Iterator[Event]:
        for name, trip in self._trips.items():
            place = self._scenario.road.locate(trip.car.pose)[1]
            yield Event(
                now,
                name,
                "stuck",
                f"time ran out with it {'moving' if trip.car.speed > 0.05 else 'standing'} near {place}",
            )
        for vehicle in self._to_come:
            yield Event(now, vehicle.id, "stuck", f"time ran out before it could appear at {vehicle.start}")

    def _is(self, kind: str, name: str, now: float) -> bool:
        return any(getattr(event, kind) == name and event.is_on(now) for event in self._scenario.events)

    def _let_people_drive(self, trip: _Trip, obstacles: list[Thing], now: float) -> None:
        if trip.asked_at is not None and trip.driver is None:
            if not self._is("driver_ready", trip.vehicle.id, now):
                trip.asked_at = None
            elif now - trip.asked_at >= _TAKEOVER - 1e-6:
                trip.driver = SafetyDriver(trip.car)
        if trip.stranger or trip.driver:
            others = [other.car for other in self._trips.values() if other is not trip]
            if trip.stranger:
                trip.car.command(trip.stranger.drive(others, obstacles), now)
            elif trip.driver:
                things = [*obstacles, *((other.body, other.pose) for other in others)]
                trip.car.command(trip.driver.drive(trip.course, trip.report, things), now)

    def _admit(self, now: float, obstacles: list[Thing]) -> None:
        """Each vehicle that is due appears as soon as there is room, in turn with those from the same waypoint."""
        queues: set[str] = set()
        for vehicle in list(takewhile(lambda each: each.depart <= now + 1e-9, self._to_come)):
            if vehicle.start in queues:
                continue
            queues.add(vehicle.start)
            path = self._scenario.free_path(vehicle)
            car = Car(vehicle.body, vehicle.limits, path.pose(0.0), _first_speed(vehicle, path))
            car.command(Command(vehicle.id, car.speed, 0.0), now)
            others = [
                *(Car(body, car.limits, pose) for body, pose in obstacles),
                *(t.car for t in self._trips.values()),
            ]
            if all(_leaves_room(other, car, now) for other in others) and _can_stop(car, path, others):
                self._to_come.remove(vehicle)
                self._trips[vehicle.id] = _Trip(
                    vehicle, car, None if vehicle.connected else self._stranger(vehicle, car)
                )

    def _stranger(self, vehicle: VehicleSection, car: Car) -> Stranger:
        road = self._scenario.road
        moves = tuple(Move(0, name) for name in (road.route(vehicle.start, vehicle.destination) or [])[1:])
        route = Route(standing(road, car.body, car.pose), vehicle.start).continued(road, car.body, Plan("", moves), 0)
        return Stranger(car, route, junction_waypoints(road, car.body))

    def _dismiss(self, now: float) -> Iterator[object]:
        """A vehicle leaves when it says so. It has arrived if it truly came to its destination."""
        for name, trip in list(self._trips.items()):
            vehicle, pose = trip.vehicle, trip.car.pose
            trip.miss = min(trip.miss, math.dist((pose.x, pose.y), self._scenario.road.waypoints[vehicle.destination]))
            if trip.stranger.has_arrived if trip.stranger else trip.report and trip.report.left:
                del self._trips[name]
                if trip.miss > 2 * vehicle.length:
                    yield Event(now, name, "lost", f"it came no nearer than {trip.miss:.1f} m to {vehicle.destination}")
                else:
                    path = self._scenario.free_path(vehicle)
                    alone = path.duration(vehicle.limits, _first_speed(vehicle, path))
                    yield Arrival(name, vehicle.destination, now, max(now - vehicle.depart - alone, 0.0))

    def _collisions(self, things: dict[str, Thing], now: float) -> Iterator[Event]:
        for (one, (a, at)), (other, (b, bt)) in combinations(things.items(), 2):
            near = one in self._trips and math.hypot(at.x - bt.x, at.y - bt.y) < a.radius + b.radius
            if near and (one, other) not in self._collided and _gap((a, at), (b, bt)) == 0:
                self._collided.add((one, other))
                yield Event(now, one, "collision", f"with {other}")

    def _closures(self, now: float) -> Iterator[Closure]:
        begun = (event.close for event in self._scenario.events if event.close is not None and event.at <= now + 1e-9)
        return (Closure(now, name, self._is("close", name, now)) for name in dict.fromkeys(begun))

    def _sense(self, things: dict[str, Thing], now: float, *, with_scans: bool) -> Iterator[object]:
        boxes = np.array([(pose.x, pose.y, pose.yaw, body.length, body.width) for body, pose in things.values()])
        settings, (x, y, _, _, _, yaw) = self._sensors, self._sensors.lidar_mount
        for index, (name, trip) in enumerate(self._trips.items()):
            if trip.stranger:
                continue
            car = trip.car
            if with_scans and (trip.driver or self._is("driver_ready", name, now)):
                yield HumanDriver(name, now, ready=True, in_control=trip.driver is not None)
            if with_scans and any(event.harsh == name for event in self._scenario.events):
                yield RoadCondition(name, now, self._is("harsh", name, now))
            if self._is("blind", name, now):
                continue
            base = compose(car.pose, Pose(-settings.centre_offset, 0.0, 0.0))
            yield Odometry(name, now, settings.map_frame, base, car.speed, car.speed * car.curvature)
            if with_scans:
                reach = _LIDAR_RANGE * car.body.length
                found = lidar.ranges(compose(base, Pose(x, y, yaw)), np.delete(boxes, index, axis=0), reach)
                yield Scan(name, now, settings.lidar_frame, lidar.ANGLE_MIN, lidar.ANGLE_INCREMENT, 0.0, reach, found)


def _gap(one: Thing, other: Thing) -> float:
    return float(shapely.distance(*(body.outlines(as_array(pose))[0] for body, pose in (one, other))))


def _leaves_room(other: Car, car: Car, now: float) -> bool:
    """Whether `car` can appear and leave `other` room to brake normally. At the start they need only fit."""
    dx, dy = car.pose.x - other.pose.x, car.pose.y - other.pose.y
    approaches = dx * math.cos(other.pose.yaw) + dy * math.sin(other.pose.yaw) > 0
    needed = 5 * car.body.margin + approaches * other.limits.stopping_distance(other.speed, _NOTICE) if now else 0.0
    return math.hypot(dx, dy) > car.body.radius + other.body.radius + needed or (
        _gap((car.body, car.pose), (other.body, other.pose)) > needed
    )


def _first_speed(vehicle: VehicleSection, path: Path) -> float:
    """Its own, unless that is too fast for the road or for stopping before its path ends."""
    if not vehicle.speed:
        return 0.0
    limits = vehicle.limits
    return min(vehicle.speed, float(path.speeds(limits)[0]), limits.speed_to_stop_in(path.last * path.step, _NOTICE))


def _can_stop(car: Car, path: Path, others: list[Car]) -> bool:
    """Whether its way is free for as far as it needs, of the others and of what they need."""
    if not car.speed:
        return True
    needed = car.limits.stopping_distance(car.speed, _NOTICE)
    way, here = path.poses[: path.index(needed) + 1], (car.pose.x, car.pose.y)
    for other in others:
        reach = needed + other.limits.stopping_distance(other.speed, _NOTICE) + car.body.length + other.body.length
        near = math.dist(here, (other.pose.x, other.pose.y)) < reach
        if near and len(touching(car.body.padded(), way, other.body.padded(), as_array(*stopping_poses(other)))[0]):
            return False
    return True
