"""What a simulated run adds to a scenario's equipment: sensors of objects, and faults around its actors."""

from collections.abc import Callable

from traffic_gdl.perception.occupancy import OccupancyMap
from traffic_gdl.protocol.actor import Actor
from traffic_gdl.scenario.equipment import Planner
from traffic_gdl.scenario.file import LinkSection
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.simulation.faults import Radio, Restarting
from traffic_gdl.simulation.sensors.object_sensor import ObjectSensor
from traffic_gdl.simulation.sensors.roadside import RoadsideSensors


def object_sensors(scenario: Scenario) -> list[ObjectSensor | RoadsideSensors]:
    """What a simulator has to add to its world."""
    if scenario.chart:
        return [ObjectSensor(scenario, scenario.chart.sight)]
    return [RoadsideSensors(scenario)] if scenario.sensors else []


def troubled(part: Planner, scenario: Scenario, vehicle: str, make: Callable[[float], Actor]) -> Actor:
    """A vehicle's planner under the scenario's restarts and radio. `make` is given the time, at each start."""
    actor: Actor = Restarting(make, part.inputs, scenario.outages(vehicle))
    if part.overheard:
        return Radio(actor, scenario.link, f"{scenario.seed}/{vehicle}", heard=part.overheard, said=())
    return actor


def troubled_occupancy(scenario: Scenario, make: Callable[[float], Actor]) -> Actor:
    """The occupancy map under the scenario's restarts, with vehicles' sensors reaching it over the scenario's radio."""
    actor: Actor = Restarting(make, OccupancyMap.inputs, scenario.occupancy_outages)
    if scenario.link == LinkSection():
        return actor
    return Radio(actor, scenario.link, f"{scenario.seed}/sensors", heard=OccupancyMap.from_vehicles, said=())
