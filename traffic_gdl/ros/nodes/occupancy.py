"""The roadside node that turns the vehicles' odometry and scans into one map of what is where."""

from traffic_gdl.perception.occupancy import OccupancyMap
from traffic_gdl.perception.sensors import SensorSettings
from traffic_gdl.protocol import messages
from traffic_gdl.ros.shell import Shell
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.wire.names import namespace


class OccupancyNode(Shell):
    def __init__(self, scenario: Scenario) -> None:
        super().__init__("occupancy")
        shared = self.settings(SensorSettings())
        vehicles = {
            each.id: (each.body, self.settings(shared, f"{namespace(each.id)}.")) for each in scenario.connected
        }
        self.host(
            lambda now: OccupancyMap(scenario.road, vehicles, now), OccupancyMap.inputs, [messages.Occupancy], vehicles
        )
