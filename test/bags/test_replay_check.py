"""A recorded run as a regression test."""

import json
import random
import shutil
from copy import deepcopy

import numpy as np
import pytest
from recordings import STORE, TROUBLED, read, record, replayed, times, write
from rosbags.typesys import Stores, get_typestore
from stories import FOUR_CARS, LOSSY, ROOT, Run, car, crossing_road, write_scenario

from traffic_gdl.bags import run
from traffic_gdl.perception import hazards

STANDARD = (ROOT / "config/agents/standard.plans").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    return record(tmp_path_factory.mktemp("run"), **TROUBLED)


@pytest.fixture(scope="module")
def rows(bag):
    return read(bag)


@pytest.fixture
def check(capsys, tmp_path):
    return lambda bag, *arguments: replayed(capsys, bag, tmp_path / "replay", "--check", *arguments)


def decision_parameters(folder, text):
    (folder / "changed.yaml").write_text(f"/*/decision:\n  ros__parameters:\n    {text}\n")
    return "--params", folder / "changed.yaml"


def on(rows, topic):
    return [message for name, _, message in rows if name == topic]


def test_a_recording_passes_and_brakes_when_the_run_did(bag, rows, check):
    result = check(bag)
    assert result.status == 0
    assert result.summary["check"] == {
        "compared": len(on(rows, "/v1/decision")),
        "differing": 0,
        "unchecked": 0,
        "first": None,
    }
    assert result.summary["notes"] == []
    assert times(result, "brake") == [event["time"] for event in Run(bag.parent).events("brake")] != []
    assert times(result, "accepted")
    assert any(not row["vehicle"] and row["waypoint"] == "w3" for row in result.occupancy)
    assert float(result.authorities[-1]["limit"]) > 55


def test_every_replay_writes_the_same_bytes(bag, capsys, tmp_path):
    written = []
    for name in ("one", "two"):
        replayed(capsys, bag, tmp_path / name)
        written.append({file.name: file.read_bytes() for file in (tmp_path / name).iterdir()})
    assert written[0] == written[1]
    assert len(written[0]) == 6


def test_a_changed_threshold_fails_at_the_first_decision_that_it_changes(bag, check, capsys, tmp_path):
    changed = decision_parameters(tmp_path, "sensors_lost_after: 8e-1")
    result = check(bag, *changed)
    assert result.status == 1
    assert "sensors_lost_after is 0.8, and was 0.5" in result.said
    assert "The first is of v1 at 7.500 s: brake is off, and was on" in result.said
    assert replayed(capsys, bag, tmp_path / "unchecked", *changed).status == 0


def test_a_threshold_that_never_came_into_play_changes_nothing(bag, check, tmp_path):
    assert check(bag, *decision_parameters(tmp_path, "stop_after: 30")).status == 0


def test_a_misspelt_threshold_is_pointed_out_and_the_shipped_names_are_not(bag, check, tmp_path):
    assert "did you mean 'stop_after'" in check(bag, *decision_parameters(tmp_path, "stop_afer: 30")).said
    assert check(bag, "--params", run.DEFAULT_PARAMETERS).summary["notes"] == []


def test_a_change_to_the_code_fails(bag, check, monkeypatch):
    monkeypatch.setattr(hazards, "_MEMORY", 0.4)
    assert check(bag).status == 1


def test_a_change_to_the_shipped_parameters_fails(bag, check, monkeypatch, tmp_path):
    text = run.DEFAULT_PARAMETERS.read_text().replace("sensors_lost_after: 0.5", "sensors_lost_after: 0.3")
    (tmp_path / "parameters.yaml").write_text(text)
    monkeypatch.setattr(run, "DEFAULT_PARAMETERS", tmp_path / "parameters.yaml")
    assert check(bag).status == 1


