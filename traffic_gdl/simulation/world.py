"""What the simulated worlds share. Their truth is for judging a run; vehicles learn of it only through sensors."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from traffic_gdl.perception.sensors import SensorSettings, compose
from traffic_gdl.protocol.messages import (
    Closure,
    Command,
    Course,
    Decision,
    Event,
    HumanDriver,
    ManagerStatus,
    Odometry,
    Release,
    Report,
    RoadCondition,
    Scan,
)
from traffic_gdl.report.recorder import Arrival, Crossed, Frame, Sample, Unfinished
from traffic_gdl.road.body import Pose
from traffic_gdl.road.design import design_length
from traffic_gdl.road.path import Path
from traffic_gdl.road.rectangles import bodies_overlap
from traffic_gdl.road.signals.heads import Heads
from traffic_gdl.scenario.file import VehicleSection
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.simulation.car import Car
from traffic_gdl.simulation.faults import OdometryNoise
from traffic_gdl.simulation.insertion import entry_speed, free_speed, refusals
from traffic_gdl.simulation.manners import Itinerary, Scene
from traffic_gdl.simulation.obstacles import BOX, obstacles_of
from traffic_gdl.simulation.pedestrians import Pedestrians
from traffic_gdl.simulation.people import SafetyDriver, Thing
from traffic_gdl.simulation.sensors import lidar
from traffic_gdl.simulation.time_limit import TimeLimit
from traffic_gdl.simulation.trip import Trip

STEP = 0.05  # s; poses come every step, and scans every other
_TAKEOVER = 1.0  # s from the request until a ready driver has the wheel
_LIDAR_RANGE = 12  # lengths of the vehicle, or of the cars that the road is laid out for if those are longer
_RELEASE_EVERY = 10  # steps
_TROUBLES = ("stall", "blind", "harsh", "driver_ready", "close")


class World(ABC):
    inputs: tuple[type, ...] = (Command, Course, Report, Decision, ManagerStatus)

    def __init__(self, scenario: Scenario, sensors: SensorSettings) -> None:
        self._scenario = scenario
        self._sensors = sensors
        admitted = (vehicle for vehicle in scenario.vehicles if vehicle.id not in scenario.refused)
        self._to_come = deque(sorted(admitted, key=lambda vehicle: vehicle.depart))
        self._turns = {vehicle.id: turn for turn, vehicle in enumerate(self._to_come)}
        self._queues: dict[str, deque[VehicleSection]] = {}
        self._trips: dict[str, Trip] = {}
        self._troubles: set[tuple[str, str | None]] = set()
        self._obstacles = obstacles_of(scenario)
        self._weathered = {event.harsh for event in scenario.events}
        self._collided: set[frozenset[str]] = set()
        self._noise = OdometryNoise(scenario.noise, scenario.seed)
        self._design_length = design_length(scenario.road)
        self._heads = Heads(scenario.setup.signals)
        self._pedestrians = Pedestrians(scenario.road, scenario.walks)
        self._steps = -1
        self._tows = deque(sorted((event.at, event.release) for event in scenario.events if event.release is not None))
        self._releases: list[Release] = []
        self._has_settled = False
        self.time_limit = TimeLimit(scenario)

    @property
    def finished(self) -> bool:
        has_ended = not (self._to_come or self._queues or self._trips) and self._pedestrians.are_all_across
        return has_ended or self._steps * STEP >= self.time_limit.end

    @abstractmethod
    def close(self) -> None:
        """Ends the run."""

    def settle(self) -> list[Unfinished | Crossed]:
        """What each vehicle that is due, and has not arrived, has lost so far. It says so once, as the run ends."""
        if self._has_settled:
            return []
        self._has_settled, now = True, self._steps * STEP
        on_road = [Unfinished(name, self._lost(trip, now)) for name, trip in self._trips.items() if trip.on_road]
        due = (each for queue in (*self._queues.values(), self._to_come) for each in queue if each.depart <= now)
        waiting = (Unfinished(vehicle.id, now - vehicle.depart) for vehicle in due)
        return [*on_road, *waiting, *self._pedestrians.dismiss(all_of_them=True)]

    def has(self, vehicle: str) -> bool:
        return vehicle in self._trips

    def receive(self, message: object, now: float) -> list[object]:
        if isinstance(message, ManagerStatus) and message.state != "passive":
            self._heads.ask(message.showing(message.stamp))
        trip = self._trips.get(getattr(message, "vehicle", ""))
        if trip is None:
            return []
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
        self._heads.advance(now - STEP)
        obstacles = {name: (BOX, pose) for name, (event, pose) in self._obstacles.items() if event.is_on(now)}
        people, on_road = self._pedestrians.walking, [trip.car for trip in self._trips.values() if trip.on_road]
        self._pedestrians.move(on_road, STEP)
        if self._steps % 2 == 0:
            self._pedestrians.admit(on_road, now)
        obstacles |= {name: (person.body, person.pose) for name, person in people.items()}
        self._note_troubles(now - STEP)
        for trip in self._trips.values():
            if trip.asked_at is not None:
                self._hand_over(trip, obstacles.values(), now - STEP)
        self._note_troubles(now)
        sent = self._move(now, list(obstacles.values())) if self._steps else list[object](refusals(self._scenario))
        # Vehicles come and go only with a frame, so that each track shows its whole trip.
        with_frame = self._steps % 2 == 0
        if with_frame:
            self._admit(now, list(obstacles.values()))
            sent += self._tow(now)
        if self._steps % _RELEASE_EVERY == 0:
            sent += self._releases
        cars = {name: trip.car for name, trip in self._trips.items() if trip.on_road}
        things = {name: (car.body, car.pose) for name, car in cars.items()} | obstacles
        sent += self._collisions((pair for pair in _overlapping(things) if not obstacles.keys() >= set(pair)), now)
        if with_frame:
            speeds = {name: each.speed for moving in (cars, people) for name, each in moving.items()}
            samples = tuple(
                Sample(name, pose, speeds.get(name, 0.0), body, name in people) for name, (body, pose) in things.items()
            )
            sent += [Frame(now, samples), *self._closures(now)]
            self.time_limit.watch((each for each in samples if each.name in speeds), now)
        sent += self._sense(things, now, with_scans=with_frame)
        if with_frame:
            sent += [*self._dismiss(now), *self._pedestrians.dismiss()]
        return [*sent, *self._stragglers(now), *self.settle()] if self.finished else sent

    @abstractmethod
    def _way_in(self, vehicle: VehicleSection) -> Path:
        """From the pose in which the vehicle appears, as it would go on an empty road."""

    @abstractmethod
    def _place(self, trip: Trip) -> None:
        """Puts a vehicle on the road."""

    @abstractmethod
    def _move(self, now: float, obstacles: Sequence[Thing]) -> list[object]:
        """Moves the vehicles through the step that ends at `now`. Returns what there is to record of that."""

    @abstractmethod
    def _has_left(self, trip: Trip) -> bool: ...

    @abstractmethod
    def _take_off(self, trip: Trip, now: float) -> float:
        """Takes a vehicle off the road. Returns its delay."""

    @abstractmethod
    def _remove(self, vehicle: VehicleSection) -> None:
        """Takes away a vehicle that is due and has not arrived, whether it is on the road or waits to appear."""

    def _scene(self, of: Trip) -> Scene:
        """What that trip's human driver sees."""
        others = ((each.car, self._itinerary(each)) for each in self._trips.values() if each is not of and each.on_road)
        return Scene(others, self._pedestrians.walking.values() if self._scenario.walks else None)

    def _itinerary(self, trip: Trip) -> Itinerary:
        if trip.itinerary is None:
            trip.itinerary = Itinerary.of(self._scenario.road, trip.way, self._scenario.free_route(trip.vehicle))
        return trip.itinerary

    def _lost(self, trip: Trip, now: float) -> float:
        """The delay so far of a vehicle on the road."""
        vehicle, way = trip.vehicle, trip.way
        return now - vehicle.depart - way.time_to(trip.car.pose, vehicle.limits, free_speed(vehicle, way))

    def _tow(self, now: float) -> Iterator[object]:
        """Plays the operator, who tows a vehicle away and keeps saying so, since a manager may miss or forget it."""
        while self._tows and self._tows[0][0] <= now + 1e-9:
            name = self._tows.popleft()[1]
            vehicle = next(each for each in self._scenario.vehicles if each.id == name)
            if vehicle.connected and self._scenario.control != "right_before_left":
                self._releases.append(Release(name, repeated=True))
            trip, queue = self._trips.pop(name, None), self._queues.get(vehicle.start, deque())
            if trip and trip.on_road:
                place = self._scenario.road.locate(trip.car.pose)[1]
                delay, whence = self._lost(trip, now), f"from near {place}"
            elif vehicle in queue:
                queue.remove(vehicle)
                if not queue:
                    del self._queues[vehicle.start]
                delay, whence = now - vehicle.depart, f"before it could appear at {vehicle.start}"
            else:
                yield Event(now, name, "refused", "it has left already, so there is nothing to tow away")
                continue
            self._remove(vehicle)
            yield from (Event(now, name, "towed", whence), Unfinished(name, delay, towed=True))

    def _note_troubles(self, now: float) -> None:
        events = (event for event in self._scenario.events if event.is_on(now))
        self._troubles = {(kind, getattr(event, kind)) for event in events for kind in _TROUBLES}

    def _is(self, kind: str, name: str) -> bool:
        return (kind, name) in self._troubles

    def _stragglers(self, now: float) -> Iterator[Event]:
        for name, trip in self._trips.items():
            if trip.on_road:
                place = self._scenario.road.locate(trip.car.pose)[1]
                doing = "moving" if abs(trip.car.speed) > 0.05 else "standing"
                yield Event(now, name, "stuck", f"time ran out with it {doing} near {place}")
        for queue in (*self._queues.values(), self._to_come):
            for vehicle in queue:
                yield Event(now, vehicle.id, "stuck", f"time ran out before it could appear at {vehicle.start}")

    def _hand_over(self, trip: Trip, obstacles: Iterable[Thing], now: float) -> None:
        if trip.asked_at is not None and trip.driver is None:
            if not self._is("driver_ready", trip.vehicle.id):
                trip.asked_at = None
            elif now - trip.asked_at >= _TAKEOVER - 1e-6:
                trip.driver = SafetyDriver(trip.car)
        if trip.driver:
            others = (other.car for other in self._trips.values() if other is not trip and other.on_road)
            things = [*obstacles, *((other.body, other.pose) for other in others)]
            trip.car.command(trip.driver.drive(trip.course, trip.report, things), now)

    def _admit(self, now: float, obstacles: Sequence[Thing]) -> None:
        """Each vehicle that is due appears as soon as there is room, in turn with those from the same waypoint."""
        while self._to_come and self._to_come[0].depart <= now + 1e-9:
            self._queues.setdefault(self._to_come[0].start, deque()).append(self._to_come.popleft())
        for queue in sorted(self._queues.values(), key=lambda queue: self._turns[queue[0].id]):
            vehicle, way = queue[0], self._way_in(queue[0])
            speed = entry_speed(vehicle, way, self._trips.values(), obstacles, first=not now)
            if speed is None:
                continue
            queue.popleft()
            if not queue:
                del self._queues[vehicle.start]
            trip = self._trips[vehicle.id] = Trip(vehicle, Car(vehicle.body, vehicle.limits, way.pose(0.0), speed), way)
            trip.car.command(Command(vehicle.id, speed, 0.0), now)
            self._place(trip)

    def _dismiss(self, now: float) -> Iterator[object]:
        """A vehicle leaves when it says so. It has arrived if it truly came to its destination."""
        for name, trip in list(self._trips.items()):
            vehicle, pose = trip.vehicle, trip.car.pose
            trip.miss = min(trip.miss, math.dist((pose.x, pose.y), self._scenario.road.waypoints[vehicle.destination]))
            if not self._has_left(trip):
                continue
            del self._trips[name]
            if trip.on_road:
                if trip.miss > 2 * vehicle.length:
                    yield Unfinished(name, self._lost(trip, now))
                    self._take_off(trip, now)
                    yield Event(now, name, "lost", f"it came no nearer than {trip.miss:.1f} m to {vehicle.destination}")
                else:
                    yield Arrival(name, vehicle.destination, now, self._take_off(trip, now))

    def _collisions(self, pairs: Iterable[tuple[str, str]], now: float) -> Iterator[Event]:
        for one, other in pairs:
            if (pair := frozenset((one, other))) not in self._collided:
                self._collided.add(pair)
                yield Event(now, one, "collision", f"with {other}")

    def _closures(self, now: float) -> Iterator[Closure]:
        begun = (event.close for event in self._scenario.events if event.close is not None and event.at <= now + 1e-9)
        return (Closure(now, name, self._is("close", name)) for name in dict.fromkeys(begun))

    def _sense(self, things: dict[str, Thing], now: float, *, with_scans: bool) -> Iterator[object]:
        settings, (x, y, _, _, _, yaw) = self._sensors, self._sensors.lidar_mount
        cars = {name: trip.car for name, trip in self._trips.items() if trip.vehicle.connected}
        bases = {name: car.pose for name, car in cars.items() if not self._is("blind", name)}
        if settings.centre_offset:
            bases = {name: compose(pose, Pose(-settings.centre_offset, 0.0, 0.0)) for name, pose in bases.items()}
        scans = {}
        if with_scans and bases:
            boxes = np.array([(pose.x, pose.y, pose.yaw, body.length, body.width) for body, pose in things.values()])
            numbers = {name: number for number, name in enumerate(things)}
            mounts = [compose(base, Pose(x, y, yaw)) if x or y or yaw else base for base in bases.values()]
            reaches = [_LIDAR_RANGE * max(cars[name].body.length, self._design_length) for name in bases]
            found = lidar.scans(mounts, reaches, boxes.reshape(-1, 5), [numbers.get(name, -1) for name in bases])
            scans = {
                name: Scan(name, now, settings.lidar_frame, lidar.ANGLE_MIN, lidar.ANGLE_INCREMENT, 0.0, reach, ranges)
                for name, reach, ranges in zip(bases, reaches, found, strict=True)
            }
        for name, car in cars.items():
            driven = self._trips[name].driver is not None
            if with_scans and (driven or self._is("driver_ready", name)):
                yield HumanDriver(name, now, ready=True, in_control=driven)
            if with_scans and name in self._weathered:
                yield RoadCondition(name, now, self._is("harsh", name))
            if name in bases:
                pose = self._noise.blur(bases[name])
                yield Odometry(name, now, settings.map_frame, pose, car.speed, car.speed * car.curvature)
            if name in scans:
                yield scans[name]


def _overlapping(things: dict[str, Thing]) -> Iterator[tuple[str, str]]:
    """Each pair in the order of `things`."""
    reach = 2 * max((body.radius for body, _ in things.values()), default=0.0)
    row = sorted((pose.x, pose.y, number, name) for number, (name, (_, pose)) in enumerate(things.items()))
    for index, (x, y, number, one) in enumerate(row):
        for other_x, other_y, other_number, other in row[index + 1 :]:
            if other_x - x > reach:
                break
            if abs(other_y - y) <= reach and bodies_overlap(*things[one], *things[other]):
                yield (one, other) if number < other_number else (other, one)
