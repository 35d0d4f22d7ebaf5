"""Delay with a share of human drivers under adaptive signals, beside SUMO's best signal with the same vehicles."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import fmean

from traffic_gdl.bench import crossing
from traffic_gdl.bench.accounts import GRACE, RADIO, TripAccounts, under_ours
from traffic_gdl.bench.parts.delay import MAP_SIGNALS, Contest, MapFiles, best_of_sumo, crossing_trials, map_trials
from traffic_gdl.bench.trials import Trial, TrialResults
from traffic_gdl.report.reading import read_events, rows
from traffic_gdl.report.recorder import EVENTS, TRACKS, Summary

RATES, SHARES = (200, 400), (0.0, 0.1, 0.5, 1.0)
_SIGNALS = tuple(name for name, (junction, *_) in crossing.SUMO_CONTROLS.items() if junction == "traffic_light")
_PROGRAM = "fixed_60s"  # whose phases, amber and clearance ours go by


@dataclass(frozen=True)
class MixedAccounts:
    trips: int
    automated: list[float]
    human: list[float]
    """The delay of each vehicle that was due, so far if it did not arrive."""
    unfinished: int
    touched: int
    """The collisions in which one of ours had a part."""
    collisions: int


@dataclass(frozen=True)
class Mixed:
    """The delay at one share, over all seeds."""

    road: str
    rate: int | None
    share: float
    trips: int
    unfinished: int
    touched: int
    collisions: int
    mean_s: float | None
    automated_s: float | None
    human_s: float | None
    best_signal: str | None
    best_signal_s: float | None

    @property
    def is_good(self) -> bool:
        return not (self.unfinished or self.touched)


@dataclass(frozen=True)
class Shares:
    signals: Contest
    """SUMO's, with its drivers in every vehicle."""
    ours: Mapping[float, Sequence[Trial[MixedAccounts]]]

    @property
    def trials(self) -> list[Trial[TripAccounts] | Trial[MixedAccounts]]:
        return [*self.signals.trials, *(trial for trials in self.ours.values() for trial in trials)]

    def rows(self, results: TrialResults) -> Iterator[Mixed]:
        best = best_of_sumo(list(self.signals.rows(results)))
        for share, trials in self.ours.items():
            if len(found := list(filter(None, map(results.of, trials)))) < len(trials):
                continue
            automated, human = (
                [delay for each in found for delay in getattr(each, kind)] for kind in ("automated", "human")
            )
            counts = (
                sum(getattr(each, key) for each in found) for key in ("trips", "unfinished", "touched", "collisions")
            )
            trips, unfinished, touched, collisions = counts
            mean, ours, theirs = (
                round(fmean(each), 2) if each else None for each in (automated + human, automated, human)
            )
            baseline = (best.control, best.mean_s) if best else (None, None)
            road, rate = self.signals.road, self.signals.rate
            yield Mixed(road, rate, share, trips, unfinished, touched, collisions, mean, ours, theirs, *baseline)


def on_the_crossing(rate: int, seeds: int, duration: float) -> Shares:
    ours = {
        share: [
            Trial(
                f"humans-{rate}-{duration:g}s-{share:g}-{seed}",
                MixedAccounts,
                partial(_cross, share, rate, seed, duration),
                timed=False,
            )
            for seed in range(seeds)
        ]
        for share in SHARES
    }
    return Shares(
        Contest("crossing", rate, {each: crossing_trials(each, rate, seeds, duration) for each in _SIGNALS}), ours
    )


def on_a_map(files: MapFiles) -> Shares:
    """Beside the map's own programs, and those that netconvert makes of the same signals."""
    signals = {kind: map_trials(kind, files) for kind in MAP_SIGNALS}
    mixed = partial(_mixed, files.network, files.demand, files.seconds)
    ours = {
        share: [Trial(f"{files.name}-humans-{share:g}", MixedAccounts, partial(mixed, share), timed=False)]
        for share in SHARES
    }
    return Shares(Contest(files.road, None, signals), ours)


def _cross(share: float, rate: int, seed: int, duration: float, folder: Path) -> MixedAccounts:
    if not crossing.trips_on(0, rate, seed, duration):
        return MixedAccounts(0, [], [], 0, 0, 0)
    network, demand = crossing.write_network(folder, _PROGRAM), crossing.write_demand(folder, rate, seed, duration)
    return _mixed(network, demand, duration + GRACE, share, folder)


def _mixed(network: Path, demand: Path, seconds: float, share: float, folder: Path) -> MixedAccounts:
    whole = under_ours(network, demand, folder, seconds, RADIO | {"signals": "adaptive", "humans": share})
    summary, humans = Summary.read(folder), {row[0] for row in rows(folder / TRACKS) if row[-1] == "human"}
    delays = {each.vehicle: each.delay_s for each in summary.arrivals} | {
        each.vehicle: each.delay_s for each in summary.unfinished
    }
    pairs = [
        {each.vehicle, each.reason.removeprefix("with ")}
        for each in read_events(folder / EVENTS)
        if each.event == "collision"
    ]
    automated, human = ([delays[name] for name in delays if (name in humans) == is_human] for is_human in (False, True))
    touched = sum(not humans.issuperset(pair) for pair in pairs)
    return MixedAccounts(whole.trips, automated, human, whole.trips - summary.arrived, touched, whole.collisions)
