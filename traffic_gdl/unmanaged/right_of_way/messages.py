"""What a vehicle sees and shows where there is no manager. Each mirrors a file in msg/, which explains the fields."""

from dataclasses import dataclass

from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.road.body import Body, Pose
from traffic_gdl.unmanaged.right_of_way.assumptions import STALE_AFTER

UNREADABLE = ""
_MAX_OBJECTS = 1000
_MAX_COORDINATE = 1e8  # m


@dataclass(frozen=True)
class SeenObject:
    pose: Pose
    speed: float
    body: Body
    is_vehicle: bool = True
    turn: str = UNREADABLE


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
    if len(look.objects) > _MAX_OBJECTS:
        cause = f"has more than the limit of {_MAX_OBJECTS} objects"
    elif not look.stamp <= now + STALE_AFTER:
        cause = "is stamped in the future; is use_sim_time set alike?"
    elif not all(
        abs(pose.x) + abs(pose.y) + abs(pose.yaw) + abs(speed) < _MAX_COORDINATE
        for pose, speed in ((look.pose, look.speed), *((each.pose, each.speed) for each in look.objects))
    ):
        cause = "holds a figure that is not a number"
    elif not 0 <= look.sight < _MAX_COORDINATE:
        cause = "has an impossible sight"
    elif not all(map(_has_a_possible_size, look.objects)):
        cause = "holds an impossible size"
    else:
        return
    raise RefusedError(f"the object list of {look.vehicle} {cause}")


def _has_a_possible_size(seen: SeenObject) -> bool:
    body = seen.body
    return body.is_possible if seen.is_vehicle else all(0 <= x < _MAX_COORDINATE for x in (body.length, body.width))
