"""What the commands share."""

import argparse
import json
import sys
import textwrap
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

from traffic_gdl import shipped
from traffic_gdl.api import MAX_BUDGET
from traffic_gdl.errors import InputError
from traffic_gdl.scenario.scenario import DEFAULT, Scenario, load_scenario
from traffic_gdl.simulation.carla.spawning import BLUEPRINT

SUCCESS, BAD_RESULT, BAD_INPUT = 0, 1, 2

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


def say(text: str) -> None:
    """Prints to standard error, where everything but the result goes."""
    print(text, file=sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"warning: {warning}")


def print_json(value: object) -> None:
    print(json.dumps(value))


def described(description: str | None, example: str) -> dict[str, Any]:
    """The arguments for a parser whose help ends with an example, on one line so that it can be copied."""
    return {
        "description": textwrap.fill(description or "", 79),
        "epilog": f"Example: traffic-gdl {example}",
        "formatter_class": argparse.RawDescriptionHelpFormatter,
    }


def add_command(
    commands: Commands, name: str, action: Callable[[argparse.Namespace], int], example: str
) -> argparse.ArgumentParser:
    parser = commands.add_parser(name, help=action.__doc__, **described(action.__doc__, example))
    parser.set_defaults(action=action)
    return parser


def add_scenario(parser: argparse.ArgumentParser, *, optional: bool = False) -> None:
    hint = f"a file, or one of {', '.join(shipped.names('scenarios'))}"
    parser.add_argument("scenario", metavar="SCENARIO", help=hint, nargs="?" if optional else None, default=DEFAULT)
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="for random traffic and the radio")


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the result as one JSON value")


def whole_number(low: int, high: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isascii() and text.isdigit() and low <= int(text) <= high):
            raise argparse.ArgumentTypeError(f"has to be a whole number from {low} to {high}")
        return int(text)

    return parse


def seconds(text: str) -> float:
    if not 0 < float(text) <= MAX_BUDGET:
        raise argparse.ArgumentTypeError(f"has to be more than 0 and at most {MAX_BUDGET:g}")
    return float(text)


def add_vehicle_type(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--vehicle-type", metavar="BLUEPRINT", help=f"for CARLA, instead of {BLUEPRINT}")


def blueprint_of(options: argparse.Namespace) -> str:
    if options.vehicle_type and options.sim != "carla":
        raise InputError("--vehicle-type is only for CARLA")
    if options.vehicle_type not in (None, BLUEPRINT):
        warn([f"each vehicle's length and width have to hold a {options.vehicle_type}, whose size is not known here"])
    return str(options.vehicle_type or BLUEPRINT)


def scenario_of(options: argparse.Namespace) -> Scenario:
    scenario = load_scenario(options.scenario, options.seed, getattr(options, "sim", "builtin"))
    warn(scenario.warnings)
    return scenario
