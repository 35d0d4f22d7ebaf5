"""Takes the jumps out of one vehicle's stamps, as when its clock was set or its simulation was reset."""

from typing import NamedTuple

import numpy as np

from traffic_gdl.road.body import Floats

_BACK = 0.5  # s; less is a message out of order
_FORWARD = 1.0  # s, beyond twice the time that the recorder counted


class Jump(NamedTuple):
    row: int
    """The first with the new time."""
    seconds: float


def jumps_in(rows: Floats) -> list[Jump]:
    """`rows` are of a time of recording and a stamp."""
    waits, steps = np.diff(rows, axis=0).T
    rate = max(float(np.median(steps[waits > 0] / waits[waits > 0])), 0.0) if (waits > 0).any() else 1.0
    is_back, is_forward = steps < -_BACK, steps > 2 * max(rate, 1.0) * waits + _FORWARD
    # A recorder that has stalled gets an old message and then a new one, and that is no jump.
    is_forward[1:] &= is_back[:-1] | (np.abs(steps[1:] + steps[:-1] - rate * (waits[1:] + waits[:-1])) > _BACK)
    found = np.flatnonzero(is_back | is_forward).tolist()
    return [Jump(n + 1, float(steps[n] - max(rate * waits[n], 1e-3))) for n in found]


class SteadyClock:
    """Maps stamps to a time that runs on. That is the odometry's, while it agreed with the recorder or for longest."""

    def __init__(self, odometry: Floats) -> None:
        jumps = jumps_in(odometry)
        shifts = -np.cumsum([0.0, *(jump.seconds for jump in jumps)])
        parts = np.split(odometry, [jump.row for jump in jumps])
        merits = [(np.median(np.abs(np.diff(part))) <= _BACK, len(part)) for part in parts]
        self._shifts = shifts - shifts[merits.index(max(merits))]
        self._recorded = odometry[:, 0]
        self._steady = odometry[:, 1] + np.repeat(self._shifts, [len(part) for part in parts])

    @property
    def has_jumps(self) -> bool:
        return len(self._shifts) > 1

    def allow_for(self, rows: Floats) -> None:
        """Takes in another sensor's jumps. One that the odometry has too keeps its size, so that they stay in step."""
        jumps = jumps_in(rows)
        for part in np.split(rows, [jump.row for jump in jumps]) if jumps else ():
            shift = np.median(np.interp(part[:, 0], self._recorded, self._steady) - part[:, 1])
            if np.abs(self._shifts - shift).min() > _BACK:
                self._shifts = np.append(self._shifts, shift)

    def __call__(self, recorded: float, stamp: float) -> float:
        if not self.has_jumps:
            return stamp
        misses = np.abs(stamp + self._shifts - np.interp(recorded, self._recorded, self._steady))
        return stamp + float(self._shifts[misses.argmin()])
