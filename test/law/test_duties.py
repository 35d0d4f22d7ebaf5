"""Duties and constraints of a user's own, for vehicles that are late, slow or restarted."""

import math

import pytest
from highway import CONDITIONS, SLOW, blamed, delay, least_gap, passes, stands, with_and_without
from stories import LOSSY, Run, car, drive, straight_road, traffic_gdl, write_scenario

from traffic_gdl.errors import InputError
from traffic_gdl.road.file import load_road, road_text
from traffic_gdl.scenario.scenario import load_scenario

CONTROLS = pytest.mark.parametrize("control", ["managed", "v2v"])
CLOCK = "(init (clock 0)) (succ 60 60) (<= (next (clock ?m)) (true (clock ?n)) (succ ?n ?m))\n"
CLOCK += " ".join(f"(succ {n} {n + 1})" for n in range(60)) + "\n" + " ".join(f"(banned {n})" for n in range(16, 41))
BY_TICKS = f"{CLOCK}\n(<= false (does ?v (go east_out1)) (true (clock ?n)) (banned ?n))"
BY_SECONDS = "(<= false (does ?v (go east_out1)) (during market))"
TRACTOR_AND_CAR = [car("tractor", "west_in", "east_out", top_speed=4), car("car", "north_in", "east_out", depart=14)]
BEHIND_A_BUS = [
    car("bus", "west_in", "east_out", kind="bus", length=12, width=2.5, acceleration=1.0, top_speed=7),
    car("car", "west_in", "east_out", depart=1),
]


def distance(sample):
    return math.hypot(sample["x"], sample["y"])


@CONTROLS
@pytest.mark.parametrize("kif", [BY_TICKS, BY_SECONDS], ids=["by ticks", "by seconds"])
def test_a_slow_vehicle_waits_out_a_ban_outside_the_junction_and_others_pass(tmp_path, monkeypatch, kif, control):
    vehicles = [*TRACTOR_AND_CAR, car("across", "south_in", "north_out", depart=12)]
    keys = {"road": "crossing", "kif": kif, "vehicles": vehicles, "periods": {"market": [[12, 30.75]]}}
    kept, broken = with_and_without(tmp_path, monkeypatch, [], control=control, **keys)
    for name in ("tractor", "car"):
        assert 30.75 < passes(kept, name, "x", 1) < 45
        assert min(map(distance, stands(kept, name))) > 14
    assert passes(kept, "across", "y", 10) < 27
    assert 12 < passes(broken, "tractor", "x", 1) < 30
    assert ("tractor", "own.kif") in blamed(broken)


@pytest.mark.parametrize("restart", ["manager", "tractor"])
@pytest.mark.parametrize("at", [6, 13, 20])
def test_a_ban_by_ticks_keeps_its_time_through_a_restart(tmp_path, restart, at):
    events = [{"at": at, "for": 4, "restart": restart}]
    run = drive(tmp_path, road="crossing", kif=BY_TICKS, vehicles=TRACTOR_AND_CAR[:1], events=events, link=LOSSY)
    run.assert_clean()
    assert 30.75 < passes(run, "tractor", "x", 1) < 39


def test_a_vehicle_goes_round_a_ban_that_is_on(tmp_path):
    keys = {"kif": "(<= false (moves ?v b15 b9) (during market))", "periods": {"market": [0, 100]}}
    run = drive(tmp_path, vehicles=[car("v", "b22", "b7")], **keys)
    run.assert_clean()
    assert "b16" in run.events("accepted")[0]["reason"]
    assert run.arrival("v") < 20


RIGHT_ON_RED = """(<= (next (stopped ?v)) (stays ?v south_in8))
(<= false (moves ?v south_in8 east_out1) (not (true (arc south_in8 south_north1))) (not (true (stopped ?v))))"""


def test_a_slow_car_that_meets_a_red_which_its_plan_did_not_stops_first(tmp_path, monkeypatch, link):
    rta = {"actions": {11: "delarc south_in8 south_north1", 90: "addarc south_in8 south_north1"}}
    vehicles = [car("slow", "south_in", "east_out", top_speed=5), car("on time", "south_in", "east_out", depart=20)]
    keys = {"road": "crossing", "kif": RIGHT_ON_RED, "rta": rta, "vehicles": vehicles, "link": link}
    kept, broken = with_and_without(tmp_path, monkeypatch, [], **keys)
    for name in kept.tracks:
        assert any(abs(each["y"] + 7.5) < 1.2 for each in stands(kept, name))
    assert stands(broken, "slow") == []
    assert blamed(broken) == {("slow", "own.kif")}


