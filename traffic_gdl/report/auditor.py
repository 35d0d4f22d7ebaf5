"""A recorder that audits the run when it ends."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from traffic_gdl.audit.audit import Audit, audit
from traffic_gdl.audit.comfort import comfortable_share
from traffic_gdl.audit.finding import Violation
from traffic_gdl.audit.record import setting_text
from traffic_gdl.errors import InputError
from traffic_gdl.protocol.messages import Event, ManagerStatus
from traffic_gdl.report.board import Setting
from traffic_gdl.report.reading import read_events, read_tracks
from traffic_gdl.report.recorder import EVENTS, SETTING, TRACKS, Recorder
from traffic_gdl.textfile import write_whole


class Auditor(Recorder):
    """It reads the tracks back from the folder, just as `traffic-gdl audit` does."""

    inputs: tuple[type, ...] = (*Recorder.inputs, ManagerStatus)

    def __init__(self, folder: Path, setting: Setting, on_event: Callable[[Event], None] | None = None) -> None:
        super().__init__(folder, list(setting.travellers), on_event)
        self.humans = {name for name, each in setting.travellers.items() if each.player is None}
        self._record = setting.record()
        self._is_audited = False

    def receive(self, message: object, now: float) -> list[object]:
        if type(message) is ManagerStatus:
            self._record.signals.note(message, message.stamp - self.origin, self._record.setup)
        return super().receive(message, now) if type(message) in Recorder.inputs else []

    def close(self) -> None:
        super().close()
        if not self._is_audited:
            with suppress(InputError):  # The run has ended in an error already, which is the one to tell of.
                self._write_setting()

    def _write_setting(self) -> None:
        self._record = replace(self._record, origin=self.origin).with_lights_as_shown(self._now)
        write_whole(self.folder / SETTING, setting_text(self._record).encode())

    def _audit(self) -> tuple[list[Violation], list[Violation], float | None]:
        self._write_setting()
        self._is_audited = True
        tracks, events = read_tracks(self.folder / TRACKS), list(read_events(self.folder / EVENTS))
        try:
            found = audit(replace(self._record, tracks=tracks, events=events))
        except InputError as error:  # Such as rules that take too long. The run must neither be lost nor pass.
            found = Audit(0, [Violation(self._now, "", "", f"The run could not be audited: {error}")], [], [])
        for kind, listed in (("violation", found.violations), ("excused", found.excused)):
            for each in listed:
                self._log(Event(each.time, each.vehicle, kind, f"{each.reason} ({each.rule})"))
        for note in found.notes:
            self._log(Event(self._now, "", "audit", note))
        return found.violations, found.excused, comfortable_share(tracks)
