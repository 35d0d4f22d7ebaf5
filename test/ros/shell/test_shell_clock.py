"""Messages that come to a node before its /clock does. On real DDS."""

import time

import pytest

from traffic_gdl.protocol.messages import Course, Decision, Event

rclpy = pytest.importorskip("rclpy", reason="ROS 2 is not here")
pytestmark = pytest.mark.usefixtures("on_simulation_time")


class Listener:
    def __init__(self):
        self.heard = []

    def receive(self, message, now):
        self.heard.append(message)
        return []

    def update(self, now):
        return []


class Pair:
    """A node that sends one kind of message and owns the clock, and a node that takes it in."""

    def __init__(self, kind):
        from rosgraph_msgs.msg import Clock

        from traffic_gdl.ros.shell import Shell

        self.sender, self.receiver, self.listener = Shell("sender"), Shell("receiver"), Listener()
        self.sender.host(lambda _: Listener(), [], [kind], ["v"], timed=False)
        self.receiver.host(lambda _: self.listener, [kind, Event], [], ["v"])
        self._clock, self._reading = self.sender.create_publisher(Clock, "/clock", 1), Clock

    def spin(self, *messages):
        self.sender.send(messages)
        for _ in range(10):
            rclpy.spin_once(self.receiver, timeout_sec=0.005)

    def repeat(self, action, until):
        deadline = time.monotonic() + 60
        while not until():
            assert time.monotonic() < deadline
            action()

    def set_clock(self, seconds):
        from traffic_gdl.wire.convert import time_to_ros

        reading, seconds = self._reading(clock=time_to_ros(seconds)), pytest.approx(seconds)
        self.repeat(lambda: (self._clock.publish(reading), self.spin()), lambda: self.receiver.now() == seconds)

    def heard(self, kind):
        return [each for each in self.listener.heard if isinstance(each, kind)]


def test_a_course_that_arrives_before_the_clock_is_kept():
    pair = Pair(Course)
    pair.spin(Course("v", serial=7))
    for _ in range(10):
        pair.spin()
    pair.set_clock(1.0)
    pair.repeat(pair.spin, lambda: pair.heard(Course))
    assert [each.serial for each in pair.heard(Course)] == [7]


def test_stamps_from_the_future_are_never_used_and_are_blamed_only_if_the_clock_does_not_catch_up():
    pair = Pair(Decision)

    def decide(stamp):
        pair.spin(Decision("v", stamp, 0, 0.0))

    def in_step(now):
        pair.set_clock(now)
        pair.repeat(lambda: decide(now), lambda: now in [each.stamp for each in pair.heard(Decision)])

    for now in (1.0, 3.0, 5.0, 7.0, 9.0):
        in_step(now)
        for _ in range(5):
            decide(now + 1.5)
    in_step(11.0)
    assert not pair.heard(Event)

    pair.repeat(lambda: (pair.set_clock(pair.receiver.now() + 1), decide(1e9)), lambda: pair.heard(Event))
    assert pair.heard(Event)[0].reason == "/v/decision is stamped in the future; is use_sim_time set alike?"
    assert max(each.stamp for each in pair.heard(Decision)) == 11
