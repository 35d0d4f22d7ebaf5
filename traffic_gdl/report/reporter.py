"""A recorder that writes the run's page too."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from traffic_gdl.errors import InputError
from traffic_gdl.protocol.messages import Announcement, Event, Report
from traffic_gdl.report.auditor import Auditor
from traffic_gdl.report.board import Setting
from traffic_gdl.report.chronicle import Chronicle
from traffic_gdl.report.guests import Guests
from traffic_gdl.report.happenings import Happenings
from traffic_gdl.report.recorder import REPORT, Frame
from traffic_gdl.report.waits.entering import Departure


class Reporter(Auditor):
    """A recorder that writes the page when it is closed, as it is at the end of a `with` however the run has ended."""

    inputs = tuple(dict.fromkeys((*Auditor.inputs, *Chronicle.inputs, *Guests.inputs)))

    def __init__(
        self,
        folder: Path,
        setting: Setting,
        departures: Mapping[str, Departure],
        on_event: Callable[[Event], None] | None,
    ) -> None:
        super().__init__(folder, setting, on_event)
        travellers = dict(setting.travellers)
        self._guests = Guests(setting.setup, travellers)
        self.chronicle = Chronicle(replace(setting, travellers=travellers), departures)
        self._happenings = Happenings(self.chronicle.board)

    def __enter__(self) -> "Reporter":
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            self.close()
        except InputError:
            if kind is None:  # Else the first error is the one to tell of, as when the disk is full.
                raise

    def receive(self, message: object, now: float) -> list[object]:
        if type(message) is Frame:
            message = self._guests.added_to(message)
            self.chronicle.board.set_clock(self.origin + message.stamp)
        elif type(message) is Announcement or type(message) is Report:
            for event in self._guests.receive(message, now):
                self._log(event)
        if type(message) is not Event:
            self.chronicle.receive(message, now)
        if type(message) is Frame:
            for event in self._happenings.since_the_last(message):
                self._log(event)
            for event in self._guests.collisions(message):
                super().receive(event, now)
        return super().receive(message, now)

    def close(self) -> None:
        super().close()
        self.chronicle.write(self.folder / REPORT)

    def _is_vehicle(self, name: str) -> bool:
        """Guests are too."""
        return name in self.chronicle.board.setting.travellers

    def _log(self, event: Event) -> None:
        self.chronicle.receive(event, event.stamp)
        super()._log(event)
