"""Our cars among SUMO's drivers and persons."""

import pytest
from highway import delay, passes
from networks import CAR, drive, load, netconvert, trip
from stories import car, shared

ARMS = {"north": (0, 110), "east": (110, 0), "south": (0, -110), "west": (-110, 0)}
EDGES = "".join(
    f'<edge id="{arm}_in" from="{arm}" to="C" speed="10"/><edge id="{arm}_out" from="C" to="{arm}" speed="10"/>'
    for arm in ARMS
)
TRIPS = [
    ("north", "south"),
    ("west", "east"),
    ("south", "west"),
    ("east", "west"),
    ("west", "north"),
    ("north", "west"),
]
STREAM = [trip(f"v{n}", f"{a}_in", f"{b}_out", 4 * n, departSpeed="max") for n, (a, b) in enumerate(TRIPS * 3)]


@pytest.mark.parametrize("humans", [0.3, 1])
def test_adaptive_signals_lose_less_than_the_network_s_own_program(tmp_path, humans):
    road, delays = netconvert(tmp_path, {"C": (0, 0), **ARMS}, EDGES, "", "--tls.set", "C"), {}
    for signals in ("adaptive", "fixed"):
        (tmp_path / signals).mkdir()
        run = drive(tmp_path / signals, CAR, *STREAM, road=road, signals=signals, humans=humans, time_limit=300)
        run.assert_clean()
        delays[signals] = run.summary["mean_delay_s"]
    assert delays["adaptive"] < 0.6 * delays["fixed"]


def test_on_a_road_file_its_drivers_give_way_by_the_priorities(tmp_path):
    vehicles = [car("main", "west_in", "east_out", depart=0.5), car("side", "south_in", "west_out")]
    run = drive(tmp_path, road="t_junction", vehicles=[each | {"connected": False} for each in vehicles])
    run.assert_clean()
    assert passes(run, "side", "y", -3) > passes(run, "main", "x", 2)


@pytest.mark.parametrize("humans", [0, 1])
def test_its_persons_cross_and_are_given_way_to(tmp_path, humans):
    road = netconvert(tmp_path, {"C": (0, 0), **ARMS}, EDGES, "", "--sidewalks.guess", "--crossings.guess")
    walks = {"over": ("west_in", "west_out"), "along": ("west_in", "west_in")}
    persons = [
        f'<person id="{name}" depart="1" departPos="95"><walk from="{a}" to="{b}" arrivalPos="20"/></person>'
        for name, (a, b) in walks.items()
    ]
    elements = (CAR, trip("v", "west_in", "east_out", departSpeed="max"), *persons)
    scenario = load(tmp_path, *elements, road=road)
    assert len(scenario.walks) == 1
    assert [each for each in scenario.warnings if "persons who use no pedestrian crossing are left out (1)" in each]
    run = drive(tmp_path, *elements, road=road, humans=humans)
    run.assert_clean()
    assert min(each["speed"] for each in run.tracks["pedestrian1"]) > 1
    assert delay(run, "v") > 2
    assert passes(run, "v", "x", -7) > passes(run, "pedestrian1", "y", -0.7)


@pytest.mark.parametrize("depart", [0, 1.5])
def test_its_driver_does_not_wait_to_turn_in_the_lane_of_one_of_ours_that_comes(tmp_path, depart):
    """In Cologne, the place at which a driver from the north waits for a U-turn juts into the oncoming lane."""
    turning = car("turning", "27115123_3_1@14", "32038051_0_1@52", connected=False, speed=10)
    ours = car("ours", "23429231_1_1@22", "32038051_0_1@89", speed=16, depart=depart)
    road = str(shared("data/maps/sumo/cologne1.net.xml"))
    run = drive(tmp_path, road=road, signals="fixed", vehicles=[turning, ours], time_limit=30)
    run.assert_clean()
    assert run.arrival("ours") < run.arrival("turning")
    assert run.hardest_braking("ours") < 4.7
