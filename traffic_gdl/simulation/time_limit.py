"""When a run gives up."""

import math
from collections.abc import Iterable

from traffic_gdl.report.recorder import Sample
from traffic_gdl.scenario.scenario import Scenario

_CELL = 0.25  # vehicle lengths
_PERIOD = 0.5  # s between looks


class TimeLimit:
    """The scenario's `time_limit`, or else the moment when no vehicle has made progress for longer than any wait.

    A vehicle makes progress when it gets to where it has not been before. The road is finite, so a run ends even if
    vehicles go in circles, or back and forth.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._patience = scenario.patience
        self._is_fixed = scenario.time_limit is not None
        self.end = scenario.time_limit or scenario.scripted_until + scenario.patience
        """The time at which the run gives up, as things stand."""
        self._visited: dict[str, set[tuple[float, float]]] = {}
        self._due = -math.inf

    def set(self, end: float) -> None:
        """From now on the limit is that time, whatever moves."""
        self.end, self._is_fixed = end, True

    def watch(self, vehicles: Iterable[Sample], now: float) -> None:
        """Notes the progress of the vehicles that are on their way."""
        if self._is_fixed or now < self._due:
            return
        self._due, before, self._visited = now + _PERIOD - 1e-6, self._visited, {}
        for each in vehicles:
            visited = self._visited[each.name] = before.get(each.name, set())
            size = _CELL * each.body.length
            if (cell := (each.pose.x // size, each.pose.y // size)) not in visited:
                visited.add(cell)
                self.end = max(self.end, now + self._patience)
