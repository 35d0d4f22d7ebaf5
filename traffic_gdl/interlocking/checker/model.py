"""All that can happen next to some vehicles and their managers. Each step runs the interlocking's own code.

Nothing here keeps vehicles apart: the manager asks for any cell at any time, and a vehicle drives as far as it may.
Where they follow closely, one thing is taken from physics: nobody arrives at a place while another rolls out of it.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

from traffic_gdl.interlocking.checker.state import (
    BLOCK,
    NEWEST_REPORT,
    Delayed,
    Faults,
    Journal,
    Path,
    State,
    Vehicle,
    normalised,
)
from traffic_gdl.interlocking.client import AuthorityClient
from traffic_gdl.interlocking.interlocking import Interlocking, Outcome
from traffic_gdl.interlocking.messages import MovementAuthority, PositionReport
from traffic_gdl.interlocking.records import Books, Hold, Snapshot, Status

WHOLE, OLD, GONE = "whole", "old", "gone"
_INCARNATIONS_APART = 16 * BLOCK


@dataclass(frozen=True)
class Case:
    """A junction, with the faults to try on it."""

    name: str
    routes: Mapping[str, tuple[Path, ...]]
    """For each vehicle, the ways from where it starts to where it leaves."""
    faults: Faults = Faults()  # noqa: RUF009
    """Those of a vehicle befall the first."""
    journals: tuple[str, ...] = (WHOLE, GONE)
    """What a crash may leave of the journal."""
    recalled: Collection[str] = ()
    """The vehicles that the manager may recall at any time."""
    delayed: Collection[str] = ()
    """The vehicles whose messages may be held up, one at a time. Any vehicle's may always be lost."""
    latecomers: Collection[str] = ()
    """The vehicles that appear at any time, standing or rolling."""
    is_close: bool = False
    """Whether vehicles report how far they are sure to get, so that the space before that may be granted."""


class Move(NamedTuple):
    """One step of the world."""

    action: str
    vehicle: str
    state: State
    is_fault: bool = False
    """Whether it is something that stops happening, once all is well."""
    message: MovementAuthority | PositionReport | None = None
    drops_books: bool = False


def first_conflict(hold: Hold, first: int, last: int, other: Hold) -> int | None:
    taken = other.path[other.progress : other.granted + 1]
    return next((cell for cell in range(first, last + 1) if hold.path[cell] in taken), None)


def first_meeting(hold: Hold, first: int, last: int, other: Hold) -> int | None:
    return first_conflict(hold, first, last, other._replace(progress=other.sure))


