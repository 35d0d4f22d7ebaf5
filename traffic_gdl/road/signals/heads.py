"""The lamps. Whatever is asked of them, they change only by way of amber and a clearance."""

import math
from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import replace

import numpy as np

from traffic_gdl.road.signals.programs import AMBER, GOING, GREEN, INSTANT, RED, Phase, Program, Signals
from traffic_gdl.road.signals.shown import AdaptiveSignals, Showing

_LEAST_RED = 0.5  # s
_LEAST_GREEN = 4.0  # s; the last of a green in the fixed program is not worth beginning
_STEP, _LONGEST_LEAP = 0.1, 3600.0  # s
LOST_AFTER = 1.0  # s without a word from the manager, after which the lamps go by the fixed program


class Sequencer:
    """Takes the groups of one program from what they show to what is wanted."""

    def __init__(self, program: Program, unknown_at: float | None = None) -> None:
        """They are red, unless nothing is known of them at some time. They then count as having just turned amber."""
        self._program = program
        self.aspects = dict.fromkeys(program.groups, RED if unknown_at is None else AMBER)
        self._since = dict.fromkeys(program.groups, -math.inf if unknown_at is None else unknown_at)
        self._ended = dict.fromkeys(program.groups, "")
        # Any phase may follow any other, so a group takes the longest times that the program has for it.
        phases = {group: [each for each in program.phases if group in each.aspects] for group in program.groups}
        self._amber = {group: max(each.amber for each in own) or Phase.amber for group, own in phases.items()}
        self._clearance = {group: max(each.clearance for each in own) for group, own in phases.items()}

    def changeover(self, phase: Phase) -> float:
        """The seconds from the end of that phase until another can begin."""
        return max((self._amber[group] + self._clearance[group] for group in phase.aspects), default=0.0)

    def step(self, wanted: Mapping[str, str], now: float, *, may_begin: bool = True) -> None:
        """A group that is not named is wanted red. Unless they `may_begin`, none gets a green, or a better one."""
        ending = []
        for group, aspect in self.aspects.items():
            if aspect in GOING and wanted.get(group) not in (aspect, GREEN):
                self._ended = self._ended | {group: aspect}
                self._show(group, AMBER, now)
            elif aspect == AMBER and self._has_lasted(group, self._amber[group], now):
                self._show(group, RED, now)
            is_clearing = self.aspects[group] == RED and not self._has_lasted(group, self._clearance[group], now)
            if self.aspects[group] == AMBER or is_clearing:
                ending.append(group)
        # A phase that comes back needs no clearance for its own traffic.
        if may_begin and all(self.aspects[each] == RED and wanted.get(each) == self._ended[each] for each in ending):
            for group, aspect in self.aspects.items():
                is_ready = aspect != RED or self._has_lasted(group, _LEAST_RED, now)
                if is_ready and wanted.get(group) in GOING and wanted[group] != aspect:
                    self._show(group, wanted[group], now)

    def foreseen(self, wanted: Mapping[str, str], now: float) -> Iterator[tuple[float, Mapping[str, str]]]:
        """The changes to come if that stays wanted, each with its time."""
        trial, time = copy(self), now + _LEAST_RED
        while time < math.inf:
            before = trial.aspects
            trial.step(wanted, time)
            if trial.aspects != before:
                yield time, trial.aspects
            time = trial._next_due(time)

    def by_the_program(self, now: float) -> dict[str, str]:
        """What to want in order to join the fixed program, or to keep to it."""
        (begins, shown), (_, later) = (next(self._program.from_time(time)) for time in (now, now + _LEAST_GREEN))
        if now - begins <= _LEAST_GREEN:
            return dict(shown)
        return {group: shown[group] for group in shown if self.aspects[group] in GOING or later[group] in GOING}

    def _next_due(self, now: float) -> float:
        times = (
            since + seconds
            for group, since in self._since.items()
            for seconds in (self._amber[group], self._clearance[group], _LEAST_RED)
        )
        return min((time for time in times if time > now + INSTANT), default=math.inf)

    def _has_lasted(self, group: str, seconds: float, now: float) -> bool:
        return now - self._since[group] >= seconds - INSTANT

    def _show(self, group: str, aspect: str, now: float) -> None:
        self.aspects, self._since = self.aspects | {group: aspect}, self._since | {group: now}


class Heads:
    """The lamps of a road. Adaptive ones show what the manager asks for, or without its word the fixed programs."""

    def __init__(self, signals: Signals) -> None:
        self._showings: list[Showing] = []
        self.shown = replace(signals, showings=self._showings) if isinstance(signals, AdaptiveSignals) else signals
        """What they have shown, up to the time to which they have been advanced."""
        programs = signals.programs.values() if isinstance(signals, AdaptiveSignals) else ()
        self._sequencers = [Sequencer(program) for program in programs]
        self._asked: Showing | None = None
        self._time = math.nan

    def ask(self, asked: Showing) -> None:
        if self._sequencers:
            self.advance(asked.time - (_STEP if self._asked else 0.0))
            self._asked = asked
            self.advance(max(asked.time, self._time))

    def advance(self, now: float) -> None:
        if not self._sequencers or now < self._time:
            return
        if self._asked is None:
            self._asked, self._time = Showing(now, {}), now
        for time in np.arange(max(self._time, now - _LONGEST_LEAP) + _STEP, now - INSTANT, _STEP).tolist():
            self._step(self._asked, time)
        self._step(self._asked, now)

    def _step(self, asked: Showing, now: float) -> None:
        self._time, is_lost = now, now - asked.time > LOST_AFTER + INSTANT
        for sequencer in self._sequencers:
            sequencer.step(sequencer.by_the_program(now) if is_lost else asked.aspects, now)
        aspects = {group: aspect for sequencer in self._sequencers for group, aspect in sequencer.aspects.items()}
        showing = Showing(round(now, 3), aspects, frozenset() if is_lost else asked.waved_through)
        if not self._showings or self._showings[-1][1:] != showing[1:]:
            self._showings.append(showing)
