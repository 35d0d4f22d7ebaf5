"""Signal groups and fixed-time programs, and what they show at any time."""

import math
from bisect import bisect_right
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

RED, AMBER, GREEN, GIVE_WAY = "red", "amber", "green", "give_way"
ASPECTS = (RED, AMBER, GREEN, GIVE_WAY)
"""What a group can show. The last is a green on which a vehicle gives way to those that have the full one."""
GOING = (GREEN, GIVE_WAY)
INSTANT = 1e-6  # s; a clock that is made of steps may fall short of a change by so much

_Arc = tuple[str, str]


@dataclass(frozen=True)
class Phase:
    seconds: float
    green: tuple[str, ...]
    give_way: tuple[str, ...] = ()
    amber: float = 3.0
    """The seconds of amber after it, for the groups that end with it."""
    clearance: float = 2.0
    """The seconds from the end of that until the next phase."""

    @property
    def aspects(self) -> dict[str, str]:
        return dict.fromkeys(self.green, GREEN) | dict.fromkeys(self.give_way, GIVE_WAY)


class Interval(NamedTuple):
    """A part of a cycle in which no group changes."""

    seconds: float
    aspects: Mapping[str, str]


class Change(NamedTuple):
    time: float
    aspect: str


@dataclass(frozen=True)
class Program:
    phases: tuple[Phase, ...]
    offset: float = 0.0
    """A time at which the first phase begins."""

    @cached_property
    def groups(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(group for phase in self.phases for group in phase.aspects))

    @cached_property
    def intervals(self) -> list[Interval]:
        """A group stays on into the next phase, unless it is red there or loses its right of way."""
        found, dark = [], dict.fromkeys(self.groups, RED)
        for phase, following in zip(self.phases, (*self.phases[1:], self.phases[0]), strict=True):
            shown, then = phase.aspects, following.aspects
            staying = {group: aspect for group, aspect in shown.items() if then.get(group) in (aspect, GREEN)}
            found += [
                Interval(phase.seconds, dark | shown),
                Interval(phase.amber, dark | dict.fromkeys(shown, AMBER) | staying),
                Interval(phase.clearance, dark | staying),
            ]
        return [each for each in found if each.seconds]

    @cached_property
    def starts(self) -> list[float]:
        """The seconds into the cycle at which each interval begins, and last the length of the cycle."""
        return list(accumulate((each.seconds for each in self.intervals), initial=0.0))

    @cached_property
    def shortest_ambers(self) -> dict[str, float]:
        """For each group that ever turns red, the least amber that it has before that."""
        found: dict[str, float] = {}
        for before, after in pairwise([self.intervals[-1], *self.intervals]):
            for group in (each for each in self.groups if after.aspects[each] == RED != before.aspects[each]):
                found[group] = min(
                    before.seconds if before.aspects[group] == AMBER else 0.0, found.get(group, math.inf)
                )
        return found

    @property
    def cycle(self) -> float:
        return self.starts[-1]

    def from_time(self, time: float) -> Iterator[tuple[float, Mapping[str, str]]]:
        """The interval that is on at that time, and those of a whole cycle after it, each with when it begins."""
        cycles, into = divmod(time + INSTANT - self.offset, self.cycle)
        count = len(self.intervals)
        first = min(bisect_right(self.starts, into), count) - 1
        for laps, index in (divmod(number, count) for number in range(first, first + count + 1)):
            yield self.offset + (cycles + laps) * self.cycle + self.starts[index], self.intervals[index].aspects


@dataclass(frozen=True)
class Signals:
    """A signal stands at the start of each arc of its group. Each group is in one program."""

    groups: Mapping[str, tuple[_Arc, ...]] = field(default_factory=dict)
    programs: Mapping[str, Program] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.groups)

    @cached_property
    def group_of(self) -> dict[_Arc, str]:
        return {arc: group for group, arcs in self.groups.items() for arc in arcs}

    @cached_property
    def program_of(self) -> dict[str, Program]:
        return {group: program for program in self.programs.values() for group in program.groups}

    @property
    def longest_cycle(self) -> float:
        return max((program.cycle for program in self.programs.values()), default=0.0)

    def aspects(self, time: float) -> dict[str, str]:
        """What each group shows."""
        shown = (next(program.from_time(time))[1] for program in self.programs.values())
        return {group: aspect for aspects in shown for group, aspect in aspects.items()}

    def waved_through(self, time: float) -> frozenset[str]:
        """The groups whose aspects are for humans only. Connected vehicles go by their authority there."""
        return frozenset()

    def on_arcs(self, time: float) -> dict[_Arc, str]:
        aspects = self.aspects(time)
        return {arc: aspects[group] for arc, group in self.group_of.items()}

    def next_showing(self, group: str, aspects: Collection[str], time: float) -> Change:
        """When the group next shows one of these, from that time on. That is infinite if it never does."""
        for begins, shown in self.program_of[group].from_time(time):
            if shown[group] in aspects:
                return Change(max(begins, time), shown[group])
        return Change(math.inf, "")

    def changes(self, start: float, end: float) -> list[float]:
        """The times after `start` at which an interval of some program begins, up to `end` and for one cycle."""
        times = (time for program in self.programs.values() for time, _ in program.from_time(start))
        return sorted({time for time in times if start + INSTANT < time <= end})

    def kept_on(self, arcs: Collection[_Arc]) -> "Signals":
        """Those that stand on these arcs. They keep their times."""
        on_them = ((group, tuple(arc for arc in own if arc in arcs)) for group, own in self.groups.items())
        groups = {group: own for group, own in on_them if own}

        def kept(phase: Phase) -> Phase:
            green, give_way = (tuple(filter(groups.__contains__, each)) for each in (phase.green, phase.give_way))
            return replace(phase, green=green, give_way=give_way)

        programs = {name: replace(each, phases=tuple(map(kept, each.phases))) for name, each in self.programs.items()}
        return Signals(groups, {name: program for name, program in programs.items() if program.groups})
