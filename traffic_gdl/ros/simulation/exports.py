"""The files that Gazebo or CARLA, its bridge and our nodes need for a scenario. Writing them needs no ROS."""

import json
from dataclasses import asdict
from pathlib import Path

import yaml

from traffic_gdl import shipped
from traffic_gdl.ros import commands
from traffic_gdl.ros.nodes import wiring
from traffic_gdl.scenario.file import VERSION, ScenarioFile
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.simulation.carla import spawning
from traffic_gdl.simulation.foreign import first_vehicles, write_files
from traffic_gdl.simulation.gazebo import sdf
from traffic_gdl.simulation.obstacles import obstacles_of
from traffic_gdl.wire.names import namespace
from traffic_gdl.wire.topics import Namespaces
from traffic_gdl.yamlfile import YamlFile

SIMULATORS = ("gazebo", "carla")
WORLD, BRIDGE, PARAMETERS = "world.sdf", "bridge.yaml", "parameters.yaml"
OBJECTS, APRON, LOADER = "objects.json", "apron.xodr", "load_map.py"
_GAZEBO_TOPICS = (
    ("odom", "odometry", "nav_msgs/msg/Odometry", "GZ_TO_ROS"),
    ("scan", "scan", "sensor_msgs/msg/LaserScan", "GZ_TO_ROS"),
    ("cmd_vel", "cmd_vel", commands.TWIST, "ROS_TO_GZ"),
)


def write(scenario: Scenario, folder: Path, junction: str = "", blueprint: str = spawning.BLUEPRINT) -> list[Path]:
    """Writes the files for the scenario's simulator, and returns their paths. `junction` is our nodes' namespace."""
    if scenario.sim == "gazebo":
        files = _gazebo_files(scenario, Namespaces(junction))
    else:
        files = _carla_files(scenario, folder.resolve(), junction, blueprint)
    write_files(folder, files)
    return [folder / name for name in files]


def bridge_commands(folder: Path) -> list[list[str]]:
    """The commands that load CARLA's map, start its bridge and spawn the first vehicles."""
    objects = f"objects_definition_file:={folder / OBJECTS}"
    return [
        ["python3", str(folder / LOADER)],
        ["ros2", "run", "carla_ros_bridge", "bridge", "--ros-args", "--params-file", str(folder / BRIDGE)],
        ["ros2", "launch", "carla_spawn_objects", "carla_spawn_objects.launch.py", objects],
    ]


def model_file(model: str) -> str:
    return f"models/{model}.sdf"


def _gazebo_files(scenario: Scenario, names: Namespaces) -> dict[str, str]:
    junction, first = names.manager, first_vehicles(scenario)
    bridge = [_bridged(f"{junction}/clock", "/clock", "rosgraph_msgs/msg/Clock", "GZ_TO_ROS")]
    nodes: dict[str, dict[str, object]] = {f"{junction}/occupancy": {}}
    models = {}
    for vehicle in scenario.vehicles:
        name, home, mount = namespace(vehicle.id), names.home_of(vehicle.id), sdf.lidar_mount(vehicle.body)
        topics = (each for each in _GAZEBO_TOPICS if vehicle.connected or each[0] != "scan")
        bridge += [_bridged(f"{home}/{ros}", f"/model/{name}/{gz}", *rest) for ros, gz, *rest in topics]
        if vehicle.connected:
            nodes[f"{junction}/occupancy"][f"{name}.lidar_mount"] = list(mount)
            nodes |= {f"{home}/{kind}": {"lidar_mount": list(mount)} for kind in ("decision", "plan")}
        if vehicle not in first:
            models[name] = sdf.model(scenario, vehicle, name, junction)
    models |= {
        sdf.box_name(name): sdf.box(name, at) for name, (event, at) in obstacles_of(scenario).items() if event.at
    }
    return {
        WORLD: sdf.world(scenario, namespace, junction),
        BRIDGE: yaml.safe_dump(bridge, sort_keys=False),
        PARAMETERS: _parameters(nodes),
        **{model_file(name): text for name, text in models.items()},
    }


def _carla_files(scenario: Scenario, folder: Path, junction: str, blueprint: str) -> dict[str, str]:
    if blueprint == spawning.BLUEPRINT:  # The size of any other is not known here.
        spawning.check(scenario)
    objects = [spawning.spawned(scenario, each, namespace(each.id), blueprint) for each in first_vehicles(scenario)]
    town = _opendrive(scenario)
    bridge = {
        "town": spawning.TOWN,  # It keeps a map that is loaded under this name.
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
        PARAMETERS: _parameters({f"{junction}/*/adapter": ours, f"{junction}/observer": {"vehicle_type": blueprint}}),
        LOADER: spawning.loader(town or folder / APRON),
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
