"""The model check passes, and fails once any one guard is taken out of the interlocking's source."""

import inspect
import json
import multiprocessing.dummy
import random
import sys
import textwrap
from contextlib import suppress

import pytest
from stories import traffic_gdl

from traffic_gdl.cli import verify_protocol
from traffic_gdl.cli.main import main
from traffic_gdl.interlocking.checker import invariants, state
from traffic_gdl.interlocking.checker.cases import CASES, FOLLOW
from traffic_gdl.interlocking.checker.invariants import (
    ALL_CAN_FINISH,
    HOLDS_DISJOINT,
    JOURNAL_KEPT,
    NOTHING_OUTDATED,
    VEHICLES_APART,
    WITHIN_HOLD,
)
from traffic_gdl.interlocking.checker.model import Case, Model
from traffic_gdl.interlocking.checker.search import Search
from traffic_gdl.interlocking.client import AuthorityClient
from traffic_gdl.interlocking.interlocking import Interlocking

BY_NAME = {case.name: case for case in CASES}

# Each guard: the method that has it, its text, what is left without it, a case that shows that, and what then fails.
GUARDS = {
    "the conflict": (
        (Interlocking.grant, "if cell is not None:", "if False:"),
        "two cross, over a bad radio",
        {HOLDS_DISJOINT, VEHICLES_APART},
    ),
    "the earliest stop": (
        (Interlocking._follow, "sure = min(report.sure, granted)", "sure = granted"),
        "one follows closely, over a bad radio",
        {HOLDS_DISJOINT, VEHICLES_APART},
    ),
    "the journal before sending": (
        (
            Interlocking.authorities,
            "write_journal(self._books())",
            "with suppress(OSError): write_journal(self._books())",
        ),
        "the manager crashes",
        {WITHIN_HOLD, VEHICLES_APART},
    ),
    "the session": (
        (AuthorityClient.accepts, "authority.session == self.session", "True"),
        "a driver restarts, over a bad radio",
        {NOTHING_OUTDATED, WITHIN_HOLD, VEHICLES_APART},
    ),
    "the serial": (
        (AuthorityClient.accepts, "authority.serial > self.heard", "True"),
        "two cross, over a bad radio",
        {NOTHING_OUTDATED, WITHIN_HOLD, VEHICLES_APART},
    ),
    "the confirmed recall": (
        (Interlocking._follow, "0 < entry.asked <= report.heard", "0 < entry.asked"),
        "two cross, over a bad radio",
        {WITHIN_HOLD, VEHICLES_APART},
    ),
    "the rebuild": (
        (Interlocking.begin, "if not is_accounted_for:", "if False:"),
        "the manager crashes",
        {WITHIN_HOLD, VEHICLES_APART},
    ),
    "stopping before a fresh booking": (
        (Interlocking._follow, "has_heard_recall and (report.at_rest or may_roll)", "True"),
        "two merge, and one is found astray",
        {WITHIN_HOLD},
    ),
    "the roll call": (
        (Interlocking._restore, "Status.UNCONFIRMED", "Status.HOLDING"),
        "the journal is old",
        {WITHIN_HOLD},
    ),
    "rebuilding after a later manager": (
        (Interlocking._rebuild, "0, False, {}", "0, self._has_begun, self._entries"),
        "a second manager starts",
        {WITHIN_HOLD},
    ),
    "the journal in a roll call": (
        (Interlocking.authorities, " and not self._books_serial", ""),
        "the manager crashes twice",
        {JOURNAL_KEPT},
    ),
    "the journal before a release": (
        (Interlocking.authorities, "write_journal(self._books())", "self._to_release or write_journal(self._books())"),
        "the manager crashes",
        {ALL_CAN_FINISH},
    ),
}


