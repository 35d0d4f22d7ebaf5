"""Real nodes, and a probe that tells every vehicle to back up, whether or not it has opted in."""

from itertools import count

import numpy as np
from dds import probing, started, wait_for
from stories import car, straight_road, write_scenario

from traffic_gdl.protocol.messages import Announcement, Authority, Command, Course, Decision, Event, Odometry, Report
from traffic_gdl.road.body import Body, Pose
from traffic_gdl.wire.convert import ros_type, time_to_ros, to_ros

NAMES = ("old", "new")


def test_only_a_robot_that_has_opted_in_is_ever_sent_a_negative_speed(ros, tmp_path, monkeypatch):
    """The nodes are started as on a robot, with a scenario and no `--sim`."""
    from rosgraph_msgs.msg import Clock

    vehicles = [car("old", "w2", "w3"), car("new", "w1", "w3", reverses=True, jerk=0)]
    scenario = write_scenario(tmp_path, road=straight_road(4), vehicles=vehicles)
    arguments = ["--scenario", scenario, "--ros-args", "-p", "use_sim_time:=true", "-p", "command_topic:=wheels"]
    poses = np.column_stack([-Body().step * np.arange(20), np.zeros(20), np.zeros(20)]).ravel()
    with (
        started(ros, "traffic_gdl.ros", "plan", *arguments),
        started(ros, "traffic_gdl.ros", "driver", *arguments),
        started(ros, "traffic_gdl.ros", "adapter", *arguments),
        probing(ros, monkeypatch) as probe,
    ):

        def gather(kind, topic):
            return {name: probe.gather(ros_type(kind), f"/{name}/{topic}") for name in NAMES}

        reports, commands, wheels = gather(Report, "report"), gather(Command, "cmd_vel"), gather(Command, "wheels")
        announcements = probe.gather(ros_type(Announcement), "/announcements")
        events = probe.gather(ros_type(Event), "/events")
        topics = {Odometry: "odom", Decision: "decision", Authority: "authority", Command: "driver/cmd_vel"}
        outlets = {
            (name, kind): probe.outlet(ros_type(kind), f"/{name}/{topics[kind]}") for name in NAMES for kind in topics
        }
        clock, serials = probe.outlet(Clock, "/clock", 3), count(1)

        def step():
            now = (serial := next(serials)) * 0.05
            clock.publish(Clock(clock=time_to_ros(now)))
            for name in NAMES:
                course = Course(name, 1, 1, poses, Body().step, np.full(20, 1.5), reverse=True)
                authority = Authority(name, reports[name][-1].session if reports[name] else 0, serial, course, 0, 7)
                odometry = Odometry(name, now, "map", Pose(0, 0, 0), 0.0)
                for message in (odometry, Decision(name, now, 1, 7), authority, Command(name, -1.0, 0.0)):
                    outlets[name, type(message)].publish(to_ros(message))
            for _ in range(15):
                probe.spin(0.005)

        def speeds(twists):
            return [twist.linear.x for twist in twists]

        def all_have_answered():
            has_refused = any(each.vehicle == "old" and "told to back up" in each.reason for each in events)
            backs = all(sum(speed < 0 for speed in speeds(each["new"])) > 10 for each in (commands, wheels))
            return has_refused and backs and len({each.vehicle for each in announcements}) == 2

        wait_for(all_have_answered, step)
    assert {each.vehicle: each.reverses for each in announcements} == {"old": False, "new": True}
    assert set(speeds(commands["old"])) == set(speeds(wheels["old"])) == {0.0}
    assert min(speeds(commands["new"])) == -1.5
