"""Occupancy and the manager, on recorded sensors.

What vehicles said to the recorded manager answers its offers and serials, and means nothing to another.
So each vehicle gets a planner and a driver again. They follow its odometry, and their commands go nowhere.
"""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from traffic_gdl.bags.parameters import Values, settings
from traffic_gdl.bags.replay.configuration import Configuration, node_of
from traffic_gdl.manager.failover import journal
from traffic_gdl.manager.manager import Manager
from traffic_gdl.manager.settings import ManagerSettings
from traffic_gdl.perception.occupancy import OccupancyMap
from traffic_gdl.perception.sensors import SensorSettings
from traffic_gdl.protocol.actor import Actor, Job, deliver
from traffic_gdl.protocol.messages import (
    Announcement,
    Authority,
    Closure,
    Decision,
    Occupancy,
    Odometry,
    Release,
    RtaProposal,
)
from traffic_gdl.road.body import Body
from traffic_gdl.scenario import equipment
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.vehicle.driver import Driver, DriverSettings
from traffic_gdl.wire.names import namespace

_FIRST_SERIAL = 2**32
_BUDGET = 60.0  # s at least for a central plan, since one that is cut short depends on the speed of the machine


class Roadside:
    inputs: tuple[type, ...] = (*OccupancyMap.inputs, Decision, Announcement, Closure, Release, RtaProposal)

    def __init__(
        self,
        scenario: Scenario,
        configuration: Configuration,
        frames: Mapping[str, Values],
        scratch: Path,
        tell: Callable[[object], None],
    ) -> None:
        """`frames` has the sensor parameters that the bag itself gives for each vehicle."""
        self._scenario = scenario
        self._configuration = configuration
        self._frames = frames
        self._tell = tell
        self._journal = journal.Journal(scratch / journal.FILE, durable=False)
        self._announced = {each.id: scenario.as_run(each).announcement for each in scenario.connected}
        self._on_board: dict[str, list[Actor]] = {}
        self._manager: Manager | None = None
        values, vehicles = configuration.of("/occupancy"), {}
        shared = settings(SensorSettings(), values, "/occupancy")
        for name, found in frames.items():
            own = settings(shared, values, "/occupancy", f"{namespace(name)}.")
            body = settings(Body(), configuration.of_vehicle(name, "driver"), node_of(name, "driver"))
            vehicles[name] = body, settings(own, found, "/occupancy")
        self._occupancy = OccupancyMap(scenario.road, vehicles)
        tuned = settings(ManagerSettings(), configuration.of("/manager"), "/manager")
        self._settings = replace(tuned, central_budget=max(tuned.central_budget, _BUDGET))

    def receive(self, message: object, now: float) -> None:
        if isinstance(message, Announcement):
            self._announced.setdefault(message.vehicle, message)
            return
        if not isinstance(message, self.inputs):
            return
        self._start(now)
        if isinstance(message, Odometry) and self._manager and message.vehicle not in self._on_board:
            self._equip(message.vehicle)
        self._send([message], None, now)

    def update(self, now: float) -> None:
        self._start(now)
        on_board = [actor for actors in self._on_board.values() for actor in actors]
        for actor in (*on_board, self._occupancy, *filter(None, [self._manager])):
            self._send(list(actor.update(now)), actor, now)

    def close(self) -> None:
        self._journal.close()

    def _start(self, now: float) -> None:
        if self._manager is None and self._configuration.has_manager:
            self._manager = Manager(self._scenario.setup, self._settings, self._journal, _FIRST_SERIAL, now)

    def _equip(self, name: str) -> None:
        if announced := self._announced.get(name):
            values, node = self._configuration.of_vehicle(name, "driver") | self._frames[name], node_of(name, "driver")
            body, limits = settings(announced.body, values, node), settings(announced.limits, values, node)
            sensors = settings(SensorSettings(), values, node)
            tuning = settings(DriverSettings(reverses=announced.reverses), values, node)
            planner = equipment.planner(self._scenario, replace(announced, body=body, limits=limits))
            self._on_board[name] = [Driver(name, body, limits, sensors, tuning, 1), planner.make(1)]

    def _send(self, messages: list[object], origin: Actor | None, now: float) -> None:
        queue = deque((message, origin) for message in messages)
        while queue:
            message, sender = queue.popleft()
            name = getattr(message, "vehicle", "")
            if sender:
                self._tell(message)
            if isinstance(message, Job) and sender:
                queue += ((reply, sender) for reply in deliver(sender, message.run(), now))
            if isinstance(message, Occupancy):
                # The manager would wait for ever for a vehicle that has no destination to announce.
                message = replace(message, vehicles=tuple(v for v in message.vehicles if v.vehicle in self._on_board))
            for actor in (*self._on_board.get(name, ()), self._occupancy, *filter(None, [self._manager])):
                if actor is not sender and isinstance(message, actor.inputs):
                    queue += ((reply, actor) for reply in deliver(actor, message, now))
            if isinstance(message, Authority) and message.released:
                self._on_board[name] = []
