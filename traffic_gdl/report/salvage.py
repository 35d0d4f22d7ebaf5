"""Makes a page from the tracks and events in a run's folder, when the process that was to write it has been killed."""

from contextlib import suppress
from itertools import groupby
from pathlib import Path

from traffic_gdl.audit.tracks import PEDESTRIAN
from traffic_gdl.report.board import Setting
from traffic_gdl.report.chronicle import Chronicle
from traffic_gdl.report.reading import read_events, rows
from traffic_gdl.report.recorder import EVENTS, REPORT, TRACKS, Frame, Sample, Summary
from traffic_gdl.road.body import Body, Pose


def salvage(folder: Path, setting: Setting) -> None:
    chronicle = Chronicle(setting, explains=False)
    for stamp, frame in groupby(rows(folder / TRACKS), key=lambda row: row[1]):
        samples = (
            Sample(name, Pose(x, y, yaw), speed, Body(length, width), kind == PEDESTRIAN)
            for name, _, x, y, yaw, speed, length, width, kind in frame
        )
        chronicle.receive(Frame(stamp, tuple(samples)), stamp)
    for event in read_events(folder / EVENTS):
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
