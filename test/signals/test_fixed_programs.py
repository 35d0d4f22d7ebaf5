"""Traffic under `signals: fixed`, judged by its tracks."""

import pytest
from campaign import people, playing, wide
from highway import CONDITIONS, blamed, column, delay, stands, switch_off_enforcement, with_and_without
from lights import AMBER, CYCLE, GREEN, at_red, crowd, enters, into_its_cycle, nose_to_the_line
from stories import Run, car, drive, listen, run_until, start, straight_road, traffic_gdl, write_scenario

from traffic_gdl.errors import InputError
from traffic_gdl.protocol.messages import ManagerStatus
from traffic_gdl.scenario.scenario import load_scenario

ON = {"road": "crossing", "signals": "fixed"}
AT_RED, AT_GREEN = car("red", "west_in", "east_out"), car("green", "north_in", "south_out", depart=3)


@CONDITIONS
def test_nobody_in_a_crowd_enters_at_red(tmp_path, monkeypatch, pace, keys):
    vehicles = crowd(14, 35, **pace)
    kept, broken = with_and_without(tmp_path, monkeypatch, [], **ON, vehicles=vehicles, **keys)
    assert not at_red(kept, vehicles)
    assert not kept.events("gridlock")
    assert at_red(broken, vehicles)
    assert {name for name, _ in blamed(broken)} >= at_red(broken, vehicles) - {
        e["vehicle"] for e in broken.summary["excused"]
    }
    assert {rule for _, rule in blamed(broken)} == {"signals.kif"}


@pytest.mark.parametrize("length", [4.5, 12])
@pytest.mark.parametrize("connected", [True, False], ids=["ours", "a human's"])
def test_a_vehicle_waits_with_its_nose_at_the_line_until_green(tmp_path, length, connected):
    run = drive(tmp_path, **ON, vehicles=[AT_RED | {"length": length, "connected": connected}])
    run.assert_clean()
    (stand,) = stands(run, "red")
    assert -0.1 < nose_to_the_line(stand) < 1.2
    reaction = stand["time"] + stand["for"] - CYCLE / 2
    assert 0 <= reaction < 0.5 if connected else 0.9 < reaction < 1.3
    assert run.hardest_braking("red") < 4.6


