"""The time from publishing a scan with a box in it until the brake command arrives, on real nodes and DDS.

    ./run python -m traffic_gdl.bench.standalone.scan_to_brake

The decision, driver and plan nodes are the product's, each in a process of its own. This script is the world
and the manager: it holds a vehicle at 8 m/s as on a treadmill, and drops a box 8 m ahead of it again and again.
The baseline is two bare rclpy nodes that pass the same messages along and do nothing else.
"""

import argparse
import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import rclpy
from rosgraph_msgs.msg import Clock

from traffic_gdl.bringup.main import _executor as product_executor
from traffic_gdl.bringup.options import SUPERVISED
from traffic_gdl.bringup.supervisor import own_domain
from traffic_gdl.planning.offer import offer_of
from traffic_gdl.protocol.messages import Authority, Command, Course, Decision, Odometry, Offer, Proposal, Report, Scan
from traffic_gdl.road.body import Body, Pose
from traffic_gdl.ros.qos import profile
from traffic_gdl.scenario.scenario import load_scenario
from traffic_gdl.simulation.sensors import lidar
from traffic_gdl.wire import convert
from traffic_gdl.wire.topics import TOPICS

VEHICLE, SPEED, HERE = "v1", 8.0, Pose(0.0, 0.0, 0.0)
TARGET_MS = 20.0
MOST_TRIALS = 100_000
SCAN_PERIOD = 0.1  # s of simulated time
HURRIED = 0.01  # s of real time for each scan while the last emergency wears off, which is not measured
BRAKING = SPEED - 1.0  # m/s; one period of normal braking does not command less than this
TRAFFIC = [(x, y, 0.0, 4.5, 1.8) for x in (-10.0, 0.0, 10.0, 20.0) for y in (-3.5, 3.5)]
BOX = (Body.length / 2 + 8.5, 0.0, 0.0, 1.0, 1.0)


def publisher(node: Any, kind: type) -> Any:
    return node.create_publisher(convert.ros_type(kind), TOPICS[kind].of(VEHICLE), profile(TOPICS[kind].publishing_qos))


def subscribe(node: Any, kind: type, callback: Callable[[Any], None]) -> None:
    node.create_subscription(convert.ros_type(kind), TOPICS[kind].of(VEHICLE), callback, profile(TOPICS[kind].qos))