class Model:
    def __init__(self, case: Case) -> None:
        self._case = case
        self.names = tuple(case.routes)
        self._destinations = {name: {route[-1] for route in routes} for name, routes in case.routes.items()}
        # The same step of the same manager comes up in many states.
        self._run = cache(self._run_once)

    def start(self) -> State:
        client, late = AuthorityClient(session=1), self._case.latecomers
        vehicles = tuple(
            Vehicle(client, "", is_latecomer=True) if name in late else Vehicle(client, routes[0][0])
            for name, routes in self._case.routes.items()
        )
        return State(vehicles, (Interlocking(first_conflict, _INCARNATIONS_APART).snapshot(),), self._case.faults)

    def moves(self, state: State) -> Iterator[Move]:
        for index, name in enumerate(self.names):
            yield from self._vehicle_moves(state, index, name)
        for manager in range(len(state.managers)):
            yield from self._manager_moves(state, manager)
        if state.delayed:
            yield from self._deliveries(state, state.delayed, is_late=True)
        yield from self._failovers(state)

    def canonical(self, state: State) -> State:
        """The one state that stands for all which have the same future."""
        if state.delayed and not self._can_matter(state, state.delayed):
            state = state._replace(delayed=None)
        return normalised(state, self.names)

    def _can_matter(self, state: State, delayed: Delayed) -> bool:
        """Whether the code would take a held-up message now, or might once a restart has made it forget."""
        name, message, faults = delayed.vehicle, delayed.message, state.faults
        if isinstance(message, MovementAuthority):
            client = state.vehicles[self.names.index(name)].client
            restarted = AuthorityClient(client.session + 1)
            return client.accepts(message) or (faults.restarts > 0 and restarted.accepts(message))
        manager, *others = state.managers
        may_forget = others or faults.crashes or faults.second_managers or manager.books_serial or not manager.has_begun
        return bool(may_forget) or self._run(manager, Interlocking.hear, (name, message))[1] is not Outcome.IGNORED

    def _vehicle_moves(self, state: State, index: int, name: str) -> Iterator[Move]:
        vehicle = state.vehicles[index]
        if vehicle.is_latecomer and not vehicle.place:
            first, second, *_ = self._case.routes[name][0]
            for appeared in (vehicle._replace(place=first), vehicle._replace(place=first, rolling_to=second)):
                yield Move("appears", name, _with_vehicle(state, index, appeared))
            return
        being_left = {each.place for each in state.vehicles if each.rolling_to and self._case.is_close}
        if (driven := _driven(vehicle, self._destinations[name], being_left)) is not None:
            yield Move("drives on", name, _with_vehicle(state, index, driven))
        if not vehicle.client.released:
            yield from self._transmissions(state, _report(name, vehicle, self._case.is_close))
        if state.faults.strays and vehicle.path and index == 0:
            sent = _report(name, vehicle, self._case.is_close)
            off_path = sent._replace(message=sent.message._replace(off_path=True))  # type: ignore[call-arg]
            for move in self._deliveries(_spent(state, "strays"), off_path, is_late=False):
                yield move._replace(action="is heard to be off its path", is_fault=True)
        if state.faults.restarts and vehicle.place and index == 0:
            restarted = Vehicle(AuthorityClient(vehicle.client.session + 1), vehicle.place, vehicle.rolling_to)
            yield Move("restarts", name, _spent(_with_vehicle(state, index, restarted), "restarts"), is_fault=True)

    def _manager_moves(self, state: State, manager: int) -> Iterator[Move]:
        spoken, authorities = self._apply(state, manager, _speak)
        if (
            spoken.journal is not state.journal
            or spoken.managers[manager].to_release != state.managers[manager].to_release
        ):
            yield Move("the manager speaks, and nobody hears it", "", spoken, is_fault=True)
        for name, authority in authorities:
            yield from self._transmissions(spoken, Delayed(name, authority))
        if state.faults.crashes:
            unwritten, authorities = self._apply(state, manager, _speak_with_a_full_disk)
            for name, authority in authorities if unwritten.managers[manager].has_begun else ():
                for move in self._transmissions(unwritten, Delayed(name, authority)):
                    yield move._replace(action=f"{move.action}, though the journal was not written", is_fault=True)
        for name, entry in state.managers[manager].entries:
            has_left = not state.vehicles[self.names.index(name)].place
            if (hold := entry.hold) is None:
                if has_left:
                    forgotten, _ = self._apply(state, manager, Interlocking.forget, name)
                    yield Move("has left, and is forgotten", name, forgotten)
                continue
            # A manager that never learnt that it left may keep a hold for it, which only an operator can free.
            if has_left and state.books_were_lost:
                released, _ = self._apply(state, manager, Interlocking.release, name)
                yield Move("has left, and is released by the operator", name, released)
            if hold.granted < len(hold.path) - 1:
                granted, _ = self._apply(state, manager, Interlocking.grant, name, hold.granted + 1, first_meeting)
                yield Move("is granted a cell, if the interlocking allows", name, granted)
            if name in self._case.recalled and not entry.asked and hold.granted > hold.progress:
                yield Move("is recalled", name, self._apply(state, manager, Interlocking.recall, name)[0], True)
            if name != self.names[0]:
                continue
            if state.faults.strays and entry.status is Status.HOLDING:
                astray, _ = self._apply(state, manager, Interlocking.set_astray, name)
                yield Move("is found astray", name, _spent(astray, "strays"), is_fault=True)
            for path in self._other_paths(name, hold) if state.faults.reroutes else ():
                rerouted, _ = self._apply(state, manager, _reroute, name, path)
                yield Move("is given another path", name, _spent(rerouted, "reroutes"), is_fault=True)
        if not state.managers[manager].has_begun:
            known = dict(state.managers[manager].entries).keys() | dict(state.managers[manager].gone)
            for name, vehicle in zip(self.names, state.vehicles, strict=True):
                if name not in known and not vehicle.place and not vehicle.is_latecomer:
                    released, _ = self._apply(state, manager, Interlocking.release, name)
                    yield Move("has left unheard, and is released by the operator", name, released, is_fault=True)
            present = tuple(name for name, vehicle in zip(self.names, state.vehicles, strict=True) if vehicle.place)
            yield Move("the manager begins, if it can", "", self._apply(state, manager, _begin, present, False)[0])
            # The one thing that is assumed about time: after an old journal, every vehicle answers the roll call.
            if not state.journal_is_old:
                overdue, _ = self._apply(state, manager, _begin, present, True)
                yield Move("the roll call is overdue, and the manager begins if it can", "", overdue, is_fault=True)

    def _transmissions(self, state: State, sent: Delayed) -> Iterator[Move]:
        """A message arrives at once, or is held up in the place of another. One that is lost changes nothing."""
        yield from self._deliveries(state, sent, is_late=False)
        if sent.vehicle in self._case.delayed:
            yield Move("has a message held up", sent.vehicle, state._replace(delayed=sent), True, sent.message)

    def _deliveries(self, state: State, sent: Delayed, *, is_late: bool) -> Iterator[Move]:
        name, message = sent.vehicle, sent.message
        if isinstance(message, MovementAuthority):
            index = self.names.index(name)
            if (vehicle := _hearing(state.vehicles[index], message)) is not None:
                action = "obeys the message that was held up" if is_late else "obeys"
                yield Move(action, name, _with_vehicle(state, index, vehicle), is_late, message)
            return
        action = "is heard, by the report that was held up" if is_late else "is heard"
        path = next((route[route.index(sent.way[0]) :] for route in self._routes_along(name, sent.way)), ())
        for manager in range(len(state.managers)):
            heard, outcome = self._apply(state, manager, _hear, name, message, path, len(sent.way) - 1)
            if outcome is Outcome.OUTDATED and len(state.managers) > 1:
                if not state.faults.takeovers:
                    continue  # It stands down, which is a move of its own.
                heard = _spent(heard, "takeovers")
            if outcome is Outcome.OUTDATED:
                heard = heard._replace(journal=None, journal_is_old=False)
            if outcome is not Outcome.IGNORED:
                by = f" by manager {manager + 1}" if len(state.managers) > 1 else ""
                yield Move(action + by, name, heard, is_late, message, drops_books=outcome is Outcome.OUTDATED)

    def _failovers(self, state: State) -> Iterator[Move]:
        faults, managers, journals = state.faults, state.managers, self._case.journals
        # Each new manager has one fault fewer left, and so a higher incarnation.
        incarnation = (9 - faults.crashes - faults.second_managers) * _INCARNATIONS_APART
        if OLD in journals and faults.crashes and state.journal and not state.journal_is_old:
            # Later serials go into the next block, so that renumbering keeps them above those in the copy.
            later = tuple(each._replace(serial=each.serial + BLOCK) for each in managers)
            copied = state._replace(managers=later, journal_is_old=True)
            yield Move("the journal is copied, to be put back after the crash", "", copied, is_fault=True)
        for fate in journals if faults.crashes else ():
            if state.journal_is_old == (fate == OLD):
                journal = None if fate == GONE else state.journal
                successor = Interlocking(first_conflict, incarnation, _books(journal) if journal else None)
                crashed = state._replace(
                    managers=(successor.snapshot(),),
                    journal=journal if faults.crashes > 1 else None,
                    books_were_lost=state.books_were_lost or fate != WHOLE,
                )
                yield Move(f"the manager crashes, and its journal is {fate}", "", _spent(crashed, "crashes"), True)
        if faults.second_managers:
            both = (*managers, Interlocking(first_conflict, incarnation).snapshot())
            joined = _spent(state._replace(managers=both, books_were_lost=True), "second_managers")
            yield Move("a second manager starts", "", joined, is_fault=True)
        for manager in range(len(managers)) if len(managers) > 1 else ():
            yield Move(f"manager {manager + 1} stands down", "", state._replace(managers=(managers[1 - manager],)))

    def _apply(self, state: State, manager: int, call: Callable[..., Any], *arguments: object) -> tuple[State, Any]:
        """The state once one manager's interlocking has been called, and what the call returned."""
        snapshot, result, written = self._run(state.managers[manager], call, arguments)
        # The journal is kept in the state only while a crash may still read it.
        is_written = written is not None and state.faults.crashes and not state.journal_is_old
        return State(
            state.vehicles,
            (*state.managers[:manager], snapshot, *state.managers[manager + 1 :]),
            state.faults,
            state.delayed,
            written if is_written else state.journal,
            state.journal_is_old,
            max(state.in_charge, snapshot.first_serial) if snapshot.has_begun else state.in_charge,
            state.books_were_lost,
        ), result

    def _run_once(
        self, snapshot: Snapshot, call: Callable[..., Any], arguments: tuple[object, ...]
    ) -> tuple[Snapshot, Any, Journal | None]:
        interlocking, written = Interlocking.from_snapshot(first_conflict, snapshot), list[Books]()
        result = call(interlocking, written.append) if call is _speak else call(interlocking, *arguments)
        return interlocking.snapshot(), result, _journal(written[-1]) if written else None

    def _routes_along(self, name: str, places: Path) -> Iterator[Path]:
        return (route for route in self._case.routes[name] if places and set(places) <= set(route))

    def _other_paths(self, name: str, hold: Hold) -> set[Path]:
        """The paths that are the same as the hold's as far as it has been granted."""
        routes = self._routes_along(name, hold.path[: hold.granted + 1])
        return {route[route.index(hold.path[0]) :] for route in routes} - {hold.path}


