"""Whether a passenger would find a trip comfortable. The limits are those of the nuPlan benchmark."""

from collections.abc import Iterable

import numpy as np

from traffic_gdl.audit.tracks import AUTOMATED, Track
from traffic_gdl.road.body import Floats

_BRAKING, _LATERAL = 4.05, 4.89  # m/s²
_JERK = 4.13  # m/s³
_WINDOW = 0.5  # s over which a rate is taken, so that a step of the simulator does not count. Turning takes two.
_SHORTEST = 2.0  # s


def comfortable_share(tracks: Iterable[Track]) -> float | None:
    """Of the trips of connected vehicles. It is None if none was long enough to judge."""
    trips = (each for each in tracks if each.kind == AUTOMATED and each.times[-1] - each.times[0] > _SHORTEST)
    verdicts = [_is_comfortable(each) for each in trips]
    return round(sum(verdicts) / len(verdicts), 3) if verdicts else None


def _is_comfortable(track: Track) -> bool:
    times, speeds = track.times, track.speeds
    window = max(round(_WINDOW * (len(times) - 1) / (times[-1] - times[0])), 1)

    def rate(values: Floats, samples: int) -> Floats:
        own = times[: len(values)]
        return (values[samples:] - values[:-samples]) / np.maximum(own[samples:] - own[:-samples], 1e-9)

    accelerations = rate(speeds, window)
    jerks = np.abs(rate(accelerations, window))
    mean_speeds = (speeds[2 * window :] + speeds[: -2 * window]) / 2
    laterals = mean_speeds * np.abs(rate(np.unwrap(track.poses[:, 2]), 2 * window))
    return bool((-accelerations <= _BRAKING).all() and (laterals <= _LATERAL).all() and (jerks <= _JERK).all())
