"""The benchmark's accounts and its command. No test here looks at a time."""

import json
import math
import runpy
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest
from stories import ROOT, shared, traffic_gdl

from traffic_gdl.bench import accounts, crossing
from traffic_gdl.bench.parts import cost, delay, emergency, planning
from traffic_gdl.bench.parts.delay import OURS, Delay
from traffic_gdl.bench.reference import Reference, time_literal
from traffic_gdl.cli.main import main

AVENUE = [ROOT / f"config/sumo/avenue.{kind}.xml" for kind in ("net", "rou")]


def test_a_maps_delay_is_sumos_own_account_of_both_sides_and_is_not_measured_twice(tmp_path):
    pytest.importorskip("libsumo")
    out = tmp_path / "a, b"
    first, again = (traffic_gdl("bench", "map", "--map", *AVENUE, "--out", out, "--json") for _ in range(2))
    assert (first.returncode, again.stdout) == (0, first.stdout), first.stderr
    assert "Measuring 7 of 7" in first.stderr
    assert "Measuring 0 of 7" in again.stderr
    rows = {row["control"]: row for row in json.loads(first.stdout)["delay"]}
    signals = ("own", "actuated", "delay_based")
    assert rows.keys() == {*signals, *(f"{each}_automated" for each in signals), OURS}
    for control, row in rows.items():
        (file,) = out.glob(f"trials/*-{control}/tripinfo.xml")
        trips = ElementTree.parse(file).findall("tripinfo")
        delays = [float(trip.get("timeLoss")) + float(trip.get("departDelay")) for trip in trips]
        assert (row["trips"], len(trips), row["unfinished"], row["collisions"]) == (8, 8, 0, 0)
        assert (row["mean_s"], row["worst_s"]) == pytest.approx((sum(delays) / 8, max(delays)), abs=0.011)
    for mean in (rows.pop(OURS)["mean_s"], min(row["mean_s"] for row in rows.values())):
        assert f"| {mean:.1f} " in (out / "bench.md").read_text()


def test_the_demand_is_that_of_the_published_baselines(tmp_path):
    pytest.importorskip("sumo")
    runpy.run_path(str(shared("bench/sumo_baselines.py")))["write_demand"](tmp_path / "theirs.xml", 300, 2)

    def trips(path):
        found = ElementTree.parse(path).iterfind("trip")
        return [(float(trip.get("depart")), trip.get("from"), trip.get("to")) for trip in found]

    assert sorted(trips(crossing.write_demand(tmp_path, 300, 2))) == sorted(trips(tmp_path / "theirs.xml"))


def test_an_all_way_stop_costs_more_than_a_priority_road_when_traffic_is_light(tmp_path):
    pytest.importorskip("sumo")
    stop, priority = (delay._cross(control, 100, 0, 120, tmp_path) for control in ("allway_stop", "priority"))
    assert stop.trips == len(stop.delays) == len(priority.delays) == len(crossing.trips_on(0, 100, 0, 120)) > 5
    assert min(stop.delays) > 2 > min(priority.delays)


def test_sumo_s_controls_are_also_given_drivers_like_ours_and_our_step(tmp_path):
    pytest.importorskip("sumo")
    human, automated = (delay._cross(each, 700, 0, 200, tmp_path) for each in ("allway_stop", "allway_stop_automated"))
    assert human.trips == automated.trips == len(automated.delays)
    assert sum(automated.delays) < 0.8 * sum(human.delays)
    arrivals = [float(trip.get("arrival")) for trip in ElementTree.parse(tmp_path / "tripinfo.xml").getroot()]
    assert {round(100 * each) % 10 for each in arrivals} == {0, 5}


def test_a_control_that_jams_is_not_the_best_for_leaving_out_its_longest_waits():
    means = {"jams": (3, 5.0), "slow": (0, 20.0), "slower": (0, 30.0), OURS: (0, 1.0)}
    rows = [Delay("crossing", 800, name, 9, left, 0, mean, mean, mean) for name, (left, mean) in means.items()]
    assert delay.best_of_sumo(rows).control == "slow"


