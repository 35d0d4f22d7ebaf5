"""Takes deciders through the very steps that their traces tell of, and compares what they decide."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from traffic_gdl.bags.replay.comparison import Difference, how_they_differ
from traffic_gdl.decision.decider import Decider
from traffic_gdl.errors import InputError
from traffic_gdl.protocol.actor import deliver
from traffic_gdl.protocol.messages import Decision
from traffic_gdl.wire import plain
from traffic_gdl.wire.trace import DecisionTrace, Handled

_WINDOW = 10.0  # s by which a message may be recorded before or after the trace that holds its copy
_AGREEMENT = 2.0  # s for which the decisions have to agree after a gap, before they count again
_MOST_SETTLING = 15.0  # s after a gap from which they count in any case
_KINDS = {kind.__name__: kind for kind in Decider.inputs}

_Key = tuple[type, str, float, int]


@dataclass
class Tally:
    compared: int = 0
    differing: int = 0
    unchecked: int = 0
    """Decisions in the bag whose trace is missing, or that come just after a gap in it."""
    first: Difference | None = None


@dataclass
class _Session:
    decider: Decider
    serial: int = 0
    gap_at: float | None = None
    """What the decider knew before a gap is lost, so it needs time to come to the same state."""
    differed_at: float = -math.inf


@dataclass
class _Topics:
    """The recent messages on the bag's topics. They win over a trace's copies, so that an edit to the bag shows."""

    _messages: dict[_Key, list[Any]] = field(default_factory=dict)
    _order: deque[tuple[float, _Key]] = field(default_factory=deque)

    def add(self, message: object, time: float) -> None:
        if (key := _key(message)) not in self._messages:
            self._order.append((time, key))
        self._messages.setdefault(key, []).append(message)

    def forget(self, before: float) -> None:
        while self._order and self._order[0][0] < before:
            del self._messages[self._order.popleft()[1]]

    def original(self, copy: Any) -> Any:
        """The topic's message for a trace's copy, or the copy itself unless exactly one message has its stamp."""
        found = self._messages.get(_key(copy), ())
        return found[0] if len(found) == 1 else copy


class Retracing:
    def __init__(self, make: Callable[[str, str], Decider], tell: Callable[[object], None]) -> None:
        """`make` is given a vehicle and the setup in its trace, and `tell` all that a decider sends."""
        self._make = make
        self._tell = tell
        self._tally = Tally()
        self._topics = _Topics()
        self._waiting: deque[tuple[float, DecisionTrace]] = deque()
        self._sessions: dict[tuple[str, int], _Session] = {}
        self._recorded: set[_Key] = set()
        self._compared: set[_Key] = set()

    def receive(self, message: object, time: float) -> None:
        while self._waiting and self._waiting[0][0] < time - _WINDOW:
            self._play(self._waiting.popleft()[1])
        self._topics.forget(time - 2 * _WINDOW)
        if isinstance(message, DecisionTrace):
            self._waiting.append((time, message))
            self._recorded.update(map(_key, message.decisions))
        elif isinstance(message, (Decision, *Decider.inputs)) and _key(message)[2]:
            self._topics.add(message, time)
            self._recorded.update([_key(message)] if isinstance(message, Decision) else [])

    def finish(self) -> Tally:
        while self._waiting:
            self._play(self._waiting.popleft()[1])
        self._tally.unchecked = len(self._recorded - self._compared)
        return self._tally

    def _play(self, trace: DecisionTrace) -> None:
        session = self._sessions.get((trace.vehicle, trace.session))
        if session is None and trace.setup:
            session = self._sessions[trace.vehicle, trace.session] = _Session(self._make(trace.vehicle, trace.setup))
        if session is None or trace.serial <= session.serial:
            return
        try:
            messages = [plain.loads(_KINDS[step.kind], step.message) if step.kind else None for step in trace.steps]
        except KeyError as error:
            raise InputError(
                f"the trace of {trace.vehicle} holds a {error.args[0]}, which takes a later release"
            ) from None
        except ValueError:
            return  # It is damaged, and so leaves a gap.
        if trace.serial != session.serial + 1:
            session.gap_at = session.differed_at = trace.stamp
        session.serial = trace.serial
        for number, (step, message) in enumerate(zip(trace.steps, messages, strict=True), 1):
            recorded = trace.decisions[0] if trace.decisions and number == len(messages) else None
            replayed = self._step(session.decider, step, message)
            if recorded or replayed:
                self._compare(session, trace.vehicle, step.now, recorded and self._topics.original(recorded), replayed)

    def _step(self, decider: Decider, step: Handled, message: object) -> Decision | None:
        sent = deliver(decider, self._topics.original(message), step.now) if message else decider.update(step.now)
        for each in sent:
            self._tell(each)
        return next((each for each in sent if isinstance(each, Decision)), None)

    def _compare(
        self, session: _Session, vehicle: str, now: float, recorded: Decision | None, replayed: Decision | None
    ) -> None:
        how, tally = how_they_differ(recorded, replayed), self._tally
        if session.gap_at is not None:
            if now - session.differed_at < _AGREEMENT and now - session.gap_at < _MOST_SETTLING:
                session.differed_at = now if how else session.differed_at
                return
            session.gap_at = None
        tally.compared += 1
        self._compared.update([_key(recorded)] if recorded else [])
        if how:
            tally.differing += 1
            tally.first = min(filter(None, (tally.first, Difference(now, vehicle, how))))


def _key(message: Any) -> _Key:
    return type(message), message.vehicle, getattr(message, "stamp", 0.0), getattr(message, "serial", 0)
