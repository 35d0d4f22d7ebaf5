"""Conflict zones stay small whatever the mix of sizes, and say what comparing every two poses says."""

from itertools import product

import numpy as np
import pytest
from point_masses import chart_of

from traffic_gdl.road.body import Body, Limits
from traffic_gdl.road.sweep import touching

ROBOT, BUS = Body(0.7, 0.45), Body(12, 2.5)


@pytest.fixture(scope="module")
def swept_ways():
    (junction,) = chart_of("roundabout", [(ROBOT, Limits()), (BUS, Limits())]).junctions
    return [swept for body in (ROBOT, BUS) for swept in junction.swept_ways(body)[::5]]


def touched(one, other):
    a, b = touching(one.body.padded(), one._poses, other.body.padded(), other._poses)
    return one._indices[a] * one.body.step, other._indices[b] * other.body.step


def test_the_zones_of_a_robot_and_a_bus_take_a_few_bytes_for_each_pose_of_the_longer(swept_ways):
    for one, other in product(swept_ways, repeat=2):
        if zone := one.conflict_zone(other):
            assert zone.rows is other.conflict_zone(one).rows
            assert zone.rows.nbytes < 30 * min(one.path.last, other.path.last)


def test_a_zone_has_all_poses_that_touch_and_hardly_more(swept_ways):
    compared = 0
    for one, other in product(swept_ways, repeat=2):
        zone, (mine, theirs) = one.conflict_zone(other), touched(one, other)
        assert (zone is None) == (len(mine) == 0)
        if zone:
            step, their_step = one.body.step, other.body.step
            assert mine.min() - step - 1e-9 <= zone.start <= mine.min()
            assert mine.max() < zone.until <= mine.max() + 2 * step + 1e-9
            here, there = np.median(mine) + step / 4, np.median(theirs) + their_step / 4
            left = (mine > here - step) & (theirs > there - their_step)
            first, their_first = zone.ahead_of(here, there)
            assert mine[left].min() - step - 1e-9 <= first <= mine[left].min()
            assert theirs[left].min() - their_step - 1e-9 <= their_first <= theirs[left].min()
            assert zone.ahead_of(zone.until + step / 4, 0.0) is None
            compared += 1
    assert compared > 30
