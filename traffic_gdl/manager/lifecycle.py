"""What the manager knows about one vehicle, besides its booking."""

import math
from collections import deque
from dataclasses import dataclass, field

from traffic_gdl.protocol.messages import Announcement, Course, Report, Verdict
from traffic_gdl.road.graph import Arc


@dataclass
class Recall:
    """A request to give back space. Until the vehicle confirms, what it was granted stands."""

    serial: int
    """Every authority from this serial on carries the request."""
    since: float
    keep_legs: int | None = None
    """If set, the route is cut as short as the confirmation allows, or within this many legs."""


@dataclass
class Request:
    """A vehicle's wait for a plan."""

    place: int
    """In the order of asking."""
    offers: deque[int] = field(default_factory=lambda: deque(maxlen=64))
    """The serials of offers that it has not answered."""
    offer_at: float = -math.inf
    failing_since: float = math.inf
    obstacles: frozenset[object] = frozenset()
    """What stood in the way when it last failed. It gets a new offer as soon as any of that has gone."""
    avoid: set[Arc] = field(default_factory=set)
    """Arcs on which its true path turned out to touch an object."""
    planned_centrally: bool = False


@dataclass
class VehicleRecord:
    vehicle: str
    heard_at: float
    announcement: Announcement | None = None
    report: Report | None = None
    course: Course | None = None
    origin: int = 0
    """Names the point from which distances along its path count."""
    recall: Recall | None = None
    request: Request | None = None
    verdict: Verdict | None = None
    moved_at: float = -math.inf
    """When it last made progress, or had no room to."""
    stalled: bool = False
    astray: bool = False
    """It is not where its booking says, or has none. It is booked afresh once it stands."""
    movable: bool = False
    """Whether its place in the order may change."""
    waits_for: str = ""
