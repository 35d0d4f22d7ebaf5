"""The standard messages in which wheels take their commands."""

import copy
from importlib import import_module
from typing import Any

import numpy as np

from traffic_gdl.vehicle.own_controller.messages import Allowed, Wish

TWIST = "geometry_msgs/msg/Twist"
FAREWELL = 0.3  # s for the last stop to be received
STANDARD_TYPES = (
    TWIST,
    "geometry_msgs/msg/TwistStamped",
    "ackermann_msgs/msg/AckermannDrive",
    "ackermann_msgs/msg/AckermannDriveStamped",
)


def command_type(wanted: str, known: tuple[str, ...] = STANDARD_TYPES) -> Any:
    """The class of that name, which may leave out `/msg`, or the package too. Raises ValueError if there is none."""
    name = next((each for each in known if wanted in (each, each.replace("/msg/", "/"), each.split("/")[-1])), None)
    if name is None:
        raise ValueError(f"should be one of {', '.join(known)}, not {wanted!r}")
    package, _, kind = name.split("/")
    try:
        return getattr(import_module(f"{package}.msg"), kind)
    except ImportError:
        raise ValueError(f"needs {package}; source the workspace that has it") from None


def wish_in(received: Any, wheelbase: float) -> Wish:
    if drive := _drive_of(received):
        return Wish(drive.speed, 0.0, drive.speed * float(np.tan(drive.steering_angle)) / wheelbase, received)
    twist = getattr(received, "twist", received)
    return Wish(twist.linear.x, twist.linear.y, twist.angular.z, received)


def slowed(kind: Any, allowed: Allowed) -> Any:
    """The controller's own message, with its speeds scaled and all else as it was."""
    sent, share = copy.deepcopy(allowed.wish.original) if allowed.wish.original else kind(), allowed.share
    if drive := _drive_of(sent):
        drive.speed *= share
        if share < 1:  # These would limit the braking. Zero means as quickly as possible.
            drive.acceleration = drive.jerk = 0.0
    else:
        twist = getattr(sent, "twist", sent)
        for part in (twist.linear, twist.angular):
            part.x, part.y, part.z = part.x * share, part.y * share, part.z * share
    return sent


def _drive_of(message: Any) -> Any:
    drive = getattr(message, "drive", message)
    return drive if hasattr(drive, "steering_angle") else None
