"""Stories from a junction with no manager, with the whole stack in each vehicle."""

import math
import random
from dataclasses import replace

import pytest
from combinations import COMBINATIONS, Crossing, short_crossing
from stories import Run, car, crossing_road, drive, listen, run_until, shared, start

from traffic_gdl import maps
from traffic_gdl.protocol.messages import Authority, SeenObject
from traffic_gdl.road.body import Body, Pose
from traffic_gdl.road.graph import shortest_route
from traffic_gdl.unmanaged.right_of_way.messages import Surroundings, TurnSignal

BY_SIGHT = {"road": short_crossing(), "control": "right_before_left", "time_limit": 60}


def going(start, end, name=None, **more):
    """At the speed limit, from 45 m before the centre."""
    return car(name or start, f"{start}_in3", f"{end}_out3", **{"speed": 10} | more)


def meet(folder, *vehicles, **keys):
    run = drive(folder, vehicles=list(vehicles), **BY_SIGHT | keys)
    run.assert_clean()
    return run


def enters(run, name, within=5.0):
    return next(sample["time"] for sample in run.tracks[name] if max(abs(sample["x"]), abs(sample["y"])) < within)


def order(run):
    return sorted((name for name in run.tracks if "obstacle" not in name), key=lambda name: enters(run, name))


def slowest(run, name):
    return min(sample["speed"] for sample in run.tracks[name] if sample["time"] < enters(run, name))


def test_a_seeded_slice_of_all_combinations(tmp_path):
    crossing, dice = Crossing(tmp_path), random.Random(0)
    for combination, staggered in [
        ("LLLL", False),
        *((each, dice.random() < 0.5) for each in dice.sample(COMBINATIONS, 3)),
    ]:
        assert crossing.play(combination, staggered)[1] == [], combination


def test_the_check_of_who_went_first_notices_a_wrong_law(tmp_path):
    (tmp_path / "wrong.kif").write_text("(gives_way straight left straight)", encoding="utf-8")
    assert Crossing(tmp_path, law="wrong.kif").play("S--S", staggered=False)[1] == ["north goes before west"]


def test_the_car_from_the_right_goes_first_and_never_slows_for_the_other(tmp_path):
    run = meet(tmp_path, going("west", "east"), going("south", "north", depart=0.8))
    assert order(run) == ["south", "west"]
    assert slowest(run, "south") > 8.5
    assert [event["reason"] for event in run.events("waits")] == ["for a vehicle from the right"]
    assert run.hardest_braking("west") < 4.6
    assert not run.events("brake")


def test_where_traffic_keeps_left_it_is_all_mirrored(tmp_path):
    road = short_crossing()
    mirror = short_crossing() | {"drives_on": "left"}
    mirror["waypoints"] = {name: [-x, y] for name, (x, y) in road["waypoints"].items()}
    for shape in mirror["shapes"]:
        shape["through"] = [[-x, y] for x, y in shape["through"]]
    vehicles = going("west", "east"), going("south", "north", depart=0.5), going("north", "east", depart=0.5)
    runs = [meet(tmp_path / side, *vehicles, road=each) for side, each in (("right", road), ("left", mirror))]
    assert order(runs[0]) == order(runs[1]) == ["south", "west", "north"]


def test_an_unreadable_signal_means_any_turn(tmp_path):
    """The car from the right turns right, away from the other's way. The other knows that only from its signal."""
    for signals in (True, False):
        run = meet(tmp_path / str(signals), going("west", "north"), going("south", "east", turn_signals=signals))
        assert [event["vehicle"] for event in run.events("waits")] == ([] if signals else ["west"])


@pytest.mark.parametrize("signals", [True, False])
def test_four_at_once_let_the_one_from_the_north_go_first(signals, tmp_path):
    arms = ["north", "east", "south", "west"]
    run = meet(tmp_path, *(going(arm, arms[n - 2], turn_signals=signals) for n, arm in enumerate(arms)))
    assert order(run)[0] == "north"
    assert not signals or order(run) == arms, "the others follow by the law"


def test_in_a_circle_the_one_that_came_first_goes_first(tmp_path):
    arms = ["north", "east", "south", "west"]
    run = meet(tmp_path, *(going(arm, arms[n - 2], depart=0 if arm == "east" else 0.4) for n, arm in enumerate(arms)))
    assert order(run)[0] == "east"


def test_a_car_does_not_wait_for_one_that_is_itself_held(tmp_path):
    """West gives way to south, which a queue from the east holds, and west's way is clear of that queue's."""
    queue = [going("east", "west", f"east{number}", depart=2.6 * number) for number in range(3)]
    run = meet(tmp_path, going("west", "east"), going("south", "north"), *queue)
    assert enters(run, "west") < enters(run, "east2") < enters(run, "south")


def test_a_car_does_not_wait_for_ever_for_one_that_has_broken_down(tmp_path):
    vehicles = going("west", "east", depart=2), going("south", "north")
    run = meet(tmp_path, *vehicles, events=[{"at": 2.2, "for": 14, "stall": "south"}])
    assert order(run) == ["west", "south"]


