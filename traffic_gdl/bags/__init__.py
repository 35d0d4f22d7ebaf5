"""Writes and replays rosbag2 bags, with no ROS. Call `extras.need` before importing a module that uses rosbags."""

FOLDER = "bag"
"""In a run's folder."""
