"""Measures `must_yield`.

A vehicle has failed to give way if it went first, and the other came later than it could have for that reason alone.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator

import numpy as np

from traffic_gdl.audit.drives import BEYOND, Drive
from traffic_gdl.audit.finding import TOO_LATE, Finding
from traffic_gdl.audit.scene import Scene, since
from traffic_gdl.audit.tracks import NOTICE
from traffic_gdl.law.duties import MUST_STOP, MUST_YIELD, Duty
from traffic_gdl.road.body import Floats, Indices
from traffic_gdl.road.junctions.layout import junction_arcs, layout_of
from traffic_gdl.road.sweep import touching

_CLEARED = 1.0  # s by which a place has to be left before the other could be there
_SLOWED = 0.5  # s; a loss of less is not told from chance
_CLOSE = 2.5  # s; a third that is so near ahead may be what slows a vehicle
_FOLLOWING = 3.5  # s; one that comes longer after another was not held up by that


def giving_way(scene: Scene, drive: Drive) -> Iterator[Finding]:
    judged = set()
    for duty, spans in scene.owed(MUST_YIELD, drive.name).items():
        other = scene.drives[duty.other]
        for enters, theirs, left in _places(scene, drive, other, duty):
            track, distance = drive.track, drive.track.along[enters]
            chance = track.last_chance(distance, drive.limits, 0.0)
            time = track.times[0] if chance is None else chance
            began = since(spans, time)
            if began is None or (other.name, enters) in judged or _is_mutual(scene, drive, other, theirs[0], time):
                continue
            judged.add((other.name, enters))
            if lost := _time_lost(scene, other, theirs, left, time):
                speeds = track.speeds[track.between(time, left.max())]
                excuse = "it was held up after it had set out" if speeds.min() < speeds[0] / 2 else ""
                at_the_line = track.last_chance(min(_line(scene, drive, distance), distance), drive.limits)
                known = max(began, scene.last_setback(other.name, time))  # With no plan it has no route.
                excuse = TOO_LATE if at_the_line is None or known > at_the_line else excuse
                lead = other.track.times[theirs[0]] - left[0]
                measured = f"went {lead:.1f} s before {other.name}, which lost {lost:.1f} s"
                yield Finding.of(track.times[enters], drive.name, duty.rule, measured, excuse)


def _places(scene: Scene, drive: Drive, other: Drive, duty: Duty) -> Iterator[tuple[int, Indices, Floats]]:
    """Where the two ways first meet, if the vehicle was there first.

    That is its first sample there, the other's first few, and for each of those when the vehicle had left it.
    """
    track, their_track = drive.track, other.track
    mine, theirs = track.onward(0.0, math.inf), their_track.onward(0.0, math.inf)
    rows, columns = touching(track.body, track.poses[mine], their_track.body, their_track.poses[theirs])
    met = np.unique(rows)
    for run in np.split(met, np.flatnonzero(np.diff(met) > 1) + 1) if len(met) else ():
        within = (rows >= run[0]) & (rows <= run[-1])
        near, first = np.unique(columns[within]), columns[within].min()
        if not (run[0] and first and _is_meant(scene, drive, duty, track.along[mine[run[0]]])):
            continue
        reach = their_track.along[theirs[first]] + track.body.length + their_track.body.length
        near = near[their_track.along[theirs[near]] <= reach]
        last = np.array([rows[within & (columns == each)].max() for each in near])
        left = track.times[np.append(mine, mine[-1])[last + 1]]
        if 0 < their_track.times[theirs[first]] - left[0] < _FOLLOWING:
            yield int(mine[run[0]]), theirs[near], left


def _is_meant(scene: Scene, drive: Drive, duty: Duty, distance: float) -> bool:
    """Whether the duty is about a place that far along the drive."""
    if not duty.place:
        return True
    arcs, overhang = junction_arcs(scene.record.setup.road, duty.place), drive.track.body.length
    spans = zip(drive.arcs, drive.starts, drive.ends, strict=True)
    return any(arc in arcs and start - overhang <= distance <= end for arc, start, end in spans)


def _line(scene: Scene, drive: Drive, distance: float) -> float:
    """Where a vehicle waits to give way at a place that far along its drive: before the junction, if it is in one."""
    junctions = [each.arcs for each in layout_of(scene.record.setup.road)]
    leg = bisect_right(drive.starts, distance + drive.track.body.length / 2) - 1
    arcs = next((each for each in junctions if leg >= 0 and drive.arcs[leg] in each), None)
    while arcs and leg > 0 and drive.arcs[leg - 1] in arcs:
        leg -= 1
    return drive.starts[leg] + drive.track.body.margin if arcs else distance


def _is_mutual(scene: Scene, drive: Drive, other: Drive, sample: int, time: float) -> bool:
    """Whether the other had to give way there too, at that time or while the two came up to the place."""
    return any(
        duty.other == drive.name and any(start <= time <= end + _FOLLOWING for start, end in spans)
        for duty, spans in scene.owed(MUST_YIELD, other.name).items()
        if _is_meant(scene, other, duty, other.track.along[sample])
    )


def _time_lost(scene: Scene, other: Drive, place: Indices, left: Floats, time: float) -> float:
    """What the other lost from that time until it came to the place. It is 0 if anything else explains that."""
    track, body = other.track, other.track.body
    start = track.index_at(time)
    ahead = np.union1d([start], track.onward(track.along[start], track.along[place[-1]] + 4 * body.length))
    ahead = ahead[ahead >= start]
    could = _unhindered(other, ahead)
    could_there, came = np.interp(place, ahead, could), track.times[place]
    lost = float(np.where(could_there < left + _CLEARED, came - could_there, 0.0).max())
    if lost < _SLOWED or scene.had_a_setback(other.name, time - 2 * NOTICE, came[0]):
        return 0.0
    for thing, poses, times in scene.in_the_way(
        body.padded(), track.poses[ahead], time - _CLOSE, came[-1] + _FOLLOWING
    ):
        is_before = (times > could[poses] - _CLOSE) & (times < track.times[ahead[poses]])
        has_to_yield_too = any(duty.other == other.name for duty in scene.owed(MUST_YIELD, thing.name))
        if thing.name != other.name and not has_to_yield_too and is_before.any():
            return 0.0
    stretch = track.along[start] - BEYOND * body.length, track.along[ahead[-1]]
    has_red = any(scene.meets_a_closed_arc(other, *stretch, each) for each in (time, came[0] - _FOLLOWING))
    return 0.0 if has_red or _has_yet_to_stop(scene, other, *stretch, time) else lost


def _unhindered(drive: Drive, samples: Indices) -> Floats:
    """When it could have been at each of these samples: no faster than it was seen to go, or than its bends allow."""
    track, limits = drive.track, drive.limits
    times, steps = track.times[samples], np.diff(track.along[samples])
    fastest = track.speeds[track.between(times[0] - _FOLLOWING, times[-1] + 0.1)].max()
    turns = np.abs(np.diff(np.unwrap(track.poses[samples, 2]))) / np.maximum(steps, 1e-6)
    bends = np.sqrt(min(limits.cornering, 3.0) / np.maximum(turns, 1e-9))
    speeds = [track.speeds[samples[0]], *np.maximum(np.minimum(bends, fastest), track.speeds[samples[1:]])]
    for index in range(len(steps) - 1, 0, -1):
        speeds[index] = min(speeds[index], math.sqrt(speeds[index + 1] ** 2 + 2 * limits.braking * steps[index]))
    for index, step in enumerate(steps):
        speeds[index + 1] = min(speeds[index + 1], math.sqrt(speeds[index] ** 2 + 2 * limits.acceleration * step))
    seconds = 2 * steps / np.maximum(np.add(speeds[:-1], speeds[1:]), 1e-6)
    return np.asarray(times[0] + np.append(0.0, np.cumsum(seconds)))


def _has_yet_to_stop(scene: Scene, drive: Drive, start: float, end: float, time: float) -> bool:
    for duty in scene.owed(MUST_STOP, drive.name):
        for arc, distance in zip(drive.arcs, drive.starts, strict=True):
            if arc[:1] == duty.place and start <= distance <= end:
                stood_from = drive.track.times[drive.stands_at(distance)[:, 0]].min(initial=math.inf)
                if stood_from + duty.figure + NOTICE > time:
                    return True
    return False
