"""Generates carla_msgs and ackermann_msgs, which no registry has, with the fields that the real ones have."""

import os
from importlib.util import find_spec

from traffic_gdl.ros import interfaces


def _floats(names):
    return [f"float32 {name}" for name in names.split()]


PACKAGES = {
    "ackermann_msgs": {
        "msg/AckermannDrive.msg": _floats("steering_angle steering_angle_velocity speed acceleration jerk"),
        "msg/AckermannDriveStamped.msg": ["std_msgs/Header header", "AckermannDrive drive"],
    },
    "carla_msgs": {
        "msg/CarlaEgoVehicleControl.msg": [
            "std_msgs/Header header",
            *_floats("throttle steer brake"),
            *("bool hand_brake", "bool reverse", "int32 gear", "bool manual_gear_shift"),
        ],
        "msg/CarlaEgoVehicleInfoWheel.msg": [
            *_floats("tire_friction damping_rate max_steer_angle radius max_brake_torque max_handbrake_torque"),
            "geometry_msgs/Vector3 position",
        ],
        "msg/CarlaEgoVehicleInfo.msg": [
            *("uint32 id", "string type", "string rolename", "CarlaEgoVehicleInfoWheel[] wheels"),
            *_floats("max_rpm moi damping_rate_full_throttle damping_rate_zero_throttle_clutch_engaged"),
            *("float32 damping_rate_zero_throttle_clutch_disengaged", "bool use_gear_autobox"),
            *_floats("gear_switch_time clutch_strength mass drag_coefficient"),
            "geometry_msgs/Vector3 center_of_mass",
        ],
        "srv/SpawnObject.srv": [
            *("string type", "string id", "diagnostic_msgs/KeyValue[] attributes", "geometry_msgs/Pose transform"),
            *("uint32 attach_to", "bool random_pose", "---", "int32 id", "string error_string"),
        ],
        "srv/DestroyObject.srv": ["int32 id", "---", "bool success"],
    },
}
_USED = ("std_msgs", "geometry_msgs", "diagnostic_msgs")


def with_foreign_messages(environment):
    """The first call builds them into the cache. Real ones that are sourced are used instead."""
    environment = dict(environment)
    for package, files in PACKAGES.items():
        if find_spec(package):
            continue
        prefix = interfaces.generated(package, files, _USED)
        for name, added in {"LD_LIBRARY_PATH": "lib", "PYTHONPATH": "python", "AMENT_PREFIX_PATH": ""}.items():
            environment[name] = os.pathsep.join(filter(None, [str(prefix / added), environment.get(name)]))
    return environment
