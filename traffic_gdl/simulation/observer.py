"""Follows a run in a world that others move. It knows only what the vehicles' odometry and reports say."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import combinations, product

from traffic_gdl.perception.sensors import Sensors, SensorSettings
from traffic_gdl.protocol.actor import Job
from traffic_gdl.protocol.messages import Command, Event, ManagerStatus, Odometry, Report
from traffic_gdl.report.recorder import Arrival, Frame, Recorder, Sample, Unfinished
from traffic_gdl.report.stopwatch import PlanTime
from traffic_gdl.road.body import Pose
from traffic_gdl.road.signals.heads import Heads
from traffic_gdl.scenario.file import VehicleSection
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.simulation import equipment
from traffic_gdl.simulation.foreign import first_vehicles, gap, simulated, start_of
from traffic_gdl.simulation.gazebo.boxes import BoxChanged, Boxes
from traffic_gdl.simulation.gazebo.humans import Human, as_seen
from traffic_gdl.simulation.insertion import refusals
from traffic_gdl.simulation.manners import Itinerary, Scene
from traffic_gdl.simulation.stage import Stage, failure_of
from traffic_gdl.simulation.time_limit import TimeLimit
from traffic_gdl.unmanaged.right_of_way.messages import TurnSignal

_FRAME = 0.1  # s between the rows of a track
_LAG = 0.3  # s for which a frame waits for the poses after it
_NOTICE = 3.0  # s for a simulator to put a vehicle in, and for one that approaches to notice
_RETRY = 2.0  # s
_SILENT = 1.0  # s without odometry, after which a vehicle that has arrived is taken to be gone
_PARKING = 60.0  # s after the last arrival, for the vehicles to come to rest


@dataclass(frozen=True)
class _Staged:
    vehicle: str
    failure: str = ""


@dataclass
class _Trip:
    vehicle: VehicleSection
    due: float | None
    """When to put it in, or None if that is not for us to do, or has been asked for."""
    sensors: Sensors
    poses: deque[Odometry] = field(default_factory=deque)
    miss: float = math.inf
    """The nearest that it has come to its destination."""
    left: bool = False
    removed: bool = False
    failure: str = ""
    readings: int = 0
    itinerary: Itinerary | None = None

    def add(self, odometry: Odometry) -> None:
        """The second speed stands in for the first, which in Gazebo is that of a leap from the origin."""
        self.readings += 1
        if self.readings == 2 and self.poses:
            self.poses[0] = replace(self.poses[0], speed=odometry.speed)
        self.poses.append(odometry)

    @property
    def latest(self) -> Odometry | None:
        """It counts as standing until its speed can be believed."""
        latest = self.sensors.latest
        return replace(latest, speed=0.0, yaw_rate=0.0) if latest and self.readings < 2 else latest

    def sample(self, stamp: float) -> Sample | None:
        while len(self.poses) > 1 and self.poses[1].stamp < stamp:
            self.poses.popleft()
        if len(self.poses) < 2 or self.poses[0].stamp > stamp + 1e-6:
            return None
        a, b = self.poses[0], self.poses[1]
        share = (stamp - a.stamp) / (b.stamp - a.stamp)
        yaw = math.remainder(a.pose.yaw + share * math.remainder(b.pose.yaw - a.pose.yaw, math.tau), math.tau)
        pose = Pose(a.pose.x + share * (b.pose.x - a.pose.x), a.pose.y + share * (b.pose.y - a.pose.y), yaw)
        return Sample(self.vehicle.id, pose, a.speed + share * (b.speed - a.speed), self.vehicle.body)


class Observer:
    """Writes the run's folder, and says when the run is over. The run's time begins with the first odometry."""

    def __init__(
        self,
        scenario: Scenario,
        sensors: dict[str, SensorSettings],
        recorder: Recorder,
        stage: Stage | None,
        boxes: Boxes | None = None,
    ) -> None:
        self._scenario = scenario
        self._recorder = recorder
        self._stage = stage
        self._boxes = boxes
        # Only in a world that we have filled ourselves does odometry tell of every vehicle.
        self._eyes = equipment.object_sensors(scenario) if stage else []
        self._for_the_page = tuple(kind for kind in recorder.inputs if kind not in Recorder.inputs)
        self._overheard: deque[tuple[object, float]] = deque()
        own = (Odometry, Report, Event, PlanTime, *(TurnSignal for eyes in self._eyes if TurnSignal in eyes.inputs))
        self.inputs: tuple[type, ...] = tuple(dict.fromkeys((*own, *self._for_the_page)))
        self.outputs = [kind for eyes in self._eyes for kind in eyes.outputs]
        there = {vehicle.id for vehicle in (first_vehicles(scenario) if stage else scenario.connected)}
        self._trips = {
            each.id: _Trip(each, None if each.id in there else each.depart, Sensors(sensors[each.id]))
            for each in sorted(simulated(scenario), key=lambda vehicle: vehicle.depart)
            if each.id not in scenario.refused or not stage
        }
        self._heads = Heads(scenario.setup.signals)
        drivers = (trip.vehicle for trip in self._trips.values() if not trip.vehicle.connected)
        self._humans = {vehicle.id: Human(scenario, vehicle, self._heads.shown) for vehicle in drivers}
        for event in refusals(scenario):
            recorder.receive(event, 0.0)
        self._begins_empty = not there
        self.origin: float | None = None
        """The clock's time at which the run began."""
        self.finished = False
        self._time = self._arrived_at = self._looked_at = 0.0
        self._frames = 0
        self._time_limit = TimeLimit(scenario)
        self._collided: set[tuple[str, str]] = set()

    def clock_was_set_back(self, now: float) -> None:
        """The run's own time carries on."""
        if self.origin is not None:
            self.origin = now - self._time
        self._looked_at = 0.0
        for trip in self._trips.values():
            trip.sensors.forget()
            trip.poses.clear()

    def receive(self, message: object, now: float) -> Sequence[object]:
        trip = self._trips.get(getattr(message, "vehicle", ""))
        if isinstance(message, self._for_the_page) and self.origin is not None:
            self._overheard.append((message, self._tell(now)))
        match message:
            case Odometry() if trip and trip.sensors.add(message) and (latest := trip.sensors.latest):
                self.origin = latest.stamp if self.origin is None else self.origin
                trip.add(replace(latest, stamp=latest.stamp - self.origin))
                destination = self._scenario.road.waypoints[trip.vehicle.destination]
                trip.due, trip.miss = None, min(trip.miss, math.dist((latest.pose.x, latest.pose.y), destination))
                if trip.vehicle.id in self._humans and trip.readings > 1 and not trip.left:
                    return self._drive(trip, self._tell(now))
            case ManagerStatus() if message.state != "passive":
                self._heads.ask(message.showing(message.stamp))
            case BoxChanged() if self._boxes:
                for event in self._boxes.receive(message, self._tell(now)):
                    self._recorder.receive(event, self._time)
            case Report() if trip and message.left and not trip.left:
                return self._arrive(trip, self._tell(now))
            case _Staged() if trip:
                self._staged(trip, message.failure, self._tell(now))
            # An agent loses its sensors when its vehicle is taken out, and that is no news.
            case Event() if not (trip and trip.removed):
                stamp = 0.0 if self.origin is None else max(message.stamp - self.origin, 0.0)
                self._recorder.receive(replace(message, stamp=stamp), self._tell(now))
            case TurnSignal():
                return [sent for eyes in self._eyes for sent in eyes.receive(message, now)]
            case PlanTime():
                self._recorder.receive(message, self._tell(now))
        return []

    def update(self, now: float) -> Sequence[object]:
        if self.origin is None and self._begins_empty:
            self.origin = now
        if self.origin is None or self.finished or not self._trips:
            return []
        time, limit = self._tell(now), self._time_limit.end
        self._recorder.origin = self.origin
        self._write_frames(min(time - _LAG, limit))
        if all(trip.left for trip in self._trips.values()):
            moving = any(self._is_moving(trip, time) for trip in self._trips.values())
            self.finished = not moving or time - self._arrived_at > _PARKING
        elif time >= self._time_limit.end:
            self.finished = True
            for trip in (trip for trip in self._trips.values() if not trip.left):
                self._log(trip, "stuck", f"time ran out {self._whereabouts(trip)}")
        if self.finished:
            return []
        return [*self._admissions(time), *(self._boxes.update(time) if self._boxes else ()), *self._looks(now)]

    def close(self) -> None:
        """Writes the frames that were still waiting, and what those that are due and have not arrived have lost."""
        self._write_frames(min(self._time, self._time_limit.end + _PARKING))
        for trip in self._trips.values():
            if not trip.left and self.origin is not None and trip.vehicle.depart <= self._time:
                self._give_up(trip)

    def _drive(self, trip: _Trip, time: float) -> list[object]:
        name, human = trip.vehicle.id, self._humans[trip.vehicle.id]
        there = (each for each in self._trips.values() if each is not trip and not each.removed)
        seen = [(as_seen(each.vehicle, latest), each) for each in there if (latest := each.latest)]
        others, scene = [car for car, _ in seen], Scene((car, self._itinerary(each)) for car, each in seen)
        self._heads.advance((self.origin or 0.0) + time)
        boxes = [(box.body, box.pose) for box in self._boxes_at(time)]
        commands = list[object](human.drive(trip.poses[-1], others, boxes, time, self.origin or 0.0, scene))
        return [Command(name, 0.0, 0.0), *self._arrive(trip, time)] if human.has_arrived else commands

    def _itinerary(self, trip: _Trip) -> Itinerary:
        scenario, vehicle = self._scenario, trip.vehicle
        if trip.itinerary is None:
            trip.itinerary = Itinerary.of(scenario.road, scenario.free_path(vehicle), scenario.free_route(vehicle))
        return trip.itinerary

    def _boxes_at(self, time: float) -> Iterator[Sample]:
        return self._boxes.samples(time) if self._boxes else iter(())

    def _give_up(self, trip: _Trip) -> None:
        vehicle, latest = trip.vehicle, trip.sensors.latest
        driven = self._scenario.free_path(vehicle).time_to(latest.pose, vehicle.limits) if latest else 0.0
        self._recorder.receive(Unfinished(vehicle.id, self._time - vehicle.depart - driven), self._time)

    def _tell(self, now: float) -> float:
        self._time = max(self._time, 0.0 if self.origin is None else now - self.origin)
        return self._time

    def _log(self, trip: _Trip, event: str, reason: str) -> None:
        self._recorder.receive(Event(self._time, trip.vehicle.id, event, reason), self._time)

    def _arrive(self, trip: _Trip, time: float) -> list[object]:
        vehicle, trip.left, self._arrived_at = trip.vehicle, True, time
        if trip.miss > 2 * vehicle.length:
            self._log(trip, "lost", f"it came no nearer than {trip.miss:.1f} m to {vehicle.destination}")
            self._give_up(trip)
        else:
            delay = time - vehicle.depart - self._scenario.free_path(vehicle).duration(vehicle.limits)
            self._recorder.receive(Arrival(vehicle.id, vehicle.destination, time, max(delay, 0.0)), time)
        trip.removed = bool(self._stage and self._stage.removes(vehicle))
        return [Job(partial(self._change, vehicle, add=False))] if trip.removed else []

    def _change(self, vehicle: VehicleSection, *, add: bool) -> _Staged:
        """On another thread."""
        assert self._stage
        change = self._stage.add if add else self._stage.remove
        return _Staged(vehicle.id, failure_of(partial(change, vehicle), puts_in=add))

    def _staged(self, trip: _Trip, failure: str, time: float) -> None:
        if failure and failure != trip.failure:
            self._log(trip, "refused", failure)
        trip.failure = failure
        if failure and trip.left:
            trip.removed = False
        elif failure and not trip.sensors.latest:
            trip.due = time + _RETRY

    def _admissions(self, time: float) -> Iterator[Job]:
        """Each vehicle that is due is put in as soon as there is room, in turn with those from the same waypoint."""
        queues = set()
        for trip in self._trips.values():
            if trip.due is not None and trip.vehicle.start not in queues:
                queues.add(trip.vehicle.start)
                if trip.due <= time and self._has_room(trip.vehicle):
                    trip.due = None
                    yield Job(partial(self._change, trip.vehicle, add=True))

    def _has_room(self, vehicle: VehicleSection) -> bool:
        start = start_of(self._scenario, vehicle)
        for other in self._present((self.origin or 0.0) + self._time):
            pose, limits = other.pose, self._trips[other.name].vehicle.limits
            approaches = (start.x - pose.x) * math.cos(pose.yaw) + (start.y - pose.y) * math.sin(pose.yaw) > 0
            needed = 5 * vehicle.body.margin + approaches * limits.stopping_distance(abs(other.speed), _NOTICE)
            if gap(vehicle.body, start, other.body, pose) <= needed:
                return False
        boxes = self._boxes_at(self._time)
        return all(gap(vehicle.body, start, box.body, box.pose) > 5 * vehicle.body.margin for box in boxes)

    def _present(self, stamp: float) -> Iterator[Sample]:
        """All that may be in the world. One that is silent counts as where it last was, or was put."""
        for name, trip in self._trips.items():
            if trip.due is None and not trip.removed:
                latest = trip.latest or Odometry(name, 0.0, "", start_of(self._scenario, trip.vehicle), 0.0)
                yield Sample(name, trip.sensors.pose_at(stamp) or latest.pose, latest.speed, trip.vehicle.body)

    def _looks(self, now: float) -> Iterator[object]:
        for eyes in self._eyes:
            stamp = max((trip.sensors.latest.stamp for trip in self._trips.values() if trip.sensors.latest), default=0)
            if stamp - self._looked_at >= _FRAME / 2 - 1e-6:
                self._looked_at = stamp
                yield from eyes.receive(Frame(stamp, (*self._present(stamp), *self._boxes_at(self._time))), now)

    def _write_frames(self, until: float) -> None:
        while (stamp := self._frames * _FRAME) <= until:
            self._frames += 1
            # Frames are written late, and what was said has to be as late to fit them.
            while self._overheard and self._overheard[0][1] <= stamp:
                self._recorder.receive(*self._overheard.popleft())
            samples = tuple(filter(None, (trip.sample(stamp) for trip in self._trips.values())))
            boxes = tuple(self._boxes_at(stamp))
            self._recorder.receive(Frame(stamp, samples + boxes), self._time)
            self._time_limit.watch((each for each in samples if not self._trips[each.name].left), stamp)
            for a, b in (*combinations(samples, 2), *product(samples, boxes)):
                near = math.hypot(a.pose.x - b.pose.x, a.pose.y - b.pose.y) < a.body.radius + b.body.radius
                if near and (a.name, b.name) not in self._collided and not gap(a.body, a.pose, b.body, b.pose):
                    self._collided.add((a.name, b.name))
                    self._recorder.receive(Event(stamp, a.name, "collision", f"with {b.name}"), self._time)

    def _is_moving(self, trip: _Trip, time: float) -> bool:
        return any(time - each.stamp < _SILENT and not trip.vehicle.body.is_standing(each.speed) for each in trip.poses)

    def _whereabouts(self, trip: _Trip) -> str:
        if latest := trip.sensors.latest:
            return f"with it near {self._scenario.road.locate(latest.pose)[1]}"
        return "before any odometry of it came"
