"""Runs Gazebo and its bridge, and puts vehicles into its world and takes them out, through their own commands."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from traffic_gdl.errors import InputError
from traffic_gdl.ros.simulation import exports
from traffic_gdl.scenario.file import VehicleSection
from traffic_gdl.scenario.run_offs import run_offs
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.simulation.gazebo import relay
from traffic_gdl.simulation.gazebo.sdf import WORLD, box_name
from traffic_gdl.simulation.stage import StageError
from traffic_gdl.wire.names import namespace

if TYPE_CHECKING:
    from rclpy.node import Node

GRACE = 12.0  # s; gz gives its window and its server five each, and leaves them behind if it is killed sooner
_ANSWER_WAIT = 5  # s
_ROS_GZ_BRIDGE = ("ros2", "run", "ros_gz_bridge", "parameter_bridge")


def check_installed() -> None:
    if not shutil.which("gz"):
        raise InputError(
            "Gazebo needs the command 'gz': activate a conda environment that has it, or source ROS 2 with ros_gz; "
            "see docs/simulators.md. To use a Gazebo that runs elsewhere, choose the simulator 'external'."
        )
    if not _has_ros_gz_bridge():
        _relay()


def _has_ros_gz_bridge() -> bool:
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    is_there = any(Path(each, "share/ament_index/resource_index/packages/ros_gz_bridge").exists() for each in prefixes)
    return is_there and bool(shutil.which("ros2"))


def _relay() -> list[str]:
    """The command for Gazebo's half of our bridge. Its bindings are seldom in the Python that runs us."""
    beside = Path(shutil.which("gz") or "gz").with_name("python3")
    pythons = dict.fromkeys([str(beside), sys.executable, "/usr/bin/python3"])
    for command in ([python, relay.__file__] for python in pythons if Path(python).exists()):
        if not subprocess.run(command, capture_output=True, check=False).returncode:
            return command
    raise InputError(
        f"Gazebo needs ros_gz_bridge or its own Python bindings, and none of {', '.join(pythons)} has those; "
        "conda-forge has them as gz-transport-python and gz-msgs-python"
    )


def run(node: "Node", folder: Path, spin: Callable[[float], None]) -> int:
    """Runs Gazebo and a bridge until `spin` raises, or until either ends. Closing Gazebo's window is no failure."""
    from traffic_gdl.ros.simulation.bridge import Bridge  # A launch has no ROS in its own process.

    children: dict[str, subprocess.Popen[bytes]] = {}
    bridge = None

    def start(name: str, command: list[str], stdin: int = subprocess.DEVNULL, stdout: int | None = None) -> Any:
        # Each starts further processes, so each has a group of its own.
        children[name] = subprocess.Popen(
            command,
            cwd=folder,
            env=_environment(node.get_namespace()),
            stdin=stdin,
            stdout=stdout,
            start_new_session=True,
        )
        return children[name]

    try:
        has_screen = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
        start("Gazebo", ["gz", "sim", "-r", *([] if has_screen else ["-s", "--headless-rendering"]), exports.WORLD])
        if _has_ros_gz_bridge():
            start("ros_gz_bridge", [*_ROS_GZ_BRIDGE, "--ros-args", "-p", f"config_file:={exports.BRIDGE}"])
        else:
            entries = yaml.safe_load((folder / exports.BRIDGE).read_text(encoding="utf-8"))
            child = start("The bridge", [*_relay(), json.dumps(entries)], subprocess.PIPE, subprocess.PIPE)
            bridge = Bridge(node, entries, child.stdin, child.stdout)
        while not bridge or bridge.is_running:
            spin(0.1)
            for name, child in children.items():
                if (status := child.poll()) is not None:
                    print(f"{name} has ended with status {status}", file=sys.stderr)
                    return int(bool(status) or name != "Gazebo")
        print("The bridge has ended", file=sys.stderr)
        return 1
    finally:
        _end(list(children.values()))
        if bridge:
            bridge.join()


def _end(children: list[subprocess.Popen[bytes]]) -> None:
    deadline = time.monotonic() + GRACE
    for number in (signal.SIGINT, signal.SIGKILL):
        for child in children:
            with suppress(ProcessLookupError):
                os.killpg(child.pid, number)
        for child in children:
            with suppress(subprocess.TimeoutExpired):
                child.wait(max(deadline - time.monotonic(), 1.0))


def _environment(junction: str) -> dict[str, str]:
    """The environment that keeps Gazebo's own transport on this machine, and apart from that of other runs."""
    partition = f"traffic_gdl_{os.environ.get('ROS_DOMAIN_ID') or 0}{junction.rstrip('/')}"
    return {"GZ_IP": "127.0.0.1", "GZ_PARTITION": partition, **os.environ}


class GazeboStage:
    def __init__(self, scenario: Scenario, folder: Path, junction: str) -> None:
        self._folder = folder
        self._environment = _environment(junction)
        self._run_offs = run_offs(scenario)

    def add(self, vehicle: VehicleSection) -> None:
        self._create(namespace(vehicle.id))

    def removes(self, vehicle: VehicleSection) -> bool:
        return not vehicle.connected or not self._run_offs[vehicle.destination]

    def remove(self, vehicle: VehicleSection) -> None:
        self._remove(namespace(vehicle.id))

    def change_box(self, obstacle: str, is_there: bool) -> None:
        (self._create if is_there else self._remove)(box_name(obstacle))

    def _create(self, model: str) -> None:
        path = os.fsencode((self._folder / exports.model_file(model)).resolve())
        escaped = "".join(chr(byte) if 32 <= byte < 127 and byte not in b'"\\' else f"\\{byte:03o}" for byte in path)
        self._ask("create", "EntityFactory", f'sdf_filename: "{escaped}"')

    def _remove(self, model: str) -> None:
        self._ask("remove", "Entity", f'name: "{model}" type: MODEL')

    def _ask(self, service: str, kind: str, request: str) -> None:
        command = ["gz", "service", "-s", f"/world/{WORLD}/{service}", "--timeout", str(1000 * _ANSWER_WAIT)]
        command += ["--reqtype", f"gz.msgs.{kind}", "--reptype", "gz.msgs.Boolean", "--req", request]
        try:
            answer = subprocess.run(
                command, env=self._environment, capture_output=True, text=True, timeout=6 * _ANSWER_WAIT, check=False
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            raise StageError(f"gz service failed: {error}") from None
        # Its exit status is 0 even when nobody answers.
        if "data: true" not in answer.stdout:
            raise StageError(f"gz service said {' '.join((answer.stdout + answer.stderr).split())!r}")
