"""The calculus against real points, and the reasoner against real bodies."""

import math
import random
from itertools import combinations, pairwise, product

import numpy as np
import pytest
import shapely
from point_masses import CAR, VAN, chart_of

from traffic_gdl.protocol.messages import SeenObject
from traffic_gdl.road.graph import Road
from traffic_gdl.unmanaged.right_of_way.deciding import reasoner
from traffic_gdl.unmanaged.right_of_way.scene import Scene, SceneCar
from traffic_gdl.unmanaged.right_of_way.star import STAR4, Star, mask, members


def vector_in(star, relation, dice):
    """Near the edges of a sector as often as in the middle, and of very different lengths."""
    if relation == star.equal:
        return np.zeros(2)
    within = dice.choice([0.001, dice.uniform(0.001, 0.999), 0.999]) * (relation % 2)
    angle = (relation // 2 + within) * math.pi / star.lines
    return 10 ** dice.uniform(-2, 2) * np.array([math.cos(angle), math.sin(angle)])


@pytest.mark.parametrize("lines", [1, 2, 3, 4, 6])
def test_composition_and_converse_are_sound_for_random_points(lines):
    star, dice = Star(lines), random.Random(lines)
    assert len(list(members(star.universal))) == 4 * lines + 1
    for one, other in product(members(star.universal), repeat=2):
        for _ in range(12):
            a = np.zeros(2)
            b = vector_in(star, one, dice)
            c = b + vector_in(star, other, dice)
            assert (star.relation(a, b), star.converse(1 << one)) == (one, 1 << star.relation(b, a))
            assert star.relation(a, c) in members(star.compose(1 << one, 1 << other)), (one, other)


def test_the_composition_table_is_exactly_what_points_on_a_grid_give():
    """Whole numbers lie exactly on the lines, which random points never do."""
    grid = list(product(range(-7, 8), repeat=2))
    relations = {point: STAR4.relation((0, 0), point) for point in product(range(-14, 15), repeat=2)}
    found = dict.fromkeys(product(range(17), repeat=2), 0)
    for u, v in product(grid, repeat=2):
        found[relations[u], relations[v]] |= 1 << relations[u[0] + v[0], u[1] + v[1]]
    assert found == {(one, other): STAR4.compose(1 << one, 1 << other) for one, other in found}


def test_path_consistency_keeps_what_real_points_do_and_finds_a_contradiction():
    dice = random.Random(0)
    for _ in range(30):
        points = [(dice.randint(-3, 3), dice.randint(-3, 3)) for _ in range(5)]
        known = {
            (a, b): mask([STAR4.relation(points[a], points[b]), dice.randrange(17)])
            for a, b in dice.sample(list(combinations(range(5), 2)), 6)
        }
        for (a, b), relations in STAR4.path_consistent(5, known).items():
            assert STAR4.relation(points[a], points[b]) in members(relations)
    east, west = 1 << 0, 1 << 8
    assert STAR4.path_consistent(4, {(0, 1): east, (1, 2): east, (2, 3): east})[0, 3] == east
    assert STAR4.path_consistent(3, {(0, 1): east, (1, 2): east, (0, 2): west}) is None


def test_a_right_turn_passes_three_relations_and_a_left_turn_seven():
    (junction,) = chart_of("crossing").junctions
    for swept in junction.swept_ways(CAR[0]):
        passed = STAR4.trajectory(junction.centre, swept.path.poses[:, :2].tolist())
        assert len(passed) == {"right": 3, "straight": 7, "left": 7}[swept.turn]
        assert all(after in STAR4.neighbours(before) for before, after in pairwise(passed))
        # Only the left turn goes clockwise, in front of the centre.
        assert {(after - before) % 16 for before, after in pairwise(passed)} == {15 if swept.turn == "left" else 1}


def test_a_point_that_passes_through_the_centre_is_equal_to_it_on_the_way():
    assert STAR4.trajectory((1, 1), [(-1, 1), (5, 1)]) == [8, STAR4.equal, 0]


def random_junction(dice):
    """Three to five arms at odd angles."""
    count, places, arcs = dice.randint(3, 5), {}, []
    for arm in range(count):
        out = np.exp(1j * (arm + dice.uniform(-0.2, 0.2)) * math.tau / count)
        for side, aside in (("in", 1.75j), ("out", -1.75j)):
            for step, along in enumerate((11, 25, 40)):
                places[f"{side}{arm}_{step}"] = ((out * (along + aside)).real, (out * (along + aside)).imag)
        arcs += [(f"in{arm}_{step + 1}", f"in{arm}_{step}") for step in (0, 1)]
        arcs += [(f"out{arm}_{step}", f"out{arm}_{step + 1}") for step in (0, 1)]
        arcs += [(f"in{arm}_0", f"out{other}_0") for other in range(count) if other != arm]
    return Road(places, tuple(arcs), (*arcs, *((b, a) for a, b in arcs)), (), 9.0)


def still_to_sweep(chart, body, waypoints, progress):
    """From the course that such a vehicle really gets, and with none of the product's tests for touching."""
    path = chart.itinerary(body, waypoints[0], waypoints[-1]).route.path
    poses = path.poses[path.index(progress) :]
    return path.pose(progress), shapely.multipolygons(body.outlines(poses[np.hypot(*poses[:, :2].T) < 24]))


@pytest.mark.parametrize("seed", range(4))
def test_no_pair_whose_real_paths_touch_is_declared_free_of_conflict(seed):
    dice = random.Random(seed)
    fleet = [CAR, VAN][: 1 + seed % 2]
    chart = chart_of(random_junction(dice) if seed else "crossing", fleet)
    junction = max(chart.junctions, key=lambda each: len(each.ways))
    touching = ruled_out = 0
    for _ in range(240):
        own, other = (dice.choice(junction.swept_ways(dice.choice(fleet)[0])) for _ in range(2))
        if own.lane == other.lane:
            continue
        mine, theirs = (dice.uniform(max(swept.start - 8, swept.approach), swept.clear) for swept in (own, other))
        _, my_space = still_to_sweep(chart, own.body, own.way.waypoints, mine)
        pose, their_space = still_to_sweep(chart, other.body, other.way.waypoints, theirs)
        seen = SeenObject(pose, 3.0, other.body, turn=dice.choice([other.turn, ""]))
        scene = Scene.of(SceneCar.on(own, mine, 3.0, chart.assumptions.limits), [seen])
        if len(shapely.STRtree(my_space.geoms).query(their_space.geoms, "intersects")[0]):
            touching += 1
            assert (scene.me, *scene.others) in reasoner.conflicts(scene)
        ruled_out += sum(not reasoner.may_coincide(scene.me.relations, car.relations) for car in scene.others)
    assert touching > 10
    assert ruled_out > 5, "STAR by itself has to rule some pairs out"
