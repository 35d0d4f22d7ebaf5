"""traffic-gdl bench"""

import argparse
import signal
from dataclasses import asdict
from pathlib import Path

from traffic_gdl.bench import crossing, plots, tables
from traffic_gdl.bench.parts import delay
from traffic_gdl.bench.suite import ON_REQUEST, PARTS, BenchReport, Selection, Suite
from traffic_gdl.bench.trials import write_json
from traffic_gdl.cli.common import (
    BAD_RESULT,
    SUCCESS,
    Commands,
    add_command,
    add_json,
    print_json,
    say,
    seconds,
    whole_number,
)
from traffic_gdl.cli.progress import follow_trials
from traffic_gdl.errors import InputError, suggestion
from traffic_gdl.report.recorder import new_folder

_JSON, _TABLES = "bench.json", "bench.md"


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "bench", bench, "bench delay --rates 200 400 --seeds 1 --jobs 2")
    parser.add_argument(
        "parts",
        nargs="*",
        metavar="PART",
        help=f"any of {', '.join(PARTS)}; by default all. Or {', '.join(ON_REQUEST)}",
    )
    add_json(parser)
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="by default a new folder in runs/; name one again to carry on there"
    )
    parser.add_argument(
        "--map", type=Path, nargs=2, metavar=("NETWORK", "DEMAND"), help="SUMO files on which to measure delay too"
    )
    parser.add_argument(
        "--rates",
        type=whole_number(1, 3600),
        nargs="+",
        default=(),
        metavar="N",
        help=f"for delay, vehicles an hour on each arm ({delay.RATES[0]} to {delay.RATES[-1]}); also for humans",
    )
    parser.add_argument(
        "--seeds", type=whole_number(1, 100), default=delay.SEEDS, metavar="N", help=f"how many ({delay.SEEDS})"
    )
    parser.add_argument(
        "--duration", type=seconds, metavar="SECONDS", help=f"of demand ({crossing.DURATION:g}, and all of a map's)"
    )
    parser.add_argument(
        "--jobs", type=whole_number(1, 256), default=1, metavar="N", help="runs for delay at once; timed ones run alone"
    )


def bench(options: argparse.Namespace) -> int:
    """Measure delay, planning time and cost, each beside its baseline."""
    choice, out = _choice(options), options.out or new_folder(Path("bench"))
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        suite = Suite(choice, out)
        _save(suite, out)
        for warning in suite.warnings:
            say(f"warning: {warning}")
        try:
            _measure(suite, out, options.jobs)
        except KeyboardInterrupt:
            say(f"What has been measured is in {out / _TABLES}. The same command with --out {out} carries on.")
            raise
        report = _save(suite, out)
        try:
            plots.draw(report, out)
        except InputError as error:
            say(f"warning: {error}")
    except OSError as error:
        raise InputError(f"{out}: cannot be written to: {error.strerror}") from None
    if options.json:
        print_json(asdict(report))
    else:
        print(*tables.lines(report), sep="\n")
    say(f"The results are in {out}")
    return SUCCESS if report.is_good else BAD_RESULT


def _choice(options: argparse.Namespace) -> Selection:
    for part in options.parts:
        if part not in (known := (*PARTS, *ON_REQUEST)):
            hint = suggestion(part, known) or f"; the parts are {', '.join(known)}"
            raise InputError(f"'{part}' is no part of the benchmark{hint}")
    if "map" in options.parts and not options.map:
        raise InputError("the part 'map' needs its files: --map NETWORK DEMAND")
    files = (options.map[0], options.map[1]) if options.map else None
    return Selection(options.parts or PARTS, options.rates, options.seeds, options.duration, files)


def _measure(suite: Suite, out: Path, jobs: int) -> None:
    to_do, total = suite.to_do(), len(suite.trials)
    say(f"Measuring {len(to_do)} of {total} trials into {out}")
    follow_trials(suite.results.measure(to_do, jobs), len(to_do), suite.results.failures, lambda: _save(suite, out))


def _save(suite: Suite, out: Path) -> BenchReport:
    report = suite.report()
    out.mkdir(parents=True, exist_ok=True)
    write_json(out / _JSON, asdict(report))
    (out / _TABLES).write_text("".join(f"{line}\n" for line in tables.lines(report)), encoding="utf-8")
    return report
