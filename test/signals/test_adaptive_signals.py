"""Traffic under `signals: adaptive`, judged by its tracks and by what the lamps showed."""

import json
import random
from itertools import groupby, pairwise

import pytest
from highway import LOSSY, blamed, column, delay, most_lost_in_a_second, stands, switch_off_enforcement
from lights import crowd, enters, into_its_cycle
from stories import car, drive, listen, run_until, start, traffic_gdl, write_scenario

from traffic_gdl.errors import InputError
from traffic_gdl.protocol.messages import ManagerStatus
from traffic_gdl.road.signals.heads import Heads
from traffic_gdl.road.signals.shown import Showing
from traffic_gdl.scenario.scenario import load_scenario

ON = {"road": "crossing", "signals": "adaptive"}
HUMAN = car("human", "west_in", "east_out", connected=False, speed=10)


def lamps(run):
    """From each time on, the streets on which something other than red was shown, with the best of that."""
    shown = json.loads((run.folder / "setting.json").read_text())["lights"]
    road = load_scenario(str(run.folder.parent / "scenario.yaml")).road
    street = {group: street_of(arcs[0][0]) for group, arcs in road.signals.groups.items()}
    lit = (
        (time, {street[g]: aspects[g] for g in aspects if aspects[g] in ("green", "amber")})
        for time, aspects, _ in shown
    )
    return [next(each) for _, each in groupby(lit, lambda each: each[1])]


def street_of(waypoint):
    return "ns" if waypoint.startswith(("north", "south")) else "ew"


def shown_to(run, vehicle):
    """What its street showed as it entered."""
    entered = enters(run, vehicle["id"])
    return [lit for time, lit in lamps(run) if time <= entered][-1].get(street_of(vehicle["start"]), "red")


def assert_safe_changes(run):
    changes = lamps(run)
    assert all(len(lit) <= 1 for _, lit in changes)
    for (began, before), (ended, after) in pairwise(changes):
        if "green" in before.values():
            assert after == dict.fromkeys(before, "amber")
            assert ended - began >= 3.9
        elif before:
            assert not after
            assert ended - began >= 2.99
    lit = [(time, next(iter(each))) for time, each in changes if each]
    for (amber_from, one), (green_from, other) in pairwise(lit):
        assert one == other or green_from - amber_from >= 4.99


def test_a_human_who_comes_alone_gets_green_in_time(tmp_path):
    run = drive(tmp_path / "adaptive", **ON, vehicles=[HUMAN])
    run.assert_clean()
    assert shown_to(run, HUMAN) != "red"
    assert min(column(run, "human", "speed")) > 9.5
    assert delay(drive(tmp_path / "fixed", **ON | {"signals": "fixed"}, vehicles=[HUMAN]), "human") > 15


def test_with_no_humans_the_lights_rest_at_red_and_cost_nothing(tmp_path):
    vehicles = crowd(16, 30)
    run, without = (
        drive(tmp_path / each, road="crossing", signals=each, vehicles=vehicles) for each in ("adaptive", "off")
    )
    run.assert_clean()
    assert lamps(run) == [(0.0, {})]
    assert run.summary["mean_delay_s"] == pytest.approx(without.summary["mean_delay_s"], abs=0.1)


@pytest.mark.parametrize(("share", "keys"), [(0.2, {}), (0.5, {"link": LOSSY}), (1.0, {})])
def test_in_a_crowd_humans_enter_only_on_their_own_light_and_all_lose_less_than_under_the_fixed_program(
    tmp_path, share, keys
):
    vehicles = crowd(18, 70, seed=2, humans=share)
    run = drive(tmp_path / "adaptive", **ON, vehicles=vehicles, **keys)
    run.assert_clean()
    assert_safe_changes(run)
    humans = [each for each in vehicles if not each["connected"]]
    assert {shown_to(run, each) for each in humans} <= {"green", "amber"}
    assert max(most_lost_in_a_second(run, each["id"]) for each in humans) < 6
    assert share > 0.2 or "red" in {shown_to(run, each) for each in vehicles}
    fixed = drive(tmp_path / "fixed", **ON | {"signals": "fixed"}, vehicles=vehicles, **keys)
    assert run.summary["mean_delay_s"] < 0.8 * fixed.summary["mean_delay_s"]


def test_ours_waits_at_red_while_a_human_needs_the_junction(tmp_path, monkeypatch):
    humans = [HUMAN | {"id": f"h{number}", "depart": 3 * number} for number in range(4)]
    vehicles = [*humans, car("ours", "north_in", "west_out", depart=1)]
    run = drive(tmp_path / "kept", **ON, vehicles=vehicles)
    run.assert_clean()
    assert max(delay(run, each["id"]) for each in humans) < 1
    assert enters(run, "ours") > enters(run, "h3")
    switch_off_enforcement(monkeypatch.setattr)
    assert blamed(drive(tmp_path / "broken", **ON, vehicles=vehicles)) == {("ours", "signals.kif")}


def test_one_on_a_side_street_does_not_wait_for_ever_for_a_stream_that_never_ends(tmp_path):
    ends = [("west_in", "east_out"), ("east_in", "west_out")]
    stream = [car(f"h{n}", *ends[n % 2], connected=False, speed=10, depart=1.1 * n) for n in range(64)]
    run = drive(tmp_path, **ON, vehicles=[*stream, car("side", "north_in", "south_out", connected=False, depart=3)])
    run.assert_clean()
    assert 20 < sum(each["for"] for each in stands(run, "side")) < 47
    assert enters(run, "side") < enters(run, "h63") - 10


