"""The roadside nodes and the cars in two network namespaces, joined by a link that gets cut."""

import os
import shutil
import subprocess
import time
from contextlib import ExitStack
from itertools import pairwise

import pytest
from dds import PATIENCE, started, wait_for
from stories import FOUR_CARS, Run, write_scenario

from traffic_gdl.bringup.processes import processes
from traffic_gdl.scenario.scenario import load_scenario


def ip(*words):
    return subprocess.run(["ip", *words], capture_output=True, check=True)


@pytest.fixture
def machines():
    names = [f"traffic_gdl_{os.getpid()}_{side}" for side in ("roadside", "cars")]
    if not shutil.which("ip") or subprocess.run(["ip", "netns", "add", names[0]], capture_output=True).returncode:
        pytest.skip("making network namespaces takes iproute2 and root")
    with ExitStack() as stack:
        stack.callback(ip, "netns", "delete", names[0])
        ip("netns", "add", names[1])
        stack.callback(ip, "netns", "delete", names[1])
        ip("-n", names[0], "link", "add", "radio", "type", "veth", "peer", "name", "radio", "netns", names[1])
        for number, name in enumerate(names, 1):
            ip("-n", name, "address", "add", f"192.0.2.{number}/24", "dev", "radio")
            ip("-n", name, "link", "set", "lo", "up")
            connect(name)
        yield names


def connect(machine):
    ip("-n", machine, "link", "set", "radio", "up")
    ip("-n", machine, "route", "replace", "224.0.0.0/4", "dev", "radio")


def test_the_link_is_cut_for_ten_seconds_and_everyone_arrives(ros, machines, tmp_path):
    roadside, cars = machines
    # Shared memory would carry messages around the cut. The namespaces have no way out but to each other.
    environment = ros | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
    environment.pop("ROS_LOCALHOST_ONLY", None)
    scenario, out = load_scenario(str(write_scenario(tmp_path, vehicles=FOUR_CARS))), tmp_path / "out"
    with ExitStack() as stack:
        running = {}
        for process in processes(scenario, out):
            inside = ["ip", "netns", "exec", roadside if process.name in ("manager", "occupancy") else cars]
            running[process.name] = stack.enter_context(
                started(environment, "traffic_gdl.ros", *process.arguments, prefix=inside)
            )
        events = out / "events.jsonl"
        wait_for(lambda: events.exists() and events.read_text().count("accepted") == 4)
        time.sleep(3)
        ip("-n", roadside, "link", "set", "radio", "down")
        time.sleep(10)
        connect(roadside)
        assert running["simulator"].wait(PATIENCE) == 0
    run = Run(out)
    run.assert_clean()
    moving = sorted(sample["time"] for track in run.tracks.values() for sample in track if sample["speed"] > 0.01)
    assert max(later - earlier for earlier, later in pairwise(moving)) > 3
