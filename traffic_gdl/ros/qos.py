"""A topic's quality of service, as rclpy takes it."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from traffic_gdl.wire.topics import Qos


def profile(qos: Qos) -> QoSProfile:
    return QoSProfile(
        depth=qos.depth,
        reliability=ReliabilityPolicy.RELIABLE if qos.reliable else ReliabilityPolicy.BEST_EFFORT,
        durability=DurabilityPolicy.TRANSIENT_LOCAL if qos.latched else DurabilityPolicy.VOLATILE,
    )
