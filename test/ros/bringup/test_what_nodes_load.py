"""The process of a real vehicle or roadside loads no simulator and no fault injector."""

import subprocess
import sys

import pytest
from dds import PATIENCE

# One process makes every node of the product as the executable does, and lets each make its actor.
LOADED = """
import sys
import rclpy
import traffic_gdl.bringup.main
from traffic_gdl.bringup.assembly import assemble
from traffic_gdl.bringup.options import make_parser
from traffic_gdl.scenario.scenario import load_scenario

def start(kind, name, sim, *flags):
    options = make_parser().parse_args([kind, "--share=1/100", "--sim", sim, *flags])
    assemble(options, load_scenario(name, sim=sim), hosted := [])
    (node,) = hosted
    node.actor(1.0).update(1.0)
    node.close()

def say_what_is_loaded():
    print(*(name for name in sys.modules if name.startswith("traffic_gdl") and ".simulation" in name))

rclpy.init(args=["--ros-args", "--disable-external-lib-logs"])
for kind in ("manager", "occupancy", "plan", "decision", "driver", "adapter"):
    start(kind, "four_cars", "external")
for name in ("v2v", "right_before_left"):
    start("plan", name, "builtin")
say_what_is_loaded()
start("driver", "four_cars", "builtin", "--faults")
say_what_is_loaded()
"""


@pytest.fixture
def loaded(ros, tmp_path):
    command = [sys.executable, "-c", LOADED]
    done = subprocess.run(command, env=ros, cwd=tmp_path, capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 0, done.stderr
    return [line.split() for line in done.stdout.splitlines()]


def test_the_products_nodes_load_the_simulation_only_with_faults(loaded):
    without_faults, with_faults = loaded
    assert without_faults == []
    assert "traffic_gdl.simulation.faults" in with_faults
