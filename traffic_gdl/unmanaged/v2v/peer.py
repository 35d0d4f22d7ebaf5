"""One vehicle's part in its group: it follows the host, takes over from it, or founds a group where it hears none."""

import math
from dataclasses import replace

from traffic_gdl.manager.worker import Finished
from traffic_gdl.perception.sensors import SensorSettings
from traffic_gdl.planning.setup import Setup
from traffic_gdl.protocol.actor import Job, RefusedError
from traffic_gdl.protocol.messages import (
    Announcement,
    Authority,
    Beacon,
    Bulletin,
    Closure,
    Course,
    Event,
    Group,
    Offer,
    Release,
    Report,
    Verdict,
)
from traffic_gdl.protocol.validation import check_beacon, check_bulletin, check_report
from traffic_gdl.unmanaged.v2v.host import SERIAL_BITS, Host, Watch
from traffic_gdl.unmanaged.v2v.lookout import Lookout
from traffic_gdl.vehicle.planner import Planned, VehiclePlanner

_PERIOD = 0.1  # s between beacons
_LISTENING = 1.0  # s before a vehicle that has heard of no group founds one
_HOST_LOST_AFTER = 4.0  # s
_LINGERING = 20.0  # s for which a vehicle that has left tries to say so to a host that it does not hear
_HOLDS_LAST = 0.5  # s; with older news of the group, what it sees may be its own members, and is not passed on
_LAST_TERM = 2 ** (62 - SERIAL_BITS) - 2


