import gc
import os
import platform
import signal
from importlib.util import find_spec

import pytest
from hypothesis import HealthCheck, settings

# Else each process that imports numpy starts a thread for each core, which spins while others need that core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

pytest.register_assert_rewrite("stories")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# A shell starts a background job with Ctrl-C ignored, and the processes that the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_finish():
    # Else the search for garbage goes through all that has been imported and collected, again and again.
    gc.freeze()


@pytest.fixture(params=["perfect", "lossy"])
def link(request):
    from stories import LOSSY

    return LOSSY if request.param == "lossy" else {}


@pytest.fixture
def ros():
    """The environment for one test's nodes: on this machine, and in a domain of their own."""
    from traffic_gdl.bringup.supervisor import own_domain

    if find_spec("rclpy") is None and (platform.system(), platform.machine()) != ("Linux", "x86_64"):
        pytest.skip("ROS 2 is not sourced, and has no wheels for this platform")
    if find_spec("rclpy") is None or find_spec("traffic_gdl.msg") is None:
        pytest.fail("rclpy or the package's messages are missing; run the tests with ./run test")
    with own_domain({name: value for name, value in os.environ.items() if name != "ROS_DOMAIN_ID"}) as environment:
        yield environment


@pytest.fixture
def with_messages(ros):
    """The environment for the stand-ins of other people's worlds."""
    from foreign_messages import with_foreign_messages
    from stories import ROOT

    path = os.pathsep.join([str(ROOT / "test"), str(ROOT / "test/ros"), ros.get("PYTHONPATH", "")])
    return with_foreign_messages(ros | {"PYTHONPATH": path})


@pytest.fixture
def on_simulation_time(ros, tmp_path, monkeypatch):
    """For nodes in the test's own process."""
    import rclpy

    for name, value in {**ros, "ROS_LOG_DIR": str(tmp_path)}.items():
        monkeypatch.setenv(name, value)
    rclpy.init(args=["--ros-args", "-p", "use_sim_time:=true"])
    yield
    rclpy.shutdown()
