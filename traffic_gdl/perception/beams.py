"""What each beam of a scan means: a return, open road, something too close to measure, or nothing at all.

By REP 117, infinity is no return, minus infinity is something too close, and NaN is a failed measurement. Older
drivers give something too close as a range up to `range_min`. Others give 0 both for a failure and for no return.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from transforms3d.euler import euler2mat

from traffic_gdl.protocol.messages import Scan
from traffic_gdl.road.body import Body, Floats, Indices
from traffic_gdl.road.memo import kept_with_first

Points = NDArray[np.complex128]
"""Places in the plane as complex numbers, which turn and shift in one step each."""
Mask = NDArray[np.bool_]

_AHEAD = math.radians(30)  # to either side: the beams that look where the vehicle goes
_BLIND = 0.9  # share of the beams that are unreadable, from which they show nothing
_LANE_DISTANCE = 1.5  # vehicle lengths ahead of the lidar, where it has to see half of the vehicle's width
_FEWEST_RETURNS = 2  # that show that a lidar works, if all its other beams are 0
_WIDEST_GAP = 2.5  # beams' spacings, which allows for a full turn that lacks its last beam
_SPECK = math.radians(1.5)  # what is too close and narrower than this is dust or a drop


class Mount(NamedTuple):
    """Where a lidar is, from the centre of its vehicle's body, and its roll, pitch and yaw."""

    place: complex
    turns: tuple[float, ...]


@dataclass(frozen=True)
class Legibility:
    unreadable: float = 0.0
    """The share of the beams that show nothing: ahead or all round, whichever is more."""
    blind: str = ""
    """Why the scan does not show the way ahead, if it does not."""
    too_close: bool = False
    """Something is in front of the vehicle, nearer than the lidar can measure."""
    useless: bool = False
    """It shows next to nothing in any direction."""


@dataclass(frozen=True, eq=False)
class _Fan:
    """The beams of one lidar on one body."""

    inside: Floats
    """The range up to which each beam is within the body."""
    past_nose: Floats
    """The range at which each beam comes out in front of the body, or infinity if it does not."""
    ahead: Indices
    lane: Indices
    """The beams that look along the vehicle's own lane, from right to left."""
    deepest: float


_CLEAR = Legibility()


def returns(scan: Scan, mount: Mount) -> Points:
    """What the beams have hit, seen from the lidar, with x ahead of the vehicle."""
    (beams,) = ((scan.ranges > scan.range_min) & (scan.ranges < scan.range_max)).nonzero()
    return directions(scan, mount)[beams] * scan.ranges[beams]


def directions(scan: Scan, mount: Mount) -> Points:
    """Where one metre along each beam leads, seen from above."""
    return _directions(scan.angle_min, scan.angle_increment, len(scan.ranges), mount.turns)


def free_ranges(scan: Scan, mount: Mount, body: Body) -> Floats:
    """How far each beam shows that there is nothing."""
    unreadable = _unreadable(scan, _fan(scan.angle_min, scan.angle_increment, len(scan.ranges), mount, body))
    reached = np.where(scan.ranges == 0, scan.range_max, np.minimum(scan.ranges, scan.range_max))
    return np.where(unreadable, 0.0, reached)


@kept_with_first
def legibility(scan: Scan, mount: Mount, body: Body) -> Legibility:
    """What the beams that measured nothing say about the scan as a whole."""
    ranges = scan.ranges
    fan = _fan(scan.angle_min, scan.angle_increment, len(ranges), mount, body)
    if len(fan.ahead) and ranges[ranges.argmin()] > max(scan.range_min, fan.deepest):
        return _CLEAR
    unreadable = _unreadable(scan, fan)
    ahead = float(unreadable[fan.ahead].mean()) if len(fan.ahead) else 1.0
    if (ranges[fan.ahead] == 0).all() and ahead >= _BLIND and len(fan.ahead):
        blind = "its beams ahead all read 0"
    elif ahead >= _BLIND:
        blind = "it shows nothing ahead"
    elif 2 * _longest_run(unreadable[fan.lane]) >= len(fan.lane) > 1:
        blind = "its view along the lane is blocked"
    else:
        blind = ""
    # To the sides and the rear, what is too close is the vehicle's own chassis, and nothing is wrong with the lidar.
    failed = float((unreadable & ~_is_near(scan, fan)).mean())
    return Legibility(max(ahead, failed), blind, _is_too_close(scan, fan), useless=bool(unreadable.mean() >= _BLIND))


