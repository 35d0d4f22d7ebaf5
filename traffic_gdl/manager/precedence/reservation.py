"""A vehicle's accepted plan as a path on the ground, and how much of that path it holds."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from traffic_gdl.interlocking.records import Hold
from traffic_gdl.manager.precedence.space import Space
from traffic_gdl.planning.route import Route
from traffic_gdl.protocol.messages import Announcement
from traffic_gdl.road.body import Body
from traffic_gdl.road.graph import Arc, shortest_route

SHORT = 3  # poses by which a driver may stop short of the end of its authority


class Reservation(NamedTuple):
    """`progress` and `granted` repeat the interlocking's hold: the vehicle may be at any pose from one to the other."""

    announcement: Announcement
    route: Route
    """What it may drive. After a withdrawal that is only the first legs of its way."""
    way: Route
    """Its route as it was accepted. It keeps its place in the order along all of this, and so always has a way out."""
    space: Space
    """That of its way."""
    progress: int = 0
    granted: int = 0
    standing: bool = True
    prospect: int = 0
    """How far it will get with no need to wait, if those ahead of it keep moving. It holds none of that."""
    sure: int = 0
    """As in its hold."""

    @classmethod
    def of(cls, announcement: Announcement, route: Route) -> "Reservation":
        """For a vehicle that stands at the route's first pose."""
        return cls(announcement, route, route, Space(route.path, announcement.body, announcement.limits))

    @property
    def vehicle(self) -> str:
        return self.announcement.vehicle

    @property
    def body(self) -> Body:
        return self.announcement.body

    @property
    def backs(self) -> bool:
        """Whether it backs up. It then has no legs, and others keep clear of all the rest of its path."""
        return self.route.path.reverse

    @property
    def legs_done(self) -> int:
        return bisect_right(self.route.ends, self.progress)

    @property
    def is_cut(self) -> bool:
        return self.route is not self.way

    @property
    def makes_way_to(self) -> int:
        """The pose up to which others may count on it to get out of their way."""
        return self.progress if self.standing else max(self.granted, self.prospect)

    @property
    def room_to_move(self) -> int:
        """The poses that it needs ahead of it before it can be expected to move."""
        return math.ceil(self.body.length / 2 / self.route.path.step)

    @property
    def has_room(self) -> bool:
        return self.granted - self.progress >= self.room_to_move

    def stands_at(self, pose: int) -> bool:
        """Whether it stands as near to the pose as a driver gets to the end of its authority."""
        return self.standing and self.progress >= pose - SHORT

    def first_touching(self, other: "Reservation", their_first: int) -> int | None:
        """The first pose of its hold that conflicts with the other's hold, from `their_first` on."""
        return self.space.first_conflict(self.progress, self.granted, other.space, their_first, other.granted)

    def follows_from(self, other: "Reservation") -> int | None:
        """The first pose that it holds and the other has yet to leave, if it follows that one closely."""
        if (mine := self.first_touching(other, other.progress)) is None:
            return None
        return mine if self.is_behind(mine, other, other.first_touching(self, self.progress) or 0) else None

    def is_behind(self, pose: int, other: "Reservation", their_pose: int) -> bool:
        """Whether it may be following closely, where the two holds begin to conflict at these poses.

        If not, one of the two has been found in the other's way.
        """
        can_follow = self.announcement.limits.hardest_braking > 0 and other.announcement.limits.hardest_braking > 0
        is_further = (pose - self.progress) * self.body.step > (their_pose - other.progress) * other.body.step
        return can_follow and is_further and other.granted > other.progress + 1

    def rest_along(self, links: Sequence[Arc]) -> list[str] | None:
        """The shortest way along these links for the rest of its trip, from where its route ends."""
        return shortest_route(self.route.waypoint, self.announcement.destination, links, self.route.via_left)

    def holding(self, hold: Hold, *, standing: bool) -> "Reservation":
        """Brought up to date with its hold."""
        return Reservation(*self[:4], hold.progress, hold.granted, standing, self.prospect, hold.sure)

    def continued(self, route: Route) -> "Reservation":
        """With a route that goes on from where its present one ends."""
        return self._replace(route=route, way=route, space=Space(route.path, self.body, self.announcement.limits))

    def survey(self, others: Iterable["Reservation"]) -> None:
        """Works out where its space conflicts with each of the others'."""
        self.space.survey(self.progress, [(other.space, other.progress) for other in others])
