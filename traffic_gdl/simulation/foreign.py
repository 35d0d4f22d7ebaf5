"""What a scenario comes to in a world that others move: Gazebo, CARLA, any other simulator, or the real one."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import shapely

from traffic_gdl.errors import writing_to
from traffic_gdl.road.body import Body, Pose, as_array
from traffic_gdl.scenario.file import LinkSection, NoiseSection, VehicleSection
from traffic_gdl.scenario.run_offs import RUN_OUT, run_offs
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.scenario.simulators import FOREIGN


def start_of(scenario: Scenario, vehicle: VehicleSection) -> Pose:
    return scenario.free_path(vehicle).pose(0.0)


def gap(one: Body, pose: Pose, other: Body, other_pose: Pose) -> float:
    return float(shapely.distance(one.outlines(as_array(pose))[0], other.outlines(as_array(other_pose))[0]))


def simulated(scenario: Scenario) -> Sequence[VehicleSection]:
    """The vehicles that are in the world. Of those that others move, only Gazebo has people at the wheel."""
    return scenario.connected if scenario.sim in FOREIGN and scenario.sim != "gazebo" else scenario.vehicles


def first_vehicles(scenario: Scenario) -> list[VehicleSection]:
    """Those that are there from the start. The others are put in when they are due and there is room."""
    placed: list[tuple[VehicleSection, Pose]] = []
    for vehicle in (each for each in simulated(scenario) if not each.depart and each.id not in scenario.refused):
        pose = start_of(scenario, vehicle)
        if all(gap(vehicle.body, pose, other.body, there) > 0 for other, there in placed):
            placed.append((vehicle, pose))
    return [vehicle for vehicle, _ in placed]


def extent(scenario: Scenario) -> tuple[float, float, float, float]:
    """West, south, east and north of wherever a vehicle may come to be."""
    road = scenario.road
    length = max((vehicle.length for vehicle in simulated(scenario)), default=Body.length)
    border = max([RUN_OUT * road.top_speed, *run_offs(scenario).values()]) + 5 * length
    xs, ys = zip(*(point for edge in road.edges for point in road.shape(edge)), strict=True)
    return min(xs) - border, min(ys) - border, max(xs) + border, max(ys) + border


def warnings(scenario: Scenario) -> Iterator[str]:
    """What of the scenario will not be as in the built-in world."""
    if scenario.sim not in FOREIGN:
        return
    acted_out = {"obstacle", "stall"} if scenario.sim == "gazebo" else set()
    kinds = {kind for event in scenario.events for kind in event.model_dump(exclude_none=True)} - {"at", "duration"}
    left_out = {
        f"events ({', '.join(sorted(kinds - acted_out))})": kinds - acted_out,
        "pedestrians": any(walk.crossing for walk in scenario.walks),
        "link": scenario.link != LinkSection(),
        "noise": scenario.noise != NoiseSection(),
        "speed": any(vehicle.speed for vehicle in scenario.vehicles),
        "vehicles that are not connected": len(simulated(scenario)) < len(scenario.vehicles),
    }
    if names := [name for name, present in left_out.items() if present]:
        yield f"with the simulator '{scenario.sim}', these are left out of the scenario: {', '.join(names)}"
    if scenario.sim == "gazebo" and any(vehicle.reverses for vehicle in scenario.vehicles):
        yield "in Gazebo a vehicle's lidar does not see behind it, so none backs up, whatever 'reverses' says"
    if scenario.sim == "external" and scenario.chart:
        yield f"under {scenario.control}, a vehicle stands until you publish what it sees on its topic 'surroundings'"
    if scenario.sim == "external" and (stops := [name for name, far in run_offs(scenario).items() if not far]):
        yield f"there is no free way off the road at {', '.join(stops)}: move vehicles away when they arrive there"


def write_files(folder: Path, files: Mapping[str, str]) -> None:
    with writing_to(folder):
        for name, text in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text, encoding="utf-8")
