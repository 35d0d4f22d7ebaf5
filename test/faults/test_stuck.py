"""The scenarios in stuck/, each of which once locked for good or cost far too much, run as a user would run them."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from stories import Run, shared

FILES = sorted((Path(__file__).parent / "stuck").glob("*.yaml"))
SEEDS = {"cologne_central_cost": 1, "robot_phantom": 1, "v2v_mutual_block": 12}
MEGABYTES = {"cologne_central_cost": 500, "rbl_robot_memory": 300}


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_everyone_arrives(tmp_path, path):
    keys = yaml.safe_load(path.read_text(encoding="utf-8"))
    keys.pop("time_limit", None)  # Some end early, only to show their fault quickly.
    if keys["road"].startswith("../../"):
        keys["road"] = str(shared(keys["road"].removeprefix("../../")))
    (tmp_path / path.name).write_text(yaml.safe_dump(keys), encoding="utf-8")
    arguments = ["run", path.name, "--seed", str(SEEDS.get(path.stem, 0)), "--out", "out"]
    with subprocess.Popen([sys.executable, "-m", "traffic_gdl", *arguments], cwd=tmp_path) as process:
        _, status, usage = os.wait4(process.pid, 0)
    run = Run(tmp_path / "out")
    run.assert_clean()
    assert status == 0
    assert not run.events("gridlock")
    assert usage.ru_maxrss / 1024 < MEGABYTES.get(path.stem, 500)
