"""A simulated object sensor for each vehicle. It sees all that is within its sight, exactly, and nothing beyond."""

import math

from traffic_gdl.protocol.messages import SeenObject
from traffic_gdl.report.recorder import Frame, Sample
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.unmanaged.right_of_way.messages import UNREADABLE, Surroundings, TurnSignal

_SIGNAL_LASTS = 0.5  # s after the last command, from when the lamps show nothing that can be relied on


class ObjectSensor:
    inputs: tuple[type, ...] = (Frame, TurnSignal)
    outputs: tuple[type, ...] = (Surroundings,)

    def __init__(self, scenario: Scenario, sight: float) -> None:
        self._vehicles = {vehicle.id: vehicle for vehicle in scenario.vehicles}
        self._sight = sight
        self._blindings = [event for event in scenario.events if event.blind is not None]
        self._signals: dict[str, TurnSignal] = {}

    def receive(self, message: object, now: float) -> list[object]:
        if isinstance(message, TurnSignal):
            self._signals[message.vehicle] = message
        return self._look(message) if isinstance(message, Frame) else []

    def update(self, now: float) -> list[object]:
        return []

    def _look(self, frame: Frame) -> list[object]:
        self._signals = {name: s for name, s in self._signals.items() if frame.stamp - s.stamp <= _SIGNAL_LASTS}
        blind = {event.blind for event in self._blindings if event.is_on(frame.stamp)}
        objects = {sample.name: self._seen(sample) for sample in frame.samples}
        looks: list[object] = []
        for own in frame.samples:
            if own.name in self._vehicles and self._vehicles[own.name].connected and own.name not in blind:
                near = tuple(
                    each
                    for name, each in objects.items()
                    if name != own.name
                    and math.hypot(each.pose.x - own.pose.x, each.pose.y - own.pose.y) <= self._sight
                )
                looks.append(Surroundings(own.name, frame.stamp, own.pose, own.speed, self._sight, near))
        return looks

    def _seen(self, sample: Sample) -> SeenObject:
        vehicle, signal = self._vehicles.get(sample.name), self._signals.get(sample.name)
        turn = signal.turn if signal and vehicle and vehicle.turn_signals else UNREADABLE
        return SeenObject(sample.pose, sample.speed, sample.body, vehicle is not None, turn)
