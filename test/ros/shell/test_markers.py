"""What `launch` shows while it runs and leaves when it ends. RViz itself is not run: a script stands in its place."""

import os
import signal
from pathlib import Path

import pytest
import yaml
from dds import PATIENCE, children, faster, is_running, probing, started, wait_for
from lights import at_red
from pages import Data
from stories import ROOT, Run, car, straight_road, traffic_gdl, write_scenario

# The car waits at a light for minutes, so that there is always the same to see.
AT_A_LIGHT = {
    "road": straight_road(6, spacing=7),
    "vehicles": [car("Zoë", "w0", "w3")],
    "closed": [["w2", "w3"]],
    "rta": {"actions": {400: "addarc w2 w3"}},
    "events": [{"at": 0, "close": "w5"}],
    "time_limit": 3000,
}


def launched(ros, tmp_path, *more):
    scenario, out = write_scenario(tmp_path, **AT_A_LIGHT), tmp_path / "out"
    return started(ros, "traffic_gdl", "launch", scenario, "--out", out, "--params", faster(tmp_path, 2), *more)


def latest(heard, space):
    return [marker for array in heard[-1:] for marker in array.markers if marker.ns == space]


def test_markers_come_on_the_topics_of_the_configuration_and_ctrl_c_leaves_a_page(ros, tmp_path, monkeypatch):
    from visualization_msgs.msg import Marker, MarkerArray

    displays = yaml.safe_load((ROOT / "config/traffic.rviz").read_text())["Visualization Manager"]["Displays"]
    with launched(ros, tmp_path) as process, probing(ros, monkeypatch) as probe:

        def readers_of_occupancy():
            return [each.node_name for each in probe.node.get_subscriptions_info_by_topic("/occupancy")]

        probe.until(lambda: "simulator" in readers_of_occupancy() and probe.node.count_publishers("/markers/occupancy"))
        assert readers_of_occupancy().count("simulator") == 1  # The markers' own comes only with a reader of them.
        heard = {each["Name"]: probe.gather(MarkerArray, each["Topic"]["Value"]) for each in displays}
        probe.until(lambda: latest(heard["Road"], "names") and latest(heard["Authorities"], "closures"))
        (authority,) = probe.until(lambda: latest(heard["Authorities"], "authorities"))
        probe.until(lambda: any(each.pose.position.x > 13 for each in latest(heard["Occupancy"], "vehicles")))
        probe.until(lambda: [each.pose.position.x for each in latest(heard["Occupancy"], "waypoints")] == [14])
        (plan,) = probe.until(lambda: latest(heard["Plans"], "plans"))
        process.send_signal(signal.SIGINT)
        process.communicate(timeout=PATIENCE)
    assert [each.text for each in latest(heard["Road"], "names")] == [f"w{number}" for number in range(6)]
    assert len(heard["Road"]) == 1
    assert plan.points[-1].x == pytest.approx(21, abs=0.5)
    assert authority.points[-1].x < 14 + 4.5 / 2 + 0.5
    (body,) = latest(heard["Occupancy"], "vehicles")
    assert (body.scale.x, body.scale.y, body.header.frame_id) == (4.5, 1.8, "map")
    assert [each.type for each in latest(heard["Authorities"], "signals")] == [Marker.CUBE]
    for array in (array for arrays in heard.values() for array in arrays):
        assert array.markers[0].action == Marker.DELETEALL
        assert len({each.id for each in array.markers}) == len(array.markers)
    page = Data(tmp_path / "out/report.html")
    assert "interrupted" in page.all("result")[0]["note"]
    assert "signal" in [each["brief"] for each in page.whys("Zoë")]


