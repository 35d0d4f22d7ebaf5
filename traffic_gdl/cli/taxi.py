"""traffic-gdl taxi"""

import argparse
from pathlib import Path

from traffic_gdl.cli.common import BAD_RESULT, SUCCESS, Commands, add_command, add_json, print_json, whole_number
from traffic_gdl.cli.verify import add_plans
from traffic_gdl.decision.decider import DecisionSettings, start_agent
from traffic_gdl.report.recorder import new_folder, prepare
from traffic_gdl.taxi import record
from traffic_gdl.taxi.shift import SECOND, Taxi
from traffic_gdl.taxi.town import random_town


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "taxi", taxi, "taxi --size 10 --rides 5 --out runs/taxi")
    parser.add_argument("--size", type=whole_number(2, 50), default=8, metavar="N", help="cells along each side (8)")
    parser.add_argument("--rides", type=whole_number(0, 50), default=5, metavar="N", help="to be asked for (5)")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="for the grid and the rides")
    parser.add_argument("--out", type=Path, metavar="DIR", help="the run's folder; by default a new one in runs/")
    add_plans(parser)
    add_json(parser)


def taxi(options: argparse.Namespace) -> int:
    """Drive a taxi through an unknown grid, with the decision agent on board."""
    agent = start_agent(DecisionSettings(plans=options.plans), SECOND)
    out = options.out or new_folder(Path("taxi"))
    prepare(out)
    shift = Taxi(random_town(options.size, options.rides, options.seed), agent).work()
    record.write(shift, out)
    if options.json:
        print_json(record.summary(shift))
    else:
        print(*(leg.story for leg in shift.legs), shift.story, f"The run is in {out}", sep="\n")
    return SUCCESS if shift.is_good else BAD_RESULT
