"""With this folder on PYTHONPATH, rclpy has no EventsExecutor, as on Humble."""

import sys

sys.modules["rclpy.experimental.events_executor"] = None
