"""Robots that use nothing of ours but `node client`, on DDS."""

import json
import math
import re
import shlex
import signal
import subprocess
import sys
from contextlib import ExitStack
from itertools import dropwhile

import pytest
from dds import faster, probing, started
from foreign_runs import finished
from own_robots import line_through
from stories import ROOT, Run, car, crossing_road, straight_road, write_scenario

ROUTES = {
    "west": ["w_in3", "e_out4"],
    "south": ["s_in3", "ne", "w_out4"],
    "east": ["e_in3", "ne", "n_out4"],
    "north": ["n_in3", "s_out4"],
}


def client(environment, namespace, **parameters):
    given = [part for name, value in parameters.items() for part in ("-p", f"{name}:={value}")]
    return started(environment, "traffic_gdl.ros", "client", "--ros-args", "-r", f"__ns:=/{namespace}", *given)


@pytest.mark.parametrize(("scale", "is_killed"), [(1.0, False), (0.1, False), (1.0, True)])
def test_four_robots_that_drift_and_are_off_their_paths_cross_among_our_cars(
    with_messages, tmp_path, monkeypatch, scale, is_killed
):
    from nav_msgs.msg import Odometry
    from rcl_interfaces.srv import SetParameters
    from rclpy.parameter import Parameter
    from traffic_gdl.msg import Authority, Report

    road, size = crossing_road(scale=scale), {"length": 4.5 * scale, "width": 1.8 * scale}
    # In a small model all happens sooner. Time is slowed to match, since the simulator waits for no robot's process.
    trips, pace = list(zip("wsen", "enws", strict=True)), scale**0.5
    cars = [
        car(f"{a}{n}", f"{a}_in4", f"{b}_out4", depart=3 + 9 * n * pace, **size) for a, b in trips for n in range(2)
    ]
    cars.append(car("last", "w_in4", "s_out4", depart=8 + 22 * pace, **size))  # It keeps the run going.
    scenario = write_scenario(tmp_path, road=road, vehicles=cars, time_limit=200)
    robots = {
        name: {
            "path": line_through([road["waypoints"][each] for each in route], 4 * scale, 12 * scale).tolist(),
            "scale": scale,
            "off": 0.5 * scale * (-1) ** number,
            "cruise": 6 * scale**0.75,  # Else the lag of a step or two takes a small one further off than it is to go.
            "latched": number < 2,
        }
        for number, (name, route) in enumerate(ROUTES.items())
    }
    (tmp_path / "robots.json").write_text(json.dumps(robots))
    with ExitStack() as stack:
        probe = stack.enter_context(probing(with_messages, monkeypatch))
        authorities = [
            probe.gather(Authority, f"/{name}/authority") for name in (*robots, *(each["id"] for each in cars))
        ]
        reports = {name: probe.gather(Report, f"/{name}/report") for name in robots}
        odometry = probe.gather(Odometry, "/west/odom")
        clients = {name: stack.enter_context(client(with_messages, name, use_sim_time=True, **size)) for name in robots}
        stack.enter_context(started(with_messages, "own_robot_node", tmp_path / "robots.json"))
        probe.until(lambda: all(probe.node.count_subscribers(f"/{name}/cmd_vel_in") for name in robots))
        # No sensor sees the robots. So time crawls until the manager has heard of them, however long discovery takes.
        arguments = ["launch", scenario, "--out", tmp_path / "out", "--params", faster(tmp_path, 0.1)]
        launch = stack.enter_context(started(with_messages, "traffic_gdl", *arguments))
        probe.until(lambda: all(authorities[: len(robots)]))
        factor = Parameter("real_time_factor", value=pace).to_parameter_msg()
        assert probe.call(SetParameters, "/simulator/set_parameters", parameters=[factor]).results[0].successful
        if is_killed:
            probe.until(lambda: reports["south"] and reports["south"][-1].pose.y > -6)
            assert reports["south"][-1].speed > 1
            clients["south"].kill()
            killed_at = odometry[-1].header.stamp.sec
            probe.until(lambda: odometry[-1].header.stamp.sec > killed_at + 3)
            stack.enter_context(client(with_messages, "south", use_sim_time=True, **size))
        probe.until(lambda: all(each and each[-1].left for each in reports.values()))
        probe.until(lambda: launch.poll() is not None)
        run = finished(launch, tmp_path / "out")
    for name, robot in robots.items():
        assert run.events("arrived", name)
        off = (min(math.dist((each["x"], each["y"]), point) for point in robot["path"]) for each in run.tracks[name])
        assert max(off) > 0.45 * scale
    assert not run.events("astray")
    # Before that, a manager that has yet to begin has every vehicle confirm that it stands.
    since_booking = (dropwhile(lambda each: not each.course.serial, heard) for heard in authorities)
    recalled = {each.vehicle for heard in since_booking for each in heard if each.recall}
    assert all(authorities)
    assert is_killed or not recalled
    assert abs(odometry[-1].pose.pose.position.y + 4 * scale) > 2 * scale


