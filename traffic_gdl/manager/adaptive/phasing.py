"""Chooses the phase of one junction's signals: the one with which those who are in sight lose least."""

import math
from collections.abc import Collection, Mapping, Sequence
from itertools import takewhile

from traffic_gdl.manager.adaptive.demand import Call
from traffic_gdl.manager.settings import ManagerSettings
from traffic_gdl.road.signals.programs import GREEN, Phase, Program

_SOON = 5.5  # s within which a vehicle that will be at the line counts as coming
_HEADWAY = 1.5  # s between two that pass a line
_START = 2.0  # s from a green until the first can pass, which is also the notice that one at speed needs
_ON_AMBER = 1.5  # s before the last passes, at which its green can end
_STUCK = 3.0  # s of green, after which a first vehicle that still stands is waiting for something else
_MOMENT = 0.5  # s of green that any vehicle needs which can still stop
_NEXT_GAP = 8.0  # s of its next green, for which one that waits for a gap would wait again
_STOP = 2.5  # s that are lost in gathering speed again

Lanes = Mapping[str, Sequence[Call]]


class Phasing:
    def __init__(self, program: Program, settings: ManagerSettings, lead: float) -> None:
        """A human calls its phase `lead` seconds before it gets to the line."""
        self._lead = lead
        self._phases = [each for each in dict.fromkeys(program.phases) if each.aspects]
        self._settings = settings
        self.phase: Phase | None = None
        """The one that is on or is coming. With None all are red."""
        self._began, self._flowed_at = math.inf, -math.inf
        self._last_on = dict.fromkeys(self._phases, -math.inf)
        self._called_at: dict[str, float] = {}
        """For each group, since when somebody has been waiting for it."""

    def update(self, lanes: Lanes, shown: Mapping[str, str], changeover: float, now: float) -> None:
        """`changeover` is the seconds from the end of the present phase until another can begin."""
        phase = self.phase
        if phase and all(shown[group] == aspect for group, aspect in phase.aspects.items()):
            self._began, self._last_on[phase] = min(self._began, now), now
        self._note_waits(lanes, shown, now)
        has_begun = self._began < math.inf
        is_awaited = phase is not None and not has_begun and any(_may_go(call, phase) for call in _all(lanes))
        if is_awaited or (has_begun and now - self._began < self._settings.min_green):
            return
        if (chosen := self._choice(lanes, changeover, now)) is not phase:
            self.phase, self._began = chosen, math.inf

    def _note_waits(self, lanes: Lanes, shown: Mapping[str, str], now: float) -> None:
        """One that stands at a green on which it gives way waits for the full one."""
        firsts = [calls[0] for calls in lanes.values() if not calls[0].speed]
        waiting = {group for call in firsts for group in call.groups if shown[group] != GREEN}
        self._called_at = {group: self._called_at.get(group, now) for group in waiting}

    def _choice(self, lanes: Lanes, changeover: float, now: float) -> Phase | None:
        phase = self.phase
        if overdue := self._overdue(changeover, now):
            return overdue
        served = _served(lanes, phase)
        waiting_for_a_gap = {line for line, calls in served.items() if min(calls[0].stood, now - self._began) > _STUCK}
        flowing = {line: calls for line, calls in served.items() if line not in waiting_for_a_gap}
        if any(call.arrives <= _SOON for call in _all(flowing)):
            self._flowed_at = now
        if now - max(self._flowed_at, self._began) > _STUCK:  # Nothing comes, so it is no gap that they lack.
            served = flowing
        left_over = {line: calls for line, calls in lanes.items() if line not in served}
        others = [each for each in self._phases if each is not phase]
        horizon = self._lead + changeover
        called = [
            each for each in others if any(c.is_human and c.arrives <= horizon for c in _all(_served(left_over, each)))
        ]
        following = max(
            called or others, key=lambda each: (_worth(left_over, each), -self._last_on[each]), default=None
        )
        waiting = _served(left_over, following)
        is_needed = any(call.is_human and call.can_stop for call in _all(served))
        if not (is_needed or called):
            # Connected vehicles that stand at a green may be waiting for others, which stand at a red.
            return following if waiting and waiting_for_a_gap - served.keys() else None
        if served and not (waiting and _is_time_to_end(served, waiting_for_a_gap, waiting, changeover)):
            return phase
        return following

    def _overdue(self, changeover: float, now: float) -> Phase | None:
        """The phase for the group that has waited longest, if that would else be for too long."""
        for group in sorted(self._called_at, key=self._called_at.__getitem__):
            if now + changeover - self._called_at[group] < self._settings.longest_wait:
                return None
            own = [each for each in self._phases if group in each.aspects]
            best = max(own, key=lambda each: (each.aspects[group] == GREEN, -self._last_on[each]))
            self._called_at[group] = now
            if best is not self.phase:
                return best
        return None


