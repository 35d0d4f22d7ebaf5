"""Measures a drive against closed arcs, `must_stop`, `must_wait_at`, `max_speed`, `min_gap` and `keep_clear`."""

import math
from collections.abc import Iterator
from itertools import groupby

import numpy as np
import shapely

from traffic_gdl.audit.drives import BEYOND, Drive
from traffic_gdl.audit.finding import TOO_LATE, Finding
from traffic_gdl.audit.scene import Scene, since
from traffic_gdl.audit.tracks import NOTICE, Track
from traffic_gdl.gdl.clauses import Predicate
from traffic_gdl.gdl.game import LEGAL, fluents_in
from traffic_gdl.gdl.syntax import Rule, functor
from traffic_gdl.law.duties import KEEP_CLEAR, MAX_SPEED, MIN_GAP, MUST_STOP, MUST_WAIT_AT
from traffic_gdl.road.body import Floats, Indices, Pose, straight_on
from traffic_gdl.road.graph import Arc, Road

# The tolerances. docs/audit.md lists them.
_SECONDS = 0.25
_SPEED = 0.05  # of the limit
_STANDING = 0.5  # s
_MISSED = 1 / 3  # of the spacing
_BRAKING = 0.75  # of normal braking, at which a vehicle has to come down to a new limit


def closed_arcs(scene: Scene, drive: Drive) -> Iterator[Finding]:
    setup, track = scene.record.setup, drive.track
    game, reach = setup.whole_game or setup.game, BEYOND * track.body.length
    going = [clause for clause in game.defining(LEGAL) if functor(clause.head[2]) == "go"]
    if not all(Predicate("arc", 2) in fluents_in(game.behind(clause.body)) for clause in going):
        return
    for arc, start, end in zip(drive.arcs, drive.starts, drive.ends, strict=True) if going else ():
        # Where lanes part, it shows only further on which of them a vehicle has taken.
        if start < -reach or end == math.inf:
            continue
        before, after = track.time_at(start - reach), track.time_at(start + reach)
        if scene.record.signals.is_closed(setup, arc, before - _SECONDS, after + _SECONDS) and _keeps_to(
            setup.road, arc, track, start, end
        ):
            excuse = TOO_LATE if track.stops_by(track.times[0], drive.limits, 0.0) > start + reach else ""
            measured = f"went from {arc[0]} to {arc[1]}, which was closed"
            yield Finding.of(track.time_at(start), drive.name, going[0].rule, measured, excuse)


def _keeps_to(road: Road, arc: Arc, track: Track, start: float, end: float) -> bool:
    """Whether the track runs along the arc beyond doubt. A long vehicle that swings wide may only seem to."""
    if arc not in road.arcs:
        # In a sharp turn it may also swing out along another edge, without ever getting to where that begins.
        misses_by = np.hypot(*(track.poses[:, :2] - road.waypoints[arc[0]]).T).min()
        if road.length(arc) < 2 / track.body.max_curvature or misses_by > _MISSED * road.spacing:
            return False
    points = shapely.points(track.poses[track.onward(start, end), :2])
    gaps = shapely.distance(shapely.LineString(road.shape(arc)), points)
    return bool(len(gaps) and np.median(gaps) <= track.body.width / 2 and end - start >= road.length(arc) / 2)


def stops(scene: Scene, drive: Drive) -> Iterator[Finding]:
    track = drive.track
    for duty, spans in scene.owed(MUST_STOP, drive.name).items():
        for start in (start for arc, start in zip(drive.arcs, drive.starts, strict=True) if arc[:1] == duty.place):
            reach = BEYOND * track.body.length
            if start < -reach or (began := since(spans, time := track.time_at(start + reach))) is None:
                continue
            stood = np.diff(track.times[drive.stands_at(start, short_of=1.0)]).max(initial=-1.0)
            if stood >= max(duty.figure - _SECONDS, 0.0):
                continue
            slowest = track.speeds[track.between(track.time_at(start - track.body.length), time + 0.1)].min()
            measured = f"stood at {duty.place[0]} for {stood:.1f} s of {duty.figure:g}"
            measured = measured if stood >= 0 else f"passed {duty.place[0]} at no less than {slowest:.1f} m/s"
            is_new = began > track.times[0]
            is_late = (
                track.stops_by(began, drive.limits, NOTICE if is_new or track.speeds[0] else 0.0) > start + reach / 2
            )
            yield Finding.of(time, drive.name, duty.rule, measured, TOO_LATE if is_late else "")


