"""The tracks, events and page of a manager that runs for days. It begins anew each hour, and keeps only so many."""

import math
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from itertools import count
from pathlib import Path

from traffic_gdl.errors import InputError, writing_to
from traffic_gdl.planning.setup import Setup
from traffic_gdl.protocol.actor import Job
from traffic_gdl.protocol.messages import Event
from traffic_gdl.report import recorder
from traffic_gdl.report.board import Board, Setting
from traffic_gdl.report.guests import Guests
from traffic_gdl.report.recorder import Frame
from traffic_gdl.report.reporter import Reporter

EARLIER = "earlier"
_FILES = (recorder.TRACKS, recorder.EVENTS, recorder.REPORT, recorder.SETTING, recorder.SUMMARY)
_FRAME = 0.1  # s between the rows of a track
_RETRY = 60.0  # s after a failure to write


@dataclass(frozen=True)
class _Closed:
    failure: str = ""


class Logbook:
    """Every vehicle is a guest to it. Times in its files count from the event `begun`, which has the date."""

    inputs: tuple[type, ...] = tuple(dict.fromkeys((*Board.inputs, *Guests.inputs)))

    def __init__(self, folder: Path, setting: Setting, period: float = 3600.0, kept: int = 48) -> None:
        """After each `period` of seconds, its files move into a folder of their own. The last `kept` of those stay."""
        self._folder = folder
        self._setting = setting
        self._period = period
        self._kept = kept
        self.reporter: Reporter | None = None
        self._due = self._frame_due = -math.inf
        self._failure = ""

    def begin_anew(self, setup: Setup | None = None) -> None:
        """Begins new files at the next update, for other rules if there is a `setup`."""
        self._setting, self._due = replace(self._setting, setup=setup or self._setting.setup), -math.inf

    def receive(self, message: object, now: float) -> Sequence[object]:
        if isinstance(message, _Closed):
            return self._failed(message.failure, now) if message.failure else []
        if (reporter := self.reporter) is None:
            return []
        if isinstance(message, Event):
            message = replace(message, stamp=max(message.stamp - reporter.origin, 0.0))
        try:
            reporter.receive(message, now - reporter.origin)
        except InputError as error:
            return self._failed(str(error), now)
        return []

    def update(self, now: float) -> Sequence[object]:
        sent: list[object] = []
        if now >= self._due:
            try:
                sent += self._put_away()
                self._begin(now)
            except InputError as error:
                sent += self._failed(str(error), now)
        if self.reporter and now >= self._frame_due:
            self._frame_due = max(self._frame_due + _FRAME, now + _FRAME / 2)
            sent += self.receive(Frame(now - self.reporter.origin, ()), now)
        return sent

    def troubles(self) -> list[str]:
        return [f"nothing is being recorded: {self._failure}"] if self._failure else []

    def close(self) -> None:
        if self.reporter:
            _close(self.reporter)

    def _begin(self, now: float) -> None:
        self.reporter = Reporter(self._folder, self._setting, {}, None)
        self.reporter.origin, self._due, self._frame_due, self._failure = now, now + self._period, now, ""
        date = datetime.now().astimezone().isoformat(timespec="seconds")
        self.reporter.receive(Event(0.0, "", "begun", f"at {date}, with the clock at {now:.3f} s"), 0.0)

    def _put_away(self) -> list[Job]:
        """Moves the present files, or those of an earlier start, out of the way. Their page is left to a job."""
        old, self.reporter = self.reporter, None
        earlier, name = self._folder / EARLIER, f"{datetime.now():%Y%m%d-%H%M%S}"
        if not (present := [self._folder / each for each in _FILES if (self._folder / each).exists()]):
            return []
        folder = next(each for number in count(1) if not (each := earlier / f"{name}-{number}").exists())
        with writing_to(folder):
            ours = sorted(earlier.glob("[0-9]*-[0-9]*-[0-9]*"), key=lambda each: each.stat().st_mtime_ns)
            for outdated in ours[: max(len(ours) + 1 - self._kept, 0)]:
                shutil.rmtree(outdated)
            folder.mkdir(parents=True)
            for file in present:
                file.rename(folder / file.name)
        if old is None:
            return []
        old.folder = folder
        return [Job(partial(_close, old))]

    def _failed(self, cause: str, now: float) -> list[object]:
        """The manager goes on, since its journal may be elsewhere."""
        if self.reporter:
            _close(self.reporter)
        is_news, self._failure = not self._failure, cause
        self.reporter, self._due = None, now + _RETRY
        return [Event(now, "", "recording", cause)] if is_news else []


def _close(reporter: Reporter) -> _Closed:
    try:
        reporter.close()
    except InputError as error:
        return _Closed(str(error))
    return _Closed()
