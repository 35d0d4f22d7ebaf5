"""What every vehicle takes for granted about every other, in place of a radio."""

import math
from collections.abc import Collection
from dataclasses import dataclass

from traffic_gdl.road.body import Body, Limits
from traffic_gdl.road.conflicts import sizes_for
from traffic_gdl.unmanaged.right_of_way.law import Law

STALE_AFTER = 0.25  # s; no vehicle acts on an older look
NOTICE = 0.6  # s; enough for one vehicle to see another move, and for that one to see the answer
_SIZE_ERROR = 0.1  # share of a length or width by which a sensor may be out
_SEEN_REACTION = 0.15  # s; less than a driver's, so one that brakes for a line is never seen to overshoot it


@dataclass(frozen=True)
class SharedAssumptions:
    law: Law
    limits: Limits
    """The limits that all are taken to have: no vehicle is quicker than this, and none brakes worse."""
    bodies: tuple[Body, ...]
    sizes: tuple[Body, ...]
    """A few of the bodies, one of which can stand in for each."""

    @classmethod
    def among(cls, law: Law, fleet: Collection[tuple[Body, Limits]]) -> "SharedAssumptions":
        bodies, limits = {body for body, _ in fleet} or {Body()}, [each for _, each in fleet] or [Limits()]
        common = Limits(
            max(each.acceleration for each in limits),
            min(each.braking for each in limits),
            min(each.emergency_braking for each in limits),
            max(each.cornering for each in limits),
            max(each.top_speed for each in limits),
        )
        return cls(law, common, tuple(sorted(bodies)), sizes_for(bodies))

    @property
    def largest(self) -> Body:
        return Body(max(size.length for size in self.sizes), max(size.width for size in self.sizes))

    def recognise(self, seen: Body) -> Body:
        """The known body that matches what is seen, or else a round size: noise must not make a new shape each look."""

        def error(body: Body) -> float:
            return max(abs(math.log(body.length / seen.length)), abs(math.log(body.width / seen.width)))

        if seen in self.bodies:
            return seen
        if error(nearest := min(self.bodies, key=error)) <= _SIZE_ERROR:
            return nearest
        return Body(*(math.exp(math.ceil(math.log(x) / _SIZE_ERROR) * _SIZE_ERROR) for x in (seen.length, seen.width)))

    def reach(self, speed: float, seconds: float = 0.0) -> float:
        """How far on a vehicle is seen to come to rest, if it speeds up for that long before it brakes."""
        later = speed + self.limits.acceleration * seconds
        return (speed + later) / 2 * seconds + self.limits.stopping_distance(later, _SEEN_REACTION)
