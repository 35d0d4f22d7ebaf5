"""Measures a drive against `must_let_cross`, and a human's against the red lights."""

import math
from collections.abc import Iterator

import numpy as np
import shapely

from traffic_gdl.audit.drives import BEYOND, Drive
from traffic_gdl.audit.finding import TOO_LATE, Finding
from traffic_gdl.audit.measures import excuse_in_a_box
from traffic_gdl.audit.record import Record
from traffic_gdl.audit.scene import Scene, since
from traffic_gdl.audit.tracks import NOTICE, PEDESTRIAN, Track
from traffic_gdl.law.duties import MUST_LET_CROSS, MUST_WAIT_AT, Duty
from traffic_gdl.law.law import Law
from traffic_gdl.road.crossings import Crossing
from traffic_gdl.road.signals.programs import GOING, RED

# The tolerances. docs/audit.md lists them.
_SECONDS = 0.25
_STANDING = 1.0  # s
_NEXT_TO = 1.0  # vehicle widths from its side, within which a person who is yet to pass has been made to wait
_OVER = 0.1  # vehicle lengths by which a bumper may be over a line
_BLAMED = 5.0  # s after a red light, within which a collision is put down to that


def crossings(scene: Scene, drive: Drive) -> Iterator[Finding]:
    track = drive.track
    for duty, spans in scene.owed(MUST_LET_CROSS, drive.name).items():
        crossing = scene.record.setup.road.crossings[duty.place[0]]
        near = np.flatnonzero(shapely.dwithin(crossing.outline, shapely.points(track.poses[:, :2]), track.body.radius))
        touching = (
            near[shapely.intersects(crossing.outline, track.body.outlines(track.poses[near]))] if len(near) else near
        )
        for on_it in np.split(touching, np.flatnonzero(np.diff(touching) > 1) + 1) if len(touching) else ():
            first, last = int(on_it[0]), int(on_it[-1])
            if first and (began := since(spans, float(track.times[first]))) is not None:
                yield from _cut_off(scene, drive, duty, crossing, first, last)
                yield from _stood_on(scene, drive, duty, first, last, began)


def _cut_off(scene: Scene, drive: Drive, duty: Duty, crossing: Crossing, first: int, last: int) -> Iterator[Finding]:
    """A person who was next to the vehicle's lane as it drove onto the crossing, and who then crossed that lane."""
    track = drive.track
    time, lane = float(track.times[first]), crossing.local(*track.poses[(first + last) // 2, :2]).real
    for person in scene.record.tracks:
        if person.kind != PEDESTRIAN or not person.times[0] <= time <= person.times[-1]:
            continue
        places = (person.poses[:, :2] @ (1, 1j) - complex(*crossing.start)) / crossing.direction
        now, sides = person.index_at(time), places.real - lane
        is_next_to_it = abs(sides[now]) <= (0.5 + _NEXT_TO) * track.body.width and sides[now] * sides[-1] < 0
        if not is_next_to_it or abs(places[now].imag) > crossing.width / 2:
            continue
        # It could know of a person from when that one was on the crossing, or within two car's widths of it.
        is_there = np.abs(places.real - crossing.length / 2) <= crossing.length / 2 + 2 * track.body.width
        seen = float(person.times[is_there.argmax()])
        is_late = track.stops_by(max(seen, float(track.times[0])), drive.limits) > track.along[first - 1]
        measured = f"drove onto {duty.place[0]} at {track.speeds[first]:.1f} m/s, ahead of {person.name}"
        yield Finding.of(time, drive.name, duty.rule, measured, TOO_LATE if is_late else "")
        return


def _stood_on(scene: Scene, drive: Drive, duty: Duty, first: int, last: int, began: float) -> Iterator[Finding]:
    track, over = drive.track, _OVER * drive.track.body.length
    start, end = float(track.along[first]), float(track.along[last])
    for stops, goes in track.stands.tolist():
        seconds = track.times[goes] - track.times[stops]
        if seconds >= _STANDING and start + over < track.along[stops] < end - over:
            excuse = excuse_in_a_box(scene, drive, start, end, began, goes)
            yield Finding.of(
                track.times[stops], drive.name, duty.rule, f"stood on {duty.place[0]} for {seconds:.1f} s", excuse
            )
            return


def red_lights(record: Record, drive: Drive) -> Iterator[Finding]:
    """The rules know nothing of a human driver, so the first that stops vehicles at a line is cited."""
    signals, track, half = record.setup.signals, drive.track, drive.track.body.length / 2
    rules = [each.rule for each in Law.of(record.setup).duties if each.head[0] == MUST_WAIT_AT]
    for arc, start in zip(drive.arcs, drive.starts, strict=True) if rules else ():
        if (group := signals.group_of.get(arc)) is None or start < half:
            continue
        over, on = track.time_at(start - half + _OVER * 2 * half), track.time_at(start + BEYOND * 2 * half)
        if on == math.inf:
            continue
        shown = {time: signals.aspects(record.origin + time)[group] for time in (over - _SECONDS, over, on)}
        if set(shown.values()) != {RED}:
            continue
        going = [
            time for time in track.times[track.times < over] if signals.aspects(record.origin + time)[group] in GOING
        ]
        warned = float(going[-1]) if going else float(track.times[0])
        is_late = track.stops_by(warned, drive.limits, NOTICE) > start
        measured = f"went on from {arc[0]} at {track.speeds[track.index_at(on)]:.1f} m/s with the signal at red"
        measured += "".join(f", and then collided with {other}" for other in _hit(record, track, on))
        yield Finding.of(on, drive.name, rules[0], measured, TOO_LATE if is_late else "")


def _hit(record: Record, track: Track, time: float) -> Iterator[str]:
    for event in record.events:
        both = {event.vehicle, event.reason.removeprefix("with ")}
        if event.event == "collision" and track.name in both and time - NOTICE <= event.stamp <= time + _BLAMED:
            yield from both - {track.name}
