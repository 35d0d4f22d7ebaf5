"""A shift as a page that needs no network and no scripts: the taxi's map after each ride, beside its events."""

import math
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from itertools import pairwise

from traffic_gdl.decision import vocabulary
from traffic_gdl.protocol.messages import Event
from traffic_gdl.taxi.shift import Shift, TaxiLeg
from traffic_gdl.taxi.town import Cell, Status

_UNKNOWN, _TAXI, _HUMAN, _START, _DESTINATION = "#1b1b1b", "#1553d6", "#a12bc4", "#18cfe0", "#17a34a"
_FILLS = {Status.CLEAR: "#ffffff", Status.YELLOW: "#ffe23d", Status.ORANGE: "#ff9326", Status.RED: "#f04a4a"}
_LEVELS = {vocabulary.RED: Status.RED, vocabulary.ORANGE: Status.ORANGE, vocabulary.YELLOW: Status.YELLOW}
_LEGEND = (
    ("■", _UNKNOWN, "unknown"),
    ("□", _UNKNOWN, "clear"),
    ("■", _FILLS[Status.YELLOW], "yellow: avoidable obstacle"),
    ("■", _FILLS[Status.ORANGE], "orange: harsh environment"),
    ("■", _FILLS[Status.RED], "red: unavoidable obstacle"),
    ("●", _START, "start"),
    ("●", _DESTINATION, "destination"),
    ("▲", _TAXI, "taxi"),
    ("→", _TAXI, "the agent drove"),
    ("⇢", _HUMAN, "a human drove"),
)
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 70rem; margin: 2rem auto; padding: 0 1rem; }
section { display: flex; flex-wrap: wrap; align-items: start; gap: .5rem 1.5rem; margin-top: 2rem; }
h2 { flex: 100%; margin: 0; font-size: 1.1rem; } svg { flex: 0 1 22rem; }
.key { display: inline-block; margin-right: 1rem; } table { flex: 1 1 24rem; border-collapse: collapse; }
td, th { padding: .1rem .4rem; text-align: left; vertical-align: top; } td:last-child { width: 100%; }
"""


def page(shift: Shift) -> str:
    town = shift.town
    legend = "".join(f'<span class="key"><b style="color:{c}">{sign}</b> {text}</span>' for sign, c, text in _LEGEND)
    ends = [*(leg.first_event for leg in shift.legs[1:]), len(shift.events)]
    rides = [
        f"<section><h2>{escape(leg.story)}</h2>{_map(town.size, leg.known, _journey(leg), leg.story)}"
        f"{_table(shift.events[leg.first_event : end])}</section>"
        for leg, end in zip(shift.legs, ends, strict=True)
    ]
    truth = {(row, column): town.status((row, column)) for row in range(town.size) for column in range(town.size)}
    whole = "The whole grid, as it really is"
    return "\n".join(
        [
            '<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">',
            f"<title>Taxi</title><style>{_STYLE}</style><h1>Taxi</h1><p>{escape(shift.story)}</p>",
            "<p>Each map shows what the taxi knew at the end of that ride. A cell is (row, column).</p>",
            f"<p>{legend}</p>",
            *rides,
            f"<section><h2>{whole}</h2>{_map(town.size, truth, iter(()), whole)}</section></html>\n",
        ]
    )


def _table(events: Sequence[Event]) -> str:
    rows = []
    for event in events:
        level = next((status for word, status in _LEVELS.items() if word in event.reason), None)
        level = Status.RED if event.event in ("impact", "collision") else level
        mark = f'<td style="background:{_FILLS[level]}">{level.name.lower()}</td>' if level else "<td></td>"
        rows.append(
            f"<tr><td>{event.stamp:g}</td>{mark}<td>{escape(event.event)}</td><td>{escape(event.reason)}</td></tr>"
        )
    return f"<table><tr><th>s</th><th>Level</th><th>Event</th><th>Reason</th></tr>{''.join(rows)}</table>"


def _map(size: int, known: Mapping[Cell, Status], marks: Iterator[str], label: str) -> str:
    shapes = [f'<rect width="{size}" height="{size}" fill="{_UNKNOWN}"/>']
    for status, fill in _FILLS.items():
        squares = "".join(f"M{column} {row}h1v1h-1z" for (row, column), each in known.items() if each is status)
        shapes.append(f'<path class="{status.value}" d="{squares}" fill="{fill}" stroke="#999" stroke-width=".03"/>')
    for number in range(0, size, math.ceil(size / 12)):
        for x, y in ((number + 0.5, -size / 60), (-size / 30, number + 0.5 + size / 70)):
            shapes.append(f'<text x="{x:g}" y="{y:g}" font-size="{size / 25:g}" text-anchor="middle">{number}</text>')
    view = f"{-size / 15:g} {-size / 15:g} {size * 1.08:g} {size * 1.08:g}"
    return f'<svg viewBox="{view}" role="img" aria-label="{escape(label)}">{"".join([*shapes, *marks])}</svg>'


def _journey(leg: TaxiLeg) -> Iterator[str]:
    for (row, column), fill in ((leg.ride.start, _START), (leg.ride.destination, _DESTINATION)):
        yield f'<circle cx="{column + 0.5}" cy="{row + 0.5}" r=".38" fill="{fill}"/>'
    heading = 0.0
    for ((row, column), _), ((to_row, to_column), manual) in pairwise(leg.track):
        heading = math.degrees(math.atan2(to_row - row, to_column - column))
        # It keeps right, so that a way there and the way back both show.
        place = f"translate({column + 0.5} {row + 0.5}) rotate({heading:g}) translate(0 .13)"
        colour, dashes = (_HUMAN, ".12 .08") if manual else (_TAXI, "none")
        yield (
            f'<g class="move" transform="{place}" fill="{colour}"><path d="M.68 0L.42 .13V-.13z"/>'
            f'<path d="M0 0H1" stroke="{colour}" stroke-width=".07" stroke-dasharray="{dashes}"/></g>'
        )
    row, column = leg.track[-1][0]
    place = f"translate({column + 0.5} {row + 0.5}) rotate({heading:g})"
    yield f'<path d="M.32 0L-.24 .26V-.26z" fill="{_TAXI}" stroke="#fff" stroke-width=".04" transform="{place}"/>'
