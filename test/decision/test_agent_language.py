"""Plan files and property files: what they mean, and what is said of bad ones."""

import pytest
from agents import STANDARD, load, verify, write_plans

from traffic_gdl.decision.agent import Agent, Memory, advance
from traffic_gdl.decision.plans import read_program
from traffic_gdl.decision.vocabulary import ORANGE, READY, RED, YELLOW

BRAKE = "+!liability_controller <- brakes;"


def think(program, *percepts, memory=None):
    return advance(program, memory or Memory(), frozenset(percepts))


@pytest.mark.parametrize(
    ("percepts", "actions", "goals"),
    [
        ([RED], ["sound_alarm", "brakes"], set()),
        ([RED, READY], ["request_handover"], {"resume_manual_control"}),
        ([ORANGE, READY], ["request_handover"], {"resume_manual_control"}),
        ([ORANGE], ["sound_alarm", "slow_speed", "keep_control"], {"autonomous_control"}),
        ([YELLOW], ["keep_control"], {"autonomous_control"}),
        ([YELLOW, READY], ["keep_control"], {"autonomous_control"}),
        ([RED, ORANGE, YELLOW], ["sound_alarm", "brakes"], set()),
        ([], [], set()),
    ],
)
def test_the_papers_five_plans(percepts, actions, goals):
    program = read_program("paper")
    thought = think(program, *percepts).thought
    assert len(program.plans_for["liability_controller"]) == 5
    assert (list(thought.actions), thought.goals - {"liability_controller"}) == (actions, goals)


def test_plans_that_are_verified_for_single_levels_are_told_only_of_the_gravest():
    seen = {
        name: Agent(read_program(name), 4, 10).decide([ORANGE, YELLOW], 0).percepts for name in ("paper", "standard")
    }
    assert seen == {"paper": {ORANGE}, "standard": {ORANGE, YELLOW}}


def test_a_subgoal_is_pursued_before_the_next_step_and_sees_the_beliefs_added_so_far(tmp_path):
    plans = "+!top <- +seen, +!sub, brakes; +!sub {~B seen} <- stop; +!sub {B seen} <- slow_speed; +!sub <- stop;"
    program = read_program(write_plans(tmp_path, plans, headers=":goals: top\n"))
    assert list(think(program).thought.actions) == ["slow_speed", "brakes"]


def test_a_goal_that_adopts_itself_or_has_no_plan_does_not_keep_the_brakes_off(tmp_path):
    program = read_program(write_plans(tmp_path, "+!liability_controller <- +!liability_controller, +!none, brakes;"))
    assert think(program).done == ["brakes"]


@pytest.mark.parametrize(("kind", "again"), [("achieve", []), ("perform", ["sound_alarm"])])
def test_only_an_achievement_goal_is_dropped_once_it_is_believed(tmp_path, kind, again):
    program = read_program(write_plans(tmp_path, f"+!told [{kind}] <- sound_alarm, +told;", headers=":goals: told\n"))
    first = think(program)
    assert (first.done, think(program, memory=first.memory).done) == (["sound_alarm"], again)


def test_operators_bind_as_the_manual_says(tmp_path):
    text = "p: not A stop until A brakes and A stop or always A stop -> A brakes -> A stop <-> A stop;"
    _, (claim,) = load(write_plans(tmp_path, BRAKE, text))
    assert str(claim.formula) == (
        "((((not A stop until A brakes) and A stop) or always A stop) -> (A brakes -> A stop)) <-> A stop"
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_means_the_same(tmp_path, encoding):
    (tmp_path / "saved.plans").write_bytes(STANDARD.replace("\n", "\r\n").encode(encoding))
    assert read_program(str(tmp_path / "saved.plans")).plans == read_program("standard").plans


@pytest.mark.parametrize(
    ("plans", "message"),
    [
        ("", "own.plans: holds no plans"),
        ("\n+!liability_controller <- breaks;", "own.plans:3: there is no action 'breaks'; did you mean 'brakes'?"),
        ("+!liability_controller {B standin} <- stop;", ":2: there is no belief 'standin'; did you mean 'standing'?"),
        ("+!liability_controller {standing} <- stop;", ":2: expected 'B belief' or '~B belief', but found 'standing'"),
        ("+!liability_controller {B standing <- stop;", ":2: expected ',' or '}', but found '<-'"),
        ("+!liability_controller <- stop", ":2: expected ',' or ';', but found the end of the file"),
        ("+!liability_controller <- -unavoidable_obstacle;", ":2: 'unavoidable_obstacle' is a percept"),
        ("+!a [achieve] <- +!a [perform];", ":2: 'a' is marked [achieve] earlier"),
        ("+!other <- stop;", ":1: there is no plan for the goal 'liability_controller'"),
        (f":level: any\n{BRAKE}", ":2: there is no header 'level'; did you mean 'levels'?"),
        (f":levels: two\n{BRAKE}", ":2: the levels are 'single' or 'any', not 'two'"),
        (f":version: 1\n{BRAKE}", ":2: ':version:' is already given in line 1"),
        (f":version: 2\n{BRAKE}", ":2: only version 1 can be read, not '2'"),
        (f":properties:\n{BRAKE}", ":2: ':properties:' names nothing"),
        (f":properties: safty\n{BRAKE}", "did you mean 'safety'?"),
        (f":properties: paper\n{BRAKE}", "there is no goal in own.plans called 'resume_manual_control'"),
    ],
)
def test_a_bad_plan_file_gets_one_message(tmp_path, capsys, plans, message):
    status, verdicts, err = verify(capsys, "--plans", write_plans(tmp_path, plans))
    assert (status, verdicts, err.count("\n")) == (2, None, 1)
    assert message in err


@pytest.mark.parametrize(
    ("properties", "message"),
    [
        ("// none", "own.ltl: holds no properties"),
        ("p: A brakes;\np: A stop;", "own.ltl:3: the name 'p' is taken by"),
        ("p: always (A brakes;", "own.ltl:2: expected ')', but found ';'"),
        ("p: A brakes && A stop;", "own.ltl:2: expected ';' or one of until"),
        ("p: always brakes;", "own.ltl:2: expected '(', not, always"),
        ("p: P brakes;", "own.ltl:2: there is no percept 'brakes'"),
        ("p: " + "(" * 5000, "own.ltl:2: this formula is too long or too deeply nested"),
    ],
    ids=range(7),
)
def test_a_bad_property_file_gets_one_message(tmp_path, capsys, properties, message):
    status, verdicts, err = verify(capsys, "--plans", write_plans(tmp_path, BRAKE, properties))
    assert (status, verdicts, err.count("\n")) == (2, None, 1)
    assert message in err


def test_a_file_with_no_version_is_refused(tmp_path, capsys):
    (tmp_path / "old.plans").write_text(BRAKE)
    assert (
        "old.plans:1: the file has to begin with ':version: 1'" in verify(capsys, "--plans", tmp_path / "old.plans")[2]
    )
