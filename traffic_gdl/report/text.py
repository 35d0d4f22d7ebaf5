"""A run's result, for a terminal."""

from pathlib import Path

from traffic_gdl.report.recorder import REPORT, Summary

_MOST_LINES = 40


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
    collisions = f"{summary.collisions or 'no'} collision{'s' if summary.collisions > 1 else ''}"
    delay = "" if summary.mean_delay_s is None else f", mean delay {summary.mean_delay_s:.2f} s"
    return [
        *lines,
        f"{summary.arrived} of {summary.vehicles} vehicles arrived in {summary.sim_s:.1f} s, {collisions}{delay}",
        f"The run is in {folder}",
        f"Open {folder / REPORT} to watch it",
    ]
