"""Sees to it that a vehicle which has left says so until it is released, even if its driver restarts meanwhile."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

from traffic_gdl.protocol.actor import Actor
from traffic_gdl.protocol.messages import Authority, Event, Report
from traffic_gdl.vehicle.client import REPORT_EVERY


class Keeper(Protocol):
    """Keeps one report across restarts."""

    def read(self) -> Report | None: ...

    def write(self, report: Report) -> None:
        """Raises OSError if it may not be kept."""

    def discard(self) -> None: ...


class Farewell:
    """Wraps a driver, and keeps its first report of having left from before that is sent until the release comes.

    A simulator may take the vehicle away on that report, and the next driver then has no pose to tell it anything.
    So the kept report is repeated as it was, in the session that made it, and the next driver's own reports wait.
    """

    def __init__(self, driver: Actor, keeper: Keeper) -> None:
        self.inputs = driver.inputs
        self._driver = driver
        self._keeper = keeper
        self._inherited = self._kept = keeper.read()
        self._has_left = False
        self._due = -math.inf

    def receive(self, message: object, now: float) -> Sequence[object]:
        kept = self._kept
        if kept and isinstance(message, Authority) and message.released and message.session == kept.session:
            self._keeper.discard()
            self._inherited = self._kept = None
        return self._passed_on(self._driver.receive(message, now), now)

    def update(self, now: float) -> Sequence[object]:
        sent = self._passed_on(self._driver.update(now), now)
        if self._inherited is None or now < self._due:
            return sent
        self._due = now + REPORT_EVERY - 1e-3
        return [*sent, replace(self._inherited, stamp=now)]

    def troubles(self) -> list[str]:
        return list(self._driver.troubles()) if hasattr(self._driver, "troubles") else []

    def _passed_on(self, messages: Sequence[object], now: float) -> Sequence[object]:
        if self._inherited:
            return [message for message in messages if not isinstance(message, Report)]
        for message in messages:
            if isinstance(message, Report) and message.left and not self._has_left:
                self._has_left, self._kept = True, message
                try:
                    self._keeper.write(message)
                except OSError as error:
                    reason = f"a restart would forget that it has left, since that cannot be written: {error.strerror}"
                    return [*messages, Event(now, message.vehicle, "journal", reason)]
        return messages
