"""The quick ways to find where a path touches others, meets points and passes a pose, against the plain ones."""

import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from traffic_gdl.perception.hazards import first_contact
from traffic_gdl.road.body import Body, Pose
from traffic_gdl.road.overlap import Overlap
from traffic_gdl.road.path import Path
from traffic_gdl.road.sweep import Sweep, touching

CAR, BUS = Body(), Body(12.0, 2.5)


def as_set(mine, theirs):
    return set(zip(mine.tolist(), theirs.tolist(), strict=True))


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9), st.integers(0, 5)), min_size=1), st.integers(0, 12))
def test_a_band_holds_just_its_pairs_however_it_is_cut_or_turned(rows, index):
    mine, first, more = np.array(rows).T
    overlap = Overlap.of(mine, first, first + more)
    pairs = {(own, start + step) for own, start, count in rows for step in range(count + 1)}
    assert as_set(*overlap.pairs()) == pairs
    assert len(overlap.pairs()[0]) == len(pairs)
    assert as_set(*overlap.transposed().pairs()[::-1]) == pairs
    assert as_set(*overlap.from_on(3, index).pairs()) == {(i, j) for i, j in pairs if i >= 3 and j >= index}
    split = overlap.split_after(index)
    assert as_set(*split.pairs()) == pairs
    assert not ((split.first <= index) & (index < split.last)).any()


@st.composite
def paths(draw):
    """Straights, faint and sharp bends, slides and waits, far from the origin as on a real map."""
    x, y = draw(st.floats(-8, 8)) + 5e5, draw(st.floats(-4, 4)) + 5e6
    yaw, poses = draw(st.sampled_from([0.0, 0.0, 0.3, np.pi / 2, np.pi])), []
    kinds = [(0.375, 0, 0), (0.375, 0, 0), (0.375, 1e-5, 0), (0.375, -0.05, 0), (0.375, 0, 0.05), (0, 0, 0)]
    for (step, turn, slide), count in draw(st.lists(st.tuples(st.sampled_from(kinds), st.integers(1, 50)), min_size=1)):
        for _ in range(count):
            x, y, yaw = x + step * np.cos(yaw), y + step * np.sin(yaw) + slide, yaw + turn
            poses.append((x, y, yaw))
    return np.array(poses[:200])


@given(paths(), st.lists(st.tuples(paths(), st.sampled_from([CAR, BUS]), st.sampled_from([30, 1000])), max_size=3))
def test_each_band_has_every_pair_that_touches_and_none_that_is_far_from_it(one, others):
    others = [(body, poses, np.arange(len(poses)) % period) for poses, body, period in others]
    overlaps = Sweep(CAR, one).overlaps([Sweep(*other) for other in others])
    for overlap, (body, poses, indices) in zip(overlaps, others, strict=True):
        exact, near = (touching(CAR, one, each, poses) for each in (body, body.grown(body.margin / 20)))
        assert as_set(exact[0], indices[exact[1]]) <= as_set(*overlap.pairs()) <= as_set(near[0], indices[near[1]])


@given(paths(), paths(), st.sampled_from([CAR, BUS]))
def test_a_few_poses_touch_just_where_their_sweeps_do(one, other, body):
    one, other = one[:60], other[:60]
    assert as_set(*touching(CAR, one, body, other)) == as_set(*Sweep(CAR, one).pairs(Sweep(body, other)))


@given(paths(), st.integers(0, 2**32))
def test_the_first_contact_is_that_of_trying_every_point_at_every_pose(poses, seed):
    dice, path = np.random.default_rng(seed), Path(poses, CAR.step, np.ones(len(poses)))
    for _ in range(10):
        first, last = np.sort(dice.integers(len(poses), size=2))
        points = dice.choice(poses, dice.integers(1, 6))[:, :2]
        points = points + dice.normal(0, 2, points.shape)
        met = CAR.grown(CAR.margin / 2).covers(poses[first : last + 1], points)
        x, y, yaw = poses[first]
        is_own = met[0] & ((points - (x, y)) @ (np.cos(yaw), np.sin(yaw)) <= CAR.length / 2)
        hits = np.flatnonzero(met[:, ~is_own].any(axis=1))
        expected = (first + hits[0] - 1) * CAR.step if len(hits) else math.inf
        assert first_contact(points, CAR, path, first * CAR.step, last * CAR.step) == expected


@given(paths(), st.integers(0, 2**32))
def test_each_pose_of_a_path_is_found_again_from_any_before_it(poses, seed):
    dice, path = np.random.default_rng(seed), Path(poses, CAR.step, np.ones(len(poses)))
    for first, index in np.sort(dice.integers(len(poses), size=(10, 2))):
        found = path.progress(Pose(*poses[index]), first * CAR.step, len(poses) * CAR.step)
        assert round(found / CAR.step) == first + (poses[first:] == poses[index]).all(axis=1).argmax()


def test_along_a_long_bend_each_of_many_touches_wherever_it_is_within_a_length():
    angles = np.arange(1500) * CAR.step / 100
    ring = np.column_stack([100 * np.cos(angles), 100 * np.sin(angles), angles + np.pi / 2])
    mine, others = Sweep(CAR, ring), [Sweep(CAR, ring[start:]) for start in range(0, 1500, 300)]
    for overlap, start in zip(mine.overlaps(others), range(0, 1500, 300), strict=True):
        # A car is as long as 12 steps, and in the bend its inner corners reach a little further.
        assert as_set(*overlap.pairs()) == {
            (i, j - start) for j in range(start, 1500) for i in range(max(j - 12, 0), min(j + 13, 1500))
        }
