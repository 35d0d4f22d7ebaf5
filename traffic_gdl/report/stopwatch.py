"""Times the negotiation, from outside the manager."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

from traffic_gdl.protocol.actor import Actor
from traffic_gdl.protocol.messages import Offer, Verdict

_MOST_OPEN = 1000  # offers


@dataclass(frozen=True)
class PlanTime:
    """Wall-clock seconds from the manager's taking up a request to its verdict."""

    seconds: float


class Stopwatch:
    def __init__(self, manager: Actor) -> None:
        self.inputs = manager.inputs
        self._manager = manager
        self._began: dict[int, float] = {}

    def receive(self, message: object, now: float) -> list[object]:
        return self._timed(time.perf_counter(), self._manager.receive(message, now))

    def update(self, now: float) -> list[object]:
        return self._timed(time.perf_counter(), self._manager.update(now))

    def _timed(self, began: float, answers: Sequence[object]) -> list[object]:
        """The answers to a call that `began` at that time, and a planning time for each verdict among them."""
        sent = list(answers)
        for message in answers:
            if isinstance(message, Verdict) and message.offer in self._began:
                began = time.perf_counter()  # An offer that follows a verdict was not waiting on it.
                sent.append(PlanTime(began - self._began.pop(message.offer)))
            elif isinstance(message, Offer):
                self._began[message.serial] = began
                if len(self._began) > _MOST_OPEN:
                    del self._began[next(iter(self._began))]
        return sent
