"""The whole system in one process, as fast as it goes, and the same on every run."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import closing
from itertools import chain, count

from traffic_gdl.decision.decider import Decider, checked_program
from traffic_gdl.manager.failover import journal
from traffic_gdl.manager.failover.journal import Journal
from traffic_gdl.manager.manager import Manager
from traffic_gdl.manager.settings import ManagerSettings
from traffic_gdl.perception.occupancy import OccupancyMap
from traffic_gdl.perception.sensors import SensorSettings
from traffic_gdl.protocol.actor import Actor, Job, deliver
from traffic_gdl.protocol.messages import Authority, Odometry, Release
from traffic_gdl.report.recorder import Recorder, Summary
from traffic_gdl.report.stopwatch import Stopwatch
from traffic_gdl.scenario import equipment
from traffic_gdl.scenario.file import MANAGER, VehicleSection
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.simulation.equipment import object_sensors, troubled, troubled_occupancy
from traffic_gdl.simulation.faults import Radio, Restarting
from traffic_gdl.simulation.simulators import make_world
from traffic_gdl.simulation.world import STEP
from traffic_gdl.vehicle.driver import Driver, DriverSettings
from traffic_gdl.vehicle.farewell import Farewell
from traffic_gdl.vehicle.farewell_file import FarewellFile, discard_all

_SERIALS = 2**32  # that one start of a manager or driver may use


class Runner:
    """Passes each message to the actors that would subscribe to it."""

    def __init__(self, scenario: Scenario, recorder: Recorder, sensors: SensorSettings | None = None) -> None:
        self.now = 0.0
        self._scenario = scenario
        self._sensors = sensors or SensorSettings()
        self._program = checked_program(scenario.agent)
        self._recorder = recorder
        self._starts = count(_SERIALS, _SERIALS)
        self._unborn = {vehicle.id: vehicle for vehicle in scenario.connected}
        self._on_board: dict[str, list[Actor]] = {}
        self._overheard: set[type] = {Release}
        self._released: set[str] = set()
        self._steps = count()
        self.world = make_world(scenario, self._sensors, recorder.folder)
        self.manager: Manager
        self.journal = Journal(recorder.folder / journal.FILE, durable=False)
        journal.discard(self.journal.path)
        discard_all(recorder.folder)
        self._roadside = self._manage() if equipment.has_roadside(scenario) else []
        self._listeners: dict[type, list[Actor]] = defaultdict(list)
        self._audiences: dict[tuple[type, str], list[Actor]] = {}
        everywhere: list[Actor] = [self.world, *object_sensors(scenario), *self._roadside, recorder]
        for actor in everywhere:
            self.attach(actor)

    def attach(self, actor: Actor) -> None:
        """From now on it receives its inputs, of every vehicle."""
        for kind in actor.inputs:
            self._listeners[kind].append(actor)
        self._audiences.clear()

    def run(self) -> Summary:
        began = time.monotonic()
        self.step()
        while not self.world.finished:
            self.step()
        self.close()
        return self._recorder.summary(time.monotonic() - began)

    def close(self) -> None:
        """Ends the run, wherever it has got to."""
        with closing(self.journal), closing(self.world):
            self.send(self.world.settle())

    def step(self) -> None:
        self.now = round(next(self._steps) * STEP, 6)
        self.send(self.world.update(self.now))
        for name in [name for name in self._released if not self.world.has(name)]:
            self._released.remove(name)
            self._on_board.pop(name, None)
            self._audiences.clear()
        for actor in [*chain.from_iterable(self._on_board.values()), *self._roadside]:
            if sent := actor.update(self.now):
                self.send(sent, actor)

    def send(self, messages: Iterable[object], sender: Actor | None = None) -> None:
        queue, now = [(sender, messages)], self.now
        for source, sent in queue:
            for message in sent:
                topic = kind, name = type(message), getattr(message, "vehicle", "")
                if kind is Odometry and name in self._unborn:
                    self._on_board[name] = self._equip(self._scenario.as_run(self._unborn.pop(name)))
                    self._audiences.clear()
                elif type(message) is Authority and message.released:
                    self._released.add(name)
                elif type(message) is Job and source:
                    queue.append((source, deliver(source, message.run(), now)))
                for actor in self._audiences.get(topic) or self._audience(kind, name):
                    if actor is not source and (replies := deliver(actor, message, now)):
                        queue.append((actor, replies))

    def _audience(self, kind: type, vehicle: str) -> list[Actor]:
        hearers = self._on_board if kind in self._overheard else (vehicle,)
        on_board = [actor for each in hearers for actor in self._on_board.get(each, ()) if kind in actor.inputs]
        return self._audiences.setdefault((kind, vehicle), on_board + self._listeners[kind])

    def _manage(self) -> list[Actor]:
        scenario = self._scenario
        manager = Restarting(self._new_manager, Manager.inputs, scenario.outages(MANAGER), self.journal.close)
        vehicles = {each.id: (each.body, self._sensors) for each in scenario.connected}
        occupancy = troubled_occupancy(scenario, lambda now: OccupancyMap(scenario.road, vehicles, now))
        return [occupancy, Radio(Stopwatch(manager), scenario.link, scenario.seed)]

    def _equip(self, vehicle: VehicleSection) -> list[Actor]:
        name, body, limits, sensors = vehicle.id, vehicle.body, vehicle.limits, self._sensors
        planner = equipment.planner(self._scenario, vehicle.announcement, sensors)
        self._overheard.update(planner.overheard)
        makers: dict[tuple[type, ...], Callable[[float], Actor]] = {
            Decider.inputs: lambda _: Decider(name, body, limits, sensors, self._scenario.agent, self._program),
            Driver.inputs: lambda _: self._new_driver(vehicle),
        }
        outages = self._scenario.outages(name)
        return [
            *(Restarting(make, inputs, outages) if outages else make(self.now) for inputs, make in makers.items()),
            troubled(planner, self._scenario, name, lambda _: planner.make(next(self._starts))),
        ]

    def _new_driver(self, vehicle: VehicleSection) -> Actor:
        settings = DriverSettings(reverses=bool(vehicle.reverses), eases_in=True)
        driver = Driver(vehicle.id, vehicle.body, vehicle.limits, self._sensors, settings, next(self._starts))
        if not self._scenario.outages(vehicle.id):  # No later driver would read what it leaves.
            return driver
        return Farewell(driver, FarewellFile(self._recorder.folder, vehicle.id))

    def _new_manager(self, now: float) -> Actor:
        self.manager = Manager(self._scenario.setup, ManagerSettings(), self.journal, next(self._starts), now)
        return self.manager
