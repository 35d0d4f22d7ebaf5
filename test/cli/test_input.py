"""Files as people save them, and one clear message for those that cannot be used."""

import codecs
import json

import pytest
from stories import Run, car, drive, straight_road

from traffic_gdl.bags.parameters import from_arguments
from traffic_gdl.cli.main import main
from traffic_gdl.wire.names import namespace

ROAD = """version: 1
# Straße
waypoints:
  a: [0, 0]
  b: [10, 0]
  c: [20, 0]
arcs: [[a, b], [b, c]]
"""
RULES = "; Müller's rule\n(init early)\n(<= false (true early) (does ?v (go b)))\n"
SCENARIO = """version: 1
road: my.road.yaml  # à côté
rules: [standard, my.kif]
vehicles:
  - {id: v, start: a, destination: c}
"""
FILES = {"my.road.yaml": ROAD, "my.kif": RULES, "my.yaml": SCENARIO}


def plan(folder, capsys, files):
    for name, content in files.items():
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    status = main(["plan", str(folder / "my.yaml"), "--json"])
    out, error = capsys.readouterr()
    return status, out, error.replace(f"{folder}/", "")


@pytest.mark.parametrize(
    ("name", "old", "new", "warning"),
    [
        ("my.road.yaml", "# Straße", "speed_limit:", "my.road.yaml:2: speed_limit: has no value, so it is 8"),
        ("my.road.yaml", "# Straße", "drives_on: #left", "my.road.yaml:2: drives_on: has no value, so it is right"),
        ("my.yaml", "[standard, my.kif]", "", "my.yaml:3: rules: has no value, so it is [standard]"),
        ("my.yaml", "c}", "c, length: ~}", "my.yaml:5: vehicles[0].length: has no value, so it is 4.5"),
        (
            "my.yaml",
            "c}",
            "c}\nevents: [{at: 1, stall: v, for: }]",
            "events[0].for: has no value, so it counts as left",
        ),
        ("my.yaml", "c}", "c, plan: {1: b, 2: b, 02: c}}", "vehicles[0].plan: has one key in two spellings"),
        ("my.yaml", "c}", "c}\nauthorised: v, w", "authorised[0]: the scenario has no vehicle 'v, w'; a list is"),
        ("my.yaml", "c}", "c}\nauthorised: [v, x]", "my.yaml:6: authorised[1]: the scenario has no vehicle 'x'"),
        ("my.road.yaml", "# Straße", "priorities: [{arc: [a, b], over: [a, b]}]", "an arc priority over itself"),
        (
            "my.road.yaml",
            "# Straße",
            "priorities: [{arc: [a, b], over: [b, c]}, {arc: [b, c], over: [a, b]}]",
            "priorities[1]: an earlier line says the opposite",
        ),
    ],
)
def test_what_is_read_otherwise_than_it_looks_gets_a_warning(tmp_path, capsys, name, old, new, warning):
    status, _, error = plan(tmp_path, capsys, FILES | {name: FILES[name].replace(old, new)})
    assert status == 0
    assert warning in error


def test_a_list_with_nothing_in_it_needs_no_warning(tmp_path, capsys):
    assert plan(tmp_path, capsys, FILES | {"my.yaml": f"{SCENARIO}events:\n#  - {{at: 1, stall: v}}\n"})[::2] == (0, "")


def test_a_parameter_with_a_colon_in_it_is_no_number_as_in_ros():
    assert from_arguments(["-p", "a:=1:30", "-p", "b:=1_0", "-p", "c:=1e1"]).of("/n") == {
        "a": "1:30",
        "b": "1_0",
        "c": 10,
    }


@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
        lambda text: text.encode("utf-16-le"),
        lambda text: text.encode("utf-32"),
        lambda text: text.encode("latin-1"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace(" ", "\xa0").rstrip().encode(),
    ],
    ids=["utf-8", "bom", "utf-16", "utf-16-be", "no bom", "utf-32", "latin-1", "crlf", "cr", "no-break spaces"],
)
def test_files_mean_the_same_however_they_are_saved(tmp_path, capsys, save):
    status, out, error = plan(tmp_path, capsys, {name: save(text) for name, text in FILES.items()})
    assert (status, error) == (0, "")
    assert json.loads(out)["plans"] == {"v": {"moves": {"1": "b", "2": "c"}, "exit": 3}}


