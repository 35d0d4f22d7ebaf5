"""A shift as a page that needs no network and no scripts: the taxi's map after each ride, and what happened."""

import math
from collections.abc import Iterator, Mapping
from html import escape
from itertools import pairwise

from traffic_gdl.taxi.shift import Shift, TaxiLeg
from traffic_gdl.taxi.town import Cell, Status

_UNKNOWN, _TAXI, _HUMAN, _START, _DESTINATION = "#1b1b1b", "#1553d6", "#a12bc4", "#18cfe0", "#17a34a"
_FILLS = {Status.CLEAR: "#ffffff", Status.YELLOW: "#ffe23d", Status.ORANGE: "#ff9326", Status.RED: "#dc2626"}
_LEGEND = (
    ("■", _UNKNOWN, "unknown"),
    ("□", _UNKNOWN, "clear"),
    ("■", _FILLS[Status.YELLOW], "yellow: avoidable obstacle"),
    ("■", _FILLS[Status.ORANGE], "orange: harsh environment"),
    ("■", _FILLS[Status.RED], "red: unavoidable obstacle"),
    ("●", _START, "start"),
    ("●", _DESTINATION, "destination"),
    ("▲", _TAXI, "taxi"),
    ("━", _TAXI, "the agent drove"),
    ("┅", _HUMAN, "a human drove"),
)
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 70rem; margin: 2rem auto; padding: 0 1rem; }
main { display: grid; grid-template-columns: repeat(auto-fill, minmax(16rem, 1fr)); gap: 1.5rem; }
figure { margin: 0; } svg { width: 100%; } .key { display: inline-block; margin-right: 1rem; }
table { border-collapse: collapse; } td, th { padding: .15rem .8rem .15rem 0; text-align: left; vertical-align: top; }
"""


def page(shift: Shift) -> str:
    town = shift.town
    legend = "".join(f'<span class="key"><b style="color:{c}">{sign}</b> {text}</span>' for sign, c, text in _LEGEND)
    figures = [_figure(town.size, leg.known, _journey(leg), leg.story) for leg in shift.legs]
    truth = {(row, column): town.status((row, column)) for row in range(town.size) for column in range(town.size)}
    figures.append(_figure(town.size, truth, iter(()), "The whole grid, as it really is"))
    rows = (f"<tr><td>{e.stamp:g}</td><td>{escape(e.event)}</td><td>{escape(e.reason)}</td></tr>" for e in shift.events)
    return "\n".join(
        [
            '<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">',
            f"<title>Taxi</title><style>{_STYLE}</style><h1>Taxi</h1><p>{escape(shift.story)}</p>",
            "<p>Each map shows what the taxi knew at the end of that ride. A cell is (row, column).</p>",
            f"<p>{legend}</p>",
            "<main>",
            *figures,
            "</main><h2>Events</h2><table><tr><th>s</th><th>Event</th><th>Reason</th></tr>",
            *rows,
            "</table></html>\n",
        ]
    )


def _figure(size: int, known: Mapping[Cell, Status], marks: Iterator[str], caption: str) -> str:
    shapes = [f'<rect width="{size}" height="{size}" fill="{_UNKNOWN}"/>']
    for status, fill in _FILLS.items():
        squares = "".join(f"M{column} {row}h1v1h-1z" for (row, column), each in known.items() if each is status)
        shapes.append(f'<path class="{status.value}" d="{squares}" fill="{fill}" stroke="#999" stroke-width=".03"/>')
    for number in range(0, size, math.ceil(size / 12)):
        for x, y in ((number + 0.5, -size / 60), (-size / 30, number + 0.5 + size / 70)):
            shapes.append(f'<text x="{x:g}" y="{y:g}" font-size="{size / 25:g}" text-anchor="middle">{number}</text>')
    view = f"{-size / 15:g} {-size / 15:g} {size * 1.08:g} {size * 1.08:g}"
    drawing = f'<svg viewBox="{view}" role="img" aria-label="{escape(caption)}">{"".join([*shapes, *marks])}</svg>'
    return f"<figure>{drawing}<figcaption>{escape(caption)}</figcaption></figure>"


def _journey(leg: TaxiLeg) -> Iterator[str]:
    for (row, column), fill in ((leg.ride.start, _START), (leg.ride.destination, _DESTINATION)):
        yield f'<circle cx="{column + 0.5}" cy="{row + 0.5}" r=".38" fill="{fill}"/>'
    heading, lines = 0.0, {False: "", True: ""}
    for ((row, column), _), ((to_row, to_column), manual) in pairwise(leg.track):
        lines[manual] += f"M{column + 0.5} {row + 0.5}L{to_column + 0.5} {to_row + 0.5}"
        heading = math.degrees(math.atan2(to_row - row, to_column - column))
    yield f'<path d="{lines[False]}" stroke="{_TAXI}" stroke-width=".1" stroke-linecap="round"/>'
    yield f'<path d="{lines[True]}" stroke="{_HUMAN}" stroke-width=".14" stroke-dasharray=".15 .1"/>'
    row, column = leg.track[-1][0]
    place = f"translate({column + 0.5} {row + 0.5}) rotate({heading:g})"
    yield f'<path d="M.32 0L-.24 .26V-.26z" fill="{_TAXI}" stroke="#fff" stroke-width=".04" transform="{place}"/>'
