"""traffic-gdl launch and traffic-gdl run"""

import argparse
import json
import os
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import asdict
from pathlib import Path

from traffic_gdl.api import drive
from traffic_gdl.bringup import rviz
from traffic_gdl.bringup.cautions import cautions
from traffic_gdl.bringup.options import add_namespace, add_watch
from traffic_gdl.bringup.processes import OUR_OWN, VEHICLES_PER_PROCESS, prepare_folder, processes
from traffic_gdl.bringup.supervisor import NodeFailedError, Supervisor, own_domain
from traffic_gdl.cli.common import (
    BAD_RESULT,
    SUCCESS,
    Commands,
    add_command,
    add_json,
    add_scenario,
    add_vehicle_type,
    blueprint_of,
    print_json,
    say,
    scenario_of,
    warn,
    whole_number,
)
from traffic_gdl.cli.progress import progress_bar
from traffic_gdl.protocol.messages import Event
from traffic_gdl.report import recorder
from traffic_gdl.report.recorder import Summary
from traffic_gdl.report.salvage import salvage
from traffic_gdl.report.text import summary_lines
from traffic_gdl.ros import interfaces
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.scenario.simulators import SIMULATORS, STEPPED
from traffic_gdl.simulation.recording import setting_of

_FEW = 12  # vehicles; with more, the events of an ordinary trip are left to the log
_ORDINARY = ("accepted", "rejected", "withdrawn", "arrived")


def add_commands(commands: Commands) -> None:
    for action, simulators in ((launch, SIMULATORS), (run, STEPPED)):
        parser = add_command(commands, action.__name__, action, f"{action.__name__} lights --out runs/lights")
        add_scenario(parser, optional=True)
        add_json(parser)
        parser.add_argument("--out", type=Path, metavar="DIR", help="the run's folder; by default a new one in runs/")
        parser.add_argument("--sim", choices=simulators, default=simulators[0], help="the simulator")
        if action is launch:
            parser.add_argument("--record", action="store_true", help="write a rosbag2 to bag/ in the run's folder")
            parser.add_argument("--rviz", action="store_true", help="watch the run in RViz, which has to be installed")
            add_watch(parser)
            add_namespace(parser)
            add_vehicle_type(parser)
            parser.add_argument("--params", type=Path, metavar="FILE", help="as in config/parameters.yaml")
            parser.add_argument(
                "--vehicles-per-process",
                type=whole_number(1, 1000),
                default=VEHICLES_PER_PROCESS,
                metavar="N",
                help=f"how many vehicles' nodes of one kind share a process ({VEHICLES_PER_PROCESS})",
            )


def launch(options: argparse.Namespace) -> int:
    """Run the ROS 2 nodes as processes, until all vehicles have arrived."""
    scenario = scenario_of(options)
    out = options.out or recorder.new_folder(scenario.path)
    namespace, share = options.namespace, options.vehicles_per_process
    described = processes(
        scenario, out, options.params, share, record=options.record, namespace=namespace, watch=options.watch
    )
    if options.rviz:
        rviz.program()
    environment = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", **interfaces.environment()}
    prepare_folder(out, scenario, namespace, blueprint_of(options))
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # Another simulator has to be able to find the nodes, so they then stay in the user's own domain.
    domain = own_domain(environment) if options.sim in OUR_OWN else nullcontext(environment)
    with (
        domain as environment,
        _pointing_to_the_page(out),
        _page_in_any_case(scenario, out),
        rviz.opened(scenario.road, out, namespace, environment)
        if options.rviz
        else nullcontext(list[str]) as rviz_warnings,
        _progress(scenario) as show,
        (out / recorder.EVENTS).open("rb") as events,
    ):
        warn(cautions(scenario, options.params, namespace, environment))
        say(f"Starting {len(described)} processes in ROS domain {environment.get('ROS_DOMAIN_ID', 0)}")

        def show_new_events() -> None:
            while (line := events.readline()).endswith(b"\n"):
                show(Event(*json.loads(line).values()))
            events.seek(-len(line), os.SEEK_CUR)
            warn(rviz_warnings())

        try:
            Supervisor(described, environment, out / "logs").run(show_new_events)
        except NodeFailedError as error:
            say(f"error: {error}")
            return BAD_RESULT
        show_new_events()
    if not (out / recorder.SUMMARY).exists():
        say(f"error: the simulator ended before the run began; see {out / 'logs'}")
        return BAD_RESULT
    return _conclude(Summary.read(out), out, options)


def run(options: argparse.Namespace) -> int:
    """Run the same logic in one process without ROS, as fast as it can."""
    scenario = scenario_of(options)
    out = options.out or recorder.new_folder(scenario.path)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with _pointing_to_the_page(out), _progress(scenario) as show:
        summary = drive(scenario, out, show)
    return _conclude(summary, out, options)


@contextmanager
def _pointing_to_the_page(out: Path) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        if (out / recorder.REPORT).exists():
            say(f"The run so far is in {out / recorder.REPORT}")
        raise


@contextmanager
def _page_in_any_case(scenario: Scenario, out: Path) -> Iterator[None]:
    """Makes the run's page afterwards, if the simulator or the observer was killed before it could write it."""
    try:
        yield
    finally:
        if (out / recorder.TRACKS).exists() and not (out / recorder.REPORT).exists():
            salvage(out, setting_of(scenario))


@contextmanager
def _progress(scenario: Scenario) -> Iterator[Callable[[Event], None]]:
    with progress_bar("arrived", len(scenario.vehicles)) as (advance, tell):

        def show(event: Event) -> None:
            advance(event.event == "arrived")
            if event.event != "signal" and (len(scenario.vehicles) <= _FEW or event.event not in _ORDINARY):
                tell(f"{event.stamp:6.1f} s  {f'{event.vehicle} {event.event}'.lstrip()}: {event.reason}")

        yield show


def _conclude(summary: Summary, out: Path, options: argparse.Namespace) -> int:
    if options.json:
        print_json(asdict(summary))
    else:
        print(*summary_lines(summary, out), sep="\n")
    return SUCCESS if summary.is_good else BAD_RESULT
