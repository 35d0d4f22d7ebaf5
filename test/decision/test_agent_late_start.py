"""A decision node that starts, or starts again, after its vehicle has been given a course. On real DDS."""

import os
import time

import pytest

from traffic_gdl.messages import Course
from traffic_gdl.ros.supervisor import own_domain

rclpy = pytest.importorskip("rclpy", reason="ROS 2 is not here")


class Listener:
    def __init__(self):
        self.heard = []

    def receive(self, message, now):
        self.heard.append(message.serial)
        return []

    def update(self, now):
        return []


def test_a_course_that_arrives_before_the_clock_is_kept(tmp_path, monkeypatch):
    from rosgraph_msgs.msg import Clock

    from traffic_gdl.ros.convert import time_to_ros
    from traffic_gdl.ros.shell import Shell

    with own_domain({**os.environ, "ROS_LOG_DIR": str(tmp_path)}) as environment:
        for name, value in environment.items():
            monkeypatch.setenv(name, value)
        rclpy.init(args=["--ros-args", "-p", "use_sim_time:=true"])
        try:
            driver, decision, listener = Shell("driver"), Shell("decision"), Listener()
            driver.host(lambda _: Listener(), [], [Course], ["v"], timed=False)
            driver.send([Course("v", serial=7)])
            decision.host(lambda _: listener, [Course], [], ["v"])
            clock, began = driver.create_publisher(Clock, "/clock", 1), time.monotonic()
            while not listener.heard and (elapsed := time.monotonic() - began) < 10:
                if elapsed > 0.5:
                    clock.publish(Clock(clock=time_to_ros(elapsed)))
                rclpy.spin_once(decision, timeout_sec=0.02)
        finally:
            rclpy.shutdown()
    assert listener.heard == [7]
