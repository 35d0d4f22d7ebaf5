"""The manager's end of the protocol. The manager asks it for space, and it may refuse.

It keeps these true, whatever is lost, late or restarted:

- No cell is granted that conflicts with a cell that another vehicle holds, unless that one must have left it in time.
- A hold shrinks only by what its vehicle reports, or by an operator's word. No timer frees anything.
- Nothing is granted until every vehicle is accounted for.
- What is granted is in the journal before it is sent.
"""

from collections.abc import Callable, Iterable, Mapping
from enum import Enum, auto
from types import MappingProxyType
from typing import Any

from traffic_gdl.interlocking.messages import MovementAuthority, PositionReport
from traffic_gdl.interlocking.records import Books, Entry, FirstConflict, FirstMeeting, Hold, Snapshot, Status

_REMEMBERED = 500  # vehicles that have left
_SERIALS_APART = 2**32  # more than another manager uses before it hears of this one


class Outcome(Enum):
    """What came of a report."""

    IGNORED = auto()
    """It is no newer than one that came before."""
    NOTED = auto()
    CONFIRMED = auto()
    """It confirms a recall, and the hold has shrunk to what the vehicle still needs."""
    LEFT = auto()
    """The vehicle has left or been released, and holds nothing."""
    OUTDATED = auto()
    """It shows that another manager has granted what these books lack. They have been dropped, and are rebuilt."""


