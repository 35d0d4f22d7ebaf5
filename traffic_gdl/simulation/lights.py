"""How a simulated driver obeys traffic lights."""

import math
from collections.abc import Iterable

from traffic_gdl.road.graph import Arc
from traffic_gdl.road.signals.programs import GOING, Signals
from traffic_gdl.simulation.car import Car

_REACTION = 1.0  # s from a signal's change until a driver acts on it


class LightsAhead:
    """The signals along one trip. The driver stops at red or amber if normal braking is enough, and else drives on."""

    def __init__(self, signals: Signals, arcs: Iterable[tuple[Arc, float]]) -> None:
        """`arcs` are those of the trip, each with the metres to its start."""
        self._signals = signals
        self._lines = [(signals.group_of[arc], metres) for arc, metres in arcs if arc in signals.group_of]

    def stop(self, car: Car, progress: float, now: float) -> float:
        """Where along the trip it has to stop: with its nose at a line, or if it is past that, where it can."""
        if not self._lines:
            return math.inf
        seen, soonest = self._signals.aspects(now - _REACTION), progress + car.limits.stopping_distance(car.speed, 0.0)
        lines = (line for group, line in self._lines if seen[group] not in GOING and soonest <= line + car.body.margin)
        return max(next(lines, math.inf) - car.body.length / 2, soonest)
