"""The real nodes, as separate processes on DDS."""

import math
import os
import shutil
import signal
import subprocess
import time
from itertools import count
from pathlib import Path

import numpy as np
import pytest
import yaml
from dds import PATIENCE, children, faster, is_running, probing, started, wait_for
from stories import FOUR_CARS, LOSSY, ROOT, Run, car, straight_road, traffic_gdl, write_scenario


def launched(ros, tmp_path, scenario, *more, factor=4):
    return started(
        ros, "traffic_gdl", "launch", scenario, "--out", tmp_path / "out", "--params", faster(tmp_path, factor), *more
    )


def finished(process, tmp_path):
    output = process.communicate(timeout=PATIENCE)[0]
    assert process.returncode == 0, output
    for log in (tmp_path / "out/logs").glob("*.log"):
        assert "Traceback" not in log.read_text(), log.read_text()
    run = Run(tmp_path / "out")
    run.assert_clean()
    return run


def test_four_cars_cross_and_the_graph_follows_ros_habits(ros, tmp_path, monkeypatch):
    from traffic_gdl.msg import Occupancy

    with launched(ros, tmp_path, "four_cars", factor=2) as process, probing(ros, monkeypatch) as probe:
        occupancy = probe.gather(Occupancy, "/occupancy")
        expected = {("manager", "/"), ("occupancy", "/"), ("simulator", "/"), ("probe", "/")}
        expected |= {(kind, f"/v{number}") for kind in ("plan", "decision", "driver") for number in (1, 2, 3, 4)}
        probe.until(lambda: set(probe.node.get_node_names_and_namespaces()) == expected)
        pids = children(process)
        probe.until(
            lambda: any((each.vehicle, each.waypoint) == ("v1", "b17") for m in occupancy[-1:] for each in m.vehicles)
        )
        topics = dict(probe.node.get_topic_names_and_types())
        run = finished(process, tmp_path)
    assert (topics["/v1/cmd_vel"], topics["/v1/scan"]) == (["geometry_msgs/msg/Twist"], ["sensor_msgs/msg/LaserScan"])
    assert len(pids) == 6
    assert not any(map(is_running, pids.values()))
    assert run.summary["plan_ms"]["max"] > 0


def test_the_papers_plan_is_negotiated_and_driven(ros, tmp_path):
    with launched(ros, tmp_path, "lights", factor=2) as process:
        run = finished(process, tmp_path)
    # A busy machine may let the first ticks pass before the last car's turn comes. It then waits less at the light.
    starts = ("b13 at 0, b14 at 1", "b13 at 1, b14 at 2", "b13 at 2, b14 at 3")
    accepted = run.events("accepted", "v4")[0]
    possible = starts[: 1 + int(accepted["time"] / 1.25)]
    assert accepted["reason"] in [f"{start}, b15 at 4, b9 at 6, b8 at 7, b7 at 8, exit at 9" for start in possible]


def test_the_manager_runs_the_lights_for_humans_and_lets_people_cross(ros, tmp_path):
    vehicles = [car("ours", "north_in4", "south_out4"), car("human", "west_in", "east_out2", connected=False, depart=3)]
    keys = {"road": "crossing", "signals": "adaptive", "events": [{"at": 3, "person": "south"}]}
    with launched(ros, tmp_path, write_scenario(tmp_path, **keys, vehicles=vehicles), factor=2) as process:
        run = finished(process, tmp_path)
    assert run.arrival("human") < 23  # The fixed program would have it wait until 25 s.
    assert min(each["speed"] for each in run.tracks["pedestrian1"]) > 1
    assert next(each["time"] for each in run.tracks["ours"] if each["y"] < -17.3) > 10


def test_the_emergency_plan_is_made_and_driven(ros, tmp_path):
    with launched(ros, tmp_path, "emergency", factor=2) as process:
        run = finished(process, tmp_path)
    assert "cost [4, 4, 20, 15]" in run.events("accepted", "rta")[0]["reason"]


