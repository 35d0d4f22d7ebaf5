"""Signals that follow no fixed times, as a list of what they have shown or are about to."""

import math
from bisect import bisect_right
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from traffic_gdl.road.signals.programs import INSTANT, RED, Change, Signals


class Showing(NamedTuple):
    """What the groups show from some time on."""

    time: float
    aspects: Mapping[str, str]
    waved_through: frozenset[str] = frozenset()


@dataclass(frozen=True)
class AdaptiveSignals(Signals):
    """Before the first of its `showings`, every group is red."""

    showings: Sequence[Showing] = ()

    def aspects(self, time: float) -> dict[str, str]:
        return dict(self._at(time).aspects)

    def waved_through(self, time: float) -> frozenset[str]:
        return self._at(time).waved_through

    def next_showing(self, group: str, aspects: Collection[str], time: float) -> Change:
        for each in (self._at(time), *self.showings[self._begun(time) :]):
            if each.aspects[group] in aspects:
                return Change(max(each.time, time), each.aspects[group])
        return Change(math.inf, "")

    def changes(self, start: float, end: float) -> list[float]:
        return [each.time for each in self.showings[self._begun(start) :] if each.time <= end]

    def _begun(self, time: float) -> int:
        return bisect_right(self.showings, time + INSTANT, key=lambda each: each.time)

    def _at(self, time: float) -> Showing:
        begun = self._begun(time)
        return self.showings[begun - 1] if begun else Showing(-math.inf, dict.fromkeys(self.groups, RED))


def switched_on(signals: Signals, how: str) -> Signals:
    """A road's signals, as a scenario's key of that name has them."""
    if how == "adaptive":
        return AdaptiveSignals(signals.groups, signals.programs)
    return signals if how == "fixed" else Signals()
