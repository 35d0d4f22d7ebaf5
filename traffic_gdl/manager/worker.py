"""Slow work that the manager hands out, so that its loop goes on granting meanwhile."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from traffic_gdl.errors import InputError
from traffic_gdl.planning.single.planner import NoPlanError
from traffic_gdl.protocol.actor import Job

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Finished:
    """The message that a job comes back as."""

    worker: "Worker"
    conclude: Callable[[], None]


class Worker:
    """Has one job out at a time."""

    def __init__(self, send: Callable[[object], None]) -> None:
        self._send = send
        self.busy = False

    def start(
        self, work: Callable[[], _Result], done: Callable[[_Result], None], failed: Callable[[str], None]
    ) -> None:
        """`work` runs on another thread, so it reads only frozen values. `done` or `failed` then runs in the loop."""

        def run() -> Finished:
            try:
                return Finished(self, partial(done, work()))
            except (InputError, NoPlanError) as error:
                return Finished(self, partial(failed, str(error)))

        self.busy = True
        self._send(Job(run))

    def finish(self, finished: Finished) -> None:
        """A job that another worker started is ignored, since its books have been dropped."""
        if finished.worker is self:
            self.busy = False
            finished.conclude()
