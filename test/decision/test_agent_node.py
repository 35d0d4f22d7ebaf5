"""The decision node's start, on real rclpy."""

import subprocess
import sys

import pytest
from agents import changed_standard

from traffic_gdl.bringup.options import SUPERVISED


@pytest.mark.parametrize(("verify", "status"), [("true", 2), ("false", 0)])
def test_the_node_refuses_plans_that_fail_unless_told_otherwise(ros, tmp_path, verify, status):
    plans = changed_standard(tmp_path, "<- brakes, ", "<- ")
    parameters = [word for each in ("vehicle:=v", f"plans:={plans}", f"verify:={verify}") for word in ("-p", each)]
    # With its input closed, a supervised node ends as soon as it has started.
    environment = ros | {SUPERVISED: "1", "ROS_LOG_DIR": str(tmp_path)}
    command = [sys.executable, "-m", "traffic_gdl.ros", "decision", "--ros-args", *parameters]
    node = subprocess.run(command, env=environment, input="", capture_output=True, text=True, timeout=60)
    assert node.returncode == status
    assert ("fails red_brakes_until_a_human_drives" in node.stderr) == bool(status)
    assert "Traceback" not in node.stderr