def test_the_occupancy_node_acts_out_its_link_and_its_restart_on_noisy_odometry(ros, tmp_path, monkeypatch):
    from nav_msgs.msg import Odometry
    from traffic_gdl.msg import Occupancy

    keys = {"link": {"delay": 0.4}, "noise": {"position": 0.05, "yaw": 0.01}}
    # The run does not wait for the probe to be discovered, which on a busy machine takes seconds.
    events, vehicles = [{"at": 30, "restart": "occupancy", "for": 3}], [car("v", "w0", "w29")]
    scenario = write_scenario(tmp_path, road=straight_road(30), vehicles=vehicles, events=events, **keys)
    with launched(ros, tmp_path, scenario, factor=2.5) as process, probing(ros, monkeypatch) as probe:
        heard, odometry = probe.gather(Occupancy, "/occupancy"), probe.gather(Odometry, "/v/odom")
        probe.until(lambda: heard and heard[-1].stamp.sec >= 35)
        run = finished(process, tmp_path)
    by_time = {each.stamp.sec + each.stamp.nanosec * 1e-9: each for each in heard}
    assert not [time for time in by_time if 30 < time < 33]
    cruising = [time for time in by_time if time < 30 and min(run.at("v", time - s)["speed"] for s in (0, 0.5)) > 7]
    lags = [run.at("v", time)["x"] - by_time[time].vehicles[0].pose.x for time in cruising]
    assert len(lags) > 10
    assert min(lags) > 0.3 * 8
    assert 0.03 < np.std([each.pose.pose.position.y for each in odometry]) < 0.08


def test_a_box_is_seen_by_the_lidar_and_the_car_stops_short(ros, tmp_path):
    events = [{"at": 4, "obstacle": [45, 0], "for": 12}]
    scenario = write_scenario(tmp_path, road=straight_road(7), vehicles=[car("Bus-7 ü", "w0", "w6")], events=events)
    with launched(ros, tmp_path, scenario) as process:
        run = finished(process, tmp_path)
    stopped = run.at("Bus-7 ü", 15.5)
    assert stopped["speed"] < 0.01
    assert stopped["x"] + 2.25 < 44.5
    # How far it gets first depends on how soon it has its plan, so the cause is checked rather than the place.
    assert any("an object near w" in event["reason"] for event in run.events(vehicle="Bus-7 ü"))


def test_every_link_setting_and_event_works_on_the_real_nodes(ros, tmp_path):
    events = [
        {"at": 2, "stall": "v1", "for": 3},
        {"at": 0, "obstacle": [20, 10], "for": 9},
        {"at": 2, "blind": "v3", "for": 2},
        {"at": 1, "harsh": "v4", "for": 5},
        {"at": 2, "driver_ready": "v4"},
        {"at": 3, "close": "b8", "for": 22},
        {"at": 7, "restart": "manager", "for": 2},
        {"at": 5, "restart": "v2", "for": 1},
    ]
    vehicles = [*FOUR_CARS, car("human", "b12", "b21", connected=False, depart=20)]
    with launched(ros, tmp_path, write_scenario(tmp_path, vehicles=vehicles, link=LOSSY, events=events)) as process:
        run = finished(process, tmp_path)
    assert {"brake", "slow", "manual", "closed", "reopened", "restored"} <= {event["event"] for event in run.events()}
    # The only way for v3 is by b8. Whether it had a plan to lose depends on how soon the manager came to it.
    assert run.events("withdrawn", "v3") or run.events("rejected", "v3")
    assert run.events("accepted", "v3")[-1]["time"] >= 25


def test_the_manager_and_a_cars_nodes_are_killed_in_mid_crossing(ros, tmp_path, monkeypatch):
    from traffic_gdl.msg import Report

    scenario = write_scenario(tmp_path, vehicles=FOUR_CARS[:2], time_limit=600)
    with (
        launched(ros, tmp_path, scenario, "--vehicles-per-process", 1, factor=1) as process,
        probing(ros, monkeypatch) as probe,
    ):
        reports = probe.gather(Report, "/v1/report")
        probe.until(lambda: reports and reports[-1].progress > 14)
        before = children(process)
        victims = ["manager", *(f"{kind} --share=1/2" for kind in ("plan", "decision", "driver"))]
        for victim in victims:
            os.kill(before[victim], signal.SIGKILL)
        probe.until(lambda: reports[-1].session > reports[0].session)
        run = finished(process, tmp_path)
    assert "restored: 2 vehicles" in (tmp_path / "out/logs/manager.log").read_text()
    assert any(sample["speed"] == 0 and sample["y"] < 20 for sample in run.tracks["v1"])