def _speak(interlocking: Interlocking, write: Callable[[Books], None]) -> tuple[tuple[str, MovementAuthority], ...]:
    return tuple(interlocking.authorities(write).items())


def _speak_with_a_full_disk(interlocking: Interlocking) -> tuple[tuple[str, MovementAuthority], ...]:
    def fail(_: Books) -> None:
        raise OSError

    try:
        return _speak(interlocking, fail)
    except OSError:
        return ()


def _reroute(interlocking: Interlocking, name: str, path: Path) -> None:
    interlocking.reroute({name: path})


def _begin(interlocking: Interlocking, present: tuple[str, ...], overdue: bool) -> None:
    interlocking.begin(present, overdue=overdue)


def _hear(interlocking: Interlocking, name: str, report: PositionReport, path: Path, room: int) -> Outcome:
    """The manager books a vehicle as soon as it may, from the place in its report."""
    outcome = interlocking.hear(name, report)
    if outcome is Outcome.NOTED:
        interlocking.book(name, path, room)
    return outcome


@cache
def _report(name: str, vehicle: Vehicle, is_close: bool) -> Delayed:
    client, way = vehicle.client, tuple(place for place in (vehicle.place, vehicle.rolling_to) if place)
    progress = _progress(vehicle)
    at_rest = not vehicle.rolling_to and client.limit <= progress
    report = PositionReport(
        client.session,
        NEWEST_REPORT,
        client.heard,
        client.course,
        client.origin,
        progress,
        int(client.limit),
        at_rest=at_rest,
        left=not vehicle.place,
        sure=progress + 1 if is_close and vehicle.rolling_to else 0,
    )
    return Delayed(name, report, way)


