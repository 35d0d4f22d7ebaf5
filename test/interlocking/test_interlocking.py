"""What the model check does not reach: vehicles that are found in each other's way, newcomers, and clocks."""

import pytest

from traffic_gdl.interlocking.checker.model import first_conflict
from traffic_gdl.interlocking.interlocking import Interlocking, Outcome
from traffic_gdl.interlocking.messages import PositionReport
from traffic_gdl.interlocking.records import Books, Hold, Status

EAST = ("west", "centre", "east")


def report(number=1, **fields):
    return PositionReport(
        **{"session": 1, "number": number, "heard": 0, "course": 0, "origin": 0, "progress": 0, "limit": 0, **fields}
    )


def speak(interlocking):
    return interlocking.authorities(lambda books: None)


@pytest.fixture
def junction():
    """It has begun, and has granted `a` all its path."""
    interlocking = Interlocking(first_conflict, 1000)
    interlocking.begin([], overdue=False)
    interlocking.hear("a", report())
    assert interlocking.book("a", EAST)
    interlocking.grant("a", 2)
    return interlocking


def test_a_vehicle_found_standing_in_a_hold_is_booked_there_and_the_holder_is_recalled(junction):
    junction.hear("b", report())
    assert junction.book("b", ("centre", "north"))
    assert speak(junction)["a"].recall


def test_a_vehicle_that_would_roll_into_a_hold_is_refused(junction):
    junction.hear("b", report())
    assert not junction.book("b", ("south", "centre"), room=1)
    assert junction.book("b", ("south", "centre"))
    assert junction.grant("b", 1) == "a"
    assert junction.hold_of("b").granted == 0


def test_a_path_that_would_move_a_held_cell_into_another_hold_is_refused(junction):
    junction.hear("b", report())
    junction.book("b", ("south", "north"))
    before = junction.snapshot().entries
    assert not junction.reroute({"b": ("centre", "north")})
    assert junction.snapshot().entries == before


def test_nothing_is_granted_while_a_newcomer_may_obey_another_manager(junction):
    junction.hear("b", report())
    junction.book("b", ("south", "north"))
    junction.hear("c", report(heard=7, course=5, origin=5, limit=1))
    assert not junction.may_grant
    assert junction.grant("b", 1) == "c"
    assert not junction.book("c", ("ramp",))
    junction.hear("c", report(2, heard=speak(junction)["c"].serial, course=5, origin=5, at_rest=True))
    assert junction.book("c", ("ramp",))
    assert junction.grant("b", 1) == ""
    assert junction.hold_of("b").granted == 1


def test_nothing_is_sent_if_the_journal_cannot_be_written_and_a_release_is_sent_once_it_can(junction):
    def full(books):
        raise OSError

    junction.hear("a", report(2, left=True))
    with pytest.raises(OSError):  # noqa: PT011
        junction.authorities(full)
    assert speak(junction)["a"].released


def test_a_vehicle_that_holds_something_is_never_forgotten(junction):
    junction.forget("a")
    assert junction.hold_of("a").granted == 2


def test_a_vehicle_that_never_reported_is_accounted_for_once_released_and_is_a_newcomer_if_it_does_report():
    rebuilding = Interlocking(first_conflict, 1000)
    rebuilding.begin(["a"], overdue=True)
    assert not rebuilding.may_grant
    rebuilding.release("a")
    rebuilding.begin(["a"], overdue=False)
    assert rebuilding.may_grant
    rebuilding.hear("a", report(1)._replace(origin=400))
    assert not rebuilding.may_grant


BOOKS = Books(serial=500, path_serial=500, holds={"a": Hold(EAST, 400, 0, 0, 1)}, astray=frozenset(), gone={})


def test_a_journal_is_outdated_by_a_later_path_even_if_the_limit_fits():
    restored = Interlocking(first_conflict, 1000, BOOKS)
    restored.hear("a", report(heard=450, course=400, origin=400, limit=1))
    answer = report(2, heard=speak(restored)["a"].serial, course=600, origin=400, limit=1)
    assert restored.hear("a", answer) is Outcome.OUTDATED
    assert not restored.entries


def test_a_journal_that_was_written_in_a_roll_call_is_still_outdated_by_a_later_path():
    restored, written = Interlocking(first_conflict, 1000, BOOKS), []
    restored.authorities(written.append)
    again = Interlocking(first_conflict, 2000, written[0])
    assert again.hear("a", report(heard=1001, course=400, origin=400, limit=1)) is Outcome.NOTED
    assert again.hear("a", report(2, heard=1001, course=600, origin=400, limit=1)) is Outcome.OUTDATED


def test_a_newcomer_that_has_heard_higher_serials_elsewhere_costs_nobody_a_hold(junction):
    assert junction.hear("b", report(heard=2**50, course=9, origin=9)) is Outcome.NOTED
    assert junction.hold_of("a").granted == 2
    recall = speak(junction)["b"]
    assert recall.recall
    assert recall.serial > 2**50


def test_a_manager_whose_clock_has_gone_back_still_speaks_with_higher_serials():
    restored = Interlocking(first_conflict, 10, BOOKS)
    assert restored.hear("a", report(heard=500, course=400, origin=400, limit=1)) is Outcome.NOTED
    serial = speak(restored)["a"].serial
    assert serial > 500
    restored.hear("a", report(2, heard=serial, course=400, origin=400, limit=1))
    assert restored.entries["a"].status is Status.HOLDING


def test_a_rebuild_waits_for_a_vehicle_that_once_left_and_has_come_back(junction):
    junction.hear("a", report(2, left=True))
    junction.hear("a", report(session=2))
    assert junction.book("a", EAST)
    junction.hear("b", report())
    assert junction.book("b", ("south", "north"))
    assert junction.hear("b", report(2, heard=10**6)) is Outcome.OUTDATED
    junction.begin(["a"], overdue=True)
    assert not junction.has_begun
