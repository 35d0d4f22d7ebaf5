"""The files that Gazebo or CARLA, its bridge and our nodes need for a scenario. Writing them needs no ROS."""

import json
from dataclasses import asdict
from pathlib import Path

import yaml

from traffic_gdl import shipped
from traffic_gdl.ros.nodes import wiring
from traffic_gdl.scenario.file import VERSION, ScenarioFile
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.simulation.carla import spawning
from traffic_gdl.simulation.foreign import first_vehicles, write_files
from traffic_gdl.simulation.gazebo import sdf
from traffic_gdl.wire.names import namespace
from traffic_gdl.yamlfile import YamlFile

SIMULATORS = ("gazebo", "carla")
WORLD, BRIDGE, PARAMETERS = "world.sdf", "bridge.yaml", "parameters.yaml"
OBJECTS, APRON = "objects.json", "apron.xodr"
_GAZEBO_TOPICS = (
    ("odom", "odometry", "nav_msgs/msg/Odometry", "GZ_TO_ROS"),
    ("scan", "scan", "sensor_msgs/msg/LaserScan", "GZ_TO_ROS"),
    ("cmd_vel", "cmd_vel", wiring.TWIST, "ROS_TO_GZ"),
)


def write(scenario: Scenario, folder: Path) -> list[Path]:
    """Writes the files for the scenario's simulator, and returns their paths."""
    files = _gazebo_files(scenario) if scenario.sim == "gazebo" else _carla_files(scenario, folder.resolve())
    write_files(folder, files)
    return [folder / name for name in files]


def bridge_commands(folder: Path) -> list[list[str]]:
    """The commands that start CARLA's bridge and spawn the first vehicles."""
    objects = f"objects_definition_file:={folder / OBJECTS}"
    return [
        ["ros2", "run", "carla_ros_bridge", "bridge", "--ros-args", "--params-file", str(folder / BRIDGE)],
        ["ros2", "launch", "carla_spawn_objects", "carla_spawn_objects.launch.py", objects],
    ]


def model_file(vehicle: str) -> str:
    return f"models/{namespace(vehicle)}.sdf"


def _gazebo_files(scenario: Scenario) -> dict[str, str]:
    bridge = [_bridged("/clock", "/clock", "rosgraph_msgs/msg/Clock", "GZ_TO_ROS")]
    for name in (namespace(vehicle.id) for vehicle in scenario.connected):
        bridge += [_bridged(f"/{name}/{ros}", f"/model/{name}/{gz}", *rest) for ros, gz, *rest in _GAZEBO_TOPICS]
    nodes: dict[str, dict[str, object]] = {"/occupancy": {}}
    for vehicle in scenario.connected:
        name, mount = namespace(vehicle.id), sdf.lidar_mount(vehicle.body)
        nodes["/occupancy"][f"{name}.lidar_mount"] = list(mount)
        nodes |= {f"/{name}/{kind}": {"lidar_mount": list(mount)} for kind in ("decision", "plan")}
    first = first_vehicles(scenario)
    later = (vehicle for vehicle in scenario.connected if vehicle not in first)
    return {
        WORLD: sdf.world(scenario, namespace),
        BRIDGE: yaml.safe_dump(bridge, sort_keys=False),
        PARAMETERS: _parameters(nodes),
        **{model_file(each.id): sdf.model(scenario, each, namespace(each.id)) for each in later},
    }


def _carla_files(scenario: Scenario, folder: Path) -> dict[str, str]:
    spawning.check(scenario)
    objects = [spawning.spawned(scenario, each, namespace(each.id)) for each in first_vehicles(scenario)]
    town = _opendrive(scenario)
    bridge = {
        "town": str(town or folder / APRON),
        "timeout": 60,  # s; the default is too short to load a map in
        "synchronous_mode": True,
        "fixed_delta_seconds": spawning.STEP,
        # Without it, the bridge steps as fast as it can, whether or not our nodes keep up.
        "synchronous_mode_wait_for_vehicle_control_command": True,
        # No other role accepts control. ROS cannot read an empty list.
        "ego_vehicle_role_name": [namespace(vehicle.id) for vehicle in scenario.connected] or ["ego_vehicle"],
    }
    ours = {"lidar_mount": list(spawning.LIDAR_MOUNT), **asdict(wiring.CARLA)}
    return {
        OBJECTS: json.dumps({"objects": objects}, indent=2) + "\n",
        BRIDGE: _parameters({"/**": bridge}),
        PARAMETERS: _parameters({"/*/adapter": ours}),
        **({} if town else {APRON: spawning.apron(scenario)}),
    }


def _opendrive(scenario: Scenario) -> Path | None:
    """The scenario's road, if CARLA can load it."""
    name = YamlFile(scenario.path).read(ScenarioFile, VERSION).road
    return shipped.find("roads", name, scenario.path.parent).resolve() if name.endswith(".xodr") else None


def _bridged(ros: str, gz: str, kind: str, direction: str) -> dict[str, str]:
    types = {"ros_type_name": kind, "gz_type_name": f"gz.msgs.{kind.rpartition('/')[2]}"}
    return {"ros_topic_name": ros, "gz_topic_name": gz, **types, "direction": direction}


class _ForRos(yaml.SafeDumper):
    """A YAML writer that quotes all text, since ROS would read `y`, `n` or `1e5` as something else."""


_ForRos.add_representer(str, lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", text, style='"'))


def _parameters(nodes: dict[str, dict[str, object]]) -> str:
    sections = {node: {"ros__parameters": values} for node, values in nodes.items() if values}
    return yaml.dump(
        sections or {"/**": {"ros__parameters": {"use_sim_time": True}}},
        Dumper=_ForRos,
        sort_keys=False,
        default_flow_style=None,
        allow_unicode=True,
    )
