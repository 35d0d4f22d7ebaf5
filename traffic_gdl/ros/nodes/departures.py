"""Keeps a vehicle standing until its departure time, in a world where it is on the road before that."""

import math
from collections.abc import Callable, Mapping

from builtin_interfaces.msg import Time

from traffic_gdl.protocol.messages import Odometry, Scan
from traffic_gdl.ros.qos import profile
from traffic_gdl.ros.shell import Shell
from traffic_gdl.wire import convert
from traffic_gdl.wire.topics import START


def run_time(node: Shell) -> Callable[[float], float]:
    """A function from the node's time to the run's, which is minus infinity until the observer says that it began."""
    starts = [math.inf]
    node.create_subscription(
        Time, node.names.of(START), lambda stamp: starts.append(convert.time_from_ros(stamp)), profile(START.qos)
    )
    return lambda now: now - starts[-1]


def hold_back(node: Shell, departures: Mapping[str, float]) -> None:
    """Makes the node deaf to each vehicle's sensors until it is due. So it stands, and is an object like any other."""
    in_the_run = run_time(node)

    def is_heard(message: object, now: float) -> bool:
        depart = departures.get(message.vehicle) if isinstance(message, Odometry | Scan) else None
        return not depart or in_the_run(now) >= depart

    node.is_heard = is_heard