def test_traffic_lights_are_obeyed_published_and_drawn_and_their_bag_is_audited(ros, tmp_path, monkeypatch):
    from traffic_gdl.msg import ManagerStatus, ObjectList, Occupancy
    from visualization_msgs.msg import Marker, MarkerArray

    vehicles = [car("ours", "west_in", "east_out"), car("human", "east_in", "west_out", connected=False)]
    scenario, out = write_scenario(tmp_path, "crossing", signals="fixed", vehicles=vehicles), tmp_path / "out"
    arguments = ("launch", scenario, "--out", out, "--record", "--params", faster(tmp_path, 2))
    with started(ros, "traffic_gdl", *arguments) as process, probing(ros, monkeypatch) as probe:
        status, drawn = (
            probe.gather(ManagerStatus, "/manager/status"),
            probe.gather(MarkerArray, "/markers/authorities"),
        )
        listed, occupancy = probe.gather(ObjectList, "/roadside/objects"), probe.gather(Occupancy, "/occupancy")
        shapes = [each.type for each in probe.until(lambda: latest(drawn, "lights"))]
        heard = probe.until(lambda: [each for each in status if each.groups])[0]
        probe.until(lambda: any(each.objects for each in occupancy) and any(each.objects for each in listed))
        process.communicate(timeout=PATIENCE)
    assert process.returncode == 0
    assert (len(shapes), shapes.count(Marker.CUBE)) == (8, 4)
    group, stamp = heard.groups[2], heard.stamp.sec + heard.stamp.nanosec / 1e9
    assert (group.name, group.aspect, group.next_aspect) == ("east_west", "red", "green")
    assert stamp + group.changes_in == pytest.approx(25)
    assert not at_red(Run(out), vehicles)
    assert {each.sensor for each in listed} == {"sensor1"}
    (whole,) = next(each.objects for each in reversed(occupancy) if each.objects)
    assert max(whole.outline[::2]) - min(whole.outline[::2]) == pytest.approx(4.5, abs=0.3)
    assert traffic_gdl("audit", out / "bag").returncode == 0
    assert traffic_gdl("replay", out / "bag", "--check", "--out", tmp_path / "replay").returncode == 0
    (tmp_path / "green.kif").write_text("(<= (must_wait_at ?v ?a ?b) (will_drive ?v ?a ?b) (signal ?a ?b green))")
    assert "signal at green" in traffic_gdl("audit", out / "bag", "--rules", "standard", tmp_path / "green.kif").stdout


def test_rviz_is_opened_on_the_road_and_closed_and_a_killed_simulator_leaves_a_page(ros, tmp_path):
    told, tracks = tmp_path / "told", tmp_path / "out/tracks.csv"
    (tmp_path / "rviz2").write_text(f'#!/bin/sh\necho $$ $ROS_DOMAIN_ID "$@" > "{told}"\nexec sleep 600\n')
    (tmp_path / "rviz2").chmod(0o755)
    with launched(ros | {"PATH": f"{tmp_path}{os.pathsep}{ros['PATH']}"}, tmp_path, "--rviz") as process:
        wait_for(lambda: told.exists() and tracks.exists() and tracks.read_bytes().count(b"\n") > 1)
        os.kill(children(process)["simulator"], signal.SIGKILL)
        process.communicate(timeout=PATIENCE)
    pid, domain, flag, file = told.read_text().strip().split(maxsplit=3)
    view = yaml.safe_load(Path(file).read_text())["Visualization Manager"]["Views"]["Current"]
    assert (domain, flag, view["X"], view["Y"]) == (ros["ROS_DOMAIN_ID"], "-d", 17.5, 0)
    assert not is_running(pid)
    assert process.returncode == 1
    assert Data(tmp_path / "out/report.html").thing("Zoë")["track"]["time"]


def test_without_rviz_it_says_so_before_anything_starts(tmp_path):
    result = traffic_gdl("launch", "--rviz", "--out", tmp_path / "out", env=os.environ | {"PATH": str(tmp_path)})
    assert result.returncode == 2
    assert result.stderr.startswith("error: rviz2 is not on the PATH")
    assert not (tmp_path / "out").exists()
