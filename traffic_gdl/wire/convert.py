"""Converts the actors' messages to ROS's and back. `from_ros` needs no ROS, and also takes a bag's messages."""

import array
import dataclasses
import math
from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np
from transforms3d.euler import euler2quat, quat2euler

from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.protocol.messages import Command, Odometry, Scan
from traffic_gdl.report.stopwatch import PlanTime
from traffic_gdl.road.body import Floats, Pose
from traffic_gdl.road.graph import Point

_Converter = Callable[[Any], Any]

_NAMES = {
    Odometry: "nav_msgs/msg/Odometry",
    Scan: "sensor_msgs/msg/LaserScan",
    Command: "geometry_msgs/msg/Twist",
    PlanTime: "std_msgs/msg/Float64",
    Pose: "traffic_gdl/msg/PlanarPose",
}


def type_name(kind: type) -> str:
    return _NAMES.get(kind) or f"traffic_gdl/msg/{kind.__name__}"


def ros_type(kind: type) -> Any:
    return _generated(type_name(kind))


@cache
def _generated(name: str) -> Any:
    package, _, message = name.split("/")
    return getattr(import_module(f"{package}.msg"), message)


def time_to_ros(seconds: float) -> Any:
    whole, nanoseconds = divmod(round(max(seconds, 0.0) * 1e9), 10**9)
    return _generated("builtin_interfaces/msg/Time")(sec=whole, nanosec=nanoseconds)


def to_ros(message: Any, spare: Any = None) -> Any:
    """The ROS message for an actor's. `spare` is an earlier result of the same kind, to be filled in again."""
    own_type: type = type(message)
    sent = spare or ros_type(own_type)()
    match message:
        case Command():
            sent.linear.x, sent.angular.z = float(message.speed), float(message.yaw_rate)
        case PlanTime():
            sent.data = message.seconds
        case Odometry():
            sent.header.stamp, sent.header.frame_id = time_to_ros(message.stamp), message.frame
            sent.child_frame_id = message.base
            position, turn = sent.pose.pose.position, sent.pose.pose.orientation
            position.x, position.y = float(message.pose.x), float(message.pose.y)
            turn.w, turn.x, turn.y, turn.z = euler2quat(0.0, 0.0, message.pose.yaw).tolist()
            sent.twist.twist.linear.x, sent.twist.twist.angular.z = float(message.speed), float(message.yaw_rate)
        case Scan():
            sent.header.stamp, sent.header.frame_id = time_to_ros(message.stamp), message.frame
            for name in ("angle_min", "angle_increment", "range_min", "range_max"):
                setattr(sent, name, float(getattr(message, name)))
            sent.angle_max = message.angle_min + message.angle_increment * (len(message.ranges) - 1)
            sent.ranges = array.array("f", message.ranges.astype(np.float32).tobytes())
        case _:
            for name, write, _ in _converters(own_type):
                setattr(sent, name, write(getattr(message, name)))
    return sent


def from_ros(kind: type, received: Any, vehicle: str = "") -> Any:
    """The actor's message for a ROS message. A standard one names no vehicle, so `vehicle` is the topic's."""
    if kind is Command:
        return Command(vehicle, received.linear.x, received.angular.z)
    if kind is PlanTime:
        return PlanTime(received.data)
    if kind is Odometry:
        at, turn, twist = received.pose.pose.position, received.pose.pose.orientation, received.twist.twist
        stamp, frame = time_from_ros(received.header.stamp), received.header.frame_id
        quaternion, rates = (turn.w, turn.x, turn.y, turn.z), (twist.linear.x, twist.linear.y, twist.angular.z)
        return planar_odometry(vehicle, stamp, (frame, received.child_frame_id), (at.x, at.y), quaternion, rates)
    if kind is Scan:
        limits = (received.angle_min, received.angle_increment, received.range_min, received.range_max)
        stamp = time_from_ros(received.header.stamp)
        with np.errstate(invalid="ignore"):  # A damaged range may be a signalling NaN.
            return Scan(vehicle, stamp, received.header.frame_id, *limits, np.asarray(received.ranges, dtype=float))
    # A bag from an earlier release lacks the fields that have been added since, and they take their defaults.
    values = ((name, read, getattr(received, name, None)) for name, _, read in _converters(kind))
    return kind(**{name: read(value) for name, read, value in values if value is not None})


def planar_odometry(
    vehicle: str,
    stamp: float,
    frames: tuple[str, str],
    at: Point,
    quaternion: tuple[float, ...],
    rates: tuple[float, float, float],
) -> Odometry:
    """Odometry in the plane, of the second frame in the first.

    The quaternion has w first. The rates are ahead, to the left and in yaw.
    """
    if not 0.5 < math.hypot(*quaternion) < 2:
        raise RefusedError(f"the odometry of {vehicle} has an orientation that is no unit quaternion")
    ahead, left, yaw_rate = rates
    speed = math.copysign(math.hypot(ahead, left), ahead)
    return Odometry(vehicle, stamp, frames[0], Pose(*at, quat2euler(quaternion)[2]), speed, yaw_rate, frames[1])


def time_from_ros(stamp: Any) -> float:
    return float(stamp.sec + stamp.nanosec * 1e-9)


@cache
def fields_of(kind: type) -> dict[str, Any]:
    hints = get_type_hints(kind)
    return {field.name: hints[field.name] for field in dataclasses.fields(kind)}


@cache
def _converters(kind: type) -> list[tuple[str, _Converter, _Converter]]:
    """Each field's name, with the functions that convert it to ROS and from ROS."""
    return [(name, *_both_ways(field, name)) for name, field in fields_of(kind).items()]


def _both_ways(kind: Any, name: str = "") -> tuple[_Converter, _Converter]:
    if name == "stamp":
        return time_to_ros, time_from_ros
    if kind == Floats:
        return lambda value: array.array("d", value.astype(np.float64).tobytes()), partial(np.asarray, dtype=float)
    if get_origin(kind) is tuple:
        write, read = _both_ways(get_args(kind)[0])
        return (
            lambda items: [write(item) for item in items],
            lambda items: tuple(map(read, items.tolist() if isinstance(items, np.ndarray) else items)),
        )
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        return to_ros, partial(from_ros, kind)
    return kind, lambda value: value
