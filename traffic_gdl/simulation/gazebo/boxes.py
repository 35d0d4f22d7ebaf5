"""Has a scenario's obstacles put into Gazebo and taken out, and knows when each was truly there."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from traffic_gdl.protocol.actor import Job
from traffic_gdl.protocol.messages import Event
from traffic_gdl.report.recorder import Sample
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.simulation.obstacles import BOX, obstacles_of
from traffic_gdl.simulation.stage import failure_of

_RETRY = 2.0  # s


@dataclass(frozen=True)
class BoxChanged:
    name: str
    is_there: bool
    failure: str = ""


class Boxes:
    def __init__(self, scenario: Scenario, change: Callable[[str, bool], None]) -> None:
        """`change` is given a box's name, and whether it is to be there. Any that is due at once is there."""
        self._change = change
        self._boxes = obstacles_of(scenario)
        self._since = {name: 0.0 for name, (event, _) in self._boxes.items() if not event.at}
        self._until: dict[str, float] = {}
        self._busy_until = dict.fromkeys(self._boxes, 0.0)

    def samples(self, time: float) -> Iterator[Sample]:
        for name, since in self._since.items():
            if since <= time < self._until.get(name, math.inf):
                yield Sample(name, self._boxes[name][1], 0.0, BOX)

    def update(self, time: float) -> Iterator[Job]:
        for name, (event, _) in self._boxes.items():
            is_there = name in self._since and name not in self._until
            if event.is_on(time) != is_there and time >= self._busy_until[name]:
                self._busy_until[name] = math.inf
                yield Job(partial(self._changed, name, not is_there))

    def receive(self, news: BoxChanged, time: float) -> Iterator[Event]:
        self._busy_until[news.name] = time + _RETRY * bool(news.failure)
        if news.failure:
            yield Event(time, news.name, "refused", news.failure)
        else:
            (self._since if news.is_there else self._until)[news.name] = time

    def _changed(self, name: str, is_there: bool) -> BoxChanged:
        """On another thread."""
        return BoxChanged(name, is_there, failure_of(partial(self._change, name, is_there), puts_in=is_there))