def legibility_behind(scan: Scan, mount: Mount, body: Body) -> Legibility:
    """The same for a vehicle that backs up. It is blind unless the beams also leave no gap in the half turn behind."""
    roll, pitch, yaw = mount.turns
    turned = Mount(-mount.place, (roll, pitch, yaw + math.pi))
    found, bearings = legibility(scan, turned, body), np.angle(directions(scan, turned))
    behind = np.sort(np.append(bearings[np.abs(bearings) < math.pi / 2], (-math.pi / 2, math.pi / 2)))
    has_gap = np.diff(behind).max() > _WIDEST_GAP * abs(scan.angle_increment)
    return replace(found, blind="it shows nothing behind") if found.blind or has_gap else found


def _is_near(scan: Scan, fan: _Fan) -> Mask:
    """The beams that end before the lidar's least range, or on the vehicle itself."""
    ranges = scan.ranges
    near: Mask = (ranges == -math.inf) | ((ranges > 0) & (ranges <= np.maximum(fan.inside, scan.range_min)))
    return near


def _unreadable(scan: Scan, fan: _Fan) -> Mask:
    ranges = scan.ranges
    readable = ranges > np.maximum(fan.inside, scan.range_min)
    has_other_word_for_no_return = bool((ranges >= scan.range_max).any())
    zero_is_no_return = not has_other_word_for_no_return and np.count_nonzero(readable) >= _FEWEST_RETURNS
    return ~(readable | (ranges == 0)) if zero_is_no_return else ~readable


def _is_too_close(scan: Scan, fan: _Fan) -> bool:
    ranges = scan.ranges
    furthest = np.where(ranges == -math.inf, scan.range_min, ranges)
    in_front = (furthest > fan.past_nose) & (furthest <= scan.range_min)
    # The first and the last beam of a full turn are neighbours.
    beams = min(_longest_run(np.tile(in_front, 2)), len(ranges))
    return beams * abs(scan.angle_increment) > _SPECK


def _longest_run(flags: Mask) -> int:
    ends = np.flatnonzero(~np.concatenate(([False], flags, [False])))
    return int(np.diff(ends).max()) - 1


@lru_cache(maxsize=32)
def _fan(first: float, increment: float, beams: int, mount: Mount, body: Body) -> _Fan:
    along, place = _directions(first, increment, beams, mount.turns), mount.place
    dx, dy = (np.where(np.abs(part) < 1e-9, 1e-9, part) for part in (along.real, along.imag))
    to_end = (np.sign(dx) * body.length / 2 - place.real) / dx
    to_side = (np.sign(dy) * body.width / 2 - place.imag) / dy
    inside = np.maximum(np.minimum(to_end, to_side), 0.0)
    past_nose = (max(body.length / 2 - place.real, 0.0) + body.margin / 4) / dx
    is_in_front = (dx > 0) & (np.abs(place.imag + past_nose * dy) <= (body.width + body.margin) / 2)
    beside = place.imag + _LANE_DISTANCE * body.length * dy / dx
    lane = np.flatnonzero((dx > 0) & (np.abs(beside) <= body.width / 2))
    ahead = np.flatnonzero(along.real >= math.cos(_AHEAD))
    past_nose = np.where(is_in_front, past_nose, math.inf)
    return _Fan(inside, past_nose, ahead, lane[np.argsort(beside[lane])], float(inside.max()))


@lru_cache(maxsize=16)
def _directions(first: float, increment: float, beams: int, turns: tuple[float, ...]) -> Points:
    angles = first + increment * np.arange(beams)
    x, y = euler2mat(*turns)[:2, :2] @ (np.cos(angles), np.sin(angles))
    return np.asarray(x + 1j * y)
