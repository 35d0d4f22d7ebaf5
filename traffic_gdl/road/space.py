"""Everywhere that a body may come to be while it drives a path."""

import numpy as np

from traffic_gdl.road.body import COMMAND_TIMEOUT, Body, Floats, Indices, Limits
from traffic_gdl.road.corridor import swung
from traffic_gdl.road.memo import kept_with_first
from traffic_gdl.road.path import Path


@kept_with_first
def reserved_poses(path: Path, body: Body, limits: Limits, speed: float | None = None) -> tuple[Floats, Indices]:
    """The poses that are reserved for a vehicle on a path, each with the index along the path that it counts as.

    They are those of the path, and where it bends, those at which the vehicle comes to rest if its
    driver falls silent: it then brakes hard, with the steering held. `speed` is that at the first pose, if known.
    In a corridor the gate sees to that, and they are the headings that the vehicle may have.
    """
    if path.allowance:
        return swung(path, body)
    own = np.arange(len(path.poses))
    if limits.on_rails:
        # Where its path runs on without moving, the vehicle has been taken off the road.
        moves = np.flatnonzero(np.diff(path.poses, axis=0).any(axis=1))
        count = int(moves[-1]) + 2 if len(moves) else len(own)
        return path.poses[:count], own[:count]
    speeds = path.speeds(limits) if speed is None else path.speeds_from(speed, limits)
    distances = speeds * COMMAND_TIMEOUT + speeds**2 / (2 * limits.emergency_braking)
    turns = path.turning * distances
    courses = path.poses[:, 2] + np.arcsin(path.direction * path.turning * body.wheelbase / 2) + turns / 2
    chords = path.direction * distances * np.sinc(turns / (2 * np.pi))
    rests = path.poses + np.column_stack([chords * np.cos(courses), chords * np.sin(courses), turns])
    reached = own + np.round(distances / path.step).astype(np.intp)
    # No authority goes past the path's end, so the vehicle is never that fast so near to it.
    rests, reached = rests[reached <= path.last], reached[reached <= path.last]
    offsets = rests - path.poses[reached]
    off_path = np.hypot(offsets[:, 0], offsets[:, 1]) + body.radius * np.abs(offsets[:, 2]) > body.margin * 0.75
    return np.vstack([path.poses, rests[off_path]]), np.concatenate([own, reached[off_path]])
