"""What the agent's tests share."""

import json

from traffic_gdl import shipped
from traffic_gdl.cli.main import main
from traffic_gdl.decision.checking.properties import read_properties
from traffic_gdl.decision.plans import read_program

STANDARD = shipped.find("agents", "standard").read_text(encoding="utf-8")


def write_plans(folder, plans, properties=None, headers=""):
    if properties is not None:
        (folder / "own.ltl").write_text(f":version: 1\n{properties}", encoding="utf-8")
        headers += ":properties: own.ltl\n"
    (folder / "own.plans").write_text(f":version: 1\n{headers}{plans}", encoding="utf-8")
    return str(folder / "own.plans")


def load(name):
    program = read_program(name)
    return program, read_properties(program)


def changed_standard(folder, old, new):
    assert STANDARD.count(old) == 1
    (folder / "changed.plans").write_text(STANDARD.replace(old, new), encoding="utf-8")
    return str(folder / "changed.plans")


def verify(capsys, *arguments):
    """The exit status, the verdicts, and what went to standard error."""
    status = main(["verify", "--json", *map(str, arguments)])
    out, err = capsys.readouterr()
    return status, json.loads(out)["properties"] if out else None, err


def refuted(verdicts):
    return {name for name, verdict in verdicts.items() if not verdict["holds"]}


def random_formula(dice, atoms, depth):
    if not depth or dice.random() < 0.1:
        return dice.choice(atoms)
    if dice.random() < 0.45:
        return f"{dice.choice(['not', 'always', 'eventually'])} {random_formula(dice, atoms, depth - 1)}"
    operator = dice.choice(["and", "or", "->", "<->", "until", "unless", "release"])
    return f"({random_formula(dice, atoms, depth - 1)} {operator} {random_formula(dice, atoms, depth - 1)})"
