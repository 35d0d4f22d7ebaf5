"""Delay under SUMO's controls and under ours, with the same vehicles on the same road."""

import hashlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import Element, tostring

import numpy as np

from traffic_gdl.bench import crossing
from traffic_gdl.bench.accounts import GRACE, RADIO, TripAccounts, call_sumo, under_ours, under_sumo, write_scenario
from traffic_gdl.bench.trials import Trial, TrialResults
from traffic_gdl.errors import InputError
from traffic_gdl.maps.formats.xmlfile import read_xml
from traffic_gdl.scenario.scenario import Scenario, load_scenario

OURS, OWN = "traffic_gdl", "own"
RATES, SEEDS = tuple(range(100, 900, 100)), 3
MAP_SIGNALS = (OWN, "actuated", "delay_based")
LIKE_OURS = "_automated"  # after the name of one of SUMO's controls, if its drivers are as below
_AUTOMATED = {"minGap": "1.2", "tau": "0.45"}  # our gap at a standstill, and our reaction with the radio's delay
_FLAWLESS = {"sigma": "0", "speedDev": "0"}


@dataclass(frozen=True)
class Delay:
    """The delay under one control, over all seeds. An unfinished trip counts with what it had lost by the end."""

    road: str
    rate: int | None
    """Vehicles an hour on each arm of the standard crossing."""
    control: str
    trips: int
    unfinished: int
    collisions: int
    mean_s: float | None
    p95_s: float | None
    worst_s: float | None

    @property
    def is_good(self) -> bool:
        return self.control != OURS or not (self.unfinished or self.collisions)


@dataclass(frozen=True)
class Contest:
    """One road and demand under several controls."""

    road: str
    rate: int | None
    seeds: Mapping[str, Sequence[Trial[TripAccounts]]]
    """The trials of each control."""

    @property
    def trials(self) -> list[Trial[TripAccounts]]:
        return [trial for trials in self.seeds.values() for trial in trials]

    def rows(self, results: TrialResults) -> Iterator[Delay]:
        """A row for each control that has all its seeds, so that all rows are about the same vehicles."""
        found = {name: list(filter(None, map(results.of, trials))) for name, trials in self.seeds.items()}
        found = {name: outcomes for name, outcomes in found.items() if len(outcomes) == len(self.seeds[name])}
        # A vehicle that one side leaves out has not finished there.
        trips = max((sum(each.trips for each in outcomes) for outcomes in found.values()), default=0)
        for name, outcomes in found.items():
            delays = [delay for each in outcomes for delay in each.all_delays]
            arrived = sum(len(each.delays) for each in outcomes)
            mean, p95, worst = (
                round(float(figure(delays)), 2) if delays else None
                for figure in (np.mean, partial(np.percentile, q=95), np.max)
            )
            collisions = sum(each.collisions for each in outcomes)
            yield Delay(self.road, self.rate, name, trips, trips - arrived, collisions, mean, p95, worst)


def best_of_sumo(rows: Sequence[Delay]) -> Delay | None:
    """SUMO's best row in one contest. A jam counts only up to the end of the run, so finishing comes first."""
    theirs = (row for row in rows if row.control != OURS and row.mean_s is not None)
    return min(theirs, key=lambda row: (row.unfinished, row.mean_s), default=None)


def on_the_crossing(rate: int, seeds: int, duration: float) -> Contest:
    controls = (*_with_both_drivers(crossing.SUMO_CONTROLS), OURS)
    return Contest("crossing", rate, {control: crossing_trials(control, rate, seeds, duration) for control in controls})


def crossing_trials(control: str, rate: int, seeds: int, duration: float) -> list[Trial[TripAccounts]]:
    name, work = f"delay-{rate}-{duration:g}s-{control}", partial(_cross, control, rate)
    return [Trial(f"{name}-{seed}", TripAccounts, partial(work, seed, duration), timed=False) for seed in range(seeds)]


def _cross(control: str, rate: int, seed: int, duration: float, folder: Path) -> TripAccounts:
    if not crossing.trips_on(0, rate, seed, duration):
        return TripAccounts(0, [], 0)
    demand = crossing.write_demand(folder, rate, seed, duration)
    if control == OURS:
        return under_ours(crossing.write_network(folder), demand, folder, duration + GRACE, RADIO)
    network = crossing.write_network(folder, control.removesuffix(LIKE_OURS))
    return under_sumo(network, _demand_for(control, demand, folder), folder, duration + GRACE)


def _with_both_drivers(controls: Collection[str]) -> list[str]:
    return [*controls, *(control + LIKE_OURS for control in controls)]


