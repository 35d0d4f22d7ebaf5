"""The scenarios in stuck/, each of which once locked for good or cost far too much, run as a user would run them."""

import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from stories import Run, shared

FILES = sorted((Path(__file__).parent / "stuck").glob("*.yaml"))
SEEDS = {"cologne_central_cost": 1, "robot_phantom": 1, "v2v_mutual_block": 12}
MEGABYTES = {"cologne_central_cost": 500, "rbl_robot_memory": 300}
# A process's peak counts the memory of the one that started it, so a small one stands between it and pytest.
MEASURING = """
import pathlib, resource, subprocess, sys
status = subprocess.call(sys.argv[1:])
pathlib.Path("peak_kB").write_text(str(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss))
sys.exit(status)
"""


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_everyone_arrives(tmp_path, path):
    keys = yaml.safe_load(path.read_text(encoding="utf-8"))
    keys.pop("time_limit", None)  # Some end early, only to show their fault quickly.
    if keys["road"].startswith("../../"):
        keys["road"] = str(shared(keys["road"].removeprefix("../../")))
    (tmp_path / path.name).write_text(yaml.safe_dump(keys), encoding="utf-8")
    arguments = ["run", path.name, "--seed", str(SEEDS.get(path.stem, 0)), "--out", "out"]
    command = [sys.executable, "-c", MEASURING, sys.executable, "-m", "traffic_gdl", *arguments]
    status = subprocess.run(command, cwd=tmp_path, timeout=600, check=False).returncode
    run = Run(tmp_path / "out")
    run.assert_clean()
    assert status == 0
    assert not run.events("gridlock")
    assert int((tmp_path / "peak_kB").read_text()) / 1024 < MEGABYTES.get(path.stem, 500)
