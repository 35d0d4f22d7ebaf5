"""Human drivers among ours, where there are no lights or on a green that gives way. Judged by the tracks."""

import math

import pytest
from highway import blamed, delay, most_lost_in_a_second, passes, stands
from lights import crowd
from stories import car, drive

from traffic_gdl.simulation.people import Stranger

WATCHED = {"sensors": [{"id": "pole", "at": [0, 0]}]}
MAIN, SIDE = car("main", "west_in", "east_out", speed=10), car("side", "south_in", "west_out", speed=10)
HUMAN = {"connected": False}


@pytest.mark.parametrize("lead", [-0.5, 0.5, 1.5])
@pytest.mark.parametrize("main_is_ours", [True, False])
def test_a_human_on_the_side_road_lets_the_main_road_pass_without_slowing_it(tmp_path, lead, main_is_ours):
    main = MAIN | {"depart": 1 + lead, "connected": main_is_ours}
    run = drive(tmp_path / "lawful", road="t_junction", **WATCHED, vehicles=[main, SIDE | HUMAN | {"depart": 1}])
    run.assert_clean()
    assert delay(run, "main") < 0.3
    assert passes(run, "side", "y", -3) > passes(run, "main", "x", 2)
    assert run.hardest_braking("side") < 4.7
    side = SIDE | HUMAN | {"depart": 1, "reckless": True}
    reckless = drive(tmp_path / "reckless", road="t_junction", **WATCHED, vehicles=[main, side])
    assert not reckless.collisions()
    assert lead < 0 or delay(reckless, "main") > 0.3 or reckless.hardest_braking("side") > 4.7


@pytest.mark.parametrize("lead", [0, 1, 2, 3, 4])
def test_ours_on_the_side_road_does_not_make_a_human_on_the_main_road_slow_down(tmp_path, lead):
    run = drive(tmp_path, road="t_junction", **WATCHED, vehicles=[MAIN | HUMAN | {"depart": lead}, SIDE])
    run.assert_clean()
    assert run.hardest_braking("main") < 0.5


def test_a_human_who_turns_on_a_green_that_gives_way_waits_for_ours(tmp_path):
    vehicles = [car("ours", "north_in", "south_out", depart=1.5), car("left", "south_in", "west_out") | HUMAN]
    run = drive(tmp_path, road="crossing", signals="fixed", vehicles=vehicles)
    run.assert_clean()
    assert delay(run, "ours") < 0.5
    assert passes(run, "left", "x", 0, -1) > passes(run, "ours", "y", 0, -1)


def test_ours_follows_a_human_through_the_junction(tmp_path):
    vehicles = [car("first", "west_in", "east_out") | HUMAN, car("ours", "west_in", "east_out", depart=2)]
    run = drive(tmp_path, road="crossing", signals="fixed", vehicles=vehicles)
    run.assert_clean()
    assert passes(run, "ours", "x", 0) - passes(run, "first", "x", 0) < 2.6


@pytest.mark.parametrize("road", ["t_junction", "roundabout"])
@pytest.mark.parametrize("share", [0.3, 0.7])
def test_mixed_traffic_flows_with_no_signal_and_no_human_has_to_brake_hard(tmp_path, road, share):
    vehicles = crowd(30 if road == "t_junction" else 16, 50, seed=4, humans=share)
    vehicles = [each for each in vehicles if road == "roundabout" or "north" not in each["start"] + each["destination"]]
    run = drive(tmp_path, road=road, rules=["standard", "give_way"], **WATCHED, vehicles=vehicles)
    run.assert_clean()
    assert not run.events("gridlock")
    assert max(most_lost_in_a_second(run, each["id"]) for each in vehicles if not each["connected"]) < 6


def test_the_audit_blames_the_one_who_ran_the_red_light_for_the_collision(tmp_path, monkeypatch):
    monkeypatch.setattr(Stranger, "_blocked_by", lambda *_: math.inf)  # Neither looks to the side.
    vehicles = [car("red", "west_in", "east_out", reckless=True), car("green", "north_in", "south_out")]
    run = drive(tmp_path, road="crossing", signals="fixed", vehicles=[each | HUMAN for each in vehicles])
    assert run.collisions()
    (found,) = run.summary["violations"]
    assert (found["vehicle"], found["rule"].partition(":")[0]) == ("red", "signals.kif")
    assert "with the signal at red, and then collided with green" in found["reason"]


