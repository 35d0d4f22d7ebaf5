"""Which space a vehicle may be granted though another has yet to leave it. docs/safety.md has the argument."""

import math

from traffic_gdl.interlocking.records import Hold
from traffic_gdl.manager.precedence.space import Space
from traffic_gdl.road.body import Limits


def first_meeting(hold: Hold, first: int, last: int, other: Hold) -> int | None:
    """As `first_conflict`, which has found `first`, less the poses that the other is sure to have left in time.

    Both times count from when the other was where it has reported, so it makes no difference how long ago that was.
    """
    mine: Space = hold.path
    theirs: Space = other.path
    if not mine.limits.hardest_braking or mine.path.allowance:
        return first
    # The vehicle was then at no pose that conflicts with the other's, and it has never been beyond its hold.
    behind, held = hold.granted, mine.conflicts_of(hold.progress, hold.granted, theirs)
    taken = {pose for pose, their_first, their_last in held if their_first <= other.progress <= their_last}
    while behind in taken and hold.progress not in taken:
        behind -= 1
    step, their_step = mine.path.step, theirs.path.step
    room, sure_of = (hold.granted - behind) * step, (other.sure - other.progress) * their_step
    for pose, their_first, their_last in mine.conflicts_of(first, last, theirs):
        if their_first > other.granted or their_last < other.progress:
            continue
        if their_last >= other.sure:
            return pose
        leaves_in = latest_departure(theirs.limits, (their_last + 1 - other.progress) * their_step, sure_of)
        if leaves_in > soonest_arrival(mine.limits, (pose - behind) * step, room):
            return pose
    return None


def latest_departure(limits: Limits, to_go: float, sure_of: float) -> float:
    """The most seconds that a vehicle takes for `to_go` metres, if its hardest braking takes it `sure_of` or more."""
    return math.sqrt(2 / limits.hardest_braking) * (math.sqrt(sure_of) - math.sqrt(sure_of - to_go))


def soonest_arrival(limits: Limits, to_go: float, room: float) -> float:
    """The fewest seconds that a vehicle takes to a place `to_go` metres beyond a line, or more.

    It is somewhere short of the line, and slow enough to stop within `room` metres beyond it.
    """
    braking, gain = _braking(limits), limits.acceleration
    beyond = to_go - room
    # Up to this speed it pays to be further back and faster.
    speed = math.sqrt(2 * braking * max(room, beyond * braking / (braking + gain)))
    metres = beyond + speed**2 / (2 * braking)
    return (math.sqrt(speed**2 + 2 * gain * metres) - speed) / gain


def _braking(limits: Limits) -> float:
    """A vehicle may have been faster than its hold now allows, if it has since braked hard and been recalled.

    It is then still no sooner anywhere than one that can stop with half of that braking.
    """
    return max(limits.braking, limits.hardest_braking / 2)
