"""Right before left on real nodes."""

from dds import PATIENCE, faster, probing, started
from stories import Run, car, write_scenario


def test_two_cars_take_turns_with_no_roadside_node(ros, tmp_path, monkeypatch):
    from traffic_gdl.msg import Surroundings

    vehicles = [car("v1", "west_in5", "east_out2"), car("v2", "south_in5", "west_out2")]
    scenario = write_scenario(tmp_path, road="crossing", control="right_before_left", vehicles=vehicles)
    arguments = ["launch", scenario, "--out", tmp_path / "out", "--params", faster(tmp_path, 2)]
    with started(ros, "traffic_gdl", *arguments) as process, probing(ros, monkeypatch) as probe:
        looks = probe.gather(Surroundings, "/v1/surroundings")
        probe.until(lambda: any(each.turn == "left" for look in looks for each in look.objects))
        nodes = {name for name, _ in probe.node.get_node_names_and_namespaces()}
        output = process.communicate(timeout=PATIENCE)[0]
    assert process.returncode == 0, output
    assert not nodes & {"manager", "occupancy"}
    Run(tmp_path / "out").assert_clean()
