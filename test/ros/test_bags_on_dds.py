"""Recording real nodes, and playing a bag to them."""

import os
import signal
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path

import pytest
from dds import PATIENCE, children, probing, started, wait_for
from recordings import TROUBLED, read, record, replayed, times
from stories import LOSSY, Run, car, write_scenario

from traffic_gdl.bags.files import definitions
from traffic_gdl.bags.parameters import from_arguments
from traffic_gdl.wire.convert import ros_type, type_name
from traffic_gdl.wire.topics import TOPICS


def recording(ros, tmp_path, **keys):
    parameters = tmp_path / "parameters.yaml"
    parameters.write_text("/**: {ros__parameters: {real_time_factor: 4, sensors_lost_after: 0.6}}")
    arguments = [write_scenario(tmp_path, **keys), "--record", "--out", tmp_path / "out", "--params", parameters]
    return started(ros, "traffic_gdl", "launch", *arguments)


def test_a_recorded_run_passes_the_check_and_fails_it_with_another_threshold(ros, tmp_path, capsys):
    (tmp_path / "out/bag").mkdir(parents=True)
    (tmp_path / "out/bag/earlier.mcap").write_text("precious")
    events = [*TROUBLED["events"], {"at": 0, "harsh": "v1", "for": 6}, {"at": 10, "restart": "v1", "for": 0.5}]
    with recording(ros, tmp_path, **TROUBLED | {"events": events, "link": LOSSY}) as launch:
        said = launch.communicate(timeout=PATIENCE)[0]
    assert launch.returncode == 0, said
    assert (tmp_path / "out/bag.1/earlier.mcap").read_text() == "precious"
    assert "the earlier bag is now" in said
    assert {"/v1/scan", "/v1/cmd_vel", "/v1/authority", "/occupancy"} < {row[0] for row in read(tmp_path / "out/bag")}

    result = replayed(capsys, tmp_path / "out/bag", tmp_path / "replay", "--check")
    assert (result.status, result.summary["notes"]) == (0, [])
    assert result.summary["check"]["compared"] > 50
    assert times(result, "urgent")
    for name in ("brake", "urgent"):
        assert times(result, name) == [event["time"] for event in Run(tmp_path / "out").events(name)]
    (tmp_path / "changed.yaml").write_text("/v1/decision: {ros__parameters: {escalate_after: 1}}")
    changed = ("--check", "--params", tmp_path / "changed.yaml")
    assert replayed(capsys, tmp_path / "out/bag", tmp_path / "replay", *changed).status == 1


def test_a_recorder_that_is_killed_and_one_that_is_interrupted_both_leave_a_bag_that_passes(ros, tmp_path, capsys):
    killed, interrupted, stall = tmp_path / "out/bag.1", tmp_path / "out/bag", [{"at": 0, "stall": "v1"}]

    def has_grown():
        return (interrupted / "bag.mcap").exists() and (interrupted / "bag.mcap").stat().st_size > 120_000

    with recording(ros, tmp_path, vehicles=[car("v1", "b4", "b18")], events=stall, time_limit=1e5) as launch:
        wait_for(has_grown)
        os.kill(children(launch)["recorder"], signal.SIGKILL)
        wait_for(lambda: killed.exists() and has_grown())
    for bag, whole in ((killed, False), (interrupted, True)):
        result = replayed(capsys, bag, tmp_path / "replay", "--check")
        assert (result.status, result.summary["whole"], "is truncated" in result.said) == (0, whole, not whole)
    assert read(interrupted)


def test_the_nodes_work_on_a_bag_that_is_played_in_a_loop(ros, tmp_path, monkeypatch):
    from traffic_gdl.msg import Decision, ManagerStatus, Occupancy

    bag = record(tmp_path, **TROUBLED, time_limit=5.5)
    environment = ros | {"PYTHONPATH": os.pathsep.join([str(Path(__file__).parent), ros.get("PYTHONPATH", "")])}
    shared = [f"--scenario={tmp_path / 'scenario.yaml'}", f"--out={tmp_path}", "--ros-args", "-p", "use_sim_time:=true"]
    with ExitStack() as stack:
        probe = stack.enter_context(probing(ros, monkeypatch))
        decisions, occupancy = probe.gather(Decision, "/v1/decision"), probe.gather(Occupancy, "/occupancy")
        status = probe.gather(ManagerStatus, "/manager/status")
        kinds = ("decision", "occupancy", "manager")
        nodes = [stack.enter_context(started(ros, "traffic_gdl.ros", kind, *shared)) for kind in kinds]
        stack.enter_context(started(environment, "player", bag, "/v1/odom", "/v1/scan", "/v1/course", "/v1/report"))
        probe.until(lambda: any(later.stamp.sec < earlier.stamp.sec for earlier, later in pairwise(decisions)))
        for heard in (decisions, occupancy, status):
            heard.clear()
        probe.until(lambda: any("avoidable_obstacle" in each.beliefs and each.clear < 31 for each in decisions))
        probe.until(lambda: any(seen.waypoint == "w3" for each in occupancy for seen in each.objects))
        probe.until(lambda: status)
        assert [node.poll() for node in nodes] == [None] * 3


def test_the_definitions_in_a_bag_are_those_of_the_generated_messages(ros):
    from rclpy.serialization import serialize_message

    for kind in TOPICS:
        definition, _ = definitions.known().generate_msgdef(type_name(kind), ros_version=2)
        decoded = definitions.decoder(type_name(kind), definition)(serialize_message(ros_type(kind)()))
        assert [name for name in vars(decoded) if name != "__msgtype__"] == list(
            ros_type(kind).get_fields_and_field_types()
        )


def test_parameters_reach_the_same_nodes_as_in_ros(ros, tmp_path):
    import rclpy

    (tmp_path / "all.yaml").write_text(
        "/v1/decision: {ros__parameters: {a: 1, small: 1e-1, flag: yes, text: '1', v2: {lidar_frame: laser}}}\n"
        "/**: {ros__parameters: {a: 2, b: 2}}\n"
        "/*/decision: {ros__parameters: {b: 3, a: 3}}\n"
        "decision: {ros__parameters: {bare: 1}}\n"
        "v1: {decision: {ros__parameters: {nested: 1}}}\n"
        "/**/decision: {ros__parameters: {deep: 1}}\n"
        "/v1/*: {ros__parameters: {tail: 1}}\n"
        "/**: {ros__parameters: {again: 1, tail: 2}}\n"
    )
    arguments = ["--ros-args", "-p", "b:=9", "--params-file", str(tmp_path / "all.yaml"), "-p", "decision:late:=0.5"]
    context = rclpy.Context()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
        context.init(arguments, domain_id=int(ros["ROS_DOMAIN_ID"]))
        try:
            for namespace in ("", "/v1", "/a/b"):
                node = rclpy.create_node(
                    "decision",
                    namespace=namespace,
                    context=context,
                    automatically_declare_parameters_from_overrides=True,
                )
                given = {name: each.value for name, each in node.get_parameters_by_prefix("").items()}
                ours = from_arguments(arguments).of(f"{namespace}/decision")
                assert ours == {
                    name: value
                    for name, value in given.items()
                    if name not in ("use_sim_time", "start_type_description_service")
                }
                node.destroy_node()
        finally:
            context.shutdown()
