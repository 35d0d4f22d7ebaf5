"""Recognises the objects of one occupancy in the next, so that each has a number and a past."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np
import shapely

from traffic_gdl.protocol.messages import PERSON, VEHICLE, Sighting

_MEMORY = 3.0  # s for which an object that is no longer listed can be recognised


@dataclass(frozen=True, eq=False)
class KnownObject:
    sighting: Sighting
    hull: shapely.Geometry
    identity: int
    """It counts from 1. Sightings that overlap, as those of several lookouts do, can share one."""
    heading: float | None
    """The direction in which it last moved, or in which a sensor says that a vehicle faces, if either is known."""
    standing_since: float
    """Infinite while it moves."""
    listed_at: float

    @property
    def speed(self) -> float:
        return math.hypot(self.sighting.vx, self.sighting.vy)

    @property
    def is_vehicle(self) -> bool:
        """Whether a sensor has said so."""
        return self.sighting.kind == VEHICLE

    @property
    def is_person(self) -> bool:
        return self.sighting.kind == PERSON

    @property
    def stood(self) -> float:
        """The seconds for which it has stood."""
        return max(self.listed_at - self.standing_since, 0.0)


class Identities:
    """Goes by where objects are, and so works for any list of them, whichever sensors it comes from."""

    def __init__(self) -> None:
        self._known: list[KnownObject] = []
        self._numbers = count(1)

    def recognise(self, sightings: Sequence[Sighting], now: float, length: float) -> list[KnownObject]:
        """The sightings of the time `now`, each with its past. `length` is the road's design length."""
        known = [each for each in self._known if now - each.listed_at <= _MEMORY]
        found = []
        for sighting in sightings:
            hull = shapely.convex_hull(shapely.multipoints(sighting.outline.reshape(-1, 2)))
            alike = [each for each in known if {each.sighting.kind, sighting.kind} != {PERSON, VEHICLE}]
            before = _nearest(hull, alike, now, length / 4 if sighting.kind == PERSON else length)
            identity = before.identity if before else next(self._numbers)
            if sighting.vx or sighting.vy:
                heading, since = math.atan2(sighting.vy, sighting.vx), math.inf
                found.append(KnownObject(sighting, hull, identity, heading, since, now))
            else:
                facing = sighting.yaw if sighting.kind == VEHICLE else before.heading if before else None
                since = min(before.standing_since, now) if before else now
                found.append(KnownObject(sighting, hull, identity, facing, since, now))
        listed = {each.identity for each in found}
        self._known = found + [each for each in known if each.identity not in listed]
        return found


def _nearest(hull: shapely.Geometry, known: Sequence[KnownObject], now: float, length: float) -> KnownObject | None:
    """The known object that is nearest to the hull, of those that could have got there. The oldest wins a tie."""
    gaps = shapely.distance(hull, np.array([each.hull for each in known], dtype=object)).tolist()
    possible = [
        (gap, each)
        for gap, each in zip(gaps, known, strict=True)
        if gap <= length / 3 + each.speed * (now - each.listed_at)
    ]
    return min(possible, key=lambda pair: (pair[0], pair[1].identity))[1] if possible else None