def test_a_car_stays_out_of_a_junction_that_it_could_not_leave(tmp_path):
    """The box leaves room for the first car only. Cross traffic flows while the second waits."""
    vehicles = going("west", "east", "first"), going("west", "east", "second", depart=2.5)
    box = {"at": 0, "for": 16, "obstacle": [14, -1.75]}
    run = meet(tmp_path, *vehicles, going("north", "south", depart=7), events=[box])
    assert run.at("first", 15)["x"] > 7 > -7 > run.at("second", 15)["x"]
    assert slowest(run, "north") > 8.5


def test_with_little_sight_a_car_comes_slowly_enough_to_yield_to_one_unseen(tmp_path):
    alone = {sight: meet(tmp_path / str(sight), going("west", "east"), sight=sight) for sight in (25, 100)}
    assert slowest(alone[25], "west") < 3 < 8.5 < slowest(alone[100], "west")
    run = meet(tmp_path, going("west", "east"), going("south", "north", depart=0.5), sight=25)
    assert order(run) == ["south", "west"]
    assert run.hardest_braking("west") < 4.6


@pytest.mark.parametrize("trouble", ["stall", "blind", "restart"])
def test_a_car_in_trouble_inside_the_junction_keeps_it_until_it_has_left(trouble, tmp_path):
    events = [{"at": 4.4, "for": 5, trouble: "south"}]
    run = meet(tmp_path, going("south", "west"), going("west", "east", depart=1), events=events)
    assert max(abs(run.at("south", 8)[axis]) for axis in "xy") < 7
    assert enters(run, "west") > 9.4


def test_the_agent_has_the_last_word_when_a_box_falls_in_front_of_a_car_that_may_go(tmp_path):
    run = meet(tmp_path, going("south", "north"), events=[{"at": 3.2, "for": 3, "obstacle": [1.75, -1]}])
    assert run.events("brake", "south")
    assert run.hardest_braking("south") > 7


def test_a_car_with_no_automation_is_given_room(tmp_path):
    meet(tmp_path, going("west", "east", connected=False), going("south", "north", depart=0.3), going("north", "east"))


def test_model_cars_give_way_as_well(tmp_path):
    small = {"length": 0.45, "width": 0.18, "acceleration": 1, "braking": 2, "emergency_braking": 3}
    vehicles = [car(arm, f"{arm}_in4", end, **small) for arm, end in (("w", "e_out2"), ("s", "n_out2"))]
    run = meet(tmp_path, *vehicles, road=crossing_road(scale=0.1))
    assert enters(run, "s", within=0.5) < enters(run, "w", within=0.5)


def test_queues_on_a_t_junction_clear(tmp_path):
    trips = [("west", "east"), ("south", "west"), ("east", "south")] * 2
    vehicles = (going(*trip, f"v{n}", speed=0, depart=n // 3) for n, trip in enumerate(trips))
    run = meet(tmp_path, *vehicles, road="t_junction")
    assert not run.events("brake")


def test_skewed_arms_of_an_imported_map(tmp_path):
    path = shared("data/maps/opendrive/fabriksgatan.xodr")
    road = maps.load(path).road
    vehicles = []
    for number, entry in enumerate(road.entries):
        routes = [route for end in road.exits if (route := shortest_route(entry, end, road.arcs))]
        fork = next(n for n, name in enumerate(routes[0]) if sum(arc[0] == name for arc in road.arcs) > 1)
        route = max(routes, key=lambda each: math.dist(*road.points([each[fork], each[fork + 3]])))
        vehicles.append(car(f"v{number}", route[fork - 1], route[fork + 3]))
    assert meet(tmp_path, *vehicles, road=str(path)).events("waits")


def test_a_bad_object_list_is_refused_and_grants_nothing(tmp_path):
    runner = start(tmp_path, vehicles=[going("south", "west", speed=0)], **BY_SIGHT)
    looks, signals = listen(runner, Surroundings), listen(runner, TurnSignal)
    run_until(runner, 1)
    granted, good = listen(runner, Authority), replace(looks[-1], stamp=runner.now + 0.01)
    bad = [
        replace(good, stamp=1e9),
        replace(good, stamp=math.nan),
        replace(good, sight=math.inf),
        replace(good, speed=math.nan),
        replace(good, objects=(SeenObject(Pose(math.nan, 0, 0), 0, Body()),)),
        replace(good, objects=(SeenObject(Pose(0, 0, 0), 0, Body(0, 0)),)),
        replace(good, objects=(SeenObject(Pose(0, 0, 0), 0, Body(math.inf, 1), is_vehicle=False),)),
    ]
    runner.send(bad)
    assert not granted
    runner.run()
    run = Run(tmp_path / "out")
    run.assert_clean()
    assert len(run.events("refused")) == len(bad)
    assert [signals[0].turn, signals[-1].turn] == ["left", "straight"]
