"""The processes of a run. The launch file and `traffic-gdl launch` both start exactly these."""

from dataclasses import dataclass
from pathlib import Path

from traffic_gdl import shipped
from traffic_gdl.bringup.options import VEHICLE_NODES
from traffic_gdl.errors import InputError
from traffic_gdl.extras import need
from traffic_gdl.manager.failover import journal
from traffic_gdl.report import recorder
from traffic_gdl.ros.policy import enclave
from traffic_gdl.ros.simulation import exports, gazebo
from traffic_gdl.scenario import equipment
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.scenario.simulators import FOREIGN, STEPPED
from traffic_gdl.simulation.carla.spawning import BLUEPRINT
from traffic_gdl.vehicle import farewell_file
from traffic_gdl.wire.topics import Namespaces

OUR_OWN = (*STEPPED, "gazebo")
"""The simulators that a run starts by itself."""
VEHICLES_PER_PROCESS = 10
_MOST_VEHICLES = 200  # Each has its nodes from the start.


@dataclass(frozen=True)
class Process:
    name: str
    arguments: tuple[str, ...]
    """For the `node` executable."""

    @property
    def ends_the_run(self) -> bool:
        """Whether the run is over when this process ends. Any other is started again if it dies."""
        return self.name in ("simulator", "observer", "gazebo")

    @property
    def grace(self) -> float:
        """The seconds between asking the process to end and killing it."""
        return 5.0 + gazebo.GRACE * (self.name == "gazebo")


def prepare_folder(out: Path, scenario: Scenario, namespace: str = "", blueprint: str = BLUEPRINT) -> None:
    """Clears the run's folder. The journal stays only in a world of others, whose vehicles may still be driving."""
    recorder.prepare(out)
    farewell_file.discard_all(out)
    if scenario.sim in OUR_OWN:
        journal.discard(out / journal.FILE)
    if scenario.sim in exports.SIMULATORS:
        exports.write(scenario, out / scenario.sim, namespace, blueprint)


def processes(
    scenario: Scenario,
    out: Path,
    params: Path | None = None,
    per_process: int = VEHICLES_PER_PROCESS,
    *,
    record: bool = False,
    namespace: str = "",
    watch: bool = False,
) -> list[Process]:
    """The processes of a run. Each kind of node has its own, so that a solve never holds up a control loop."""
    if params and not params.is_file():
        raise InputError(f"there is no parameter file '{params}'")
    if per_process < 1:
        raise InputError("a process has to host at least one vehicle")
    if (count := len(scenario.connected)) > _MOST_VEHICLES:
        raise InputError(f"{scenario.path}: has {count} vehicles, and launch takes at most {_MOST_VEHICLES}; use run")
    if record:
        need("rosbags", "bags", "Recording a bag")
    if scenario.sim == "gazebo":
        gazebo.check_installed()
    # Not both files: the shipped one has the defaults, and would win over a wildcard in the user's.
    files = [params.resolve() if params else shipped.PARAMETERS]
    if scenario.sim in exports.SIMULATORS:
        # It names its nodes, and so wins over the wildcard in either.
        files.insert(0, out.resolve() / scenario.sim / exports.PARAMETERS)
    ros = ["--ros-args", "-p", "use_sim_time:=true", "-p", "alone:=false", *["-p", "trace:=true"] * record]
    if namespace and scenario.sim in OUR_OWN:  # Each such world has a time of its own.
        ros += ["-r", f"/clock:={namespace}/clock"]
    ros += [*(word for file in files for word in ("--params-file", str(file))), "--"]
    shared = [f"--scenario={scenario.path.resolve()}", f"--seed={scenario.seed}", f"--out={out.resolve()}"]
    shared += [f"--sim={scenario.sim}", *["--faults"] * (scenario.sim in STEPPED), *["--record"] * record]
    shared += [f"--namespace={namespace}"] * bool(namespace)
    world = "simulator" if scenario.sim in STEPPED else "observer"
    kinds = [*["gazebo"] * (scenario.sim == "gazebo"), *["occupancy", "manager"] * equipment.has_roadside(scenario)]
    on_board = [kind for kind in VEHICLE_NODES if kind != "adapter" or scenario.sim in FOREIGN]
    names = Namespaces(namespace)

    def process(name: str, kind: str, more: list[str], vehicle: str = "") -> Process:
        # An enclave matters only under DDS Security. A process that vehicles share can have that of none of them.
        secured = ["--ros-args", "--enclave", enclave(names, kind, vehicle), "--"] * bool(vehicle or name == kind)
        return Process(name, (kind, *shared, *more, *ros, *secured))

    found = [process(world, world, ["--watch"] * watch)]
    found += [process(kind, kind, []) for kind in kinds + ["recorder"] * record]
    # Dealt out in turn, since vehicles that follow each other in the list are on the road together.
    groups = -(-len(scenario.connected) // per_process)
    for group in range(groups):
        share, vehicle = f"--share={group + 1}/{groups}", scenario.connected[group].id if per_process == 1 else ""
        found += [process(f"{kind}_{group + 1}", kind, [share], vehicle) for kind in on_board]
    return found
