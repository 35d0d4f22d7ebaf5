"""Real nodes in processes of their own, and a probe on the same DDS domain."""

import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import yaml

PATIENCE = 120  # s of wall time; only a failing test takes that long


def faster(folder, factor=4):
    path = folder / "parameters.yaml"
    # With the budget, what the authority plans does not depend on how busy the machine is.
    values = {"/simulator": {"real_time_factor": factor}, "/manager": {"central_budget": PATIENCE}}
    path.write_text(yaml.safe_dump({node: {"ros__parameters": each} for node, each in values.items()}))
    return path


@contextmanager
def started(environment, module, *arguments, prefix=()):
    command = [*prefix, sys.executable, "-m", module, *map(str, arguments)]
    process = subprocess.Popen(command, env=environment, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    try:
        yield process
    finally:
        process.send_signal(signal.SIGINT)
        try:
            process.wait(15)
        finally:
            process.kill()
            if not process.stdout.closed:
                print(*command[2:4], "said:", process.stdout.read())  # It shows if the test fails.
                process.stdout.close()


def children(process):
    """The node processes of a launch, by their arguments."""
    found = {}
    for pid in Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split():
        words = Path(f"/proc/{pid}/cmdline").read_text().split("\0")
        if "traffic_gdl.ros" in words:
            found[" ".join([words[3], *(word for word in words if word.startswith("--share"))])] = int(pid)
    return found


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def wait_for(condition, meanwhile=lambda: time.sleep(0.05)):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        meanwhile()
    return result


class Probe:
    def __init__(self, node, executor):
        self.node = node
        self._executor = executor

    def gather(self, kind, topic, *, latched=False):
        from rclpy.qos import DurabilityPolicy, QoSProfile

        heard, durability = [], DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE
        self.node.create_subscription(kind, topic, heard.append, QoSProfile(depth=200, durability=durability))
        return heard

    def call(self, kind, service, **request):
        client = self.node.create_client(kind, service)
        self.until(client.service_is_ready)
        future = client.call_async(kind.Request(**request))
        self.until(future.done)
        return future.result()

    def outlet(self, kind, topic, subscribers=1):
        publisher = self.node.create_publisher(kind, topic, 200)
        self.until(lambda: publisher.get_subscription_count() >= subscribers)
        return publisher

    def spin(self, seconds=0.02):
        self._executor.spin_once(timeout_sec=seconds)

    def until(self, condition):
        return wait_for(condition, self.spin)


@contextmanager
def probing(environment, monkeypatch):
    import rclpy
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.signals import SignalHandlerOptions

    for name in ("ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_LOCALHOST_ONLY"):
        if name in environment:
            monkeypatch.setenv(name, environment[name])
    context = rclpy.Context()
    domain = int(environment["ROS_DOMAIN_ID"])
    rclpy.init(args=[], context=context, domain_id=domain, signal_handler_options=SignalHandlerOptions.NO)
    node, executor = rclpy.create_node("probe", context=context), SingleThreadedExecutor(context=context)
    executor.add_node(node)
    try:
        yield Probe(node, executor)
    finally:
        executor.shutdown()
        node.destroy_node()
        rclpy.shutdown(context=context)
