"""Whether one of ours would have avoided a collision by braking as soon as it could be seen coming.

That is when a person appears, or when a driver can no longer stop normally before the place. Nothing counts as hidden.
"""

import numpy as np
import shapely
from stories import outlines_of

_REACTION = 0.3  # s
_NORMAL, _EMERGENCY = 4.5, 8.0  # m/s² of braking
_PLACE = ("x", "y", "yaw")


def is_avoidable(run, one, other, brakes):
    """`brakes` has the emergency braking of the vehicles for which that is not the usual."""
    ours = [(a, b) for a, b in ((one, other), (other, one)) if run.kinds[a] == "automated"]
    return len(ours) == 2 or _is_avoidable_by(run, *ours[0], brakes.get(ours[0][0], _EMERGENCY))


def _is_avoidable_by(run, vehicle, other, deceleration):
    times = {each["time"] for each in run.tracks[vehicle]} & {each["time"] for each in run.tracks[other]}
    mine, theirs = ([each for each in run.tracks[name] if each["time"] in times] for name in (vehicle, other))
    hit = int(shapely.intersects(outlines_of(mine), outlines_of(theirs)).argmax())
    seen = 0 if run.kinds[other] == "pedestrian" else _committed(theirs[: hit + 1])
    braked = _braking(mine, mine[seen]["time"] + _REACTION, deceleration)
    # What the other did after the collision counts too, or a moment's delay of that would pass for avoiding it.
    return not shapely.intersects(outlines_of(braked), outlines_of(theirs)).any()


def _column(track, key):
    return np.array([each[key] for each in track])


def _along(track):
    return np.append(0.0, np.cumsum(np.hypot(np.diff(_column(track, "x")), np.diff(_column(track, "y")))))


def _committed(track):
    """The first sample from which it could not stop before the end of that track."""
    along = _along(track)
    return int((_column(track, "speed") ** 2 / (2 * _NORMAL) >= along[-1] - along).argmax())


def _braking(track, begins, deceleration):
    """The same track, with full braking from that time on."""
    times, along = _column(track, "time"), _along(track)
    start, speed = np.interp(begins, times, along), np.interp(begins, times, _column(track, "speed"))
    braked = np.clip(times - begins, 0.0, speed / deceleration)
    reached = np.minimum(along, start + speed * braked - deceleration * braked**2 / 2)
    columns = _column(track, "x"), _column(track, "y"), np.unwrap(_column(track, "yaw"))
    places = (np.interp(reached, along, column) for column in columns)
    return [each | dict(zip(_PLACE, place, strict=True)) for each, *place in zip(track, *places, strict=True)]
