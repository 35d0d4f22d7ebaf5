"""The roadside node that turns odometry, scans and object lists into one map of what is where."""

import math
from collections.abc import Collection, Iterable

from traffic_gdl.perception.occupancy import OccupancyMap
from traffic_gdl.perception.sensors import SensorSettings
from traffic_gdl.protocol.messages import Announcement, Event, Occupancy, Report
from traffic_gdl.ros.nodes.roadside import RoadsideNode
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.wire.names import namespace

_LOOK_EVERY = 0.5  # s


class OccupancyNode(RoadsideNode):
    def __init__(self, scenario: Scenario, name: str = "occupancy") -> None:
        super().__init__(name, scenario)
        shared = self.settings(SensorSettings())
        vehicles = {
            each.id: (each.body, self.settings(shared, f"{namespace(each.id)}.")) for each in scenario.connected
        }
        inputs = (*OccupancyMap.inputs, Announcement, Report)
        self.host(lambda now: OccupancyMap(scenario.road, vehicles, now), inputs, [Occupancy], vehicles)

    def kinds_for(self, vehicle: str) -> tuple[Collection[type], Collection[type]]:
        if not vehicle:
            return super().kinds_for(vehicle)
        return OccupancyMap.from_vehicles if vehicle in self.listed else [Report], ()


class OwnOccupancyNode(OccupancyNode):
    """That of a manager which is alone. It falls silent for good once a node that may have sensors publishes."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario, "manager_occupancy")
        self._is_relieved = False
        self._looked_at = -math.inf

    def send(self, messages: Iterable[object]) -> None:
        for message in messages:
            if isinstance(message, Occupancy) and not self._is_relieved:
                self._look_for_another(message.stamp)
            if not (isinstance(message, Occupancy) and self._is_relieved):
                super().send([message])

    def _look_for_another(self, now: float) -> None:
        if abs(now - self._looked_at) < _LOOK_EVERY:
            return
        self._looked_at = now
        publishers = self.get_publishers_info_by_topic(self.resolve_topic_name(self.topic_of(Occupancy)))
        # A second manager that stands by has a node like this one. Discovery may tell of a node's name only later.
        for name in {each.node_name for each in publishers} - {self.get_name(), "_NODE_NAME_UNKNOWN_"}:
            self._is_relieved = True
            super().send([Event(now, "", "occupancy", f"from now on it has to come from the node {name}")])
