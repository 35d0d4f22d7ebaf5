"""What a launch warns of."""

import pytest

from traffic_gdl.bringup.cautions import cautions
from traffic_gdl.scenario.scenario import load_scenario

RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"


@pytest.mark.parametrize(
    ("environment", "cause"),
    [
        ({RANGE: "LOCALHOST"}, None),
        ({RANGE: "SUBNET"}, RANGE),
        ({}, RANGE),
        ({RANGE: "LOCALHOST", "ROS_STATIC_PEERS": "robot"}, "ROS_STATIC_PEERS"),
        ({RANGE: "LOCALHOST", "ROS_DISTRO": "humble"}, "ROS_LOCALHOST_ONLY"),
        ({"ROS_LOCALHOST_ONLY": "1", "ROS_DISTRO": "humble"}, None),
        ({"ROS_SECURITY_ENABLE": "true"}, RANGE),
        ({"ROS_SECURITY_ENABLE": "true", "ROS_SECURITY_STRATEGY": "Enforce"}, None),
    ],
)
def test_commands_that_are_open_to_the_network(environment, cause):
    said = list(cautions(load_scenario("four_cars"), None, "", environment))
    assert [cause in each for each in said] == [True] * bool(cause)


def test_parameters_that_a_namespace_leaves_without_a_node(tmp_path):
    sections = ("/manager", "/**/manager", "/north/manager")
    (file := tmp_path / "own.yaml").write_text(
        "".join(f"{each}: {{ros__parameters: {{patience: 3}}}}\n" for each in sections)
    )
    (said,) = cautions(load_scenario("four_cars"), file, "/north", {RANGE: "LOCALHOST"})
    assert "'/manager' is for no node in /north" in said
