"""The manager, as one vehicle runs it for its group."""

import base64
import json
import math
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from traffic_gdl.manager.failover.journal import DamagedError
from traffic_gdl.manager.lifecycle import State
from traffic_gdl.manager.manager import Manager
from traffic_gdl.manager.settings import ManagerSettings
from traffic_gdl.perception.occupancy import is_held
from traffic_gdl.planning.setup import Setup
from traffic_gdl.protocol.actor import Actor, deliver
from traffic_gdl.protocol.messages import (
    Authority,
    Beacon,
    Bulletin,
    Event,
    Group,
    Hold,
    ManagerStatus,
    Occupancy,
    Occupant,
    Offer,
    Verdict,
)

SERIAL_BITS = 32
"""A group's serials begin at its term, shifted by this. So a driver obeys a later group over an earlier one."""
_RECENT = 2.0  # s for which a beacon shows that its vehicle is there
_SIGHTINGS_LAST = 1.0  # s
_MAX_BOOKS = 2**28  # bytes

Watch = Callable[[Actor], Actor]
"""Wraps a manager in whatever measures it."""


class RadioJournal:
    """A journal that is kept in memory, and handed on by radio."""

    def __init__(self, packed: str = "") -> None:
        self._packed = packed
        self.records: Mapping[str, bytes] = {}

    def open(self) -> dict[str, bytes]:
        try:
            text = zlib.decompressobj().decompress(base64.b64decode(self._packed), _MAX_BOOKS) or b"{}"
            self.records = {name: value.encode("latin-1") for name, value in json.loads(text).items()}
        except (ValueError, AttributeError, zlib.error) as error:
            raise DamagedError(str(error)) from None
        return dict(self.records)

    def set_aside(self) -> str:
        self._packed, self.records = "", {}
        return "dropped"

    def write(self, records: Mapping[str, bytes]) -> None:
        self.records = records

    def packed(self) -> str:
        text = json.dumps({name: value.decode("latin-1") for name, value in self.records.items()})
        return base64.b64encode(zlib.compress(text.encode(), 1)).decode()


class Host:
    def __init__(
        self, vehicle: str, group: Group, setup: Setup, watch: Watch, now: float, handed: Bulletin | None = None
    ) -> None:
        self._vehicle = vehicle
        self._group = group
        self._books = RadioJournal(handed.books if handed else "")
        first_serial = handed.serial if handed else group.term << SERIAL_BITS
        self.manager = Manager(replace(setup, expected=()), ManagerSettings(), self._books, first_serial + 1, now)
        self._watched = watch(self.manager)
        self._beacons: dict[str, tuple[Beacon, float]] = {}
        self._farewell: Bulletin | None = None
        self._due = -math.inf

    @property
    def has_resigned(self) -> bool:
        return self._farewell is not None

    def hear(self, beacon: Beacon, now: float) -> list[object]:
        known = self._beacons.get(beacon.vehicle)
        if self._farewell or (known and (beacon.session, beacon.serial) <= (known[0].session, known[0].serial)):
            return []
        self._beacons[beacon.vehicle] = beacon, now
        if not beacon.group.is_kin_of(self._group):
            return []
        said = (beacon.report, beacon.announcement, *beacon.proposals)
        return self._wrapped([reply for each in said for reply in deliver(self._watched, each, now)])

    def pass_on(self, message: object, now: float) -> list[object]:
        """What is for the manager itself: the result of a job, a closure or an operator's release."""
        return [] if self._farewell else self._wrapped(self._watched.receive(message, now))

    def update(self, now: float) -> list[object]:
        if now < self._due:
            return []
        self._due = now + 0.1 - 1e-6
        if self._farewell:
            return [self._farewell]
        self._beacons = {name: heard for name, heard in self._beacons.items() if now - heard[1] < _RECENT}
        self.manager.receive(self._occupancy(now), now)
        sent = self._wrapped(self._watched.update(now))
        # The books are written before anything is sent, so they hold all that this host has granted.
        if self._vehicle in self.manager.gone and (heirs := self._heirs()):
            heir = heirs[-1]
            self._farewell = Bulletin(
                self._vehicle,
                self._group,
                self.manager.next_serial(),
                heir=heir.vehicle,
                heir_session=heir.session,
                books=self._books.packed(),
            )
            sent += [Event(now, self._vehicle, "bequeathed", f"the group's books to {heir.vehicle}"), self._farewell]
        return sent

    def _heirs(self) -> list[Beacon]:
        """The vehicles that could take over. The last will stay longest."""
        plans = self.manager.traffic.situation.plans
        fit = [
            (plans[name].end if name in plans else 0, name)
            for name, (beacon, _) in self._beacons.items()
            if beacon.group.is_kin_of(self._group) and not beacon.report.left
        ]
        return [self._beacons[name][0] for _, name in sorted(fit)]

    def _occupancy(self, now: float) -> Occupancy:
        heard = [(beacon, at) for beacon, at in self._beacons.values() if not beacon.report.left]
        holds = tuple(self._holds())
        return Occupancy(
            now,
            tuple(Occupant(each.vehicle, "", each.report.pose, each.announcement.body) for each, _ in heard),
            tuple(
                sighting
                for beacon, at in heard
                if now - at < _SIGHTINGS_LAST and beacon.group.is_kin_of(self._group)
                for sighting in beacon.objects
                if not is_held(holds, sighting.outline.reshape(-1, 2)).all()
            ),
        )

    def _holds(self) -> Iterator[Hold]:
        """A vehicle that has fallen silent may have joined another group, so nothing is vouched for about it."""
        traffic = self.manager.traffic
        for name, reservation in traffic.order.reservations.items():
            record = traffic.vehicles[name]
            if traffic.now - record.heard_at < _RECENT and record.state is not State.ASTRAY:
                path = reservation.route.path
                stride = max(round(reservation.body.width / 2 / path.step), 1)
                indices = np.append(np.arange(reservation.progress, reservation.granted, stride), reservation.granted)
                yield Hold(name, reservation.body, path.poses[indices].ravel())

    def _wrapped(self, sent: Sequence[object]) -> list[object]:
        """With all that is for the vehicles in one bulletin."""
        authorities = tuple(each for each in sent if isinstance(each, Authority))
        offers = tuple(each for each in sent if isinstance(each, Offer))
        verdicts = tuple(each for each in sent if isinstance(each, Verdict))
        others: list[object] = [
            each for each in sent if not isinstance(each, Authority | Offer | Verdict | ManagerStatus)
        ]
        if authorities or offers or verdicts or any(isinstance(each, ManagerStatus) for each in sent):
            serial, holds = self.manager.next_serial(), tuple(self._holds())
            others.append(Bulletin(self._vehicle, self._group, serial, authorities, offers, verdicts, holds))
        return others
