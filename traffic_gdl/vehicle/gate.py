"""The last filter before the wheels. The strictest demand wins, and stale input means stop."""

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
    """To be met at once. Such a demand changes smoothly, so that takes no more than normal braking."""
    EMERGENCY = auto()


class Demand(NamedTuple):
    speed: float
    urgency: Urgency


STOP = Demand(0.0, Urgency.GENTLE)


def agent_demands(decision: Decision | None, slow_speed: float, clear_speed: float) -> list[Demand]:
    """What the agent asks for. `decision` is None if it has gone stale."""
    if decision is None:
        return [STOP]
    demands = [Demand(clear_speed, Urgency.GENTLE)]
    if decision.slow:
        demands.append(Demand(slow_speed, Urgency.GENTLE))
    if decision.stop:
        demands.append(Demand(0.0, Urgency.MINIMUM_RISK))
    if decision.brake:
        demands.append(Demand(0.0, Urgency.EMERGENCY))
    return demands


def strictest(demands: list[Demand], speed: float, period: float, limits: Limits) -> float:
    """The speed to command for the next `period` seconds."""
    floors = {
        Urgency.MINIMUM_RISK: speed - min(limits.braking, MINIMUM_RISK_BRAKING) * period,
        Urgency.GENTLE: speed - limits.braking * period,
        Urgency.FIRM: 0.0,
        # More than the brakes can give, and yet not zero: a Twist with no speed says nothing about steering.
        Urgency.EMERGENCY: speed - 3 * limits.emergency_braking * period,
    }
    return max(0.0, min([max(wanted, floors[urgency]) for wanted, urgency in demands]))
