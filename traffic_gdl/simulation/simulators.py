"""The simulators that a run can step by itself."""

from pathlib import Path

from traffic_gdl.perception.sensors import SensorSettings
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.simulation.builtin.world import BuiltinWorld
from traffic_gdl.simulation.sumo.world import SumoWorld
from traffic_gdl.simulation.world import World


def make_world(scenario: Scenario, sensors: SensorSettings, folder: Path) -> World:
    """`folder` is the run's."""
    return SumoWorld(scenario, sensors, folder) if scenario.sim == "sumo" else BuiltinWorld(scenario, sensors)
