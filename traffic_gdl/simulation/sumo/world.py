"""A world in which SUMO moves the vehicles, as fast as their drivers say, and keeps its own accounts."""

import atexit
import math
from collections import deque
from collections.abc import Sequence
from contextlib import ExitStack
from functools import lru_cache
from pathlib import Path as FilePath
from tempfile import TemporaryDirectory
from typing import cast
from urllib.parse import quote
from xml.etree.ElementTree import Element, ElementTree, SubElement

from traffic_gdl.errors import InputError, writing_to
from traffic_gdl.extras import need
from traffic_gdl.perception.sensors import SensorSettings
from traffic_gdl.report.recorder import Arrival
from traffic_gdl.road import path as paths
from traffic_gdl.road.body import REACTION, Body, Pose
from traffic_gdl.scenario.file import VehicleSection
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.scenario.sumo.network import sumo_options
from traffic_gdl.scenario.sumo.rail_route import RailRoute
from traffic_gdl.scenario.sumo.rails import Rails
from traffic_gdl.scenario.sumo.vehicles import LaneVehicle
from traffic_gdl.simulation.manners import Manners
from traffic_gdl.simulation.people import Thing, stop_for
from traffic_gdl.simulation.sumo.going_ahead import GoingAhead
from traffic_gdl.simulation.sumo.lights import SumoLights
from traffic_gdl.simulation.sumo.steering import Steering, edges_of, move_to
from traffic_gdl.simulation.trip import Trip
from traffic_gdl.simulation.world import STEP, World

# Bits of SUMO's speed mode. Those that are never set are right of way on approach, and red lights.
_SAFE_SPEED, _ACCELERATION, _BRAKING, _NO_GIVING_WAY_INSIDE = 1, 2, 4, 32
_NORMAL = _ACCELERATION | _BRAKING | _NO_GIVING_WAY_INSIDE
_ARRIVED, _VAPORIZED = 2, 3  # reasons for removal
_SIDESTEP = 1.5  # m/s at which a stranger's change of lane, which SUMO makes at once, is shown


