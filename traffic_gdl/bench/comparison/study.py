"""The runs of a comparison, and what they come to."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from traffic_gdl.bench.comparison.estimate import Estimate
from traffic_gdl.bench.comparison.runs import Run, trials_of
from traffic_gdl.bench.trials import Trial, TrialResults
from traffic_gdl.scenario.scenario import Scenario

VERSION = 1
MEASURES = {
    "mean_delay_s": "Mean delay, s",
    "p95_delay_s": "95th percentile, s",
    "comfortable": "Comfortable, %",
    "violations": "Violations a run",
}
"""The fields of a run that are compared, with their titles."""


@dataclass(frozen=True)
class Variant:
    scenario: str
    runs: dict[int, Run]
    """By seed."""
    estimates: dict[str, Estimate | None]
    differences: dict[str, Estimate | None]
    """From the first scenario, seed by seed. That one has none."""

    def total(self, key: str) -> int:
        return sum(getattr(run, key) for run in self.runs.values())


@dataclass(frozen=True)
class Comparison:
    version: int
    seeds: int
    scenarios: list[Variant]
    failed: dict[str, str]
    """The cause, for each run that ended with no result."""

    @property
    def is_good(self) -> bool:
        faults = (each.total(key) for each in self.scenarios for key in ("missing", "collisions", "violations"))
        return not (self.failed or any(faults))


class Study:
    def __init__(self, scenarios: Mapping[str, Scenario], seeds: int, out: Path) -> None:
        self._seeds = seeds
        self._trials = {name: trials_of(scenario, seeds) for name, scenario in scenarios.items()}
        self.results = TrialResults(out / "runs")
        # Seed by seed, so that what there is after an interruption can be compared.
        in_turn = (trial for same_seed in zip(*self._trials.values(), strict=True) for trial in same_seed)
        self.trials = list({trial.name: trial for trial in in_turn}.values())

    def to_do(self) -> list[Trial[Run]]:
        return [trial for trial in self.trials if self.results.of(trial) is None]

    def comparison(self) -> Comparison:
        variants = list[Variant]()
        for name, trials in self._trials.items():
            runs = {seed: run for seed, trial in enumerate(trials) if (run := self.results.of(trial))}
            estimates = {key: Estimate.of(list(_values(runs, key).values())) for key in MEASURES}
            differences = {key: _difference(runs, variants[0].runs, key) for key in MEASURES if variants}
            variants.append(Variant(name, runs, estimates, differences))
        return Comparison(VERSION, self._seeds, variants, dict(self.results.failures))


def _values(runs: Mapping[int, Run], key: str) -> dict[int, float]:
    return {seed: float(value) for seed, run in runs.items() if (value := getattr(run, key)) is not None}


def _difference(runs: Mapping[int, Run], first: Mapping[int, Run], key: str) -> Estimate | None:
    own, theirs = _values(runs, key), _values(first, key)
    return Estimate.of([own[seed] - theirs[seed] for seed in own if seed in theirs])
