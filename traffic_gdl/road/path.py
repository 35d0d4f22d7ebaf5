"""The curve that a body really drives along a route of waypoints.

Corners are rounded, and a bicycle model is steered along the result. So a path can always be driven:
where a turn is too sharp for the vehicle the path swings wide, and that is the space which is reserved.
A road can replace the steering with a motion of its own: see `Road.guide`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from traffic_gdl.road.body import Body, Floats, Limits, Pose, as_array
from traffic_gdl.road.graph import Road
from traffic_gdl.road.memo import kept_with_first
from traffic_gdl.road.speeds import easing_off, lost_to_jerk, passing_times, reachable, slowing_for, within_grip

STEERING_SHARE = 0.9  # The rest is the driver's, to correct errors with.
_BRAKING_SHARE = 0.8  # The same for the brakes. On rails there are no errors to correct.
_EASY_SHARE = 0.9  # The same for ordinary braking and jerk.
_PICK_UP = 1.2  # times a vehicle's acceleration, at which the speed that it may have rises after a bend
_LEVER = 4  # steps that a radian of heading counts for
_ROUNDING = 1.5  # A corner is cut from this many turning radii before its waypoint.


@dataclass(frozen=True, eq=False)
class Path:
    """Poses of a body's centre, `step` metres apart."""

    poses: Floats
    step: float
    speed_limits: Floats
    """The speed limit at each pose."""
    reverse: bool = False
    """Whether the body backs along it. Distances still count up from the first pose, and a yaw is still the body's."""
    allowance: float = 0.0
    """By how much the body is grown, if this is a corridor for a vehicle's own controller: see corridor.py."""
    swing: Floats = field(default_factory=lambda: np.empty(0))
    """For a corridor, how far the heading may be to either side at each pose."""

    @property
    def direction(self) -> float:
        """The sign of the body's speed."""
        return -1.0 if self.reverse else 1.0

    @cached_property
    def speed_limit(self) -> float:
        """The highest speed limit anywhere along the path."""
        return float(self.speed_limits.max())

    @cached_property
    def last(self) -> int:
        return len(self.poses) - 1

    @cached_property
    def turning(self) -> Floats:
        """The change of heading for each metre, from each pose to the next."""
        return np.append(np.diff(self.poses[:, 2]) / self.step, 0.0)

    def index(self, distance: float) -> int:
        """The index of the last pose that is no further along than `distance`."""
        index = int(distance / self.step + 1e-6)
        return 0 if index < 0 else index if index < self.last else self.last

    def pose(self, distance: float) -> Pose:
        index = self.index(distance)
        x, y, yaw = self._rows[index]
        to_x, to_y, to_yaw = self._rows[index + 1 if index < self.last else index]
        share = distance / self.step - index
        return Pose(x + (to_x - x) * share, y + (to_y - y) * share, yaw + (to_yaw - yaw) * share)

    def progress(self, pose: Pose, start: float, end: float) -> float:
        """The distance along the path, between `start` and `end`, that comes nearest to the pose.

        The heading counts too, since in a tight turn on rails the centre hardly moves.
        """
        rows, lever, stride = self._rows, _LEVER * self.step, self._stride
        x, y, yaw = pose.x, pose.y, pose.yaw
        index = trial = self.index(start)
        last, least = self.index(end if end > start else start), math.inf
        if last < self.last:
            last += 1
        while trial <= last:
            at_x, at_y, at_yaw = rows[trial]
            gap = math.hypot(x - at_x, y - at_y, lever * math.remainder(yaw - at_yaw, math.tau))
            if gap < least:
                index, least = trial, gap
            elif gap > least + stride:
                # From a pose that is far off, it takes several more to come as near as the best.
                trial += int((gap - least) / stride)
            trial += 1
        at_x, at_y, at_yaw = rows[index]
        dx, dy, turn = x - at_x, y - at_y, lever * math.remainder(yaw - at_yaw, math.tau)
        steps = self.direction * (dx * math.cos(at_yaw) + dy * math.sin(at_yaw)) / self.step
        # Along the move that leaves the nearest pose, or if the pose is short of that, the move that leads there.
        for move in (index, index - 1):
            if 0 <= move < self.last and rows[move] != rows[move + 1]:
                (a, b, c), (to_a, to_b, to_c) = rows[move], rows[move + 1]
                a, b, c = to_a - a, to_b - b, lever * (to_c - c)
                if (steps := (dx * a + dy * b + turn * c) / (a * a + b * b + c * c)) >= 0:
                    break
        distance = (index + steps) * self.step
        return distance if distance > 0.0 else 0.0

    @kept_with_first
    def speeds(self, limits: Limits) -> Floats:
        """The highest speed at each pose from which normal braking makes every bend ahead.

        It rises only gradually after a bend. The wheels are still turned there, and a vehicle whose driver fell silent
        at full speed would come to rest in the next lane.
        """
        most = np.minimum(self.speed_limits, limits.top_speed)
        if limits.on_rails:
            if limits.rail_cornering:
                most = within_grip(most, self.poses[:, 2], self.step, limits.rail_cornering)
            return self._slowing_for(most**2, limits, limits.braking)
        moves = np.diff(self.poses[:, :2], axis=0)
        bend = np.abs(self.turning)
        if not self.allowance:
            bend[1:-1] = np.maximum(bend[1:-1], np.abs(np.diff(np.unwrap(np.arctan2(*moves.T[::-1])))) / self.step)
        squares = np.minimum(most**2, limits.cornering / np.maximum(bend, 1e-9))
        speeds = self._slowing_for(squares, limits, _BRAKING_SHARE * limits.braking)
        return reachable(speeds, self.step, _PICK_UP * limits.acceleration)

    def speeds_from(self, speed: float, limits: Limits) -> Floats:
        """The highest speed at each pose, as in `speeds`, for a vehicle that has this speed at the first pose."""
        return reachable(np.append(speed, self.speeds(limits)[1:]), self.step, limits.acceleration)

    def duration(self, limits: Limits, speed: float = 0.0) -> float:
        """The seconds that driving the path takes, starting at that speed, with nothing in the way."""
        speeds = self.speeds_from(speed, limits)
        return float(passing_times(speeds, self.step)[-1]) + lost_to_jerk(speeds, limits)

    def time_to(self, pose: Pose, limits: Limits, speed: float = 0.0) -> float:
        """As `duration`, but only as far as the point that is nearest to the pose."""
        times = passing_times(self.speeds_from(speed, limits), self.step)
        return float(times[self.index(self.progress(pose, 0.0, self.last * self.step))])

    def up_to(self, index: int) -> "Path":
        kept = slice(index + 1)
        return replace(self, poses=self.poses[kept], speed_limits=self.speed_limits[kept], swing=self.swing[kept])

    def _slowing_for(self, squares: Floats, limits: Limits, braking: float) -> Floats:
        if not limits.jerk:
            return slowing_for(squares, self.step, braking)
        braking = min(braking, _EASY_SHARE * limits.ordinary_braking)
        return easing_off(slowing_for(squares, self.step, braking), self.step, _EASY_SHARE * limits.jerk)

    @cached_property
    def _rows(self) -> list[tuple[float, float, float]]:
        """The poses as tuples, which are quicker to use one at a time."""
        return list(zip(*self.poses.T.tolist(), strict=True))

    @cached_property
    def _stride(self) -> float:
        """A bound on the length of any move from one pose to the next, as `progress` measures lengths."""
        moves = np.diff(self.poses, axis=0) * (1, 1, _LEVER * self.step)
        return 1.001 * float(np.linalg.norm(moves, axis=1).max(initial=self.step))


