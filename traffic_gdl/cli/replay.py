"""traffic-gdl replay"""

import argparse
from dataclasses import asdict
from pathlib import Path

from traffic_gdl.bags.parameters import Parameters, read_parameters
from traffic_gdl.cli.common import BAD_RESULT, SUCCESS, Commands, add_command, add_json, print_json, say
from traffic_gdl.errors import InputError
from traffic_gdl.extras import need
from traffic_gdl.report.recorder import new_folder


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "replay", replay, "replay runs/lights/bag --check")
    parser.add_argument("bag", type=Path, metavar="BAG", help="a rosbag2's folder, or a .mcap or .db3 file")
    parser.add_argument("--scenario", metavar="FILE", help="in place of the one in the bag")
    parser.add_argument("--params", type=Path, metavar="FILE", help="on top of the recorded parameters")
    parser.add_argument("--topics", nargs="+", metavar="TOPIC", help="use only these odometry and lidar topics")
    parser.add_argument("--out", type=Path, metavar="DIR", help="for the results; by default a new folder in runs/")
    parser.add_argument("--check", action="store_true", help="fail if a decision differs from the recorded one")
    add_json(parser)


def replay(options: argparse.Namespace) -> int:
    """Feed a recorded drive through occupancy, decision and manager."""
    need("rosbags", "bags", "Replaying a bag")
    from traffic_gdl.bags.replay import replay as replaying

    request = replaying.Request(
        options.bag,
        options.out or new_folder(Path("replay")),
        options.scenario,
        read_parameters(options.params) if options.params else Parameters(),
        options.topics and [f"/{topic.lstrip('/')}" for topic in options.topics],
        needs_trace=options.check,
    )
    outcome = replaying.replay(request, lambda text: say(f"note: {text}"))
    tally = outcome.check
    if tally.unchecked:
        say(f"note: {tally.unchecked} recorded decisions are not compared, since their trace is missing or has a gap")
    if options.check and not tally.compared:
        raise InputError(f"{options.bag}: holds too little of a trace to check any decision")
    if options.json:
        print_json(asdict(outcome))
    else:
        print(f"Replayed {outcome.seconds:.1f} s and {outcome.decisions} decisions. The results are in {request.out}")
        for name, seconds in outcome.unseen.items():
            print(f"This does not show that the way was clear: {name} could not see for {seconds:.1f} s.")
        if tally.first:
            print(f"{tally.differing} of {tally.compared} decisions differ. The first is of {tally.first}")
        elif tally.compared:
            print(f"All {tally.compared} decisions that were compared are as recorded.")
    return BAD_RESULT if options.check and tally.first else SUCCESS
