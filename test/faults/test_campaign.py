"""The wide campaign: what it invents, how it judges, and that it carries on and shrinks."""

import json
import subprocess
import sys
from collections import Counter
from dataclasses import replace

import pytest
from campaign import places, playing, wide
from campaign.case import Case
from campaign.results import MixedResultsError, Results
from campaign.shrinking import shrink
from campaign.workers import outcomes
from stories import ROOT, Run, car, straight_road, traffic_gdl

from traffic_gdl.protocol.messages import Event
from traffic_gdl.report.recorder import event_line


def command(*arguments):
    line = [sys.executable, ROOT / "test/campaign", *map(str, arguments), "--jobs", "1"]
    return subprocess.run(line, capture_output=True, text=True, timeout=300, check=False)


def test_the_seeds_cover_what_the_campaign_promises():
    seeds = [seed for seed in range(300) if wide.traits(seed).road in places.SHIPPED]
    cases = [wide.invent(seed) for seed in seeds]
    assert cases == [wide.invent(seed) for seed in seeds]
    assert {wide.traits(seed).road for seed in range(300)} == set(places.NAMES)
    assert {case.keys["control"] for case in cases} == set(wide.CONTROLS)
    assert {len(case.keys["vehicles"]) for case in cases} == set(range(10, 26))
    vehicles = [each for case in cases for each in case.keys["vehicles"]]
    assert {each.get("length") for each in vehicles} == {None, 0.9, 7, 12, 16.5}
    kinds = Counter(("depart" in each, "speed" in each) for each in vehicles)
    assert min(kinds[False, False], kinds[True, False], kinds[True, True]) > len(vehicles) / 6
    assert any(each.get("braking") == 1.5 for each in vehicles)
    assert any(each.get("connected") is False for each in vehicles)
    assert all("for" in event or "driver_ready" in event for case in cases for event in case.keys["events"])


@pytest.mark.parametrize("seed", [3, 4])
def test_a_slice_of_the_wide_campaign(tmp_path, seed):
    outcome = playing.judge(wide.invent(seed), tmp_path)
    assert outcome.kind == playing.PASSED, outcome.detail


def test_a_seed_whose_map_is_absent_is_skipped(tmp_path, monkeypatch):
    monkeypatch.setitem(places.MAPS, "four_way", (tmp_path / "gone.xodr", None, None))
    places.place.cache_clear()
    seed = next(seed for seed in range(99) if wide.traits(seed).road == "four_way")
    ((_, outcome),) = outcomes(wide.invent, [seed], tmp_path, 1, 60)
    assert (outcome.kind, outcome.detail) == (playing.SKIPPED, "there is no gone.xodr")


def test_a_process_that_dies_costs_one_seed_and_no_more(tmp_path):
    def invent(seed):
        while seed == 1:
            pass
        raise places.AbsentError

    found = [(seed, outcome.kind) for seed, outcome in outcomes(invent, [0, 1, 2], tmp_path, 1, 1)]
    assert found == [(0, playing.SKIPPED), (1, playing.COSTLY), (2, playing.SKIPPED)]


def test_it_carries_on_where_it_was_broken_off_and_does_not_mix_the_results_of_other_code(tmp_path):
    path = tmp_path / "results.jsonl"
    assert command(1, "--out", tmp_path).returncode == 0
    first = path.read_text()
    path.write_text(first + '{"seed": 1, "ki')
    assert command(2, "--out", tmp_path).stdout.startswith("2 played")
    assert path.read_text().startswith(first)
    assert [json.loads(line)["seed"] for line in path.read_text().splitlines()] == [0, 1]
    with pytest.raises(MixedResultsError, match="pass --mix"):
        Results(path, "small", "other")
    with pytest.raises(MixedResultsError, match="the campaign 'small'"):
        Results(path, "wide", "other", mix=True)
    assert list(Results(path, "small", "other", mix=True).by_seed) == [0, 1]


BROKEN_DOWN = Case(
    0,
    {
        "road": straight_road(4),
        "vehicles": [car("ahead", "w2", "w3"), car("broken", "w0", "w3", length=7)],
        "events": [{"at": 0, "stall": "broken"}, {"at": 1, "harsh": "ahead", "for": 1}],
        "link": {"delay": 0.1},
    },
    [(1.0, "junk")],
)


def test_a_standstill_ends_the_run_and_counts_as_reported_only_by_an_event_about_those_in_it(tmp_path):
    outcome = playing.judge(BROKEN_DOWN, tmp_path)
    assert (outcome.detail.split(":")[0], 60 < outcome.sim_s < 70) == ("broken", True)
    events = tmp_path / "out/events.jsonl"
    for vehicle, kind in (("ahead", playing.UNREPORTED), ("broken", playing.REPORTED)):
        events.write_text(event_line(Event(9, vehicle, "gridlock")))
        assert playing.verdict(Run(tmp_path / "out")).kind == kind


def test_shrinking_keeps_only_what_the_failure_needs():
    case = wide.invent(4)
    case = replace(case.having(link={"loss": 0.5, "delay": 1}), mischief=[(1, "skid")])

    def fails(smaller):
        names = {each["id"] for each in smaller.keys["vehicles"]}
        return names >= {"v2", "v7"} and "loss" in smaller.keys.get("link", ())

    *_, smallest = shrink(case, fails)
    assert [set(each) for each in smallest.keys["vehicles"]] == [{"id", "start", "destination"}] * 2
    assert (smallest.keys["link"], smallest.keys["events"], smallest.mischief) == ({"loss": 0.5}, [], [])


def test_a_shrunk_file_fails_in_the_same_way_under_run(tmp_path):
    BROKEN_DOWN.having(time_limit=9).save(tmp_path / "case.yaml")
    assert command("--shrink", tmp_path / "case.yaml", "--out", tmp_path).returncode == 0
    shrunk = Case.read(tmp_path / "shrunk0.yaml")
    assert shrunk.keys["vehicles"] == [car("broken", "w0", "w3")]
    assert shrunk.keys["events"] == [{"at": 0, "stall": "broken"}]
    done = traffic_gdl("run", tmp_path / "shrunk0.yaml", "--out", tmp_path / "out", "--json")
    assert (done.returncode, json.loads(done.stdout)["missing"]) == (1, ["broken"])
