"""Run it with `launch_test test/ros/test_intersection_launch.py`, or through `colcon test`."""

import json
import os
import re
import tempfile
import unittest
from pathlib import Path

import pytest

launch = pytest.importorskip("launch", reason="ROS's launch package is not installed here")
launch_testing = pytest.importorskip("launch_testing", reason="ROS's launch_testing package is not installed here")

from ament_index_python import get_package_share_directory  # noqa: E402
from launch.actions import IncludeLaunchDescription  # noqa: E402
from launch.launch_description_sources import PythonLaunchDescriptionSource  # noqa: E402
from launch_testing.actions import ReadyToTest  # noqa: E402
from launch_testing.asserts import assertExitCodes  # noqa: E402

from traffic_gdl.bringup.supervisor import own_domain  # noqa: E402

__test__ = False  # For pytest, which runs this file through launch_test in test_nodes.py.


def generate_test_description():
    out, domain = tempfile.TemporaryDirectory(), own_domain(os.environ)
    os.environ.update(domain.__enter__())
    source = Path(get_package_share_directory("traffic_gdl"), "launch", "intersection.launch.py")
    nodes = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(str(source)), launch_arguments={"scenario": "lights", "out": out.name}.items()
    )
    return launch.LaunchDescription([nodes, ReadyToTest()]), {"out": out, "domain": domain}


class TestWhileRunning(unittest.TestCase):
    def test_the_last_car_gets_the_papers_plan(self, proc_output):
        # A busy machine may let the first ticks pass before its turn comes. It then waits less at the light.
        starts = "b13 at 0, b14 at 1|b13 at 1, b14 at 2|b13 at 2, b14 at 3"
        plan = f"({starts}), b15 at 4, b9 at 6, b8 at 7, b7 at 8, exit at 9"
        proc_output.assertWaitFor(re.compile(f"v4 accepted: {plan}"), timeout=120)

    def test_all_four_arrive(self, proc_output, out):
        proc_output.assertWaitFor("4 of 4 vehicles arrived", stream="stdout", timeout=150)
        summary = json.loads(Path(out.name, "summary.json").read_text())
        assert (summary["arrived"], summary["collisions"]) == (4, 0)


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_every_process_ends_cleanly(self, proc_info):
        assertExitCodes(proc_info)
