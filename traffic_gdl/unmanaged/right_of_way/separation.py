"""What keeps vehicles apart even when they disagree about whose turn it is. docs/right_of_way.md has the argument."""

import math
from collections.abc import Sequence
from functools import lru_cache

from traffic_gdl.protocol.messages import SeenObject
from traffic_gdl.road.body import Body
from traffic_gdl.road.path import Path
from traffic_gdl.road.rectangles import first_overlaps
from traffic_gdl.unmanaged.right_of_way.scene import Scene, SceneCar

GAP = 3  # margins to what is in front: more than the decision agent keeps, so that a queue is no hazard to it


def bars(scene: Scene, other: SceneCar, *, has_stood: bool) -> bool:
    """Whether a vehicle in conflict keeps ours from passing its line. `has_stood`: ours has stood on the verge."""
    me = scene.me
    if other.is_committed:
        # One that is moving through our way cannot be mistaken for the second of the two, so ours may follow it.
        in_the_way = all(theirs.distance >= zone.last_stretch for theirs, _, zone in other.conflict_zones(me))
        return other.is_standing or not in_the_way
    leader = scene.leader(other)
    if other.is_far or (leader is not None and leader.is_far):  # None passes its line before its leader has.
        return False
    if me.is_on_the_verge and other.is_on_the_verge:
        # Neither can ever be far again, and the law may go round in a circle.
        return not (has_stood and other.is_standing and me.lane < other.lane)
    return any(scene.junction.gives_way(mine.swept, theirs.swept) for mine, theirs, _ in me.conflict_zones(other))


def is_shut_in(scene: Scene, car: SceneCar) -> bool:
    """Whether a vehicle has to stay outside the junction, since something stands on every way that it may take."""
    return not car.is_committed and bool(scene.obstacles) and _are_on_every_way(scene.obstacles, car)


@lru_cache(maxsize=256)
def _are_on_every_way(objects: tuple[SeenObject, ...], car: SceneCar) -> bool:
    beyond = GAP * car.body.margin
    return all(
        contacts(each.swept.path, car.body, each.distance, each.swept.clear + beyond, objects) for each in car.options
    )


def contacts(
    path: Path, body: Body, start: float, end: float, objects: Sequence[SeenObject]
) -> dict[SeenObject, float]:
    """For each object that is on the path between the two distances, where the body would first touch it."""
    here, own = path.pose(start), body.grown(body.margin)
    near = [
        each
        for each in objects
        if math.hypot(each.pose.x - here.x, each.pose.y - here.y) < end - start + own.radius + each.body.radius
    ]
    if not near:
        return {}
    first, found = path.index(start), {}
    for each, index in zip(near, _first_overlaps(path, own, first, path.index(end), tuple(near)), strict=True):
        if index is None:
            continue
        forward = (each.pose.x - here.x) * math.cos(here.yaw) + (each.pose.y - here.y) * math.sin(here.yaw)
        if index > 0 or forward > 0:  # What is close behind is not in its way.
            found[each] = (first + index) * path.step
    return found


@lru_cache(maxsize=256)  # In a queue, nothing changes from look to look.
def _first_overlaps(path: Path, body: Body, first: int, last: int, objects: tuple[SeenObject, ...]) -> list[int | None]:
    return first_overlaps(body, path.poses[first : last + 1], [(each.body, each.pose) for each in objects])