def test_those_who_came_first_and_have_red_do_not_hold_up_one_with_green(tmp_path):
    queue = [car(f"red{n}", f"{a}_in", "south_out", depart=n // 2 * 2) for n, a in enumerate(["west", "east"] * 3)]
    run = drive(tmp_path, **ON, vehicles=[*queue, AT_GREEN | {"depart": 9}])
    run.assert_clean()
    assert delay(run, "green") < delay(drive(tmp_path / "alone", **ON, vehicles=[AT_GREEN]), "green") + 0.1


@pytest.mark.parametrize("connected", [True, False], ids=["ours", "a human's"])
def test_at_amber_a_car_either_passes_before_red_or_stops_in_comfort(tmp_path, connected):
    passed = []
    for number in range(8):
        vehicle = car("v", "north_in", "south_out", depart=round(13.6 + 0.4 * number, 1), speed=10, connected=connected)
        run = drive(tmp_path / str(number), **ON, vehicles=[vehicle])
        run.assert_clean()
        assert not at_red(run, [vehicle])
        assert not connected or run.hardest_braking("v") < 4.6
        passed += [time for time in [enters(run, "v")] if time < CYCLE]
    assert 0 < len(passed) < 8
    assert max(passed) > GREEN + 0.5


def test_a_left_turn_gives_way_to_oncoming_traffic(tmp_path, monkeypatch):
    oncoming = [car(f"s{n}", "south_in", "north_out", depart=0.6 + 1.8 * n) for n in range(2)]
    kept, broken = with_and_without(
        tmp_path, monkeypatch, [], **ON, vehicles=[car("left", "north_in", "east_out"), *oncoming]
    )
    alone = drive(tmp_path / "alone", **ON, vehicles=oncoming)
    assert all(delay(kept, name) < delay(alone, name) + 0.3 for name in ("s0", "s1"))
    assert enters(kept, "left") > enters(kept, "s0")
    assert enters(broken, "left") < enters(broken, "s0")


def test_nobody_enters_at_red_while_the_manager_restarts(tmp_path):
    vehicles = crowd(10, 25, seed=1)
    run = drive(tmp_path, **ON, vehicles=vehicles, events=[{"at": 17, "restart": "manager", "for": 9}])
    run.assert_clean()
    assert not at_red(run, vehicles)


def test_humans_in_a_crowd_obey_the_lights_only_if_those_are_on(tmp_path):
    vehicles = crowd(14, 35, humans=1)
    run = drive(tmp_path / "on", **ON, vehicles=vehicles)
    run.assert_clean()
    assert not at_red(run, vehicles)
    first = sorted(vehicles, key=lambda each: each["depart"])[:4]
    assert at_red(drive(tmp_path / "off", road="crossing", vehicles=first), first)


def test_ours_and_humans_share_the_junction(tmp_path):
    vehicles = crowd(12, 35, seed=2, humans=0.4)
    run = drive(tmp_path, **ON, vehicles=vehicles)
    run.assert_clean()
    assert not at_red(run, vehicles)
    assert not run.events("gridlock")


@pytest.mark.parametrize("control", ["managed", "v2v"])
def test_ours_does_not_slow_down_for_a_human_who_comes_up_to_a_red_light(tmp_path, control):
    vehicles = [AT_RED | {"connected": False}, AT_GREEN | {"depart": 0.5}]
    run = drive(tmp_path / "on", **ON, vehicles=vehicles, control=control)
    run.assert_clean()
    alone = delay(drive(tmp_path / "alone", **ON, vehicles=vehicles[1:], control=control), "green")
    assert delay(run, "green") < alone + 0.1
    assert delay(drive(tmp_path / "off", road="crossing", vehicles=vehicles, control=control), "green") > alone + 1


def test_ours_brakes_for_a_human_who_runs_the_red_light(tmp_path):
    vehicles = [AT_RED | {"connected": False, "reckless": True, "speed": 10}, AT_GREEN | {"depart": 1.2, "speed": 10}]
    run = drive(tmp_path, **ON, vehicles=vehicles)
    assert not run.collisions()
    assert set(blamed(run)) == {("red", "signals.kif")}
    assert at_red(run, vehicles) == {"red"}
    assert min(column(run, "red", "speed")) > 9
    assert next(each for each in run.tracks["green"][20:] if each["speed"] < 9.5)["time"] < enters(run, "red")


def test_a_car_that_stands_at_the_line_is_not_sent_off_over_a_slow_radio_as_amber_comes(tmp_path):
    playing.drive(people.law_abiding(wide.invent(46)).having(signals="fixed"), tmp_path).assert_clean()


def test_a_human_who_waits_at_red_is_no_obstacle_to_plan_around(tmp_path):
    run = drive(tmp_path, **ON, vehicles=[AT_RED | {"connected": False}, car("ours", "west_in", "east_out", depart=3)])
    run.assert_clean()
    assert not run.events("withdrawn")


def test_an_emergency_vehicle_may_pass_red(tmp_path):
    vehicle = AT_RED | {"emergency": True}
    run = drive(tmp_path, **ON, vehicles=[vehicle], authorised=["red"])
    run.assert_clean()
    assert at_red(run, [vehicle])


def test_a_rule_file_can_add_an_exception_or_say_itself_what_lights_mean(tmp_path):
    bus, taxi = AT_RED | {"id": "bus", "kind": "bus"}, car("taxi", "east_in", "west_out")
    kif = "(<= (may_pass_red ?v ?a ?b) (kind ?v bus) (will_drive ?v ?a ?b))"
    run = drive(tmp_path / "added", **ON, vehicles=[bus, taxi], kif=kif)
    assert at_red(run, [bus, taxi]) == {"bus"}
    kif = "(<= (must_wait_at ?v ?a ?b) (kind ?v bus) (will_drive ?v ?a ?b) (signal ?a ?b red))"
    run = drive(tmp_path / "own", **ON, vehicles=[bus, taxi], kif=kif)
    assert at_red(run, [bus, taxi]) == {"taxi"}


def test_right_on_red_lets_a_car_turn_after_a_stop_and_behind_those_with_green(tmp_path):
    right, stream = (
        car("right", "west_in", "south_out"),
        [AT_GREEN | {"id": f"n{n}", "depart": 3 + 2 * n} for n in range(2)],
    )
    run = drive(tmp_path, **ON, rules=["standard", "right_on_red"], vehicles=[right, AT_RED | {"depart": 3}, *stream])
    run.assert_clean()
    assert at_red(run, [right, AT_RED]) == {"right"}
    assert stands(run, "right")[0]["for"] >= 1
    assert enters(run, "right") > enters(run, "n1")


def test_a_wait_may_also_depend_on_a_period(tmp_path):
    kif = "(<= (must_wait_at ?v w4 w5) (vehicle ?v) (during train))"
    run = drive(tmp_path, road=straight_road(8), kif=kif, periods={"train": [0, 15]}, vehicles=[car("v", "w0", "w7")])
    run.assert_clean()
    assert 36 < run.at("v", 15)["x"] < 37.8


def test_a_long_red_does_not_end_the_run(tmp_path):
    phases = [{"for": 400}, {"for": 10, "green": "g"}]
    road = straight_road(5, signals={"groups": {"g": [["w2", "w3"]]}, "programs": {"p": {"phases": phases}}})
    run = drive(tmp_path, road=road, signals="fixed", vehicles=[car("v", "w0", "w4", connected=False)])
    run.assert_clean()
    assert run.arrival("v") > 405


def test_the_manager_says_what_each_group_shows_and_when_that_changes(tmp_path):
    runner = start(tmp_path, **ON, vehicles=[AT_RED])
    heard = listen(runner, ManagerStatus)
    run_until(runner, 27)
    for status in heard:
        into, group = into_its_cycle("north", status.stamp), status.groups[0]
        stages = [(GREEN, "green", "amber"), (GREEN + AMBER, "amber", "red"), (CYCLE, "red", "green")]
        end, aspect, then = next(each for each in stages if into < each[0] - 1e-6)
        assert (group.name, group.aspect, group.next_aspect) == ("north_south", aspect, then)
        assert group.changes_in == pytest.approx(end - into)
    assert {each.aspect for status in heard for each in status.groups} == {"red", "amber", "green", "give_way"}


def test_the_audit_of_a_folder_knows_the_lights(tmp_path, monkeypatch):
    switch_off_enforcement(monkeypatch.setattr)
    start(tmp_path, **ON, vehicles=[AT_RED]).run()
    (violation,) = Run(tmp_path / "out").summary["violations"]
    assert "went on from west_in8 at 10.0 m/s with the signal at red" in violation["reason"]
    result = traffic_gdl("audit", tmp_path / "out")
    assert (result.returncode, violation["reason"] in result.stdout) == (1, True)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"road": "irregular"}, "the road 'irregular' has no signals"),
        ({"control": "right_before_left"}, "see no signals"),
        ({"signals": "on"}, "'off', 'fixed' or 'adaptive'"),
        ({"kif": "(<= false (moves ?v ?a ?b) (signal ?a ?b red))"}, r"own.kif:1: only a duty may depend on 'signal'"),
        ({"kif": "(signal a b c)"}, "the rules define 'signal' themselves"),
    ],
)
def test_what_cannot_work_is_refused(tmp_path, keys, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario(str(write_scenario(tmp_path, **ON | keys)))


def test_a_misspelt_aspect_gets_a_warning(tmp_path):
    kif = "(<= (max_speed ?v ?a ?b 4) (will_drive ?v ?a ?b) (signal ?a ?b ambre))"
    (warning,) = load_scenario(str(write_scenario(tmp_path, **ON, kif=kif))).warnings
    assert "a signal shows no 'ambre'" in warning
