"""Keeps a vehicle's report of having left in the run's folder."""

import hashlib
import json
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from pydantic import TypeAdapter

from traffic_gdl.protocol.messages import Report

_SUFFIX = ".left.json"


class FarewellFile:
    """It outlives the process, but not always a loss of power."""

    def __init__(self, folder: Path, vehicle: str) -> None:
        self._vehicle = vehicle
        # A vehicle's name may be any text, and so is not fit for a file.
        self._path = folder / f"{hashlib.sha256(vehicle.encode()).hexdigest()[:16]}{_SUFFIX}"

    def read(self) -> Report | None:
        """A file that is cut short counts as none, since its report was not sent either."""
        with suppress(OSError, ValueError):
            text = self._path.read_bytes()
            report = TypeAdapter(Report).validate_json(text)
            if report.left and report.vehicle == self._vehicle:
                return report
        return None

    def write(self, report: Report) -> None:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._path.write_text(json.dumps(asdict(report)), encoding="utf-8")

    def discard(self) -> None:
        with suppress(OSError):
            self._path.unlink()


def discard_all(folder: Path) -> None:
    """Removes what the vehicles of an earlier run have left there."""
    for path in folder.glob(f"*{_SUFFIX}"):
        path.unlink(missing_ok=True)
