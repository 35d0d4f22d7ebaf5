"""On other people's machines, and in their folders."""

import os
import subprocess
import sys

from stories import car, straight_road, write_scenario

SCRIPT = """
import os, shlex, signal, sys

for name in "fcntl grp pwd resource termios  rclpy lanelet2 libsumo matplotlib rosbags sumo sumolib".split():
    sys.modules[name] = None
for name in "fork getuid killpg sched_getaffinity setsid symlink".split():
    vars(os).pop(name, None)
for name in "SIGALRM SIGHUP SIGKILL SIGPIPE alarm setitimer".split():
    vars(signal).pop(name, None)

from traffic_gdl.cli.main import main

print([main(shlex.split(command)) for command in sys.argv[1:]])
"""
WORKING = [
    "plan scenario.yaml",
    "run scenario.yaml --out 走",
    "prove scenario.yaml",
    "verify --plans paper --promela agent.pml",
    "gdl asp own.kif",
    "import own.road.yaml -o 路.road.yaml",
    "export gazebo scenario.yaml -o gazebo",
    "export carla scenario.yaml -o carla",
    "taxi --size 3 --rides 1",
]
REFUSED = {"launch scenario.yaml": "ros", "run scenario.yaml --sim sumo": "sumo", "replay bag": "bags"}


def test_what_needs_no_extra_works_and_the_rest_names_its_extra(tmp_path):
    """On a Python that lacks what Windows lacks, and whose output is not in UTF-8."""
    write_scenario(tmp_path, road=straight_road(3), vehicles=[car("车", "w0", "w2")], kif="(<= ⊥ (moves 车 w2 w1))")
    strict = ["-X", "warn_default_encoding", "-W", "error::EncodingWarning"]
    done = subprocess.run(
        [sys.executable, *strict, "-c", SCRIPT, *WORKING, *REFUSED],
        cwd=tmp_path,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.stdout.splitlines()[-1:] == [str([0] * len(WORKING) + [2] * len(REFUSED))], done.stderr
    assert "车: w1 at 0" in done.stdout
    for extra in REFUSED.values():
        assert f"pip install '.[{extra}]'" in done.stderr


def test_a_script_in_the_users_folder_is_not_taken_for_a_library(ros, tmp_path):
    (tmp_path / "random.py").write_text("raise SystemExit('my own')")
    command = [sys.executable, "-m", "traffic_gdl.ros", "--help"]
    done = subprocess.run(command, cwd=tmp_path, env=ros, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