def test_a_restarted_process_that_hears_no_clock_is_started_once_more(ros, tmp_path):
    with launched(ros, tmp_path, write_scenario(tmp_path, vehicles=FOUR_CARS[:2], time_limit=600), factor=1) as process:
        events, log = tmp_path / "out/events.jsonl", tmp_path / "out/logs/manager.log"
        wait_for(lambda: events.exists() and "accepted" in events.read_text())
        before = children(process)
        os.kill(before["simulator"], signal.SIGSTOP)
        try:
            os.kill(before["manager"], signal.SIGKILL)
            wait_for(lambda: "has heard no /clock" in log.read_text())
        finally:
            os.kill(before["simulator"], signal.SIGCONT)
        finished(process, tmp_path)
    assert "restored: " in log.read_text().partition("has heard no /clock")[2]


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_no_process_is_left_behind(ros, tmp_path, ending):
    with launched(ros, tmp_path, "four_cars", factor=1) as process:
        events = tmp_path / "out/events.jsonl"
        wait_for(lambda: events.exists() and "accepted" in events.read_text())
        pids = children(process).values()
        process.send_signal(ending)
        output = process.communicate(timeout=PATIENCE)[0]
    wait_for(lambda: not any(map(is_running, pids)))
    assert len(pids) == 6
    assert "Traceback" not in output + "".join(log.read_text() for log in (tmp_path / "out/logs").glob("*.log"))
    assert Run(tmp_path / "out").summary["arrived"] == 0


def test_bad_messages_are_refused_and_a_second_manager_stays_passive(ros, tmp_path, monkeypatch):
    from diagnostic_msgs.msg import DiagnosticArray
    from nav_msgs.msg import Odometry
    from sensor_msgs.msg import LaserScan

    from traffic_gdl import msg

    scenario = write_scenario(
        tmp_path, road=straight_road(5), closed=[["w2", "w3"]], vehicles=[car("v", "w0", "w4")], time_limit=600
    )
    with launched(ros, tmp_path, scenario, factor=2) as process, probing(ros, monkeypatch) as probe:
        events, health = probe.gather(msg.Event, "/events"), probe.gather(DiagnosticArray, "/diagnostics")
        statuses, verdicts = (
            probe.gather(msg.ManagerStatus, "/manager/status"),
            probe.gather(msg.RtaVerdict, "/rta/verdict"),
        )
        probe.until(lambda: statuses and statuses[-1].state == "active")
        unturned, nowhere = Odometry(), Odometry()
        unturned.pose.pose.orientation.w, nowhere.pose.pose.position.x = 0.0, math.nan
        empty = LaserScan()
        empty.header.frame_id = "lidar"
        bad = [
            ("/v/odom", unturned, "no unit quaternion"),
            ("/v/odom", nowhere, "not a number"),
            ("/v/scan", empty, "no valid range"),
            ("/v/proposal", msg.Proposal(vehicle="another"), "carries a message for 'another'"),
            ("/rta/closure", msg.Closure(waypoint="w99", closed=True), "no waypoint 'w99'"),
        ]
        for topic, message, reason in bad:
            outlet = probe.outlet(type(message), topic)
            wait_for(
                lambda reason=reason: any(reason in event.reason for event in events),
                lambda o=outlet, m=message: (o.publish(m), [probe.spin() for _ in range(5)]),
            )
        probe.until(
            lambda: any(
                each.name == "/manager" and "refused" in each.message for array in health for each in array.status
            )
        )

        second = [
            "manager",
            "--scenario",
            scenario,
            "--out",
            tmp_path / "second",
            "--ros-args",
            "-p",
            "use_sim_time:=true",
        ]
        with started(ros, "traffic_gdl.ros", *second):
            probe.until(lambda: any(status.state == "passive" for status in statuses))
            action = msg.RtaAction(tick=-1, words=["addarc", "w2", "w3"])
            outlet = probe.outlet(msg.RtaProposal, "/rta/proposal", subscribers=2)
            outlet.publish(msg.RtaProposal(serial=1, actions=[action]))
            assert probe.until(lambda: verdicts)[0].accepted
            finished(process, tmp_path)
    assert [(each.start, each.end) for each in statuses[0].signals] == [("w2", "w3")]


