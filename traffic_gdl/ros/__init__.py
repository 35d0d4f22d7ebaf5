"""The ROS 2 side: thin nodes around the actors, and what starts them. Nothing else imports rclpy."""
