"""The model checker, and what it says of the plan files that ship."""

import random
from dataclasses import replace

import pytest
from agents import STANDARD, changed_standard, load, random_formula, refuted, verify, write_plans

from traffic_gdl.cli.main import main
from traffic_gdl.decision.agent import Memory, advance
from traffic_gdl.decision.checking import checker, statespace, verification
from traffic_gdl.decision.checking.properties import Formula
from traffic_gdl.decision.checking.statespace import explore
from traffic_gdl.decision.checking.verification import counterexample
from traffic_gdl.decision.decider import DecisionSettings, start_agent
from traffic_gdl.decision.handover import Handover
from traffic_gdl.decision.plans import Do, PlanStep, read_program
from traffic_gdl.decision.vocabulary import ACTIONS, AT_WHEEL, MOTORWAY, ORANGE, RED, SENSED, TIME_UP, YELLOW
from traffic_gdl.errors import InputError


def test_the_papers_properties_hold_for_one_level_at_a_time(capsys):
    status, verdicts, err = verify(capsys, "--plans", "paper", "--levels", "single")
    assert (status, err) == (0, "")
    assert verdicts == {name: {"holds": True} for name in ("red", "red_orange", "orange", "yellow")}


def test_two_of_them_fail_when_levels_come_together(capsys):
    status, verdicts, _ = verify(capsys, "--plans", "paper", "--levels", "any")
    assert (status, refuted(verdicts)) == (1, {"orange", "yellow"})
    (step,), yellow = verdicts["orange"]["trace"], verdicts["yellow"]
    assert (step["percepts"], step["actions"]) == ([ORANGE, RED], ["sound_alarm", "brakes"])
    assert verdicts["orange"]["loop"] is None
    assert YELLOW in yellow["trace"][0]["beliefs"]
    assert 0 <= yellow["loop"] < len(yellow["trace"])
    assert not any("autonomous_control" in step["goals"] for step in yellow["trace"])


def test_a_counterexample_is_printed_with_its_loop(capsys):
    assert main(["verify", "--plans", "paper", "--levels", "any"]) == 1
    out = capsys.readouterr().out
    assert "yellow: refuted\n  always (B avoidable_obstacle -> eventually G autonomous_control)\n  cycle 0\n" in out
    assert out.count("for ever") == 1


@pytest.mark.parametrize("plans", ["standard", "motorway"])
def test_the_plans_for_real_use_are_safe_under_any_levels(capsys, plans):
    status, verdicts, err = verify(capsys, "--plans", plans, "--levels", "any")
    assert (status, refuted(verdicts), err) == (0, set(), "")
    assert len(verdicts) >= 8
    assert set(verdicts) > {
        "red_brakes_until_a_human_drives",
        "control_only_to_a_ready_driver",
        "unanswered_request_ends_in_a_stop",
        "someone_is_always_in_control",
    }


def test_the_papers_plans_would_hand_over_a_car_without_braking(tmp_path, capsys):
    text = read_program("paper").path.read_text().replace(":properties: paper", ":properties: safety")
    (tmp_path / "bare.plans").write_text(text)
    step = verify(capsys, "--plans", tmp_path / "bare.plans")[1]["red_brakes_until_a_human_drives"]["trace"][-1]
    assert (RED in step["percepts"], step["actions"]) == (True, ["request_handover"])


def test_the_motorway_example_is_standard_and_one_plan():
    standard, motorway = ([replace(plan, line=0) for plan in load(name)[0].plans] for name in ("standard", "motorway"))
    assert [plan for plan in motorway if plan.guard != (("on_motorway", False),)] == standard != motorway


def corruptions(plan):
    """The plan deleted, and with each condition negated or dropped, and each step dropped or exchanged."""
    yield []
    for at, (belief, held) in enumerate(plan.guard):
        for instead in ([(belief, not held)], []):
            yield [replace(plan, guard=(*plan.guard[:at], *instead, *plan.guard[at + 1 :]))]
    for at, step in enumerate(plan.body):
        if step.kind is Do.ACT:
            other = PlanStep(Do.ACT, ACTIONS[ACTIONS.index(step.name) - 1])
        elif step.kind is Do.ADOPT:
            other = PlanStep(Do.ACT, "slow_speed")
        else:
            other = PlanStep(Do.FORGET if step.kind is Do.BELIEVE else Do.BELIEVE, step.name)
        for instead in ([other], []):
            yield [replace(plan, body=(*plan.body[:at], *instead, *plan.body[at + 1 :]))]