class Treadmill:
    def __init__(self, *, busy: bool) -> None:
        self.node, self._executor = rclpy.create_node("treadmill"), product_executor()
        self._clock = self.node.create_publisher(Clock, "/clock", 1)
        self._outlets = {kind: publisher(self.node, kind) for kind in (Odometry, Scan, Authority, Offer)}
        subscribe(self.node, Command, self._commanded)
        subscribe(self.node, Report, self._reported)
        subscribe(self.node, Proposal, self._proposed)
        self._executor.add_node(self.node)
        along = np.arange(0.0, 100.0, Body().step)
        poses = np.column_stack([along, 0 * along, 0 * along]).ravel()
        self._course = Course(VEHICLE, 1, 1, poses, Body().step, np.full(len(poses) // 3, SPEED))
        self._ranges = [lidar.ranges(HERE, np.array(boxes), 54.0) for boxes in (TRAFFIC, [*TRAFFIC, BOX])]
        self._offer = convert.to_ros(_offer()) if busy else None
        self._report: Any = None
        self._steps, self._speed, self._braked_at = 0, 0.0, math.inf
        self.plans: set[int] = set()

    def emergency(self) -> float:
        """Waits until the vehicle drives freely, then drops the box. Returns the seconds until it brakes."""
        deadline, free = time.monotonic() + 60, 0
        while free < 2 or (self._offer and not self.plans):
            self._step(HURRIED, box=False)
            free = free + 1 if self._speed >= SPEED - 1e-6 else 0
            if time.monotonic() > deadline:
                sys.exit("The vehicle does not drive, or its planner does not answer.")
        self._step(SCAN_PERIOD, box=False)
        self._braked_at = math.inf
        dropped = self._step(0.0, box=True)
        # Simulated time stands still meanwhile, so that nothing but this scan can bring the command about.
        while self._braked_at == math.inf:
            self._executor.spin_once(timeout_sec=0.01)
            if time.perf_counter() - dropped > 5:
                sys.exit("The vehicle did not brake for the box.")
        return self._braked_at - dropped

    def close(self) -> None:
        self._executor.shutdown()
        self.node.destroy_node()

    def _step(self, seconds: float, *, box: bool) -> float:
        """Publishes one period's messages and listens for that long. Returns when the scan went out."""
        self._steps += 1
        now = self._steps * SCAN_PERIOD
        self._clock.publish(Clock(clock=convert.time_to_ros(now)))
        self._keep_planner_busy()
        if report := self._report:
            course = Course(VEHICLE, 1, 1) if report.course else self._course
            authority = Authority(VEHICLE, report.session, self._steps, course, limit=40.0)
            self._outlets[Authority].publish(convert.to_ros(authority))
        self._outlets[Odometry].publish(convert.to_ros(Odometry(VEHICLE, now, "map", HERE, SPEED)))
        scan = Scan(VEHICLE, now, "lidar", lidar.ANGLE_MIN, lidar.ANGLE_INCREMENT, 0.0, 54.0, self._ranges[box])
        message, sent = convert.to_ros(scan), time.perf_counter()
        self._outlets[Scan].publish(message)
        while (left := sent + seconds - time.perf_counter()) > 0:
            self._executor.spin_once(timeout_sec=left)
        return sent

    def _keep_planner_busy(self) -> None:
        """Sends a new offer, so that one is always waiting when the planner has finished with the last."""
        if self._offer:
            self._offer.serial += 1
            self._outlets[Offer].publish(self._offer)

    def _commanded(self, twist: Any) -> None:
        self._speed = twist.linear.x
        if self._speed < BRAKING:
            self._braked_at = min(self._braked_at, time.perf_counter())

    def _reported(self, report: Any) -> None:
        self._report = report

    def _proposed(self, proposal: Any) -> None:
        if not proposal.failure and proposal.offer not in self.plans:
            self.plans.add(proposal.offer)
            self._keep_planner_busy()


def _offer() -> Offer:
    scenario = load_scenario("lights")
    entrant = next(each for each in scenario.entrants() if each.player.vehicle == VEHICLE)
    return offer_of(scenario.setup.first_situation().joined(entrant.player, entrant.start), VEHICLE, 0)


def relay(kind: str) -> None:
    """One of the baseline's two nodes."""
    rclpy.init()
    node, executor = rclpy.create_node(f"bare_{kind}"), product_executor()
    outlet = publisher(node, Decision if kind == "decision" else Command)

    def decide(scan: Any) -> None:
        outlet.publish(convert.ros_type(Decision)(brake=scan.ranges[lidar.BEAMS // 2] < BOX[0]))

    def drive(decision: Any) -> None:
        outlet.publish(convert.to_ros(Command(VEHICLE, 0.0 if decision.brake else SPEED, 0.0)))

    subscribe(node, *((Scan, decide) if kind == "decision" else (Decision, drive)))
    executor.add_node(node)
    parent = os.getppid()
    while os.getppid() == parent:
        executor.spin_once(timeout_sec=0.2)


def product(kind: str) -> list[str]:
    parameters = ["-r", f"__ns:=/{VEHICLE}", "-p", "use_sim_time:=true", "-p", "destination:=b1"]
    quiet = ["--disable-stdout-logs", "--disable-external-lib-logs"]
    return ["-m", "traffic_gdl.ros", kind, "--ros-args", *parameters, *quiet]


@contextmanager
def running(commands: Sequence[Sequence[str]]) -> Iterator[None]:
    environment = {**os.environ, SUPERVISED: "1"}
    children = [subprocess.Popen([sys.executable, *each], env=environment, stdin=subprocess.PIPE) for each in commands]
    try:
        yield
    finally:
        for child in children:
            child.kill()
            child.communicate()


def measure(name: str, commands: Sequence[Sequence[str]], trials: int, *, busy: bool = False) -> float:
    """Prints a row, and returns the 99th percentile in milliseconds."""
    with running(commands):
        treadmill = Treadmill(busy=busy)
        times = [1000 * treadmill.emergency() for _ in range(trials)]
        treadmill.close()
    p50, p99, most = np.percentile(times, [50, 99, 100]).tolist()
    print(f"{name:24}{p50:8.1f}{p99:8.1f}{most:8.1f}{len(treadmill.plans):12}", flush=True)
    return float(p99)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--trials", type=int, default=300, help="emergencies for each row (300)")
    parser.add_argument("--relay", choices=("decision", "driver"), help=argparse.SUPPRESS)
    options = parser.parse_args()
    if not 1 <= options.trials <= MOST_TRIALS:
        parser.error(f"--trials has to be from 1 to {MOST_TRIALS}")
    if options.relay:
        relay(options.relay)
        return 0
    with own_domain(os.environ) as environment:
        os.environ.update(environment)
        rclpy.init()
        print(f"{'scan to brake, ms':24}{'p50':>8}{'p99':>8}{'max':>8}{'plans made':>12}")
        measure("bare rclpy nodes", [[__file__, "--relay", kind] for kind in ("decision", "driver")], options.trials)
        nodes = [product(kind) for kind in ("decision", "driver", "plan")]
        idle = measure("planner idle", nodes, options.trials)
        busy = measure("planner busy", nodes, options.trials, busy=True)
        rclpy.shutdown()
    print(f"The load average was {os.getloadavg()[0]:.1f}, on {os.cpu_count()} cores.")
    return int(max(idle, busy) > TARGET_MS)


if __name__ == "__main__":
    sys.exit(main())
