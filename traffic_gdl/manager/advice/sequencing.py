"""Puts jobs that keep each other waiting into a good sequence, by beam search. It knows nothing of vehicles."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from traffic_gdl.road.body import Floats, Indices

_WIDTH = 12  # sequences that are kept at each length
_PATIENCE = 20.0  # s of delay at which one more second counts double
_FAR = 1e6  # s

Link = tuple[int, int]
"""One job, and another that comes after it."""


@dataclass(frozen=True, eq=False)
class Jobs:
    ready: Floats
    """The earliest time for each."""
    due: Floats
    """The time from which its delay counts."""
    overtaken: Indices
    """By how many jobs that are no longer here."""
    gaps: Floats
    """The time that has to pass from one job to another that comes later in the sequence, or minus infinity."""
    fixed: Sequence[Link]
    implied: Sequence[tuple[Link, Link]] = ()
    """A sequence that has the first link has to have the second."""
    most_overtakers: int = 2
    """Jobs that were due later than another, and may yet come before it."""
    tolls: Mapping[Link, float] = field(default_factory=dict)
    """What some links cost, besides the delay that they cause."""

    def cost(self, links: Collection[Link]) -> float:
        """Of keeping to these links."""
        overtaken = self.overtaken.copy()
        for first, second in set(links):
            overtaken[second] += self.due[first] > self.due[second]
        tolls = sum(toll for link, toll in self.tolls.items() if link in links)
        return float(self._costs(self.times(links), overtaken)) + tolls

    def times(self, links: Collection[Link]) -> Floats:
        """The earliest that keep to these links."""
        first, second = np.array(list(links), dtype=np.intp).reshape(-1, 2).T
        times, gaps = self.ready.copy(), self.gaps[first, second]
        for _ in self.ready:
            wanted = times[first] + gaps
            if (wanted <= times[second] + 1e-9).all():
                break
            np.maximum.at(times, second, wanted)
        return times

    def best_sequence(self) -> Indices:
        """The position of each job. Links that form a ring cannot all be kept."""
        count = len(self.ready)
        after = np.zeros((count, count), dtype=np.intp)
        for link in self.fixed:
            after[link] = 1
        cause, rival, first, second = np.array(self.implied, dtype=np.intp).reshape(-1, 4).T
        holds = np.zeros((len(second), count), dtype=np.intp)
        holds[np.arange(len(second)), second] = 1
        times, waits = self._knocked_on(self.ready[None]), after.sum(axis=0)[None]
        positions, overtaken = np.full((1, count), count), self.overtaken[None]
        overtakes = np.isfinite(self.gaps) & (self.due[:, None] > self.due)
        tolls, paid = np.zeros((count, count)), np.zeros(1)
        for link, toll in self.tolls.items():
            tolls[link] = toll
        for position in range(count):
            left = positions == count
            held = waits
            if len(holds):
                held = held + ((positions[:, cause] < positions[:, rival]) & left[:, first]) @ holds
            held = np.where(left, held, count**2)
            state, job = np.nonzero(self._contenders(times, held == held.min(axis=1, keepdims=True), overtaken))
            pushed = np.maximum(times[state], times[state, job][:, None] + self.gaps[job])
            times = np.where(left[state], self._knocked_on(np.where(left[state], pushed, times[state])), times[state])
            overtaken = overtaken[state] + (overtakes[job] & left[state])
            paid = paid[state] + (tolls[job] * left[state]).sum(axis=1)
            # Sequences that cost the same differ only in the order of jobs that have nothing to do with each other.
            kept = np.unique((self._costs(times, overtaken) + paid).round(6), return_index=True)[1][:_WIDTH]
            state, job = state[kept], job[kept]
            times, overtaken, paid = times[kept], overtaken[kept], paid[kept]
            waits, positions = waits[state] - after[job], positions[state]
            positions[np.arange(len(job)), job] = position
        best: Indices = positions[0]
        return best

    def _costs(self, times: Floats, overtaken: Indices) -> Floats:
        """Along the last axis. A long wait counts for more than several short ones, and fairness for more than any."""
        delays, excess = np.maximum(times - self.due, 0.0), np.maximum(overtaken - self.most_overtakers, 0)
        return np.asarray((delays + delays**2 / (2 * _PATIENCE) + _FAR * excess).sum(axis=-1))

    def _contenders(self, times: Floats, free: NDArray[np.bool_], overtaken: Indices) -> NDArray[np.bool_]:
        """The free job that could be first, those that it would hold up, and the one that has waited longest."""
        rows, soonest = np.arange(len(times)), np.where(free, times, np.inf).argmin(axis=1)
        contenders: NDArray[np.bool_] = free & (times < times[rows, soonest][:, None] + self.gaps[soonest])
        contenders[rows, soonest] = True
        contenders[rows, np.where(free, self.due, np.inf).argmin(axis=1)] |= (
            overtaken.max(axis=1) >= self.most_overtakers
        )
        return contenders

    def _knocked_on(self, times: Floats) -> Floats:
        """With each delay passed back along its queue."""
        row, offsets = self._queues
        later = np.empty_like(times)
        later[:, row] = np.maximum.accumulate(times[:, row] - offsets, axis=1) + offsets
        return later

    @cached_property
    def _queues(self) -> tuple[Indices, Floats]:
        """The jobs, in chains of fixed links one after another, and each one's time from the start of its chain."""
        following: dict[int, list[int]] = {}
        for first, second in self.fixed:
            following.setdefault(first, []).append(second)
        offsets: dict[int, float] = {}
        rank = dict(zip(np.argsort(self.times(self.fixed)).tolist(), range(len(self.ready)), strict=True))
        for chain, job in enumerate(rank):
            offset = -_FAR * chain
            while job not in offsets:
                offsets[job] = offset
                options = [each for each in following.get(job, ()) if each not in offsets]
                successor = min(options, key=rank.__getitem__, default=job)
                job, offset = successor, offset + self.gaps[job, successor]
        return np.array(list(offsets)), np.array(list(offsets.values()))
