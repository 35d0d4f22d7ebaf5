"""What every vehicle takes for granted about every other, in place of a radio."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache

from traffic_gdl.right_of_way.law import Law
from traffic_gdl.road.body import Body, Limits
from traffic_gdl.road.conflicts import sizes_for

STALE_AFTER = 0.25  # s; no vehicle acts on an older look
NOTICE = 0.6  # s; enough for one vehicle to see another move, and for that one to see the answer
REACTION = 0.25  # s that a driver allows itself
_SEEN_REACTION = 0.15  # s; less than that, so that a vehicle which brakes for a line is never seen to overshoot it


@dataclass(frozen=True)
class Custom:
    law: Law
    limits: Limits
    """No vehicle is quicker than this, and none brakes worse."""
    sizes: tuple[Body, ...]
    """Each vehicle fits inside one of these."""

    @classmethod
    def among(cls, law: Law, fleet: Collection[tuple[Body, Limits]]) -> "Custom":
        bodies, limits = {as_seen(body) for body, _ in fleet} or {Body()}, [each for _, each in fleet] or [Limits()]
        common = Limits(
            max(each.acceleration for each in limits),
            min(each.braking for each in limits),
            min(each.emergency_braking for each in limits),
            max(each.cornering for each in limits),
            max(each.top_speed for each in limits),
        )
        return cls(law, common, sizes_for(bodies))

    @property
    def largest(self) -> Body:
        return Body(max(size.length for size in self.sizes), max(size.width for size in self.sizes))

    def reach(self, speed: float, seconds: float = 0.0) -> float:
        """How far on a vehicle is seen to come to rest, if it speeds up for that long before it brakes."""
        later = speed + self.limits.acceleration * seconds
        return (speed + later) / 2 * seconds + self.limits.stopping_distance(later, _SEEN_REACTION)


@lru_cache(maxsize=1024)
def as_seen(body: Body) -> Body:
    """To two figures, so that noise in a measured size does not make a new shape of it at each look."""
    return Body(float(f"{body.length:.2g}"), float(f"{body.width:.2g}"))
