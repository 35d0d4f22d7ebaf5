"""What passes between a vehicle's own software and the client. These are standard messages on ROS."""

import math
from dataclasses import dataclass
from typing import Any

from traffic_gdl.road.body import Floats, Pose


@dataclass(frozen=True, eq=False)
class OwnPath:
    points: Floats
    """Rows of x and y in the map frame. With none, the vehicle means to stay."""


@dataclass(frozen=True)
class Wish:
    """What the controller commands."""

    ahead: float = 0.0
    left: float = 0.0
    yaw_rate: float = 0.0
    original: Any = None
    """The message that it came in."""

    @property
    def speed(self) -> float:
        return math.hypot(self.ahead, self.left)

    def speed_at(self, radius: float) -> float:
        """That of a body's corners, roughly, which is not zero while it turns on the spot."""
        return math.hypot(self.speed, radius * self.yaw_rate)


@dataclass(frozen=True)
class Allowed:
    """The command for the wheels: a share of a wish, and so with the same curvature."""

    wish: Wish
    share: float


@dataclass(frozen=True)
class Room:
    """What a controller needs in order to plan its own stop."""

    stop_point: Pose
    speed: float