@pytest.mark.parametrize("number", range(len(read_program("standard").plans)))
def test_deleting_or_corrupting_any_plan_of_standard_refutes_a_property(number, monkeypatch):
    # Fewer percepts are quicker, and a counterexample that does without them is still one.
    monkeypatch.setattr(statespace, "SENSED", [name for name in SENSED if name not in (YELLOW, MOTORWAY)])
    program, claims = load("standard")
    for instead in corruptions(program.plans[number]):
        space = explore(
            replace(program, plans=(*program.plans[:number], *instead, *program.plans[number + 1 :])), "any"
        )
        assert any(counterexample(space, claim) for claim in claims), instead


def test_a_goal_whose_only_plan_is_deleted_is_warned_of_and_fails_a_property(tmp_path, capsys):
    plans = changed_standard(tmp_path, "+!autonomous_control <- keep_control;", "")
    status, verdicts, err = verify(capsys, "--plans", plans)
    assert (status, refuted(verdicts)) == (1, {"someone_is_always_in_control"})
    assert "there is no plan for the goal 'autonomous_control'" in err


@pytest.mark.parametrize(
    ("fault", "caught_by"),
    [
        (lambda right, sensed: replace(right, manual=AT_WHEEL in sensed), "control_only_to_a_ready_driver"),
        (lambda right, sensed: replace(right, stage=min(right.stage, 2)), "unanswered_request_ends_in_a_stop"),
        (lambda right, sensed: replace(right, lost=False), "lost_driver_means_stop"),
    ],
)
def test_a_fault_in_the_handover_code_is_found(monkeypatch, capsys, fault, caught_by):
    sensing = Handover.sensing
    monkeypatch.setattr(Handover, "sensing", lambda self, sensed: fault(sensing(self, sensed), sensed))
    assert caught_by in refuted(verify(capsys)[1])


def test_a_premise_that_can_never_occur_and_a_plan_that_is_never_taken_are_warned_of(tmp_path, capsys):
    plans = "+!liability_controller <- brakes;\n+!liability_controller <- stop;"
    properties = "empty: always (A stop -> A slow_speed);\nreal: always (P standing -> ID brakes);"
    status, _, err = verify(capsys, "--plans", write_plans(tmp_path, plans, properties))
    assert status == 0
    assert err.splitlines() == [
        f"warning: {tmp_path}/own.plans:4: this plan is never taken",
        f"warning: {tmp_path}/own.ltl:2: the premise of empty can never occur: A stop",
    ]


def test_goals_differ_from_intentions_and_actions_from_intended_ones(tmp_path, capsys):
    plans = "+!liability_controller <- +!rest, brakes, +note; +!rest {B standing} <- stop;"
    atoms = {"g": "G rest", "i": "I rest", "id": "ID brakes", "a": "A brakes", "b": "B note"}
    properties = "".join(f"{name}: always {atom};" for name, atom in atoms.items())
    assert refuted(verify(capsys, "--plans", write_plans(tmp_path, plans, properties))[1]) == {"i", "a"}


def truth(formula, facts, loop):
    """Whether the formula holds at each step of a run that goes round for ever, straight from the definitions."""
    if not formula.parts:
        return [formula.operator in each for each in facts]
    parts = [truth(part, facts, loop) for part in formula.parts]
    a, b = parts[0], parts[-1]

    def holds(now):
        future = [*range(now, len(facts)), *range(loop, len(facts))]
        until = any(b[then] and all(a[t] for t in future[:n]) for n, then in enumerate(future))
        return {
            "not": not a[now],
            "and": a[now] and b[now],
            "or": a[now] or b[now],
            "->": not a[now] or b[now],
            "<->": a[now] == b[now],
            "always": all(a[t] for t in future),
            "eventually": any(a[t] for t in future),
            "until": until,
            "unless": until or all(a[t] for t in future),
            "release": all(b[then] or any(a[t] for t in future[:n]) for n, then in enumerate(future)),
        }[formula.operator]

    return [holds(now) for now in range(len(facts))]


