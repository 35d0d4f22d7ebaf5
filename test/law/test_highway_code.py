"""Each rule set that ships: the tracks keep it, and break it when nothing enforces it."""

import math
from itertools import pairwise

import pytest
import yaml
from highway import CONDITIONS, SLOW, blamed, delay, passes, stands, with_and_without
from stories import LOSSY, car, crossing_road, drive, write_scenario

from traffic_gdl import shipped
from traffic_gdl.scenario.scenario import load_scenario


@CONDITIONS
def test_give_way(tmp_path, monkeypatch, pace, keys):
    vehicles = [car("side", "south_in", "west_out", **pace), car("main", "west_in", "east_out", depart=2, **pace)]
    vehicles += [car("next", "south_in", "east_out", depart=3, **pace)]
    kept, broken = with_and_without(tmp_path, monkeypatch, ["give_way"], road="t_junction", vehicles=vehicles, **keys)
    assert passes(kept, "main", "x", 0) < passes(kept, "side", "y", -3)
    assert passes(broken, "main", "x", 0) > passes(broken, "side", "y", -3)


MAIN = [("west_in", "east_out"), ("east_in", "west_out"), ("east_in", "south_out"), ("west_in", "south_out")]


@pytest.mark.parametrize("main", MAIN, ids="-".join)
@pytest.mark.parametrize("side", ["west_out", "east_out"])
def test_a_car_on_the_main_road_loses_nothing_to_the_side_road(tmp_path, main, side):
    keys = {"road": "t_junction", "rules": ["standard", "give_way"]}
    alone = delay(drive(tmp_path, vehicles=[car("main", *main, depart=6)], **keys), "main")
    for lead in (-0.4, 0.2, 1.5, 3, 4.5, 6):
        vehicles = [car("main", *main, depart=6), car("side", "south_in", side, depart=6 - lead)]
        run = drive(tmp_path, vehicles=vehicles, **keys)
        run.assert_clean()
        assert delay(run, "main") - alone <= 0.3, lead
    assert delay(run, "side") < 1  # With such a lead it takes the gap.


@pytest.mark.parametrize(("lead", "first"), [(0.2, "main"), (1.5, "main"), (2.5, "side")])
def test_under_standard_alone_priority_decides_between_orders_that_cost_about_the_same(tmp_path, lead, first):
    """With a lead of 1.5 s letting the side road go first would save less than a second, and with 2.5 s more."""
    vehicles = [car("side", "south_in", "west_out", depart=3 - lead), car("main", "west_in", "east_out", depart=3)]
    run = drive(tmp_path, road="t_junction", rules=["standard"], vehicles=vehicles)
    run.assert_clean()
    at_the_middle = {name: min(track, key=lambda s: math.hypot(s["x"], s["y"])) for name, track in run.tracks.items()}
    assert min(at_the_middle, key=lambda name: at_the_middle[name]["time"]) == first
    assert delay(run, first) < 1


def test_a_car_gives_way_short_of_a_line_at_which_its_nose_would_be_in_the_main_road(tmp_path):
    """It has begun the arc to that line before the other appears."""
    places = {"s": [0, -15], "line": [0, -2], "n": [0, 15], "far": [-45, 0], "w": [-15, 0], "e": [15, 0]}
    arcs = [["s", "line"], ["line", "n"], ["far", "w"], ["w", "e"]]
    road = {"version": 1, "waypoints": places, "arcs": arcs, "priorities": [{"arc": arcs[3], "over": arcs[1]}]}
    vehicles = [car("side", "s", "n", top_speed=1), car("main", "far", "e", depart=6)]
    run = drive(tmp_path, road=road, rules=["standard", "give_way"], vehicles=vehicles)
    run.assert_clean()
    assert run.at("side", 6)["y"] > -11
    assert passes(run, "main", "x", 0) < passes(run, "side", "y", -3)


def test_vehicles_that_keep_each_other_out_of_a_box_change_their_order_before_they_enter_piecemeal(tmp_path):
    ends = {"b4": "b7", "b5": "b18", "b11": "b1", "b10": "b21", "b12": "b21", "b13": "b7", "b22": "b1", "b20": "b1"}
    vehicles = [car(f"v{number}", *trip) for number, trip in enumerate(ends.items())]
    run = drive(tmp_path, rules=["standard", "yellow_box"], vehicles=vehicles)
    run.assert_clean()
    moving = sorted({each["time"] for track in run.tracks.values() for each in track if each["speed"] > 0.1})
    assert max(later - earlier for earlier, later in pairwise(moving)) < 4


