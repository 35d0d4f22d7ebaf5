"""A vehicle drives the route that its demand names, with its detours and laps. The tracks say where it went."""

import random
import subprocess
from itertools import groupby, pairwise
from xml.etree import ElementTree

import pytest
import shapely
from networks import BIN, CAR, load, netconvert, trip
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
def test_a_detour_a_loop_and_laps_are_driven_among_other_traffic(tmp_path, monkeypatch, keys):
    monkeypatch.setattr("traffic_gdl.scenario.sumo.vehicles._CORNERING", 0.0)  # SUMO counts gentle turns as delay.
    monkeypatch.setattr("traffic_gdl.scenario.file.JERK", 0.0)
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


def grid(folder, length, lanes=2):
    options = ["--grid", "--grid.number=3", f"--grid.length={length}", f"--default.lanenumber={lanes}"]
    subprocess.run([BIN / "netgenerate", *options, "-o", "grid.net.xml"], cwd=folder, check=True, capture_output=True)
    return str(folder / "grid.net.xml")


def edges_under(network, track):
    """By the network's own lanes, and leaving out those inside junctions."""
    edges = [each for each in ElementTree.parse(network).iterfind("edge") if each.get("function") != "internal"]
    lanes = [
        (edge.get("id"), shapely.LineString([point.split(",") for point in lane.get("shape").split()]))
        for edge in edges
        for lane in edge.iterfind("lane")
    ]
    areas = [(edge, line.buffer(1.0, cap_style="flat")) for edge, line in lanes]
    places = (shapely.Point(each["x"], each["y"]) for each in track)
    return [edge for edge, _ in groupby(edge for at in places for edge, area in areas if area.contains(at))]


def drive_on(folder, road, *elements, **keys):
    scenario = load(folder, CAR, *elements, road=road, **keys)
    run = finish(Runner(scenario, Auditor(folder / "out", setting_of(scenario))), folder)
    return {name: edges_under(road, track) for name, track in run.tracks.items()}, scenario.warnings


@pytest.mark.parametrize("sim", ["sumo", "builtin"])
@pytest.mark.parametrize("length", [70, 100])
def test_a_route_that_needs_a_lane_change_on_each_edge_is_kept(tmp_path, length, sim):
    routes = {"zigzag": "A0B0 B0B1 B1C1 C1C2", "back": "C2B2 B2B1 B1A1 A1A0", "square": "A1B1 B1B2 B2C2 C2C1 C1B1 B1B0"}
    routes = {name: edges.split() for name, edges in routes.items()}
    demand = [vehicle(name, edges) for name, edges in routes.items()]
    assert drive_on(tmp_path, grid(tmp_path, length), *demand, sim=sim) == (routes, ())


@pytest.mark.parametrize("length", [45, 70, 100, 200])
def test_random_routes_on_a_grid_take_their_edges_and_no_others(tmp_path, length):
    road, dice, routes = grid(tmp_path, length), random.Random(length), {}
    links = {(each.get("from"), each.get("to")) for each in ElementTree.parse(road).iterfind("connection")}
    for number in range(40):
        edges = [dice.choice(sorted(a for a, _ in links if a[0] != ":"))]
        for _ in range(dice.randint(1, 7)):
            edges.append(dice.choice(sorted(b for a, b in links if a == edges[-1])))
        routes[f"v{number}"] = edges
    scenario = load(tmp_path, CAR, *(vehicle(*each, 9 * n) for n, each in enumerate(routes.items())), road=road)
    found = {}
    for each in scenario.vehicles:
        arcs = pairwise(scenario.road.route(each.route[1], each.destination, each.via))
        rails = (rail for arc in (each.route[:2], *arcs) for rail, _, _ in scenario.road.runs[arc])
        found[each.id] = [edge for edge, _ in groupby(rail.edge for rail in rails if not rail.in_junction)]
    assert (found, scenario.warnings) == (routes, ())


def test_a_route_over_an_edge_that_is_closed_to_cars_is_given_up_with_a_warning(tmp_path):
    edges = "".join(f'<edge id="{a}{b}" from="{a}" to="{b}"/>' for a, b in EDGES).replace('"ac"', '"ac" allow="bus"')
    bus = '<vType id="bus" vClass="bus" length="5"/>' + vehicle("v", ["ia", "ac", "co"]).replace(
        "dep", 'type="bus" dep'
    )
    driven, warnings = drive_on(tmp_path, netconvert(tmp_path, NODES, edges), bus)
    assert driven == {"v": ["ia", "ab", "bc", "co"]}
    assert any("take another way (1)" in each for each in warnings)


@pytest.mark.parametrize("sim", ["sumo", "builtin"])
def test_the_edges_to_depart_from_and_arrive_on_are_obeyed(tmp_path, sim):
    part = vehicle("v", ["ia", *LAP, "ac", "co"]).replace("depart=", 'departEdge="1" arrivalEdge="3" depart=')
    assert drive_on(tmp_path, ring(tmp_path), part, sim=sim) == ({"v": LAP[:3]}, ())


def test_what_is_not_obeyed_of_an_arrival_is_named(tmp_path):
    odd = trip("v", "ia", "co", arrivalEdge="random", arrivalSpeed=0, arrivalLane="current")
    notes = [each.partition(": ")[2] for each in load(tmp_path, odd, road=ring(tmp_path)).warnings]
    assert notes == ["arrivalSpeed is not obeyed (1)", "a random arrivalEdge is not obeyed (1)"]


@pytest.mark.parametrize("keys", [{}, {"control": "v2v"}, {"sim": "builtin", "control": "right_before_left"}], ids=str)
def test_a_later_lap_keeps_nobody_from_entering_a_circuit(tmp_path, keys):
    laps = f'<flow id="f" begin="0" period="5" number="3"><route edges="{" ".join(LAP)}" repeat="1"/></flow>'
    run = finish(start(tmp_path, laps, **keys), tmp_path)
    assert [run.tracks[f"f.{number}"][0]["time"] for number in range(3)] == pytest.approx([0, 5, 10], abs=1)
    assert all(edges_driven(run, name) == LAP * 2 for name in run.tracks)


def ring_with_a_stub(folder):
    """Between b and e lies an edge of under 2 m."""
    nodes = NODES | {"e": (60, 13), "x": (110, 0), "y": (110, 13)}
    names = ("ia", "ab", "be", "ec", "cd", "da", "co", "bx", "ey")
    return netconvert(folder, nodes, "".join(f'<edge id="{a}{b}" from="{a}" to="{b}" speed="12"/>' for a, b in names))


@pytest.mark.parametrize("sim", ["sumo", "builtin"])
@pytest.mark.parametrize("edges", ["be ec cd da ab be", "be ec co", "ia ab be", "ec cd da ab be"])
def test_a_trip_from_or_to_an_edge_shorter_than_a_car_is_driven_whole(tmp_path, edges, sim):
    road = ring_with_a_stub(tmp_path)
    driven, warnings = drive_on(tmp_path, road, vehicle("v", edges.split()), sim=sim)
    assert all("start or end at one nearby" in each for each in warnings)
    assert [each for each in driven["v"] if each != "be"] == edges.replace("be", "").split()
