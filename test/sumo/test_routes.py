"""A vehicle drives the route that its demand names, with its detours and laps. The tracks say where it went."""

from itertools import groupby

import pytest
import shapely
from networks import CAR, load, netconvert, trip
from stories import Run, run_until

from traffic_gdl.errors import InputError
from traffic_gdl.manager.failover import journal
from traffic_gdl.report.auditor import Auditor
from traffic_gdl.simulation.recording import setting_of
from traffic_gdl.simulation.runner import Runner

# A one-way ring with a chord, a way in at a and a way out at c.
NODES = {"i": (-50, 0), "a": (0, 0), "b": (60, 0), "c": (60, 60), "d": (0, 60), "o": (110, 60)}
EDGES = ("ia", "ab", "bc", "cd", "da", "ac", "co")
LAP = ["ab", "bc", "cd", "da"]


def ring(folder, lanes=1, names=EDGES):
    edges = "".join(f'<edge id="{a}{b}" from="{a}" to="{b}" speed="12" numLanes="{lanes}"/>' for a, b in names)
    return netconvert(folder, NODES, edges)


def vehicle(name, edges, depart=0, repeat=0):
    return f'<vehicle id="{name}" depart="{depart}"><route edges="{" ".join(edges)}" repeat="{repeat}"/></vehicle>'


def start(folder, *elements, lanes=1, names=EDGES, **keys):
    scenario = load(folder, CAR, *elements, road=ring(folder, lanes, names), **keys)
    return Runner(scenario, Auditor(folder / "out", setting_of(scenario)))


def finish(runner, folder):
    runner.run()
    run = Run(folder / "out")
    run.assert_clean()
    return run


def edges_driven(run, name):
    """Those whose middles it has come near."""
    middles = {a + b: shapely.LineString([NODES[a], NODES[b]]).centroid for a, b in EDGES}
    places = (shapely.Point(each["x"], each["y"]) for each in run.tracks[name])
    return [edge for edge, _ in groupby(e for at in places for e, middle in middles.items() if at.distance(middle) < 9)]


@pytest.mark.parametrize(
    "keys",
    [{}, {"lanes": 2}, {"sim": "builtin"}, {"control": "v2v"}, {"sim": "builtin", "control": "right_before_left"}],
    ids=str,
)
def test_a_detour_a_loop_and_laps_are_driven_among_other_traffic(tmp_path, keys):
    routes = {"loop": ["ia", *LAP, "ac", "co"], "laps": LAP * 2, "via": ["ia", "ab", "bc", "co"]}
    demand = [vehicle("loop", routes["loop"]), vehicle("laps", LAP, repeat=1), trip("via", "ia", "co", 4, via="bc")]
    run = finish(start(tmp_path, *demand, trip("free", "ia", "co", 8), **keys), tmp_path)
    assert {name: edges_driven(run, name) for name in run.tracks} == routes | {"free": ["ia", "ac", "co"]}
    assert max(each["delay_s"] for each in run.summary["arrivals"]) < 12


def test_a_circuit_ends_on_the_edge_that_it_began_on_only_after_the_lap(tmp_path):
    circuit = '<vehicle id="v" depart="0" departSpeed="max" arrivalPos="12"><route edges="ab bc cd da ab"/></vehicle>'
    run = finish(start(tmp_path, circuit), tmp_path)
    assert edges_driven(run, "v") == LAP
    assert run.arrival("v") > 200 / 12


def test_laps_of_a_ring_with_no_other_way_count_from_anywhere_on_the_first_edge(tmp_path):
    laps = vehicle("v", LAP, repeat=1).replace("depart=", 'departPos="52" depart=')
    assert edges_driven(finish(start(tmp_path, laps, names=LAP), tmp_path), "v") == (LAP * 2)[1:]


@pytest.mark.parametrize("sim", ["sumo", "builtin"])
@pytest.mark.parametrize("trouble", [{"stall": "v"}, {"restart": "v"}, {"restart": "manager"}], ids=str)
def test_no_lap_is_lost_or_driven_again_after_trouble_in_the_second(tmp_path, trouble, sim):
    events = [{"at": 36, "for": 6, **trouble}, {"at": 50, "for": 6, "stall": "v"}]
    run = finish(start(tmp_path, vehicle("v", LAP, repeat=2), events=events, sim=sim), tmp_path)
    assert len(run.events("accepted", "v")) > 1
    assert edges_driven(run, "v") == LAP * 3


def test_a_manager_with_no_journal_finds_a_vehicle_on_its_detour(tmp_path):
    route = ["ia", *LAP, "ac", "co"]
    runner = start(tmp_path, vehicle("v", route), events=[{"at": 20, "for": 2, "restart": "manager"}])
    run_until(runner, 21)
    journal.discard(runner.journal.path)
    run = finish(runner, tmp_path)
    assert run.events("rebuilding")
    assert edges_driven(run, "v") == route


def test_it_keeps_to_its_route_where_the_solver_has_to_plan(tmp_path):
    kif = "(<= (next (rested ?v)) (does ?v stay)) (<= (next (rested ?v)) (true (rested ?v)))"
    kif += "(<= false (does ?v (go ?b)) (not (true (rested ?v))))"
    route = ["ia", *LAP, "ac", "co"]
    assert edges_driven(finish(start(tmp_path, vehicle("v", route), kif=kif), tmp_path), "v") == route


def test_it_keeps_to_its_route_in_a_plan_for_an_emergency(tmp_path):
    police = {"id": "police", "start": "ia_0@0", "destination": "co_0@43", "emergency": True, "depart": 6}
    route = ["ia", *LAP, "ab", "bc", "co"]
    run = finish(start(tmp_path, vehicle("v", route), vehicles=[police], authorised=["police"]), tmp_path)
    assert any("one plan for 2 vehicles" in each["reason"] for each in run.events("accepted", "rta"))
    assert edges_driven(run, "v") == route


def test_a_route_with_no_choice_on_it_leaves_the_lanes_free(tmp_path):
    scenario = load(tmp_path, vehicle("v", ["ia", "ac", "co"]), road=ring(tmp_path, 2, ["ia", "ac", "co", "ab"]))
    assert scenario.vehicles[0].via == ()


def test_more_laps_than_a_plan_can_hold_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"the route of 'v' takes \d+ moves.*shorten the route"):
        load(tmp_path, vehicle("v", LAP, repeat=60), road=ring(tmp_path))
