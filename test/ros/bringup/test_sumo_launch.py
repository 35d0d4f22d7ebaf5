"""The real nodes on DDS, with SUMO as their world."""

from xml.etree import ElementTree

import pytest
from dds import PATIENCE, faster, started
from stories import ROOT, Run, write_scenario

pytest.importorskip("sumolib")

DEMAND = """<routes>
<trip id="7.a" from="west_in" to="south_out" depart="25200"/>
<trip id="7.b" from="east_in" to="south_out" depart="25200"/>
</routes>"""


def test_two_cars_of_a_demand_file_cross_inside_sumo(ros, tmp_path):
    (tmp_path / "two.rou.xml").write_text(DEMAND)
    scenario = write_scenario(tmp_path, road=str(ROOT / "config/sumo/avenue.net.xml"), demand="two.rou.xml")
    arguments = ("launch", scenario, "--sim", "sumo", "--out", tmp_path / "out", "--params", faster(tmp_path, 4))
    with started(ros, "traffic_gdl", *arguments) as process:
        output = process.communicate(timeout=PATIENCE)[0]
    assert process.returncode == 0, output
    Run(tmp_path / "out").assert_clean()
    assert {each.get("id") for each in ElementTree.parse(tmp_path / "out/tripinfo.xml").getroot()} == {"7.a", "7.b"}
    assert not len(ElementTree.parse(tmp_path / "out/collisions.xml").getroot())
