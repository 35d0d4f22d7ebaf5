"""Spin, run on the exported state graph, agrees with every verdict."""

import random
import re
import shutil
import subprocess

import pytest
from agents import random_formula, refuted, verify, write_plans

pytestmark = pytest.mark.skipif(
    not (shutil.which("spin") and shutil.which("gcc")), reason="needs Spin and gcc; on Debian, install spin"
)


def refuted_by_both(folder, capsys, *arguments):
    def run(*command):
        return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=40, check=True).stdout

    _, verdicts, _ = verify(capsys, *arguments, "--promela", folder / "agent.pml")
    run("spin", "-a", "agent.pml")
    run("gcc", "-w", "-DNOREDUCE", "-o", "pan", "pan.c")
    by_spin = {}
    for name in verdicts:
        out = run("./pan", "-a", "-n", "-m100000", "-w18", "-N", f"p_{name}")
        by_spin[name] = re.search(r"errors: (\d+)", out)[1] == "0"
        assert "too small" not in out
        assert ("Search not completed" in out) != by_spin[name]
    assert by_spin == {name: verdict["holds"] for name, verdict in verdicts.items()}
    return refuted(verdicts)


@pytest.mark.parametrize(
    ("plans", "levels", "expected"),
    [
        ("paper", "single", set()),
        ("paper", "any", {"orange", "yellow"}),
        ("standard", "any", set()),
        ("motorway", "any", set()),
    ],
)
def test_on_the_plans_that_ship(tmp_path, capsys, plans, levels, expected):
    assert refuted_by_both(tmp_path, capsys, "--plans", plans, "--levels", levels) == expected


def test_on_plans_that_never_give_up_asking(tmp_path, capsys):
    plans = write_plans(tmp_path, "+!liability_controller <- slow_speed, request_handover;")
    assert "unanswered_request_ends_in_a_stop" in refuted_by_both(tmp_path, capsys, "--plans", plans)


def test_on_random_formulas(tmp_path, capsys):
    dice, atoms = random.Random(1), ["P standing", "A brakes", "B note", "P request_open"]
    plans = """
        +!liability_controller {B standing} <- +note, request_handover;
        +!liability_controller {B note} <- -note, brakes;
    """
    properties = "".join(f"p{number}: {random_formula(dice, atoms, 2)};" for number in range(60))
    assert 10 <= len(refuted_by_both(tmp_path, capsys, "--plans", write_plans(tmp_path, plans, properties))) <= 55
