"""Between the actors' messages and ROS's. `from_ros` needs no ROS, and also takes what is read from a bag."""

import array
import dataclasses
import math
from functools import cache
from importlib import import_module
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np
from transforms3d.euler import euler2quat, quat2euler

from traffic_gdl.messages import Command, Odometry, RefusedError, Scan
from traffic_gdl.report.stopwatch import PlanTime
from traffic_gdl.road.body import Floats, Pose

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


def to_ros(message: Any) -> Any:
    own_type: type = type(message)
    sent = ros_type(own_type)()
    match message:
        case Command():
            sent.linear.x, sent.angular.z = float(message.speed), float(message.yaw_rate)
        case PlanTime():
            sent.data = message.seconds
        case Odometry():
            sent.header.stamp, sent.header.frame_id = time_to_ros(message.stamp), message.frame
            sent.child_frame_id = "base_link"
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
            for name, kind in fields_of(own_type).items():
                value = getattr(message, name)
                setattr(sent, name, time_to_ros(value) if name == "stamp" else _value_to_ros(value, kind))
    return sent


def from_ros(kind: type, received: Any, vehicle: str = "") -> Any:
    """`vehicle` is the one in whose namespace the topic is, which is all that names it in a standard message."""
    if kind is Command:
        return Command(vehicle, received.linear.x, received.angular.z)
    if kind is PlanTime:
        return PlanTime(received.data)
    if kind is Odometry:
        position, turn, twist = received.pose.pose.position, received.pose.pose.orientation, received.twist.twist
        quaternion = (turn.w, turn.x, turn.y, turn.z)
        if not 0.5 < math.hypot(*quaternion) < 2:
            raise RefusedError(f"the odometry of {vehicle} has an orientation that is no unit quaternion")
        pose = Pose(position.x, position.y, quat2euler(quaternion)[2])
        speed = math.copysign(math.hypot(twist.linear.x, twist.linear.y), twist.linear.x)
        stamp = time_from_ros(received.header.stamp)
        return Odometry(vehicle, stamp, received.header.frame_id, pose, speed, twist.angular.z)
    if kind is Scan:
        limits = (received.angle_min, received.angle_increment, received.range_min, received.range_max)
        stamp = time_from_ros(received.header.stamp)
        return Scan(vehicle, stamp, received.header.frame_id, *limits, np.asarray(received.ranges, dtype=float))
    # A bag from an earlier release lacks the fields that have been added since, and they take their defaults.
    return kind(
        **{
            name: time_from_ros(value) if name == "stamp" else _value_from_ros(value, field)
            for name, field in fields_of(kind).items()
            if (value := getattr(received, name, None)) is not None
        }
    )


def time_from_ros(stamp: Any) -> float:
    return float(stamp.sec + stamp.nanosec * 1e-9)


@cache
def fields_of(kind: type) -> dict[str, Any]:
    hints = get_type_hints(kind)
    return {field.name: hints[field.name] for field in dataclasses.fields(kind)}


def _value_to_ros(value: Any, kind: Any) -> Any:
    if kind == Floats:
        return array.array("d", value.astype(np.float64).tobytes())
    if get_origin(kind) is tuple:
        return [_value_to_ros(item, get_args(kind)[0]) for item in value]
    return to_ros(value) if dataclasses.is_dataclass(kind) else kind(value)


def _value_from_ros(value: Any, kind: Any) -> Any:
    if kind == Floats:
        return np.asarray(value, dtype=float)
    if get_origin(kind) is tuple:
        items = value.tolist() if isinstance(value, np.ndarray) else value
        return tuple(_value_from_ros(item, get_args(kind)[0]) for item in items)
    return from_ros(kind, value) if isinstance(kind, type) and dataclasses.is_dataclass(kind) else value
