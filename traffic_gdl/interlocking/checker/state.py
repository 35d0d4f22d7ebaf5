"""A state of the world that the checker explores, and how serials are renumbered so that there are finitely many."""

from functools import cache
from typing import Any, NamedTuple

from traffic_gdl.interlocking.client import AuthorityClient
from traffic_gdl.interlocking.messages import MovementAuthority, PositionReport
from traffic_gdl.interlocking.records import Hold, Snapshot

Path = tuple[str, ...]
"""The place that each cell is at. Two cells conflict if they are at the same place."""

BLOCK = 2**10
"""Serials are renumbered within blocks of this size. Each manager starts in a block of its own."""
NEWEST_REPORT = 2
"""The number of each report as it is sent. Earlier ones have been renumbered as 0 or 1."""
_TOP = BLOCK // 2  # where a manager's counter stands in its block, above every serial that it has given
_SERIAL_FIELDS = frozenset({"serial", "heard", "asked", "origin", "course"})


class Vehicle(NamedTuple):
    """A vehicle as it really is, with the driver that runs in it."""

    client: AuthorityClient
    place: str
    """It is empty once the vehicle has left."""
    rolling_to: str = ""
    """The place that it is too fast to stop short of, if it moves."""
    path: Path = ()
    """Its driver's course."""
    is_latecomer: bool = False
    """It is still to come, or has come and has no course yet. Nobody else's way leads to where it appears."""


class Delayed(NamedTuple):
    """A message that is held up in the radio. It may arrive at any time, any number of times, or never."""

    vehicle: str
    message: MovementAuthority | PositionReport
    way: Path = ()
    """For a report, where the vehicle was and what it was rolling to."""


class Journal(NamedTuple):
    """The books on disk."""

    last_serial: int
    path_serial: int
    holds: tuple[tuple[str, Hold], ...]
    astray: frozenset[str]
    gone: tuple[tuple[str, int], ...]


class Faults(NamedTuple):
    """How many of each may still happen."""

    restarts: int = 0
    """Of a vehicle's driver."""
    strays: int = 0
    """A vehicle is found astray, and has to be booked afresh."""
    reroutes: int = 0
    crashes: int = 0
    """Of the manager."""
    second_managers: int = 0
    takeovers: int = 0
    """A manager that has been overtaken by the other starts anew, instead of standing down."""


class State(NamedTuple):
    vehicles: tuple[Vehicle, ...]
    managers: tuple[Snapshot, ...]
    faults: Faults
    delayed: Delayed | None = None
    journal: Journal | None = None
    journal_is_old: bool = False
    in_charge: int = 0
    """The highest first serial of any manager that has begun."""
    books_were_lost: bool = False
    """Whether a manager has started with no journal or an old one."""


def normalised(state: State, names: tuple[str, ...]) -> State:
    """The same state with its serials renumbered from the start of their blocks, in the same order.

    The code only ever compares a serial with another of the same vehicle, or with a manager's first or newest one. So
    each vehicle's are renumbered apart, and states that differ only in how often things were said become one.
    """
    vehicles, managers, delayed, journal = state.vehicles, state.managers, state.delayed, state.journal
    used = _in_roadside(managers, delayed, journal).union(*map(_serials, names, vehicles))
    numbers = _new_numbers(used)
    return State(
        tuple([_renumbered(name, vehicle, numbers) for name, vehicle in zip(names, vehicles, strict=True)]),
        *_roadside(managers, state.faults, delayed, journal, numbers),
        state.journal_is_old,
        state.in_charge,
        state.books_were_lost,
    )


def forget_renumbering() -> None:
    """Frees the memory of one exploration."""
    for function in (_serials, _in_roadside, _new_numbers, _renumbered, _roadside):
        function.cache_clear()


class _Numbers(dict[tuple[str, int], int]):
    """The new number for each serial of each vehicle. There is one such object for each set of serials."""

    __hash__ = object.__hash__  # type: ignore[assignment]
    __eq__ = object.__eq__


@cache
def _new_numbers(used: frozenset[tuple[str, int]]) -> _Numbers:
    numbers, before = _Numbers(), ("", 0)
    for name, serial in sorted(used):
        is_in_same_block = (name, serial // BLOCK) == (before[0], before[1] // BLOCK)
        numbers[name, serial] = numbers[before] + 1 if is_in_same_block else serial // BLOCK * BLOCK + 1
        before = name, serial
    return numbers


@cache
def _in_roadside(
    managers: tuple[Snapshot, ...], delayed: Delayed | None, journal: Journal | None
) -> frozenset[tuple[str, int]]:
    records: list[tuple[str, Any]] = [(delayed.vehicle, delayed)] if delayed else []
    records += [pair for manager in managers for pair in manager.entries]
    records += journal.holds if journal else ()
    return frozenset[tuple[str, int]]().union(*[_serials(name, record) for name, record in records])


@cache
def _roadside(
    managers: tuple[Snapshot, ...],
    faults: Faults,
    delayed: Delayed | None,
    journal: Journal | None,
    numbers: _Numbers,
) -> tuple[tuple[Snapshot, ...], Faults, Delayed | None, Journal | None]:
    def record(name: str, value: Any) -> Any:
        value = _renumbered(name, value, numbers)
        if getattr(value, "number", -1) < 0:
            return value
        # A report's number is only ever compared with that of the report that is held up, or with the newest.
        late = delayed.message if delayed and delayed.vehicle == name else None
        number = int(isinstance(late, PositionReport) and late.number <= value.number)
        return value if number == value.number else value._replace(number=number)

    managers = tuple(
        each._replace(
            serial=_top(each.serial),
            books_serial=_top(each.books_serial),
            path_serial=_top(each.path_serial),
            entries=tuple((name, record(name, e)) for name, e in each.entries),
        )
        for each in managers
    )
    if delayed:
        delayed = delayed._replace(message=record(delayed.vehicle, delayed.message))
    if journal:
        holds = tuple((name, record(name, hold)) for name, hold in journal.holds)
        journal = journal._replace(
            last_serial=_top(journal.last_serial), path_serial=_top(journal.path_serial), holds=holds
        )
    return managers, faults, delayed, journal


def _top(serial: int) -> int:
    return serial // BLOCK * BLOCK + _TOP if serial else 0


@cache
def _serials(name: str, record: Any) -> frozenset[tuple[str, int]]:
    """The serials in a record of that vehicle's, and in the records within it."""
    found: set[tuple[str, int]] = set()
    for field, value in zip(record._fields, record, strict=True):
        if field in _SERIAL_FIELDS and value:
            found.add((name, value))
        elif hasattr(value, "_fields"):
            found |= _serials(name, value)
    return frozenset(found)


@cache
def _renumbered(name: str, record: Any, numbers: _Numbers) -> Any:
    values = []
    for field, value in zip(record._fields, record, strict=True):
        if field in _SERIAL_FIELDS and value:
            values.append(numbers[name, value])
        else:
            values.append(_renumbered(name, value, numbers) if hasattr(value, "_fields") else value)
    return record._make(values)
