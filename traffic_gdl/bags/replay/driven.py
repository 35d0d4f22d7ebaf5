"""Derives a course and reports from the odometry of a vehicle that had no driver of ours."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
import shapely

from traffic_gdl.perception.hazards import first_contact
from traffic_gdl.protocol.messages import Course, Odometry, Report
from traffic_gdl.road.body import Body, Floats, Limits, Pose, as_array

_HEEDED = 2.0  # s of driving, beyond the stopping distance, within which a return is an obstacle
_JUMP = 10.0  # lengths of the body; no path is drawn across a longer step between two poses


class DrivenWay:
    def __init__(self, vehicle: str, body: Body, limits: Limits, drive: Sequence[Odometry]) -> None:
        """`drive` has the poses of the body's centre in the map frame, in order, and at least one."""
        self._body = body
        self._limits = limits
        poses, distances = [drive[0].pose], [0.0]
        self._progress: dict[float, float] = {}
        for odometry in drive:
            # Poses closer than a step are passed over, so that noise adds no length while it stands.
            gap = math.hypot(odometry.pose.x - poses[-1].x, odometry.pose.y - poses[-1].y)
            gap = gap if gap < _JUMP * body.length else body.step
            self._progress[odometry.stamp] = distances[-1] + gap
            if gap >= body.step:
                poses.append(odometry.pose)
                distances.append(distances[-1] + gap)
        # It goes straight on from where it ended, since a vehicle often stops for what lies just there.
        fastest = min(max(abs(odometry.speed) for odometry in drive), limits.top_speed)
        beyond, last = self._reach(fastest) + body.length, drive[-1].pose
        poses.append(Pose(last.x + beyond * math.cos(last.yaw), last.y + beyond * math.sin(last.yaw), last.yaw))
        distances.append(self._progress[drive[-1].stamp] + beyond)
        x, y, yaw = as_array(*poses).T
        along = np.arange(0.0, distances[-1], body.step)
        even = np.column_stack([np.interp(along, distances, each) for each in (x, y, np.unwrap(yaw))])
        speeds = np.full(len(along), max(fastest, body.length / 2))
        self.course = Course(vehicle, 1, 1, even.ravel(), body.step, speeds)

    def report(self, odometry: Odometry, others: Iterable[tuple[Body, Pose]]) -> Report:
        """The report that a driver would send. Its limit, in place of an authority, ends short of other vehicles."""
        body, pose, progress = self._body, odometry.pose, self._progress[odometry.stamp]
        reach = self._reach(abs(odometry.speed))
        near = [
            _outline(other, at, body.width / 2)
            for other, at in others
            if math.hypot(at.x - pose.x, at.y - pose.y) < reach + 2 * (body.radius + other.radius)
        ]
        contact = (
            first_contact(np.vstack(near), body, self.course.path, progress, progress + reach) if near else math.inf
        )
        limit = min(progress + reach, contact - body.margin)
        return Report(odometry.vehicle, odometry.stamp, 1, 0, pose, odometry.speed, 0, 1, 1, progress, limit)

    def _reach(self, speed: float) -> float:
        return self._body.length + self._limits.stopping_distance(min(speed, self._limits.top_speed), _HEEDED)


def _outline(body: Body, pose: Pose, spacing: float) -> Floats:
    """A vehicle's outline, with room for how far it moves before the next scan."""
    polygon = body.grown(body.length / 3).outlines(as_array(pose))[0]
    return np.asarray(shapely.get_coordinates(shapely.segmentize(polygon, spacing)))
