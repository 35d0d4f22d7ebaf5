"""What a vehicle sees and shows where there is no manager. Each mirrors a file in msg/, which explains the fields."""

from dataclasses import dataclass

from traffic_gdl.road.body import Body, Pose

UNREADABLE = ""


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
