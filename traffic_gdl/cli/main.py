"""Gets automated vehicles through junctions, under traffic rules written in GDL."""

import argparse
import io
import signal
import sys
from collections.abc import Sequence
from xml.etree import ElementTree

from traffic_gdl import shipped
from traffic_gdl.cli import audit, bench, compare, drive, export, gdl, maps, plan, prove, replay, taxi, verify
from traffic_gdl.cli.common import BAD_INPUT, described, say
from traffic_gdl.errors import NO_ROOM, InputError
from traffic_gdl.gc_tuning import collect_less


def make_parser() -> argparse.ArgumentParser:
    statuses = "The exit status is 0 for success, 1 for a bad result and 2 for bad input."
    parser = argparse.ArgumentParser(prog="traffic-gdl", **described(f"{__doc__} {statuses}", "run lights"))
    version = ElementTree.parse(shipped.ROOT / "package.xml").findtext("version")
    parser.add_argument("--version", action="version", version=f"%(prog)s {version}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (drive, compare, audit, plan, prove, verify, maps, export, replay, taxi, gdl, bench):
        module.add_commands(commands)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        # Windows would write to a file or a pipe in a code page that lacks most names. Our files are all UTF-8.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="backslashreplace")
    options = make_parser().parse_args(arguments)
    if arguments is None:  # The process is ours.
        collect_less()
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
    except OSError as error:
        if error.errno not in NO_ROOM:
            raise
        say(f"error: {error.filename or 'the output'}: cannot be written to: {error.strerror}")
        return BAD_INPUT