def random_run(dice, space):
    states, steps = [0], []
    while len(steps) < 3 or states[-1] not in states[:-1]:
        steps.append(dice.choice(space[states[-1]]))
        states.append(steps[-1].target)
    return [step.facts for step in steps], states.index(states[-1])


def test_verdicts_on_random_formulas_follow_the_definitions_and_counterexamples_replay(tmp_path):
    dice = random.Random(5)
    atoms = [f"P {RED}", f"P {TIME_UP}", "A brakes", "A stop", "B halted", "P request_urgent"]
    properties = "".join(f"p{number}: {random_formula(dice, atoms, 4)};" for number in range(150))
    program, claims = load(write_plans(tmp_path, STANDARD.partition("safety, standard")[2], properties))
    space = explore(program, "any")
    runs, kinds = [random_run(dice, space) for _ in range(30)], []
    for claim in claims:
        trace = counterexample(space, claim)
        kinds.append("holds" if trace is None else "finite" if trace.loop is None else "loop")
        if trace is None:
            assert all(truth(claim.formula, *run)[0] for run in runs), claim.formula
            continue
        memories = [Memory()]
        for step in trace.steps:
            assert advance(program, memories[-1], step.cycle.percepts & set(SENSED)) == step.cycle
            memories.append(step.cycle.memory)
        facts = [step.facts for step in trace.steps]
        if trace.loop is None:
            assert not any(truth(claim.formula, facts + more, len(facts) + loop)[0] for more, loop in runs[:3])
        else:
            assert memories[-1] == memories[trace.loop]
            assert not truth(claim.formula, facts, trace.loop)[0], claim.formula
    assert min(map(kinds.count, ("holds", "finite", "loop"))) >= 10


def test_a_loop_takes_in_everything_that_has_to_recur():
    recurring = [Formula("always", (Formula("eventually", (Formula(atom),)),)) for atom in ("A stop", "A brakes")]
    trace = checker.find_run(explore(read_program("standard"), "any"), Formula("and", tuple(recurring)))
    assert {"A stop", "A brakes"} <= set().union(*(step.facts for step in trace.steps[trace.loop :]))


@pytest.mark.parametrize(
    ("module", "limit", "message"),
    [(statespace, "MAX_TRANSITIONS", "more than the limit of 1 transitions"), (checker, "_MOST_EDGES", "too complex")],
)
def test_what_is_too_large_to_check_gets_no_verdict(monkeypatch, capsys, module, limit, message):
    monkeypatch.setattr(module, limit, 1)
    status, verdicts, err = verify(capsys, "--plans", "paper")
    assert (status, verdicts, message in err) == (2, None, True)


def test_an_agent_does_not_start_on_plans_that_fail_unless_told_to(tmp_path):
    plans = changed_standard(tmp_path, "<- brakes, ", "<- ")
    with pytest.raises(InputError, match=r"changed\.plans: fails red_brakes_until_a_human_drives"):
        start_agent(DecisionSettings(plans), 0.1)
    assert "brakes" not in start_agent(DecisionSettings(plans, verify=False), 0.1).decide([RED], 0).done


def test_plans_are_checked_once_in_a_process_and_again_when_they_change(tmp_path, monkeypatch):
    explored = []
    monkeypatch.setattr(verification, "explore", lambda *arguments: explored.append(1) or explore(*arguments))
    plans = write_plans(tmp_path, "+!liability_controller <- brakes;", "p: always ID brakes;")
    for _ in range(3):
        start_agent(DecisionSettings(plans), 0.1)
    assert len(explored) == 1
    write_plans(tmp_path, "+!liability_controller <- stop;", "p: always ID brakes;")
    with pytest.raises(InputError, match="fails p"):
        start_agent(DecisionSettings(plans), 0.1)