def test_a_stream_on_the_main_road_loses_nothing_to_a_queue_in_the_side_road(tmp_path, monkeypatch):
    main = [car(f"main{n}", "west_in", "east_out", depart=2 + 4 * n + 6 * (n > 2), speed=10) for n in range(6)]
    side = [car(f"side{n}", f"south_in{6 - n}", ("west_out", "east_out")[n % 2]) for n in range(6)]
    alone = drive(tmp_path / "alone", road="t_junction", vehicles=main)
    kept, broken = with_and_without(tmp_path, monkeypatch, ["give_way"], road="t_junction", vehicles=main + side)
    losses = [[delay(run, each["id"]) - delay(alone, each["id"]) for each in main] for run in (kept, broken)]
    assert max(losses[0]) <= 0.3 < 2 < max(losses[1])
    assert {rule for _, rule in blamed(broken)} == {"give_way.kif"}


def test_traffic_in_a_roundabout_is_not_slowed_by_traffic_that_enters(tmp_path, monkeypatch):
    vehicles = [car("enters", "east_in2", "west_out"), car("circles", "south_in5", "west_out", depart=0.6)]
    alone = drive(tmp_path / "alone", road="roundabout", vehicles=vehicles[1:])
    kept, broken = with_and_without(tmp_path, monkeypatch, ["give_way"], road="roundabout", vehicles=vehicles)
    assert delay(kept, "circles") <= delay(alone, "circles") + 0.3 < delay(broken, "circles")


@CONDITIONS
def test_all_way_stop(tmp_path, monkeypatch, pace, keys):
    vehicles = [car("far", "west_in", "east_out", **pace), car("near", "south_in4", "north_out", depart=2, **pace)]
    vehicles += [car("behind", "south_in2", "west_out", depart=2, **pace)]
    kept, broken = with_and_without(tmp_path, monkeypatch, ["all_way_stop"], road="crossing", vehicles=vehicles, **keys)

    def stop_at_the_line(run, name):
        return next((s for s in stands(run, name) if abs(math.hypot(s["x"], s["y"]) - 15) < 1 and s["for"] >= 1), None)

    stops = {each["id"]: stop_at_the_line(kept, each["id"])["time"] for each in vehicles}
    enters = {name: next(s["time"] for s in kept.tracks[name] if math.hypot(s["x"], s["y"]) < 6) for name in stops}
    assert sorted(stops, key=stops.get) == sorted(enters, key=enters.get)
    assert not stop_at_the_line(broken, "near")
    assert ("near", "all_way_stop.kif") in blamed(broken)


@CONDITIONS
def test_yellow_box(tmp_path, monkeypatch, pace, keys):
    """The first car stalls just beyond the junction, when the second has been let in on the strength of its moving."""
    vehicles = [car("first", "west_in6", "east_out", **pace), car("second", "west_in5", "east_out", **pace)]
    lone = drive(tmp_path / "lone", road="crossing", vehicles=vehicles, **keys)
    events = [{"at": passes(lone, "first", "x", 7 if pace else 4), "for": 8, "stall": "first"}]
    keys = keys | {"road": "crossing", "vehicles": vehicles, "events": events}
    kept, broken = with_and_without(tmp_path, monkeypatch, ["yellow_box"], **keys)
    assert [each for each in stands(kept, "second") if abs(each["x"]) < 9.5] == []
    assert [each for each in stands(broken, "second") if abs(each["x"]) < 9.5]
    assert ("second", "yellow_box.kif") in blamed(broken)


def test_a_lorry_that_rolls_up_with_no_plan_keeps_its_nose_out_of_the_box(tmp_path):
    """It is booked up to the next waypoint, where its nose would be too far."""
    lorry = car("lorry", "west_in6", "east_out", length=18, width=2.5, speed=2, depart=4)
    keys = {
        "vehicles": [car("first", "east_out2", "east_out"), lorry],
        "events": [{"at": 0, "for": 15, "stall": "first"}],
    }
    run = drive(tmp_path, road="crossing", rules=["standard", "yellow_box"], **keys)
    assert -9 < run.at("lorry", 14)["x"] + 18 / 2 < -7.5
    run.assert_clean()


def merging_road():
    places = {f"{side}{n}": [-8.0 * n, y * (3 + 2 * n)] for side, y in (("a", 1), ("b", -1)) for n in range(1, 11)}
    places |= {f"m{n}": [8.0 * n, 0] for n in range(6)}
    lanes = [[*(f"{side}{n}" for n in range(10, 0, -1)), "m0"] for side in "ab"] + [[f"m{n}" for n in range(6)]]
    arcs = [[lane[n], lane[n + 1]] for lane in lanes for n in range(len(lane) - 1)]
    return {"version": 1, "speed_limit": 8, "waypoints": places, "arcs": arcs}