def test_names_that_yaml_would_take_for_something_else_stay_as_written(tmp_path, capsys):
    road = "version: 1\nwaypoints: {no: [0, 0], 007: [10, 0], 1.10: [20, 0], null: [30, 0]}\n"
    road += "arcs: [[no, 007], [007, 1.10], [1.10, null]]"
    scenario = "version: 1\nroad: my.road.yaml\nvehicles: [{id: on, start: no, destination: null}]"
    _, out, _ = plan(tmp_path, capsys, {"my.road.yaml": road, "my.yaml": scenario})
    assert json.loads(out)["plans"] == {"on": {"moves": {"0": "007", "1": "1.10", "2": "null"}, "exit": 3}}


ODD_NAMES = ["1", "Bus-7 ü", "a). :- true. b(c", '"; \\ %* ?x', "../../up", "=1+1", "not", "#show"]


def test_odd_names_stay_data_all_through_a_run(tmp_path):
    road = straight_road(len(ODD_NAMES) + 2)
    renamed = dict(zip(road["waypoints"], [*ODD_NAMES, "⊥", "stay"], strict=True))
    road["waypoints"] = {renamed[name]: place for name, place in road["waypoints"].items()}
    road["arcs"] = [[renamed[a], renamed[b]] for a, b in road["arcs"]]
    vehicles = [car(name, name, "stay") for name in reversed(ODD_NAMES)]
    run = drive(tmp_path, road=road, vehicles=vehicles, events=[{"at": 3, "restart": "manager", "for": 1}])
    run.assert_clean()
    assert {event["vehicle"] for event in run.events("arrived")} == set(ODD_NAMES)
    assert set(run.tracks) == set(ODD_NAMES) - {"=1+1"} | {"'=1+1"}
    assert run.events("restored")


def test_each_vehicle_gets_a_namespace_of_its_own():
    names = [*ODD_NAMES, "v1", "V1", "a__b", "a_", "Bus-7 ö", "ü", "ö"]
    assert namespace("v1") == "v1"
    assert len({namespace(name) for name in names}) == len(names)
    assert all(namespace(name).isidentifier() and namespace(name).isascii() for name in names)


BOMB = "version: 1\nx0: &x0 [a, a]\n" + "".join(f"x{n + 1}: &x{n + 1} [{f'*x{n}, ' * 9}]\n" for n in range(9))


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("my.yaml", "vehicles", "vehicels", "my.yaml:4: vehicels: unknown key; did you mean 'vehicles'?"),
        ("my.yaml", "start", "strat", "my.yaml:5: vehicles[0].strat: unknown key; did you mean 'start'?"),
        ("my.yaml", "version: 1\n", "", "my.yaml:1: version: is missing; write 'version: 1'"),
        ("my.yaml", "version: 1", "version: 2", "my.yaml:1: version: is 2, and this release reads version 1"),
        ("my.yaml", SCENARIO, "", "my.yaml:1: expected keys and values"),
        ("my.yaml", SCENARIO, BOMB, "my.yaml: expands past the limit"),
        ("my.yaml", SCENARIO, "a: " + "[" * 99 + "]" * 99, "my.yaml: nests deeper than the limit of 32"),
        ("my.yaml", "  - {", "\t- {", "my.yaml:5: is not valid YAML: YAML is indented with spaces"),
        ("my.yaml", "c}", "c", "is not valid YAML"),
        ("my.yaml", "my.road.yaml", "nope.yaml", "my.yaml:2: road: there is no file 'nope.yaml'"),
        (
            "my.yaml",
            "standard",
            "standart",
            "my.yaml:3: rules[0]: there is no file 'standart'; did you mean 'standard'?",
        ),
        ("my.yaml", "standard, ", "", "my.yaml: rules: none defines 'legal'"),
        ("my.yaml", "destination: c", "destination: cc", "vehicles[0].destination: the road has no waypoint 'cc'"),
        ("my.yaml", ", destination: c", "", "my.yaml:5: vehicles[0].destination: is missing"),
        ("my.yaml", "id: v", "id: RTA", "the name 'RTA' is taken by the traffic authority"),
        (
            "my.yaml",
            "c}",
            "c}\n  - {id: V, start: b, destination: c}",
            "my.yaml:6: vehicles[1].id: the name 'V' is taken",
        ),
        ("my.yaml", "c}", "c, length: long}", "vehicles[0].length: should be a number, not 'long'"),
        ("my.yaml", "c}", "c, length: nan}", "vehicles[0].length: should be a finite number"),
        ("my.yaml", "c}", "c, depart: -1}", "vehicles[0].depart: should be greater than or equal to 0"),
        ("my.yaml", "c}", "c, plan: {0: b, 0: c}}", "my.yaml:5: the key '0' is given twice"),
        ("my.yaml", "c}", "c}\nclosed: [[c, a]]", "my.yaml:6: closed[0]: the road has no arc from 'c' to 'a'"),
        ("my.yaml", "c}", "c}\nrta: {actions: {1: addarc a b}}", "at tick 1, 'addarc a b' is not a legal move for rta"),
        ("my.yaml", "c}", "c}\nrta: {period: 2, actions: {5: noop}}", "a period of 2 has the ticks 0 to 1"),
        ("my.yaml", "c}", "c}\nevents: [{at: 1, stall: w}]", "events[0].stall: there is no vehicle 'w'"),
        ("my.yaml", "c}", "c}\nevents: [{at: 1}]", "events[0]: an event has exactly one of"),
        ("my.road.yaml", "[b, c]", "[b, d]", "my.road.yaml:7: arcs[1]: the road has no waypoint 'd'"),
        ("my.road.yaml", "[20, 0]", "[10, 0]", "my.road.yaml:7: arcs[1]: 'b' and 'c' are 0 m apart"),
        ("my.road.yaml", "[20, 0]", "[20]", "my.road.yaml:6: waypoints.c[1]: is missing"),
        ("my.road.yaml", "  c:", "  B:", "my.road.yaml:6: waypoints.B: differs from 'b' only in case"),
        ("my.kif", "(go b)))", "(go b))", "my.kif:3: this '(' is never closed"),
        ("my.kif", "(init early)", "(role ghost)", "my.kif:2: 'role' comes from the scenario"),
        ("my.kif", RULES, "(a b)\n(stra\xdfe)".encode("latin-1"), "my.kif:2: this line is not UTF-8"),
        ("my.kif", RULES, b"\x89PNG\0\0\0", "my.kif: is not a text file"),
        ("my.kif", RULES, " " * 17 * 2**20, "my.kif: is larger than the limit of 16 MiB"),
    ],
    ids=lambda value: (value if isinstance(value, str) else "")[:20],
)
def test_bad_input_gets_one_message_and_status_2(tmp_path, capsys, file, old, new, message):
    assert old in FILES[file]
    changed = new if isinstance(new, bytes) else FILES[file].replace(old, new)
    status, out, error = plan(tmp_path, capsys, FILES | {file: changed})
    assert (status, out, error.count("\n")) == (2, "", 1)
    assert message in error


