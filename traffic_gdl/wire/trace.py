"""A decider that says what it has handled, and when.

A recorder hears messages in another order than the node does, at other times, and not always the same ones.
So the node itself has to tell, and the trace holds the very messages instead of pointing at them.
"""

import json
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass

from traffic_gdl.decision.decider import Decider, DecisionSettings
from traffic_gdl.decision.plans import Program
from traffic_gdl.perception.sensors import SensorSettings
from traffic_gdl.protocol.actor import deliver
from traffic_gdl.protocol.messages import Decision
from traffic_gdl.road.body import Body, Limits
from traffic_gdl.wire import plain, plan_file

VERSION = 1
_SETUP_EVERY = 20  # traces, for a recording that begins late
_MOST_STEPS = 100  # in one trace
_IDLE_AFTER = 1.0  # s without a message, from which a beat of the timer is told of only if it decides something


@dataclass(frozen=True)
class Handled:
    now: float
    kind: str = ""
    message: str = ""


@dataclass(frozen=True)
class DecisionTrace:
    vehicle: str
    stamp: float
    session: int
    serial: int
    setup: str
    steps: tuple[Handled, ...]
    decisions: tuple[Decision, ...]


class TracedDecider:
    inputs = Decider.inputs

    def __init__(
        self,
        vehicle: str,
        body: Body,
        limits: Limits,
        sensors: SensorSettings,
        settings: DecisionSettings,
        program: Program | None = None,
    ) -> None:
        self._vehicle = vehicle
        self._decider = Decider(vehicle, body, limits, sensors, settings, program)
        self._setup = _setup(body, limits, sensors, settings)
        self._session, self._serial = time.time_ns(), 0
        self._steps: list[Handled] = []
        self._heard_at = -math.inf

    def receive(self, message: object, now: float) -> list[object]:
        self._heard_at = now
        step = Handled(now, type(message).__name__, plain.dumps(message))
        return self._traced(step, deliver(self._decider, message, now))

    def update(self, now: float) -> list[object]:
        sent = self._decider.update(now)
        return self._traced(Handled(now), sent) if sent or now - self._heard_at < _IDLE_AFTER else []

    def _traced(self, step: Handled, sent: Sequence[object]) -> list[object]:
        self._steps.append(step)
        decisions = tuple(each for each in sent if isinstance(each, Decision))
        if not decisions and len(self._steps) < _MOST_STEPS:
            return list(sent)
        setup = "" if self._serial % _SETUP_EVERY else self._setup
        steps, self._steps, self._serial = tuple(self._steps), [], self._serial + 1
        # Last, so that the brakes do not wait while it is published.
        return [*sent, DecisionTrace(self._vehicle, step.now, self._session, self._serial, setup, steps, decisions)]


def _setup(body: Body, limits: Limits, sensors: SensorSettings, settings: DecisionSettings) -> str:
    """The decider's parameters and plans as JSON. Defaults are left out, so that a replay tests this release's."""
    parameters = {
        name: value
        for group in (body, limits, sensors, settings)
        for name, value in vars(group).items()
        if value != getattr(type(group)(), name) and name != "plans"
    }
    return json.dumps({"version": VERSION, "parameters": parameters, "plans": plan_file.carried(settings.plans)})
