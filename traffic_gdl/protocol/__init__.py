"""What the parts of the system say to each other. It imports no planner."""
