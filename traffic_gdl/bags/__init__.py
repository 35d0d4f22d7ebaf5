"""Recorded drives: reading, writing and replaying rosbags, with no need of ROS."""
