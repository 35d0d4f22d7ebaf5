"""Keeps a vehicle standing until its departure time, in a world where it is on the road before that."""

from collections.abc import Mapping

from builtin_interfaces.msg import Time

from traffic_gdl.protocol.messages import Odometry, Scan
from traffic_gdl.ros.shell import Shell, profile
from traffic_gdl.wire import convert
from traffic_gdl.wire.topics import Qos

START_TOPIC = "/observer/start"
"""Where the observer publishes the time at which the run began. Departure times count from it."""
START_QOS = Qos(1, latched=True)


def hold_back(node: Shell, departures: Mapping[str, float]) -> None:
    """Makes the node deaf to each vehicle's sensors until it is due. So it stands, and is an object like any other."""
    start: list[float] = []
    node.create_subscription(
        Time, START_TOPIC, lambda stamp: start.append(convert.time_from_ros(stamp)), profile(START_QOS)
    )

    def is_heard(message: object, now: float) -> bool:
        depart = departures.get(message.vehicle) if isinstance(message, Odometry | Scan) else None
        return not depart or (bool(start) and now >= start[-1] + depart)

    node.is_heard = is_heard
