"""The command line and the environment of the `node` executable, which its starters have to know too."""

import argparse
from pathlib import Path

from traffic_gdl.scenario.simulators import SIMULATORS
from traffic_gdl.wire.names import checked_namespace

ROADSIDE_NODES = ("simulator", "occupancy", "manager", "recorder", "observer", "gazebo")
VEHICLE_NODES = ("plan", "decision", "driver", "adapter")
CLIENT = "client"
"""For a vehicle that keeps its own controller. No scenario lists such a vehicle."""
SUPERVISED = "TRAFFIC_GDL_SUPERVISED"
"""Set for a node whose standard input closes when its supervisor dies, however that happens."""
RESTARTED = "restarted"
"""Its value for a node that takes the place of another."""
DEAF = 3
"""The exit status with which such a node asks to be started once more."""


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="node", description="Runs one roadside node, or one kind of node for any number of vehicles."
    )
    parser.add_argument("kind", choices=[*ROADSIDE_NODES, *VEHICLE_NODES, CLIENT])
    parser.add_argument("--scenario", help="without one, a vehicle's node goes by its parameters alone")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--sim", choices=SIMULATORS, default=SIMULATORS[0])
    parser.add_argument("--record", action="store_true", help="the simulator waits for the recorder too")
    parser.add_argument("--out", type=Path, help="the run's folder")
    parser.add_argument(
        "--share", type=_share, default=(1, 1), metavar="K/N", help="host every Nth vehicle, from the Kth"
    )
    parser.add_argument("--faults", action="store_true", help="act out the scenario's link and restarts")
    add_namespace(parser)
    add_watch(parser)
    return parser


def add_namespace(parser: argparse.ArgumentParser) -> None:
    help_text = "the junction's ROS namespace, so that several can share a domain"
    parser.add_argument("--namespace", type=_namespace, default="", metavar="NS", help=help_text)


def add_watch(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--watch", action="store_true", help="serve the page live, to this machine only")


def _namespace(text: str) -> str:
    try:
        return checked_namespace(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _share(text: str) -> tuple[int, int]:
    first, every = map(int, text.split("/"))
    if not 1 <= first <= every:
        raise ValueError(text)
    return first, every