def test_the_nodes_cope_with_a_clock_that_pauses_and_jumps_back(ros, tmp_path, monkeypatch):
    """The probe plays a looping bag of one standing car."""
    from geometry_msgs.msg import Twist
    from rosgraph_msgs.msg import Clock
    from traffic_gdl.msg import Event

    from traffic_gdl.protocol.messages import Odometry, Scan
    from traffic_gdl.road.body import Pose
    from traffic_gdl.wire.convert import ros_type, time_to_ros, to_ros

    scenario = write_scenario(tmp_path, road=straight_road(5), vehicles=[car("v", "w0", "w4")])
    with launched(ros, tmp_path, scenario, "--sim", "external") as process, probing(ros, monkeypatch) as probe:
        clock = probe.outlet(Clock, "/clock", subscribers=5)
        odometry, scans = probe.outlet(ros_type(Odometry), "/v/odom", 3), probe.outlet(ros_type(Scan), "/v/scan", 2)
        commands, events = probe.gather(Twist, "/v/cmd_vel"), probe.gather(Event, "/events")

        def play(now, done):
            deadline = time.monotonic() + PATIENCE
            while not done():
                assert time.monotonic() < deadline
                clock.publish(Clock(clock=time_to_ros(now)))
                odometry.publish(to_ros(Odometry("v", now, "map", Pose(0, 0, 0), 0.0)))
                scans.publish(to_ros(Scan("v", now, "lidar", -3.0, 0.1, 0.0, 50.0, np.full(60, np.inf))))
                step_ends = time.monotonic() + 0.05
                while time.monotonic() < step_ends:
                    probe.spin()
                now += 0.05
            return now

        def goes_with_a_new_plan():
            return any(event.event == "accepted" for event in events) and commands and commands[-1].linear.x > 1

        now = play(100.0, goes_with_a_new_plan)
        time.sleep(3)
        seen = len(commands)
        play(now, lambda: len(commands) > seen + 5)
        assert not [event for event in events if event.event in ("brake", "alarm") or "silent" in event.reason]
        events.clear()
        play(0.0, lambda: commands[-1].linear.x == 0)
        play(1.0, goes_with_a_new_plan)
        assert process.poll() is None


def test_a_vehicle_that_no_scenario_lists_is_served_and_later_forgotten(ros, tmp_path, monkeypatch):
    from rosgraph_msgs.msg import Clock
    from traffic_gdl.msg import Authority, Verdict

    from traffic_gdl.protocol.messages import Announcement, Occupancy, Report
    from traffic_gdl.road.body import Body, Pose
    from traffic_gdl.wire.convert import ros_type, time_to_ros, to_ros

    scenario, sim_time = write_scenario(tmp_path, road=straight_road(3)), ["--ros-args", "-p", "use_sim_time:=true"]
    manager = ["manager", "--scenario", scenario, "--out", tmp_path, *sim_time, "-p", "alone:=false"]
    planner = ["plan", *sim_time, "-r", "__ns:=/guest", "-p", "destination:=w2", "-p", "length:=4"]
    with (
        started(ros, "traffic_gdl.ros", *manager),
        started(ros, "traffic_gdl.ros", *planner),
        probing(ros, monkeypatch) as probe,
    ):
        clock, reports = probe.outlet(Clock, "/clock", 2), probe.outlet(ros_type(Report), "/guest/report")
        occupancy, announcements = (
            probe.outlet(ros_type(Occupancy), "/occupancy"),
            probe.outlet(ros_type(Announcement), "/announcements"),
        )
        verdicts, steps = probe.gather(Verdict, "/guest/verdict"), count(1)
        authorities = probe.gather(Authority, "/guest/authority")

        def step(*, left=False):
            now = (serial := next(steps)) * (2.0 if left else 0.05)
            clock.publish(Clock(clock=time_to_ros(now)))
            # With no occupancy the manager cannot begin, and so asks the guest to confirm that it holds nothing.
            if heard := max((authority.serial for authority in authorities), default=0):
                occupancy.publish(to_ros(Occupancy(now, (), ())))
            reports.publish(to_ros(Report("guest", now, 1, serial, Pose(0, 0, 0), 0.0, heard, left=left)))
            if left:
                announcements.publish(to_ros(Announcement("next", "w2", Body())))
            probe.spin(0.05)

        wait_for(lambda: verdicts, step)
        assert (verdicts[0].accepted, [move.waypoint for move in verdicts[0].plan.moves]) == (True, ["w1", "w2"])
        wait_for(lambda: not probe.node.count_publishers("/guest/offer"), lambda: step(left=True))
        assert probe.node.count_publishers("/next/offer") == 1


