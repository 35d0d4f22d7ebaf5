"""A run's result, for a terminal."""

from collections.abc import Sequence
from pathlib import Path

from traffic_gdl.audit.finding import Violation
from traffic_gdl.report.recorder import REPORT, Summary

_MOST_LINES = 40


def counted(count: int, thing: str) -> str:
    return f"{count or 'no'} {thing}{'s' if count > 1 else ''}"


def violation_lines(violations: Sequence[Violation], excused: Sequence[Violation]) -> list[str]:
    lines = []
    for kind, listed in (("violation", violations), ("excused", excused)):
        lines += [f"{kind}: {each}" for each in listed[:_MOST_LINES]]
        lines += [f"{kind}: {len(listed) - _MOST_LINES} more"] if len(listed) > _MOST_LINES else []
    return lines


def summary_lines(summary: Summary, folder: Path) -> list[str]:
    lines = [
        f"{each.vehicle} arrived at {each.destination} after {each.time_s:.1f} s, {each.delay_s:.1f} s later than alone"
        for each in summary.arrivals[:_MOST_LINES]
    ]
    if len(summary.arrivals) > _MOST_LINES:
        lines.append(f"{len(summary.arrivals) - _MOST_LINES} more arrived")
    towed = [each for each in summary.unfinished if each.towed]
    lines += [f"{each.vehicle} was towed away, and had lost {each.delay_s:.1f} s" for each in towed[:_MOST_LINES]]
    lost = {each.vehicle: f", and has lost {each.delay_s:.1f} s" for each in summary.unfinished}
    lines += [f"{name} did not arrive{lost.get(name, '')}" for name in summary.missing[:_MOST_LINES]]
    lines += violation_lines(summary.violations, summary.excused)
    collisions = counted(summary.collisions, "collision")
    collisions += f", {counted(len(summary.violations), 'violation')}" if summary.violations else ""
    delay = "" if summary.mean_delay_s is None else f", mean delay {summary.mean_delay_s:.2f} s"
    if summary.comfortable is not None:
        lines.append(f"{summary.comfortable:.0%} of the automated trips were comfortable")
    return [
        *lines,
        f"{summary.arrived} of {summary.vehicles} vehicles arrived in {summary.sim_s:.1f} s, {collisions}{delay}",
        f"The run is in {folder}",
        f"Open {folder / REPORT} to watch it",
    ]