@pytest.mark.parametrize(("old", "new", "status"), [("<- brakes, ", "<- ", 1), ("\n+!", "\n// Reworded.\n+!", 0)])
def test_changed_plans_in_the_scenario_fail_but_a_comment_does_not(bag, check, tmp_path, old, new, status):
    assert old in STANDARD
    (tmp_path / "own.plans").write_text(STANDARD.replace(old, new), encoding="utf-8")
    result = check(bag, "--scenario", write_scenario(tmp_path, agent="own.plans", **TROUBLED))
    assert result.status == status
    assert "own.plans, which differ" in result.said


def test_a_bag_needs_nothing_else_from_the_machine_that_made_it(check, tmp_path):
    home = tmp_path / "home"
    home.mkdir()
    shutil.copy(ROOT / "config/agents/properties/safety.ltl", home / "own.ltl")
    plans = STANDARD.replace("<- brakes, ", "<- brakes, +braked, ").replace(":properties:", ":properties: own.ltl //")
    (home / "own.plans").write_text(plans, encoding="utf-8")
    vehicles = [{"id": "Bus-7 ü", "start": "w0", "destination": "w6", "length": 6, "braking": 3}]
    kif = "(<= false (does ?v (go w6)) (true (arc w0 w1)))"
    keys = {**TROUBLED, "vehicles": vehicles, "events": TROUBLED["events"][:1], "kif": kif}
    shutil.move(record(home, agent="own.plans", time_limit=6, **keys) / "bag.mcap", tmp_path)
    shutil.rmtree(home)
    result = check(tmp_path / "bag.mcap")
    assert (result.status, result.summary["vehicles"], result.summary["notes"]) == (0, ["Bus-7 ü"], [])
    assert times(result, "rejected")
    assert not times(result, "accepted")


def test_restarts_a_handover_and_a_lossy_radio_pass(check, tmp_path):
    events = [
        {"at": 2, "restart": "v1", "for": 1},
        {"at": 1, "harsh": "v2", "for": 2},
        {"at": 1, "driver_ready": "v2"},
        {"at": 3, "restart": "manager", "for": 1},
    ]
    result = check(record(tmp_path, vehicles=FOUR_CARS[:2], link=LOSSY, events=events, time_limit=6))
    assert (result.status, result.summary["check"]["unchecked"]) == (0, 0)
    assert times(result, "manual")


def test_what_the_recorder_missed_or_heard_late_does_not_matter(rows, check, tmp_path):
    dice = random.Random(0)
    heard = [
        (topic, time if topic.endswith("trace") else time + dice.randrange(10**9), message)
        for topic, time, message in rows
        if topic.endswith("trace") or dice.random() < 0.7
    ]
    result = check(write(tmp_path / "bag", heard))
    assert (result.status, result.summary["check"]["compared"]) == (0, len(on(rows, "/v1/decision")))


@pytest.mark.parametrize("topic", ["/v1/decision", "/v1/scan"])
def test_an_edit_to_the_bag_shows(rows, check, tmp_path, topic):
    rows = deepcopy(rows)
    message = on(rows, topic)[30]
    if topic == "/v1/scan":
        message.ranges = np.minimum(message.ranges, 5)
    else:
        message.alarm = True
    result = check(write(tmp_path / "bag", rows))
    assert result.status == 1
    assert "v1 at 3.000 s" in result.said


def test_a_recording_that_began_late_is_checked_once_the_agent_has_caught_up(rows, check, tmp_path):
    late = write(tmp_path / "bag", [row for row in rows if row[1] > 1e9])
    result = check(late)
    assert result.status == 0
    tally = result.summary["check"]
    assert 20 <= tally["unchecked"] <= 40  # up to two seconds until the setup comes again, and two of agreement
    assert tally["compared"] + tally["unchecked"] == len(on(read(late), "/v1/decision"))
    assert "not compared" in result.said
    assert check(late, *decision_parameters(tmp_path, "sensors_lost_after: 0.8")).status == 1