def _demand_for(control: str, demand: Path, folder: Path) -> Path:
    """The demand, or a copy of it whose drivers are like ours, so that only the control differs."""
    if not control.endswith(LIKE_OURS):
        return demand
    trips, copy = read_xml(demand), folder / "automated.rou.xml"
    _set_on_drivers(trips, _AUTOMATED)
    copy.write_bytes(tostring(trips))
    return copy


@dataclass(frozen=True)
class MapFiles:
    """Copies of a user's network and demand, with flawless drivers. Those leave nothing to chance, so one seed does."""

    road: str
    name: str
    """It tells these files from any others."""
    network: Path
    demand: Path
    begin: float
    seconds: float
    """For which a run may last."""


def on_a_map(files: MapFiles) -> Contest:
    """The contest against a map's own signals and priorities, and those that netconvert makes of the same signals."""
    controls = (*_with_both_drivers(MAP_SIGNALS), OURS)
    return Contest(files.road, None, {control: map_trials(control, files) for control in controls})


def map_trials(control: str, files: MapFiles) -> list[Trial[TripAccounts]]:
    return [Trial(f"{files.name}-{control}", TripAccounts, partial(_drive_map, control, files), timed=False)]


def _drive_map(control: str, files: MapFiles, folder: Path) -> TripAccounts:
    network, kind = files.network, control.removesuffix(LIKE_OURS)
    if control == OURS:
        return under_ours(network, files.demand, folder, files.seconds, RADIO)
    if kind != OWN:
        (folder / "map.net.xml").write_bytes(network.read_bytes())
        network = folder / f"{kind}.net.xml"
        rebuilding = "--tls.rebuild", "--tls.default-type", kind
        call_sumo(folder, "netconvert", "-s", "map.net.xml", *rebuilding, "-o", network.name)
    return under_sumo(network, _demand_for(control, files.demand, folder), folder, files.begin + files.seconds)


def map_files(network: Path, demand: Path, duration: float | None, out: Path) -> MapFiles:
    roads, trips = read_xml(network), read_xml(demand)
    if roads.tag != "net":
        raise InputError(f"{network}: is no SUMO network; give the .net.xml first, and then the demand")
    _make_flawless(trips, demand)
    if duration:
        _cut_short(trips, demand, duration)
    texts = tostring(roads), tostring(trips)
    name = f"map-{hashlib.sha256(b''.join(texts)).hexdigest()[:12]}"
    folder = out.resolve() / name
    folder.mkdir(parents=True, exist_ok=True)
    copies = folder / "map.net.xml", folder / "map.rou.xml"
    for copy, text in zip(copies, texts, strict=True):
        copy.write_bytes(text)
    scenario = _loaded(dict(zip(copies, (network, demand), strict=True)), folder)
    seconds = max((vehicle.depart for vehicle in scenario.vehicles), default=0.0) + GRACE
    return MapFiles(network.name.partition(".")[0], name, *copies, scenario.begin, seconds)


def _loaded(originals: Mapping[Path, Path], folder: Path) -> Scenario:
    """Loads a scenario of the copied files. An error names the user's file, and not the copy."""
    try:
        return load_scenario(str(write_scenario(folder, *originals)), sim="sumo")
    except InputError as error:
        text = str(error)
        for copy, original in originals.items():
            text = text.replace(str(copy), str(original))
        raise InputError(text) from None


def _make_flawless(trips: Element, source: Path) -> None:
    """Takes the dawdling and the spread in speed out of a demand's drivers."""
    if trips.find(".//include") is not None:
        raise InputError(f"{source}: includes other files; the benchmark needs the demand in one")
    if all(each.get("id") != "DEFAULT_VEHTYPE" for each in trips.iter("vType")):
        trips.insert(0, Element("vType", id="DEFAULT_VEHTYPE"))
    _set_on_drivers(trips, _FLAWLESS)


def _set_on_drivers(trips: Element, figures: Mapping[str, str]) -> None:
    """A type may also have a figure in the element for its model of following."""
    for kind in trips.iter("vType"):
        kind.attrib.update(figures)
        for model in kind:
            model.attrib.update({key: value for key, value in figures.items() if key in model.attrib})


def _cut_short(trips: Element, source: Path, duration: float) -> None:
    try:
        departures = {each: float(each.get("depart", "")) for each in trips if each.tag in ("trip", "vehicle", "flow")}
    except ValueError:
        raise InputError(f"{source}: --duration needs trips that depart at a number of seconds, and no flows") from None
    end = min(departures.values(), default=0.0) + duration
    trips[:] = [each for each in trips if departures.get(each, 0.0) < end]
