"""The Python API. What `traffic_gdl` exports from here has to keep working, so it shows none of the inner types."""

import os
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from traffic_gdl.errors import InputError
from traffic_gdl.planning.offline_planning import BUDGET, plan_offline
from traffic_gdl.protocol import plan as plans
from traffic_gdl.protocol.messages import Event
from traffic_gdl.report.recorder import Summary, new_folder
from traffic_gdl.scenario import scenario as scenarios
from traffic_gdl.scenario.simulators import STEPPED
from traffic_gdl.simulation.recording import recorder_for
from traffic_gdl.simulation.runner import Runner

MAX_BUDGET = 3600.0  # s


@dataclass(frozen=True, kw_only=True, eq=False)
class Scenario:
    """A scenario that has been read and checked. It can be planned and run any number of times."""

    path: Path
    vehicles: tuple[str, ...]
    warnings: tuple[str, ...]
    _loaded: scenarios.Scenario = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Where a vehicle goes, by tick. It stays where it is in every other tick."""

    moves: Mapping[int, str]
    exit: int

    def __str__(self) -> str:
        return str(plans.Plan("", tuple(plans.Move(*move) for move in self.moves.items()), self.exit))


@dataclass(frozen=True, kw_only=True)
class PlanResult:
    """What `traffic-gdl plan --json` prints."""

    plans: Mapping[str, Plan]
    rta: Mapping[int, str]
    rejected: Mapping[str, str]
    cost: tuple[int, ...]
    optimal: bool
    solve_ms: float

    @property
    def ok(self) -> bool:
        """Every vehicle has a plan."""
        return not self.rejected


@dataclass(frozen=True, kw_only=True)
class RunResult:
    """How a run ended. The files in `folder` have the rest."""

    folder: Path
    arrived: tuple[str, ...]
    missing: tuple[str, ...]
    collisions: int
    mean_delay_s: float | None
    sim_s: float
    violations: int = 0

    @property
    def ok(self) -> bool:
        """Every vehicle arrived or was towed away by a `release` event, and none collided or broke a rule."""
        return not (self.missing or self.collisions or self.violations)


def load_scenario(scenario: str | os.PathLike[str], *, seed: int = 0, sim: str = "builtin") -> Scenario:
    """Reads a scenario file, or the one of that name that ships, for the simulator `builtin` or `sumo`."""
    if sim not in STEPPED:
        raise InputError(f"sim has to be one of {', '.join(STEPPED)}, not {sim!r}")
    loaded = scenarios.load_scenario(os.fspath(scenario), seed, sim)
    unauthorised = (
        f"{vehicle.id} is not authorised as an emergency vehicle, and is treated as an ordinary one"
        for vehicle in loaded.connected
        if vehicle.emergency and vehicle.id not in loaded.setup.authorised
    )
    return Scenario(
        path=loaded.path,
        vehicles=tuple(vehicle.id for vehicle in loaded.vehicles),
        warnings=(*loaded.warnings, *unauthorised),
        _loaded=loaded,
    )


def plan(scenario: Scenario, *, budget: float = BUDGET) -> PlanResult:
    """Negotiates in the listed order; nothing drives. `budget` is the seconds for a plan for all vehicles at once."""
    loaded = _inside(scenario)
    if not 0 < budget <= MAX_BUDGET:
        raise InputError(f"budget has to be more than 0 and at most {MAX_BUDGET:g} seconds, not {budget}")
    outcome = plan_offline(loaded.setup, loaded.entrants(), budget)
    return PlanResult(
        plans={
            name: Plan(moves={move.tick: move.waypoint for move in each.moves}, exit=each.exit)
            for name, each in outcome.plans.items()
        },
        rta=outcome.rta,
        rejected=outcome.rejected,
        cost=tuple(outcome.cost),
        optimal=outcome.optimal,
        solve_ms=round(outcome.solve_seconds * 1000, 1),
    )


def run(scenario: Scenario, *, out: str | os.PathLike[str] | None = None) -> RunResult:
    """Drives the scenario in this process, and writes the run's folder: `out`, or else a new one in runs/."""
    loaded = _inside(scenario)
    folder = new_folder(loaded.path) if out is None else Path(out)
    summary = drive(loaded, folder)
    return RunResult(
        folder=folder.absolute(),
        arrived=tuple(arrival.vehicle for arrival in summary.arrivals),
        missing=tuple(summary.missing),
        collisions=summary.collisions,
        mean_delay_s=summary.mean_delay_s,
        sim_s=summary.sim_s,
        violations=len(summary.violations),
    )


def drive(scenario: scenarios.Scenario, out: Path, on_event: Callable[[Event], None] | None = None) -> Summary:
    """What `run` and `traffic-gdl run` both do."""
    with recorder_for(scenario, out, on_event) as recorder:
        runner = Runner(scenario, recorder)
        # After Ctrl-C the caller's process goes on, and must not be left with SUMO running and the journal locked.
        with closing(runner):
            return runner.run()


def _inside(scenario: Scenario) -> scenarios.Scenario:
    if not isinstance(scenario, Scenario):
        raise TypeError(f"expected what load_scenario returns, not {type(scenario).__name__}")
    return scenario._loaded
