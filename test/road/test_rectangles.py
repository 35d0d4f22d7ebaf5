"""The one test for overlap that sweeps, pilots and the simulated world share, against shapely."""

import random

import pytest
import shapely

from traffic_gdl.road.body import Body, Pose, as_array
from traffic_gdl.road.rectangles import bodies_overlap, first_overlaps


@pytest.mark.parametrize("seed", range(3))
def test_bodies_overlap_just_where_shapely_says(seed):
    dice = random.Random(seed)

    def anywhere():
        return Pose(dice.uniform(-12, 12), dice.uniform(-12, 12), dice.uniform(-7, 7))

    car, poses = Body(), [anywhere() for _ in range(10)]
    others = [(Body(dice.uniform(0.2, 12), dice.uniform(0.2, 3)), anywhere()) for _ in range(60)]
    outlines = car.outlines(as_array(*poses))
    expected = [shapely.intersects(outlines, body.outlines(as_array(pose))).tolist() for body, pose in others]
    assert {any(row) for row in expected} == {True, False}
    assert [[bodies_overlap(car, pose, *other) for pose in poses] for other in others] == expected
    assert first_overlaps(car, as_array(*poses), others) == [row.index(True) if any(row) else None for row in expected]
