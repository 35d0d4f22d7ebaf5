"""Makes sense of the odometry, lidars and transforms in a bag, and says what it had to assume."""
