"""Drives the vehicles without a radio in Gazebo, as the built-in world's people do."""

from collections.abc import Iterator, Sequence

from traffic_gdl.protocol.messages import Command, Odometry
from traffic_gdl.road.signals.programs import Signals
from traffic_gdl.scenario.file import VehicleSection
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.simulation.car import Car
from traffic_gdl.simulation.foreign import start_of
from traffic_gdl.simulation.manners import Scene
from traffic_gdl.simulation.people import Thing, stranger_in
from traffic_gdl.vehicle.actuator import Actuator, Motion


class Human:
    def __init__(self, scenario: Scenario, vehicle: VehicleSection, signals: Signals) -> None:
        self._name = vehicle.id
        self._car = Car(vehicle.body, vehicle.limits, start_of(scenario, vehicle))
        self._stranger = stranger_in(self._car, vehicle, scenario.road, signals)
        self._actuator = Actuator(vehicle.body, vehicle.limits)
        self._stalls = [event for event in scenario.events if event.stall == vehicle.id]

    @property
    def has_arrived(self) -> bool:
        return self._stranger.has_arrived

    def drive(
        self, own: Odometry, others: Sequence[Car], obstacles: Sequence[Thing], time: float, origin: float, scene: Scene
    ) -> Iterator[Command]:
        """`time` is the run's, which began at `origin` by the nodes' clock. `own` is stamped by it."""
        car = self._car
        car.pose, car.speed = own.pose, max(own.speed, 0.0)
        command = self._stranger.drive(others, obstacles, origin + time, scene)
        if any(stall.is_on(time) for stall in self._stalls):
            command = Command("", 0.0, 0.0)
        self._actuator.receive(own, time)
        for motion in self._actuator.receive(command, time):
            assert isinstance(motion, Motion)
            yield Command(self._name, *motion.twist(car.body))


def as_seen(vehicle: VehicleSection, odometry: Odometry) -> Car:
    """A vehicle as a person at the wheel of another sees it."""
    if vehicle.body.is_standing(odometry.speed):
        return Car(vehicle.body, vehicle.limits, odometry.pose)
    return Car(vehicle.body, vehicle.limits, odometry.pose, odometry.speed, odometry.yaw_rate / odometry.speed)