def test_only_the_requests_among_that_many_cars_are_timed(tmp_path):
    heard = planning._negotiate(4, 0, tmp_path)
    assert [(len(offer.plans), len(offer.waypoints)) for offer in heard.offers] == [(n, 164) for n in range(4, 9)]
    assert len(heard.seconds) == 5


def test_an_emergency_plan_among_twenty_cars_is_one_that_the_referee_accepts(tmp_path, monkeypatch):
    monkeypatch.setattr(emergency.ManagerSettings, "central_budget", 600.0)
    assert emergency._attempt(*emergency.standing(20, 0, tmp_path)).cost is not None


def test_a_baseline_that_never_ends_is_called_unfinished():
    assert time_literal(lambda _: any(iter(int, 1)), 0, patience=0.1) == Reference(None)
    assert time_literal(lambda horizon: (horizon,), 70).cost == (70,)


def test_cost_is_that_of_the_real_command(tmp_path):
    pytest.importorskip("psutil")
    found = cost._watch("run", "four cars", ROOT / "config/scenarios/four_cars.yaml", tmp_path)
    assert (found.vehicles, found.unfinished, found.processes) == (4, 0, 1)
    assert math.isclose(found.speed, found.sim_s / found.wall_s, abs_tol=0.01)
    assert found.memory_mb > 30


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["dealy"], "did you mean 'delay'"),
        (["map"], "needs its files"),
        (["map", "--map", *map(str, AVENUE[::-1])], "is no SUMO network"),
    ],
)
def test_a_mistake_is_named_before_anything_is_measured(tmp_path, capsys, arguments, cause):
    pytest.importorskip("sumo")
    assert main(["bench", *arguments, "--out", str(tmp_path)]) == 2
    assert cause in capsys.readouterr().err


def test_trips_that_do_not_finish_count_in_the_mean_on_both_sides(tmp_path):
    pytest.importorskip("libsumo")
    network, demand = crossing.write_network(tmp_path), tmp_path / "own.rou.xml"
    first = ElementTree.parse(crossing.write_demand(tmp_path, 300, 0)).find("trip")
    trips = (f'<trip id="{n}" depart="0" from="{first.get("from")}" to="{first.get("to")}"/>' for n in range(12))
    demand.write_text(f"<routes>{''.join(trips)}</routes>")
    sides = {
        "own": accounts.under_sumo(network, demand, tmp_path, 8),
        OURS: accounts.under_ours(network, demand, tmp_path / "ours", 8, {}),
    }
    contest = delay.Contest("crossing", 300, {name: [name] for name in sides})
    for row in contest.rows(SimpleNamespace(of=sides.get)):
        assert (row.unfinished, len(sides[row.control].unfinished)) == (12, 12)
        assert 4 < row.mean_s < row.worst_s == pytest.approx(8, abs=0.2)


def test_delay_is_given_for_each_share_of_humans_and_for_each_kind_apart(tmp_path):
    pytest.importorskip("libsumo")
    result = traffic_gdl("bench", "humans", "--rates", 300, "--seeds", 1, "--duration", 30, "--out", tmp_path, "--json")
    assert result.returncode == 0, result.stderr
    rows = {row["share"]: row for row in json.loads(result.stdout)["humans"]}
    assert (rows[0]["human_s"], rows[1]["automated_s"]) == (None, None)
    for share, row in rows.items():
        (file,) = tmp_path.glob(f"trials/humans-*s-{share:g}-0/tripinfo.xml")
        delays = [
            float(each.get("timeLoss")) + float(each.get("departDelay")) for each in ElementTree.parse(file).getroot()
        ]
        assert (row["trips"], row["mean_s"]) == (len(delays), pytest.approx(sum(delays) / len(delays), abs=0.06))
        assert row["best_signal"] in {"fixed_30s", "fixed_60s", "actuated", "delay_based"}
    assert (tmp_path / "humans.png").exists()
