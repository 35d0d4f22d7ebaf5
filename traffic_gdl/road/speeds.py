"""Speeds along a row of poses `step` metres apart: what braking, cornering and jerk allow, and the time they take."""

import math

import numpy as np

from traffic_gdl.road.body import Floats, Limits

_GRIP_SPAN = 1.0  # s
_SPEED_LADDER = 0.98


def slowing_for(squares: Floats, step: float, braking: float) -> Floats:
    """The highest speed at each pose from which braking keeps to every limit ahead. The limits are given squared."""
    slowing = 2 * braking * step * np.arange(len(squares))
    return np.asarray(np.sqrt(np.minimum.accumulate((squares + slowing)[::-1])[::-1] - slowing))


def easing_off(speeds: Floats, step: float, jerk: float) -> Floats:
    """Lowers the speeds so that each stretch of braking ends no faster than at that jerk."""
    eased, braking = speeds.tolist(), 0.0
    for index in range(len(eased) - 2, -1, -1):
        after, most = eased[index + 1], eased[index]
        if most <= after:
            braking = 0.0
            continue
        braking += jerk * step / after
        eased[index] = min(most, math.sqrt(after**2 + 2 * braking * step))
        braking = (eased[index] ** 2 - after**2) / (2 * step)
    return np.array(eased)


def within_grip(limits: Floats, yaws: Floats, step: float, grip: float) -> Floats:
    """Lowers the limits until the mean of the acceleration sideways, over any second, is at most `grip`.

    That suits a vehicle on rails, whose lanes are polylines and have no curvature but at their corners.
    """
    limits, speed, count = limits.copy(), float(limits.max()), len(yaws)
    while True:
        span = min(math.ceil(speed * _GRIP_SPAN / step), count - 1)
        (too_fast,) = np.nonzero(np.abs(yaws[span:] - yaws[: count - span]) * speed > grip * _GRIP_SPAN)
        if not len(too_fast):
            return limits
        speed *= _SPEED_LADDER
        for run in np.split(too_fast, np.flatnonzero(np.diff(too_fast) > span) + 1):
            bend = limits[run[0] : run[-1] + span + 1]
            np.minimum(bend, speed, out=bend)


def reachable(speeds: Floats, step: float, acceleration: float) -> Floats:
    """Lowers each speed to what a vehicle can get up to by then, if it starts at the first."""
    gain = 2 * acceleration * step * np.arange(len(speeds))
    return np.asarray(np.sqrt(np.maximum(np.minimum.accumulate(speeds**2 - gain) + gain, 0.0)))


def lost_to_jerk(speeds: Floats, limits: Limits) -> float:
    """The seconds more that a vehicle takes at these speeds, since it gathers speed within a limit on jerk."""
    return limits.lag * float(np.maximum(np.diff(speeds), 0.0).sum() / max(speeds.max(), 1e-9))


def passing_times(speeds: Floats, step: float) -> Floats:
    return np.append(0.0, np.cumsum(2 * step / (speeds[1:] + speeds[:-1])))
