"""The speed at which a vehicle gets its turn rolling, just as the way is released."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from traffic_gdl.road.body import REACTION, Limits

LATENCY = 0.3  # s from one vehicle's leaving a place until the next acts on its authority for it
_LONG_WAIT = 0.35  # of the turn's speed; a wait that takes a slower pace is better spent near the place

Gate = tuple[float, float, float, str]
"""Where a vehicle's way is barred, until when, the most that its path allows there, and by whom."""


def turn_speed(top_speed: float, limits: Limits) -> float:
    """Faster, a vehicle has to stay further back. Slower, it has more speed to gain. This is where the two balance."""
    return (top_speed / limits.acceleration - REACTION) / (1 / limits.acceleration + 1 / limits.braking)


@dataclass(frozen=True)
class Turn:
    """Where a vehicle should be, and how fast, at the time when its way is released."""

    distance: float
    time: float
    speed: float
    limits: Limits
    crawl: float
    """Any slower, and it would count as stalled."""
    after: str = ""
    """The vehicle that has to pass first."""

    @classmethod
    def at_worst(cls, gates: Sequence[Gate], top_speed: float, limits: Limits, crawl: float) -> "Turn":
        """For the gate that holds it up longest."""
        best = max(turn_speed(top_speed, limits), crawl)
        distance, time, allowed, after = max(gates, key=lambda gate: gate[1] - gate[0] / best)
        speed = min(best, allowed)
        return cls(distance - limits.stopping_distance(speed, REACTION), time, speed, limits, crawl, after)

    def pace(self, distance: float, now: float) -> float:
        """The speed to hold, before speeding up at the last moment. It is infinite if there is no need to hold back."""
        seconds, gain = self.time - now, self.limits.acceleration
        to_lose = self.speed * seconds - (self.distance - distance)
        if seconds <= 0 or to_lose <= 0:
            return math.inf
        # Holding a speed that is `less` below the turn's loses less * seconds - less² / (2 * gain) metres.
        less = gain * (seconds - math.sqrt(max(seconds**2 - 2 * to_lose / gain, 0.0)))
        pace = max(self.speed - less, self.crawl)
        if (
            pace < _LONG_WAIT * self.speed
        ):  # It does not hold up the road behind, but closes up to where its run begins.
            return max(pace, self.limits.speed_to_stop_in(self.distance - self.speed**2 / 2 / gain - distance, 1.0))
        return pace
