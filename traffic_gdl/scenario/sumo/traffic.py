"""What a scenario comes to where SUMO has a part in it: as the simulator, or by its demand files."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from traffic_gdl.maps import Map
from traffic_gdl.road.graph import Road
from traffic_gdl.scenario.file import ScenarioFile, VehicleSection
from traffic_gdl.scenario.sumo.builder import build
from traffic_gdl.scenario.sumo.demand import SumoDemand, read_demand
from traffic_gdl.scenario.sumo.network import read_network
from traffic_gdl.scenario.sumo.vehicles import Lanes, onto_lanes
from traffic_gdl.scenario.walk import Walk
from traffic_gdl.yamlfile import YamlFile


@dataclass(frozen=True)
class Traffic:
    road: Road
    vehicles: tuple[VehicleSection, ...]
    """The scenario's own vehicles, and then those of its demand."""
    network: bytes = b""
    begin: float = 0.0
    warnings: tuple[str, ...] = ()
    walks: tuple[Walk, ...] = ()


def traffic_of(
    file: YamlFile, found: ScenarioFile, chart: Map, own: Sequence[VehicleSection], seed: int, sim: str
) -> Traffic:
    """The road and the vehicles for this simulator. `own` are those that the file lists, and then its random trips."""
    driven = sim == "sumo"
    if not (driven or found.demand):
        return Traffic(chart.road, tuple(own))
    if chart.network:
        rails, network = read_network(chart, chart.network, driven=driven)
    elif found.demand:
        raise file.error(("demand",), f"it names edges of a SUMO network, and the road '{found.road}' is none")
    else:
        try:
            rails, network = build(chart.road, (vehicle.body for vehicle in own))
        except ValueError as error:
            raise file.error(("road",), str(error)) from None
    lanes, vehicles = Lanes(rails), list[VehicleSection]()
    for index, vehicle in enumerate(own):
        try:
            vehicles.append(onto_lanes(vehicle, lanes) if driven else vehicle)
        except ValueError as error:
            raise file.error(("vehicles", index) if index < len(found.vehicles) else ("traffic",), str(error)) from None
    files = [_beside(file, index, name) for index, name in enumerate(found.demand)]
    demand = read_demand(files, network, lanes, seed, on_rails=driven) if files else SumoDemand()
    return Traffic(
        rails if driven else chart.road,
        (*vehicles, *demand.vehicles),
        network,
        demand.begin,
        demand.warnings,
        demand.walks,
    )


def _beside(file: YamlFile, index: int, name: str) -> Path:
    for spelling in (name, name.replace("\\", "/")):
        try:
            if (path := file.path.parent / Path(spelling).expanduser()).is_file():
                return path
        except (OSError, RuntimeError):
            continue
    raise file.error(("demand", index), f"there is no file '{file.path.parent / name}'")
