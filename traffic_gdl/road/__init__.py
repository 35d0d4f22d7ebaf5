"""The road: its waypoint graph, and the geometry of bodies that move along it."""