def waits(scene: Scene, drive: Drive) -> Iterator[Finding]:
    track, record, reach = drive.track, scene.record, BEYOND * drive.track.body.length
    for duty, spans in scene.owed(MUST_WAIT_AT, drive.name).items():
        for start in (start for arc, start in zip(drive.arcs, drive.starts, strict=True) if arc == duty.place):
            if start < -reach or (began := since(spans, time := track.time_at(start + reach))) is None:
                continue
            line, onward = duty.place
            measured = f"went on from {line} at {track.speeds[track.index_at(time)]:.1f} m/s"
            if aspect := record.setup.signals.on_arcs(time + record.origin).get((line, onward)):
                measured += f" with the signal at {aspect}"
            was_moving = track.speeds[track.index_at(began)] > 0
            is_late = track.stops_by(began, drive.limits, NOTICE if was_moving else 0.0) > start
            yield Finding.of(time, drive.name, duty.rule, measured, TOO_LATE if is_late else "")


def speeds(scene: Scene, drive: Drive) -> Iterator[Finding]:
    """The worst for each rule."""
    track, worst = drive.track, dict[tuple[Rule, bool], tuple[float, Finding]]()
    for duty, spans in scene.owed(MAX_SPEED, drive.name).items():
        for arc, start, end in zip(drive.arcs, drive.starts, drive.ends, strict=True):
            if arc != duty.place:
                continue
            is_on_it = (track.along > start + track.body.margin) & (track.along < end - track.body.margin)
            for index in np.flatnonzero(is_on_it & (track.speeds > duty.figure * (1 + _SPEED))):
                time, speed = track.times[index], track.speeds[index]
                if (began := since(spans, time)) is not None:
                    began = max(began, track.times[0])
                    fastest = track.speeds[track.between(began, began + NOTICE + 0.1)].max(initial=0.0)
                    is_late = speed <= fastest - _BRAKING * drive.limits.braking * max(time - began - NOTICE, 0.0)
                    measured = f"drove at {speed:.1f} m/s from {arc[0]} to {arc[1]}, where {duty.figure:g} is allowed"
                    found = (
                        speed - duty.figure,
                        Finding.of(time, drive.name, duty.rule, measured, TOO_LATE * bool(is_late)),
                    )
                    worst[duty.rule, is_late] = max(worst.get((duty.rule, is_late), found), found)
    return (finding for (rule, is_late), (_, finding) in worst.items() if not (is_late and (rule, False) in worst))


def gaps(scene: Scene, drive: Drive) -> Iterator[Finding]:
    """The shortest behind each leader."""
    track = drive.track
    for duty, spans in scene.owed(MIN_GAP, drive.name).items():
        for began, ended in spans:
            samples = np.intersect1d(track.onward(1e-3, math.inf), track.between(began, ended))
            seconds = _gaps(track, samples, scene.drives[duty.other].track, duty.figure)
            is_late = track.along[samples] <= track.stops_by(began, drive.limits)
            for excuse, chosen in (("", ~is_late), (TOO_LATE, is_late)):
                if (least := seconds[chosen].min(initial=math.inf)) < duty.figure - _SECONDS:
                    time = track.times[samples[chosen][seconds[chosen].argmin()]]
                    measured = f"came {least:.2f} s behind {duty.other}, and has to leave {duty.figure:g}"
                    yield Finding.of(time, drive.name, duty.rule, measured, excuse)
                    break


