"""What a ROS user takes for granted: frames, parameters, older executors, and a say in who may publish."""

import os
from xml.etree import ElementTree

from dds import faster, probing, started
from foreign_runs import finished
from stories import ROOT, car, crossing_road, straight_road, traffic_gdl, write_scenario


def named_publishers(probe):
    """None while discovery has found a publisher, but not yet the name of its node."""
    found = {
        (each.node_namespace, each.node_name, topic)
        for topic, _ in probe.node.get_topic_names_and_types()
        for each in probe.node.get_publishers_info_by_topic(topic)
        if each.node_name != "probe"
    }
    return None if any(node == "_NODE_NAME_UNKNOWN_" for _, node, _ in found) else found


def test_a_launch_has_frames_and_described_parameters_and_keeps_to_its_policy(ros, tmp_path, monkeypatch):
    from rcl_interfaces.srv import DescribeParameters, ListParameters, SetParameters
    from rclpy.parameter import Parameter
    from sensor_msgs.msg import LaserScan
    from tf2_msgs.msg import TFMessage

    vehicles = [car("v1", "w1", "w29"), car("v2", "w0", "w29")]
    scenario, out = write_scenario(tmp_path, road=straight_road(30), vehicles=vehicles), tmp_path / "out"
    assert traffic_gdl("export", "sros2", scenario, "-o", tmp_path, "--namespace", "j").returncode == 0
    allowed = {
        (profile.get("ns"), profile.get("node"), topic.text)
        for profile in ElementTree.parse(tmp_path / "policy.xml").iter("profile")
        for topic in profile.iterfind("topics[@publish='ALLOW']/topic")
    }
    arguments = ["launch", scenario, "--out", out, "--namespace", "j", "--record", "--vehicles-per-process", 1]
    with started(ros, "traffic_gdl", *arguments) as process, probing(ros, monkeypatch) as probe:

        def change(node, name, value):
            sent = [Parameter(name, value=value).to_parameter_msg()]
            return probe.call(SetParameters, f"{node}/set_parameters", parameters=sent).results[0]

        scans, moving = probe.gather(LaserScan, "/j/v2/scan"), probe.gather(TFMessage, "/tf")
        static = probe.gather(TFMessage, "/tf_static", latched=True)
        probe.until(lambda: scans and moving and static)
        for node in ("/j/manager", "/j/simulator", "/j/occupancy", "/j/v1/plan", "/j/v1/decision", "/j/v1/driver"):
            names = set(probe.call(ListParameters, f"{node}/list_parameters").result.names)
            names -= {"use_sim_time", "start_type_description_service"}
            described = probe.call(DescribeParameters, f"{node}/describe_parameters", names=list(names)).descriptors
            assert {each.name for each in described if each.description} == names
        published = probe.until(lambda: named_publishers(probe))
        assert not change("/j/v1/driver", "length", 1.0).successful
        assert "should be a number" in change("/j/manager", "patience", "soon").reason
        assert change("/j/simulator", "real_time_factor", 8.0).successful
        finished(process, out)
    parents = {each.child_frame_id: each.header.frame_id for sent in moving + static for each in sent.transforms}
    assert (scans[0].header.frame_id, parents["j/v2/lidar"], parents["j/v2/base_link"]) == (
        "j/v2/lidar",
        "j/v2/base_link",
        "map",
    )
    assert ("/j", "manager", "/j/v1/authority") in published
    assert sorted(published - allowed) == []
    assert {(space, node) for space, node, topic in allowed if topic == "/j/v1/authority"} == {("/j", "manager")}
    assert {space for space, _, topic in allowed if topic == "/j/v1/cmd_vel"} == {"/j/v1"}


def test_twenty_cars_cross_on_the_classic_executor(ros, tmp_path):
    """Humble has no other."""
    path = os.pathsep.join([str(ROOT / "test/ros/classic_executor"), ros.get("PYTHONPATH", "")])
    environment = ros | {"PYTHONPATH": path}
    ways = zip("wsen" * 5, "enws" * 5, strict=True)
    vehicles = [car(f"v{n}", f"{a}_in{6 - n // 4}", f"{b}_out2") for n, (a, b) in enumerate(ways)]
    scenario = write_scenario(tmp_path, road=crossing_road(6), vehicles=vehicles)
    arguments = ["launch", scenario, "--out", tmp_path / "out", "--params", faster(tmp_path)]
    with started(environment, "traffic_gdl", *arguments) as process:
        assert finished(process, tmp_path / "out").summary["arrived"] == 20