class SumoWorld(World):
    """The world in SUMO. A process can have only one at a time."""

    def __init__(self, scenario: Scenario, sensors: SensorSettings, folder: FilePath) -> None:
        super().__init__(scenario, sensors)
        self._sumo = need("libsumo", "sumo", "--sim sumo")
        self._api = self._sumo.vehicle
        self._road = cast(Rails, scenario.road)
        self._vehicles = {each.id: cast(LaneVehicle, each) for each in scenario.vehicles}
        self._ids = {name: _sumo_id(name) for name in self._vehicles}
        self._names = {sumo_id: name for name, sumo_id in self._ids.items()}
        self._unloaded = deque(self._vehicles[each.id] for each in self._to_come)
        self._steering: dict[str, Steering] = {}
        self._is_built = not scenario.has_own_network
        self._manners: dict[str, Manners] = {}
        self._going_ahead = GoingAhead(self._sumo)
        self._hard_braking: set[str] = set()
        self._sidesteps: dict[str, tuple[str, float, float]] = {}
        self._way = lru_cache(maxsize=64)(self._trace)
        self._open = ExitStack()
        self._types = self._start(folder)
        self._lights = SumoLights(self._sumo, self._road, self._heads.shown)
        self._load(0.0)

    def close(self) -> None:
        self._open.close()

    def _start(self, folder: FilePath) -> dict[str, str]:
        """Starts SUMO. Returns the name of each vehicle's type there."""
        scenario, sumo = self._scenario, self._sumo
        work = FilePath(self._open.enter_context(TemporaryDirectory(prefix="traffic_gdl-")))
        with writing_to(folder):
            folder.mkdir(parents=True, exist_ok=True)
        # SUMO would take a colon in the folder's name for a port. Windows has no such names, and seldom allows links.
        out = folder.resolve()
        if not out.drive:
            (work / "out").symlink_to(out)
            out = work / "out"
        types = _write_types(list(self._vehicles.values()), work / "types.xml")
        options = {
            "additional-files": work / "types.xml",
            "begin": scenario.begin,
            "step-length": STEP,
            "time-to-teleport": -1,
            # Vehicles are due at their own time, so that SUMO counts their wait, and are inserted from here.
            "max-num-vehicles": 0,
            "keep-after-arrival": 1,
            "collision.action": "warn",
            "collision.check-junctions": True,
            "collision.mingap-factor": 0,
            "tripinfo-output": out / "tripinfo.xml",
            "collision-output": out / "collisions.xml",
        }
        own = (f"--{option}={value}" for option, value in options.items())
        try:
            sumo.start(["sumo", *sumo_options(work, scenario.network, scenario.seed), *own])
        except (sumo.TraCIException, sumo.FatalTraCIError) as error:
            self.close()
            raise InputError(f"{scenario.path}: SUMO cannot start on this road: {error}") from None
        self._open.callback(sumo.close)
        # SUMO completes its files only when it is closed, and a run may be interrupted.
        atexit.register(self.close)
        self._open.callback(atexit.unregister, self.close)
        return types

    def _load(self, now: float) -> None:
        """Tells SUMO of the vehicles that are due before the next step is over."""
        while self._unloaded and self._unloaded[0].depart <= now + STEP + 1e-6:
            vehicle = self._unloaded.popleft()
            name, track = self._ids[vehicle.id], RailRoute(self._road, vehicle.body, vehicle.route)
            self._sumo.route.add(name, edges_of(track.pieces, vehicle.last_edge))
            self._api.add(
                name,
                name,
                self._types[vehicle.id],
                depart=f"{self._scenario.begin + vehicle.depart:.3f}",
                departSpeed="desired",
                arrivalPos=str(vehicle.last_position),
            )

    def _way_in(self, vehicle: VehicleSection) -> paths.Path:
        known = self._vehicles[vehicle.id]
        return self._way(known.body, known.route, known.lane, known.position)

    def _trace(self, body: Body, route: tuple[str, ...], lane: str, position: float) -> paths.Path:
        track = RailRoute(self._road, body, route)
        piece = next(number for number, each in enumerate(track.pieces) if each.rail.name == lane)
        pose = Pose(*track.first_pose(track.distance(piece, position)).tolist())
        return paths.extend(paths.standing(self._road, body, pose), self._road, body, route)[0]

    def _place(self, trip: Trip) -> None:
        api, vehicle = self._api, self._vehicles[trip.vehicle.id]
        name = self._ids[vehicle.id]
        # Its desired speed is what it is inserted at.
        api.setSpeedFactor(name, trip.car.speed / self._sumo.lane.getMaxSpeed(vehicle.lane))
        move_to(self._sumo, name, vehicle.lane, vehicle.position, vehicle)
        api.setSpeedFactor(name, vehicle.speed_factor)
        if vehicle.connected:
            api.setSpeedMode(name, _NORMAL)
            api.setLaneChangeMode(name, 0)
            self._steering[vehicle.id] = Steering(self._sumo, name, vehicle, self._road)
        elif vehicle.reckless:
            api.setSpeedMode(name, _SAFE_SPEED | _NORMAL)
        elif self._is_built or self._scenario.walks:
            self._manners[vehicle.id] = Manners(self._road, self._heads.shown, trip.car, self._itinerary(trip))
        self._read(trip)

    def _move(self, now: float, obstacles: Sequence[Thing]) -> list[object]:
        self._load(now)
        self._going_ahead.see({self._ids[name]: self._trips[name].car for name in self._steering})
        for name, trip in self._trips.items():
            if not trip.on_road:
                self._roll_on(trip, now)
            elif trip.vehicle.connected:
                self._command(trip, self._steering[name], now)
            else:
                self._warn_stranger(trip, obstacles, now)
        self._lights.show(now - STEP)
        self._let_strangers_go_ahead(now)
        self._sumo.simulationStep()
        arrived, sent = set(self._sumo.simulation.getArrivedIDList()), list[object]()
        pairs = (
            (self._names[each.collider], self._names[each.victim]) for each in self._sumo.simulation.getCollisions()
        )
        sent += self._collisions(pairs, now)
        for name, trip in self._trips.items():
            if not trip.on_road:
                continue
            steering, gone = self._steering.get(name), self._ids[name] in arrived
            if steering and not gone:
                steering.locate(self._api.getSpeed(self._ids[name]) * STEP)
            if gone or (steering and steering.is_there):
                delay = self._account(trip) if gone else self._take_off(trip, now)
                sent.append(Arrival(name, trip.vehicle.destination, now, delay))
                self._roll_on(trip, now)
            else:
                self._read(trip)
        return sent

    def _command(self, trip: Trip, steering: Steering, now: float) -> None:
        api, car, name = self._api, trip.car, self._ids[trip.vehicle.id]
        if trip.course:
            steering.follow(trip.course, trip.report.progress if trip.report else 0.0)
        # SUMO drops the speed limit together with the safe speed, so it is applied here.
        normal = car.speed - car.limits.braking * STEP
        speed = car.next_speed(now - STEP, STEP, stalled=self._is("stall", trip.vehicle.id))
        speed = min(speed, max(api.getAllowedSpeed(name), normal))
        # Its own drivers brake harder than normal in an emergency, but under that bit a commanded one cannot.
        if (hard := speed < normal - 1e-6) != (name in self._hard_braking):
            self._hard_braking ^= {name}
            api.setSpeedMode(name, _NORMAL & ~_BRAKING if hard else _NORMAL)
        api.setSpeed(name, speed)
        steering.steer(speed * STEP)

    def _warn_stranger(self, trip: Trip, obstacles: Sequence[Thing], now: float) -> None:
        """Slows a human's car for what SUMO's driver knows nothing of.

        That is obstacles, people and stalls, and on a network that is built from a road file, signals and priorities.
        """
        speed = 0.0 if self._is("stall", trip.vehicle.id) else stop_for(trip.car, trip.way, obstacles)
        speed = min(speed, self._going_ahead.speed_past_ours(self._ids[trip.vehicle.id], trip.car))
        if manners := self._manners.get(trip.vehicle.id):
            scene, progress = self._scene(trip), self._itinerary(trip).progress(trip.car.pose)
            progress = trip.way.progress(trip.car.pose, max(progress - trip.way.step, 0.0), progress + trip.way.step)
            stop = (
                manners.stop(progress, now - STEP, scene)
                if self._is_built
                else manners.for_people(progress, scene.people or ())
            )
            speed = min(speed, trip.car.limits.speed_to_stop_in(stop - progress, REACTION))
        self._api.setSpeed(self._ids[trip.vehicle.id], speed if speed < math.inf else -1)

    def _let_strangers_go_ahead(self, now: float) -> None:
        on_road = {self._ids[name]: trip for name, trip in self._trips.items() if trip.on_road}
        strangers = {name: trip.car for name, trip in on_road.items() if not trip.vehicle.connected}
        ours = {name: trip.car for name, trip in on_road.items() if trip.vehicle.connected} if strangers else {}
        self._going_ahead.update(strangers, ours, now)

    def _read(self, trip: Trip) -> None:
        api, car, name = self._api, trip.car, self._ids[trip.vehicle.id]
        (x, y), yaw = api.getPosition(name), math.remainder(math.radians(90 - api.getAngle(name)), math.tau)
        cos, sin, before = math.cos(yaw), math.sin(yaw), car.pose
        x, y, car.speed = x - cos * car.body.length / 2, y - sin * car.body.length / 2, api.getSpeed(name)
        car.pose = Pose(x, y, yaw) if trip.vehicle.connected else self._smoothed(trip, Pose(x, y, yaw))
        car.curvature = math.remainder(yaw - before.yaw, math.tau) / (car.speed * STEP) if car.speed > 1e-3 else 0.0

    def _smoothed(self, trip: Trip, pose: Pose) -> Pose:
        """The pose of a stranger, less what is left of its last jump from one lane to another."""
        name, before = self._ids[trip.vehicle.id], trip.car.pose
        lane = self._api.getLaneID(name)
        last_lane, dx, dy = self._sidesteps.get(name, (lane, 0.0, 0.0))
        travel = trip.car.speed * STEP
        jump = math.hypot(pose.x + dx - before.x, pose.y + dy - before.y) - travel
        if lane != last_lane and jump > trip.car.body.margin:
            dx, dy = before.x + travel * math.cos(pose.yaw) - pose.x, before.y + travel * math.sin(pose.yaw) - pose.y
        share = max(1 - _SIDESTEP * STEP / max(math.hypot(dx, dy), 1e-9), 0.0)
        self._sidesteps[name] = lane, dx * share, dy * share
        return Pose(pose.x + dx * share, pose.y + dy * share, pose.yaw)

    def _roll_on(self, trip: Trip, now: float) -> None:
        """Rolls a vehicle that SUMO has removed along its course, unseen, until its driver knows that it is there."""
        car, course, report = trip.car, trip.course, trip.report
        car.speed, car.curvature = car.next_speed(now - STEP, STEP, stalled=False), 0.0
        if course:
            path, start = course.path, report.progress if report and report.origin == course.origin else 0.0
            progress = path.progress(car.pose, start, path.last * path.step)
            car.pose = path.pose(min(progress + car.speed * STEP, path.last * path.step))

    def _has_left(self, trip: Trip) -> bool:
        return bool(trip.report and trip.report.left) if trip.vehicle.connected else not trip.on_road

    def _take_off(self, trip: Trip, now: float) -> float:
        delay = self._account(trip)
        self._api.remove(self._ids[trip.vehicle.id], _ARRIVED)
        return delay

    def _remove(self, vehicle: VehicleSection) -> None:
        self._forget(vehicle)
        self._api.remove(self._ids[vehicle.id], _VAPORIZED)

    def _lost(self, trip: Trip, now: float = 0.0) -> float:
        """The delay so far, as SUMO counts it."""
        name = self._ids[trip.vehicle.id]
        return float(self._api.getTimeLoss(name) + self._api.getDepartDelay(name))

    def _account(self, trip: Trip) -> float:
        """Closes the books on a vehicle. Returns its delay."""
        trip.on_road = False
        self._forget(trip.vehicle)
        return self._lost(trip)

    def _forget(self, vehicle: VehicleSection) -> None:
        name = self._ids[vehicle.id]
        self._steering.pop(vehicle.id, None)
        self._manners.pop(vehicle.id, None)
        self._sidesteps.pop(name, None)
        self._hard_braking.discard(name)


def _sumo_id(name: str) -> str:
    return quote(name, safe="#.:-+()[]/@$=")


def _write_types(vehicles: Sequence[LaneVehicle], file: FilePath) -> dict[str, str]:
    """Writes the vehicles' types for SUMO, and returns the name of each vehicle's.

    Every type may go where cars may, since those are the road's lanes. Each has a van's shape, since SUMO would
    round a car's corners off.
    """
    root, types, found = Element("additional"), dict[tuple[object, ...], str](), {}
    for each in vehicles:
        figures = {"length": each.length, "width": each.width, "maxSpeed": each.type_speed or each.top_speed}
        figures |= {"accel": each.acceleration, "decel": each.braking, "emergencyDecel": each.emergency_braking}
        key = (each.sumo_type, *figures.values())
        if key not in types:
            name = _sumo_id(each.sumo_type or each.kind)
            types[key] = name if name not in types.values() else f"{name}%{len(types)}"
            attributes = {attribute: str(value) for attribute, value in figures.items()}
            SubElement(root, "vType", attributes, id=types[key], vClass="passenger", guiShape="delivery")
        found[each.id] = types[key]
    ElementTree(root).write(file, encoding="utf-8")
    return found
