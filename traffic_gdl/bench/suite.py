"""Which figures to measure, and all of them as one report."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Protocol, TypeVar

from traffic_gdl.bench import crossing
from traffic_gdl.bench.machine import Machine, this_machine
from traffic_gdl.bench.parts import cost, delay, emergency, humans, planning
from traffic_gdl.bench.parts.cost import Cost
from traffic_gdl.bench.parts.delay import Delay
from traffic_gdl.bench.parts.emergency import Emergency
from traffic_gdl.bench.parts.humans import Mixed
from traffic_gdl.bench.parts.planning import Planning
from traffic_gdl.bench.trials import VERSION, Trial, TrialResults
from traffic_gdl.extras import need

PARTS = ("delay", "map", "planning", "emergency", "cost")
"""Those that are measured if none is named."""
ON_REQUEST = ("humans",)

Row = TypeVar("Row")


class Measure(Protocol):
    """Trials whose results belong side by side."""

    @property
    def trials(self) -> Sequence[Trial[Any]]: ...

    def rows(self, results: TrialResults) -> Iterable[object]:
        """The rows of the report that the results so far allow."""


@dataclass(frozen=True)
class Selection:
    parts: Collection[str]
    rates: Sequence[int] = ()
    """With none, each part has its own."""
    seeds: int = delay.SEEDS
    duration: float | None = None
    """Seconds of demand, if not the usual."""
    map_files: tuple[Path, Path] | None = None


@dataclass(frozen=True)
class BenchReport:
    version: int
    machine: Machine
    seeds: int
    duration_s: float | None
    delay: list[Delay]
    planning: list[Planning]
    emergency: list[Emergency]
    cost: list[Cost]
    failed: dict[str, str]
    not_run: list[str]
    humans: list[Mixed] = field(default_factory=list)

    @property
    def is_good(self) -> bool:
        rows: list[Delay | Planning | Emergency | Cost] = [*self.delay, *self.planning, *self.emergency, *self.cost]
        return not self.failed and all(row.is_good for row in rows) and all(row.is_good for row in self.humans)


class Suite:
    def __init__(self, choice: Selection, out: Path) -> None:
        """Sets up the trials, so that whatever is missing or wrong shows here, and not an hour later."""
        parts, duration = set(choice.parts), choice.duration or crossing.DURATION
        if parts & {"delay", "map", "cost", "humans"}:
            need("sumo", "sumo", "Measuring delay or cost")
        self._choice, rates = choice, sorted({*choice.rates})
        self._measures: list[Measure] = []
        self._left_out: set[Trial[Any]] = set()
        self.warnings: list[str] = []
        if "delay" in parts:
            self._measures += [delay.on_the_crossing(rate, choice.seeds, duration) for rate in rates or delay.RATES]
        files = delay.map_files(*choice.map_files, choice.duration, out / "trials") if choice.map_files else None
        if files and parts != {"humans"}:
            self._measures.append(delay.on_a_map(files))
        if "humans" in parts and files:
            self._measures.append(humans.on_a_map(files))
        elif "humans" in parts:
            self._measures += [humans.on_the_crossing(rate, choice.seeds, duration) for rate in rates or humans.RATES]
        if "planning" in parts:
            self._measures += [planning.Timing(cars, each * choice.seeds) for cars, each in planning.LAYOUTS.items()]
        if "emergency" in parts:
            self._measures += [emergency.Drill(cars, emergency.LAYOUTS * choice.seeds) for cars in emergency.CARS]
        if "cost" in parts:
            cost.process_library()
            launch = cost.of_launch()
            self._measures += [cost.of_run(duration), cost.of_run(duration / cost.COPIES, cost.COPIES), launch]
            if find_spec("rclpy") is None:
                self._left_out.add(launch.trial)
                self.warnings.append("ROS 2 is not here, so the cost of `launch` is not measured")
        self.results = TrialResults(out / "trials")
        self.trials = list({trial.name: trial for measure in self._measures for trial in measure.trials}.values())

    def to_do(self) -> list[Trial[Any]]:
        return [trial for trial in self.trials if trial not in self._left_out and self.results.of(trial) is None]

    def report(self) -> BenchReport:
        rows = [row for measure in self._measures for row in measure.rows(self.results)]
        failed = dict(self.results.failures)

        def those_of(kind: type[Row]) -> list[Row]:
            return [row for row in rows if isinstance(row, kind)]

        return BenchReport(
            VERSION,
            this_machine(),
            self._choice.seeds,
            self._choice.duration,
            those_of(Delay),
            those_of(Planning),
            those_of(Emergency),
            those_of(Cost),
            failed,
            [trial.name for trial in self.trials if trial.name not in failed and self.results.of(trial) is None],
            those_of(Mixed),
        )
