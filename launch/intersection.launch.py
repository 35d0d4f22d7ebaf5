"""Starts the nodes for a scenario: the same ones as `traffic-gdl launch`."""

import os
from pathlib import Path

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, LogInfo, OpaqueFunction, Shutdown
from launch.substitutions import LaunchConfiguration, TextSubstitution
from launch_ros.actions import Node

from traffic_gdl.bringup import rviz
from traffic_gdl.bringup.cautions import cautions
from traffic_gdl.bringup.processes import VEHICLES_PER_PROCESS, prepare_folder, processes
from traffic_gdl.report.recorder import new_folder
from traffic_gdl.scenario.scenario import DEFAULT, load_scenario
from traffic_gdl.scenario.simulators import SIMULATORS
from traffic_gdl.simulation.carla.spawning import BLUEPRINT
from traffic_gdl.wire.names import checked_namespace

ARGUMENTS = [
    DeclareLaunchArgument("scenario", default_value=DEFAULT, description="A file, or the name of one that ships"),
    DeclareLaunchArgument("sim", default_value=SIMULATORS[0], choices=list(SIMULATORS), description="The simulator"),
    DeclareLaunchArgument("out", default_value="", description="The run's folder; by default a new one in runs/"),
    DeclareLaunchArgument("seed", default_value="0", description="For random traffic and the radio"),
    DeclareLaunchArgument("record", default_value="false", choices=["true", "false"], description="Write a rosbag2"),
    DeclareLaunchArgument("rviz", default_value="false", choices=["true", "false"], description="Watch it in RViz"),
    DeclareLaunchArgument("params", default_value="", description="Parameters, as in config/parameters.yaml"),
    DeclareLaunchArgument(
        "vehicles_per_process", default_value=str(VEHICLES_PER_PROCESS), description="How many share a process"
    ),
    DeclareLaunchArgument("namespace", default_value="", description="The junction's, so that several share a domain"),
    DeclareLaunchArgument("watch", default_value="false", choices=["true", "false"], description="Serve the page live"),
    DeclareLaunchArgument("vehicle_type", default_value=BLUEPRINT, description="The blueprint of CARLA's vehicles"),
]


def nodes(context: LaunchContext) -> list[Action]:
    given = {argument.name: LaunchConfiguration(argument.name).perform(context) for argument in ARGUMENTS}
    scenario = load_scenario(given["scenario"], int(given["seed"]), given["sim"])
    out = Path(given["out"]) if given["out"] else new_folder(scenario.path)
    params = Path(given["params"]) if given["params"] else None
    namespace, share = checked_namespace(given["namespace"]), int(given["vehicles_per_process"])
    record, watch, has_rviz = (given[name] == "true" for name in ("record", "watch", "rviz"))
    described = processes(scenario, out, params, share, record=record, namespace=namespace, watch=watch)
    if has_rviz:
        rviz.program()
    prepare_folder(out, scenario, namespace, given["vehicle_type"])
    viewers = [ExecuteProcess(cmd=rviz.command(scenario.road, out, namespace), name="rviz2")] if has_rviz else []
    said = (*scenario.warnings, *cautions(scenario, params, namespace, os.environ))
    warnings = [LogInfo(msg=f"warning: {each}") for each in said]
    started = [
        Node(
            package="traffic_gdl",
            executable="node",
            exec_name=process.name,
            arguments=[TextSubstitution(text=argument) for argument in process.arguments],
            output="screen",
            respawn=not process.ends_the_run,
            respawn_delay=0.5,
            sigterm_timeout=str(process.grace),
            on_exit=Shutdown() if process.ends_the_run else None,
        )
        for process in described
    ]
    return [*warnings, *viewers, *started]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription([*ARGUMENTS, OpaqueFunction(function=nodes)])