THREE_TICKS = """(<= (next (was ?b)) (true (at ?w ?b)) (kind ?w bus)) (<= (next (was2 ?b)) (true (was ?b)))
(<= (hot ?b) (true (at ?w ?b)) (kind ?w bus)) (<= (hot ?b) (true (was ?b))) (<= (hot ?b) (true (was2 ?b)))
(<= false (does ?v (go ?b)) (hot ?b))"""


def test_a_gap_in_ticks_is_kept_behind_a_slow_bus(tmp_path, monkeypatch):
    kept, broken = with_and_without(tmp_path, monkeypatch, [], road="crossing", kif=THREE_TICKS, vehicles=BEHIND_A_BUS)
    assert least_gap(kept, "car", "bus", beyond=-60) >= 2.25  # The first waypoint that it goes to
    assert least_gap(broken, "car", "bus") < 1.6
    assert blamed(broken) == {("car", "own.kif")}


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"link": LOSSY},
        {"link": LOSSY, "control": "v2v"},
        {"events": [{"at": 12, "for": 0.3, "restart": "manager"}]},
    ],
    ids=["plain", "bad radio", "v2v", "restart"],
)
def test_min_gap_is_kept_with_little_to_spare(tmp_path, monkeypatch, keys):
    kif = "(<= (min_gap ?v ?w 3) (vehicle ?v) (kind ?w bus))\n(<= (min_gap ?v ?w 1) (vehicle ?v) (vehicle ?w))"
    kept, broken = with_and_without(tmp_path, monkeypatch, [], road="crossing", kif=kif, vehicles=BEHIND_A_BUS, **keys)
    assert 3 <= least_gap(kept, "car", "bus") < (4.5 if "link" in keys else 3.6)
    (violation,) = broken.summary["violations"]
    measured = float(violation["reason"].split()[2])
    assert measured == pytest.approx(least_gap(broken, "car", "bus", beyond=-62), abs=0.25)
    assert violation["rule"] == "own.kif:1"


@CONDITIONS
def test_the_longest_stop_is_made_even_by_a_car_that_is_restarted_in_it(tmp_path, pace, keys):
    kif = "(<= (must_stop ?v w4 1) (vehicle ?v)) (<= (must_stop ?v w4 4.5) (kind ?v car))"
    trip = {"road": straight_road(8), "kif": kif, "vehicles": [car("v", "w0", "w7", **pace)]} | keys
    (stop,) = [each for each in stands(drive(tmp_path, **trip), "v") if each["x"] > 38]
    assert stop["x"] <= 40.05
    assert 4.5 <= stop["for"] < 6.5
    for restarted in ["v"] + ["manager"] * ("control" not in keys):
        for at in (stop["time"] - 1, stop["time"] + 2):
            run = drive(tmp_path, events=[{"at": round(at, 1), "for": 0.5, "restart": restarted}], **trip)
            run.assert_clean()
            assert max(each["for"] for each in stands(run, "v") if 38 < each["x"] <= 40.05) >= 4.5


@CONTROLS
def test_a_speed_limit_holds_during_its_period_only_and_with_no_near_stops(tmp_path, control):
    kif = "(<= (max_speed ?v ?a ?b 4) (will_drive ?v ?a ?b) (in_zone ?a market) (during open))"
    road = straight_road(12, zones={"market": ["w4", "w5", "w6", "w7"]})
    vehicles = [car("before", "w0", "w11"), car("caught", "w0", "w11", depart=12), car("after", "w0", "w11", depart=40)]
    run = drive(tmp_path, road=road, kif=kif, vehicles=vehicles, periods={"open": [[20, 40]]}, control=control)
    run.assert_clean()
    assert run.summary["excused"] == []

    def speeds(name, since=0):
        return [each["speed"] for each in run.tracks[name] if 40 <= each["x"] <= 80 and each["time"] >= since]

    assert min(speeds("before") + speeds("after")) > 7.5
    assert 3.9 < min(speeds("caught", 20)) <= max(speeds("caught", 20)) <= 4.01


def test_a_car_that_appears_too_fast_to_stop_is_excused(tmp_path):
    kif = "(<= (must_stop ?v w1 1) (vehicle ?v))"
    run = drive(tmp_path, road=straight_road(10, spacing=6), kif=kif, vehicles=[car("v", "w0", "w9", speed=8)])
    run.assert_clean()
    (excused,) = run.summary["excused"]
    assert "could no longer brake" in excused["reason"]
    assert run.hardest_braking("v") <= 4.6


