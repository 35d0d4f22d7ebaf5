"""Every second of a delay has a cause in the page's data, and what only a bystander sees is among the events."""

import re
from itertools import pairwise

import pytest
from pages import Data, driven
from stories import Run, car, straight_road


def losses(page, name):
    return {cause: seconds for cause, seconds, _ in page.thing(name)["losses"]}


def told(page, kind):
    return [(time, vehicle, reason) for time, vehicle, event, reason in page.all("event") if event == kind]


@pytest.mark.parametrize("run", ["lights", "right_before_left", "box"])
def test_the_causes_add_up_to_each_delay(request, run):
    page = Data(request.getfixturevalue(run))
    assert max(delay for *_, delay in page.all("arrival")) > 6
    for name, _, delay in page.all("arrival"):
        found = losses(page, name)
        assert sum(found.values()) == pytest.approx(delay, abs=0.3), name
        assert found.get("keeps a little below its speed", 0) < 0.7, name


def test_a_stall_costs_its_own_time_and_that_of_getting_going_again(tmp_path):
    events = [{"at": 5, "stall": "v", "for": 6}]
    page = driven(tmp_path, road=straight_road(16), vehicles=[car("v", "w0", "w15")], events=events)
    assert losses(page, "v")["stalled"] == pytest.approx(page.all("arrival")[0][2], abs=1)


def test_the_box_is_an_event_and_the_cause_of_the_car_that_it_holds(box):
    page = Data(box)
    assert told(page, "obstacle") == [
        (30, "obstacle1", "it appears near north_out2"),
        (45, "obstacle1", "it is gone from near north_out2"),
    ]
    assert losses(page, "t17")["waits for obstacle1"] > 6
    assert page.why("t17", 42)["other"] == "obstacle1"


def test_a_wait_to_enter_lasts_from_when_a_car_is_due_until_its_track_begins(tmp_path):
    vehicles = [car("first", "w0", "w5"), car("second", "w0", "w5", depart=1), car("third", "w0", "w5", depart=2)]
    page = driven(tmp_path, road=straight_road(6), vehicles=vehicles, events=[{"at": 0, "stall": "first", "for": 5}])
    tracks = Run(tmp_path / "out").tracks
    for name, due, other in (("second", 1, "first"), ("third", 2, "second")):
        assert losses(page, name)["waits to enter"] == pytest.approx(tracks[name][0]["time"] - due, abs=0.1)
        assert tracks[name][0]["time"] > 5
        assert (page.whys(name)[0]["time"], page.why(name, 3)["other"]) == (due, other)


def test_signals_and_the_emergency_vehicle_are_put_in_words(lights, emergency):
    assert {"b10 → b9 turns green", "b5 → b6 turns red"} <= {reason for *_, reason in told(Data(lights), "signal")}
    page = Data(emergency)
    assert told(page, "emergency") == [(0, "v2", "an emergency vehicle sets out from b4 for b18")]
    opened = "the link b5 → b9, which is no lane, is opened for the emergency vehicle v2"
    assert opened in [reason for *_, reason in told(page, "signal")]


def test_the_example_under_a_rule_names_no_waypoint_that_both_cars_have_passed(tmp_path):
    vehicles = [car("leader", "w1", "w11", top_speed=3), car("follower", "w0", "w11")]
    page = driven(tmp_path, road=straight_road(12), vehicles=vehicles)
    run, whys, named = Run(tmp_path / "out"), page.thing("follower")["why"], set()
    for (_, _, _, _, cited), (until, *_) in pairwise(whys):
        places = [int(word[1:]) for _, case in cited for word in re.findall(r"\bw\d+", case)]
        named.update(places)
        assert not places or 10 * max(places) > run.at("follower", until - 0.2)["x"]
    assert len(named) > 5