def test_a_stamped_command_is_slowed_with_the_same_curvature_to_the_stop_point(with_messages, tmp_path, monkeypatch):
    from geometry_msgs.msg import PoseStamped, TwistStamped
    from nav_msgs.msg import Odometry, Path
    from std_msgs.msg import Float64

    wish, odometry, path = TwistStamped(), Odometry(), Path(poses=[PoseStamped(), PoseStamped()])
    wish.twist.linear.x, wish.twist.angular.z = 20.0, 0.02
    odometry.header.frame_id = path.header.frame_id = "map"
    path.poses[1].pose.position.x = 5.0
    scenario = write_scenario(tmp_path, road=straight_road())
    with ExitStack() as stack:
        probe = stack.enter_context(probing(with_messages, monkeypatch))
        commands, stops = probe.gather(TwistStamped, "/r/cmd_vel"), probe.gather(PoseStamped, "/r/stop_point")
        speeds = probe.gather(Float64, "/r/allowed_speed")
        stack.enter_context(
            started(with_messages, "traffic_gdl.ros", "manager", "--scenario", scenario, "--out", tmp_path)
        )
        stack.enter_context(client(with_messages, "r", command_type="TwistStamped"))
        topics = {"odom": odometry, "cmd_vel_in": wish, "path": path}
        outlets = {probe.outlet(type(message), f"/r/{name}"): message for name, message in topics.items()}

        def may_go():
            odometry.header.stamp = probe.node.get_clock().now().to_msg()
            for outlet, message in outlets.items():
                outlet.publish(message)
            return stops and stops[-1].pose.position.x > 4.9 and speeds[-1].data > 5 and speed_of(commands[-1]) > 5

        def speed_of(command):
            return command.twist.linear.x

        probe.until(may_go)
    assert speed_of(commands[0]) == 0
    assert stops[-1].pose.position.x < 5.4
    assert max(map(speed_of, commands)) < math.sqrt(2 * 4.5 * 5.4)
    assert commands[-1].twist.angular.z == pytest.approx(commands[-1].twist.linear.x / 1000)


ACKERMANN = """
from traffic_gdl.ros import commands
from traffic_gdl.vehicle.own_controller.messages import Allowed
kind = commands.command_type("AckermannDriveStamped")
given = kind()
given.drive.speed, given.drive.steering_angle, given.drive.acceleration = 4.0, 0.5, 0.125
wish = commands.wish_in(given, 2.0)
sent = commands.slowed(kind, Allowed(wish, 0.25)).drive
print(wish.yaw_rate, sent.speed, sent.steering_angle, sent.acceleration)
"""


def test_an_ackermann_command_keeps_its_steering_and_loses_its_limit_on_braking(with_messages):
    printed = subprocess.run([sys.executable, "-c", ACKERMANN], env=with_messages, capture_output=True, check=True)
    assert list(map(float, printed.stdout.split())) == pytest.approx([2 * math.tan(0.5), 1.0, 0.5, 0.0])


def test_the_commands_on_the_page_for_ones_own_robot_lead_to_a_crossing(with_messages, tmp_path, monkeypatch):
    from nav_msgs.msg import Odometry

    page = (ROOT / "docs/own_robot.md").read_text(encoding="utf-8")
    (tmp_path / "junction.yaml").write_text(re.search(r"```yaml\n(version.*?)```", page, re.DOTALL)[1])
    lines = [shlex.split(line) for line in re.findall(r"^\./run python (.*) &$", page, re.MULTILINE)]
    monkeypatch.chdir(tmp_path)
    environment = with_messages | {"PYTHONPATH": f"{ROOT}:{ROOT / 'examples'}:{with_messages['PYTHONPATH']}"}
    with ExitStack() as stack:
        probe = stack.enter_context(probing(with_messages, monkeypatch))
        west, south = probe.gather(Odometry, "/r1/odom"), probe.gather(Odometry, "/r2/odom")
        for first, *rest in lines:
            stack.enter_context(started(environment, *(rest if first == "-m" else ["own_robot", *rest])))
        probe.until(lambda: west and south and west[-1].pose.pose.position.x > 19 < south[-1].pose.pose.position.y)
    run = Run(tmp_path / "runs/own")
    assert run.tracks.keys() == {"r1", "r2"}
    assert not run.collisions()
    assert not run.events("astray")
    assert len((ROOT / "examples/own_robot.py").read_text().splitlines()) < 80


def test_a_robot_with_no_namespace_whose_odometry_nothing_places_stands_and_its_log_says_why(ros, monkeypatch):
    from nav_msgs.msg import Odometry
    from traffic_gdl.msg import Announcement, Event

    odometry = Odometry()
    odometry.header.frame_id = "odom"
    with probing(ros, monkeypatch) as probe, client(ros, "", vehicle="r1") as process:
        announced, events = probe.gather(Announcement, "/announcements"), probe.gather(Event, "/events", latched=True)
        outlet = probe.outlet(Odometry, "/odom")

        def is_refused_for_long():
            odometry.header.stamp = probe.node.get_clock().now().to_msg()
            outlet.publish(odometry)
            return events and odometry.header.stamp.sec > events[0].stamp.sec + 2

        probe.until(is_refused_for_long)
        process.send_signal(signal.SIGINT)
        log = process.communicate(timeout=60)[0]
    assert not announced
    assert "is in frame 'odom', not 'map', and TF does not join that to the map" in log
    assert "r1 stops: no odometry comes" in log


@pytest.mark.parametrize(
    ("parameters", "error"),
    [
        ({"tolerance": 0.0}, "'tolerance' of /r/client: should be greater than 0"),
        ({"tolerance": 9.0}, "9 m is too much"),
        ({"command_type": "Pose"}, "should be one of geometry_msgs/msg/Twist"),
        ({"length": 0.1}, "0.1 m by 1.8 m is no size for r"),
    ],
)
def test_a_client_with_impossible_parameters_says_so(ros, parameters, error):
    with client(ros, "r", **parameters) as process:
        assert error in process.communicate(timeout=60)[0]
        assert process.returncode == 2