@pytest.mark.parametrize("fault", [{"restart": "manager"}, {"blind": "sensor1"}, {"restart": "occupancy"}], ids=str)
def test_the_fixed_program_takes_over_while_the_manager_or_its_sensing_is_down(tmp_path, fault):
    vehicles = crowd(16, 75, seed=1, humans=1.0)
    run = drive(tmp_path, **ON, vehicles=vehicles, events=[{"at": 12, "for": 50, **fault}])
    run.assert_clean()
    assert_safe_changes(run)
    assert {shown_to(run, each) for each in vehicles} <= {"green", "amber"}
    meanwhile = [each for each in vehicles if 22 < enters(run, each["id"]) < 62]
    assert {street_of(each["start"]) for each in meanwhile} == {"ns", "ew"}
    assert all(into_its_cycle(each["start"], enters(run, each["id"])) < 23 for each in meanwhile)
    told = [
        each["reason"] for each in run.events("signal") if "program" in each["reason"] or "adapts" in each["reason"]
    ]
    assert len(told) == (0 if fault == {"restart": "manager"} else 2)


def test_without_a_sensor_ours_go_by_the_fixed_program_too(tmp_path):
    vehicles = [car("ours", "west_in", "east_out")]
    scenario = load_scenario(str(write_scenario(tmp_path, **ON, sensors=[], vehicles=vehicles)))
    assert any("no sensor sees the cars that wait at" in each for each in scenario.warnings)
    run = drive(tmp_path, **ON, sensors=[], vehicles=vehicles)
    run.assert_clean()
    assert 25 < enters(run, "ours") < 30


@pytest.mark.parametrize("seed", range(10))
def test_the_lamps_change_safely_whatever_they_are_asked(tmp_path, seed):
    signals = load_scenario(str(write_scenario(tmp_path, **ON))).setup.signals
    (program,), dice, heads, time = signals.programs.values(), random.Random(seed), Heads(signals), 0.0
    for _ in range(300):
        heads.ask(Showing(time := time + dice.choice([0.1, 0.5, 0.9, 7]), dice.choice(program.phases).aspects))
    one, other = (phase.green[0] for phase in program.phases)
    last_lit = dict.fromkeys((one, other), -10.0)
    for (_, before, _), (time, after, _) in pairwise(heads.shown.showings):
        for group, crossing in ((one, other), (other, one)):
            assert (before[group], after[group]) not in {("green", "red"), ("red", "amber")}
            last_lit[group] = time if before[group] != "red" else last_lit[group]
            assert after[group] == "red" or (after[crossing] == "red" and time - last_lit[crossing] > 1.99)
    assert min(last_lit.values()) > 0


def test_the_status_tells_of_the_next_change_and_of_who_is_waved_through(tmp_path):
    runner = start(tmp_path, **ON, vehicles=[HUMAN, car("second", "north_in", "south_out", connected=False, speed=10)])
    statuses = listen(runner, ManagerStatus)
    run_until(runner, 30)
    runner.close()
    ambers = [(status, each) for status in statuses for each in status.groups if each.aspect == "amber"]
    assert ambers
    for status, group in ambers:
        later = next((each for each in statuses if each.stamp >= status.stamp + group.changes_in - 1e-3), None)
        assert group.next_aspect == "red"
        assert later is None or {each.name: each.aspect for each in later.groups}[group.name] == "red"
    assert {each.waves_through for status in statuses for each in status.groups if each.aspect == "red"} == {
        True,
        False,
    }


def test_a_folder_is_audited_by_what_its_lamps_showed(tmp_path):
    vehicles = [HUMAN, car("late", "north_in", "south_out", connected=False, reckless=True, speed=10, depart=1.5)]
    run = drive(tmp_path, **ON, vehicles=[*vehicles, car("ours", "east_in", "west_out", depart=20)])
    assert blamed(run) == {("late", "signals.kif")}
    for more in ((), ("--scenario", tmp_path / "scenario.yaml")):
        again = traffic_gdl("audit", run.folder, "--json", *more)
        assert json.loads(again.stdout)["violations"] == run.summary["violations"]


def test_they_need_a_manager(tmp_path):
    with pytest.raises(InputError, match="a manager adapts them, and under 'control: v2v' there is none"):
        load_scenario(str(write_scenario(tmp_path, **ON, control="v2v")))


def test_a_sensor_s_noise_does_not_make_the_waving_through_flicker(tmp_path):
    """The driver stands at about the distance from which it calls for the junction."""
    human = HUMAN | {"start": "west_in5", "speed": 0, "top_speed": 0.3}
    run = drive(tmp_path, **ON, sensors=[{"id": "pole", "at": [0, 0], "noise": 0.3}], vehicles=[human], time_limit=60)
    shown = json.loads((run.folder / "setting.json").read_text())["lights"]
    changes = [next(each)[0] for _, each in groupby(shown, lambda each: each[2])]
    assert len(changes) > 1
    assert all(later - time > 0.5 for time, later in zip(changes[1:], changes[3:], strict=False))