def _gaps(track: Track, samples: Indices, leader: Track, longest: float) -> Floats:
    """For each sample, the seconds since the leader's rear left the point that the front reaches, if it was lately."""
    if not len(samples):
        return np.empty(0)
    theirs = leader.between(track.times[samples[0]] - longest - 1, track.times[samples[-1]])
    heading, their_heading = np.exp(1j * track.poses[samples, 2:]), np.exp(1j * leader.poses[theirs, 2])
    fronts = (track.poses[samples, :2] @ (1, 1j))[:, None] + heading * track.body.length / 2
    rears = leader.poses[theirs, :2] @ (1, 1j) - their_heading * leader.body.length / 2
    offsets, ago = (rears - fronts) / heading, track.times[samples, None] - leader.times[theirs]
    is_in_lane = (np.abs(offsets.imag) < leader.body.width / 2) & ((their_heading / heading).real > 0.8)
    passes = is_in_lane[:, 1:] & (offsets.real[:, :-1] <= 0) & (offsets.real[:, 1:] > 0) & (ago[:, 1:] > 0)
    share = offsets.real[:, 1:] / np.maximum(np.diff(offsets.real), 1e-9)
    return np.asarray(np.where(passes, ago[:, 1:] - share * np.diff(ago), math.inf).min(axis=1, initial=math.inf))


def boxes(scene: Scene, drive: Drive) -> Iterator[Finding]:
    """The first time that it stood in each box. Waypoints that follow each other make one."""
    track, body, road = drive.track, drive.track.body, scene.record.setup.road
    duties = {duty.place[0]: (duty, spans) for duty, spans in scene.owed(KEEP_CLEAR, "").items()}
    legs = zip(drive.arcs, drive.starts, drive.ends, strict=True)
    marks = [(end if end < math.inf else start + road.length(arc), arc[1]) for arc, start, end in legs if duties]
    for box in (list(run) for is_box, run in groupby(marks, lambda mark: mark[1] in duties) if is_box):
        start, end = box[0][0] - body.length / 2, box[-1][0] + body.length / 2
        for first, last in track.stands.tolist():
            time, seconds, along = track.times[first], track.times[last] - track.times[first], track.along[first]
            name = min(box, key=lambda mark: abs(mark[0] - along))[1]
            duty, spans = duties[name]
            began = since(spans, time)
            if began is not None and seconds >= _STANDING and start + body.margin < along < end - body.margin:
                excuse = excuse_in_a_box(scene, drive, start, end, began, last)
                yield Finding.of(time, drive.name, duty.rule, f"stood at {name} for {seconds:.1f} s", excuse)
                break


def excuse_in_a_box(scene: Scene, drive: Drive, start: float, end: float, began: float, stood_until: int) -> str:
    track = drive.track
    chance = track.last_chance(start, drive.limits)
    if chance is None or (began > track.times[0] and began > chance):
        return TOO_LATE
    entered, until = track.time_at(start), track.times[stood_until]
    beyond = straight_on(Pose(*track.poses[-1]), np.arange(0.0, end - track.along[-1], track.body.step))
    poses = np.vstack([track.poses[track.onward(start, end)], beyond])
    for other, _, times in scene.in_the_way(track.body.padded().grown(track.body.margin), poses, entered, until):
        was_there = times.min() <= entered + 0.1
        was_due_first = other.name in scene.drives and not scene.had_a_setback(drive.name, entered, times.min())
        if other.name != drive.name and not _is_behind(track, other, times.min()) and (was_there or was_due_first):
            return ""
    return "" if scene.meets_a_closed_arc(drive, start, end, entered) else "its way through was clear when it entered"


def _is_behind(track: Track, other: Track, time: float) -> bool:
    (x, y, yaw), (other_x, other_y, _) = (each.poses[each.index_at(time)] for each in (track, other))
    return bool((other_x - x) * math.cos(yaw) + (other_y - y) * math.sin(yaw) < 0)
