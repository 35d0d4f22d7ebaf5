"""The traffic lights of maps, beside what SUMO itself makes of them."""

import re
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
from samples import Osm, along, opendrive_merge, sumo_crossing
from stories import shared

from traffic_gdl import maps
from traffic_gdl.road.signals.conflicts import clashes, movements_of

LETTERS = {"red": "r", "amber": "y", "green": "G", "give_way": "g"}
TLS = ("--tls.set", "C", "--no-turnarounds")


def lines_of(road):
    signals = road.signals.groups.items()
    return {group: sorted({tuple(round(at) for at in road.waypoints[a]) for a, _ in arcs}) for group, arcs in signals}


def assert_as_in_sumo(path):
    """Each connection shows in each second of 200 what it does when SUMO runs the network."""
    sumo, found = pytest.importorskip("libsumo"), maps.load(path)
    signals = found.road.signals
    group_of = {each.lane: group for arc, group in signals.group_of.items() for each in found.stretches[arc]}
    sumo.start(["sumo", "-n", str(path), "--no-step-log", "--no-warnings", "--xml-validation=never"])
    try:
        (name,) = sumo.trafficlight.getIDList()
        links = {n: each[0][2] for n, each in enumerate(sumo.trafficlight.getControlledLinks(name)) if each[0][2]}
        assert len(links) == len(signals.group_of)
        for second in range(200):
            sumo.simulationStep()
            state, aspects = sumo.trafficlight.getRedYellowGreenState(name), signals.aspects(second)
            assert [LETTERS[aspects[group_of[via]]] for via in links.values()] == [state[n] for n in links], second
    finally:
        sumo.close()
    assert not list(clashes(found.road))
    assert not [each for each in (*found.warnings, *found.skipped) if "signal" in each]


@pytest.mark.parametrize(
    ("options", "lanes"),
    [((), 1), (("--tls.allred.time", "2"), 2), (("--tls.layout", "incoming"), 1), (("--lefthand",), 3)],
)
def test_a_program_of_sumos_is_kept_to_the_second(tmp_path, options, lanes):
    assert_as_in_sumo(sumo_crossing(tmp_path, *TLS, *options, main=f'numLanes="{lanes}"'))


def test_so_is_one_with_an_offset_that_begins_at_amber(tmp_path):
    tree = ElementTree.parse(path := sumo_crossing(tmp_path, *TLS))
    logic = tree.find("tlLogic")
    logic[:] = [*logic[1:], logic[0]]
    logic.set("offset", "17")
    tree.write(path)
    assert_as_in_sumo(path)


def test_so_is_that_of_cologne():
    assert_as_in_sumo(shared("data/maps/sumo/cologne1.net.xml"))


@pytest.mark.parametrize(
    ("pattern", "damage", "cause"),
    [
        (r'duration="\d+"', 'duration="soon"', "its duration 'soon' is no time"),
        (r'duration="\d+"', 'duration="nan"', "out of range"),
        (r'state="[Ggry]{12}"', 'state="GG"', "a phase has no known state"),
        (r'<tlLogic id="C"', '<tlLogic id="other"', "it is missing"),
        (r'type="static"', 'type="NEMA"', "do not simply follow each other"),
    ],
)
def test_a_program_that_cannot_be_read_is_replaced_by_a_safe_one(tmp_path, pattern, damage, cause):
    path = sumo_crossing(tmp_path, *TLS)
    path.write_text(re.sub(pattern, damage, path.read_text(), count=1))
    found = maps.load(path)
    assert cause in found.warnings[0]
    assert (len(found.road.signals.group_of), list(found.road.signals.programs)) == (12, ["made_up1"])
    assert not list(clashes(found.road))


def test_the_lights_that_netconvert_writes_as_opendrive_stand_at_every_way_in(tmp_path):
    program = Path(pytest.importorskip("sumo").SUMO_HOME, "bin", "netconvert")
    command = [program, "-s", sumo_crossing(tmp_path, *TLS), "--opendrive-output", tmp_path / "own.xodr"]
    subprocess.run(command, check=True, capture_output=True)
    road = maps.load(tmp_path / "own.xodr").road
    assert len(road.signals.group_of) == 12
    assert {each for lines in lines_of(road).values() for each in lines} == {(-7, -2), (7, 2), (2, -7), (-2, 7)}
    assert len(movements_of(road).conflicts) >= 2 * (16 + 4 * 3)
    assert not list(clashes(road))
    assert [len(each.phases) for each in road.signals.programs.values()] == [2]


def test_an_opendrive_controller_makes_a_group_and_other_changing_signals_are_named(tmp_path):
    heads = "".join(
        f'<signal id="{name}" s="{s}" t="-4" dynamic="yes" orientation="+" type="{kind}"/>'
        for name, s, kind in ((7, 43, "1000001"), (8, 44, "1.000.001"), (9, 44, "1000002"))
    )
    path = opendrive_merge(tmp_path, sign=f"<signals>{heads}</signals>")
    controller = '<controller id="3"><control signalId="7"/><control signalId="8"/></controller>'
    path.write_text(path.read_text().replace("</OpenDRIVE>", f"{controller}</OpenDRIVE>"))
    found = maps.load(path)
    assert lines_of(found.road) == {"controller3": [(2, -10)]}
    assert [each for each in found.skipped if "'1000002'" in each]
    assert not found.road.priorities


@pytest.mark.parametrize(("line", "expected"), [(None, 60), (57, 60), (31, 30)])
def test_a_lanelets_light_stands_at_its_stop_line_or_else_at_its_end(tmp_path, line, expected):
    osm = Osm()
    members = [("way", osm.way([(62, -1), (62, -2)]), "refers")]
    members += [("way", osm.way([(line, 0), (line, 3.5)]), "ref_line")] if line else []
    osm.relation(5, members, type="regulatory_element", subtype="traffic_light")
    bounds = [("way", osm.way(along(3.5)), "left"), ("way", osm.way(along(0)), "right")]
    osm.relation(1, [*bounds, ("relation", 5, "regulatory_element")], type="lanelet", subtype="road", location="urban")
    osm.lanelet(2, along(3.5, 60, 120), along(0, 60, 120))
    assert lines_of(maps.load(osm.save(tmp_path)).road) == {"light5": [(expected, 2)]}


@pytest.mark.parametrize("name", ["lanelet2/mapping_example.osm", "lanelet2/autoware_vm03_right_hand.osm"])
def test_a_public_map_gets_one_program_in_which_crossing_streets_never_go_together(name):
    road = maps.load(shared(f"data/maps/{name}")).road
    (program,) = road.signals.programs.values()
    movements, group_of = movements_of(road), road.signals.group_of
    assert len(movements.conflicts) > 10
    for one, other in movements.conflicts:
        if any({group_of[one], group_of[other]} <= phase.aspects.keys() for phase in program.phases):
            assert movements.is_oncoming(one, other) or road.heading(one) == pytest.approx(road.heading(other), abs=0.3)
    assert not list(clashes(road))
