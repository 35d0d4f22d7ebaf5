"""Our cars and SUMO's drivers at traffic lights."""

from xml.etree import ElementTree

import pytest
from lights import at_red, crowd
from networks import CAR, drive, netconvert, trip
from stories import car

ARMS = {"north": (0, 70), "east": (70, 0), "south": (0, -70), "west": (-70, 0)}


@pytest.fixture
def crossing(tmp_path):
    """With the shipped crossing's program, and its stop lines to within half a metre."""
    edges = "".join(
        f'<edge id="{arm}_in" from="{arm}" to="C" speed="10"/><edge id="{arm}_out" from="C" to="{arm}" speed="10"/>'
        for arm in ARMS
    )
    times = ("--tls.green.time", "20", "--tls.yellow.time", "3", "--tls.allred.time", "2")
    path = netconvert(tmp_path, {"C": (0, 0), **ARMS}, edges, "", "--tls.set", "C", *times)
    assert [each.get("duration") for each in ElementTree.parse(path).iter("phase")] == ["20", "3", "2"] * 2
    return path


@pytest.mark.parametrize("humans", [0, 0.5, 1])
def test_nobody_enters_a_network_of_sumos_at_red(tmp_path, crossing, humans):
    vehicles = crowd(12, 35, humans=humans)
    listed = [
        car(
            each["id"],
            f"{each['start']}_0@0",
            f"{each['destination']}_0@63",
            depart=each["depart"],
            connected=each["connected"],
        )
        for each in vehicles
    ]
    run = drive(tmp_path, road=crossing, vehicles=listed, signals="fixed", time_limit=200)
    run.assert_clean()
    assert not at_red(run, vehicles)


def test_with_the_signals_off_they_do(tmp_path, crossing):
    run = drive(tmp_path, CAR, trip("v", "west_in", "east_out"), road=crossing)
    assert at_red(run, [car("v", "west_in", "east_out")])


def test_sumos_drivers_also_stop_at_the_signals_of_a_road_file(tmp_path):
    vehicles = [
        car(arm, f"{arm}_in", f"{to}_out", connected=False) for arm, to in (("west", "east"), ("north", "south"))
    ]
    run = drive(tmp_path, road="crossing", vehicles=vehicles, signals="fixed")
    run.assert_clean()
    assert not at_red(run, vehicles)
    assert run.at("west", 24)["x"] == pytest.approx(-7.5 - 4.5 / 2, abs=0.5)
