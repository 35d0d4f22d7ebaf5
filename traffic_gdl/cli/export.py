"""traffic-gdl export"""

import argparse
import shlex
from pathlib import Path

from traffic_gdl.bringup.options import add_namespace
from traffic_gdl.cli.common import (
    SUCCESS,
    Commands,
    add_command,
    add_scenario,
    add_vehicle_type,
    blueprint_of,
    say,
    scenario_of,
    warn,
)
from traffic_gdl.errors import InputError
from traffic_gdl.ros import policy
from traffic_gdl.ros.simulation import exports
from traffic_gdl.scenario.scenario import load_scenario
from traffic_gdl.simulation import foreign
from traffic_gdl.wire.topics import Namespaces


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "export", export, "export gazebo four_cars -o four_cars_gazebo")
    parser.add_argument("sim", choices=[*exports.SIMULATORS, "sros2"], help="the simulator, or sros2 for a policy")
    add_scenario(parser)
    parser.add_argument("-o", "--out", type=Path, required=True, metavar="DIR", help="the folder to write to")
    add_namespace(parser)
    add_vehicle_type(parser)


def export(options: argparse.Namespace) -> int:
    """Write what Gazebo or CARLA and its ROS bridge need for a scenario, or a policy for SROS2."""
    blueprint = blueprint_of(options)
    if options.sim == "sros2":
        return _export_policy(options)
    scenario = scenario_of(options)
    warn(foreign.warnings(scenario))
    written = exports.write(scenario, options.out, options.namespace, blueprint)
    print(*written, sep="\n")
    launch = ["traffic-gdl", "launch", options.scenario, "--sim", options.sim]
    given = {"seed": options.seed, "namespace": options.namespace, "vehicle-type": options.vehicle_type}
    launch += [f"--{name}={value}" for name, value in given.items() if value]
    commands = [*exports.bridge_commands(options.out.resolve()), launch] if options.sim == "carla" else [launch]
    say("To run it, with CARLA's server up, and each in a terminal:" if options.sim == "carla" else "To run it:")
    for command in commands:
        say(f"  {shlex.join(command)}")
    return SUCCESS


def _export_policy(options: argparse.Namespace) -> int:
    scenario = load_scenario(options.scenario, options.seed)
    if not scenario.connected:
        raise InputError(f"{scenario.path}: lists no connected vehicle, and a policy names each that may take part")
    text = policy.policy(Namespaces(options.namespace), [vehicle.id for vehicle in scenario.connected])
    foreign.write_files(options.out, {policy.FILE: text})
    print(options.out / policy.FILE)
    say("It takes effect only with a DDS that has Security, which pip's wheels do not; see docs/security.md")
    return SUCCESS