@pytest.mark.parametrize("depart", [0.4, 1.2, 2.0, 2.8])
def test_a_car_that_appears_above_the_speed_limit_and_brakes_is_excused_however_late_in_a_tick(tmp_path, depart):
    kif = "(<= (max_speed ?v w0 w1 4) (vehicle ?v))"
    vehicles = [car("first", "w2", "w3"), car("v", "w0", "w3", speed=8, depart=depart)]
    run = drive(tmp_path, road=straight_road(4, spacing=25), kif=kif, vehicles=vehicles)
    run.assert_clean()
    (excused,) = run.summary["excused"]
    assert "could no longer brake" in excused["reason"]
    assert max(sample["speed"] for sample in run.tracks["v"] if 12 < sample["x"] < 25) < 4.05


def test_two_lorries_are_never_on_a_bridge_together(tmp_path, monkeypatch):
    bridge = " ".join(f"(bridge {arm}{n})" for arm in ("west_in", "west_out") for n in (3, 4, 5))
    kif = f"""{bridge} (<= (on_it ?v) (true (at ?v ?b)) (bridge ?b) (kind ?v lorry))
    (<= false (on_it ?v) (on_it ?w) (distinct ?v ?w))"""
    vehicles = [car("slow", "west_in", "east_out", kind="lorry", top_speed=2.5)]
    vehicles += [car("fast", "east_in", "west_out", kind="lorry")]
    kept, broken = with_and_without(tmp_path, monkeypatch, [], road="crossing", kif=kif, vehicles=vehicles)

    def together(run):
        slow = [each["time"] for each in run.tracks["slow"] if -45 <= each["x"] <= -31]
        return [
            each for each in run.tracks["fast"] if -36 <= each["x"] <= -22.5 and slow[0] <= each["time"] <= slow[-1]
        ]

    assert not together(kept)
    assert together(broken)
    assert blamed(broken)


def test_a_lorry_with_no_lawful_route_is_refused_and_blocks_nobody(tmp_path):
    vehicles = [car("lorry", "south_in", "west_out", kind="lorry"), car("car", "south_in", "north_out", depart=4)]
    path = write_scenario(tmp_path, road="crossing", rules=["standard", "no_left_for_lorries"], vehicles=vehicles)
    assert traffic_gdl("run", path, "--out", tmp_path / "out").returncode == 1
    run = Run(tmp_path / "out")
    assert list(run.tracks) == ["car"]
    assert delay(run, "car") < 1
    assert run.events("refused", "lorry")[0]["reason"].endswith("No left turn for lorries. (no_left_for_lorries.kif:4)")
    assert run.summary["missing"] == ["lorry"]


def test_a_lorry_that_may_turn_with_an_escort_is_not_refused(tmp_path):
    kif = "(<= (escorted ?v) (vehicle ?v) (kind ?w police))"
    kif += "(<= false (moves ?v b22 b20) (kind ?v lorry) (not (escorted ?v)))"
    path = write_scenario(tmp_path, kif=kif, vehicles=[car("lorry", "b22", "b7", kind="lorry")])
    assert not load_scenario(str(path)).refused


def test_a_rule_about_trams_changes_nothing_where_there_are_none(tmp_path):
    kif = """(<= (next (seen ?v)) (true (at ?v north_in1)) (kind ?v tram))
    (<= false (true (seen ?v)) (moves ?v south_in8 east_out1))"""
    keys = {"road": "crossing", "traffic": {"per_hour": 2400, "duration": 25}}
    assert drive(tmp_path / "with", kif=kif, **keys).tracks == drive(tmp_path / "without", **keys).tracks


def test_a_figure_that_turns_out_to_be_no_number_stops_the_car(tmp_path):
    kif = "(<= (max_speed ?v ?a ?b ?k) (will_drive ?v ?a ?b) (kind ?v ?k))"
    run = drive(tmp_path, road=straight_road(4), kif=kif, vehicles=[car("v", "w0", "w3", **SLOW)], time_limit=5)
    assert run.tracks["v"][-1]["x"] < 0.1
    assert (
        "own.kif:1: 'max_speed' takes a number from 0.2 to 1000, in m/s, and not 'car'"
        in run.events("refused")[0]["reason"]
    )


