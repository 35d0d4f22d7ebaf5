"""The stack in one process, as it is put together for a world that others move, driving stand-in cars."""

import math
from collections import deque
from xml.etree import ElementTree

from standins import STEP, CarlaCar, GazeboCar
from stories import Run, write_scenario

from traffic_gdl.decision.decider import Decider
from traffic_gdl.manager.failover.journal import Journal
from traffic_gdl.manager.manager import Manager
from traffic_gdl.manager.settings import ManagerSettings
from traffic_gdl.perception.occupancy import OccupancyMap
from traffic_gdl.perception.sensors import SensorSettings
from traffic_gdl.protocol.actor import Job, deliver
from traffic_gdl.protocol.messages import Beacon, Bulletin, Odometry, Scan
from traffic_gdl.report.recorder import Recorder
from traffic_gdl.road.body import Pose
from traffic_gdl.ros.nodes.wiring import CARLA
from traffic_gdl.scenario import equipment
from traffic_gdl.scenario.run_offs import run_offs
from traffic_gdl.scenario.scenario import load_scenario
from traffic_gdl.simulation.foreign import first_vehicles
from traffic_gdl.simulation.gazebo import sdf
from traffic_gdl.simulation.observer import Observer
from traffic_gdl.vehicle.actuator import Actuator, Motion
from traffic_gdl.vehicle.driver import Driver, DriverSettings
from traffic_gdl.vehicle.pedals import Pedals
from traffic_gdl.vehicle.run_off import RunOff


class Bench:
    """It is its own observer's stage. With `pedals`, the cars move as CARLA's do, and have Gazebo's lidar."""

    def __init__(self, folder, *, pedals=False, **keys):
        self.scenario = scenario = load_scenario(str(write_scenario(folder, **keys)), 0, "gazebo")
        self.now, self.cars, self.things, self.on_board = 0.0, {}, [], {}
        self._measured = set()
        self._lidars, self._pedals = {}, {} if pedals else None
        vehicles = {each.id: each for each in scenario.vehicles}
        self._sensors = {name: SensorSettings(lidar_mount=sdf.lidar_mount(v.body)) for name, v in vehicles.items()}
        self._recorder = Recorder(folder / "out", list(vehicles))
        self.observer = Observer(scenario, self._sensors, self._recorder, self)
        self._roadside = {}
        if equipment.has_roadside(scenario):
            bodies = {name: (vehicle.body, self._sensors[name]) for name, vehicle in vehicles.items()}
            self._roadside["occupancy"] = OccupancyMap(scenario.road, bodies)
            self.start_manager(1)
        for vehicle in first_vehicles(scenario):
            self.add(vehicle)

    def start_manager(self, number):
        journal = Journal(self._recorder.folder / f"journal{number}", durable=False)
        self._roadside["manager"] = Manager(self.scenario.setup, ManagerSettings(), journal, number << 32, self.now)

    def add(self, vehicle):
        name, body, limits, sensors = vehicle.id, vehicle.body, vehicle.limits, self._sensors[vehicle.id]
        car = GazeboCar(ElementTree.fromstring(sdf.model(self.scenario, vehicle, name)).find("model"))
        self.cars[name] = self._lidars[name] = car
        if self._pedals is not None:
            self.cars[name], self._pedals[name] = (
                CarlaCar((car.x, car.y, car.yaw)),
                Pedals(body, limits, CARLA.full_steering),
            )
        driver = Driver(name, body, limits, sensors, DriverSettings(), 1)
        self.on_board[name] = {
            "decision": Decider(name, body, limits, sensors, self.scenario.agent),
            "driver": RunOff(driver, body, limits, run_offs(self.scenario)[vehicle.destination]),
            "plan": equipment.planner(self.scenario, vehicle.announcement, sensors).make(1 << 32),
            "adapter": Actuator(body, limits),
        }

    def removes(self, vehicle):
        return not run_offs(self.scenario)[vehicle.destination]

    def remove(self, vehicle):
        del self.cars[vehicle.id]

    def run(self, until=lambda: False):
        while not (self.observer.finished or until()):
            self.step()

    def finish(self):
        self.run()
        self.observer.close()
        self._recorder.summary(0.0)
        return Run(self._recorder.folder)

    def step(self):
        self.now = round(self.now + STEP, 6)
        for car in self.cars.values():
            car.step()
        for name, car in list(self.cars.items()):
            speed = math.hypot(car.speed, car.sideways)
            if (
                name not in self._measured
            ):  # Gazebo's first speed is that of a leap from the origin, in one of its steps.
                speed = math.hypot(car.x, car.y) / 0.005
                self._measured.add(name)
            self._send([Odometry(name, self.now, "map", Pose(car.x, car.y, car.yaw), speed, car.yaw_rate)])
        for name, car in list(self.cars.items()) if round(self.now / STEP) % 2 else ():
            lidar = self._lidars[name]
            lidar.x, lidar.y, lidar.yaw = car.x, car.y, car.yaw
            limits = (lidar.angles[0], lidar.angles[1] - lidar.angles[0], lidar.range_min, lidar.range_max)
            self._send(
                [Scan(name, self.now, lidar.scan_frame, *limits, lidar.ranges([*self.cars.values(), *self.things]))]
            )
        for name, actors in list(self.on_board.items()):
            for actor in actors.values():
                self._send(actor.update(self.now), actor, name)
        for actor in (*self._roadside.values(), self.observer):
            self._send(actor.update(self.now), actor)

    def _send(self, messages, sender=None, vehicle=""):
        queue = deque((message, sender, vehicle) for message in messages)
        while queue:
            message, sender, name = queue.popleft()
            name = getattr(message, "vehicle", name)
            if isinstance(message, Motion) and name in self.cars:
                self._turn_wheels(name, message)
            elif isinstance(message, Job):
                queue += ((reply, sender, name) for reply in deliver(sender, message.run(), self.now))
            on_board = (
                self.on_board.values() if isinstance(message, Beacon | Bulletin) else [self.on_board.get(name, {})]
            )
            for actor in (*(each for all_of in (*on_board, self._roadside) for each in all_of.values()), self.observer):
                if actor is not sender and type(message) in actor.inputs:
                    queue += ((reply, actor, name) for reply in deliver(actor, message, self.now))

    def _turn_wheels(self, name, motion):
        car, body = self.cars[name], next(each.body for each in self.scenario.vehicles if each.id == name)
        if self._pedals is None:
            car.twist = motion.twist(body)
        else:
            controls = self._pedals[name].controls(motion)
            car.throttle, car.brake, car.steer = controls.throttle, controls.brake, -controls.steering
