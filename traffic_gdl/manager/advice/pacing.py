"""The speed at which a vehicle gets its turn rolling, just as the way is released."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from traffic_gdl.road.body import REACTION, Floats, Limits
from traffic_gdl.road.memo import kept_with_first
from traffic_gdl.road.path import Path
from traffic_gdl.road.speeds import passing_times

LATENCY = 0.3  # s from one vehicle's leaving a place until the next acts on its authority for it
_HEAD_START = 0.2  # s of that which close following saves where ways cross
_LONG_WAIT = 0.35  # of the turn's speed; a wait that takes a slower pace is better spent near the place
_SETTLED = 1.0  # s before its turn by which it has done with braking

Gate = tuple[int, float, str]
"""The pose at which a vehicle's way is barred, until when, and by whom."""


class Progress(NamedTuple):
    """Where a vehicle is along its path, and how it moves."""

    distance: float
    speed: float
    acceleration: float


class FreeRun(NamedTuple):
    """At each pose, for a vehicle that goes as fast as its path allows."""

    speeds: list[float]
    times: list[float]
    reaches: Floats
    """How far it needs the authority for."""


@kept_with_first
def free_run(path: Path, limits: Limits) -> FreeRun:
    speeds = path.speeds(limits)
    reaches = np.arange(len(speeds)) * path.step + limits.stopping_distance(speeds, REACTION)
    return FreeRun(speeds.tolist(), passing_times(speeds, path.step).tolist(), np.maximum.accumulate(reaches))


def latency_behind(leader: Limits, *, is_close: bool) -> float:
    """From a vehicle's leaving a place until the next acts on that."""
    return LATENCY - _HEAD_START if is_close and leader.hardest_braking else LATENCY


def turn_speed(top_speed: float, limits: Limits) -> float:
    """Faster, a vehicle has to stay further back. Slower, it has more speed to gain. This is where the two balance."""
    return (top_speed / limits.acceleration - REACTION) / (1 / limits.acceleration + 1 / limits.braking)


@dataclass(frozen=True)
class Turn:
    """Where and when a vehicle's way is released, and how fast it had best be then."""

    path: Path
    pose: int
    time: float
    speed: float
    limits: Limits
    crawl: float
    """Any slower, and it would count as stalled."""
    after: str = ""
    """The vehicle that has to pass first."""

    @classmethod
    def at_worst(cls, gates: Sequence[Gate], path: Path, limits: Limits, crawl: float) -> "Turn":
        """For the gate that holds it up longest."""
        best = max(turn_speed(float(path.speeds(limits).max()), limits), crawl)
        pose, time, after = max(gates, key=lambda gate: gate[1] - gate[0] * path.step / best)
        return cls(path, pose, time, min(best, free_run(path, limits).speeds[pose]), limits, crawl, after)

    def pace(self, motion: Progress, now: float) -> float:
        """The speed to hold, before speeding up at the last moment. It is infinite if there is no need to hold back."""
        limits, seconds, (distance, speed, _) = self.limits, self.time - now, motion
        if seconds <= 0 or not self._would_be_early(motion, seconds):
            return math.inf
        gain, loss, delay = limits.acceleration, *self._slowing(motion)
        to_go = (self.pose - 1) * self.path.step - distance
        excess = max(speed - self.speed, 0.0)
        run_up = to_go - limits.stopping_distance(self.speed, REACTION)
        to_lose = self.speed * seconds + excess * (delay + excess / (2 * loss)) - run_up
        if to_lose <= 0:
            return self._briefly(motion, to_go, seconds)
        # Holding a speed that is `less` below the turn's loses less * seconds - less² / (2 * gain) metres.
        less = gain * (seconds - math.sqrt(max(seconds**2 - 2 * to_lose / gain, 0.0)))
        pace = max(self.speed - less, self.crawl)
        if pace < _LONG_WAIT * self.speed:
            # It does not hold up the road behind, but closes up to where its run begins.
            return max(pace, limits.speed_to_stop_in(run_up - self.speed**2 / 2 / gain, 1.0))
        return pace

    @cached_property
    def _needed_at(self) -> float:
        """When a free run needs the authority for the pose."""
        run = free_run(self.path, self.limits)
        return run.times[min(int(run.reaches.searchsorted((self.pose - 1) * self.path.step)), self.path.last)]

    def _would_be_early(self, motion: Progress, seconds: float) -> bool:
        """Whether it would come to need the pose within that time, if it gathered speed from now on."""
        limits, (distance, speed, acceleration) = self.limits, motion
        if self._needed_at - free_run(self.path, limits).times[self.path.index(distance)] >= seconds:
            return False
        lag = limits.lag * (1 - acceleration / limits.acceleration) ** 2
        gained = limits.acceleration * max(seconds - lag, 0.0)
        reach = distance + speed * seconds + gained**2 / (2 * limits.acceleration)
        return reach + limits.stopping_distance(speed + gained, REACTION) > (self.pose - 1) * self.path.step

    def _slowing(self, motion: Progress) -> tuple[float, float]:
        """How hard it brakes for a pace, and the seconds that its limit on jerk holds that back."""
        loss, jerk = self.limits.pace_braking, self.limits.jerk or math.inf
        return loss, max(motion.acceleration + loss, 0.0) ** 2 / (2 * jerk * loss)

    def _briefly(self, motion: Progress, to_go: float, seconds: float) -> float:
        """For a wait that is too short to come down to the turn's speed. It slows late, and only as much as it must."""
        speed, (loss, delay) = motion.speed, self._slowing(motion)
        seconds = max(seconds - delay, 0.0)
        # The steady speed at which it comes to need the pose just in time is the root of a quadratic.
        a, b = 1 / (2 * loss) + 1 / (2 * self.limits.braking), seconds + REACTION - speed / loss
        c = speed * delay + speed**2 / (2 * loss) - to_go
        steady = (math.sqrt(max(b**2 - 4 * a * c, 0.0)) - b) / (2 * a)
        return max(steady, self.speed) if seconds - max(speed - steady, 0.0) / loss <= _SETTLED else math.inf
