"""Our nodes on DDS, against stand-ins for CARLA and model cars."""

import json
import signal

import pytest
from dds import PATIENCE, probing, started, wait_for
from foreign_runs import finished, launched
from stories import car, crossing_road, straight_road, traffic_gdl, write_scenario


def carla(environment, scenario):
    assert traffic_gdl("export", "carla", scenario, "-o", scenario.with_name("carla")).returncode == 0
    return started(environment, "standin_worlds", "carla", scenario.with_name("carla"))


def test_in_carla_cars_turn_both_ways_and_are_put_in_and_taken_out(with_messages, tmp_path):
    vehicles = [car("y", "w_in2", "n_out2"), car("v2", "e_in2", "n_out2", depart=2)]
    scenario = write_scenario(tmp_path, road=crossing_road(2), vehicles=vehicles, time_limit=3000)
    with carla(with_messages, scenario), launched(with_messages, scenario, "carla", tmp_path / "out") as process:
        run = finished(process, tmp_path / "out")
    assert run.tracks["v2"][0]["time"] >= 2
    assert max(track[-1]["y"] for track in run.tracks.values()) < 20 + 24
    assert not run.events("refused")
    assert not [event for event in run.events() if "object" in event["reason"] or "its path" in event["reason"]]


def test_carlas_manual_override_is_the_handover_and_its_ackermann_topic_serves_too(
    with_messages, tmp_path, monkeypatch
):
    from nav_msgs.msg import Odometry
    from rclpy.qos import DurabilityPolicy, QoSProfile
    from std_msgs.msg import Bool
    from traffic_gdl.msg import Decision, HumanDriver

    scenario = write_scenario(tmp_path, road=straight_road(60), vehicles=[car("v", "w0", "w59")], time_limit=3000)
    wiring = {"command_topic": "/carla/{vehicle}/ackermann_cmd", "command_type": "ackermann_msgs/AckermannDrive"}
    with (
        carla(with_messages, scenario),
        launched(with_messages, scenario, "carla", tmp_path / "out", {"/*/adapter": wiring}),
        probing(with_messages, monkeypatch) as probe,
    ):
        topic, switched = "/carla/v/vehicle_control_manual_override", []
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        probe.node.create_subscription(Bool, topic, lambda message: switched.append(message.data), latched)
        window = probe.node.create_publisher(Bool, topic, latched)
        poses, decisions = probe.gather(Odometry, "/carla/v/odometry"), probe.gather(Decision, "/v/decision")
        human = probe.outlet(HumanDriver, "/v/human_driver")

        def speed():
            return poses[-1].twist.twist.linear.x if poses else 0.0

        probe.until(lambda: speed() > 2)
        window.publish(Bool(data=True))
        probe.until(lambda: decisions and decisions[-1].manual and speed() == 0)
        window.publish(Bool(data=False))
        probe.until(lambda: not decisions[-1].manual and speed() > 2)
        assert switched == [True, False]

        def take_the_wheel():
            human.publish(HumanDriver(vehicle="v", stamp=poses[-1].header.stamp, ready=True, in_control=True))
            probe.spin()

        wait_for(lambda: True in switched[2:], take_the_wheel)
        # The human falls silent, and the agent has to have its brakes back.
        probe.until(lambda: switched[-1] is False and not decisions[-1].manual)
    assert max(pose.twist.twist.linear.x for pose in poses) < 8.3


def test_model_cars_on_the_wall_clock_with_topics_of_their_own(with_messages, tmp_path):
    small = {"length": 0.45, "width": 0.18, "acceleration": 1.0, "braking": 2.0}
    vehicles = [car("a", "w1", "w3", **small), car("b", "w0", "w3", depart=3, **small)]
    scenario = write_scenario(tmp_path, road=straight_road(4, 0.8, speed_limit=1), vehicles=vehicles, time_limit=3000)
    origin = [0.8, 0.0, 0.0]
    parameters = {
        "/**": {"use_sim_time": False, "lidar_frame": "laser", "lidar_mount": [0.23, 0.0, 0.05, 0.0, 0.0, 0.0]},
        "/*": {"a.odom_origin": origin},
        "/a/*": {"odom_origin": list(origin)},
        "/*/driver": {"run_off": 1.5},
        "/*/adapter": {
            "odom_topic": "/robots/{vehicle}/wheel_odom",
            "scan_topic": "/robots/{vehicle}/laser",
            "command_topic": "/robots/{vehicle}/drive",
            "command_type": "ackermann_msgs/msg/AckermannDriveStamped",
        },
    }
    with (
        started(with_messages, "standin_worlds", "robots", json.dumps({"a": [0.8, 0], "b": [0, 0]})),
        launched(with_messages, scenario, "external", tmp_path / "out", parameters) as process,
    ):
        run = finished(process, tmp_path / "out")
    assert run.at("b", 2.9)["x"] == 0
    assert run.events("accepted", "b")[0]["time"] >= 3
    assert 2.4 + 0.45 < run.tracks["b"][-1]["x"] < run.tracks["a"][-1]["x"] < 2.4 + 2


def test_an_adapter_that_is_ended_leaves_a_stop_behind(ros, monkeypatch):
    from geometry_msgs.msg import Twist, TwistStamped
    from nav_msgs.msg import Odometry

    arguments = ["--ros-args", "-r", "__ns:=/v", "-p", "command_type:=geometry_msgs/TwistStamped"]
    with probing(ros, monkeypatch) as probe:
        sent = probe.gather(TwistStamped, "/v/cmd_vel")
        with started(ros, "traffic_gdl.ros", "adapter", *arguments) as process:
            driver, command = probe.outlet(Twist, "/v/driver/cmd_vel"), Twist()
            command.linear.x, command.angular.z = 5.0, 0.5
            wheels, odometry = probe.outlet(Odometry, "/v/odom"), Odometry()
            odometry.header.frame_id, odometry.pose.pose.orientation.w = "map", 1.0

            def drive():
                odometry.header.stamp = probe.node.get_clock().now().to_msg()
                odometry.twist.twist = sent[-1].twist if sent else Twist()
                wheels.publish(odometry)
                driver.publish(command)
                probe.spin()

            wait_for(lambda: sent and sent[-1].twist.linear.x > 1, drive)
            assert sent[-1].twist.angular.z / sent[-1].twist.linear.x == pytest.approx(0.1, rel=0.02)
            process.send_signal(signal.SIGINT)
            wait_for(lambda: process.poll() is not None, drive)
        probe.until(lambda: sent[-1].twist.linear.x == sent[-1].twist.angular.z == 0)


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("command_type:=Drive", "'command_type' of /v1/adapter: should be one of geometry_msgs/msg/Twist, "),
        ("odom_topic:=/my-robot/odom", "'odom_topic' of /v1/adapter: '/my-robot/odom' is no topic name"),
        ("command_topic:=/drive", "'command_topic' of /v2/adapter: is that of v1 too"),
        ("cloud_topic:=points", "'lidar_mount' of /v1/adapter: for a point cloud, its z has to be the height"),
    ],
)
def test_bad_wiring_is_bad_input(ros, setting, cause):
    arguments = ["adapter", "--scenario", "four_cars", "--sim", "external", "--ros-args", "-p", setting]
    with started(ros, "traffic_gdl.ros", *arguments) as process:
        output = process.communicate(timeout=PATIENCE)[0]
    assert process.returncode == 2
    assert cause in output.splitlines()[-1]
