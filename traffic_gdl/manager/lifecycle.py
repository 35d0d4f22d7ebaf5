"""A vehicle's life at the manager: its states, and every way from one to another."""

import math
from enum import Enum
from typing import NamedTuple

from traffic_gdl.manager.law.speeds import SpeedLimits
from traffic_gdl.protocol.messages import Announcement, Report
from traffic_gdl.road.path import Path


class State(str, Enum):
    """A vehicle that has left, or been released, has no record at all."""

    ARRIVING = "has been heard, and is not booked yet"
    WAITING = "needs a plan, and gets offers"
    PLANNED = "has a plan to its destination"
    STOPPING = "has lost its plan, and has yet to confirm where it can stop"
    STALLED = "has room to move, and does not"
    SILENT = "does not report, and keeps all that it holds"
    ASTRAY = "is not known to be within a hold, and is booked afresh once it stands"
    BACKING = "has been told to back up, and is booked afresh before and after"
    REROUTING = "has announced another path of its own, and is booked afresh once it stands"


class Trigger(str, Enum):
    BOOKED = "the interlocking gives it a hold where it is, other than to back up"
    ACCEPTED = "its plan is accepted"
    WITHDRAWN = "its plan is cut short"
    RECALLED = "it is asked to give back space, so that its plan can be cut shorter"
    CONFIRMED = "it confirms that, or is waited for no longer"
    STALLS = "it has not moved for too long"
    MOVES = "it reports progress"
    FALLS_SILENT = "it has not reported for too long"
    REPORTS = "it is heard"
    STRAYS = "it is off its path, has changed, or may obey another manager"
    BACKS = "it is told to back up"
    REROUTES = "it announces another path of its own"


TRANSITIONS: dict[State, dict[Trigger, State]] = {
    State.ARRIVING: {
        Trigger.BOOKED: State.WAITING,
        Trigger.STRAYS: State.ASTRAY,
    },
    State.WAITING: {
        Trigger.ACCEPTED: State.PLANNED,
        Trigger.RECALLED: State.STOPPING,
        Trigger.BACKS: State.BACKING,
        Trigger.REROUTES: State.REROUTING,
        Trigger.STALLS: State.STALLED,
        Trigger.FALLS_SILENT: State.SILENT,
        Trigger.STRAYS: State.ASTRAY,
    },
    State.PLANNED: {
        Trigger.WITHDRAWN: State.WAITING,
        Trigger.BACKS: State.BACKING,
        Trigger.REROUTES: State.REROUTING,
        Trigger.STALLS: State.STALLED,
        Trigger.FALLS_SILENT: State.SILENT,
        Trigger.STRAYS: State.ASTRAY,
    },
    State.STOPPING: {
        Trigger.CONFIRMED: State.WAITING,
        Trigger.BACKS: State.BACKING,
        Trigger.REROUTES: State.REROUTING,
        Trigger.STALLS: State.STALLED,
        Trigger.FALLS_SILENT: State.SILENT,
        Trigger.STRAYS: State.ASTRAY,
    },
    State.STALLED: {
        Trigger.MOVES: State.WAITING,
        Trigger.BACKS: State.BACKING,
        Trigger.REROUTES: State.REROUTING,
        Trigger.FALLS_SILENT: State.SILENT,
        Trigger.STRAYS: State.ASTRAY,
    },
    State.SILENT: {
        Trigger.REPORTS: State.WAITING,
        Trigger.STRAYS: State.ASTRAY,
    },
    State.ASTRAY: {
        Trigger.BOOKED: State.WAITING,
    },
    State.REROUTING: {
        Trigger.BOOKED: State.WAITING,
        Trigger.FALLS_SILENT: State.SILENT,
        Trigger.STRAYS: State.ASTRAY,
    },
    State.BACKING: {
        Trigger.BOOKED: State.WAITING,
        Trigger.FALLS_SILENT: State.SILENT,
        Trigger.STRAYS: State.ASTRAY,
    },
}
"""A trigger that a state does not list leaves the vehicle in it."""


class Backing(NamedTuple):
    """The path that a vehicle has been told to back along, and when it was told."""

    path: Path
    since: float


class VehicleRecord(NamedTuple):
    """What the manager knows about one vehicle, besides its reservation."""

    state: State
    heard_at: float
    announcement: Announcement | None = None
    report: Report | None = None
    moved_at: float = -math.inf
    """When it last made progress, or had no room to."""
    progressed_at: float = -math.inf
    """When it last made progress."""
    turned: float = 0.0
    """The radians by which it has turned on the spot since."""
    place: int = 0
    """Its place among those that need a plan, in the order in which they came to."""
    keep_legs: int | None = None
    """If set, its route is cut within so many legs once it confirms its recall, or as short as it then can be."""
    recalled_at: float = -math.inf
    movable: bool = False
    """Whether its place in the order may change."""
    backing: Backing | None = None
    """Set until it has backed up, or that is called off."""
    balked_at: float = -math.inf
    """When it last had room to back up, and did not move."""
    speed_limits: SpeedLimits = frozenset()
    """Those that its duties set."""

    def after(self, trigger: Trigger) -> "VehicleRecord":
        state = TRANSITIONS[self.state].get(trigger)
        return self if state is None else self._replace(state=state)

    def having_turned_to(self, yaw: float, now: float) -> "VehicleRecord":
        """One that turns on the spot has not stalled, unless it goes round and round."""
        if self.report is None:
            return self
        turned = self.turned + abs(math.remainder(yaw - self.report.pose.yaw, math.tau))
        return self._replace(turned=turned, moved_at=now if self.turned < turned < math.tau else self.moved_at)

    def heeds(self, trigger: Trigger) -> bool:
        return trigger in TRANSITIONS[self.state]
