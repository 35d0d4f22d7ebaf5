"""What the road showed during a run: its signals, its priorities, and the ticks of the game."""

import math
from bisect import bisect_right
from dataclasses import dataclass, field
from functools import lru_cache

from traffic_gdl.gdl.states import State
from traffic_gdl.gdl.syntax import arguments, functor
from traffic_gdl.planning.rules.rulebook import fact
from traffic_gdl.planning.schedule import MAX_HORIZON
from traffic_gdl.planning.setup import Setup
from traffic_gdl.protocol.messages import ManagerStatus
from traffic_gdl.road.graph import Arc, Road
from traffic_gdl.road.signals.heads import Heads

_SILENCE = 0.5  # s without a word from the manager, after which the signals are not known

_Switched = tuple[tuple[str, str, bool], ...]


@dataclass
class Signals:
    """Times are those of the tracks."""

    changes: list[tuple[float, _Switched | None]] = field(default_factory=list)
    """From each time on, whether each switched arc is open. With None that is not known."""
    ticks: list[float] = field(default_factory=list)
    """When each tick began. They are kept only under a schedule, which can hold them up."""
    priorities: list[tuple[float, bool, tuple[str, ...]]] = field(default_factory=list)
    """When the schedule added or removed each, in GDL's symbols."""
    heads: Heads | None = field(default=None, repr=False)
    """Adaptive traffic lights, as the manager has run them. These go by the nodes' clock."""
    _tick: int = field(default=-1, repr=False)
    _heard_at: float = field(default=-math.inf, repr=False)

    def note(self, status: ManagerStatus, time: float, setup: Setup) -> None:
        if status.state == "passive" or time < self._heard_at:
            return
        if self.changes and time > self._heard_at + _SILENCE:
            self.changes.append((round(self._heard_at + _SILENCE, 3), None))
        self._heard_at, self.heads = time, self.heads or Heads(setup.signals)
        self.heads.ask(status.showing(status.stamp))
        switched = tuple((each.start, each.end, each.open) for each in status.signals)
        shown = switched if status.state == "active" else None
        if not self.changes or self.changes[-1][1] != shown:
            self.changes.append((round(time, 3), shown))
        if shown is not None and setup.schedule.has_actions and status.tick > self._tick:
            for tick in range(max(self._tick, status.tick - MAX_HORIZON), status.tick):
                self.ticks.append(round(time, 3))
                action = setup.schedule.at(tick) if tick >= 0 else "noop"
                if functor(action) in ("addprio", "delprio"):
                    self.priorities.append((time, functor(action) == "addprio", tuple(map(str, arguments(action)))))
        if shown is not None:
            self._tick = status.tick

    def is_closed(self, setup: Setup, arc: Arc, start: float, end: float) -> bool:
        """Whether the arc is known to have been closed for all that time."""
        first, last = (bisect_right(self.changes, time, key=lambda each: each[0]) for time in (start, end))
        shown = (self._shown(setup, number) for number in range(first, last + 1))
        return all(each is not None and arc not in _open_arcs(setup.road, each) for each in shown)

    def state_at(self, setup: Setup, time: float) -> State:
        """The fluents of the road. While no manager says otherwise, it is as it was last shown."""
        numbers = range(bisect_right(self.changes, time, key=lambda each: each[0]), 0, -1)
        shown = next((each for n in numbers if (each := self.changes[n - 1][1]) is not None), _at_first(setup))
        changed = {names: is_added for when, is_added, names in self.priorities if when <= time}
        return _state(setup.road, shown, tuple(changed.items()))

    def begins(self, setup: Setup, origin: float, start: float, end: float) -> list[float]:
        """When the ticks begin, from the first until after `end`. The clock reads `origin` at the tracks' time 0."""
        seconds, found = setup.tick_seconds, [*self.ticks]
        # On a clock that did not begin with the run, the game began with the first vehicle.
        found = found or [-origin if 0 <= origin + start < 10 * MAX_HORIZON * seconds else start]
        return found + [found[-1] + seconds * n for n in range(1, math.ceil((end - found[-1]) / seconds) + 3)]

    def _shown(self, setup: Setup, number: int) -> _Switched | None:
        """With no word from a manager, arcs are known only if neither a schedule nor an emergency switches any."""
        if number:
            return self.changes[number - 1][1]
        return None if self.changes or setup.authorised or setup.schedule.has_actions else _at_first(setup)


def _at_first(setup: Setup) -> _Switched:
    return tuple((*arc, False) for arc in sorted(setup.closed))


@lru_cache(maxsize=64)
def _open_arcs(road: Road, switched: _Switched) -> frozenset[Arc]:
    opened, closed = ({(a, b) for a, b, is_open in switched if is_open == wanted} for wanted in (True, False))
    return frozenset(road.arcs).union(opened) - closed


@lru_cache(maxsize=64)
def _state(road: Road, switched: _Switched, changed: tuple[tuple[tuple[str, ...], bool], ...]) -> State:
    fluents = {fact("arc", *arc) for arc in _open_arcs(road, switched)}
    fluents |= {fact("prio", *first, *second) for first, second in road.priorities}
    added, removed = ({("prio", *names) for names, is_added in changed if is_added == way} for way in (True, False))
    return frozenset(fluents.union(added) - removed)
