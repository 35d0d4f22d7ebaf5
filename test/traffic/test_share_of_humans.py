"""`humans`, and the delays of humans and of automated cars apart."""

from statistics import fmean

import pytest
from highway import delay
from stories import ROOT, car, drive, write_scenario

from traffic_gdl.scenario.scenario import load_scenario

TRAFFIC = {"road": "crossing", "traffic": {"per_hour": 1200, "duration": 300}}
DEMAND = {"road": str(ROOT / "config/sumo/avenue.net.xml"), "demand": str(ROOT / "config/sumo/avenue.rou.xml")}


@pytest.mark.parametrize("keys", [TRAFFIC, DEMAND], ids=["traffic", "demand"])
def test_a_greater_share_has_the_same_trips_and_the_same_humans_and_more(tmp_path, keys):
    if "demand" in keys:
        pytest.importorskip("libsumo")
    trips, humans = [], []
    for share in (0, 0.1, 0.5, 1):
        vehicles = load_scenario(str(write_scenario(tmp_path, **keys, humans=share))).vehicles
        trips.append([(each.id, each.start, each.destination, each.depart) for each in vehicles])
        humans.append({each.id for each in vehicles if not each.connected})
        drawn = sum(not each.emergency for each in vehicles)
        assert abs(len(humans[-1]) - share * drawn) <= 0.5
    assert all(each == trips[0] for each in trips)
    assert humans[0] < humans[1] < humans[2] < humans[3]


def test_it_leaves_listed_vehicles_alone_and_says_so(tmp_path):
    path = write_scenario(tmp_path, "crossing", humans=1, vehicles=[car("v", "west_in", "east_out")])
    scenario = load_scenario(str(path))
    assert scenario.vehicles[0].connected
    assert "a listed vehicle takes 'connected: false'" in scenario.warnings[0]


def test_the_summary_has_the_delays_of_humans_and_of_automated_cars(tmp_path):
    keys = {"road": "crossing", "traffic": {"per_hour": 900, "duration": 25}, "signals": "fixed"}
    run = drive(tmp_path, **keys, humans=0.5)
    run.assert_clean()
    ours = {each["vehicle"] for each in run.events("accepted")}
    for kind, names in (("automated", ours), ("human", run.tracks.keys() - ours)):
        assert run.summary["delay_s"][kind] == pytest.approx(fmean(delay(run, name) for name in names), abs=0.01)
    assert drive(tmp_path / "none", **keys).summary["delay_s"]["human"] is None
