"""The audit of one run."""

from dataclasses import dataclass

from traffic_gdl.audit.drives import drive_of
from traffic_gdl.audit.finding import Violation
from traffic_gdl.audit.giving_way import giving_way
from traffic_gdl.audit.measures import boxes, closed_arcs, gaps, speeds, stops, waits
from traffic_gdl.audit.people import crossings, red_lights
from traffic_gdl.audit.plays import Plays
from traffic_gdl.audit.record import Record
from traffic_gdl.audit.scene import Scene
from traffic_gdl.audit.tracks import HUMAN
from traffic_gdl.law.law import Law
from traffic_gdl.protocol.plan import Player
from traffic_gdl.road.body import Limits

_MEASURES = (closed_arcs, stops, waits, speeds, gaps, boxes, giving_way, crossings)


@dataclass(frozen=True)
class Audit:
    vehicles: int
    """How many were audited."""
    violations: list[Violation]
    excused: list[Violation]
    notes: list[str]
    """What could not be checked."""


def audit(record: Record) -> Audit:
    road = record.setup.road
    drives = [
        drive_of(road, each, *record.vehicles[each.name]) for each in record.tracks if each.name in record.vehicles
    ]
    plays = Plays(record, drives) if drives and not Law.of(record.setup).is_empty else None
    scene = Scene(record, drives, plays.duties() if plays else {})
    found = {finding for drive in drives for measure in _MEASURES for finding in measure(scene, drive)}
    found.update(plays.breaches() if plays else ())
    for track in (each for each in record.tracks if each.kind == HUMAN and record.setup.signals):
        found.update(red_lights(record, drive_of(road, track, Player(track.name, "", ""), Limits())))
    violations, excused = (sorted(each.violation for each in found if each.is_excused == way) for way in (False, True))
    lost = (drive.name for drive in drives if not drive.arcs and drive.track.along[-1] > road.spacing)
    notes = [*(f"{name} drove nowhere near the road" for name in lost), *(plays.faults() if plays else ())]
    return Audit(len(drives), violations, excused, notes)