def test_humans_who_obey_the_lights_are_not_blamed(tmp_path):
    vehicles = crowd(16, 50, seed=5, humans=1.0)
    run = drive(tmp_path / "lawful", road="crossing", signals="fixed", vehicles=vehicles)
    run.assert_clean()
    assert not run.summary["excused"]
    assert blamed(
        drive(
            tmp_path / "not",
            road="crossing",
            signals="fixed",
            vehicles=[each | {"reckless": True} for each in vehicles],
        )
    )


def test_two_of_ours_that_face_each_other_do_not_wait_for_the_drivers_behind_the_other(tmp_path):
    ours = [car("east", "west_in", "north_out", speed=10), car("west", "east_in", "south_out", speed=10)]
    behind = [
        car(f"{each['id']}{number}", each["start"], f"{each['id']}_out", speed=10, depart=2 * number) | HUMAN
        for each in ours
        for number in (1, 2, 3)
    ]
    run = drive(tmp_path, road="crossing", **WATCHED, vehicles=[*ours, *behind])
    run.assert_clean()
    assert not stands(run, min(("east", "west"), key=run.arrival))


@pytest.mark.parametrize("lead", [0.5, 1.0, 1.5])
def test_ours_does_not_brake_on_green_for_a_driver_who_comes_the_other_way(tmp_path, lead):
    vehicles = [car("ours", "north_in", "south_out", depart=lead), car("other", "south_in", "north_out") | HUMAN]
    run = drive(tmp_path, road="crossing", signals="fixed", vehicles=vehicles)
    run.assert_clean()
    assert run.hardest_braking("ours") < 0.5


def two_lanes(apart=3.5):
    """Lanes a and b along the x axis, with one place to change from the first to the second."""
    places = {f"{lane}{n}": [8 * n, apart * side] for side, lane in enumerate("ab") for n in range(16)}
    arcs = [[f"{lane}{n}", f"{lane}{n + 1}"] for lane in "ab" for n in range(15)]
    change = ["a6", "b8"]
    return {"version": 1, "speed_limit": 8, "waypoints": places, "arcs": [*arcs, change], "lane_changes": [change]}


@pytest.mark.parametrize("behind", [2.5, 3])
def test_ours_changes_lane_ahead_of_a_driver_who_is_far_enough_behind(tmp_path, behind):
    ours, other = car("ours", "a0", "b15", speed=8), car("other", "b0", "b15", speed=8, depart=behind) | HUMAN
    run = drive(tmp_path, road=two_lanes(), vehicles=[ours, other])
    run.assert_clean()
    assert run.arrival("ours") < run.arrival("other")
    assert run.arrival("ours") < drive(tmp_path / "alone", road=two_lanes(), vehicles=[ours]).arrival("ours") + 0.3
    assert run.hardest_braking("other") < 4.7


@pytest.mark.parametrize("depart", [20, 20.5, 21, 21.5])
def test_ours_does_not_turn_across_a_driver_whose_green_begins(tmp_path, depart):
    vehicles = [
        car("first", "east_in", "west_out") | HUMAN,
        car("ours", "west_in", "north_out", speed=10, depart=depart),
    ]
    run = drive(tmp_path, road="crossing", signals="fixed", vehicles=vehicles)
    run.assert_clean()
    assert passes(run, "ours", "y", 0) > passes(run, "first", "x", 0, -1)
    assert not [each for each in stands(run, "ours") if abs(each["x"]) < 7.5]
    assert len(stands(run, "first")) == 1


def test_drivers_who_stand_side_by_side_at_a_red_light_are_no_gridlock(tmp_path):
    groups = {"both": [["a9", "a10"], ["b9", "b10"]]}
    phases = [{"for": 30, "green": []}, {"for": 20, "green": ["both"]}]
    road = two_lanes(apart=2.7) | {"signals": {"groups": groups, "programs": {"p": {"phases": phases}}}}
    vehicles = [car(lane, f"{lane}5", f"{lane}15") | HUMAN for lane in "ab"]
    vehicles.append(car("ours", "b1", "b15"))
    run = drive(tmp_path, road=road, signals="fixed", sensors=[{"id": "pole", "at": [70, 0]}], vehicles=vehicles)
    run.assert_clean()
    assert max(each["for"] for each in stands(run, "ours")) > 15
    assert not run.events("gridlock")
