"""How a body steers in reverse, and the path along which it backs up."""

import math
from collections.abc import Iterator
from itertools import islice, product

import numpy as np
import shapely

from traffic_gdl.road.body import Body, Floats, Pose, as_array, straight_on
from traffic_gdl.road.graph import Road
from traffic_gdl.road.path import STEERING_SHARE, Path, extend, standing

_WALKING_PACE = 5.0  # margins a second, which is 1.5 m/s for a car and for anything wider
_MOST_LANES = 8  # ways of getting to one waypoint that are tried


def walking_pace(body: Body) -> float:
    return _WALKING_PACE * body.margin


def turning_back(body: Body, pose: Pose, target: Pose, planned: float) -> float:
    """The change of heading for each metre backed that follows a path's `planned` one, and steers out any error.

    It steers the rear axle onto its line. The centre would not do, since in reverse that first swings the wrong way.
    """
    askew, reach = math.remainder(pose.yaw - target.yaw, math.tau), body.wheelbase
    left = (pose.y - target.y) * math.cos(target.yaw) - (pose.x - target.x) * math.sin(target.yaw)
    rear_left = left - body.wheelbase / 2 * math.sin(askew)
    return planned + 2 * (math.atan2(rear_left, 2 * reach) - askew) / reach


def backing_from(road: Road, body: Body, pose: Pose) -> Path:
    """A backward path that has yet to lead anywhere."""
    return Path(as_array(pose), body.step, np.array([min(walking_pace(body), road.top_speed)]), reverse=True)


def backed(path: Path, body: Body, line: Floats, last: int) -> Path:
    """The backward path, continued up to the pose `last` or to the end of a line of poses, by steering along that.

    The line is in the order in which it is backed along. The path may end beside it, and at an angle to it.
    """
    guide, step = Path(line, path.step, np.ones(len(line)), reverse=True), path.step
    end, most = guide.last * step, STEERING_SHARE * body.max_curvature
    pose, poses = Pose(*path.poses[-1].tolist()), list[Pose]()
    along = guide.progress(pose, 0.0, end)
    while path.last + len(poses) < last and along + step / 2 < end:
        planned = guide.turning.item(guide.index(along + step / 2))
        turning = min(max(turning_back(body, pose, guide.pose(along), planned), -most), most)
        course = pose.yaw - math.asin(turning * body.wheelbase / 2) + turning * step / 2
        pose = Pose(pose.x - step * math.cos(course), pose.y - step * math.sin(course), pose.yaw + turning * step)
        poses.append(pose)
        along = guide.progress(pose, along, along + 2 * step)
    rows = np.vstack([path.poses, as_array(*poses)])
    return Path(rows, step, np.full(len(rows), path.speed_limits[0]), reverse=True)


def first_nearing(body: Body, poses: Floats, shape: shapely.Geometry, padded: shapely.Geometry) -> int | None:
    """The first pose at which the body's margin meets a `padded` shape, unless the body has only moved away from it."""
    gaps = shapely.distance(body.outlines(poses), shape)
    has_parted = np.logical_and.accumulate((np.diff(gaps) > 0) & (gaps[:-1] > 0))
    nears = shapely.intersects(body.padded().outlines(poses[1:]), padded) & ~has_parted
    return 1 + int(nears.argmax()) if nears.any() else None


def straight_behind(body: Body, pose: Pose, metres: float) -> Floats:
    """A line for `backed` that keeps the heading."""
    return straight_on(pose, -np.arange(0.0, metres + body.step, body.step))


def lane_behind(road: Road, body: Body, pose: Pose, metres: float) -> Floats | None:
    """A line for `backed`: of the ways that the body could have come along the arcs, the one that best fits the pose.

    It is None if the body is more than its length from all of them, or faces against them.
    """
    waypoint = road.locate(pose)[1]
    longest = max((road.length(arc) for arc in road.arcs if arc[1] == waypoint), default=0.0)
    befores = islice(_ways_to(road, [waypoint], longest + metres + 2 * body.length), _MOST_LANES)
    afters = [[end] for start, end in road.arcs if start == waypoint] or [[]]
    best, least = None, math.inf
    for route in (before + after for before, after in product(befores, afters) if len(before + after) > 1):
        first = Pose(*road.waypoints[route[0]], road.heading((route[0], route[1])))
        poses = extend(standing(road, body, first), road, body, route)[0].poses
        gaps = np.hypot(poses[:, 0] - pose.x, poses[:, 1] - pose.y)
        askew = np.abs(np.remainder(poses[:, 2] - pose.yaw + math.pi, math.tau) - math.pi)
        misfits = np.where((gaps <= body.length) & (askew < math.pi / 2), gaps + body.radius * askew, math.inf)
        nearest = int(misfits.argmin())
        # Ways that have joined further back fit alike, and then the straighter one, which came first, stays.
        if misfits[nearest] < least - body.step:
            best, least = poses[nearest + 1 :: -1], misfits[nearest]
    return best


def _ways_to(road: Road, route: list[str], metres: float) -> Iterator[list[str]]:
    """The route, with each way of so many metres that leads to it. Those that keep their lane and turn least lead."""
    arcs = [arc for arc in road.arcs if arc[1] == route[0] and arc[0] not in route] if metres > 0 else []
    if not arcs:
        yield route
    elif len(route) > 1:
        onwards = road.heading((route[0], route[1]))
        arcs.sort(key=lambda arc: (arc in road.lane_changes, -math.cos(road.heading(arc) - onwards)))
    for arc in arcs:
        yield from _ways_to(road, [arc[0], *route], metres - road.length(arc))
