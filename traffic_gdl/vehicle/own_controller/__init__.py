"""A vehicle that keeps its own planner and controller, and takes only the junction from us."""
