"""A planar lidar, by casting rays at rectangles."""

import math

import numpy as np

from traffic_gdl.road.body import Floats, Pose

BEAMS = 360
ANGLE_MIN, ANGLE_INCREMENT = -math.pi, math.tau / BEAMS
_ANGLES = ANGLE_MIN + ANGLE_INCREMENT * np.arange(BEAMS)


def ranges(lidar: Pose, boxes: Floats, range_max: float) -> Floats:
    """The distance along each beam to the nearest box, or infinity. A box is x, y, yaw, length and width."""
    dx, dy = lidar.x - boxes[:, 0], lidar.y - boxes[:, 1]
    near = np.hypot(dx, dy) < range_max + boxes[:, 3]
    if not near.any():
        return np.full(BEAMS, np.inf)
    dx, dy, (_, _, yaw, length, width) = dx[near, None], dy[near, None], boxes[near].T[:, :, None]
    angles, cos, sin = _ANGLES + lidar.yaw - yaw, np.cos(yaw), np.sin(yaw)
    enters, leaves = np.zeros_like(angles), np.full_like(angles, range_max)
    for origin, direction, size in (
        (dx * cos + dy * sin, np.cos(angles), length),
        (dy * cos - dx * sin, np.sin(angles), width),
    ):
        pace = 1 / np.where(direction == 0, 1e-30, direction)
        middle, half = -origin * pace, np.abs(pace) * size / 2
        enters, leaves = np.maximum(enters, middle - half), np.minimum(leaves, middle + half)
    found: Floats = np.where(enters <= leaves, enters, np.inf).min(axis=0)
    return found
