"""`must_stop`: a vehicle's authority ends at the waypoint until it has reported standing there for long enough."""

from collections.abc import Iterable, Iterator

from traffic_gdl.law.duties import Duty
from traffic_gdl.manager.law.restraint import Restraint, because_of, can_stop_by
from traffic_gdl.manager.law.timing import Timing
from traffic_gdl.manager.precedence.reservation import SHORT
from traffic_gdl.manager.traffic import Traffic
from traffic_gdl.planning.route import Route


class Stops:
    """A new manager knows of no stop that has been made, so a vehicle that is still there makes it again."""

    def __init__(self) -> None:
        self._stands: dict[str, tuple[str, float, float]] = {}
        """For each vehicle at a waypoint: that, and the stamps of its first and last report of standing there."""

    def watch(self, traffic: Traffic) -> None:
        stands = {}
        for name, reservation in traffic.order.reservations.items():
            report, progress = traffic.vehicles[name].report, reservation.progress
            near = (each for each, pose in _places(reservation.way) if pose - SHORT <= progress <= pose + SHORT)
            if report is None or (waypoint := next(near, None)) is None:
                continue
            known = self._stands.get(name)
            if known and known[0] == waypoint:
                stands[name] = known
            if reservation.body.is_standing(report.speed):
                is_unbroken = name in stands and traffic.vehicles[name].progressed_at <= stands[name][1] + 1.0
                stands[name] = waypoint, stands[name][1] if is_unbroken else report.stamp, report.stamp
        self._stands = stands

    def restraints(self, traffic: Traffic, timing: Timing, vehicle: str, duties: Iterable[Duty]) -> Iterator[Restraint]:
        """There is none for a waypoint at which the vehicle can no longer stop."""
        reservation, stand = traffic.order.reservations[vehicle], self._stands.get(vehicle)
        for duty in duties:
            for waypoint, pose in _places(reservation.way):
                if (waypoint,) != duty.place or not can_stop_by(traffic, vehicle, pose + SHORT - 1):
                    continue
                if stand and stand[0] == waypoint and reservation.progress >= pose - SHORT:
                    if (left := duty.figure - (stand[2] - stand[1])) > 1e-6:
                        yield Restraint(pose, because_of(duty.rule), traffic.now + left)
                elif reservation.progress <= pose:
                    yield Restraint(pose, because_of(duty.rule), timing.free(vehicle).passes[pose] + duty.figure)


def _places(way: Route) -> Iterator[tuple[str, int]]:
    """The waypoints that the way goes on from, each with the last pose that is not beyond it."""
    for number, leg in enumerate(way.legs):
        if number or not way.behind:
            yield leg.arc[0], max(way.begin(number) - 1, 0)