def test_four_cars_negotiate_among_themselves_with_no_roadside_process(ros, tmp_path):
    with launched(ros, tmp_path, "v2v", factor=2) as process:
        run = finished(process, tmp_path)
    logs = {log.stem for log in (tmp_path / "out/logs").glob("*.log")}
    assert logs == {"simulator", "plan_1", "decision_1", "driver_1"}
    assert run.events("hosting")


def test_a_bad_parameter_is_bad_input(ros, tmp_path):
    (tmp_path / "bad.yaml").write_text("/manager:\n  ros__parameters:\n    patience: soon\n")
    result = traffic_gdl("launch", "--out", tmp_path, "--params", tmp_path / "bad.yaml", env=ros)
    assert result.returncode == 2
    assert "parameter 'patience' of /manager: should be a number, not 'soon'" in result.stderr


def test_the_parameter_file_has_the_defaults():
    from traffic_gdl.decision.decider import DecisionSettings
    from traffic_gdl.manager.settings import ManagerSettings
    from traffic_gdl.perception.sensors import SensorSettings
    from traffic_gdl.vehicle.driver import DriverSettings

    sections = yaml.safe_load((ROOT / "config/parameters.yaml").read_text())
    settings = {
        "/**": SensorSettings,
        "/**/manager": ManagerSettings,
        "/**/decision": DecisionSettings,
        "/**/driver": DriverSettings,
    }
    for section, kind in settings.items():
        written = {k: tuple(v) if isinstance(v, list) else v for k, v in sections[section]["ros__parameters"].items()}
        defaults = vars(kind())  # The file leaves out those that would override the scenario.
        assert {k: v for k, v in written.items() if k not in ("use_sim_time", "journal")} == {
            k: v for k, v in defaults.items() if k not in ("plans", "reverses", "eases_in")
        }


def test_each_message_mirrors_its_file(ros):
    from traffic_gdl import msg
    from traffic_gdl.protocol import messages
    from traffic_gdl.protocol.plan import Move
    from traffic_gdl.unmanaged.right_of_way import messages as sight
    from traffic_gdl.wire import trace
    from traffic_gdl.wire.convert import ros_type

    known = vars(trace) | vars(sight) | vars(messages) | {"Move": Move, "PlanarPose": messages.Pose}
    kinds = [known[path.stem] for path in ROOT.glob("msg/*.msg")]
    for kind in kinds:
        assert set(kind.__dataclass_fields__) == set(ros_type(kind).get_fields_and_field_types()), kind
    assert len(kinds) == len([name for name in dir(msg) if name[0].isupper()])


def test_the_launch_file_under_launch_testing(ros):
    pytest.importorskip("launch_testing", reason="ROS's launch and launch_testing packages are not installed here")
    index = pytest.importorskip("ament_index_python")
    if (
        "traffic_gdl" not in index.get_packages_with_prefixes()
        or not Path(index.get_package_share_directory("traffic_gdl"), "launch").exists()
    ):
        pytest.skip("ros2 launch needs the package built with colcon and sourced")
    command = [shutil.which("launch_test"), ROOT / "test/ros/test_intersection_launch.py"]
    result = subprocess.run(command, env=ros, capture_output=True, text=True, timeout=300)
    assert result.returncode == 0, result.stdout + result.stderr
