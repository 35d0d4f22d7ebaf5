"""What each kind of control puts at the roadside and into a vehicle. `run` and the nodes both go by this."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from traffic_gdl.errors import InputError
from traffic_gdl.perception.sensors import SensorSettings
from traffic_gdl.protocol.actor import Actor
from traffic_gdl.protocol.messages import Announcement, Authority, Beacon, Bulletin, Proposal
from traffic_gdl.report.stopwatch import PlanTime, Stopwatch
from traffic_gdl.scenario.file import VehicleSection
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.simulation.faults import Radio, Restarting
from traffic_gdl.simulation.object_sensor import ObjectSensor
from traffic_gdl.unmanaged.right_of_way.pilot import Pilot
from traffic_gdl.unmanaged.v2v.peer import Peer
from traffic_gdl.vehicle.planner import VehiclePlanner


@dataclass(frozen=True)
class Planner:
    """The actor in a vehicle's `plan` node."""

    make: Callable[[int], Actor]
    """From a number that is higher at each start, by enough to count serials from."""
    inputs: tuple[type, ...]
    outputs: tuple[type, ...]
    overheard: tuple[type, ...] = ()
    """The inputs that come by radio from every other vehicle."""


def has_roadside(scenario: Scenario) -> bool:
    """Whether there are a manager and an occupancy map."""
    return scenario.control == "managed"


def object_sensors(scenario: Scenario) -> list[ObjectSensor]:
    """What a simulator has to add to its world."""
    return [ObjectSensor(scenario, scenario.chart.sight)] if scenario.chart else []


def announcement(vehicle: VehicleSection) -> Announcement:
    return Announcement(vehicle.id, vehicle.destination, vehicle.body, vehicle.limits, vehicle.kind, vehicle.emergency)


def planner(scenario: Scenario | None, vehicle: Announcement, sensors: SensorSettings | None = None) -> Planner:
    """A vehicle with no scenario has no map either, and so needs a manager."""
    if scenario and scenario.control == "v2v":
        peer = partial(Peer, scenario.setup, vehicle, sensors or SensorSettings(), Stopwatch)
        return Planner(peer, Peer.inputs, (Beacon, Bulletin, Authority, PlanTime), overheard=(Beacon, Bulletin))
    if scenario and scenario.chart:
        starts = (each.start for each in scenario.vehicles if each.id == vehicle.vehicle)
        if (start := next(starts, None)) is None:
            raise InputError(f"{scenario.path}: has no vehicle '{vehicle.vehicle}', so its route is not known")
        return Planner(partial(Pilot, vehicle, start, scenario.chart), Pilot.inputs, Pilot.outputs)
    return Planner(lambda _: VehiclePlanner(vehicle), VehiclePlanner.inputs, (Announcement, Proposal))


def troubled(part: Planner, scenario: Scenario, vehicle: str, start: Callable[[], int]) -> Actor:
    """The planner under the scenario's restarts and radio. `start` gives the number for each start."""
    actor: Actor = Restarting(lambda _: part.make(start()), part.inputs, scenario.outages(vehicle))
    if part.overheard:
        return Radio(actor, scenario.link, f"{scenario.seed}/{vehicle}", heard=part.overheard, said=())
    return actor
