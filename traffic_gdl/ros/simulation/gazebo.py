"""Runs Gazebo and its bridge, and puts vehicles into its world and takes them out, through their own commands."""

import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

from traffic_gdl.errors import InputError
from traffic_gdl.ros.simulation import exports
from traffic_gdl.scenario.file import VehicleSection
from traffic_gdl.scenario.run_offs import run_offs
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.simulation.gazebo.sdf import WORLD
from traffic_gdl.simulation.observer import StageError
from traffic_gdl.wire.names import namespace

GRACE = 12.0  # s; gz gives its window and its server five each, and leaves them behind if it is killed sooner
_ANSWER_WAIT = 5  # s


def check_installed() -> None:
    for program in ("gz", "ros2"):
        if not shutil.which(program):
            raise InputError(
                f"Gazebo needs the command '{program}': source ROS 2 Jazzy or later, with ros_gz installed. "
                "To use a Gazebo that runs elsewhere, choose the simulator 'external'."
            )


def run(folder: Path, stop: threading.Event) -> int:
    """Runs Gazebo and its bridge until told to stop, or until either ends. Closing Gazebo's window is no failure."""
    has_screen = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    bridge = ["ros2", "run", "ros_gz_bridge", "parameter_bridge", "--ros-args", "-p"]
    commands = {
        "Gazebo": ["gz", "sim", "-r", *([] if has_screen else ["-s", "--headless-rendering"]), exports.WORLD],
        "ros_gz_bridge": [*bridge, f"config_file:={exports.BRIDGE}"],
    }
    children: dict[str, subprocess.Popen[bytes]] = {}
    try:
        for name, command in commands.items():
            # Each starts further processes, so each has a group of its own.
            children[name] = subprocess.Popen(
                command, cwd=folder, env=_environment(), stdin=subprocess.DEVNULL, start_new_session=True
            )
        while not stop.wait(0.1):
            for name, child in children.items():
                if (status := child.poll()) is not None:
                    print(f"{name} has ended with status {status}", file=sys.stderr)
                    return int(bool(status) or name != "Gazebo")
        return 0
    finally:
        _end(list(children.values()))


def _end(children: list[subprocess.Popen[bytes]]) -> None:
    deadline = time.monotonic() + GRACE
    for number in (signal.SIGINT, signal.SIGKILL):
        for child in children:
            with suppress(ProcessLookupError):
                os.killpg(child.pid, number)
        for child in children:
            with suppress(subprocess.TimeoutExpired):
                child.wait(max(deadline - time.monotonic(), 1.0))


def _environment() -> dict[str, str]:
    """The environment that keeps Gazebo's own transport on this machine, and apart from that of other runs."""
    return {"GZ_IP": "127.0.0.1", "GZ_PARTITION": f"traffic_gdl_{os.environ.get('ROS_DOMAIN_ID') or 0}", **os.environ}


class GazeboStage:
    def __init__(self, scenario: Scenario, folder: Path) -> None:
        self._folder = folder
        self._run_offs = run_offs(scenario)

    def add(self, vehicle: VehicleSection) -> None:
        path = os.fsencode((self._folder / exports.model_file(vehicle.id)).resolve())
        escaped = "".join(chr(byte) if 32 <= byte < 127 and byte not in b'"\\' else f"\\{byte:03o}" for byte in path)
        self._ask("create", "EntityFactory", f'sdf_filename: "{escaped}"')

    def removes(self, vehicle: VehicleSection) -> bool:
        return not self._run_offs[vehicle.destination]

    def remove(self, vehicle: VehicleSection) -> None:
        self._ask("remove", "Entity", f'name: "{namespace(vehicle.id)}" type: MODEL')

    def _ask(self, service: str, kind: str, request: str) -> None:
        command = ["gz", "service", "-s", f"/world/{WORLD}/{service}", "--timeout", str(1000 * _ANSWER_WAIT)]
        command += ["--reqtype", f"gz.msgs.{kind}", "--reptype", "gz.msgs.Boolean", "--req", request]
        try:
            answer = subprocess.run(
                command, env=_environment(), capture_output=True, text=True, timeout=6 * _ANSWER_WAIT, check=False
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            raise StageError(f"gz service failed: {error}") from None
        # Its exit status is 0 even when nobody answers.
        if "data: true" not in answer.stdout:
            raise StageError(f"gz service said {' '.join((answer.stdout + answer.stderr).split())!r}")
