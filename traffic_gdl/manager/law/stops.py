"""`must_stop`: a vehicle's authority ends at the waypoint until it has reported standing there for long enough."""

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from traffic_gdl.law.duties import Duty
from traffic_gdl.manager.law.restraint import Restraint, because_of, can_stop_by
from traffic_gdl.manager.law.timing import Timing
from traffic_gdl.manager.precedence.boxes import boxes_on
from traffic_gdl.manager.precedence.reservation import SHORT, Reservation
from traffic_gdl.manager.traffic import Traffic
from traffic_gdl.protocol.messages import Report

_OVERRUN = 0.25  # of its length: a vehicle that can no longer stop at the waypoint does so if it is no further beyond


class _Place(NamedTuple):
    """Where a vehicle may make its stop at a waypoint that its way goes on from."""

    waypoint: str
    first: int
    """Short of any box that its body would be in at the waypoint."""
    last: int
    """The last pose that is not beyond the waypoint."""


class _Stand(NamedTuple):
    """A vehicle's standing at a waypoint."""

    waypoint: str
    longest: float
    """In seconds, without a break."""
    first: Report | None
    """The first report of the present standstill."""


class Stops:
    """A new manager knows of no stop that has been made, so a vehicle that is still there makes it again."""

    def __init__(self) -> None:
        self._stands: dict[str, _Stand] = {}

    def watch(self, traffic: Traffic) -> None:
        before, self._stands = self._stands, {}
        for name, reservation in traffic.order.reservations.items():
            report, body = traffic.vehicles[name].report, reservation.body
            near = (each.waypoint for each in _places(reservation, traffic.order.boxes) if _is_at(reservation, each))
            if report is None or (waypoint := next(near, None)) is None:
                continue
            _, longest, first = before[name] if name in before and before[name].waypoint == waypoint else ("", -1, None)
            if not body.is_standing(report.speed):
                first = None
            elif first is None or body.displacement(report.pose, first.pose) > body.margin:
                first = report  # The reports of its moving may have been lost.
            self._stands[name] = _Stand(waypoint, max(longest, report.stamp - first.stamp if first else -1), first)

    def restraints(self, traffic: Traffic, timing: Timing, vehicle: str, duties: Iterable[Duty]) -> Iterator[Restraint]:
        """There is none for a waypoint at which the vehicle can no longer stop."""
        reservation, stand = traffic.order.reservations[vehicle], self._stands.get(vehicle)
        for duty in duties:
            for place in _places(reservation, traffic.order.boxes):
                if (place.waypoint,) != duty.place or (pose := _pose_to_stop_at(traffic, vehicle, place)) is None:
                    continue
                if stand and stand.waypoint == place.waypoint and _is_at(reservation, place):
                    if stand.longest < duty.figure - 1e-6:
                        yield Restraint(pose, because_of(duty.rule), traffic.now + duty.figure - max(stand.longest, 0))
                elif reservation.progress <= pose:
                    yield Restraint(pose, because_of(duty.rule), timing.free(vehicle).passes[pose] + duty.figure)


def _overrun(reservation: Reservation) -> int:
    return int(_OVERRUN * reservation.body.length / reservation.body.step)


def _pose_to_stop_at(traffic: Traffic, vehicle: str, place: _Place) -> int | None:
    overrun = _overrun(traffic.order.reservations[vehicle])
    return next((pose for pose in (place.first, place.last) if can_stop_by(traffic, vehicle, pose + overrun)), None)


def _is_at(reservation: Reservation, place: _Place) -> bool:
    return place.first - SHORT <= reservation.progress <= place.last + _overrun(reservation) + 1


def _places(reservation: Reservation, kept_clear: Collection[str]) -> Iterator[_Place]:
    way, boxes = reservation.way, boxes_on(reservation, kept_clear)
    for number, leg in enumerate(way.legs):
        if number or not way.behind:
            pose = max(way.begin(number) - 1, 0)
            sooner = (box.before for box in boxes if box.waypoint in leg.arc)
            yield _Place(leg.arc[0], min([pose, *sooner]), pose)
