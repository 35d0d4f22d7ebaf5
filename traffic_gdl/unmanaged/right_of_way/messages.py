"""What a vehicle sees and shows where there is no manager. Each mirrors a file in msg/, which explains the fields."""

from dataclasses import dataclass

from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.protocol.messages import SeenObject
from traffic_gdl.protocol.validation import fault_of_objects
from traffic_gdl.road.body import Pose
from traffic_gdl.unmanaged.right_of_way.assumptions import STALE_AFTER

UNREADABLE = ""
_MAX_COORDINATE = 1e8  # m


@dataclass(frozen=True)
class Surroundings:
    vehicle: str
    stamp: float
    pose: Pose
    speed: float
    sight: float
    objects: tuple[SeenObject, ...]


@dataclass(frozen=True)
class TurnSignal:
    vehicle: str
    stamp: float
    turn: str


def check(look: Surroundings, now: float) -> None:
    """Raises RefusedError for an object list that cannot be used."""
    if not look.stamp <= now + STALE_AFTER:
        cause = "is stamped in the future; is use_sim_time set alike?"
    elif not abs(look.pose.x) + abs(look.pose.y) + abs(look.pose.yaw) + abs(look.speed) < _MAX_COORDINATE:
        cause = "holds a figure that is not a number"
    elif not 0 <= look.sight < _MAX_COORDINATE:
        cause = "has an impossible sight"
    else:
        cause = fault_of_objects(look.objects)
    if cause:
        raise RefusedError(f"the object list of {look.vehicle} {cause}")
