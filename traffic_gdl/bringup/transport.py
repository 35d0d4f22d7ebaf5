"""Has Fast DDS reach our nodes by UDP, and not through shared memory.

A process that takes the place of a killed one may get its shared-memory port. The others then go on writing to the dead
one's segment, and the new node is in the graph but hears nothing. Under ROS's discovery range LOCALHOST, shared memory
cannot be switched off; but a profile can keep a node from offering it as an address.
"""

import os
from pathlib import Path
from xml.etree import ElementTree

from ament_index_python import get_package_share_directory

_PROFILES, _OLDER_PROFILES = "FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE"
_KILTED = 9  # rclpy's version from which the older variable draws a warning


def receive_by_udp() -> None:
    """To be called before `rclpy.init`. A user's own configuration of Fast DDS is left as it is."""
    choices = map(os.environ.get, (_PROFILES, _OLDER_PROFILES, "FASTDDS_BUILTIN_TRANSPORTS"))
    if any(choices) or Path("DEFAULT_FASTDDS_PROFILES.xml").exists():
        return
    version = ElementTree.parse(Path(get_package_share_directory("rclpy"), "package.xml")).findtext("version", "")
    variable = _PROFILES if int(version.partition(".")[0]) >= _KILTED else _OLDER_PROFILES
    os.environ[variable] = str(Path(__file__).with_suffix(".xml"))
