"""One plan for many vehicles."""

from dataclasses import replace

import pytest
from stories import car, crossing_road, drive, straight_road
from test_tables import situation_in

from traffic_gdl.bench.parts.emergency import standing
from traffic_gdl.planning import referee
from traffic_gdl.planning.joint import together
from traffic_gdl.planning.joint.central import find_joint_plan
from traffic_gdl.planning.single.planner import direct_route
from traffic_gdl.protocol.plan import Move, Plan


@pytest.fixture
def one_by_one_alone(monkeypatch):
    monkeypatch.setattr(together, "solutions", lambda *given: ())


def checked(situation):
    """The solver judges, and not the tables by which the plans were made."""
    solution = find_joint_plan(situation, list(situation.players), budget=600)
    agreed = solution.applied_to(situation).continued(*solution.plans)
    assert all(agreed.has_plan(name) for name in situation.players)
    assert not referee.violations(agreed, max(agreed.end, agreed.schedule.end) - agreed.tick)
    return solution


def test_among_twenty_cars_the_ambulance_loses_no_tick_and_no_time_limit_has_a_say(tmp_path, monkeypatch):
    situation, ambulance = standing(20, 0, tmp_path)
    monkeypatch.setattr(together, "unfold", None)
    solution = checked(situation)
    assert solution.cost[:2] == (len(direct_route(situation, ambulance)), 0)
    assert not solution.optimal


@pytest.mark.usefixtures("one_by_one_alone")
def test_a_queue_at_a_red_light_cannot_make_way_so_the_ambulance_follows_it(tmp_path):
    cars = [car("ambulance", "w0", "w6", emergency=True), *(car(f"v{n}", f"w{n}", "w6") for n in (1, 2, 3))]
    light = {"closed": [["w3", "w4"]], "rta": {"actions": {5: "addarc w3 w4"}}}
    situation = situation_in(tmp_path, road=straight_road(7), vehicles=cars, authorised=["ambulance"], **light)
    assert {plan.vehicle: plan.exit for plan in checked(situation).plans} == {
        "v3": 9,
        "v2": 10,
        "v1": 11,
        "ambulance": 12,
    }


@pytest.mark.usefixtures("one_by_one_alone")
def test_a_car_that_can_no_longer_stop_goes_before_the_ambulance(tmp_path):
    cars = [car("ambulance", "w_in1", "e_out2", emergency=True), car("late", "s_in2", "n_out2")]
    situation = situation_in(tmp_path, road=crossing_road(2), vehicles=cars, authorised=["ambulance"])
    solution = checked(situation.continued(Plan("late", (Move(0, "s_in1"), Move(1, "se")))))
    assert [plan.exit for plan in solution.plans] == [5, 5]


@pytest.mark.usefixtures("one_by_one_alone")
@pytest.mark.parametrize(("kif", "cost"), [("", (2, 1, 0, 0)), ("(<= false (does rta (addarc w1 w4)))", (4, 0, 0, 0))])
def test_a_short_cut_is_opened_unless_a_rule_forbids_it(tmp_path, kif, cost):
    road, cars = straight_road(5, edges=[["w1", "w4"]]), [car("ambulance", "w0", "w4", emergency=True)]
    assert checked(situation_in(tmp_path, road=road, kif=kif, vehicles=cars, authorised=["ambulance"])).cost == cost


def test_a_later_tick_changes_neither_the_best_plan_nor_its_proof(tmp_path):
    cars = [
        car("v1", "b5", "b1"),
        car("v2", "b4", "b18", emergency=True),
        car("v3", "b10", "b1"),
        car("v4", "b12", "b7"),
    ]
    situation = situation_in(tmp_path, vehicles=cars, authorised=["v2"], closed=[["b10", "b9"], ["b14", "b15"]])
    solution = checked(replace(situation, tick=100))
    assert (solution.cost, solution.optimal) == ((104, 4, 320, 15), True)


def test_an_ambulance_behind_twenty_moving_cars_is_through_long_before_the_last(tmp_path):
    ways = dict(zip("nesw", ["swe", "wns", "new", "esn"], strict=True))
    cars = [car(f"{side}{n}", f"{side}_in{n}", f"{ways[side][n % 3]}_out6") for side in ways for n in range(1, 6)]
    cars.append(car("ambulance", "w_in6", "e_out6", emergency=True, depart=5))
    run = drive(tmp_path, road=crossing_road(6), vehicles=cars, authorised=["ambulance"], link={"delay": 0.1})
    run.assert_clean()
    assert "one plan for 21 vehicles" in run.events("accepted", "rta")[0]["reason"]
    assert sum(run.arrival(each["id"]) > run.arrival("ambulance") for each in cars) >= 8
