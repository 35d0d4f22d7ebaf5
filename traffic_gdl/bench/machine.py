"""What the figures were measured on."""

import os
import platform
import re
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import clingo


@dataclass(frozen=True)
class Machine:
    processor: str
    cores: int
    """The number of cores that this process may use."""
    python: str
    clingo: str
    sumo: str | None


def this_machine() -> Machine:
    processor, sumo = platform.processor() or platform.machine(), None
    with suppress(OSError):
        if named := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text(encoding="utf-8")):
            processor = named[1]
    with suppress(PackageNotFoundError):
        sumo = version("eclipse-sumo")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return Machine(processor, cores, platform.python_version(), clingo.__version__, sumo)
