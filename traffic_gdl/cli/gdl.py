"""traffic-gdl gdl"""

import argparse

from traffic_gdl import shipped
from traffic_gdl.cli.common import SUCCESS, Commands, add_command, add_json, described, print_json, warn, whole_number
from traffic_gdl.errors import InputError
from traffic_gdl.gdl import asp, states, syntax, validity
from traffic_gdl.gdl.game import LEGAL, ROLE, Game
from traffic_gdl.law.checks import check_law
from traffic_gdl.planning.rules.vocabulary import traffic_warnings
from traffic_gdl.planning.schedule import MAX_HORIZON


def add_commands(commands: Commands) -> None:
    purpose = "Check, translate or count any GDL game."
    group = commands.add_parser("gdl", help=purpose, **described(purpose, "gdl check standard"))
    tools = group.add_subparsers(required=True, metavar="TOOL")
    parsers = [
        add_command(tools, "check", check, "gdl check school.kif"),
        add_command(tools, "asp", translate, "gdl asp game.kif --horizon 5 | python -m clingo"),
        add_command(tools, "count", count, "gdl count game.kif --depth 3"),
    ]
    for parser in parsers:
        parser.add_argument("files", nargs="+", metavar="FILE", help="joined into one game; or a rule set that ships")
    parsers[1].add_argument(
        "--horizon", type=whole_number(0, MAX_HORIZON), default=8, metavar="N", help="the last tick (8)"
    )
    parsers[2].add_argument(
        "--depth", type=whole_number(1, states.MAX_DEPTH), required=True, metavar="N", help="the longest length"
    )
    add_json(parsers[2])


def check(options: argparse.Namespace) -> int:
    """Check that rules are valid GDL, and warn of conditions that can never hold."""
    game = _game(options.files)
    print(f"{', '.join(options.files)}: valid GDL (rules and facts: {len(game.rules)})")
    return SUCCESS


def translate(options: argparse.Namespace) -> int:
    """Print a game as an answer set program that plain clingo runs."""
    print(asp.program(_game(options.files), options.horizon), end="")
    return SUCCESS


def count(options: argparse.Namespace) -> int:
    """Count the sequences of joint moves of each length from the initial state."""
    game = _game(options.files)
    if ROLE not in game.defined:
        raise InputError(f"{', '.join(options.files)}: no role is defined, so there is no game to play")
    counts = list(states.count_sequences(game, options.depth))
    if options.json:
        print_json(counts)
    else:
        print(*counts)
    return SUCCESS


def _game(files: list[str]) -> Game:
    game = validity.checked(syntax.read(*(shipped.find("rules", name) for name in files)))
    if all(isinstance(rule.head, str) and not rule.body for rule in game.rules):
        raise InputError(f"{', '.join(files)}: holds no rules; GDL is written in brackets, as in (<= head body)")
    if ROLE in game.defined:
        warnings = validity.warnings(game)
    else:
        # Traffic rules: a scenario will bring the roles, and `standard` the moves if these have none.
        base = () if LEGAL in game.defined else syntax.read(shipped.find("rules", "standard"))
        whole = validity.checked([*base, *game.rules])
        check_law(whole)
        warnings = traffic_warnings(whole)
    warn(warnings)
    return game
