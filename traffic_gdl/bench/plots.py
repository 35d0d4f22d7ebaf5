"""A report as pictures, one for each part."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from traffic_gdl.bench.parts.cost import Cost
from traffic_gdl.bench.parts.delay import LIKE_OURS, OURS, Delay
from traffic_gdl.bench.parts.emergency import Emergency
from traffic_gdl.bench.parts.humans import Mixed
from traffic_gdl.bench.parts.planning import Planning
from traffic_gdl.bench.suite import BenchReport
from traffic_gdl.extras import need

_DELAYS = {"mean_s": "Mean", "p95_s": "95th percentile", "worst_s": "Worst"}
_BOLD = {"color": "black", "linewidth": 2.5}


def draw(report: BenchReport, folder: Path) -> list[Path]:
    library = need("matplotlib.figure", "bench", "Plotting")
    plots: list[tuple[str, Any, Sequence[object]]] = [
        ("delay", _delay, [row for row in report.delay if row.rate]),
        ("map", _map, [row for row in report.delay if not row.rate]),
        ("humans", _humans, report.humans),
        ("planning", _planning, report.planning),
        ("emergency", _emergency, report.emergency),
        ("cost", _cost, report.cost),
    ]
    drawn = []
    for name, plot, rows in plots:
        if rows:
            figure = library.Figure(figsize=(11, 4), layout="constrained")
            plot(figure, rows)
            drawn.append(folder / f"{name}.png")
            figure.savefig(drawn[-1], dpi=120)
    return drawn


def _delay(figure: Any, rows: Sequence[Delay]) -> None:
    figure.suptitle("Delay on the standard crossing. A cross marks a run with trips that did not finish.")
    for axes, (key, title) in zip(figure.subplots(1, len(_DELAYS), sharey=True), _DELAYS.items(), strict=True):
        for control in dict.fromkeys(row.control for row in rows):
            own = [row for row in rows if row.control == control]
            style = _BOLD if control == OURS else {"dashes": (3, 2)} if control.endswith(LIKE_OURS) else {}
            (line,) = axes.plot([row.rate for row in own], _figures(own, key), ".-", label=control, **style)
            jammed = [row for row in own if row.unfinished]
            axes.plot([row.rate for row in jammed], _figures(jammed, key), "x", color=line.get_color(), markersize=9)
        axes.set(title=title, xlabel="Vehicles an hour on each arm", ylabel="Seconds", yscale="log")
        axes.grid(alpha=0.3)
        axes.label_outer()
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", fontsize="small")


def _map(figure: Any, rows: Sequence[Delay]) -> None:
    figure.suptitle(f"Delay on {rows[0].road}", parse_math=False)
    names = [f"{row.control}, {row.unfinished} unfinished" if row.unfinished else row.control for row in rows]
    _bars(figure, rows, names, {key: f"{title}, s" for key, title in _DELAYS.items()})
    figure.autofmt_xdate()


def _humans(figure: Any, rows: Sequence[Mixed]) -> None:
    roads = list(dict.fromkeys((row.road, row.rate) for row in rows))
    for axes, (road, rate) in zip(figure.subplots(1, len(roads), squeeze=False)[0], roads, strict=True):
        own = [row for row in rows if (row.road, row.rate) == (road, rate)]
        shares = [100 * row.share for row in own]
        axes.plot(shares, _figures(own, "mean_s"), ".-", label="All", **_BOLD)
        axes.plot(shares, _figures(own, "automated_s"), "o-", label="Automated")
        axes.plot(shares, _figures(own, "human_s"), "s-", label="Human")
        axes.plot(shares, _figures(own, "best_signal_s"), "--", color="grey", label="SUMO's best signal")
        axes.set_title(f"{road} at {rate} an hour on each arm" if rate else road, parse_math=False)
        axes.set(xlabel="Human drivers, %", ylabel="Mean delay, s", ylim=(0, None))
        axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")


def _planning(figure: Any, rows: Sequence[Planning]) -> None:
    _times(figure, rows, "Request to verdict", {"p50_ms": "Median", "p99_ms": "99th percentile"})


def _emergency(figure: Any, rows: Sequence[Emergency]) -> None:
    _times(figure, rows, "One plan for all cars", {"p50_ms": "Median", "max_ms": "Worst"})


def _cost(figure: Any, rows: Sequence[Cost]) -> None:
    names = [f"{row.command}\n{row.load.replace(' at ', chr(10) + 'at ')}" for row in rows]
    _bars(figure, rows, names, {"speed": "Times real time", "cores": "Cores in use", "memory_mb": "Peak memory, MB"})


def _times(figure: Any, rows: Sequence[Planning | Emergency], title: str, labels: dict[str, str]) -> None:
    axes, cars = figure.subplots(), [row.cars for row in rows]
    for key, label in (labels | {"literal_ms": "Literal encoding, where it finishes"}).items():
        axes.plot(cars, _figures(rows, key), "o-", label=label)
    axes.set(title=title, xlabel="Cars", ylabel="Milliseconds", xscale="log", yscale="log")
    axes.set_xticks(cars, map(str, cars))
    axes.set_xticks([], minor=True)
    axes.grid(alpha=0.3)
    axes.legend()


def _bars(figure: Any, rows: Sequence[object], names: Sequence[str], titles: dict[str, str]) -> None:
    for axes, (key, title) in zip(figure.subplots(1, len(titles)), titles.items(), strict=True):
        axes.bar_label(axes.bar(names, _figures(rows, key)))
        axes.set_title(title)


def _figures(rows: Iterable[object], key: str) -> list[float]:
    return [math.nan if (value := getattr(row, key)) is None else value for row in rows]
