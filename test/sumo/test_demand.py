"""SUMO's demand files become the vehicles that SUMO would make of them."""

import gzip
import re
import subprocess
from collections import Counter
from xml.etree import ElementTree

import pytest
from networks import AVENUE, BIN, CAR, drive, load, trip
from stories import Run, car

from traffic_gdl.errors import InputError
from traffic_gdl.scenario.sumo import demand

EVERY_KIND = """
<vTypeDistribution id="mix">
    <vType id="small" length="3.5" width="1.6" probability="1"/>
    <vType id="van" vClass="delivery" maxSpeed="10" probability="1"/>
</vTypeDistribution>
<route id="east" edges="west_in east_out"/>
<routeDistribution id="either">
    <route id="left" edges="south_in west_out" probability="1"/>
    <route id="right" edges="south_in east_out" probability="1"/>
</routeDistribution>
<vehicle id="named" route="east" depart="25210.25" departLane="1" departPos="20" departSpeed="3"/>
<flow id="period" type="mix" route="either" begin="25220" end="25400" period="20"/>
<flow id="hourly" from="east_in" to="west_out" begin="25220" end="25400" vehsPerHour="120" departLane="1"/>
<flow id="number" route="east" begin="25220" end="25400" number="4" departLane="0"/>
<flow id="chance" from="east_in" to="south_out" begin="25220" end="25400" probability="0.05"/>
<flow id="poisson" from="west_in" to="south_out" begin="25220" end="25400" period="exp(0.05)"/>
<vehicle id="inline" depart="7:05:00"><route edges="east_in south_out"/></vehicle>
"""


def test_the_vehicles_are_those_of_a_plain_sumo_run(tmp_path):
    scenario = load(tmp_path, EVERY_KIND)
    command = [BIN / "sumo", "-n", AVENUE, "-r", "own.rou.xml", "--tripinfo-output", "trips.xml", "--precision", "4"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    theirs = {each.get("id"): each.attrib for each in ElementTree.parse(tmp_path / "trips.xml").getroot()}
    assert {vehicle.id for vehicle in scenario.vehicles} == set(theirs)
    kinds = Counter(name.partition(".")[0] for name in theirs)
    assert (kinds["period"], kinds["hourly"], kinds["number"]) == (9, 6, 4)
    assert min(kinds["chance"], kinds["poisson"]) > 2
    for vehicle in scenario.vehicles:
        own = theirs[vehicle.id]
        assert (vehicle.sumo_type, vehicle.lane) == (own["vType"], own["departLane"])
        assert vehicle.last_edge == own["arrivalLane"][:-2]
        assert vehicle.speed_factor == pytest.approx(float(own["speedFactor"]), abs=1e-3)
        assert 25200 + vehicle.depart == pytest.approx(float(own["depart"]) - float(own["departDelay"]))
    first, van = scenario.vehicles[0], next(each for each in scenario.vehicles if each.sumo_type == "van")
    assert (first.id, first.depart, first.position, first.speed) == ("named", 10.25, 20, 3)
    assert (van.kind, van.length, van.top_speed) == ("delivery", 6.5, 10)


def test_files_may_be_several_gzipped_unsorted_and_saved_by_windows(tmp_path):
    (tmp_path / "types, old.xml").write_text('<additional><vType id="long" length="7"/></additional>', "utf-16")
    trips = trip("late", "west_in", "east_out", 9, type="long") + trip("früh", "east_in", "west_out", 2)
    (tmp_path / "trips.xml.gz").write_bytes(gzip.compress(f"\ufeff<routes>\r\n{trips}</routes>".encode()))
    scenario = load(tmp_path, demand=["types, old.xml", "trips.xml.gz"])
    assert [(each.id, each.depart, each.length) for each in scenario.vehicles] == [("früh", 2, 5), ("late", 9, 7)]


def test_the_seed_draws_the_flows_and_traffic_spreads_over_the_lanes(tmp_path):
    flow = '<flow id="f" from="west_in" to="east_out" end="60" probability="0.5" departLane="free"/>'
    one, other = (load(tmp_path, flow, seed=seed).vehicles for seed in (1, 2))
    assert [each.depart for each in one] != [each.depart for each in other]
    assert min(Counter(each.lane for each in one)[f"west_in_{lane}"] for lane in (0, 1)) > 5
    assert all(each.lane[-1] == each.destination.partition("@")[0][-1] for each in one)


def test_demand_drives_in_the_built_in_world_too(tmp_path):
    drive(tmp_path, CAR, trip("a", "west_in", "south_out"), trip("b", "east_in", "south_out"), sim="builtin")
    run = Run(tmp_path / "out")
    run.assert_clean()
    assert run.tracks["a"][0]["speed"] == 13.89


def test_a_trip_may_lead_from_one_junction_to_another(tmp_path):
    (vehicle,) = load(tmp_path, '<trip id="t" depart="0" fromJunction="west" toJunction="south"/>').vehicles
    assert (vehicle.lane.rpartition("_")[0], vehicle.last_edge) == ("west_in", "south_out")


def test_what_is_not_simulated_is_named(tmp_path):
    bus = '<trip id="bus" from="west_in" to="east_out" depart="0"><stop lane="west_in_0" duration="9"/></trip>'
    person = '<person id="p" depart="0"><walk edges="south_in"/></person>'
    warnings = load(tmp_path, bus, person).warnings
    assert [each.partition(": ")[2] for each in warnings] == [
        "stops are not made (1)",
        "persons who use no pedestrian crossing are left out (1)",
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (trip("v", "nowhere", "east_out"), "'nowhere'"),
        (trip("v", "east_out", "west_in"), "no valid route"),
        (trip("v", "west_in", "east_out", "soon"), "Invalid departure time"),
        (trip("v", "west_in", "east_out", type="tank"), "'tank'"),
        (
            '<vType id="t" length="300"/>' + trip("v", "west_in", "east_out", type="t"),
            "vehicle 'v' of type 't': length",
        ),
        (trip("Manager", "west_in", "east_out"), "is taken by the manager"),
        (trip("OWN", "west_in", "east_out"), "is taken by the earlier vehicle 'own'"),
        ("\n<trip", "own.rou.xml:2: is not valid XML"),
        (CAR, "has no trips"),
    ],
)
def test_bad_demand_gets_its_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        load(tmp_path, text, vehicles=[car("own", "west_in_0@0", "east_out_0@83")])


def test_a_flood_of_trips_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(demand, "MAX_TRIPS", 50)
    with pytest.raises(InputError, match="more than the limit of 50 trips"):
        load(tmp_path, '<flow id="f" from="west_in" to="east_out" period="0.1"/>')


def test_demand_needs_its_file_and_a_sumo_network(tmp_path):
    with pytest.raises(InputError, match=r"demand\[0\]: there is no file"):
        load(tmp_path, demand="absent.rou.xml")
    with pytest.raises(InputError, match="'irregular' is none"):
        load(tmp_path, CAR, road="irregular")
