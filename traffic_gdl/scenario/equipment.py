"""Which actors a scenario's kind of control puts at the roadside and into a vehicle.

`run`, the nodes and a replay all go by this.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from traffic_gdl.errors import InputError
from traffic_gdl.perception.sensors import SensorSettings
from traffic_gdl.protocol.actor import Actor
from traffic_gdl.protocol.messages import Announcement, Authority, Beacon, Bulletin, Proposal
from traffic_gdl.report.stopwatch import PlanTime, Stopwatch
from traffic_gdl.scenario.scenario import Scenario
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
