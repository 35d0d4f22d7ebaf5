"""Signals in a road file, and the proof that their programs are safe."""

import json
import math
from itertools import chain, pairwise

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from stories import ROOT, car, write_scenario

from traffic_gdl import maps
from traffic_gdl.cli.main import main
from traffic_gdl.errors import InputError
from traffic_gdl.road.file import load_road, road_text
from traffic_gdl.road.signals.conflicts import clashes, movements_of
from traffic_gdl.road.signals.programs import Phase, Program, Signals
from traffic_gdl.scenario.scenario import load_scenario

CROSSING = yaml.safe_load((ROOT / "config/roads/crossing.road.yaml").read_text())
GROUPS = CROSSING["signals"]["groups"]
NORTH = {"for": 20, "green": "north_south", "give_way": "north_south_left"}
EAST = {"for": 20, "green": "east_west", "give_way": "east_west_left"}


def crossing(*phases, groups=GROUPS, programs=None, **more):
    programs = {"centre": {"phases": list(phases), **more}} if phases else programs or {}
    return CROSSING | {"signals": {"groups": groups, "programs": programs}}


def loaded(folder, road):
    (folder / "own.yaml").write_text(yaml.safe_dump(road, sort_keys=False), encoding="utf-8")
    return maps.load(folder / "own.yaml")


def test_a_phase_ends_with_amber_and_clearance_and_a_group_that_goes_on_stays_green(tmp_path):
    left = {"for": 6, "green": "north_south_left", "amber": 4, "clearance": 0}
    signals = loaded(tmp_path, crossing(NORTH, left, EAST, offset=10, clearance=1)).road.signals
    shown = {
        time: tuple(signals.aspects(time).values())[:3] for time in (9.9, 10, 29.9, 30, 33, 34, 40, 44, 64, 67, 68)
    }
    assert shown == {
        9.9: ("red", "red", "red"),
        10: ("green", "give_way", "red"),
        29.9: ("green", "give_way", "red"),
        30: ("amber", "give_way", "red"),
        33: ("red", "give_way", "red"),
        34: ("red", "green", "red"),
        40: ("red", "amber", "red"),
        44: ("red", "red", "green"),
        64: ("red", "red", "amber"),
        67: ("red", "red", "red"),
        68: ("green", "give_way", "red"),
    }


def test_a_turn_that_loses_its_right_of_way_gets_amber_first():
    program = Program((Phase(5, ("left",)), Phase(20, ("ahead",), ("left",))))
    assert [each.aspects["left"] for each in program.intervals[:4]] == ["green", "amber", "red", "give_way"]


SECONDS = st.integers(0, 40).map(lambda tenths: tenths / 10)
PHASES = st.builds(
    Phase, SECONDS.filter(bool), st.sampled_from([("a",), ("b",), ("a", "b")]), st.just(()), SECONDS, SECONDS
)


@settings(max_examples=60)
@given(st.lists(PHASES, min_size=1, max_size=4), SECONDS, st.sampled_from([0.0, 31.7, 1.7e9]))
def test_the_next_change_is_when_a_group_really_changes(phases, offset, now):
    program = Program(tuple(phases), offset)
    signals, group = Signals(dict.fromkeys(program.groups, ()), {"p": program}), program.groups[0]
    shown = signals.aspects(now)[group]
    time, aspect = signals.next_showing(group, {"red", "amber", "green"} - {shown}, now)
    between = (now + step / 10 + 0.05 for step in range(round(min(time - now, program.cycle) * 10)))
    assert {signals.aspects(each)[group] for each in between} == {shown}
    assert time == math.inf or signals.aspects(time)[group] == aspect != shown


def test_signals_survive_being_written_and_cropped(tmp_path):
    names = {"north_south": "no", "east_west": "Ost: [West], #1"}
    phases = [each | {"green": names[each["green"]]} for each in (NORTH, EAST)]
    road = loaded(tmp_path, crossing(*phases, groups={names.get(g, g): a for g, a in GROUPS.items()}, offset=-2.5)).road
    (tmp_path / "again.yaml").write_text(road_text(road), encoding="utf-8")
    again = load_road(tmp_path / "again.yaml").signals
    assert (again.groups, again.programs) == (road.signals.groups, road.signals.programs)
    (tmp_path / "zoned.yaml").write_text(road_text(road) + "zones: {far: [south_in, north_in8]}\n", encoding="utf-8")
    part = maps.load(tmp_path / "zoned.yaml", crop=maps.Crop((-1.75, 10), 10.2)).road
    (tmp_path / "part.yaml").write_text(road_text(part), encoding="utf-8")
    part = load_road(tmp_path / "part.yaml")
    assert (list(part.signals.groups), part.zones) == (["no", "north_south_left"], {"far": ("north_in8",)})
    assert part.signals.longest_cycle == 50


