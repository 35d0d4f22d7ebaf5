"""Reads back a run's tracks and events, also those of a run that was cut short."""

import csv
import json
from array import array
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from traffic_gdl.audit.tracks import Track
from traffic_gdl.errors import InputError
from traffic_gdl.protocol.messages import Event
from traffic_gdl.road.body import Body

Row = tuple[str, float, float, float, float, float, float, float, str]
"""A name, then the time, x, y, yaw, speed, length, width and kind."""


def rows(tracks: Path) -> Iterator[Row]:
    reader = csv.reader(_whole_lines(tracks))
    next(reader, None)
    try:
        for time, name, x, y, yaw, speed, length, width, *kind in filter(None, reader):
            pose = float(x), float(y), float(yaw)
            yield (
                name.removeprefix("'"),
                float(time),
                *pose,
                float(speed),
                float(length),
                float(width),
                "".join(kind[:1]),
            )
    except (ValueError, csv.Error):
        raise InputError(f"{tracks}:{reader.line_num}: is not a row of a track") from None


def read_tracks(path: Path) -> list[Track]:
    samples: dict[str, array[float]] = {}
    kinds: dict[str, str] = {}
    for row in rows(path):
        if row[0] not in samples:
            samples[row[0]], kinds[row[0]] = array("d"), row[-1]
        samples[row[0]].extend(row[1:-1])
    tables = {name: np.reshape(values, (-1, 7)) for name, values in samples.items()}
    for name, table in tables.items():
        if not np.isfinite(table).all() or (np.diff(table[:, 0]) < 0).any() or (table[:, 5:] <= 0).any():
            raise InputError(f"{path}: the track of {name} has figures that cannot be, or is not in the order of time")
    return [
        Track(name, Body(*each[0, 5:].tolist()), each[:, 0], each[:, 1:4], each[:, 4], kinds[name])
        for name, each in tables.items()
    ]


def read_events(path: Path) -> Iterator[Event]:
    for number, line in enumerate(_whole_lines(path), 1):
        try:
            found = json.loads(line)
            yield Event(float(found["time"]), found["vehicle"], found["event"], found["reason"])
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{path}:{number}: is not an event") from None


def _whole_lines(path: Path) -> Iterator[str]:
    try:
        with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            yield from (line for line in file if line.endswith("\n"))
    except FileNotFoundError:
        return
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