@pytest.mark.parametrize(
    ("kif", "cause"),
    [
        ("(<= (max_speed ?v 4.5) (vehicle ?v))", r"is written \(max_speed \?v \?a \?b \?speed\)"),
        ("(<= (must_stop ?v b20 two) (vehicle ?v))", "takes a number from 0 to 3600, in s, and not 'two'"),
        ("(<= (must_stop ?v b20 1,5) (vehicle ?v))", "not '1,5'"),
        ("(<= (min_gap ?v ?v -1) (vehicle ?v))", "not '-1'"),
        ("(<= (max_speed ?v ?a ?b 0) (will_drive ?v ?a ?b))", "not '0'"),
        ("(<= (max_speed ?v ?a ?b nan) (will_drive ?v ?a ?b))", "not 'nan'"),
        ("(limit bus 30kmh) (<= (max_speed ?v ?a ?b ?s) (will_drive ?v ?a ?b) (kind ?v ?k) (limit ?k ?s))", "'30kmh'"),
        ("(keep_clear (at b6))", "takes names and numbers"),
        ("(<= (must_stop ?v b20 1) (moves ?v b20 b15))", "may not depend on 'does'"),
        ("(<= false (will_drive ?v b15 b9))", "only a duty may depend on 'will_drive'"),
        ("(<= (served_before ?v ?w) (vehicle ?v) (vehicle ?w) (during rush))", "may depend on 'during'"),
    ],
)
def test_a_malformed_duty_is_refused_with_its_line(tmp_path, kif, cause):
    with pytest.raises(InputError, match=rf"own.kif:2: .*{cause}"):
        load_scenario(str(write_scenario(tmp_path, kif=f"; A remark\n{kif}")))


def test_right_before_left_refuses_a_duty(tmp_path):
    path = write_scenario(tmp_path, road="crossing", control="right_before_left", rules=["standard", "all_way_stop"])
    with pytest.raises(InputError, match=r"all_way_stop.kif:\d+: 'must_stop' is kept by a manager or a v2v group"):
        load_scenario(str(path))


@pytest.mark.parametrize(
    ("kif", "keys", "warning"),
    [
        ("(<= false (stays ?v b6))", {}, "cannot be guaranteed on the road: a vehicle can break it by being held up"),
        ("(<= false (driven b22 b20) (driven b4 b5))", {}, "cannot be guaranteed on the road: it depends on just when"),
        ("(<= false (driven b15 b9))", {"control": "right_before_left"}, "vehicles do not go by it"),
        ("(<= (keep_clear ?b) (in_zone ?b boks))", {}, "the road has no zone 'boks'"),
        ("(<= (keep_clear b6) (during markte))", {"periods": {"market": [0, 1]}}, "did you mean 'market'?"),
        ("(keep_clear b66)", {}, "the road has no waypoint 'b66'"),
        ("(<= (max_speed ?v b22 b7 3) (vehicle ?v))", {}, "no arc leads from 'b22' to 'b7'"),
        ("(<= (must_yeild ?v ?w) (vehicle ?v) (vehicle ?w))", {}, "did you mean 'must_yield'?"),
    ],
)
def test_loading_warns_by_the_line(tmp_path, kif, keys, warning):
    (found,) = load_scenario(str(write_scenario(tmp_path, kif=f"\n\n{kif}", **keys))).warnings
    assert "own.kif:3: " in found
    assert warning in found


def test_a_period_that_ends_before_it_begins_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"periods.market\[1\]: it ends at 5 s, and begins only at 9 s"):
        load_scenario(str(write_scenario(tmp_path, periods={"market": [[0, 1], [9, 5]]})))


def test_a_rule_file_keeps_its_own_meaning_of_a_fact_that_the_road_could_supply(tmp_path):
    kif = "(turn b15 b9 sharp) (<= false (moves ?v ?a ?b) (turn ?a ?b ?how))"
    run = drive(tmp_path, kif=kif, vehicles=[car("round", "b22", "b7"), car("left", "b22", "b1", depart=9)])
    run.assert_clean()
    assert "b16" in run.events("accepted", "round")[0]["reason"]
    assert "b16" not in run.events("accepted", "left")[0]["reason"]
    assert not load_scenario(str(tmp_path / "scenario.yaml")).warnings


def test_a_property_that_depends_on_the_periods_is_not_passed(tmp_path):
    (tmp_path / "mine.kif").write_text("(<= (violated quiet) (during market) (does ?v (go b9)))")
    path = write_scenario(tmp_path, vehicles=[car("v", "b22", "b7")], periods={"market": [0, 30]})
    assert (
        "unknown  quiet: it depends on 'during'"
        in traffic_gdl("prove", path, "--properties", tmp_path / "mine.kif").stdout
    )


def test_zones_are_checked_and_kept_in_a_road_file(tmp_path):
    zones = {"no": ("w1", "w2"), "Old Town: ü": ("w0",)}
    road = load_scenario(str(write_scenario(tmp_path, road=straight_road(3, zones=zones)))).road
    (tmp_path / "again.yaml").write_text(road_text(road), encoding="utf-8")
    assert load_road(tmp_path / "again.yaml").zones == zones
    with pytest.raises(InputError, match=r"zones.school\[1\]: the road has no waypoint 'w9'"):
        load_scenario(str(write_scenario(tmp_path, road=straight_road(3, zones={"school": ["w1", "w9"]}))))
