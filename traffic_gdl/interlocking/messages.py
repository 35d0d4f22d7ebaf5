"""What the two ends of the protocol say to each other: as much of msg/Authority and msg/Report as safety rests on.

Every message is complete, so any may be lost, repeated or late. Distances count along a path from its origin.
"""

from typing import Any, NamedTuple


class MovementAuthority(NamedTuple):
    """How far a vehicle may go. With no course it gives nothing, and only asks for an answer or recalls."""

    session: int
    """The start of the vehicle's driver that it is meant for."""
    serial: int
    course: int = 0
    """Names the path. It changes whenever the path does."""
    origin: int = 0
    """Names the path's first cell. It changes only when the vehicle is booked afresh."""
    path: Any = None
    """The path itself, unless the vehicle is known to have it."""
    progress: float = 0
    """Where the hold begins, which is where a restarted driver starts to look for its place."""
    limit: float = 0
    recall: bool = False
    """The vehicle is to stop as soon as it can, and to report that point as its limit."""
    released: bool = False
    """The manager has forgotten the vehicle."""


class PositionReport(NamedTuple):
    """Where a vehicle is, and what it still needs."""

    session: int
    number: int
    """Rises within a session."""
    heard: int
    """The serial of the newest authority that it obeys."""
    course: int
    origin: int
    progress: int
    """The last cell that it has reached."""
    limit: int
    """The cell by which it will have stopped."""
    at_rest: bool = False
    """It stands, and has no authority left to move off with."""
    off_path: bool = False
    """It is not where its progress says, or is beyond its hold."""
    left: bool = False
    """It has reached its destination, and is off the road."""
    sure: int = 0
    """The cell that it gets to however hard it brakes, if that is beyond its progress."""
