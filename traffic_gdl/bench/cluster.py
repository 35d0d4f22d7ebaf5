"""Sends work to a Dask cluster. Each piece gets a process of its own there, as it does on this machine."""

import subprocess
import sys
from collections.abc import Callable, Generator, Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

from traffic_gdl.bench.trials import Trial, TrialResults, code_digest
from traffic_gdl.errors import InputError
from traffic_gdl.extras import need

T = TypeVar("T")
R = TypeVar("R")

_TIMEOUT = 10  # s for the scheduler to answer


def mapped(address: str, work: Callable[[T], R], items: Sequence[T]) -> Generator[tuple[T, R | Exception], None, None]:
    """Yields each item as it ends, with its result or its error. Closing the generator withdraws the rest."""
    distributed = need("distributed", "cluster", "--scheduler")
    try:
        distributed.comm.get_address_host_port(address)  # A client that fails on this takes long to end.
        client = distributed.Client(address, timeout=_TIMEOUT, set_as_default=False)
    except (OSError, ValueError, TypeError, OverflowError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        checked = partial(_with_the_same_code, code_digest(), work)
        futures = {client.submit(checked, item, pure=False): item for item in items}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                result = future.result()
            except (Exception, distributed.CancelledError) as error:
                result = RuntimeError(f"{type(error).__name__} on the cluster: {error}")
            yield futures[future], result


def measure(results: TrialResults, trials: Sequence[Trial[Any]], address: str) -> Generator[Trial[Any], None, None]:
    """As `TrialResults.measure`. Only the figures come back, and not a trial's other files."""
    for trial, outcome in mapped(address, _carry_out, trials):
        result, failure = (None, str(outcome)) if isinstance(outcome, Exception) else outcome
        results.keep(trial, result, failure)
        yield trial


def python_output(arguments: Sequence[str]) -> str:
    """For a worker: what its Python prints, given these arguments."""
    ended = subprocess.run([sys.executable, *arguments], capture_output=True, encoding="utf-8", check=False)
    if ended.returncode:
        raise InputError(ended.stderr.strip().rpartition("\n")[2] or f"it ended with status {ended.returncode}")
    return ended.stdout


def _with_the_same_code(digest: str, work: Callable[[T], R], item: T) -> R:
    if digest != code_digest():
        raise InputError("a worker has another version of traffic_gdl; install this one there, and restart it")
    return work(item)


def _carry_out(trial: Trial[T]) -> tuple[T | None, str]:
    with TemporaryDirectory(prefix="traffic_gdl-") as folder:
        results = TrialResults(Path(folder))
        list(results.measure([trial], jobs=1))
        # The log that the cause points to goes with the folder.
        return results.of(trial), results.failures.get(trial.name, "").rpartition("; see ")[0]
