"""The last filter before the wheels. The strictest demand wins, stale input means stop, and the gate says why."""

import math
from enum import IntEnum, auto
from typing import NamedTuple

from traffic_gdl.protocol.messages import Decision
from traffic_gdl.road.body import Limits

MINIMUM_RISK_BRAKING = 4.0  # m/s²


class Urgency(IntEnum):
    MINIMUM_RISK = auto()
    """To be met softly enough that it surprises nobody behind."""
    GENTLE = auto()
    """To be met with normal braking."""
    FIRM = auto()
    """To be met at once. Unless it is a fault, such a demand changes smoothly, and takes only normal braking."""
    EMERGENCY = auto()


class Demand(NamedTuple):
    """The most speed that one cause allows."""

    speed: float
    urgency: Urgency
    cause: str


STALE_ODOMETRY = Demand(0.0, Urgency.FIRM, "its odometry is stale")
SILENT_AGENT = Demand(0.0, Urgency.GENTLE, "its decision agent is silent")
SILENT_MANAGER = Demand(0.0, Urgency.GENTLE, "no authority comes")
OFF_PATH = Demand(0.0, Urgency.GENTLE, "it is off its path")
NO_COURSE = Demand(0.0, Urgency.GENTLE, "it has no course")
END_OF_AUTHORITY = "the end of its authority"
PACE = "its pace"
SPEED_LIMIT = "the speed limit, or a bend"
LIDAR = "the end of what its lidar shows to be clear"
FAULTS = frozenset(each.cause for each in (STALE_ODOMETRY, SILENT_AGENT, SILENT_MANAGER, OFF_PATH))
"""The causes that an operator should know of."""


class Gate:
    def __init__(self, limits: Limits, reaction: float) -> None:
        self._limits = limits
        self._reaction = reaction
        self.speed = math.inf
        """The last that it let through."""
        self.cause = ""
        """That of the demand which set that speed."""

    def apply(self, demands: list[Demand], speed: float, period: float) -> float:
        """The speed to command for the next `period` seconds, for a vehicle that now has `speed`."""
        limits = self._limits
        # Wheels that lag have yet to meet the last command, so braking counts from that.
        speed = min(speed, max(self.speed, speed - limits.braking * self._reaction))
        floors = {
            Urgency.MINIMUM_RISK: speed - min(limits.braking, MINIMUM_RISK_BRAKING) * period,
            Urgency.GENTLE: speed - limits.braking * period,
            Urgency.FIRM: 0.0,
            # More than the brakes can give, and yet not zero: a Twist with no speed says nothing about steering.
            Urgency.EMERGENCY: speed - 3 * limits.emergency_braking * period,
        }
        # Among demands that come to the same speed, the one that asks for least wins, and then the earlier one.
        allowed, _, winner = min(
            [(max(wanted, floors[urgency], 0.0), wanted, index) for index, (wanted, urgency, _) in enumerate(demands)]
        )
        self.speed, self.cause = allowed, demands[winner].cause
        return allowed


def agent_stops(decision: Decision | None) -> list[Demand]:
    """The stops that the agent asks for. `decision` is None if it has gone stale."""
    if decision is None:
        return [SILENT_AGENT]
    demands = []
    if decision.brake:
        demands.append(Demand(0.0, Urgency.EMERGENCY, "its agent brakes"))
    if decision.stop:
        demands.append(Demand(0.0, Urgency.MINIMUM_RISK, "its agent makes a minimum-risk stop"))
    return demands
