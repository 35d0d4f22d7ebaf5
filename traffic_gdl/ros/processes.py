"""The processes of a run. The launch file and `traffic-gdl launch` both start exactly these."""

from dataclasses import dataclass
from pathlib import Path

from traffic_gdl import shipped
from traffic_gdl.errors import InputError
from traffic_gdl.negotiation import journal
from traffic_gdl.report import recorder
from traffic_gdl.simulation.scenario import Scenario
from traffic_gdl.simulation.simulators import STEPPED

SIMULATORS = (*STEPPED, "external")
ROADSIDE_NODES = ("simulator", "occupancy", "manager", "recorder")
VEHICLE_NODES = ("plan", "decision", "driver")
VEHICLES_PER_PROCESS = 10


@dataclass(frozen=True)
class Process:
    name: str
    arguments: tuple[str, ...]
    """For the `node` executable."""

    @property
    def ends_the_run(self) -> bool:
        """Any other is started again if it dies."""
        return self.name == "simulator"


def prepare_folder(out: Path, sim: str) -> None:
    """A world of our own begins anew, and so must the journal. Another's vehicles may still be on the road."""
    recorder.prepare(out)
    if sim in STEPPED:
        journal.discard(out / journal.FILE)


def processes(
    scenario: Scenario,
    out: Path,
    params: Path | None = None,
    per_process: int = VEHICLES_PER_PROCESS,
    *,
    record: bool = False,
) -> list[Process]:
    """Each kind of node has processes of its own, so that a solve never holds up a control loop."""
    if params and not params.is_file():
        raise InputError(f"there is no parameter file '{params}'")
    if per_process < 1:
        raise InputError("a process has to host at least one vehicle")
    # Not both files: the shipped one has the defaults, and would win over a wildcard in the user's.
    file = params.resolve() if params else shipped.ROOT / "config/parameters.yaml"
    ros = ["--ros-args", "-p", "use_sim_time:=true", "--params-file", str(file), "--"]
    shared = [f"--scenario={scenario.path.resolve()}", f"--seed={scenario.seed}", f"--out={out.resolve()}"]
    shared += [f"--sim={scenario.sim}", *["--faults"] * (scenario.sim in STEPPED), *["--record"] * record]
    kinds = ["simulator"] * (scenario.sim in STEPPED) + ["occupancy", "manager"] * (scenario.control == "managed")
    found = [Process(kind, (kind, *shared, *ros)) for kind in kinds + ["recorder"] * record]
    # Dealt out in turn, since vehicles that follow each other in the list are on the road together.
    groups = -(-len(scenario.connected) // per_process)
    for group in range(groups):
        share = f"--share={group + 1}/{groups}"
        found += [Process(f"{kind}_{group + 1}", (kind, *shared, share, *ros)) for kind in VEHICLE_NODES]
    return found
