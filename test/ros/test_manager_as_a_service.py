"""A manager that is started alone, and vehicles that it has never heard of."""

import json
import re
from contextlib import ExitStack
from urllib.request import ProxyHandler, build_opener

import pytest
import yaml
from dds import faster, probing, started
from foreign_runs import finished
from stories import Run, car, crossing_road, straight_road, write_scenario

SMALL = {"length": 0.45, "width": 0.18, "acceleration": 1.0, "braking": 2.0}


def test_a_lone_manager_serves_and_shows_a_robot_in_a_nested_namespace_whose_odometry_drifts(
    with_messages, tmp_path, monkeypatch
):
    from nav_msgs.msg import Odometry
    from traffic_gdl.msg import Event, Occupancy, Offer
    from visualization_msgs.msg import MarkerArray

    scenario = write_scenario(tmp_path, road=straight_road(6, 0.8, speed_limit=1))
    own = {"vehicle": "a", "manager": "/north", "destination": "w5", "run_off": 0.5, **SMALL}
    own |= {"odom_topic": "/robots/a/wheel_odom", "scan_topic": "/robots/a/laser", "command_topic": "/robots/a/drive"}
    own["command_type"] = "ackermann_msgs/msg/AckermannDriveStamped"
    (parameters := tmp_path / "robot.yaml").write_text(yaml.safe_dump({"/**": {"ros__parameters": own}}))
    on_board = ["--sim", "external", "--ros-args", "-r", "__ns:=/fleet/v1", "--params-file", parameters]
    manager = [
        "manager",
        "--scenario",
        scenario,
        "--out",
        tmp_path / "out",
        "--watch",
        "--ros-args",
        "-r",
        "__ns:=/north",
    ]
    with ExitStack() as stack:
        probe = stack.enter_context(probing(with_messages, monkeypatch))
        events, offers = probe.gather(Event, "/north/events", latched=True), probe.gather(Offer, "/fleet/v1/offer")
        occupancy, markers = (
            probe.gather(Occupancy, "/north/occupancy"),
            probe.gather(MarkerArray, "/north/markers/occupancy"),
        )
        odometry = probe.gather(Odometry, "/robots/a/wheel_odom")
        stack.enter_context(started(with_messages, "traffic_gdl.ros", *manager))
        stack.enter_context(started(with_messages, "standin_worlds", "robots", json.dumps({"a": [0, 0]}), 0.03))
        for kind in ("plan", "decision", "driver", "adapter"):
            stack.enter_context(started(with_messages, "traffic_gdl.ros", kind, *on_board))
        probe.until(lambda: odometry and odometry[-1].pose.pose.position.x > 4.3)
        said = {each.event: each.reason for each in events}
        url = re.search(r"http://127.0.0.1:\d+/", said["watch"])[0]

        def news():
            with build_opener(ProxyHandler({})).open(f"{url}news?page=0&from=0") as answer:
                return "".join(text for text in json.load(answer).values() if isinstance(text, str))

        probe.until(lambda: '"name":"a"' in news().replace(" ", ""))
        topics = dict(probe.node.get_topic_names_and_types())
    assert "cannot guard against people" in said["unguarded"]
    assert any(each.vehicle == "a" for sent in occupancy for each in sent.vehicles)
    assert any(marker.text.startswith("a") for sent in markers for marker in sent.markers)
    assert not [name for name in topics if name.startswith(("/v_", "/north/a/", "/a/", "/announcements"))]
    assert offers[-1].rulebook
    track = Run(tmp_path / "out").tracks["a"]
    assert (track[0]["x"], track[-1]["x"]) == pytest.approx((0, 4), abs=0.3)
    assert max(abs(sample["y"]) for sample in track) < 0.02
    assert odometry[-1].pose.pose.position.y < -0.15
    assert (tmp_path / "out/report.html").exists()


def test_bad_rules_are_refused_with_their_line_and_good_ones_apply_while_traffic_goes_on(ros, tmp_path, monkeypatch):
    from nav_msgs.msg import Odometry
    from std_srvs.srv import Trigger

    vehicles = [car("early", "w0", "w29"), car("late", "w0", "w9", depart=25)]
    scenario = write_scenario(
        tmp_path, road=straight_road(30), vehicles=vehicles, kif="; nothing yet\n", time_limit=300
    )
    arguments = ["launch", scenario, "--out", tmp_path / "out", "--params", faster(tmp_path, 2)]
    with started(ros, "traffic_gdl", *arguments) as process, probing(ros, monkeypatch) as probe:
        poses = probe.gather(Odometry, "/early/odom")
        probe.until(lambda: poses and poses[-1].twist.twist.linear.x > 7)
        (tmp_path / "own.kif").write_text("; a slower stretch\n\n(max_speed late w3\n")
        refusal = probe.call(Trigger, "/manager/reload_rules")
        (tmp_path / "own.kif").write_text("(<= (max_speed ?v w3 w4 3) (role ?v))\n")
        answer = probe.call(Trigger, "/manager/reload_rules")
        run = finished(process, tmp_path / "out")
    assert (refusal.success, answer.success) == (False, True), answer.message
    assert "own.kif:3" in refusal.message
    assert min(sample["speed"] for sample in run.tracks["early"] if 60 < sample["x"] < 270) > 7
    assert max(sample["speed"] for sample in run.tracks["late"] if 31 < sample["x"] < 39) < 3.05


def test_two_junctions_share_a_domain_and_neither_manager_takes_the_other_for_a_rival(ros, tmp_path, monkeypatch):
    from traffic_gdl.msg import ManagerStatus

    vehicles = [car("v1", "w_in4", "e_out4"), car("v2", "s_in4", "n_out4"), car("v3", "w_in4", "e_out4", depart=12)]
    scenario = write_scenario(tmp_path, road=crossing_road(), vehicles=vehicles)
    with ExitStack() as stack:
        probe, launches = stack.enter_context(probing(ros, monkeypatch)), {}
        heard = [probe.gather(ManagerStatus, f"/{name}/manager/status") for name in ("north", "town/south")]
        for name in ("north", "town/south"):
            arguments = ["launch", scenario, "--namespace", name, "--out", tmp_path / name]
            launches[name] = stack.enter_context(started(ros, "traffic_gdl", *arguments))
        probe.until(lambda: all(heard))
        assert [probe.node.count_publishers(f"/{name}/manager/status") for name in launches] == [1, 1]
        topics = {name for name, _ in probe.node.get_topic_names_and_types()}
        runs = [finished(process, tmp_path / name) for name, process in launches.items()]
    shared = {name for name in topics if not name.startswith(("/north/", "/town/south/"))}
    assert shared <= {"/rosout", "/parameter_events", "/diagnostics", "/tf", "/tf_static"}
    for run in runs:
        assert run.summary["arrived"] == 3
    assert not [each for statuses in heard for each in statuses if each.state == "passive"]
