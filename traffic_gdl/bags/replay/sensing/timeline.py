"""Puts a bag on one clock, although its recorder and its sensors may each have had their own."""

from collections.abc import Mapping, Sequence

import numpy as np

from traffic_gdl.road.body import Floats

_SKEW = 0.5  # s that the nodes allow between a stamp and their clock


class Timeline:
    """Maps a time of recording to the replay's time. The two differ if the odometry had another clock."""

    def __init__(self, odometry: Sequence[Floats]) -> None:
        """`odometry` has an array for each topic, whose rows are a time of recording and a stamp."""
        rows = np.vstack([np.empty((0, 2)), *odometry])
        rows = rows[rows[:, 0].argsort(kind="stable")]
        stamps = np.maximum.accumulate(rows[:, 1])
        advances = len(rows) > 1 and stamps[-1] > stamps[0] and np.percentile(stamps - rows[:, 1], 90) <= _SKEW
        self.follows_stamps = bool(advances and np.median(np.abs(rows[:, 0] - rows[:, 1])) > _SKEW)
        self._recorded, self._lag = rows[:, 0], rows[:, 0] - stamps

    def __call__(self, recorded: float) -> float:
        return recorded - float(np.interp(recorded, self._recorded, self._lag)) if self.follows_stamps else recorded

    def strays(self, topics: Mapping[str, Floats]) -> list[str]:
        """The topics whose stamps do not fit this timeline."""
        return [
            topic
            for topic, rows in topics.items()
            if len(rows) and np.median([abs(self(recorded) - stamp) for recorded, stamp in rows]) > _SKEW
        ]
