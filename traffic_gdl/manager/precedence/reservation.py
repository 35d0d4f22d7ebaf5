"""A vehicle's accepted plan as a path on the ground, and how much of that path it holds."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

from traffic_gdl.planning.route import Route
from traffic_gdl.protocol.messages import Announcement
from traffic_gdl.road import path as paths
from traffic_gdl.road.body import Body, Limits
from traffic_gdl.road.memo import kept_with_first
from traffic_gdl.road.overlap import Overlap
from traffic_gdl.road.space import reserved_poses
from traffic_gdl.road.sweep import Sweep

_SHORT = 3  # poses


@dataclass(eq=False)
class Reservation:
    """The vehicle holds the poses of its path from `progress` to `granted`, and may be at any of them."""

    announcement: Announcement
    route: Route
    progress: int = 0
    granted: int = 0
    standing: bool = True
    prospect: int = 0
    """How far it will get with no need to wait, if those ahead of it keep moving. It holds none of that."""

    @property
    def vehicle(self) -> str:
        return self.announcement.vehicle

    @property
    def body(self) -> Body:
        return self.announcement.body

    @property
    def legs_done(self) -> int:
        return bisect_right(self.route.ends, self.progress)

    @property
    def makes_way_to(self) -> int:
        """The pose up to which others may count on it to get out of their way."""
        return self.progress if self.standing else max(self.granted, self.prospect)

    def stands_at(self, pose: int) -> bool:
        """As near to it as a driver gets to the end of its authority."""
        return self.standing and self.progress >= pose - _SHORT

    def touching(self, others: Sequence["Reservation"]) -> list[Overlap]:
        """For each, the pairs of indices, along what is left of the two paths, at which the reserved spaces overlap."""
        mine, *theirs = (_space(each.route.path, each.body, each.announcement.limits) for each in (self, *others))
        bands = zip(mine.overlaps(theirs), others, strict=True)
        return [band.from_on(self.progress, other.progress) for band, other in bands]


@kept_with_first
def _space(path: paths.Path, body: Body, limits: Limits) -> Sweep:
    return Sweep(body.padded(), *reserved_poses(path, body, limits))
