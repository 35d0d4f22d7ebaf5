"""Starts a run's processes, keeps them going, and leaves none behind."""

import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from traffic_gdl.bringup.options import DEAF, RESTARTED, SUPERVISED
from traffic_gdl.bringup.processes import Process
from traffic_gdl.errors import InputError, check_room

_MOST_CRASHES = 3
_DOMAINS = range(1, 102)  # Higher ones use ports that Linux hands out to others.


class NodeFailedError(Exception):
    """A process cannot be kept running."""


@contextmanager
def own_domain(environment: Mapping[str, str]) -> Iterator[dict[str, str]]:
    """The environment with DDS kept on this machine, in a domain of its own unless the user has set one."""
    import fcntl  # Not on every platform, and only ROS runs need it.

    variables = {**environment, "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    if variables.get("ROS_DISTRO") in ("humble",):
        variables["ROS_LOCALHOST_ONLY"] = "1"
    if variables.get("ROS_DOMAIN_ID"):
        yield variables
        return
    for domain in random.sample(_DOMAINS, len(_DOMAINS)):
        with ExitStack() as stack:
            try:
                lock = stack.enter_context(Path(tempfile.gettempdir(), f"traffic_gdl-domain-{domain}.lock").open("a"))
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError:
                continue
            yield variables | {"ROS_DOMAIN_ID": str(domain)}
            return
    raise InputError("every ROS domain is taken by another run; set ROS_DOMAIN_ID")


class Supervisor:
    def __init__(self, processes: Sequence[Process], environment: Mapping[str, str], logs: Path) -> None:
        self._processes = processes
        # Without PYTHONSAFEPATH, nodes that are started in a clone would run its code, and not what is installed.
        self._environment = {**environment, SUPERVISED: "1", "PYTHONSAFEPATH": "1", "ROS_LOG_DIR": str(logs.resolve())}
        self._logs = logs
        self._crashes = dict.fromkeys(processes, 0)
        self.running: dict[Process, subprocess.Popen[bytes]] = {}

    def run(self, meanwhile: Callable[[], None]) -> None:
        """Keeps the processes going until one that ends the run has ended, or until interrupted."""
        self._logs.mkdir(parents=True, exist_ok=True)
        try:
            for process in self._processes:
                self._log(process).unlink(missing_ok=True)
                self._start(process)
            while all(self._carries_on(process) for process in self._processes):
                meanwhile()
                time.sleep(0.05)
        finally:
            self._stop()

    def _log(self, process: Process) -> Path:
        return self._logs / f"{process.name}.log"

    def _start(self, process: Process) -> None:
        with self._log(process).open("ab") as log:
            self.running[process] = subprocess.Popen(
                [
                    sys.executable,
                    "-m",
                    "traffic_gdl.ros",
                    *process.arguments,
                    "--ros-args",
                    "--disable-external-lib-logs",
                ],
                env=self._environment | ({SUPERVISED: RESTARTED} if process in self.running else {}),
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                start_new_session=True,  # Ctrl-C comes here alone, and is passed on once.
            )

    def _carries_on(self, process: Process) -> bool:
        child = self.running[process]
        if (status := child.poll()) is None:
            return True
        if process.ends_the_run and status == 0:
            return False
        self._crashes[process] += status not in (-signal.SIGKILL, DEAF)
        if status == 2 or process.ends_the_run or self._crashes[process] >= _MOST_CRASHES:
            check_room(self._logs.parent)  # On a full disk, the log cannot tell of it.
            last = self._log(process).read_text(errors="replace").strip().rpartition("\n")[2]
            if status == 2:
                raise InputError(last)
            raise NodeFailedError(f"the {process.name} process failed: {last or status}; see {self._log(process)}")
        if child.stdin:
            child.stdin.close()
        self._start(process)
        return True

    def _stop(self) -> None:
        for child in self.running.values():
            if child.poll() is None:
                os.kill(child.pid, signal.SIGINT)
        asked = time.monotonic()
        try:
            while any(
                child.poll() is None and time.monotonic() < asked + process.grace
                for process, child in self.running.items()
            ):
                time.sleep(0.02)
        finally:
            for child in self.running.values():
                child.kill()
                child.wait()
                if child.stdin:
                    child.stdin.close()
