"""The whole system in one process, as fast as it goes, and the same on every run."""

import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Sequence
from itertools import count

from traffic_gdl.decision.decider import Decider
from traffic_gdl.driving.driver import Driver, DriverSettings
from traffic_gdl.messages import Actor, Authority, Job, Odometry, deliver
from traffic_gdl.negotiation import journal
from traffic_gdl.negotiation.journal import Journal
from traffic_gdl.negotiation.manager import Manager
from traffic_gdl.negotiation.settings import ManagerSettings
from traffic_gdl.perception.occupancy import OccupancyMap
from traffic_gdl.perception.sensors import SensorSettings
from traffic_gdl.report.recorder import Recorder, Summary
from traffic_gdl.report.stopwatch import Stopwatch
from traffic_gdl.simulation import equipment
from traffic_gdl.simulation.faults import Radio, Restarting
from traffic_gdl.simulation.scenario import Scenario
from traffic_gdl.simulation.scenario_file import MANAGER, VehicleSection
from traffic_gdl.simulation.simulators import make_world
from traffic_gdl.simulation.world import STEP

_SERIALS = 2**32  # that one start of a manager or driver may use


class Runner:
    """Passes each message to the actors that would subscribe to it."""

    def __init__(self, scenario: Scenario, recorder: Recorder, sensors: SensorSettings | None = None) -> None:
        self.now = 0.0
        self._scenario = scenario
        self._sensors = sensors or SensorSettings()
        self._recorder = recorder
        self._starts = count(_SERIALS, _SERIALS)
        self._unborn = {vehicle.id: vehicle for vehicle in scenario.connected}
        self._on_board: dict[str, list[Actor]] = {}
        self._overheard: set[type] = set()
        self._released: set[str] = set()
        self._steps = count()
        self.world = make_world(scenario, self._sensors, recorder.folder)
        self.manager: Manager
        self.journal = Journal(recorder.folder / journal.FILE, durable=False)
        journal.discard(self.journal.path)
        self._roadside = self._manage() if equipment.has_roadside(scenario) else []
        self._listeners: dict[type, list[Actor]] = defaultdict(list)
        everywhere: list[Actor] = [self.world, *equipment.object_sensors(scenario), *self._roadside, recorder]
        for actor in everywhere:
            self.attach(actor)

    def attach(self, actor: Actor) -> None:
        """From now on it receives its inputs, of every vehicle."""
        for kind in actor.inputs:
            self._listeners[kind].append(actor)

    def run(self) -> Summary:
        began = time.monotonic()
        self.step()
        while not self.world.finished:
            self.step()
        self.world.close()
        self.journal.close()
        return self._recorder.summary(time.monotonic() - began)

    def step(self) -> None:
        self.now = round(next(self._steps) * STEP, 6)
        self.send(self.world.update(self.now))
        for name in [name for name in self._released if not self.world.has(name)]:
            self._released.remove(name)
            self._on_board.pop(name, None)
        for actor in [*(actor for actors in self._on_board.values() for actor in actors), *self._roadside]:
            self.send(actor.update(self.now), actor)

    def send(self, messages: Iterable[object], sender: Actor | None = None) -> None:
        queue = deque((message, sender) for message in messages)
        while queue:
            message, sender = queue.popleft()
            if isinstance(message, Job) and sender:
                queue += ((reply, sender) for reply in deliver(sender, message.run(), self.now))
            for actor in self._audience(message):
                if actor is not sender:
                    queue += ((reply, actor) for reply in deliver(actor, message, self.now))

    def _audience(self, message: object) -> Sequence[Actor]:
        name = getattr(message, "vehicle", "")
        if isinstance(message, Odometry) and name in self._unborn:
            self._on_board[name] = self._equip(self._unborn.pop(name))
        hearers = self._on_board if type(message) in self._overheard else (name,)
        on_board = [
            actor for each in hearers for actor in self._on_board.get(each, ()) if type(message) in actor.inputs
        ]
        if isinstance(message, Authority) and message.released:
            self._released.add(name)
        return [*on_board, *self._listeners[type(message)]]

    def _manage(self) -> list[Actor]:
        scenario = self._scenario
        manager = Restarting(self._new_manager, Manager.inputs, scenario.outages(MANAGER), self.journal.close)
        occupancy = OccupancyMap(scenario.road, {each.id: (each.body, self._sensors) for each in scenario.connected})
        return [occupancy, Radio(Stopwatch(manager), scenario.link, scenario.seed)]

    def _equip(self, vehicle: VehicleSection) -> list[Actor]:
        name, body, limits, sensors = vehicle.id, vehicle.body, vehicle.limits, self._sensors
        planner = equipment.planner(self._scenario, equipment.announcement(vehicle), sensors)
        self._overheard.update(planner.overheard)
        makers: dict[tuple[type, ...], Callable[[float], Actor]] = {
            Decider.inputs: lambda _: Decider(name, body, limits, sensors, self._scenario.agent),
            Driver.inputs: lambda _: Driver(name, body, limits, sensors, DriverSettings(), next(self._starts)),
        }
        outages = self._scenario.outages(name)
        return [
            *(Restarting(make, inputs, outages) if outages else make(self.now) for inputs, make in makers.items()),
            equipment.troubled(planner, self._scenario, name, lambda: next(self._starts)),
        ]

    def _new_manager(self, now: float) -> Actor:
        self.manager = Manager(self._scenario.setup, ManagerSettings(), self.journal, next(self._starts), now)
        return self.manager
