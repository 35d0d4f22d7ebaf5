"""Gets automated vehicles through junctions, under traffic rules written in GDL."""

import argparse
import signal
import sys
from collections.abc import Sequence

from traffic_gdl.cli import bench, drive, export, gdl, maps, plan, prove, replay, taxi, verify
from traffic_gdl.cli.common import BAD_INPUT, say
from traffic_gdl.errors import InputError


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="traffic-gdl",
        description=__doc__,
        epilog="The exit status is 0 for success, 1 for a bad result and 2 for bad input.",
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (drive, plan, prove, verify, maps, export, replay, taxi, gdl, bench):
        module.add_commands(commands)
    options = parser.parse_args(arguments)
    try:
        return int(options.action(options))
    except InputError as error:
        say(f"error: {error}")
        return BAD_INPUT
    except KeyboardInterrupt:
        say("Interrupted.")
        return 128 + signal.SIGINT
    except BrokenPipeError:
        sys.stderr.close()
        return 128 + 13
