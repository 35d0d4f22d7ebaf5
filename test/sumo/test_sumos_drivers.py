"""Stand-offs with SUMO's own drivers end, or never come about."""

import pytest
from networks import drive, netconvert
from stories import car


@pytest.fixture(scope="module")
def crossing(tmp_path_factory):
    """Four arms of 60 m with one lane each way. East and west have priority."""
    nodes = {"c": (0, 0), "n": (0, 60), "s": (0, -60), "e": (60, 0), "w": (-60, 0)}
    edges = "".join(
        f'<edge id="{arm}_{way}" from="{start}" to="{end}" speed="13.9" priority="{2 if arm in "ew" else 1}"/>'
        for arm in "nsew"
        for way, start, end in (("in", arm, "c"), ("out", "c", arm))
    )
    return netconvert(tmp_path_factory.mktemp("crossing"), nodes, edges)


def ours(name, start, end, depart, **more):
    return car(name, f"{start}_in_0@15", f"{end}_out_0@30", depart=depart, **more)


def human(name, start, end, depart, **more):
    return ours(name, start, end, depart, connected=False, **more)


def in_the_junction(run, name):
    return [each for each in run.tracks[name] if max(abs(each["x"]), abs(each["y"])) < 7]


def stood_in_the_junction(run, name):
    return [each["time"] for each in in_the_junction(run, name) if each["speed"] < 0.5]


def test_a_car_that_cannot_stop_short_of_a_human_who_turns_left_clears_the_junction(tmp_path, crossing):
    run = drive(tmp_path, road=crossing, vehicles=[ours("v", "n", "e", 2.2), human("h", "e", "s", 5.7)], time_limit=30)
    run.assert_clean()
    assert not stood_in_the_junction(run, "v")


@pytest.mark.parametrize("control", ["managed", "v2v"])
def test_nor_does_it_stop_there_in_a_crowd(tmp_path, crossing, control):
    cars = [ours("v2", "s", "w", 4.8), ours("v3", "n", "e", 2.2), ours("v5", "w", "n", 4.8)]
    humans = [human("h0", "n", "s", 0.6, speed=8), human("h1", "s", "n", 0.4, speed=8), human("h4", "e", "s", 5.7)]
    run = drive(tmp_path, road=crossing, vehicles=cars + humans, control=control, time_limit=45)
    run.assert_clean()
    assert not any(stood_in_the_junction(run, each["id"]) for each in cars)


def test_cars_pass_the_nose_of_a_human_who_waits_to_turn_left_one_at_a_time(tmp_path, crossing):
    """The human waits for `oncoming` and pulls out behind it, heedless of `across`, which is on the minor road."""
    vehicles = [human("h", "e", "s", 0, speed=8), ours("oncoming", "w", "s", 0, speed=8), ours("across", "s", "n", 3.5)]
    run = drive(tmp_path, road=crossing, vehicles=vehicles, time_limit=40)
    run.assert_clean()
    assert stood_in_the_junction(run, "h")
    assert in_the_junction(run, "oncoming")[0]["time"] < in_the_junction(run, "h")[-1]["time"]
    assert in_the_junction(run, "across")[0]["time"] > stood_in_the_junction(run, "h")[-1] + 1


@pytest.mark.parametrize(("stalls_at", "goes_ahead"), [(5.35, True), (5.9, False)], ids=["clear of it", "across it"])
def test_sumos_driver_goes_ahead_of_a_standing_car_only_if_that_is_clear_of_its_way(
    tmp_path, crossing, stalls_at, goes_ahead
):
    vehicles = [ours("v", "w", "e", 0), human("h", "s", "n", 7)]
    run = drive(tmp_path, road=crossing, vehicles=vehicles, events=[{"at": stalls_at, "for": 25, "stall": "v"}])
    run.assert_clean()
    assert -9 < run.at("v", 20)["x"] < 4
    assert (run.arrival("h") < stalls_at + 25) == goes_ahead