def _hearing(vehicle: Vehicle, authority: MovementAuthority) -> Vehicle | None:
    """The vehicle once it has obeyed the authority, or None if it does not accept it."""
    client = vehicle.client
    if not client.accepts(authority):
        return None
    if client.takes_path_of(authority):
        vehicle = vehicle._replace(path=authority.path, is_latecomer=False)
    earliest_stop = _progress(vehicle) + bool(vehicle.rolling_to)
    client = client.obeying(authority, earliest_stop, left=not vehicle.place)
    # Once it is off the road, only its session matters.
    return vehicle._replace(client=client) if vehicle.place else _gone(client)


def _driven(vehicle: Vehicle, destinations: set[str], being_left: set[str]) -> Vehicle | None:
    """The vehicle one cell on, or None if it stands. It keeps rolling if its authority goes further."""
    progress, limit, path = _progress(vehicle), vehicle.client.limit, vehicle.path
    place = vehicle.rolling_to or (path[progress + 1] if vehicle.place in path and progress < limit else "")
    if not place or place in being_left:
        return None
    if place in destinations:
        return _gone(vehicle.client)
    rolls_on = place in path and path.index(place) < limit
    return vehicle._replace(place=place, rolling_to=path[path.index(place) + 1] if rolls_on else "")


def _gone(client: AuthorityClient) -> Vehicle:
    return Vehicle(AuthorityClient(client.session, released=client.released), place="")


def _progress(vehicle: Vehicle) -> int:
    return vehicle.path.index(vehicle.place) if vehicle.place in vehicle.path else 0


def _with_vehicle(state: State, index: int, vehicle: Vehicle) -> State:
    return State((*state.vehicles[:index], vehicle, *state.vehicles[index + 1 :]), *state[1:])


def _spent(state: State, fault: str) -> State:
    return state._replace(faults=state.faults._replace(**{fault: getattr(state.faults, fault) - 1}))


def _journal(books: Books) -> Journal:
    # A journal does not hold the serial of a course, nor how far a vehicle is sure to get.
    holds = tuple(sorted((name, hold._replace(course=0, sure=0)) for name, hold in books.holds.items()))
    return Journal(books.serial, books.path_serial, holds, books.astray, tuple(sorted(books.gone.items())))


def _books(journal: Journal) -> Books:
    return Books(journal.last_serial, journal.path_serial, dict(journal.holds), journal.astray, dict(journal.gone))
