"""A node's process ends, and with the right exit code."""

import signal
import subprocess
import sys

import pytest
from dds import PATIENCE

SIGNAL_WHILE_PYTHON_ENDS = """
import os, sys
from traffic_gdl.bringup.main import main

class Last:
    def __del__(self, kill=os.kill, write=os.write, me=os.getpid(), number=int(sys.argv.pop())):
        kill(me, number)
        write(1, b"signalled")

last = Last()
sys.exit(main())
"""

STUCK_WITH_THE_LOCK = """
import ctypes
from traffic_gdl.bringup.watchdog import exit_if_stuck

with exit_if_stuck(1, 5):
    pass
print("on time")
with exit_if_stuck(2, 7):
    ctypes.PyDLL(None).pause()
"""


def python(code, *arguments, env=None):
    command = [sys.executable, "-c", code, *arguments]
    return subprocess.run(command, env=env, capture_output=True, text=True, timeout=PATIENCE)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_node_that_is_told_to_stop_as_it_ends_keeps_its_exit_code(ros, number):
    result = python(SIGNAL_WHILE_PYTHON_ENDS, "manager", str(int(number)), env=ros)
    assert (result.returncode, result.stdout) == (2, "signalled")
    assert "the manager node needs --scenario" in result.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's timers")
def test_only_a_call_that_never_returns_ends_the_process_and_what_was_printed_is_kept():
    result = python(STUCK_WITH_THE_LOCK)
    assert (result.returncode, result.stdout) == (7, "on time\n")
