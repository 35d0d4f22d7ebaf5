"""Scenarios of the wide campaign in which a rule is hard to keep. The audit reads their tracks."""

import pytest
from campaign import lawful, places, playing

SEEDS = {
    "one that stands with no plan has not stopped at the line": 234,
    "the way out of the one that stopped first skirts a queue": 236,
    "the one to let in goes round the whole ring": 144,
    "boxes on a ring": 271,
    "boxes in an irregular junction": 514,
    "one with no plan rolls up to a waypoint that is in a box": 412,
    "the turn on red begins in a box": 506,
}


@pytest.mark.parametrize("seed", SEEDS.values(), ids=SEEDS)
def test_all_keep_the_rules_and_arrive(tmp_path, seed):
    try:
        case = lawful.invent(seed)
    except places.AbsentError as error:
        pytest.skip(str(error))
    outcome = playing.judge(case, tmp_path)
    assert outcome.kind == playing.PASSED, outcome.detail
