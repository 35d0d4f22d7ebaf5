"""What the parts say to each other.

Each message mirrors a file in msg/ or a standard ROS message, field for field. msg/ explains the fields.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from traffic_gdl.protocol.plan import Plan, Player
from traffic_gdl.road.body import Body, Floats, Limits, Pose
from traffic_gdl.road.corridor import envelope_of
from traffic_gdl.road.path import Path
from traffic_gdl.road.signals.shown import Showing

# Sensors and controls


@dataclass(frozen=True)
class Odometry:
    vehicle: str
    stamp: float
    frame: str
    pose: Pose
    speed: float
    yaw_rate: float = 0.0
    base: str = "base_link"
    """The frame whose pose it gives."""


@dataclass(frozen=True, eq=False)
class Scan:
    vehicle: str
    stamp: float
    frame: str
    angle_min: float
    angle_increment: float
    range_min: float
    range_max: float
    ranges: Floats
    mount: tuple[float, ...] = ()
    """As the parameter `lidar_mount`, if TF has told the reader of it."""


@dataclass(frozen=True)
class Command:
    vehicle: str
    speed: float
    yaw_rate: float


@dataclass(frozen=True)
class HumanDriver:
    vehicle: str
    stamp: float
    ready: bool
    in_control: bool


@dataclass(frozen=True)
class RoadCondition:
    vehicle: str
    stamp: float
    harsh: bool
    motorway: bool = False


# Perception and decision


@dataclass(frozen=True)
class Occupant:
    vehicle: str
    waypoint: str
    pose: Pose
    body: Body
    blind: bool = False


VEHICLE, PERSON = "vehicle", "person"


@dataclass(frozen=True)
class SeenObject:
    pose: Pose
    speed: float
    body: Body
    is_vehicle: bool = True
    turn: str = ""
    is_person: bool = False


@dataclass(frozen=True)
class ObjectList:
    sensor: str
    stamp: float
    objects: tuple[SeenObject, ...]


@dataclass(frozen=True, eq=False)
class Sighting:
    outline: Floats
    vx: float
    vy: float
    waypoint: str
    age: float = 0.0
    kind: str = ""
    """`VEHICLE` or `PERSON` if a sensor that knows its class has seen it whole."""
    yaw: float = 0.0
    """Which way it faces, if it has a kind."""


@dataclass(frozen=True)
class Occupancy:
    stamp: float
    vehicles: tuple[Occupant, ...]
    objects: tuple[Sighting, ...]
    lists_all: bool = False
    sensors: tuple[str, ...] = ()


@dataclass(frozen=True)
class Decision:
    vehicle: str
    stamp: float
    origin: int
    clear: float
    brake: bool = False
    stop: bool = False
    slow: bool = False
    alarm: bool = False
    handover: bool = False
    urgent: bool = False
    manual: bool = False
    beliefs: tuple[str, ...] = ()
    plan: str = ""
    serial: int = 0


# Negotiation


@dataclass(frozen=True)
class Announcement:
    vehicle: str
    destination: str
    body: Body
    limits: Limits = field(default_factory=Limits)
    kind: str = "car"
    emergency: bool = False
    reverses: bool = False
    via: tuple[str, ...] = ()
    ros_namespace: str = ""
    rulebook: str = ""
    tolerance: float = 0.0
    path: tuple[float, ...] = ()
    start: Pose = Pose(0.0, 0.0, 0.0)  # noqa: RUF009 (it is frozen)
    spins: bool = False
    trip: int = 0

    @property
    def envelope(self) -> Body:
        """The body that space is reserved for."""
        return envelope_of(self.body, self.tolerance) if self.tolerance else self.body


@dataclass(frozen=True)
class RtaAction:
    tick: int
    words: tuple[str, ...]


@dataclass(frozen=True)
class Offer:
    vehicle: str
    serial: int
    rules: str
    road: str
    waypoints: tuple[str, ...]
    tick: int
    state: str
    players: tuple[Player, ...]
    plans: tuple[Plan, ...]
    period: int
    repeating: tuple[RtaAction, ...]
    once: tuple[RtaAction, ...]
    rulebook: str = ""


@dataclass(frozen=True)
class RulebookText:
    digest: str
    rules: str
    road: str
    waypoints: tuple[str, ...]


@dataclass(frozen=True)
class Proposal:
    vehicle: str
    offer: int
    plan: Plan
    failure: str = ""


@dataclass(frozen=True)
class Verdict:
    vehicle: str
    offer: int
    accepted: bool
    plan: Plan
    reason: str = ""
    rule: str = ""
    other: str = ""
    free: float = 0.0


# Movement authority

OUTLOOK_STEP = 0.1  # s between the figures of an authority's outlook


@dataclass(frozen=True, eq=False)
class Course:
    vehicle: str
    serial: int = 0
    origin: int = 0
    poses: Floats = field(default_factory=lambda: np.empty(0))
    step: float = 0.0
    speed_limits: Floats = field(default_factory=lambda: np.empty(0))
    finish: float = -1.0
    waypoints: tuple[str, ...] = ()
    reverse: bool = False
    allowance: float = 0.0
    swing: Floats = field(default_factory=lambda: np.empty(0))
    trip: int = 0

    @cached_property
    def path(self) -> Path:
        return Path(self.poses.reshape(-1, 3), self.step, self.speed_limits, self.reverse, self.allowance, self.swing)


@dataclass(frozen=True)
class Report:
    vehicle: str
    stamp: float
    session: int
    serial: int
    pose: Pose
    speed: float
    heard: int = 0
    course: int = 0
    origin: int = 0
    progress: float = 0.0
    limit: float = 0.0
    wanted: float = 0.0
    manual: bool = False
    left: bool = False
    cause: str = ""
    acceleration: float = 0.0
    shared: float = 0.0


@dataclass(frozen=True)
class Authority:
    vehicle: str
    session: int
    serial: int
    course: Course
    progress: float = 0.0
    limit: float = 0.0
    recall: bool = False
    released: bool = False
    reason: str = ""
    pace: float = 0.0
    outlook: tuple[float, ...] = ()
    shared: float = 0.0


# Between vehicles, where there is no roadside


@dataclass(frozen=True)
class Group:
    term: int = 0
    founded: float = 0.0
    founder: str = ""
    shift: int = 0

    @property
    def rank(self) -> tuple[int, float, str, int]:
        """A vehicle follows the highest that it hears."""
        return self.term, -self.founded, self.founder, self.shift

    def is_kin_of(self, other: "Group") -> bool:
        """Whether it has the same books, under whichever host."""
        return self.rank[:3] == other.rank[:3]


@dataclass(frozen=True, eq=False)
class Hold:
    vehicle: str
    body: Body
    poses: Floats


@dataclass(frozen=True)
class Beacon:
    vehicle: str
    session: int
    serial: int
    group: Group
    hears_host: bool
    announcement: Announcement
    report: Report
    proposals: tuple[Proposal, ...] = ()
    objects: tuple[Sighting, ...] = ()


@dataclass(frozen=True)
class Bulletin:
    vehicle: str
    group: Group
    serial: int
    authorities: tuple[Authority, ...] = ()
    offers: tuple[Offer, ...] = ()
    verdicts: tuple[Verdict, ...] = ()
    holds: tuple[Hold, ...] = ()
    heir: str = ""
    heir_session: int = 0
    books: str = ""


# The traffic authority and the operator


@dataclass(frozen=True)
class RtaProposal:
    serial: int
    actions: tuple[RtaAction, ...]


@dataclass(frozen=True)
class RtaVerdict:
    serial: int
    accepted: bool
    actions: tuple[RtaAction, ...]
    reason: str = ""
    rule: str = ""
    other: str = ""


@dataclass(frozen=True)
class Closure:
    stamp: float
    waypoint: str
    closed: bool


@dataclass(frozen=True)
class Release:
    vehicle: str
    repeated: bool = False


@dataclass(frozen=True)
class Signal:
    start: str
    end: str
    open: bool


@dataclass(frozen=True)
class SignalGroup:
    name: str
    aspect: str
    next_aspect: str
    changes_in: float
    """In seconds from the stamp. It is infinite if no change is known of."""
    waves_through: bool = False


@dataclass(frozen=True)
class ManagerStatus:
    stamp: float
    incarnation: int
    state: str
    tick: int = 0
    signals: tuple[Signal, ...] = ()
    closed: tuple[str, ...] = ()
    groups: tuple[SignalGroup, ...] = ()

    def showing(self, time: float) -> Showing:
        """What it asks of the traffic lights."""
        waved = frozenset(each.name for each in self.groups if each.waves_through)
        return Showing(time, {each.name: each.aspect for each in self.groups}, waved)


@dataclass(frozen=True)
class Event:
    stamp: float
    vehicle: str
    event: str
    reason: str = ""
