"""A planar lidar, by casting rays at rectangles."""

import math
from collections.abc import Sequence

import numpy as np

from traffic_gdl.road.body import Floats, Pose, as_array

BEAMS = 360
ANGLE_MIN, ANGLE_INCREMENT = -math.pi, math.tau / BEAMS


def ranges(lidar: Pose, boxes: Floats, range_max: float) -> Floats:
    """The distance along each beam to the nearest box, or infinity. A box is x, y, yaw, length and width."""
    found: Floats = scans([lidar], [range_max], boxes, [-1])[0]
    return found


def scans(lidars: Sequence[Pose], reaches: Sequence[float], boxes: Floats, own: Sequence[int]) -> Floats:
    """The ranges of several lidars, one to a row. Each is blind to the box whose index it has in `own`."""
    poses, reach = as_array(*lidars), np.asarray(reaches)
    dx, dy = poses[:, :1] - boxes[:, 0], poses[:, 1:2] - boxes[:, 1]
    distances, radii = np.hypot(dx, dy), np.hypot(boxes[:, 3], boxes[:, 4]) / 2
    lidar, box = ((distances < reach[:, None] + radii) & (np.arange(len(boxes)) != np.array(own)[:, None])).nonzero()
    dx, dy, distance, radius = dx[lidar, box], dy[lidar, box], distances[lidar, box], radii[box]
    # Only the beams that meet the circle around a box are cast at it.
    heading = poses[lidar, 2]
    bearing = (np.arctan2(-dy, -dx) - heading - ANGLE_MIN) / ANGLE_INCREMENT
    spread = np.where(distance > radius, np.arcsin(radius / np.maximum(distance, radius)), math.pi) / ANGLE_INCREMENT
    first = np.floor(bearing - spread).astype(np.intp)
    counts = np.ceil(bearing + spread).astype(np.intp) - first + 1
    pair = np.arange(len(box)).repeat(counts)
    beams = (np.arange(len(pair)) + (first - counts.cumsum() + counts)[pair]) % BEAMS
    _, _, yaw, length, width = boxes[box].T
    angles, cos, sin = ANGLE_MIN + ANGLE_INCREMENT * beams + (heading - yaw)[pair], np.cos(yaw), np.sin(yaw)
    enters, leaves = np.zeros(len(pair)), reach[lidar][pair]
    for origin, direction, size in (
        (dx * cos + dy * sin, np.cos(angles), length),
        (dy * cos - dx * sin, np.sin(angles), width),
    ):
        pace = 1 / np.where(direction == 0, 1e-30, direction)
        middle, half = (-origin)[pair] * pace, np.abs(pace) * (size / 2)[pair]
        enters, leaves = np.maximum(enters, middle - half), np.minimum(leaves, middle + half)
    found, hit = np.full(len(poses) * BEAMS, np.inf), enters <= leaves
    np.minimum.at(found, (lidar[pair] * BEAMS + beams)[hit], enters[hit])
    return found.reshape(-1, BEAMS)
