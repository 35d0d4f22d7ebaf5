"""In which order vehicles are served, and when they are planned for jointly, for the manager and `plan` alike."""

from collections.abc import Collection, Sequence
from typing import Generic, TypeVar

from traffic_gdl.planning.joint.central import able_to_arrive
from traffic_gdl.planning.single.planner import direct_route
from traffic_gdl.planning.situation import Situation
from traffic_gdl.road.graph import Arc

_Request = TypeVar("_Request")


class ServingQueue(Generic[_Request]):
    """Requests that are tried one after another.

    One that is rejected tries again after the next acceptance, since that vehicle may have been in its way. Plans that
    vehicles have brought may need each other, and so are first tried `together`.
    """

    def __init__(self, requests: Sequence[_Request], *, together: bool = False) -> None:
        self._waiting = list(requests)
        self._together = together and len(requests) > 1
        self._rejected: list[tuple[_Request, str]] = []

    @property
    def next(self) -> list[_Request]:
        """The requests to try now. There are none once each is accepted, or rejected for good."""
        return list(self._waiting) if self._together else self._waiting[:1]

    def settle(self, objection: str | None) -> None:
        """Notes why those were rejected, or that they were accepted."""
        tried, was_together, self._together = self.next, self._together, False
        if objection is None:
            self._waiting = [request for request, _ in self.take_rejections()] + self._waiting[len(tried) :]
        elif not was_together:
            self._rejected.append((self._waiting.pop(0), objection))

    def take_rejections(self) -> list[tuple[_Request, str]]:
        """The requests that have been rejected since the last acceptance, each with the reason."""
        rejected, self._rejected = self._rejected, []
        return rejected


def head_of_queue(situation: Situation, order: list[str]) -> str:
    """The first to be served, or whoever waits in front of it, since it could only fail until that one has a plan."""
    places = {situation.resting_place(name)[0]: name for name in order}
    queue = [order[0]]
    for name in queue:
        ahead = [places[waypoint] for waypoint in direct_route(situation, name) or () if waypoint in places]
        queue += [other for other in ahead[:1] if other not in queue]
    return queue[-1]


def to_plan_jointly(
    situation: Situation, vehicles: Sequence[str], barred: Collection[Arc], *, emergency: bool
) -> list[str]:
    """Those of the vehicles to make one plan for. Except in an emergency, it takes two that could arrive."""
    able = able_to_arrive(situation, vehicles, barred)
    return able if emergency or len(able) > 1 else []