def take_out(monkeypatch, method, guard, rest):
    source = textwrap.dedent(inspect.getsource(method))
    assert source.count(guard) == 1
    module = sys.modules[method.__module__]
    names = {**vars(module), "suppress": suppress}
    exec(source.replace(guard, rest), names)
    owner, name = method.__qualname__.split(".")
    monkeypatch.setattr(getattr(module, owner), name, names[name])


def test_the_protocol_holds_in_every_case():
    done = traffic_gdl("verify", "--protocol", "--json")
    result = json.loads(done.stdout)
    assert result["properties"] == {name: {"holds": True} for name in invariants.PROPERTIES}
    assert result["states"] > 100_000
    assert done.returncode == 0


@pytest.mark.parametrize("guard", GUARDS)
def test_without_a_guard_there_is_a_counterexample(guard, monkeypatch):
    change, case, expected = GUARDS[guard]
    take_out(monkeypatch, *change)
    missing = set(expected)
    for found in Search(BY_NAME[case]).counterexamples():
        missing.discard(found.broken)
        if not missing:
            break
    assert not missing


@pytest.mark.parametrize("case", [case for case in CASES if case.is_close], ids=lambda case: case.name)
def test_where_they_follow_closely_a_place_is_granted_before_it_has_been_left(case, monkeypatch):
    broken_in = invariants.broken_in
    monkeypatch.setattr(invariants, "broken_in", lambda state, names, is_close: broken_in(state, names, is_close=False))
    assert next(Search(case).counterexamples()).broken == HOLDS_DISJOINT


def test_a_failure_prints_a_shortest_trace(monkeypatch, capsys):
    take_out(monkeypatch, *GUARDS["the conflict"][0])
    monkeypatch.setattr(verify_protocol, "CASES", [Case("one follows another", FOLLOW)])
    monkeypatch.setattr(verify_protocol, "_prepare", lambda: None)
    monkeypatch.setattr(verify_protocol.multiprocessing, "Pool", multiprocessing.dummy.Pool)
    assert main(["verify", "--protocol", "--json"]) == 1
    refuted = json.loads(capsys.readouterr().out)["properties"][HOLDS_DISJOINT]
    # Each of the two is heard, recalled and heard again. The manager begins, and grants the one cell that is wrong.
    assert len(refuted["trace"]) == 2 * 3 + 2
    assert refuted["trace"][-1]["vehicles"] == {
        "a": "is at second, holds second",
        "b": "is at first, holds first/second",
    }
    assert main(["verify", "--protocol"]) == 1
    assert "  8 b is granted a cell" in capsys.readouterr().out


@pytest.mark.parametrize("flag", [["--plans", "paper"], ["--levels", "any"], ["--promela", "x.pml"]])
def test_a_flag_for_the_agent_is_not_ignored(flag, capsys):
    assert main(["verify", "--protocol", *flag]) == 2
    assert flag[0] in capsys.readouterr().err


class Unchanged:
    def __getitem__(self, key):
        return key[1]


@pytest.mark.parametrize("case", BY_NAME)
def test_renumbering_serials_changes_nothing_about_what_can_happen(case, monkeypatch):
    """Along random walks with the true serials, a state and its renumbered form have the same moves."""
    model, dice, walked = Model(BY_NAME[case]), random.Random(case), []
    with monkeypatch.context() as patch:
        patch.setattr(state, "_new_numbers", lambda used, same=Unchanged(): same)  # noqa: B008
        patch.setattr(state, "_top", lambda serial: serial)
        for _ in range(6):
            now = model.start()
            for _ in range(50):
                moves = list(model.moves(now))
                walked.append((now, moves))
                weights = [0.15 if move.is_fault else 1 for move in moves]
                now = model.canonical(dice.choices(moves, weights)[0].state) if moves else now
    state.forget_renumbering()

    def outcomes(moves):
        return {(move.action, move.vehicle, model.canonical(move.state)) for move in moves}

    for now, moves in walked:
        assert outcomes(moves) == outcomes(model.moves(model.canonical(now)))
    assert len({model.canonical(now) for now, _ in walked}) > 15