def test_a_flipped_bit_is_damage_and_not_another_decision(bag, check, tmp_path):
    data = bytearray((bag / "bag.mcap").read_bytes())
    at = data.index(b"\x28\xb5\x2f\xfd", len(data) // 2)
    data[at + 2000] ^= 1
    (tmp_path / "bag.mcap").write_bytes(data)
    result = check(tmp_path / "bag.mcap")
    assert (result.status, result.summary["whole"]) == (0, False)
    assert "is damaged" in result.said
    assert result.summary["check"]["unchecked"] > 0


@pytest.mark.parametrize("control", ["v2v", "right_before_left"])
def test_a_junction_with_no_manager_records_and_passes(check, tmp_path, control):
    vehicles = [car("a", "w_in2", "e_out2"), car("b", "s_in2", "n_out2")]
    result = check(record(tmp_path, road=crossing_road(2), control=control, vehicles=vehicles, time_limit=4))
    assert (result.status, result.summary["notes"], result.authorities) == (0, [], [])
    assert max(float(row["clear"]) for row in result.decisions) > 5


def test_the_trace_alone_is_enough(rows, check, tmp_path):
    result = check(write(tmp_path / "bag", [row for row in rows if row[0].endswith("trace")], "SQLITE3"))
    assert (result.status, result.summary["check"]["compared"]) == (0, len(on(rows, "/v1/decision")))


def test_a_bag_with_no_trace_replays_but_cannot_pass(rows, check, capsys, tmp_path):
    bag = write(tmp_path / "bag", [row for row in rows if not row[0].endswith("trace")])
    result = check(bag)
    assert result.status == 2
    assert "trace:=true" in result.said
    assert times(replayed(capsys, bag, tmp_path / "unchecked"), "brake") == times(
        check(write(tmp_path / "all", rows)), "brake"
    )


def test_fields_that_another_release_lacks_or_adds_do_no_harm(rows, check, tmp_path):
    store, name = get_typestore(Stores.EMPTY), "traffic_gdl/msg/Decision"
    constants, fields = STORE.fielddefs[name]
    other = [("mood", dict(fields)["plan"]), *(field for field in fields if field[0] != "urgent")]
    store.register(STORE.fielddefs | {name: (constants, other)})
    rows = deepcopy(rows)
    for trace in on(rows, "/v1/decision_trace"):
        for decision in trace.decisions:
            decision.mood = "calm"
        for step in (each for each in trace.steps if each.kind == "Report"):
            step.message = json.dumps(
                {"mood": 1} | {k: v for k, v in json.loads(step.message).items() if k != "wanted"}
            )
    for decision in on(rows, "/v1/decision"):
        decision.mood = "calm"
    result = check(write(tmp_path / "bag", rows, store=store))
    assert (result.status, result.summary["notes"]) == (0, [])


@pytest.mark.parametrize(("topic", "field"), [(run.TOPIC, "data"), ("/v1/decision_trace", "setup")])
def test_a_later_format_is_refused_by_its_version(rows, check, tmp_path, topic, field):
    rows = deepcopy(rows)
    message = on(rows, topic)[0]
    setattr(message, field, json.dumps(json.loads(getattr(message, field)) | {"version": 2}))
    result = check(write(tmp_path / "bag", rows))
    assert result.status == 2
    assert "version 2, and this release reads 1" in result.said


def test_the_runs_own_folder_is_not_written_over(bag, capsys):
    before = (bag.parent / "events.jsonl").read_bytes()
    assert replayed(capsys, bag.parent, bag.parent).status == 2
    assert (bag.parent / "events.jsonl").read_bytes() == before


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sensors_lost_after: soon", "'sensors_lost_after' of /v1/decision: should be a number"),
        ("plans: absent.plans", "there is no file 'absent.plans'"),
        ("{a: &a 1, b: *a}", "changed.yaml:3: is not valid YAML: ROS takes no aliases"),
        ("a: [", "changed.yaml:4: is not valid YAML"),
    ],
)
def test_bad_parameters_get_one_message(bag, check, tmp_path, text, cause):
    result = check(bag, *decision_parameters(tmp_path, text))
    assert result.status == 2
    assert cause in result.said
