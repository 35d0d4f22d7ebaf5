"""Gazebo as the simulator."""