def standing(road: Road, body: Body, pose: Pose) -> Path:
    return Path(as_array(pose), body.step, np.array([road.top_speed]))


def extend(path: Path, road: Road, body: Body, route: Sequence[str], *, run_out: float = 0.0) -> tuple[Path, list[int]]:
    """The path continued along a route, and the index at which it passes each waypoint after the first.

    The path so far ends somewhere along the route's first arc. It goes on for `run_out` metres beyond the route,
    unless the road guides its vehicles, and so says itself where the path ends.
    """
    guidance = road.guide(body, path.poses[-1], route)
    if guidance is None:
        return _steered(path, road, body, route, run_out)
    poses = np.vstack([path.poses, guidance.poses])
    speed_limits = np.append(path.speed_limits[:-1], guidance.speed_limits)
    return Path(poses, path.step, speed_limits), (path.last + guidance.passed).tolist()


def _steered(path: Path, road: Road, body: Body, route: Sequence[str], run_out: float) -> tuple[Path, list[int]]:
    """Extends the path by steering a bicycle model along the route's rounded line."""
    line, marks = _rounded(*road.line(route), body, run_out)
    tangents = np.diff(line, axis=0, append=2 * line[-1:] - line[-2:-1])
    tangents /= np.maximum(np.linalg.norm(tangents, axis=1, keepdims=True), 1e-12)
    x, y, yaw = path.poses[-1].tolist()
    at = int(np.linalg.norm(line[: marks[0] + 1] - (x, y), axis=1).argmin())
    targets: list[tuple[float, ...]] = list(zip(*line.T.tolist(), *tangents.T.tolist(), strict=True))
    max_slip = math.asin(STEERING_SHARE * body.max_curvature * body.wheelbase / 2)
    step, axle, half = body.step, body.wheelbase / 2, body.length / 2
    poses: list[float] = []
    passed: list[int] = []
    index, final, behind = path.last, len(targets) - 1, -step / 4
    px, py, tx, ty = targets[at]
    while len(passed) < len(marks) or (index - passed[-1]) * step < run_out:
        while not (at == final or (px - x) * tx + (py - y) * ty > behind):
            at += 1
            px, py, tx, ty = targets[at]
        if len(passed) < len(marks) and at >= marks[len(passed)] and passed[-1:] != [index]:
            passed.append(index)
            continue
        off = (y - py) * tx - (x - px) * ty
        course = math.atan2(ty, tx) - math.atan2(off, half + abs(off) / 2)
        slip = math.remainder(course - yaw, math.tau)
        if abs(slip) > max_slip:
            slip = math.copysign(max_slip, slip)
        turn = step * math.sin(slip) / axle
        direction = yaw + slip + turn / 2
        x, y, yaw = x + step * math.cos(direction), y + step * math.sin(direction), yaw + turn
        poses += x, y, yaw
        index += 1
    return continued(path, np.reshape(poses, (-1, 3)), [road.limit(arc) for arc in pairwise(route)], passed), passed


