"""Reports simulated humans who block each other for good, when no vehicle of ours is on the road to see that."""

from collections.abc import Mapping

from traffic_gdl.manager.gridlock.cycles import cycles, in_words, shortest_cycle
from traffic_gdl.protocol.messages import Event
from traffic_gdl.simulation.people import Stranger
from traffic_gdl.simulation.trip import Trip

_REPORT_AFTER = 8.0  # s for which all have stood


class UnseenGridlock:
    def __init__(self) -> None:
        self._moved_at = 0.0
        self._has_looked = False

    def update(self, trips: Mapping[str, Trip], strangers: Mapping[str, Stranger], now: float) -> list[Event]:
        cars = {name: trip.car for name, trip in trips.items()}
        if len(strangers) < len(cars) or not all(car.body.is_standing(car.speed) for car in cars.values()):
            self._moved_at, self._has_looked = now, False
        if self._has_looked or now - self._moved_at < _REPORT_AFTER:
            return []
        self._has_looked = True
        waits = {
            name: [other for other, car in cars.items() if other != name and stranger.waits_for(car)]
            for name, stranger in strangers.items()
        }
        events = []
        for group in cycles(waits):
            first, *_ = cycle = min((shortest_cycle(waits, name) for name in group), key=len)
            events.append(Event(now, first, "gridlock", f"{in_words(cycle)}, and humans drive them all; move {first}"))
        return events
