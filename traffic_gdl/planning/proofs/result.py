"""What is known about a property."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PlayedTick:
    tick: int
    at: dict[str, str]
    """The waypoint of each vehicle on the road."""
    does: dict[str, str]
    """Who does what. Those who stay, or do `noop`, are left out."""


@dataclass(frozen=True)
class Finding:
    holds: bool | None
    """Whether the property holds, or None if it is neither proven nor refuted."""
    reason: str
    trace: tuple[PlayedTick, ...] = ()
