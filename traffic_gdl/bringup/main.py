"""The `node` executable: one roadside node, or one kind of node for any number of vehicles."""

import argparse
import os
import signal
import sys
import threading
import time
from contextlib import ExitStack, nullcontext, suppress
from pathlib import Path
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import remove_ros_args

from traffic_gdl.bringup.assembly import assemble
from traffic_gdl.bringup.options import DEAF, RESTARTED, ROADSIDE_NODES, SUPERVISED, make_parser
from traffic_gdl.bringup.watchdog import exit_if_stuck
from traffic_gdl.errors import InputError
from traffic_gdl.gc_tuning import collect_less
from traffic_gdl.ros.nodes.adapter import AdapterNode
from traffic_gdl.ros.shell import Shell
from traffic_gdl.scenario.scenario import load_scenario

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_LEAVING = 2  # s, well within the time that a launch gives a process to end
_CLOSING = 5  # s for the whole of a client's ending, since no launch is there to kill it
_HEARING = 10  # s in which a restarted process has to hear /clock


class _StoppedError(Exception):
    pass


class _DeafError(Exception):
    """Under Fast DDS, a process that takes the place of a killed one is now and then in the graph but hears nothing."""


def main() -> int:
    stop = threading.Event()
    # A flag rather than an exception, so that no callback is cut off and the driver can still send its stop.
    for number in _STOP_SIGNALS:
        signal.signal(number, lambda *_: stop.set())
    if os.environ.get(SUPERVISED):
        threading.Thread(target=_stop_with_supervisor, args=[stop], daemon=True).start()
    try:
        options = make_parser().parse_args(remove_ros_args()[1:])
        rclpy.init(args=[*sys.argv, *_ros_arguments(options)], signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        print(f"ROS refuses its arguments: {' '.join(str(error).split())}", file=sys.stderr)
        return 2
    if options.faults:
        _work_in_batches()
    executor, hosted, status = _executor(), list[Shell](), 1
    try:
        status = _host(options, executor, hosted, stop)
    except _StoppedError:
        status = 0
    except _DeafError:
        print(f"it has heard no /clock for {_HEARING} s, and is started once more", file=sys.stderr)
        status = DEAF
    except InputError as error:
        print(error, file=sys.stderr)
        status = 2
    finally:
        with exit_if_stuck(_CLOSING, status) if options.kind == "client" else nullcontext():
            _close(executor, hosted, status)
    return status


def _ros_arguments(options: argparse.Namespace) -> list[str]:
    added = ["--ros-args"]
    if options.namespace and options.kind in ROADSIDE_NODES:  # A vehicle's node puts its own namespace under it.
        added += ["-r", f"__ns:={options.namespace}"]
    if options.kind == "manager":  # It may run for days, and ROS's own log files grow without end.
        added.append("--disable-external-lib-logs")
    return added


def _host(options: argparse.Namespace, executor: Any, hosted: list[Shell], stop: threading.Event) -> int:
    """Makes the nodes, adds them to `hosted`, and runs them."""
    due: float | None = None

    def spin(seconds: float) -> None:
        nonlocal due
        if stop.is_set():
            raise _StoppedError
        if due and hosted[0].get_clock().now().nanoseconds:
            due = None
        if due and time.monotonic() > due:
            raise _DeafError
        executor.spin_once(timeout_sec=seconds)

    if options.kind == "gazebo":
        from traffic_gdl.ros.simulation import gazebo  # Only here; assembly.py says why.

        hosted.append(Shell(options.kind))
        executor.add_node(hosted[0])
        return gazebo.run(hosted[0], (options.out or Path()) / options.kind, spin)
    scenario = load_scenario(options.scenario, options.seed, options.sim) if options.scenario else None
    assemble(options, scenario, hosted)
    for node in hosted[1:]:
        hosted[0].keep_time_for(node)
    for node in hosted:
        executor.add_node(node)
    collect_less()
    if os.environ.get(SUPERVISED) == RESTARTED:
        due = time.monotonic() + _HEARING
    if hosted:
        hosted[0].run(spin)
    else:  # Its share of the vehicles is empty.
        stop.wait()
    return 0


def _close(executor: Any, hosted: list[Shell], status: int) -> None:
    for node in hosted:  # All of them first, since closing takes its time.
        if isinstance(node, AdapterNode):
            node.stop()
    executor.shutdown()
    # The process leaves DDS with its last node. Fast DDS 3.2 then spins for ever if it is just handling the news that
    # another has left. So one handle is held until all our own work is done, and only that step is put under a limit.
    with ExitStack() as membership:
        if hosted:
            membership.enter_context(hosted[0].handle)
        for node in hosted:
            node.close()
        with exit_if_stuck(_LEAVING, status):
            membership.close()
            rclpy.shutdown()
    # Python drops its handlers some time before it exits, and a signal would then make a clean end a crash.
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)


def _stop_with_supervisor(stop: threading.Event) -> None:
    os.read(0, 1)
    stop.set()


def _work_in_batches() -> None:
    """Asks the scheduler not to interrupt a sender for each message that wakes this process. For stepped worlds."""
    with suppress(AttributeError, OSError):  # Only Linux has this policy.
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


def _executor() -> Any:
    """The classic executor does work for every subscription on every message, which tells with many vehicles.

    It also starts over with the first subscription whenever the timeout changes, so each process keeps to one.
    Always spin with a timeout. Without one, the EventsExecutor of the ROS wheels loops for ever with its queue locked.
    """
    try:
        from rclpy.experimental.events_executor import EventsExecutor
    except ImportError:
        return SingleThreadedExecutor()
    return EventsExecutor()