@pytest.mark.parametrize(
    ("road", "cause"),
    [
        (crossing(NORTH, EAST | {"green": "east_wets"}), r"green\[0\]|no group 'east_wets'; did you mean 'east_west'"),
        (crossing(NORTH | {"give_way": "north_south"}), "under 'green' too"),
        (crossing({"for": 5}), "a program needs a phase in which some group may go"),
        (crossing(NORTH | {"for": 0}), "greater than or equal to 0.1|at least 0.1"),
        (crossing(groups={"a": [["north_in8", "south_out"]]}), "no arc from 'north_in8' to 'south_out'"),
        (crossing(groups={"a": []}), "a group needs at least one arc"),
        (crossing(groups=GROUPS | {"twice": GROUPS["east_west"]}), "in the group 'east_west' already"),
        (crossing(programs={"a": {"phases": [NORTH]}, "b": {"phases": [NORTH]}}), "in the program 'a' already"),
    ],
)
def test_a_bad_section_is_refused_with_its_line(tmp_path, road, cause):
    with pytest.raises(InputError, match=cause) as error:
        loaded(tmp_path, road)
    assert "own.yaml:" in str(error.value)


def test_groups_with_no_program_get_a_safe_one_in_which_oncoming_traffic_goes_together(tmp_path):
    found = loaded(tmp_path, crossing())
    (program,) = found.road.signals.programs.values()
    assert [(each.green, each.give_way) for each in program.phases] == [
        (("north_south",), ("north_south_left",)),
        (("east_west",), ("east_west_left",)),
    ]
    assert not found.warnings
    assert not list(clashes(found.road))
    (warning,) = loaded(tmp_path, crossing(NORTH, {"for": 9, "green": "east_west"})).warnings
    assert "east_west_left" in warning


@settings(max_examples=25)
@given(st.lists(st.integers(0, 7), min_size=12, max_size=12))
def test_however_the_arcs_are_grouped_the_made_up_program_is_safe_and_serves_all(tmp_path_factory, numbers):
    groups = {}
    for number, arc in zip(numbers, (arc for arcs in GROUPS.values() for arc in arcs), strict=True):
        groups.setdefault(f"g{number}", []).append(arc)
    road = loaded(tmp_path_factory.mktemp("road"), crossing(groups=groups)).road
    assert not list(clashes(road))
    assert road.signals.program_of.keys() == groups.keys()


def test_the_crossing_has_the_conflicts_of_the_textbook():
    """Sixteen crossings, and at each of four ways out three ways that merge."""
    road = load_road(ROOT / "config/roads/crossing.road.yaml")
    assert len(movements_of(road).conflicts) == 2 * (16 + 4 * 3)
    assert [len(way) for way in movements_of(road).ways.values()] == [2, 1, 2, 1, 2, 2] * 2
    assert all(a[1] == b[0] for way in movements_of(road).ways.values() for a, b in pairwise(way))


@pytest.mark.parametrize(
    ("road", "cause"),
    [
        (crossing(NORTH, EAST), None),
        (crossing({"for": 9, "green": ["north_south", "north_south_left"]}, EAST), "may both go 0 s into the cycle"),
        (crossing(NORTH, EAST | {"green": ["east_west", "north_south"]}), "may both go 25 s into the cycle"),
        (crossing(programs={"a": {"phases": [NORTH, {"for": 20}]}, "b": {"phases": [EAST]}}), "different programs"),
        (crossing({"for": 9, "green": "all"}, groups={"all": [*chain(*GROUPS.values())]}), "the group 'all' may go"),
    ],
)
def test_prove_finds_groups_that_conflict_and_are_green_together(tmp_path, capsys, road, cause):
    path = write_scenario(tmp_path, road, signals="fixed", vehicles=[car("v", "north_in8", "south_out1")])
    status = main(["prove", str(path), "--json", "--depth", "2", "--draw", str(tmp_path / "proof.html")])
    printed = capsys.readouterr()
    finding = json.loads(printed.out)["properties"]["signals_safe"]
    assert (status, finding["holds"], "is not safe for human drivers" in printed.err) == (
        int(bool(cause)),
        not cause,
        bool(cause),
    )
    assert (cause or "one waits or gives way") in finding["reason"]


def test_too_little_amber_gets_a_warning(tmp_path):
    path = write_scenario(tmp_path, crossing(NORTH | {"amber": 1}, EAST), signals="fixed")
    assert "'north_south' has 1 s of amber, and at its speed limit needs 2.4 s" in load_scenario(str(path)).warnings[0]
