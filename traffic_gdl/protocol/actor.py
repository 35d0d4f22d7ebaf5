"""The shape that every part of the system has."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from traffic_gdl.protocol.messages import Event


class Actor(Protocol):
    """A part of the system: time and messages in, messages out. It knows nothing of ROS, threads or clocks."""

    inputs: tuple[type, ...]

    def receive(self, message: object, now: float) -> Sequence[object]: ...

    def update(self, now: float) -> Sequence[object]: ...


class RefusedError(Exception):
    """Raised by an actor for a message that it cannot use. It carries on as if that had never come."""


@dataclass(frozen=True)
class Job:
    """Slow work that an actor hands out. It receives the result as a message, and is not blocked meanwhile.

    Jobs that are out at the same time may finish in any order.
    """

    run: Callable[[], object]


def deliver(actor: Actor, message: object, now: float) -> Sequence[object]:
    """What the actor sends in answer. A message that it refuses is answered by an event that says why."""
    try:
        return actor.receive(message, now)
    except RefusedError as error:
        return [Event(now, str(getattr(message, "vehicle", ""))[:100], "refused", str(error))]
