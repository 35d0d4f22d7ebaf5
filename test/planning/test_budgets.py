"""Planning keeps within its time and its memory. The tests count ground rules, and set the clock themselves."""

import gc
import weakref
from types import SimpleNamespace

import clingo
import pytest
from stories import car, crossing_road, straight_road
from test_tables import situation_in

from traffic_gdl.gdl import solver
from traffic_gdl.planning import referee
from traffic_gdl.planning.joint import central, one_by_one
from traffic_gdl.planning.rules.timetable import Openings, Timetable
from traffic_gdl.planning.single.planner import NoPlanError, find_plan
from traffic_gdl.protocol.plan import Move, Plan

# No condition is wide, and yet there is an instance for every two waypoints in every tick.
NO_DEAD_ENDS = """
(<= (leads ?a ?a) (waypoint ?a))
(<= (leads ?a ?c) (leads ?a ?b) (true (arc ?b ?c)))
(<= false (does ?v (go ?b)) (destination ?v ?d) (not (leads ?b ?d)))
"""


@pytest.fixture
def programs(monkeypatch):
    """Has an entry for each program that clingo gets, with its ground rules as counted here."""
    found, control = [], clingo.Control

    def counted(*options):
        made = control(*options)
        entry = SimpleNamespace(size=0, control=weakref.ref(made))

        class Counter:
            def rule(self, *parts):
                entry.size += 1

        made.register_observer(Counter())
        found.append(entry)
        return made

    monkeypatch.setattr(clingo, "Control", counted)
    return found


@pytest.fixture
def frozen_clock(monkeypatch):
    monkeypatch.setattr(solver, "time", SimpleNamespace(monotonic=lambda: 0.0))


def with_tables(situation):
    """Makes the road's tables, which are made once and are no part of any one plan."""
    name, waypoint = next(iter(situation.positions.items()))
    Openings(Timetable.of(situation, [name], 1), situation.players[name]).has((waypoint, waypoint), 0)
    return situation


@pytest.fixture
def dead_ends(tmp_path):
    cars = [car("first", "w1", "w59"), car("second", "w0", "w59")]
    return with_tables(situation_in(tmp_path, road=straight_road(60), vehicles=cars, kif=NO_DEAD_ENDS))


@pytest.mark.usefixtures("frozen_clock")
def test_cars_with_far_to_go_get_a_joint_plan_from_a_small_program(tmp_path, monkeypatch, programs):
    monkeypatch.setattr(one_by_one, "solutions", lambda *given: ())
    cars = [car(side, f"{side}_in1", f"{to}_out40") for side, to in zip("nesw", "swne", strict=True)]
    situation = situation_in(tmp_path, road=crossing_road(40), vehicles=cars)
    solution = central.find_joint_plan(situation, list("nesw"), budget=2)
    assert sum(each.size for each in programs) < 40_000
    agreed = situation.continued(*solution.plans)
    assert all(map(agreed.has_plan, "nesw"))
    assert not referee.violations(agreed, agreed.end)


@pytest.mark.usefixtures("frozen_clock")
def test_the_search_for_fourteen_cars_that_have_no_plan_ends_by_itself(tmp_path, programs):
    cars = [car(f"v{n}", f"w{n}", "w59") for n in range(14)]
    situation = with_tables(
        situation_in(tmp_path, road=straight_road(60), vehicles=[*cars, car("broken", "w50", "w59")])
    )
    programs.clear()
    with pytest.raises(NoPlanError, match="within the work that 2 s allow"):
        central.find_joint_plan(situation, [each["id"] for each in cars], budget=2)
    assert sum(each.size for each in programs) < 130_000


@pytest.mark.usefixtures("frozen_clock")
def test_a_joint_plan_under_a_rule_with_too_many_instances_is_given_up(dead_ends, monkeypatch, programs):
    monkeypatch.setattr(central, "MAX_SIZE", 20_000)
    with pytest.raises(NoPlanError, match="within the limit on memory"):
        central.find_joint_plan(dead_ends, ["first", "second"], budget=600)
    assert max(each.size for each in programs) == pytest.approx(20_000, abs=1)


def test_grounding_ends_with_the_budget_even_in_the_referee(dead_ends, monkeypatch, programs):
    def clock():
        return sum(each.size for each in programs) / 10_000

    monkeypatch.setattr(solver, "time", SimpleNamespace(monotonic=clock))
    with pytest.raises(NoPlanError, match="within 2 s"):
        central.find_joint_plan(dead_ends, ["first", "second"], budget=2)
    assert 1 < clock() <= 2


def test_the_planner_and_the_referee_keep_the_limit_and_give_the_memory_back_at_once(dead_ends, monkeypatch, programs):
    monkeypatch.setattr(solver, "MAX_SIZE", 20_000)
    plan = Plan("first", tuple(Move(tick, f"w{tick + 2}") for tick in range(58)), 58)
    gc.disable()
    try:
        for work in (lambda: find_plan(dead_ends, "first"), lambda: referee.check(dead_ends, plan)):
            with pytest.raises(solver.TooLargeError, match="more than the limit of 20000 instances"):
                work()
        assert [each.size for each in programs if each.control()] == []
    finally:
        gc.enable()
    assert max(each.size for each in programs) == pytest.approx(20_000, abs=1)


def test_the_search_through_the_tables_keeps_the_limits_too(tmp_path, monkeypatch):
    cars = [car("behind", "w0", "w59"), car("broken", "w58", "w59")]
    situation = situation_in(tmp_path, road=straight_road(60), vehicles=cars)
    with pytest.raises(NoPlanError):
        find_plan(situation, "behind")
    with solver.budget(600, 500), pytest.raises(solver.TooLargeError, match="500 states"):
        find_plan(situation, "behind")
    with solver.budget(0, 10**6), pytest.raises(solver.OutOfTimeError):
        one_by_one.best_solution(situation, "behind", solver.Deadline())
