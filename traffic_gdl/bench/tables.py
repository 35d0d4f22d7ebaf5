"""A report for people, as tables."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from traffic_gdl.bench.markdown import cell_text, table
from traffic_gdl.bench.parts.delay import OURS, Delay, best_of_sumo
from traffic_gdl.bench.suite import BenchReport


def lines(report: BenchReport) -> Iterator[str]:
    machine = report.machine
    sumo = f", SUMO {machine.sumo}" if machine.sumo else ""
    yield f"{machine.processor}, {machine.cores} cores; Python {machine.python}, clingo {machine.clingo}{sumo}"
    yield from _delay(report.delay)
    yield from _humans(report)
    yield from _planning(report)
    yield from _emergency(report)
    yield from _cost(report)
    if report.failed or report.not_run:
        yield ""
    yield from (f"{name} failed: {cause}" for name, cause in report.failed.items())
    if report.not_run:
        yield f"Not run: {len(report.not_run)} of the trials, from {report.not_run[0]} on"


def _delay(rows: Sequence[Delay]) -> Iterator[str]:
    contests = [list(same) for _, same in groupby(rows, key=lambda row: (row.road, row.rate))]
    crossing = {same[0].rate: {row.control: _mean(row) for row in same} for same in contests if same[0].rate}
    controls = dict.fromkeys(control for means in crossing.values() for control in means)
    yield from table(
        "Mean delay in seconds, by vehicles an hour on each arm. In brackets, trips that did not finish.",
        ["Control", *crossing],
        ([control, *(means.get(control) for means in crossing.values())] for control in controls),
    )
    yield from table(
        "Delay in seconds, beside the best of SUMO's controls",
        ["Road", "Control", "Mean", "95th percentile", "Worst", "Trips", "Unfinished", "Collisions", "Share of mean"],
        (cells for same in contests for cells in _side_by_side(same)),
    )


def _side_by_side(rows: Sequence[Delay]) -> Iterator[list[object]]:
    best = best_of_sumo(rows)
    for row in (row for row in rows if row is best or row.control == OURS):
        share = None
        if best and best.mean_s and row is not best and row.mean_s is not None and not row.unfinished:
            share = f"{row.mean_s / best.mean_s:.0%}"
        road = f"{row.road} at {row.rate}" if row.rate else row.road
        yield [road, row.control, row.mean_s, row.p95_s, row.worst_s, row.trips, row.unfinished, row.collisions, share]


def _mean(row: Delay) -> str:
    return f"{cell_text(row.mean_s)} ({row.unfinished})" if row.unfinished else cell_text(row.mean_s)


def _humans(report: BenchReport) -> Iterator[str]:
    return table(
        "Mean delay in seconds under adaptive signals, beside SUMO's best signal",
        [
            "Road",
            "Humans",
            "All",
            "Automated",
            "Human",
            "Best signal",
            "Times that",
            "Trips",
            "Unfinished",
            "Collisions",
            "With ours",
        ],
        (
            [
                f"{row.road} at {row.rate}" if row.rate else row.road,
                *(f"{row.share:.0%}", row.mean_s, row.automated_s, row.human_s),
                row.best_signal and f"{row.best_signal} {cell_text(row.best_signal_s)}",
                f"{row.mean_s / row.best_signal_s:.2f}" if row.mean_s is not None and row.best_signal_s else None,
                *(row.trips, row.unfinished, row.collisions, row.touched),
            ]
            for row in report.humans
        ),
    )


def _planning(report: BenchReport) -> Iterator[str]:
    return table(
        "Request to verdict in milliseconds",
        ["Cars", "Waypoints", "Requests", "Median", "99th percentile", "Worst", "Literal", "Times faster", "Same cost"],
        (
            [
                *(row.cars, row.waypoints, row.requests, row.p50_ms, row.p99_ms, row.max_ms, _literal(row.literal_ms)),
                row.literal_ms and round(row.literal_ms / row.p50_ms),
                row.agrees,
            ]
            for row in report.planning
        ),
    )


def _emergency(report: BenchReport) -> Iterator[str]:
    return table(
        "Emergency plans in milliseconds. The costs and the literal encoding's time are those of the first layout.",
        ["Cars", "Valid", "Unhindered", "Proven optimal", "Median", "Worst", "Cost", "Literal", "Its cost"],
        (
            [
                *(row.cars, f"{row.valid} of {row.layouts}", row.unhindered, row.proven, row.p50_ms, row.max_ms),
                *(row.cost, _literal(row.literal_ms), row.literal_cost),
            ]
            for row in report.emergency
        ),
    )


def _cost(report: BenchReport) -> Iterator[str]:
    return table(
        "Cost",
        ["Command", "Load", "Arrived", "Collisions", "Times real time", "Cores", "Memory, MB", "Start and end, s"],
        (
            [
                *(row.command, row.load, f"{row.vehicles - row.unfinished} of {row.vehicles}", row.collisions),
                *(f"{row.speed:.2f}", f"{row.cores:.2f}", round(row.memory_mb), row.overhead_s),
            ]
            for row in report.cost
        ),
    )


def _literal(milliseconds: float | None) -> str:
    return "unfinished" if milliseconds is None else f"{milliseconds:,.0f}"
