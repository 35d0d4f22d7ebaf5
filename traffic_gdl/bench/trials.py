"""Measurements that each run in a process of their own, and leave their result on disk as soon as they have it."""

import hashlib
import json
import os
import pickle
import signal
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Generic, TypeVar, cast

from pydantic import TypeAdapter

import traffic_gdl
from traffic_gdl import shipped
from traffic_gdl.bench.machine import this_machine

T = TypeVar("T")

VERSION = 1
_RESULT, _LOG = "result.json", "log.txt"


@dataclass(frozen=True)
class Trial(Generic[T]):
    name: str
    """The name of the trial's folder. It says all that the result depends on, besides the code and the machine."""
    kind: type[T]
    work: Callable[[Path], T]
    """The function that measures, given the trial's folder. It has to be fit for `pickle`."""
    timed: bool = True
    """A timed trial has the machine to itself."""


class TrialResults:
    """The trials' folders. What other code or another machine left there counts as not measured."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder.resolve()
        self._read: dict[str, Any] = {}
        self.failures: dict[str, str] = {}
        """The cause, for each trial that ended with no result."""

    def folder(self, trial: Trial[Any]) -> Path:
        return self._folder / trial.name

    def of(self, trial: Trial[T]) -> T | None:
        if trial.name not in self._read:
            self._read[trial.name] = self._load(trial)
        return cast("T | None", self._read[trial.name])

    def measure(self, trials: Iterable[Trial[Any]], jobs: int) -> Generator[Trial[Any], None, None]:
        """Yields each trial as it ends. Closing the generator ends those that still run."""
        to_come, running = deque(trials), dict[Trial[Any], subprocess.Popen[bytes]]()
        try:
            while to_come or running:
                alone = any(trial.timed for trial in running) or (to_come and to_come[0].timed)
                if to_come and len(running) < (1 if alone else jobs):
                    trial = to_come.popleft()
                    running[trial] = self._start(trial)
                    continue
                time.sleep(0.05)
                for trial in [trial for trial, process in running.items() if process.poll() is not None]:
                    status = running.pop(trial).returncode
                    self._read.pop(trial.name, None)
                    if self.of(trial) is None:
                        self.failures[trial.name] = self._cause(trial, status)
                    yield trial
        finally:
            for process in running.values():
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
                process.wait()

    def keep(self, trial: Trial[T], result: T | None, failure: str) -> None:
        """Takes the result of a trial that was measured elsewhere, or else the cause of its having none."""
        self._read[trial.name] = result
        if result is None:
            self.failures[trial.name] = failure
        else:
            self.folder(trial).mkdir(parents=True, exist_ok=True)
            _store(trial, result, self.folder(trial), _fingerprint())

    def _load(self, trial: Trial[T]) -> T | None:
        with suppress(OSError, ValueError, LookupError, TypeError):
            kept = json.loads((self.folder(trial) / _RESULT).read_bytes())
            if (kept["version"], kept["fingerprint"]) == (VERSION, _fingerprint()):
                return TypeAdapter(trial.kind).validate_python(kept["figures"])
        return None

    def _start(self, trial: Trial[Any]) -> "subprocess.Popen[bytes]":
        folder = self.folder(trial)
        folder.mkdir(parents=True, exist_ok=True)
        with (folder / _LOG).open("wb") as log:
            process = subprocess.Popen(
                [sys.executable, "-m", "traffic_gdl.bench.worker"],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                start_new_session=True,  # So that whatever it starts can be ended with it.
            )
        assert process.stdin
        with process.stdin:
            pickle.dump((trial, folder, _fingerprint()), process.stdin)
        return process

    def _cause(self, trial: Trial[Any], status: int) -> str:
        log = self.folder(trial) / _LOG
        last = log.read_text(encoding="utf-8", errors="replace").strip().rpartition("\n")[2]
        return f"{last if last and status > 0 else f'it ended with status {status}'}; see {log}"


def carry_out(trial: Trial[Any], folder: Path, fingerprint: str) -> None:
    _store(trial, trial.work(folder), folder, fingerprint)


def _store(trial: Trial[T], result: T, folder: Path, fingerprint: str) -> None:
    figures = TypeAdapter(trial.kind).dump_python(result, mode="json")
    write_json(folder / _RESULT, {"version": VERSION, "fingerprint": fingerprint, "figures": figures})


def write_json(path: Path, value: object) -> None:
    """Writes a JSON file whole or not at all."""
    draft = path.with_suffix(".part")
    draft.write_text(json.dumps(value, indent=1) + "\n", encoding="utf-8")
    draft.replace(path)


@cache
def _fingerprint() -> str:
    return hashlib.sha256(f"{this_machine()!r} {code_digest()}".encode()).hexdigest()[:16]


@cache
def code_digest() -> str:
    """Of the package and the files that ship with it."""
    digest = hashlib.sha256()
    for path in sorted([*Path(traffic_gdl.__file__).parent.rglob("*.py"), *(shipped.ROOT / "config").rglob("*.*")]):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
