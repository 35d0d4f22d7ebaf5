"""A comparison as tables, CSV files and a plot."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, astuple, fields
from pathlib import Path

from traffic_gdl.bench.comparison.estimate import CONFIDENCE, Estimate
from traffic_gdl.bench.comparison.runs import Run
from traffic_gdl.bench.comparison.study import MEASURES, Comparison
from traffic_gdl.bench.markdown import table
from traffic_gdl.bench.trials import write_json
from traffic_gdl.extras import need
from traffic_gdl.report.recorder import cell
from traffic_gdl.textfile import write_whole

PLOT = "compare.png"
_TOTALS = ("collisions", "missing")


def lines(comparison: Comparison) -> Iterator[str]:
    first, *others = comparison.scenarios
    yield from table(
        f"Means over the seeds, with their {CONFIDENCE:.0%} confidence intervals",
        ["Scenario", "Runs", *MEASURES.values(), "Collisions", "Did not arrive"],
        (
            [each.scenario, len(each.runs), *(_text(key, each.estimates[key]) for key in MEASURES)]
            + [each.total(key) for key in _TOTALS]
            for each in comparison.scenarios
        ),
    )
    yield from table(
        f"More than {first.scenario} with the same seed",
        ["Scenario", *MEASURES.values()],
        ([each.scenario, *(_text(key, each.differences[key], "+") for key in MEASURES)] for each in others),
    )
    yield from (f"{name} failed: {cause}" for name, cause in comparison.failed.items())


def write(comparison: Comparison, folder: Path) -> None:
    """All but the plot. One that an earlier comparison has left is removed."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / PLOT).unlink(missing_ok=True)
    write_json(folder / "compare.json", asdict(comparison))
    _write_csv(
        folder / "compare.csv",
        ["scenario", "measure", "mean", "margin", "difference", "difference_margin"],
        (
            [cell(each.scenario), key, *_cells(each.estimates[key]), *_cells(each.differences.get(key))]
            for each in comparison.scenarios
            for key in MEASURES
        ),
    )
    _write_csv(
        folder / "runs.csv",
        ["scenario", "seed", *(each.name for each in fields(Run))],
        (
            [cell(each.scenario), seed, *astuple(run)]
            for each in comparison.scenarios
            for seed, run in each.runs.items()
        ),
    )


def draw(comparison: Comparison, folder: Path) -> None:
    variants = comparison.scenarios
    size = (12, 1.4 + 0.5 * len(variants))
    figure = need("matplotlib.figure", "bench", "Plotting").Figure(figsize=size, layout="constrained")
    figure.suptitle(f"Each run, and the mean with its {CONFIDENCE:.0%} confidence interval")
    panels = figure.subplots(1, len(MEASURES), sharey=True)
    for axes, (key, title) in zip(panels, MEASURES.items(), strict=True):
        for row, each in enumerate(variants):
            values = (getattr(run, key) for run in each.runs.values())
            points = [math.nan if value is None else _scale(key) * value for value in values]
            axes.plot(points, [row + 0.2] * len(points), "|", color="grey")
            if estimate := each.estimates[key]:
                mean, margin = (_scale(key) * value for value in (estimate.mean, estimate.margin or 0.0))
                axes.errorbar(mean, row, xerr=margin, fmt="o", color="black", capsize=4)
        axes.set_xlabel(title)
        axes.grid(axis="x", alpha=0.3)
    panels[0].set_yticks(range(len(variants)), [each.scenario for each in variants], parse_math=False)
    panels[0].set_ylim(len(variants) - 0.4, -0.6)
    figure.savefig(folder / PLOT, dpi=120)


def _scale(key: str) -> int:
    return 100 if key == "comfortable" else 1


def _text(key: str, estimate: Estimate | None, sign: str = "") -> str | None:
    if estimate is None:
        return None
    scale, digits = _scale(key), 0 if key == "comfortable" else 2
    margin = "" if estimate.margin is None else f" ± {scale * estimate.margin:.{digits}f}"
    return f"{scale * estimate.mean:{sign}.{digits}f}{margin}"


def _cells(estimate: Estimate | None) -> tuple[float | None, float | None]:
    return (estimate.mean, estimate.margin) if estimate else (None, None)


def _write_csv(path: Path, head: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    text = io.StringIO()
    csv.writer(text).writerows([head, *rows])
    write_whole(path, text.getvalue().encode(errors="backslashreplace"))
