"""ROS names for things that users name freely."""

import hashlib
import re
from functools import lru_cache

_PLAIN = re.compile(r"(?!.*__)[A-Za-z][A-Za-z0-9_]*(?<!_)\Z")


@lru_cache(maxsize=1024)
def namespace(vehicle: str) -> str:
    """A vehicle's namespace: its name if ROS allows that, and else a similar one with a hash that keeps it unique."""
    if _PLAIN.match(vehicle):
        return vehicle
    likeness = re.findall("[A-Za-z0-9]+", vehicle[:30])
    return "_".join(["v", *likeness, hashlib.sha256(vehicle.encode()).hexdigest()[:8]])
