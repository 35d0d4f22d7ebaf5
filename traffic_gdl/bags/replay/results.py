"""Writes the tables, events and summary of a replay."""

import csv
import json
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from traffic_gdl.bags.replay.comparison import FLAGS
from traffic_gdl.bags.replay.page import ReplayPage
from traffic_gdl.errors import InputError, writing_to
from traffic_gdl.protocol.messages import Authority, Decision, Event, Occupancy
from traffic_gdl.report import recorder

SUMMARY = "replay.json"
_TABLES = {
    "decisions": ["time", "vehicle", *FLAGS, "clear", "beliefs", "plans"],
    "occupancy": ["time", "vehicle", "waypoint", "x", "y"],
    "authorities": ["time", "vehicle", "progress", "limit", "reason"],
}


class Results:
    def __init__(self, folder: Path, page: ReplayPage | None) -> None:
        if any((folder / name).exists() for name in (recorder.TRACKS, recorder.SUMMARY)):
            raise InputError(f"{folder}: holds a run, whose {recorder.EVENTS} would be lost; choose another folder")
        self.folder = folder
        self.page = page
        self.now = 0.0
        """For messages that have no stamp."""
        self.decisions = 0
        self.events: list[Event] = []
        self._refusals: set[tuple[str, str]] = set()
        self._tables: dict[str, Any] = {}
        with writing_to(folder), ExitStack() as files:
            folder.mkdir(parents=True, exist_ok=True)
            for name in (SUMMARY, recorder.EVENTS, recorder.REPORT):
                (folder / name).unlink(missing_ok=True)
            for name, columns in _TABLES.items():
                file = files.enter_context((folder / f"{name}.csv").open("w", encoding="utf-8", newline=""))
                self._tables[name] = csv.writer(file)
                self._tables[name].writerow(columns)
            self._files = files.pop_all()

    def tell(self, message: object) -> None:
        self.note(message)
        self.show(message)

    def show(self, message: object) -> None:
        """Puts a message on the page, and not into the tables."""
        if self.page:
            self.page.receive(message, self.now)

    def note(self, message: object) -> None:
        """Puts a message into its table or among the events. Messages need not come in the order of their times."""
        match message:
            case Decision():
                self.decisions += 1
                flags = [int(getattr(message, name)) for name in FLAGS]
                cells: list[str | float] = [
                    message.vehicle,
                    *flags,
                    message.clear,
                    " ".join(message.beliefs),
                    message.plan,
                ]
                self._row("decisions", message.stamp, cells)
            case Occupancy():
                for each in message.vehicles:
                    self._row("occupancy", message.stamp, [each.vehicle, each.waypoint, each.pose.x, each.pose.y])
                for seen in message.objects:
                    centre = seen.outline.reshape(-1, 2).mean(axis=0).tolist()
                    self._row("occupancy", message.stamp, ["", seen.waypoint, *centre])
            case Authority() if not message.released:
                self._row("authorities", self.now, [message.vehicle, message.progress, message.limit, message.reason])
            case Event() if (message.vehicle, message.reason) not in self._refusals:
                self.events.append(message)
                if message.event == "refused":  # A sensor that is set up wrongly is refused every time.
                    self._refusals.add((message.vehicle, message.reason))

    def conclude(self, summary: dict[str, Any]) -> None:
        self.events.sort(key=lambda event: event.stamp)
        (self.folder / recorder.EVENTS).write_text("".join(map(recorder.event_line, self.events)), encoding="utf-8")
        (self.folder / SUMMARY).write_text(json.dumps(summary, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
        if self.page:
            self.page.write(self.folder, self.events)

    def close(self) -> None:
        self._files.close()

    def _row(self, table: str, time: float, cells: Sequence[str | float]) -> None:
        shown = (recorder.cell(each) if isinstance(each, str) else round(each, 4) for each in cells)
        self._tables[table].writerow([round(time, 3), *shown])