class Interlocking:
    def __init__(self, first_conflict: FirstConflict, incarnation: int, books: Books | None = None) -> None:
        """Serials count up from `incarnation`, and no two managers may use the same. The time in nanoseconds will do.

        With `books` from a journal it begins with a roll call, and without it rebuilds.
        """
        self._first_conflict = first_conflict
        self._first_serial = self._serial = incarnation
        self._books_serial = self._path_serial = 0
        """Those of the books that it has restored, if it has."""
        self._has_begun = False
        self._entries: dict[str, Entry] = {}
        self._gone: dict[str, int] = {}
        self._to_release: dict[str, int] = {}
        if books:
            self._restore(books)

    # What it knows

    @property
    def entries(self) -> Mapping[str, Entry]:
        return MappingProxyType(self._entries)

    @property
    def gone(self) -> Mapping[str, int]:
        return MappingProxyType(self._gone)

    @property
    def has_begun(self) -> bool:
        """Whether it has accounted for every vehicle that was there when it started."""
        return self._has_begun

    @property
    def may_grant(self) -> bool:
        return self._has_begun and not any(map(_is_unaccounted_for, self._entries.values()))

    def hold_of(self, vehicle: str) -> Hold:
        hold = self._entries[vehicle].hold
        if hold is None:
            raise KeyError(f"{vehicle} is not booked")
        return hold

    def has_sent(self, serial: int) -> bool:
        """Whether the serial is one of its own."""
        return self._first_serial < serial <= self._serial

    def next_serial(self) -> int:
        self._serial += 1
        return self._serial

    # What the manager asks for

    def may_book(self, vehicle: str) -> bool:
        return vehicle in self._entries and self._entries[vehicle].status in (Status.NEW, Status.STOPPED)

    def book(self, vehicle: str, path: Any, room: int = 0) -> bool:
        """Gives a vehicle with no authority a hold on a path that begins where it is, in place of any that it had.

        One that rolls needs `room` cells more in order to stop, and is refused if any of them is held. One that stands
        is never refused, since it is there already. If another's hold conflicts with that cell, the other is recalled.
        """
        if not self.may_book(vehicle):
            return False
        serial = self.next_serial()
        hold = Hold(path, origin=serial, course=serial, progress=0, granted=room)
        touched = self._touched_by(vehicle, hold)
        if touched and room:
            return False
        self._entries[vehicle] = self._entries[vehicle]._replace(
            status=Status.HOLDING, hold=hold, asked=0, has_path=False
        )
        for other in touched:
            self.recall(other)
        return True

    def reroute(self, paths: Mapping[str, Any]) -> bool:
        """Gives vehicles other paths, each of which has to be the same as the old one as far as it has been granted.

        It refuses them all if a hold would then conflict with one that it does not conflict with already.
        """
        before = self._entries
        touched = {vehicle: self._touched_by(vehicle, self.hold_of(vehicle)) for vehicle in paths}
        self._entries = dict(before)
        for vehicle, path in paths.items():
            hold = self.hold_of(vehicle)._replace(path=path, course=self.next_serial())
            self._entries[vehicle] = before[vehicle]._replace(hold=hold, has_path=False)
        if all(self._touched_by(vehicle, self.hold_of(vehicle)) <= touched[vehicle] for vehicle in paths):
            return True
        self._entries = before
        return False

    def grant(self, vehicle: str, wanted: int, first_meeting: FirstMeeting | None = None) -> str:
        """Extends the hold towards the cell `wanted`. Returns the vehicle whose hold it stops short of, if any.

        With `first_meeting`, it may take in cells that another vehicle is sure to leave in time.
        """
        entry, hold = self._entries[vehicle], self.hold_of(vehicle)
        if wanted <= hold.granted or entry.status is not Status.HOLDING or entry.asked or not self._has_begun:
            return ""
        in_the_way = ""
        for other, theirs in self._entries.items():
            if theirs.hold is None:
                if _is_unaccounted_for(theirs):
                    return other
            elif other != vehicle:
                cell = self._first_conflict(hold, hold.granted + 1, wanted, theirs.hold)
                if cell is not None and first_meeting and _is_leaving(theirs):
                    cell = first_meeting(hold, cell, wanted, theirs.hold)
                if cell is not None:
                    wanted, in_the_way = cell - 1, other
        self._entries[vehicle] = entry._replace(hold=hold._replace(granted=wanted))
        return in_the_way

    def recall(self, vehicle: str) -> None:
        """Asks the vehicle to give back what it does not need in order to stop. Until it confirms, its hold stands."""
        entry = self._entries[vehicle]
        if not entry.asked:
            self._entries[vehicle] = entry._replace(asked=self.next_serial())

    def set_astray(self, vehicle: str) -> None:
        """Has the vehicle stop and give up all its authority, so that it can be booked afresh."""
        entry = self._entries[vehicle]
        if entry.status not in (Status.ASTRAY, Status.STOPPED):
            # A recall under way does not count, since its authorities still carry a course and a limit.
            self._entries[vehicle] = entry._replace(status=Status.ASTRAY, asked=self.next_serial())

    def release(self, vehicle: str) -> None:
        """Frees all that the vehicle holds, on an operator's word that it is off the road.

        It need not have reported. It then counts as accounted for, and any later report of it is a newcomer's.
        """
        entry = self._entries.get(vehicle)
        self._remove(vehicle, entry.session if entry else self._gone.get(vehicle, 0))

    def forget(self, vehicle: str) -> None:
        """Drops a vehicle that holds nothing. One that holds something stays."""
        if not self._entries[vehicle].hold:
            del self._entries[vehicle]

    def begin(self, present: Iterable[str], *, overdue: bool) -> None:
        """Ends the roll call or the rebuild, if all vehicles are accounted for. Sensors show those `present`.

        Once the roll call is `overdue`, the journal is believed about those that have not answered.
        """
        for vehicle in {*present, *self._entries}:
            entry = self._entries.get(vehicle)
            if entry is None:
                is_accounted_for = vehicle in self._gone
            else:
                is_accounted_for = entry.status is Status.HOLDING or (overdue and entry.hold is not None)
            if not is_accounted_for:
                return
        self._has_begun = True

    # The radio

    def hear(self, vehicle: str, report: PositionReport) -> Outcome:
        """Takes in a vehicle's report."""
        entry = self._entries.get(vehicle)
        if entry and (report.session, report.number) <= (entry.session, entry.number):
            return Outcome.IGNORED
        if report.session <= self._gone.get(vehicle, -1):
            if entry:  # It has come back since, in a later session.
                return Outcome.IGNORED
            self._to_release[vehicle] = report.session
            return Outcome.LEFT
        if report.left:
            self._remove(vehicle, report.session)
            self._to_release[vehicle] = report.session
            return Outcome.LEFT
        if self._has_begun and report.heard > self._serial and not (entry and entry.hold):
            # It comes from elsewhere, which says nothing about the vehicles here. It has to be outbid to be recalled.
            self._serial = self._well_above(report.heard)
        if self._is_outdated_by(entry, report):
            self._rebuild(above=max(report.heard, report.course, self._serial))
            return Outcome.OUTDATED
        status, hold, asked = (entry.status, entry.hold, entry.asked) if entry else (Status.NEW, None, 0)
        has_path = hold is not None and report.course == hold.course
        self._entries[vehicle] = Entry(status, hold, asked, report.session, report.number, has_path)
        return self._follow(vehicle, report)

    def authorities(self, write_journal: Callable[[Books], None]) -> dict[str, MovementAuthority]:
        """What to send to each vehicle now. If `write_journal` raises an error, there is nothing to send."""
        found = {name: self._authority(entry) for name, entry in self._entries.items() if _is_spoken_to(entry)}
        if not self._has_begun and not self._books_serial:
            # While it rebuilds these grant nothing. Its books are incomplete, and must not pass for a journal.
            return found
        for vehicle, session in self._to_release.items():
            found.setdefault(vehicle, MovementAuthority(session, self.next_serial(), released=True))
        write_journal(self._books())
        self._to_release = {}
        return found

    # For the checker

    def snapshot(self) -> Snapshot:
        entries, gone, to_release = self._entries.items(), self._gone.items(), self._to_release.items()
        return Snapshot(
            self._first_serial,
            self._serial,
            self._books_serial,
            self._path_serial,
            self._has_begun,
            tuple(sorted(entries)),
            tuple(sorted(gone)),
            tuple(sorted(to_release)),
        )

    @classmethod
    def from_snapshot(cls, first_conflict: FirstConflict, snapshot: Snapshot) -> "Interlocking":
        copy = cls(first_conflict, snapshot.first_serial)
        copy._serial, copy._books_serial, copy._has_begun = snapshot.serial, snapshot.books_serial, snapshot.has_begun
        copy._entries, copy._gone = dict(snapshot.entries), dict(snapshot.gone)
        copy._to_release, copy._path_serial = dict(snapshot.to_release), snapshot.path_serial
        return copy

    def _follow(self, vehicle: str, report: PositionReport) -> Outcome:
        """Brings a vehicle's status and hold up to date with its newest report."""
        entry = self._entries[vehicle]
        hold = entry.hold
        has_heard_recall = 0 < entry.asked <= report.heard
        if entry.status is Status.NEW:
            # While it rebuilds, even a vehicle with no course may yet get one from an earlier manager.
            if report.origin or not self._has_begun:
                self.set_astray(vehicle)
        elif hold is None or entry.status in (Status.ASTRAY, Status.STOPPED):
            # One with no course brakes by itself. Unless it had a hold here, it can be booked with room for that.
            may_roll = not report.origin and hold is None
            has_given_up = has_heard_recall and (report.at_rest or may_roll)
            self._entries[vehicle] = entry._replace(status=Status.STOPPED if has_given_up else Status.ASTRAY)
        elif report.origin != hold.origin:
            # It has yet to get its course, or has restarted. So it cannot bear out what the journal says of it.
            if entry.status is Status.UNCONFIRMED:
                self.set_astray(vehicle)
        elif report.off_path:
            self.set_astray(vehicle)
        else:
            answers_roll_call = entry.status is Status.UNCONFIRMED and self.has_sent(report.heard)
            progress, granted = min(max(report.progress, hold.progress), hold.granted), hold.granted
            if has_heard_recall or answers_roll_call:
                granted = min(max(report.limit, progress), granted)
            sure = min(report.sure, granted)
            self._entries[vehicle] = Entry(
                Status.HOLDING if answers_roll_call else entry.status,
                Hold(hold.path, hold.origin, hold.course, progress, granted, sure if sure > progress else 0),
                0 if has_heard_recall else entry.asked,
                entry.session,
                entry.number,
                entry.has_path,
            )
            if has_heard_recall:
                return Outcome.CONFIRMED
        return Outcome.NOTED

    def _is_outdated_by(self, entry: Entry | None, report: PositionReport) -> bool:
        """Whether the vehicle has had word from a manager that these books know nothing of."""
        has_heard_a_later_manager = report.heard > self._serial
        if not self._books_serial:
            return has_heard_a_later_manager
        has_heard_more_than_the_journal = (
            self._books_serial < report.heard <= self._first_serial
            or self._path_serial < report.course <= self._first_serial
        )
        hold = entry.hold if entry and entry.status is Status.UNCONFIRMED else None
        # A late authority may have reached it just before this manager's first word did.
        has_more_than_the_journal = (
            hold is not None
            and self.has_sent(report.heard)
            and report.origin == hold.origin
            and report.limit > hold.granted
        )
        return has_heard_a_later_manager or has_heard_more_than_the_journal or has_more_than_the_journal

    def _authority(self, entry: Entry) -> MovementAuthority:
        hold, recall = entry.hold, bool(entry.asked)
        if hold is None or entry.status is not Status.HOLDING or not self._has_begun:
            return MovementAuthority(entry.session, self.next_serial(), recall=recall)
        path = None if entry.has_path else hold.path
        return MovementAuthority(
            entry.session, self.next_serial(), hold.course, hold.origin, path, hold.progress, hold.granted, recall
        )

    def _books(self) -> Books:
        holds = {name: entry.hold for name, entry in self._entries.items() if entry.hold}
        astray = frozenset(name for name in holds if self._entries[name].status in (Status.ASTRAY, Status.STOPPED))
        return Books(self._serial, self._serial if self._has_begun else self._path_serial, holds, astray, self.gone)

    def _restore(self, books: Books) -> None:
        if books.serial > self._serial:  # The clock has gone back.
            self._first_serial = self._serial = self._well_above(books.serial)
        self._books_serial, self._path_serial, self._gone = books.serial, books.path_serial, dict(books.gone)
        for vehicle, hold in books.holds.items():
            # The journal does not say which course the vehicle has, so it is sent its path again.
            self._entries[vehicle] = Entry(Status.UNCONFIRMED, hold._replace(course=self.next_serial(), sure=0))
            if vehicle in books.astray:
                self.set_astray(vehicle)

    def _rebuild(self, above: int) -> None:
        """Drops every hold. Nothing is granted until each vehicle has stopped and been booked afresh."""
        self._first_serial = self._serial = self._well_above(above)
        # One that has come back since it left has to be accounted for like any other.
        self._gone = {vehicle: session for vehicle, session in self._gone.items() if vehicle not in self._entries}
        self._books_serial, self._path_serial, self._has_begun, self._entries = 0, 0, False, {}

    def _well_above(self, serial: int) -> int:
        """Where to count on from. Two managers that both outbid one serial still differ by their incarnations."""
        return (serial // _SERIALS_APART + 2) * _SERIALS_APART + self._first_serial % _SERIALS_APART

    def _remove(self, vehicle: str, session: int) -> None:
        self._entries.pop(vehicle, None)
        self._gone.pop(vehicle, None)
        self._gone[vehicle] = session
        if len(self._gone) > _REMEMBERED:
            del self._gone[next(iter(self._gone))]

    def _touched_by(self, vehicle: str, hold: Hold) -> set[str]:
        """The other vehicles whose holds conflict with this one."""
        return {
            other
            for other, entry in self._entries.items()
            if other != vehicle and entry.hold
            if self._first_conflict(hold, hold.progress, hold.granted, entry.hold) is not None
        }


def _is_unaccounted_for(entry: Entry) -> bool:
    """Whether a vehicle that holds nothing here may have an authority from elsewhere."""
    return entry.hold is None and entry.status is not Status.NEW


def _is_leaving(entry: Entry) -> bool:
    """Whether the vehicle is known to be on its path, and too fast to stop where it is."""
    return entry.status is Status.HOLDING and entry.hold is not None and entry.hold.sure > entry.hold.progress


def _is_spoken_to(entry: Entry) -> bool:
    """A vehicle is addressed by its session, so it has to have reported. A new one has nothing to be told."""
    return entry.number >= 0 and entry.status is not Status.NEW
