"""Ordinary driving: the speed that keeps a vehicle within its limit on jerk, and clear of what the gate would enforce.

It only adds a demand. Whatever else the gate is asked for, it still does at once.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from traffic_gdl.protocol.messages import OUTLOOK_STEP
from traffic_gdl.road.body import Limits
from traffic_gdl.vehicle import gate
from traffic_gdl.vehicle.follower import Follower
from traffic_gdl.vehicle.gate import Demand, Urgency

_WHEEL_LAG = 0.6  # s by which the wheels may trail the commands, before these wait for them
_SETTLES_IN = 0.4  # s in which it makes up what is left between its speed and its pace
_LOOKS = 6  # times at which the speeds ahead are looked up


class Outlook(NamedTuple):
    limits: Sequence[float]
    """The limit of the authority, and those that are expected to follow it, `OUTLOOK_STEP` apart."""
    first_change: float
    """The seconds until the second of them."""


class Easing:
    """Each acceleration is the highest from which it could still ease into braking in time for all that is ahead."""

    def __init__(self, limits: Limits, reaction: float) -> None:
        self._limits = limits
        self._reaction = reaction
        self._speed = math.nan
        """The last that was commanded."""
        self.acceleration = self._chosen = 0.0

    def demand(self, follower: Follower, speed: float, outlook: Outlook, pace: float, period: float) -> Demand:
        """For the next `period` seconds, for a vehicle that has this speed. A `pace` of 0 is none."""
        speed = self._catch_up(speed)
        most = min(self._limits.acceleration, self.acceleration + self._limits.jerk * period)
        bounds = [
            (self._to_keep_within(outlook, follower.progress, speed, most, period), gate.END_OF_AUTHORITY),
            (self._for_speeds_ahead(follower, speed, period), gate.SPEED_LIMIT),
        ]
        if pace:
            bounds.append((max(self._towards(pace, speed), -self._limits.pace_braking), gate.PACE))
        wanted, cause = min(bounds)
        return Demand(self._next_speed(min(wanted, most), period), Urgency.GENTLE, cause)

    def stopping(self, speed: float, period: float) -> float:
        """The speed for an ordinary stop."""
        self._catch_up(speed)
        return self._next_speed(-math.inf, period)

    def commanded(self, speed: float, period: float) -> None:
        """Takes note of what the gate has let through."""
        let_through = (speed - self._speed) / period if period and not math.isnan(self._speed) else 0.0
        # If it is held back, it stops gathering speed. But the gate's braking is no reason for it to brake as well.
        eased = max(let_through, self.acceleration - self._limits.jerk * period, 0.0)
        self.acceleration = max(min(self._chosen, eased), -math.sqrt(2 * self._limits.jerk * speed))
        self._speed = speed

    def _catch_up(self, speed: float) -> float:
        """Goes on from the last command, unless the wheels are far from following that."""
        limits = self._limits
        slowest, fastest = speed - limits.braking * _WHEEL_LAG, speed + limits.acceleration * _WHEEL_LAG
        self._speed = speed if math.isnan(self._speed) else min(max(self._speed, slowest), fastest)
        return self._speed

    def _next_speed(self, wanted: float, period: float) -> float:
        jerk, speed = self._limits.jerk, self._speed
        # The brakes have to be off again as it comes to rest.
        letting_go = -_tapering(speed, jerk, period)
        self._chosen = max(wanted, self.acceleration - jerk * period, -self._limits.ordinary_braking, letting_go)
        return max(speed + self._chosen * period, 0.0)

    def _towards(self, pace: float, speed: float) -> float:
        gap = abs(pace - speed)
        return math.copysign(min(gap / _SETTLES_IN, math.sqrt(self._limits.jerk * gap)), pace - speed)

    def _to_keep_within(self, outlook: Outlook, progress: float, speed: float, most: float, period: float) -> float:
        """The most acceleration with which the end of its authority never comes to need more than ordinary braking."""
        limits, (ends, seconds) = self._limits, outlook
        jerk, braking, ordinary = limits.jerk, limits.braking, limits.ordinary_braking
        reaction, horizon = self._reaction - period / 2, (most + ordinary) / jerk + period
        if ordinary < braking:  # Above some speed, the gate's own curve is harder than that.
            excess = 1 / ordinary - 1 / braking
            progress += max(speed - reaction / excess, 0.0) ** 2 * excess / 2
        fastest = speed + max(most, 0.0) ** 2 / (2 * jerk)
        if limits.stopping_distance(fastest, reaction + horizon) < ends[0] - progress:
            return math.inf
        bound, seconds, number, last = math.inf, seconds + period, 0, len(ends) - 1
        while True:
            # If the acceleration falls at its jerk until then, this much is left for the speed that it then has.
            room = ends[number if number < last else last] - progress - seconds * (speed / 2 + jerk * seconds**2 / 12)
            lag = braking * (reaction + seconds / 2)
            then = math.sqrt(lag * lag + 2 * braking * room) - lag if room > 0 else 0.0
            if (acceleration := (then - speed) / seconds + jerk * (seconds - period) / 2) < bound:
                bound = acceleration
            if seconds >= horizon:
                return bound
            number += 1
            seconds += OUTLOOK_STEP if number <= last else max(OUTLOOK_STEP, horizon / 10)

    def _for_speeds_ahead(self, follower: Follower, speed: float, period: float) -> float:
        """The most acceleration with which it can keep to the speed limits and the bends ahead."""
        jerk, now = self._limits.jerk, follower.speed(speed)
        horizon = (max(self.acceleration, 0.0) + self._limits.ordinary_braking) / jerk
        bound = (now - speed) / period
        looks_ahead = (horizon + 2 * period) * (speed + self._limits.acceleration * horizon / 3) + 2 * period * speed
        if follower.to_next_drop() > looks_ahead:
            return min(bound, _tapering(max(now - speed, 0.0), jerk, period))
        for look in range(1, _LOOKS + 1):
            seconds = period + horizon * (look / _LOOKS) ** 1.5
            allowed = follower.speed(speed, seconds * (speed + self.acceleration * seconds / 3))
            bound = min(bound, (allowed - speed) / seconds + jerk * (seconds - period) / 2)
        return bound


def _tapering(change: float, jerk: float, period: float) -> float:
    """The acceleration from which, falling to nothing at that jerk, it makes just this change of speed."""
    return math.sqrt(2 * jerk * change + (jerk * period / 2) ** 2) - jerk * period / 2