def continued(path: Path, poses: Floats, speed_limits: Sequence[float], ends: Sequence[int]) -> Path:
    """The path with more poses. Each speed limit holds up to its index in `ends`, and the last one beyond that too."""
    stretches = np.minimum(np.searchsorted(ends, path.last + 1 + np.arange(len(poses))), len(ends) - 1)
    added = np.asarray(speed_limits)[stretches]
    return Path(np.vstack([path.poses, poses]), path.step, np.append(path.speed_limits, added))


def _rounded(points: Floats, marks: Sequence[int], body: Body, run_out: float) -> tuple[Floats, list[int]]:
    """The polyline, finely sampled and with its corners rounded, and where on it each mark after the first falls."""
    final = points[-1] - points[-2]
    points = np.vstack([points, points[-1] + final / np.linalg.norm(final) * (run_out + 2 * body.length)])
    legs = np.diff(points, axis=0)
    along = np.concatenate([[0.0], np.cumsum(np.linalg.norm(legs, axis=1))])
    samples = np.arange(0, along[-1], body.step / 2)
    line = np.column_stack([np.interp(samples, along, points[:, axis]) for axis in (0, 1)])
    headings = np.arctan2(legs[:, 1], legs[:, 0])
    turns = [math.remainder(after - before, math.tau) for before, after in pairwise(headings)]
    corners = [index + 1 for index, turn in enumerate(turns) if abs(turn) > 1e-6]
    for place, corner in enumerate(corners):
        before = (along[corner] - along[corners[place - 1]]) / 2 if place else along[corner]
        after = (
            (along[corners[place + 1]] - along[corner]) / 2 if place + 1 < len(corners) else along[-2] - along[corner]
        )
        cut = min(_ROUNDING / body.max_curvature, before, after)
        turn, heading = turns[corner - 1], headings[corner - 1]
        inside = slice(*np.searchsorted(samples, (along[corner] - cut, along[corner] + cut)))
        angles = heading + turn * (samples[inside] - along[corner] + cut) / (2 * cut)
        radius = cut / math.tan(turn / 2)
        begin = points[corner] - cut * np.array([math.cos(heading), math.sin(heading)])
        line[inside] = begin + radius * np.column_stack(
            [np.sin(angles) - math.sin(heading), math.cos(heading) - np.cos(angles)]
        )
    # Turning back on the spot leaves a run of equal points, which have no direction to follow.
    moves = np.append(True, np.linalg.norm(np.diff(line, axis=0), axis=1) > body.step / 1000)
    return line[moves], np.searchsorted(samples[moves], along[marks[1:]] - 1e-9).tolist()
