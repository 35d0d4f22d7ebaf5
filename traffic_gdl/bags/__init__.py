"""Writes and replays rosbag2 bags, with no ROS. Whoever imports a module that needs rosbags calls `need` first."""

FOLDER = "bag"
"""In a run's folder."""