class Peer:
    inputs: tuple[type, ...] = (Report, Beacon, Bulletin, Closure, Release, *Lookout.inputs)

    def __init__(
        self, setup: Setup, announcement: Announcement, sensors: SensorSettings, watch: Watch, session: int
    ) -> None:
        """`session` has to be higher at each restart."""
        self._setup = setup
        self._watch = watch
        self._announcement = announcement
        self._name = announcement.vehicle
        self._session = session
        self._lookout = Lookout(setup, announcement, sensors)
        self._group = Group()
        self._host: Host | None = None
        self._term = self._bulletin = self._beacons = 0
        self._heard_at, self._due = -math.inf, -math.inf
        self._found_at = math.inf
        self._report: Report | None = None
        self._authority: Authority | None = None
        self._planner = VehiclePlanner(announcement)
        self._left_at: float | None = None
        self._done = False

    def receive(self, message: object, now: float) -> list[object]:
        if self._done:
            return []
        match message:
            case Report():
                return self._own(self._reported(message, now), now)
            case Beacon() | Bulletin() if self._report and message.vehicle != self._name:
                self._check(message)
                return self._own(self._hear(message, now), now)
            case Planned():
                return _jobs(self._planner.receive(message, now))
            case Finished() | Closure() | Release() if self._host:
                return self._own(self._host.pass_on(message, now), now)
            case _ if isinstance(message, Lookout.inputs):
                self._lookout.sense(message, now)
        return []

    def update(self, now: float) -> list[object]:
        report, sent = self._report, list[object]()
        if report is None or self._done:
            return sent
        if self._lookout.update(now) and self._authority and not report.left:
            limited = self._lookout.limited(self._authority, report)
            if limited.recall and not self._authority.recall:
                sent.append(limited)
        if self._host is None and now >= self._found_at and not report.left:
            sent += self._found(report, now)
        sent += _jobs(self._planner.update(now))
        if now >= self._due:
            sent += self._beacon(now)
        if self._host:
            sent += self._host.update(now)
        sent = self._own(sent, now)
        return sent + self._leave(report) if self._may_leave(now) else sent

    def troubles(self) -> list[str]:
        """What an operator should know of, if this vehicle hosts the manager."""
        return self._host.manager.troubles() if self._host and not self._host.has_resigned else []

    def _check(self, message: Beacon | Bulletin) -> None:
        if not 0 <= message.group.term <= _LAST_TERM or not math.isfinite(message.group.founded):
            raise RefusedError(f"{message.vehicle[:100]} speaks for a group that no vehicle founds")
        if isinstance(message, Beacon):
            check_beacon(message, self._setup.road)
        else:
            check_bulletin(message)

    def _reported(self, report: Report, now: float) -> list[object]:
        check_report(report)
        if self._report is None:
            self._found_at = now + _LISTENING
        elif (report.session, report.serial) <= (self._report.session, self._report.serial):
            return []
        self._report, self._left_at = report, self._left_at or (now if report.left else None)
        return self._beacon(now)

    def _own(self, sent: list[object], now: float) -> list[object]:
        """A host's vehicle is a member like any other, but needs no radio to hear and be heard."""
        for message in sent:
            if self._host and isinstance(message, Beacon | Bulletin) and not self._host.has_resigned:
                sent += self._hear(message, now)
        return sent

    def _beacon(self, now: float) -> list[object]:
        if self._report is None:
            return []
        self._beacons, self._due = self._beacons + 1, now + 1.5 * _PERIOD
        return [
            Beacon(
                self._name,
                self._session,
                self._beacons,
                self._group,
                now - self._heard_at < _HOST_LOST_AFTER / 2,
                self._announcement,
                self._report,
                (self._planner.proposal,) if self._planner.proposal else (),
                self._lookout.objects if now - self._heard_at < _HOLDS_LAST else (),
            )
        ]

    def _hear(self, message: Beacon | Bulletin, now: float) -> list[object]:
        group = message.group
        self._term = max(self._term, group.term)
        if isinstance(message, Beacon):
            if message.hears_host and group.rank >= self._group.rank and not self._host:
                self._found_at = now + _HOST_LOST_AFTER  # A bad radio here is no reason to stop everyone else.
            return self._host.hear(message, now) if self._host else []
        if group.rank > self._group.rank:
            self._follow(group)
        if group != self._group:
            return []
        self._heard_at, self._found_at = now, now + _HOST_LOST_AFTER
        if message.heir == self._name and message.heir_session == self._session:
            self._follow(replace(group, shift=group.shift + 1))
            self._host = Host(self._name, self._group, self._setup, self._watch, now, message)
            return [Event(now, self._name, "hosting", f"it has taken over from {message.vehicle[:100]}")]
        return self._read(message, now)

    def _read(self, bulletin: Bulletin, now: float) -> list[object]:
        sent = list[object]()
        if bulletin.serial > self._bulletin and not bulletin.heir:
            self._bulletin = bulletin.serial
            self._lookout.trust(bulletin.holds)
        negotiation: tuple[Offer | Verdict, ...] = (*bulletin.offers, *bulletin.verdicts)
        for message in negotiation:
            if message.vehicle == self._name:
                sent += _jobs(self._planner.receive(message, now))
        for authority in bulletin.authorities:
            if authority.vehicle != self._name or self._report is None:
                continue
            if authority.released and self._report.left:
                sent += [] if self._host else self._leave(self._report)
            elif self._authority is None or authority.serial > self._authority.serial:
                self._authority = authority
                sent.append(self._lookout.limited(authority, self._report))
        return sent

    def _follow(self, group: Group) -> None:
        """It never goes back to a group that it has left, and so obeys one at a time."""
        if not group.is_kin_of(self._group):
            self._bulletin, self._authority, self._planner = 0, None, VehiclePlanner(self._announcement)
            self._lookout.trust(())
        self._group, self._host = group, None

    def _found(self, report: Report, now: float) -> list[object]:
        cause = "its host has fallen silent" if self._group.term else "it hears no other"
        self._term = max(self._term, report.heard >> SERIAL_BITS) + 1
        self._follow(Group(self._term, now, self._name))
        self._host = Host(self._name, self._group, self._setup, self._watch, now)
        return [Event(now, self._name, "hosting", f"it has founded a group, since {cause}")]

    def _may_leave(self, now: float) -> bool:
        """A host stays until its heir speaks, which makes it a member again, and a member until it is released."""
        if self._left_at is None or self._done:
            return False
        if self._host and not self._host.has_resigned:
            return self._name in self._host.manager.gone and not self._host.manager.vehicles
        return now - max(self._left_at, self._heard_at) > _LINGERING

    def _leave(self, report: Report) -> list[object]:
        self._done = True
        return [Authority(self._name, report.session, report.heard + 1, Course(self._name), released=True)]


def _jobs(sent: list[object]) -> list[object]:
    """The planner's jobs. What it has to say goes into every beacon instead."""
    return [each for each in sent if isinstance(each, Job)]
