"""Finds vehicles that `keep_clear` has waiting for each other, each before a box."""

from traffic_gdl.manager.traffic import Traffic
from traffic_gdl.road.graph import hops

_KNOTTED = 2.0  # s without progress, after which such vehicles change their order
_LOCKED = 5.0  # s without progress, after which they are let into a box
_LOOSENING = 0.5  # s that a change of order is given to work, and for which a knot is remembered


class Knots:
    def __init__(self) -> None:
        self._boxed: dict[str, tuple[int, float]] = {}
        """For each vehicle that has been held before a box: where it stands, and since when."""
        self.knotted: dict[str, tuple[float, float]] = {}
        """Those of them that wait for one which waits for them in turn, and when that was first and last found."""

    def update(self, traffic: Traffic) -> None:
        self._boxed = {name: each for name, each in self._boxed.items() if name in traffic.vehicles}
        booked = (each for each in self.knotted.items() if each[0] in traffic.order.reservations)
        self.knotted = {name: times for name, times in booked if traffic.now - times[1] < _LOOSENING}

    def is_locked(self, traffic: Traffic, vehicle: str, leader: str) -> bool:
        """Whether the leader waits for the vehicle in turn, and none that it waits for has moved for long.

        Before that, the vehicle is put behind all that can be let pass, which ends most such waits.
        """
        order = traffic.order
        progress = order.reservations[vehicle].progress
        if self._boxed.get(vehicle, (-1, 0.0))[0] != progress:
            self._boxed[vehicle] = progress, traffic.now
        if leader not in order.reservations or traffic.now - self._boxed[vehicle][1] < _KNOTTED:
            return False
        awaited = hops(leader, order.waits())
        last_motion = max(self._boxed[vehicle][1], *(traffic.vehicles[name].progressed_at for name in awaited))
        if vehicle not in awaited or traffic.now - last_motion < _KNOTTED:
            return False
        since, _ = self.knotted.get(vehicle, (traffic.now, 0.0))
        self.knotted[vehicle] = since, traffic.now
        # Those that have just got plans have yet to be granted room, and then to use it.
        is_loosening = traffic.now - since < _LOOSENING or any(order.reservations[name].has_room for name in awaited)
        return traffic.now - last_motion >= _LOCKED and not is_loosening
