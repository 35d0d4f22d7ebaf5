"""Random scenarios that mix every kind of fault. No holds or bodies may touch, and every vehicle has to arrive.

./run python test/campaign 1000               the small campaign, seeds 0 to 999
./run python test/campaign 1 --first 7        seed 7 again
./run python test/campaign 300 --v2v          with no roadside
./run python test/campaign 200 --busy         with ten more vehicles in each

./run python test/campaign 2000 --wide --results wide.jsonl    the wide campaign; run it again to carry on
./run python test/campaign 20 --wide --control v2v --no-humans --road roundabout block    the first 20 such seeds
./run python test/campaign 500 --wide --law   under random shipped rules; with --unenforced only the audit knows of them
./run python test/campaign 100 --wide --signals                on the roads that have traffic lights, with those on
./run python test/campaign 100 --wide --people   with law-abiding humans, signals and pedestrians; or some --reckless
./run python test/campaign --wide --shrink 7  reduces seed 7 to a small scenario that fails in the same way
./run python test/campaign --play FILE        judges a scenario, with the seed and mischief that its comment notes
./run python test/campaign --shrink FILE      reduces that

A seed that fails leaves its case.yaml and its run's files in a folder under --out.
"""

# ruff: noqa: E402

import argparse
import json
import os
import sys
import tempfile
from dataclasses import asdict, astuple, replace
from functools import partial
from itertools import count, islice
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path[0] = str(Path(__file__).resolve().parent.parent)

from highway import switch_off_enforcement

from campaign import lawful, people, places, small, wide
from campaign.case import Case
from campaign.playing import FAILURES
from campaign.results import MixedResultsError, Results, code_version, tables
from campaign.shrinking import is_alike, shrink
from campaign.workers import outcomes, outcomes_on_a_cluster
from traffic_gdl.errors import InputError


def parse():
    parser = argparse.ArgumentParser("campaign", description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    task = parser.add_mutually_exclusive_group(required=True)
    task.add_argument("count", type=int, nargs="?", help="how many seeds to play")
    task.add_argument("--shrink", metavar="SEED_OR_FILE")
    task.add_argument("--play", metavar="FILE", type=Path)
    parser.add_argument("--first", type=int, default=0, help="the seed to start from")
    parser.add_argument("--v2v", action="store_true")
    parser.add_argument("--busy", action="store_true")
    parser.add_argument("--wide", action="store_true")
    parser.add_argument("--law", action="store_true")
    parser.add_argument("--signals", action="store_true")
    parser.add_argument("--people", action="store_true")
    parser.add_argument("--reckless", action="store_true")
    parser.add_argument("--unenforced", action="store_true")
    parser.add_argument("--control", nargs="+", choices=wide.CONTROLS)
    parser.add_argument("--road", nargs="+", choices=places.NAMES, metavar="ROAD", help=" ".join(places.NAMES))
    parser.add_argument("--fleet", nargs="+", choices=wide.FLEETS)
    parser.add_argument("--humans", action=argparse.BooleanOptionalAction)
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="processes; one for each core by default")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster whose workers see this folder")
    parser.add_argument("--for-cluster", type=int, nargs="+", help=argparse.SUPPRESS)
    parser.add_argument("--cpu-limit", type=int, default=300, metavar="S", help="for one scenario; 300 by default")
    parser.add_argument("--results", type=Path, metavar="FILE", help="a line for each seed; none is played twice")
    parser.add_argument("--mix", action="store_true", help="carry on with results that other code gave")
    parser.add_argument("--out", type=Path, metavar="FOLDER", help="a temporary one by default")
    options = parser.parse_args()
    if options.wide and (options.v2v or options.busy):
        parser.error("--v2v and --busy are for the small campaign")
    if not options.wide and (options.control or options.road or options.fleet or options.humans is not None):
        parser.error("--control, --road, --fleet and --humans need --wide")
    has_duties = options.law or options.signals
    if has_duties and not (options.wide and set(options.control or ()) <= set(lawful.CONTROLS)):
        parser.error("--law and --signals need --wide, and a manager or v2v")
    if options.people and (has_duties or not options.wide or set(options.control or ()) - {"managed"}):
        parser.error("--people needs --wide and a manager, and does not go with --law or --signals")
    if options.reckless and not options.people:
        parser.error("--reckless needs --people")
    options.control = ["managed"] if options.people else options.control
    options.control = options.control or (lawful.CONTROLS if has_duties else None)
    options.road = options.road or (places.WITH_SIGNALS if options.signals else None)
    if options.jobs < 1:
        parser.error("--jobs is at least 1")
    if options.scheduler and not options.count:
        parser.error("--scheduler needs a number of seeds")
    options.out = (options.out or Path(tempfile.mkdtemp(prefix="campaign-"))).absolute()
    return options


