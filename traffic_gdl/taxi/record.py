"""Writes a shift's folder."""

import json
from pathlib import Path

from traffic_gdl.errors import writing_to
from traffic_gdl.report.recorder import EVENTS, SUMMARY, event_line
from traffic_gdl.taxi.page import page
from traffic_gdl.taxi.shift import Shift

VERSION = 1


def summary(shift: Shift) -> dict[str, object]:
    rides = [
        {"start": leg.ride.start, "destination": leg.ride.destination, "outcome": leg.outcome, "reason": leg.reason}
        for leg in shift.legs[: len(shift.town.rides)]
    ]
    return {
        "version": VERSION,
        "size": shift.town.size,
        "rides": rides,
        "served": shift.count("served"),
        "refused": shift.count("refused"),
        "parked": bool(shift.count("parked")),
        "impacts": shift.count("impact"),
        "collisions": shift.count("collision"),
        "cells_found": len(shift.legs[-1].known),
        "sim_s": shift.seconds,
    }


def write(shift: Shift, folder: Path) -> None:
    files = {
        EVENTS: "".join(map(event_line, shift.events)),
        "report.html": page(shift),
        SUMMARY: json.dumps(summary(shift), indent=2) + "\n",
    }
    for name, text in files.items():
        with writing_to(folder / name):
            (folder / name).write_text(text, encoding="utf-8", errors="replace")
