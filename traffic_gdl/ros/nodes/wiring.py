"""The topics of a vehicle's sensors and wheels in another simulator, or on a robot."""

from dataclasses import dataclass

from traffic_gdl.ros.commands import STANDARD_TYPES, TWIST

CARLA_CONTROL = "carla_msgs/msg/CarlaEgoVehicleControl"
COMMAND_TYPES = (*STANDARD_TYPES, CARLA_CONTROL)
DRIVER_TOPIC = "driver/cmd_vel"
"""Where the driver's commands go when an adapter stands between it and the wheels."""


@dataclass(frozen=True)
class Wiring:
    """The adapter's parameters. docs/simulators.md explains each."""

    odom_topic: str = "odom"
    scan_topic: str = "scan"
    cloud_topic: str = ""
    command_topic: str = "cmd_vel"
    command_type: str = TWIST
    override_topic: str = ""
    full_steering: float = 1.2217  # 70°, as in most of CARLA's cars


CARLA = Wiring(
    odom_topic="/carla/{vehicle}/odometry",
    cloud_topic="/carla/{vehicle}/lidar",
    command_topic="/carla/{vehicle}/vehicle_control_cmd",
    command_type=CARLA_CONTROL,
    override_topic="/carla/{vehicle}/vehicle_control_manual_override",
)
