import pytest

from traffic_gdl.unmanaged.right_of_way.deciding import golog
from traffic_gdl.unmanaged.right_of_way.deciding.golog import (
    Action,
    Call,
    Choice,
    Pick,
    Search,
    Sense,
    Sequence,
    StuckError,
    While,
    run,
)

DOUBLE, ADD = Action("double", lambda n: 2 * n), Action("add", lambda n: n + 1)


def equals(number):
    return golog.Test(lambda n: n == number)


def test_a_loop_runs_its_sequence_until_its_condition_fails():
    assert run(While(lambda n: n < 10, Sequence(ADD, DOUBLE)), 0) == (14, ["add", "double"] * 3)
    assert run(While(lambda n: n < 10, ADD), 10) == (10, [])


def test_a_choice_takes_the_first_branch_that_can_begin():
    program = Choice(Sequence(equals(1), ADD), DOUBLE)
    assert run(program, 1) == (2, ["add"])
    assert run(program, 5) == (10, ["double"])


def test_online_a_step_is_never_taken_back_but_a_search_looks_ahead():
    program = Sequence(Choice(ADD, DOUBLE), equals(10))
    with pytest.raises(StuckError, match="after add"):
        run(program, 5)
    assert run(Search(program), 5) == (10, ["double"])


def test_a_search_finds_its_way_through_a_procedure_that_calls_itself():
    def reach(goal):
        step = Pick(lambda n: [DOUBLE, ADD] * (n < goal), lambda action: action)
        return Choice(equals(goal), Sequence(step, Call(reach, goal)))

    assert run(Search(Call(reach, 11)), 5) == (11, ["double", "add"])
    with pytest.raises(StuckError):
        run(Search(Call(reach, 3)), 5)


def test_a_device_is_asked_once_and_never_by_a_search():
    asked = []
    sense = Sense("ask", lambda n: asked.append(n) or 7, lambda _, answer: answer)
    assert run(Sequence(sense, Search(Sequence(Choice(ADD, DOUBLE), equals(14)))), 0) == (14, ["ask", "double"])
    with pytest.raises(StuckError):
        run(Search(sense), 1)
    assert asked == [0]