def _all(lanes: Lanes) -> list[Call]:
    return [call for calls in lanes.values() for call in calls]


def _may_go(call: Call, phase: Phase) -> bool:
    return not call.groups.isdisjoint(phase.aspects)


def _served(lanes: Lanes, phase: Phase | None) -> Lanes:
    """In each lane those that may go, up to the first that may not."""
    if phase is None:
        return {}
    found = {line: list(takewhile(lambda call: _may_go(call, phase), calls)) for line, calls in lanes.items()}
    return {line: calls for line, calls in found.items() if calls}


def _worth(lanes: Lanes, phase: Phase) -> float:
    """How many it lets go. One counts for less if it is far off, may want another group, or has to give way."""
    return sum(
        sum(1.0 if phase.aspects[each] == GREEN else 0.7 for each in call.groups.intersection(phase.aspects))
        / len(call.groups)
        / (1 + call.arrives / _SOON)
        for call in _all(_served(lanes, phase))
    )


def _is_time_to_end(served: Lanes, waiting_for_a_gap: Collection[str], waiting: Lanes, changeover: float) -> bool:
    """Whether all lose less if the green ends now, than if it lasts for any more of those that it serves."""
    passes = {line: _passing_times(calls, -math.inf) for line, calls in served.items() if line not in waiting_for_a_gap}
    gap = max((times[-1] for times in passes.values()), default=0.0)
    passes |= {line: _passing_times(served[line], gap) for line in served.keys() - passes.keys()}
    needs = {
        line: [
            max(time - _ON_AMBER, _MOMENT) if call.can_stop else 0.0
            for call, time in zip(calls, passes[line], strict=True)
        ]
        for line, calls in served.items()
    }

    def loss(ends: float) -> float:
        theirs = {line: _passing_times(calls, ends + changeover) for line, calls in waiting.items()}
        again = max(times[-1] for times in theirs.values()) - _ON_AMBER + changeover
        lost = sum(_loss(waiting[line], times) for line, times in theirs.items())
        for line, calls in served.items():
            made_it = sum(each <= ends for each in needs[line])
            next_chance = again + (_NEXT_GAP if line in waiting_for_a_gap and not made_it else 0.0)
            lost += _loss(calls, [*passes[line][:made_it], *_passing_times(calls[made_it:], next_chance)])
        return lost

    return all(loss(0.0) <= loss(ends) for times in needs.values() for ends in times)


def _passing_times(calls: Sequence[Call], green_from: float) -> list[float]:
    times = [green_from + _START - _HEADWAY]
    for call in calls:
        times.append(max(call.arrives, times[-1] + _HEADWAY))
    return times[1:]


def _loss(calls: Sequence[Call], times: Sequence[float]) -> float:
    waits = [(time - call.arrives, call) for call, time in zip(calls, times, strict=True)]
    return sum(wait + (min(wait, _STOP) if call.speed else 0.0) for wait, call in waits)
