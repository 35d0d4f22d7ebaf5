"""What runs in a vehicle: its planner and its driver."""
