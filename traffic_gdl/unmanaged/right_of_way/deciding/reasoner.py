"""The external reasoner: which vehicles may ever be in one place."""

from functools import lru_cache
from itertools import combinations

from traffic_gdl.unmanaged.right_of_way.scene import Scene, SceneCar
from traffic_gdl.unmanaged.right_of_way.star import STAR4


def conflicts(scene: Scene) -> frozenset[tuple[SceneCar, SceneCar]]:
    """The pairs of vehicles that may touch, each in both orders.

    STAR rules pairs out, and of those that it leaves, the ones whose bodies touch remain.
    """
    relations = {car: car.relations for car in scene.cars}
    return frozenset(
        pair
        for one, other in combinations(scene.cars, 2)
        if may_coincide(relations[one], relations[other]) and one.conflict_zones(other)
        if scene.can_get_in_the_way(one, of=other) and scene.can_get_in_the_way(other, of=one)
        for pair in ((one, other), (other, one))
    )


@lru_cache(maxsize=4096)
def may_coincide(one: int, other: int) -> bool:
    """Whether two points can be the same, if each is in one of these relations to the centre."""
    network = STAR4.path_consistent(3, {(0, 1): one, (0, 2): other})
    return network is not None and bool(network[1, 2] >> STAR4.equal & 1)