def is_wanted(seed, options):
    found = wide.traits(seed)
    if options.humans is not None and found.humans != options.humans:
        return False
    choices = {found.control: options.control, found.road: options.road, found.fleet: options.fleet}
    return all(wanted is None or value in wanted for value, wanted in choices.items())


def play_seeds(invent, options):
    variants = (
        key for key in ("v2v", "busy", "law", "signals", "people", "reckless", "unenforced") if getattr(options, key)
    )
    name = " ".join(["wide" if options.wide else "small", *variants])
    results = Results(options.results or options.out / "results.jsonl", name, code_version(), options.mix)
    seeds = list(islice((seed for seed in count(options.first) if is_wanted(seed, options)), options.count))
    to_play = [seed for seed in seeds if seed not in results.by_seed]
    if options.wide:  # Like follows like, for warm caches, but only within each 500, which is then a fair sample.
        to_play.sort(key=lambda seed: (seed // 500, astuple(wide.traits(seed))))
    if options.scheduler:
        command = [str(Path(__file__).resolve().parent), *sys.argv[1:], f"--out={options.out}", "--for-cluster"]
        ending = outcomes_on_a_cluster(options.scheduler, command, to_play)
    else:
        ending = outcomes(invent, to_play, options.out, options.jobs, options.cpu_limit)
    try:
        for seed, outcome in ending:
            traits = asdict(wide.traits(seed)) if options.wide else {}
            results.add(seed, traits | asdict(outcome))
            if outcome.kind in FAILURES:
                about = ", ".join([*(f"{key} {value}" for key, value in traits.items()), str(options.out / str(seed))])
                print(f"seed {seed}: {outcome.kind}: {outcome.detail} ({about})", flush=True)
    except KeyboardInterrupt:
        print("interrupted")
    lines = [results.by_seed[seed] for seed in seeds if seed in results.by_seed]
    print(tables(lines))
    return len(lines) < len(seeds) or any(line["kind"] in FAILURES for line in lines)


def play_for_the_cluster(invent, options):
    played = outcomes(invent, options.for_cluster, options.out, 1, options.cpu_limit)
    print(json.dumps([code_version(), [(seed, asdict(outcome)) for seed, outcome in played]]))
    return False


def play_case(case, folder, options):
    ((_, outcome),) = outcomes(lambda _: case, [case.seed], folder, 1, options.cpu_limit)
    return outcome


def play_file(options):
    outcome = play_case(Case.read(options.play), options.out, options)
    print(f"{outcome.kind} after {outcome.sim_s:g} s, in {outcome.cpu_s:g} s of processor time: {outcome.detail}")
    return outcome.kind in FAILURES


def shrink_case(invent, options):
    case = invent(int(options.shrink)) if options.shrink.isdigit() else Case.read(Path(options.shrink))
    case, path = replace(case, luck=None), options.out / f"shrunk{case.seed}.yaml"
    with tempfile.TemporaryDirectory() as scratch:
        found = [play_case(case, Path(scratch), options)]
        if found[0].kind not in FAILURES:
            print(f"there is nothing to shrink: it {found[0].kind}")
            return True

        def fails(smaller):
            found.append(play_case(smaller, Path(scratch), options))
            return is_alike(found[-1], found[0])

        def save(smaller):
            command = f"test/campaign --play {path.name}"
            if not smaller.mischief:
                command = f"traffic-gdl run {path.name} --seed {case.seed}"
            smaller.save(path, f"{found[-1].kind}: {found[-1].detail}\n{command}")
            size = f"{len(smaller.keys['vehicles'])} vehicles, {len(smaller.keys.get('events', ()))} events"
            print(f"{path}: {found[-1].kind} with {size}, after {len(found)} runs", flush=True)

        save(case)
        for smaller in shrink(case, fails):
            save(smaller)
    return False


def with_signals(invent, seed):
    return people.law_abiding(invent(seed)).having(signals="fixed")


def main():
    options = parse()
    invent = wide.invent if options.wide else partial(small.invent, v2v=options.v2v, busy=options.busy)
    invent = lawful.invent if options.law else invent
    invent = partial(with_signals, invent) if options.signals else invent
    invent = partial(people.invent, reckless=options.reckless) if options.people else invent
    if options.unenforced:
        switch_off_enforcement(setattr)
    try:
        if options.for_cluster:
            return play_for_the_cluster(invent, options)
        if options.play:
            return play_file(options)
        return shrink_case(invent, options) if options.shrink else play_seeds(invent, options)
    except (MixedResultsError, places.AbsentError, InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())
