"""Times the literal encoding, which may take more time and memory than there is."""

import multiprocessing
import os
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection

from traffic_gdl.bench.literal import Cost

PATIENCE = 120.0  # s
_HORIZON = 60  # ticks, which is half as much again as the longest route on the usual arms


@dataclass(frozen=True)
class Reference:
    seconds: float | None
    """The time that it took, or None if it did not finish within `PATIENCE` and half of the machine's memory."""
    cost: Cost | None = None


def time_literal(solve: Callable[[int], Cost | None], needed: int, patience: float = PATIENCE) -> Reference:
    """Times `solve`, which takes the horizon that the literal encoding has to be given. That is at least `needed`."""
    # Clingo cannot be interrupted while it grounds, so it gets a process that can be killed.
    context = multiprocessing.get_context("fork")
    results, outlet = context.Pipe(duplex=False)
    process = context.Process(target=_solve, args=(solve, max(_HORIZON, needed), outlet))
    process.start()
    outlet.close()
    try:
        if not results.poll(patience):
            return Reference(None)
        found: Reference = results.recv()
        return found
    finally:
        process.kill()
        process.join()


def _solve(solve: Callable[[int], Cost | None], horizon: int, outlet: Connection) -> None:
    import resource  # Not on every platform, and only this benchmark needs it.

    most = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") // 2
    with suppress(ValueError):  # The user has set a lower limit.
        resource.setrlimit(resource.RLIMIT_AS, (most, most))
    began = time.perf_counter()
    try:
        cost = solve(horizon)
    except MemoryError:
        outlet.send(Reference(None))
    else:
        outlet.send(Reference(time.perf_counter() - began, cost))
