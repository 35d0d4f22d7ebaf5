"""Plays seeds side by side, in processes that are replaced often, since clingo never frees a symbol."""

import json
import math
import multiprocessing
import resource
import shutil
import signal
import time
from collections import deque
from multiprocessing.connection import wait

from campaign.places import AbsentError
from campaign.playing import COSTLY, CRASH, PASSED, SKIPPED, Outcome, judge
from campaign.results import code_version
from traffic_gdl import maps
from traffic_gdl.bench import cluster
from traffic_gdl.errors import InputError
from traffic_gdl.gc_tuning import collect_less

_BATCH = 8  # seeds that one process plays


def outcomes(invent, seeds, folder, jobs, cpu_limit):
    """Yields each seed with its outcome, as it ends. A seed that fails leaves its files in a folder of its own."""
    batches = deque(list(seeds[first : first + _BATCH]) for first in range(0, len(seeds), _BATCH))
    context, running = multiprocessing.get_context("fork"), {}
    try:
        while batches or running:
            while batches and len(running) < jobs:
                ours, theirs = context.Pipe(duplex=False)
                batch = batches.popleft()
                process = context.Process(target=_work, args=(invent, batch, folder, cpu_limit, theirs))
                process.start()
                theirs.close()
                running[ours] = process, batch
            for pipe in wait(running):
                process, batch = running[pipe]
                try:
                    outcome = pipe.recv()
                except EOFError:
                    del running[pipe]
                    process.join()
                    if not batch:
                        continue
                    outcome = _death(process.exitcode, cpu_limit)
                    if batch[1:]:
                        batches.appendleft(batch[1:])
                yield batch.pop(0), outcome
    finally:
        for process, _ in running.values():
            process.kill()
            process.join()


def outcomes_on_a_cluster(address, command, seeds):
    """The same, where each worker's Python runs that command with some of the seeds."""
    batches = [[*command, *map(str, seeds[first : first + _BATCH])] for first in range(0, len(seeds), _BATCH)]
    for _, printed in cluster.mapped(address, cluster.python_output, batches):
        if isinstance(printed, Exception):
            raise InputError(str(printed))
        code, played = json.loads(printed.splitlines()[-1])
        if code != code_version():
            raise InputError(f"a worker has the code {code}, and this is {code_version()}")
        yield from ((seed, Outcome(**outcome)) for seed, outcome in played)


def _death(code, cpu_limit):
    if code == -signal.SIGXCPU:
        return Outcome(COSTLY, f"it took more than {cpu_limit} s", cpu_s=cpu_limit)
    return Outcome(CRASH, f"its process ended with {code}")


def _work(invent, seeds, folder, cpu_limit, pipe):
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    collect_less()
    _keep_the_last_road()
    for seed in seeds:
        hard = resource.getrlimit(resource.RLIMIT_CPU)[1]
        resource.setrlimit(resource.RLIMIT_CPU, (math.ceil(time.process_time() + cpu_limit), hard))
        pipe.send(_play(invent, seed, folder / str(seed)))


def _keep_the_last_road():
    """What is worked out about a road is cached by its identity, so the next scenario on it gets the same object."""
    load, kept = maps.load, {}

    def cached(path, **options):
        if options:
            return load(path, **options)
        if (text := path.read_bytes()) not in kept:
            kept.clear()
            kept[text] = load(path)
        return kept[text]

    maps.load = cached


def _play(invent, seed, folder):
    try:
        case = invent(seed)
    except AbsentError as error:
        return Outcome(SKIPPED, str(error))
    shutil.rmtree(folder, ignore_errors=True)
    case.save(folder / "case.yaml")
    outcome = judge(case, folder)
    if outcome.kind == PASSED:
        shutil.rmtree(folder)
    return outcome
