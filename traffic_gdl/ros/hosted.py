"""The innermost wrapper around a node's actor, through which the shell reaches it whatever else is wrapped around."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from traffic_gdl.protocol.actor import Actor, Job


@dataclass(frozen=True)
class _Result:
    owner: "Hosted"
    value: object


class Hosted:
    """Marks the results of the actor's jobs as its own, and takes in no other.

    The shell cannot check that before it delivers a result, since a wrapper may replace the actor in that very call.
    """

    def __init__(self, actor: Actor, inputs: tuple[type, ...]) -> None:
        self.actor = actor
        self.inputs = inputs
        self._updated_at = -math.inf

    def receive(self, message: object, now: float) -> list[object]:
        if isinstance(message, _Result):
            if message.owner is not self:
                return []
            message = message.value
        return self._marked(self.actor.receive(message, now))

    def update(self, now: float) -> list[object]:
        self._updated_at = now
        return self._marked(self.actor.update(now))

    def was_updated_at(self, now: float) -> bool:
        return self._updated_at == now

    def troubles(self) -> list[str]:
        """What the actor's own method `troubles` says, if it has one."""
        return list(self.actor.troubles()) if hasattr(self.actor, "troubles") else []

    def _marked(self, messages: Sequence[object]) -> list[object]:
        return [self._own(message) if isinstance(message, Job) else message for message in messages]

    def _own(self, job: Job) -> Job:
        return Job(lambda: _Result(self, job.run()))
