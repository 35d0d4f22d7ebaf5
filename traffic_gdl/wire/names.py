"""ROS names for things that users name freely."""

import hashlib
import re
from functools import lru_cache

_PLAIN = re.compile(r"(?!.*__)[A-Za-z][A-Za-z0-9_]*(?<!_)\Z")
_LONGEST = 150  # characters, which leaves room for the name of a topic or a service


def checked_namespace(text: str) -> str:
    """A namespace as a prefix for topics: `/a/b`, or nothing for the root. Raises ValueError if it is none."""
    name = text.strip("/")
    if name and not (len(name) <= _LONGEST and re.fullmatch(r"(/[A-Za-z_]\w*)+", f"/{name}", re.ASCII)):
        raise ValueError(f"{text[:100]!r} is no namespace: its parts have letters, digits and _, and no digit first")
    return f"/{name}" if name else ""


@lru_cache(maxsize=1024)
def namespace(vehicle: str) -> str:
    """A vehicle's namespace: its name if ROS allows that, and else a similar one with a hash that keeps it unique."""
    if _PLAIN.match(vehicle):
        return vehicle
    likeness = re.findall("[A-Za-z0-9]+", vehicle[:30])
    return "_".join(["v", *likeness, hashlib.sha256(vehicle.encode()).hexdigest()[:8]])
