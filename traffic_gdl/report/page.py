"""The page: one HTML file that holds its own style, script and data.

The data is gzipped JSON lines in base64, so nothing that a user has named is ever read as markup. Each line is a kind
and a value, which assets/data.js explains. They wait on disk until the page is written.
"""

import base64
import hashlib
import json
import math
import tempfile
import zlib
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template

import numpy as np
from numpy.typing import ArrayLike

from traffic_gdl.errors import writing_to
from traffic_gdl.road.body import Body
from traffic_gdl.road.graph import Road
from traffic_gdl.textfile import write_whole

_SCRIPTS = ("data.js", "symbols.js", "map.js", "diagram.js", "panel.js", "tables.js", "live.js", "player.js")
_GZIP = 31  # zlib's code for that wrapping
LANE = 1.8  # vehicle widths, since a road does not say how wide its lanes are
_ANGLE = 0.002  # rad


class Page:
    def __init__(self, title: str, road: Road, body: Body) -> None:
        """`body` is the usual vehicle, which sets the width of a lane and the precision of every length."""
        self._title = title
        self._unit = 10.0 ** math.floor(math.log10(body.width / 100))
        self._spool = tempfile.SpooledTemporaryFile(2**20)  # noqa: SIM115, since `write` closes it
        self._spool_folder = Path(tempfile.gettempdir())
        self.add("road", self._road(road, LANE * body.width))

    def add(self, kind: str, value: object) -> None:
        with writing_to(self._spool_folder):
            self._spool.write(line_of(kind, value))

    def lines_from(self, start: int) -> bytes:
        """What has been added, from that byte on."""
        self._spool.seek(start)
        return self._spool.read()

    def lengths(self, values: ArrayLike) -> list[int]:
        return _differences(values, self._unit)

    def track(self, rows: ArrayLike) -> dict[str, list[int]]:
        """Packs a track for the page.

        The rows are time, x, y, yaw, speed, and then progress and limit along the course, or -1 for none.
        """
        time, x, y, yaw, *rest = np.nan_to_num(np.asarray(rows, dtype=float), posinf=0.0, neginf=0.0).T
        lengths = zip(("x", "y", "speed", "progress", "limit"), (x, y, *rest), strict=True)
        return {"time": _differences(time, 0.001), "yaw": _differences(np.unwrap(yaw), _ANGLE)} | {
            name: self.lengths(values) for name, values in lengths
        }

    def write(self, path: Path) -> None:
        """Writes the page, after which nothing can be added."""
        before, after = around_the_data(self._title)
        with writing_to(self._spool_folder), self._spool as spool:
            spool.seek(0)
            packer = zlib.compressobj(wbits=_GZIP)
            packed = b"".join(map(packer.compress, spool)) + packer.flush()
        write_whole(path, before + base64.b64encode(packed) + after)

    def _road(self, road: Road, lane: float) -> dict[str, object]:
        numbers, arcs = {name: number for number, name in enumerate(road.waypoints)}, set(road.arcs)
        spare = [(a, b) for a, b in road.edges if a < b and (a, b) not in arcs and (b, a) not in arcs]
        kinds = {arc: "change" if arc in road.lane_changes else "lane" for arc in road.arcs} | dict.fromkeys(
            spare, "edge"
        )
        return {
            "unit": self._unit,
            "angle": _ANGLE,
            "lane": lane,
            "drivesOn": road.drives_on,
            "waypoints": [[name, *self._rounded(place)] for name, place in road.waypoints.items()],
            "links": [
                [kind, numbers[a], numbers[b], self._rounded(road.shape((a, b))[1:-1])]
                for (a, b), kind in kinds.items()
            ],
            "entries": [numbers[name] for name in road.entries],
            "exits": [numbers[name] for name in road.exits],
            "crossings": [self._rounded([*each.start, *each.end, each.width]) for each in road.crossings.values()],
            "yields": list(dict.fromkeys(second for _, second in road.priorities)),
        }

    def _rounded(self, values: ArrayLike) -> list[int]:
        rounded: list[int] = np.rint(np.ravel(values) / self._unit).astype(np.int64).tolist()
        return rounded


def line_of(kind: str, value: object) -> bytes:
    return json.dumps([kind, value], separators=(",", ":")).encode() + b"\n"


def around_the_data(title: str, *, is_live: bool = False) -> tuple[bytes, bytes]:
    """The page before its data, and after. One that `is_live` has none, and may ask its server for it."""
    script = "\n".join(map(_asset, _SCRIPTS))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    parts = {"title": escape(title), "style": _asset("page.css"), "script": script, "digest": digest}
    parts["connect"] = "; connect-src 'self'" if is_live else ""
    before, after = (Template(half).substitute(parts) for half in _asset("page.html").split("$data"))
    return before.encode(errors="replace"), after.encode()


def _differences(values: ArrayLike, unit: float) -> list[int]:
    """The values in whole units, each less the one before, which is what packs well."""
    differences: list[int] = np.diff(np.rint(np.asarray(values) / unit).astype(np.int64), prepend=0).tolist()
    return differences


def _asset(name: str) -> str:
    return files(__package__).joinpath("assets").joinpath(name).read_text(encoding="utf-8")
