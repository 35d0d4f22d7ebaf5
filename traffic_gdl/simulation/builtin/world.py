"""The built-in world, in which vehicles are kinematic bicycles."""

from collections.abc import Sequence

from traffic_gdl.perception.sensors import SensorSettings
from traffic_gdl.road.path import Path
from traffic_gdl.scenario.file import VehicleSection
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.simulation.builtin.unseen_gridlock import UnseenGridlock
from traffic_gdl.simulation.insertion import free_speed
from traffic_gdl.simulation.people import Stranger, Thing, stranger_in
from traffic_gdl.simulation.trip import Trip
from traffic_gdl.simulation.world import STEP, World


class BuiltinWorld(World):
    def __init__(self, scenario: Scenario, sensors: SensorSettings) -> None:
        super().__init__(scenario, sensors)
        self._strangers: dict[str, Stranger] = {}
        self._unseen_gridlock = UnseenGridlock()

    def close(self) -> None:
        """There is nothing to end."""

    def _way_in(self, vehicle: VehicleSection) -> Path:
        return self._scenario.free_path(vehicle)

    def _place(self, trip: Trip) -> None:
        vehicle, car = trip.vehicle, trip.car
        car.reverses = bool(self._scenario.as_run(vehicle).reverses)
        if not vehicle.connected:
            self._strangers[vehicle.id] = stranger_in(car, vehicle, self._scenario.road, self._heads.shown)

    def _move(self, now: float, obstacles: Sequence[Thing]) -> list[object]:
        for name, trip in self._trips.items():
            if stranger := self._strangers.get(name):
                others = [other.car for other in self._trips.values() if other is not trip]
                trip.car.command(stranger.drive(others, obstacles, now - STEP, self._scene(trip)), now - STEP)
            trip.car.move(now - STEP, STEP, stalled=self._is("stall", name))
        return [*self._unseen_gridlock.update(self._trips, self._strangers, now)]

    def _has_left(self, trip: Trip) -> bool:
        stranger = self._strangers.get(trip.vehicle.id)
        return stranger.has_arrived if stranger else bool(trip.report and trip.report.left)

    def _remove(self, vehicle: VehicleSection) -> None:
        self._strangers.pop(vehicle.id, None)

    def _take_off(self, trip: Trip, now: float) -> float:
        vehicle = trip.vehicle
        self._remove(vehicle)
        return max(now - vehicle.depart - trip.way.duration(vehicle.limits, free_speed(vehicle, trip.way)), 0.0)
