"""The ROS 2 nodes: thin shells around the actors. Only this package and bringup/ import rclpy."""
