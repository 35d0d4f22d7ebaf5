"""How long odometry is held back for TF, before the parameters stand in."""

import pytest

from traffic_gdl.wire.locator import Locator


@pytest.mark.parametrize(("connects_after", "gives_up_after"), [(0, 1), (4, 5), (60, 10)])
def test_the_wait_begins_once_tf_is_connected_and_has_an_end(connects_after, gives_up_after):
    waited = 0.0
    locator = Locator([], "map", lambda: waited <= connects_after)
    while not locator.gives_up(100 + waited):
        waited += 0.25
    assert waited == gives_up_after


def test_a_publisher_that_turns_up_later_does_not_take_the_odometry_away_again():
    is_connecting = False
    locator = Locator([], "map", lambda: is_connecting)
    assert [locator.gives_up(now) for now in (100, 101)] == [False, True]
    is_connecting = True
    assert locator.gives_up(102)
