"""traffic-gdl compare"""

import argparse
import hashlib
import os
import signal
from dataclasses import asdict
from pathlib import Path

from traffic_gdl.bench import cluster
from traffic_gdl.bench.comparison import output
from traffic_gdl.bench.comparison.study import Study
from traffic_gdl.bench.machine import this_machine
from traffic_gdl.cli.common import (
    BAD_RESULT,
    SUCCESS,
    Commands,
    add_command,
    add_json,
    print_json,
    say,
    warn,
    whole_number,
)
from traffic_gdl.cli.progress import follow_trials
from traffic_gdl.errors import InputError, writing_to
from traffic_gdl.scenario.scenario import load_scenario
from traffic_gdl.scenario.simulators import STEPPED

_SEEDS = 10


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "compare", compare, "compare lights people --seeds 5")
    parser.add_argument("scenarios", nargs="+", metavar="SCENARIO", help="the others are set against the first")
    add_json(parser)
    parser.add_argument(
        "--seeds", type=whole_number(1, 10_000), default=_SEEDS, metavar="N", help=f"how many ({_SEEDS})"
    )
    parser.add_argument("--sim", choices=STEPPED, default=STEPPED[0], help="the simulator")
    parser.add_argument("--out", type=Path, metavar="DIR", help="by default a folder in runs/ for these scenarios")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=whole_number(1, 256), metavar="N", help="runs at once; by default one a core")
    where.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster, which then does the runs")


def compare(options: argparse.Namespace) -> int:
    """Run scenarios over the same seeds, and set them side by side."""
    names = options.scenarios
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f"{twice} is named twice")
    scenarios = {name: load_scenario(name, 0, options.sim) for name in names}
    warn(dict.fromkeys(warning for each in scenarios.values() for warning in each.warnings))
    paths = b"\0".join(os.fsencode(each.path.resolve()) for each in scenarios.values())
    out = options.out or Path("runs", f"compare-{hashlib.sha256(paths).hexdigest()[:8]}")
    study = Study(scenarios, options.seeds, out)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with writing_to(out):
        _measure(study, out, options)
        comparison = study.comparison()
        try:
            output.draw(comparison, out)
        except InputError as error:
            warn([str(error)])
    if options.json:
        print_json(asdict(comparison))
    else:
        print(*output.lines(comparison), sep="\n")
    say(f"The results are in {out}")
    return SUCCESS if comparison.is_good else BAD_RESULT


def _measure(study: Study, out: Path, options: argparse.Namespace) -> None:
    to_do, results = study.to_do(), study.results
    output.write(study.comparison(), out)
    say(f"Driving {len(to_do)} of {len(study.trials)} runs into {out}")
    if options.scheduler is not None and to_do:
        ending = cluster.measure(results, to_do, options.scheduler)
    else:
        ending = results.measure(to_do, options.jobs or this_machine().cores)
    try:
        follow_trials(ending, len(to_do), results.failures, save=lambda: None)
    except KeyboardInterrupt:
        say(f"What has been driven is in {out}. The same command carries on.")
        raise
    finally:
        output.write(study.comparison(), out)
