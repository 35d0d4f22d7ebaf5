"""What the interlocking keeps about each vehicle, and what of that goes into the journal. All are frozen values."""

from collections.abc import Callable, Mapping
from enum import IntEnum, auto
from typing import Any, NamedTuple


class Hold(NamedTuple):
    """The cells of a path from `progress` to `granted`, both included. The vehicle may be at any of them."""

    path: Any
    """The interlocking only hands this on, to the vehicle and to the relation of conflict."""
    origin: int
    course: int
    progress: int
    granted: int
    sure: int = 0
    """If beyond `progress`, the vehicle gets this far however hard it brakes. The journal does not keep it."""


FirstConflict = Callable[[Hold, int, int, Hold], int | None]
"""Given a hold, a first and a last cell of its path, and another vehicle's hold: the first of those cells that
conflicts with a cell of that other hold, or None."""

FirstMeeting = Callable[[Hold, int, int, Hold], int | None]
"""As `FirstConflict`, for cells beyond the hold. But it leaves out each cell that conflicts only with cells before the
other's `sure`, if the other must have left those before the vehicle can arrive from any state that its hold allows."""


class Status(IntEnum):
    NEW = auto()
    """It has never had an authority, and may be booked."""
    HOLDING = auto()
    """It is within its hold, and obeys no earlier manager."""
    UNCONFIRMED = auto()
    """Its hold comes from the journal, and it has yet to answer the roll call."""
    ASTRAY = auto()
    """No hold is known to contain it. It is being recalled, and keeps any hold that it had."""
    STOPPED = auto()
    """It was astray, has given up its authority, and may be booked afresh."""


class Entry(NamedTuple):
    """One vehicle."""

    status: Status
    hold: Hold | None = None
    asked: int = 0
    """If it is being recalled, the serial from which every authority says so."""
    session: int = 0
    number: int = -1
    """With `session`, this names its newest report. It is negative until there is one."""
    has_path: bool = False
    """Whether that report showed the course of its hold."""


class Books(NamedTuple):
    """What a manager leaves to the next one."""

    serial: int
    """No authority that has been sent has a higher one."""
    path_serial: int
    """No course that has been sent has a higher one. It is less than `serial` if these were written in a roll call."""
    holds: Mapping[str, Hold]
    astray: frozenset[str]
    gone: Mapping[str, int]
    """The session in which each of the last vehicles left, so that its late reports do not bring it back."""


class Snapshot(NamedTuple):
    """The whole state of an interlocking, as a value that can be copied and compared."""

    first_serial: int
    serial: int
    books_serial: int
    path_serial: int
    has_begun: bool
    entries: tuple[tuple[str, Entry], ...]
    gone: tuple[tuple[str, int], ...]
    to_release: tuple[tuple[str, int], ...]
