"""A recorder that writes the run's page too."""

from collections.abc import Callable, Mapping
from pathlib import Path

from traffic_gdl.errors import InputError
from traffic_gdl.protocol.messages import Event
from traffic_gdl.report.auditor import Auditor
from traffic_gdl.report.board import Setting
from traffic_gdl.report.chronicle import Chronicle
from traffic_gdl.report.happenings import Happenings
from traffic_gdl.report.recorder import REPORT, Frame
from traffic_gdl.report.waits.entering import Departure


class Reporter(Auditor):
    """A recorder that writes the page when it is closed, as it is at the end of a `with` however the run has ended."""

    inputs = tuple(dict.fromkeys((*Auditor.inputs, *Chronicle.inputs)))

    def __init__(
        self,
        folder: Path,
        setting: Setting,
        departures: Mapping[str, Departure],
        on_event: Callable[[Event], None] | None,
    ) -> None:
        super().__init__(folder, setting, on_event)
        self.chronicle = Chronicle(setting, departures)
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
        if type(message) is not Event:
            self.chronicle.receive(message, now)
        for event in self._happenings.since_the_last(message) if type(message) is Frame else ():
            self._log(event)
        return super().receive(message, now)

    def close(self) -> None:
        super().close()
        self.chronicle.write(self.folder / REPORT)

    def _log(self, event: Event) -> None:
        self.chronicle.receive(event, event.stamp)
        super()._log(event)
