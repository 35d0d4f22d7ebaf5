"""Makes a page from the tracks and events in a run's folder, when the process that was to write it has been killed."""

import csv
import json
from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby
from pathlib import Path

from traffic_gdl.protocol.messages import Event
from traffic_gdl.report.board import Setting
from traffic_gdl.report.chronicle import Chronicle
from traffic_gdl.report.recorder import EVENTS, REPORT, TRACKS, Frame, Sample, Summary
from traffic_gdl.road.body import Body, Pose


def salvage(folder: Path, setting: Setting) -> None:
    chronicle = Chronicle(setting, explains=False)
    for stamp, rows in groupby(_rows(folder / TRACKS), key=lambda row: row[0]):
        chronicle.receive(Frame(stamp, tuple(sample for _, sample in rows)), stamp)
    for line in _whole_lines(folder / EVENTS):
        event = Event(*json.loads(line).values())
        chronicle.receive(event, event.stamp)
    with suppress(FileNotFoundError, ValueError):
        summary = Summary.read(folder)
        for arrival in summary.arrivals:
            chronicle.receive(arrival, arrival.time_s)
        for trip in summary.unfinished:
            chronicle.receive(trip, summary.sim_s)
    chronicle.write(
        folder / REPORT, "Only tracks and events were saved, so there are no plans, authorities or reasons."
    )


def _rows(tracks: Path) -> Iterator[tuple[float, Sample]]:
    for row in csv.reader(_whole_lines(tracks)):
        with suppress(ValueError):  # The heading
            stamp, x, y, yaw, speed, length, width = map(float, [row[0], *row[2:]])
            yield stamp, Sample(row[1].removeprefix("'"), Pose(x, y, yaw), speed, Body(length, width))


def _whole_lines(path: Path) -> Iterator[str]:
    with suppress(FileNotFoundError), path.open(encoding="utf-8", errors="replace", newline="") as file:
        yield from (line for line in file if line.endswith("\n"))
