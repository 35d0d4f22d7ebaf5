"""traffic-gdl export"""

import argparse
import shlex
from pathlib import Path

from traffic_gdl.cli.common import SUCCESS, Commands, add_command, add_scenario, say, scenario_of, warn
from traffic_gdl.ros.simulation import exports
from traffic_gdl.simulation import foreign


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "export", export, "export gazebo four_cars -o four_cars_gazebo")
    parser.add_argument("sim", choices=exports.SIMULATORS, help="the simulator")
    add_scenario(parser)
    parser.add_argument("-o", "--out", type=Path, required=True, metavar="DIR", help="the folder to write to")


def export(options: argparse.Namespace) -> int:
    """Write what Gazebo or CARLA and its ROS bridge need for a scenario."""
    scenario = scenario_of(options)
    warn(foreign.warnings(scenario))
    written = exports.write(scenario, options.out)
    print(*written, sep="\n")
    launch = ["traffic-gdl", "launch", options.scenario, "--sim", options.sim]
    if options.seed:
        launch.append(f"--seed={options.seed}")
    commands = [*exports.bridge_commands(options.out.resolve()), launch] if options.sim == "carla" else [launch]
    say("To run it, with CARLA's server up, and each in a terminal:" if options.sim == "carla" else "To run it:")
    for command in commands:
        say(f"  {shlex.join(command)}")
    return SUCCESS
