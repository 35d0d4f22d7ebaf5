"""The check that all legs can be driven, against driving them one at a time."""

from types import SimpleNamespace

from hypothesis import find, given, settings
from hypothesis import strategies as st

from traffic_gdl.manager.precedence.deadlock import can_finish
from traffic_gdl.manager.precedence.precedence import Need, Precedence

NAMES, LEGS = "abcd", 6
legs = st.integers(0, LEGS - 1)
pairs = st.sampled_from([(a, b) for a in NAMES for b in NAMES if a != b])
cases = st.tuples(
    st.fixed_dictionaries(dict.fromkeys(NAMES, st.integers(0, 2))),
    st.dictionaries(pairs, st.lists(st.tuples(legs, legs), min_size=1, max_size=4)),
)


def by_driving(done, needs):
    done = dict(done)

    def may_drive(name):
        awaited = ((other, last) for other in NAMES for leg, last in needs.get((name, other), ()) if leg == done[name])
        return done[name] < LEGS and all(done[other] > last for other, last in awaited)

    while name := next(filter(may_drive, NAMES), None):
        done[name] += 1
    return set(done.values()) == {LEGS}


def by_the_check(done, needs):
    """Each leg has three poses."""
    bookings = {name: SimpleNamespace(progress=3 * done[name], way=SimpleNamespace(end=3 * LEGS)) for name in NAMES}
    linked = {name: {} for name in NAMES}
    for (name, other), waits in needs.items():
        linked[name][other] = Precedence(None, None, None, None, second=frozenset([0]))
        vars(linked[name][other])["needs"] = sorted(Need(3 * leg + 3, 3 * leg + 1, 3 * last + 3) for leg, last in waits)
    return can_finish(bookings, linked)


@settings(max_examples=400)
@given(cases)
def test_it_says_what_driving_shows(case):
    assert by_the_check(*case) == by_driving(*case)


def test_the_cases_include_a_deadlock_and_two_that_each_wait_for_the_other_and_get_through():
    assert not by_the_check(*find(cases, lambda case: not by_driving(*case)))
    assert by_the_check(*find(cases, lambda case: {("a", "b"), ("b", "a")} <= case[1].keys() and by_driving(*case)))