@pytest.mark.parametrize(
    ("rule", "warning"),
    [
        ("(<= false (does ?v (go bb)))", "the road has no waypoint 'bb'; did you mean 'b'?"),
        ("(<= false (moves ?v a bb))", "the road has no waypoint 'bb'; did you mean 'b'?"),
        ("(<= false (moves w a b))", "the scenario has no vehicle 'w'"),
        ("#script (python) import os #end.", "words stand here that no rule uses; a comment begins with ';'"),
    ],
)
def test_a_rule_that_can_have_no_effect_is_warned_of(tmp_path, capsys, rule, warning):
    assert plan(tmp_path, capsys, FILES | {"my.kif": rule})[::2] == (0, f"warning: my.kif:1: {warning}\n")


def test_a_file_of_another_kind_is_not_taken_for_rules_or_properties(tmp_path, capsys):
    plan(tmp_path, capsys, FILES)
    assert main(["gdl", "check", str(tmp_path / "my.yaml")]) == 2
    assert main(["prove", str(tmp_path / "my.yaml"), "--properties", str(tmp_path / "my.kif")]) == 2
    rules, properties = capsys.readouterr().err.splitlines()
    assert "holds no rules" in rules
    assert "holds no property" in properties


def test_an_empty_rule_file_is_warned_of(tmp_path, capsys):
    assert plan(tmp_path, capsys, FILES | {"my.kif": ""})[::2] == (0, "warning: my.kif: holds no rules\n")


def test_a_run_that_ends_badly_has_status_1_and_runs_never_share_a_folder(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plan(tmp_path, capsys, FILES | {"my.yaml": SCENARIO + "time_limit: 1"})
    assert [main(["run", "my.yaml"]) for _ in range(2)] == [1, 1]
    assert [Run(folder).summary["missing"] for folder in (tmp_path / "runs").iterdir()] == [["v"], ["v"]]
    assert "v stuck: time ran out with it standing near a" in capsys.readouterr().err


def test_an_output_folder_that_cannot_be_made_is_bad_input(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert main(["run", "--out", str(tmp_path / "file")]) == 2
    assert "cannot be written to" in capsys.readouterr().err