@CONDITIONS
def test_zipper_merge(tmp_path, monkeypatch, pace, keys):
    """Both lanes have a queue. The manager would let the one with the buses go first."""
    vehicles = [car(f"a{n}", f"a{n + 1}", "m5", kind="bus", **pace) for n in range(1, 9)]
    vehicles += [car(f"b{n}", f"b{n}", "m5", depart=3, **pace) for n in range(1, 7)]
    kept, broken = with_and_without(
        tmp_path, monkeypatch, ["buses_first", "zipper_merge"], road=merging_road(), vehicles=vehicles, **keys
    )

    def out_of_turn(run):
        """Those that merge before one of the other lane that was at its head, with a plan, two seconds before them."""
        heads, merges = ({name: passes(run, name, "x", x) for name in run.tracks} for x in (-15.5, 4))
        heads = {name: max(time, run.events("accepted", name)[0]["time"]) for name, time in heads.items()}
        pairs = ((a, b) for a in heads for b in heads if a[0] != b[0])
        return [(a, b) for a, b in pairs if heads[b] + 2 < heads[a] and merges[a] < merges[b]]

    assert out_of_turn(kept) == []
    assert out_of_turn(broken)
    assert "babababab" in "".join(name[0] for name in sorted(kept.tracks, key=lambda name: passes(kept, name, "x", 4)))


@CONDITIONS
def test_school_zone(tmp_path, monkeypatch, pace, keys):
    road = yaml.safe_load(shipped.find("roads", "crossing").read_text(encoding="utf-8"))
    road["zones"] = {"school": ["west_in4", "west_in5"]}
    pace = pace and pace | {"top_speed": 7}
    vehicles = [car(f"v{n}", "west_in", "east_out", depart=3 * n, **pace) for n in range(3)]
    kept, broken = with_and_without(tmp_path, monkeypatch, ["school_zone"], road=road, vehicles=vehicles, **keys)

    def speeds(run, name):
        return [each["speed"] for each in run.tracks[name] if -45 <= each["x"] <= -22.5]

    assert all(5 < max(speeds(kept, name)) <= 5.51 for name in kept.tracks)
    assert min(speeds(kept, "v0")) > 5
    assert max(speeds(broken, "v0")) > 6.5
    assert max(each["speed"] for each in kept.tracks["v0"] if each["x"] > 0) > 6.5
    assert ("v0", "school_zone.kif") in blamed(broken)


@CONDITIONS
def test_no_left_for_lorries(tmp_path, pace, keys):
    """On the crossing, with a loop from its north arm to its east arm, a lorry can go round."""
    road = yaml.safe_load(shipped.find("roads", "crossing").read_text(encoding="utf-8"))
    loop = {
        "l1": [6, 40],
        "l2": [15, 42],
        "l3": [26, 40],
        "l4": [36, 33],
        "l5": [41, 22],
        "l6": [41, 12],
        "l7": [37, 4],
    }
    way = ["north_out4", *loop, "east_in5"]
    road["waypoints"] |= loop
    road["arcs"] += [[way[n], way[n + 1]] for n in range(len(way) - 1)]
    vehicles = [car("lorry", "south_in4", "west_out3", kind="lorry", **pace), car("car", "south_in2", "west_out3")]
    kept = drive(tmp_path / "kept", road=road, rules=["standard", "no_left_for_lorries"], vehicles=vehicles, **keys)
    free = drive(tmp_path / "free", road=road, vehicles=vehicles, **keys)
    kept.assert_clean()

    def goes_round(run, name):
        return max(each["y"] for each in run.tracks[name]) > 30

    assert goes_round(kept, "lorry")
    assert not goes_round(kept, "car")
    assert not goes_round(free, "lorry")


@pytest.mark.parametrize(("pace", "link"), [({}, {}), (SLOW, LOSSY)], ids=["plain", "slow on a bad radio"])
def test_right_on_red(tmp_path, monkeypatch, pace, link):
    switches = {0: "delarc", 40: "addarc"}
    actions = {
        tick + n: f"{verb} south_in8 {end}"
        for tick, verb in switches.items()
        for n, end in enumerate(("south_north1", "south_west1"))
    }
    vehicles = [
        car("on red", "south_in", "east_out", **pace),
        car("on green", "south_in", "east_out", depart=32, **pace),
    ]
    vehicles += [car("crosses", "west_in", "east_out", depart=3, **pace)]
    keys = {"road": "crossing", "vehicles": vehicles, "rta": {"actions": actions}, "link": link}
    kept, broken = with_and_without(tmp_path, monkeypatch, ["right_on_red"], **keys)
    assert any(abs(each["y"] + 7.5) < 1.2 and each["for"] >= 1 for each in stands(kept, "on red"))
    assert passes(kept, "crosses", "x", 10) < passes(kept, "on red", "x", 10)
    assert stands(kept, "on green") == stands(broken, "on red") == []
    assert blamed(broken) == {("on red", "right_on_red.kif")}


def test_a_turn_with_no_arc_of_its_own_is_warned_of(tmp_path):
    path = write_scenario(tmp_path, road=crossing_road(), rules=["standard", "no_left_for_lorries"])
    (warning,) = load_scenario(str(path)).warnings
    assert "no_left_for_lorries.kif:4: the way left from" in warning
