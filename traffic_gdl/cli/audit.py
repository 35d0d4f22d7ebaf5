"""traffic-gdl audit"""

import argparse
from dataclasses import asdict, replace
from pathlib import Path

from traffic_gdl import shipped
from traffic_gdl.audit import audit as auditing
from traffic_gdl.audit.record import Record, read_setting
from traffic_gdl.cli.common import BAD_RESULT, SUCCESS, Commands, add_command, add_json, print_json, say, warn
from traffic_gdl.errors import InputError
from traffic_gdl.extras import need
from traffic_gdl.gdl import syntax
from traffic_gdl.gdl.game import LEGAL, Game
from traffic_gdl.law.checks import traffic_rules
from traffic_gdl.planning.rules.vocabulary import traffic_warnings
from traffic_gdl.report.reading import read_events, read_tracks
from traffic_gdl.report.recorder import EVENTS, SETTING, TRACKS
from traffic_gdl.report.text import counted, violation_lines
from traffic_gdl.road.signals.programs import Signals
from traffic_gdl.road.signals.shown import AdaptiveSignals
from traffic_gdl.scenario.scenario import load_scenario
from traffic_gdl.simulation.recording import setting_of


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "audit", audit, "audit runs/crossing --rules all_way_stop")
    parser.add_argument("run", type=Path, metavar="RUN_OR_BAG", help="a run's folder, or a rosbag2")
    parser.add_argument("--rules", nargs="+", metavar="FILE", help="in place of the run's; files, or sets that ship")
    parser.add_argument("--scenario", metavar="FILE", help="for a run or a bag that does not say what it was")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="of that scenario's random traffic")
    add_json(parser)


def audit(options: argparse.Namespace) -> int:
    """Check what was driven against the run's rules, or against others."""
    record = _of_folder(options) if (options.run / TRACKS).is_file() else _of_bag(options)
    if options.rules:
        record = _under(options.rules, record)
    found = auditing.audit(record)
    if not found.vehicles:
        raise InputError(f"{options.run}: has no track of a connected vehicle of its scenario")
    for note in found.notes:
        say(f"note: {note}")
    if options.json:
        print_json(asdict(found))
    else:
        result = f"{counted(found.vehicles, 'vehicle')} audited, {counted(len(found.violations), 'violation')}"
        print(*violation_lines(found.violations, found.excused), result, sep="\n")
    return BAD_RESULT if found.violations else SUCCESS


def _lights_shown(stored: Path, record: Record) -> Signals:
    """What adaptive signals showed is known only from the run itself."""
    shown = read_setting(stored).setup.signals if stored.exists() else Signals()
    if shown.groups == record.setup.signals.groups:
        return shown
    say("note: the run does not say what these adaptive signals showed, so they are not checked")
    return Signals()


def _of_folder(options: argparse.Namespace) -> Record:
    folder, stored = options.run, options.run / SETTING
    if options.scenario:
        record = setting_of(load_scenario(options.scenario, options.seed)).record()
        if record.setup.schedule.has_actions:
            say("note: the scenario does not say when its signals really changed, so those are not checked")
        if isinstance(record.setup.signals, AdaptiveSignals):
            record = replace(record, setup=replace(record.setup, signals=_lights_shown(stored, record)))
    elif stored.exists():
        record = read_setting(stored)
    else:
        raise InputError(f"{folder}: has no {SETTING}, which tells of the road and the rules; give --scenario")
    return replace(record, tracks=read_tracks(folder / TRACKS), events=list(read_events(folder / EVENTS)))


def _of_bag(options: argparse.Namespace) -> Record:
    if not options.run.exists():
        raise InputError(f"there is no run or bag '{options.run}'")
    need("rosbags", "bags", "Auditing a bag")
    from traffic_gdl.bags.driving import record_of

    return record_of(options.run, options.scenario, lambda text: say(f"note: {text}"))


def _under(names: list[str], record: Record) -> Record:
    """Rules that say nothing of what is legal are joined to `standard`."""
    paths = [shipped.find("rules", name) for name in names]
    if LEGAL not in Game(syntax.read(*paths)).defined:
        paths.insert(0, shipped.ROOT / "config/rules/standard.kif")
    game = traffic_rules([(str(path), text) for path, text in syntax.gather(paths).items()], "--rules")
    warn(traffic_warnings(game, record.setup.road, record.vehicles, record.setup.periods))
    return replace(record, setup=replace(record.setup, game=game, whole_game=game))
