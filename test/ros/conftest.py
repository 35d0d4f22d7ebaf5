import os
import platform
from importlib.util import find_spec

import pytest

from traffic_gdl.ros.supervisor import own_domain


@pytest.fixture
def ros():
    """The environment for one test's nodes: on this machine, and in a domain of their own."""
    if find_spec("rclpy") is None and (platform.system(), platform.machine()) != ("Linux", "x86_64"):
        pytest.skip("ROS 2 is not sourced, and has no wheels for this platform")
    if find_spec("rclpy") is None or find_spec("traffic_gdl.msg") is None:
        pytest.fail("rclpy or the package's messages are missing; run the tests with ./run test")
    with own_domain({name: value for name, value in os.environ.items() if name != "ROS_DOMAIN_ID"}) as environment:
        yield environment
